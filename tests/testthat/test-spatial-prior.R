test_that("each prior adds its log density to the likelihood", {
  priors <- sdmTMBpriors(
    pc_matern(10, 2), pc_matern(15, 1, sigma_prob = 0.1), phi = halfnormal(0, 2), ar1_rho = normal(0, 0.5),
    tweedie_p = normal(1.4, 0.1), b = normal(c(NA, 0.1), c(NA, 0.2)), sigma_V = gamma_cv(0.3, 0.5)
  )
  for (shared in c(TRUE, FALSE)) {
    fit <- allow_unsound(fit_fields(
      biomass ~ z, family = tweedie(), spatiotemporal = "ar1", share_range = shared, time_varying = ~ 0 + z,
      time_varying_type = "rw0", priors = priors
    ))
    control <- sdmTMBcontrol(iter.max = 0, getsd = FALSE)
    bare <- allow_unsound(update(fit, priors = sdmTMBpriors(), previous_fit = fit, control = control))
    found <- with(tidy(fit, "ran_pars"), split(estimate, term))
    # The inverse of the range, and the standard deviation, are exponential.
    of_range <- function(range, least) stats::dexp(1 / range, -least * log(0.05), log = TRUE) - 2 * log(range)
    expect_equal(log_lik(fit) - log_lik(bare), sum(
      of_range(found$range, c(10, if (!shared) 15)), stats::dexp(found$sigma_O, -log(0.05) / 2, log = TRUE),
      stats::dexp(found$sigma_E, -log(0.1), log = TRUE), stats::dgamma(found$sigma_V, 4, 4 / 0.3, log = TRUE),
      stats::dnorm(
        c(found$phi, found$rho, found$tweedie_p, coef(fit)[2]), c(0, 0, 1.4, 0.1), c(2, 0.5, 0.1, 0.2), log = TRUE
      )
    ), tolerance = 1e-6)
  }
})

test_that("a multivariate prior gives the conjugate answer, with or without REML", {
  covariance <- matrix(c(0.01, 0.004, 0.004, 0.02), 2)
  columns <- cbind(1, sdm_tows$z)
  precision <- crossprod(columns) + solve(covariance)
  for (reml in c(FALSE, TRUE)) {
    fit <- fit_plain(
      normal ~ z, reml = reml, priors = sdmTMBpriors(b = mvnormal(1:2, covariance)),
      control = sdmTMBcontrol(map = list(ln_phi = NA))
    )
    expected <- solve(precision, crossprod(columns, sdm_tows$normal) + solve(covariance, 1:2))
    expect_equal(unname(coef(fit)), drop(expected), tolerance = 1e-6)
    expect_equal(unname(vcov(fit)), solve(precision), tolerance = 1e-5)
  }
})

test_that("update() replaces the priors with new ones, and merges a list", {
  fit <- fit_plain(normal ~ z, priors = sdmTMBpriors(phi = normal()))
  expect_named(update(fit, priors = sdmTMBpriors(b = normal(1:2, 1)))$arguments$priors, "b")
  expect_named(update(fit, priors = list(b = normal(1:2, 1)))$arguments$priors, c("phi", "b"))
})

test_that("a prior that cannot act is refused, and one on a field turns anisotropy off", {
  expect_refusal(fit_plain(normal ~ z, priors = sdmTMBpriors(pc_matern(1, 1))), "matern_s")
  expect_refusal(fit_plain(normal ~ z, priors = sdmTMBpriors(b = normal())), "needs 2")
  expect_refusal(sdmTMBpriors(phi = 1), "normal")
  expect_refusal(sdmTMBpriors(threshold_breakpt_cut = normal()), "threshold_breakpt_cut")
  expect_refusal(normal(0, -1), "scale")
  expect_refusal(normal(c(NA, 0), 1:2), "same places")
  expect_refusal(mvnormal(1:2, matrix(1, 2, 2) - diag(2)), "covariance")
  expect_warning(fit_fields(normal ~ z, anisotropy = TRUE, priors = sdmTMBpriors(pc_matern(10, 2))), "turned off")
})
