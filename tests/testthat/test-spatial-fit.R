controlled <- function(formula, ...) fit_plain(formula, control = sdmTMBcontrol(...))

test_that("map fixes and shares parameters", {
  shared <- controlled(normal ~ z + day, start = list(b_j = c(0.5, 0, 0)), map = list(b_j = factor(c(NA, 1, 1))))
  peer <- stats::lm(normal - 0.5 ~ 0 + I(z + day), sdm_tows)
  expect_equal(unname(coef(shared)), unname(c(0.5, coef(peer), coef(peer))), tolerance = 1e-6)
  expect_equal(AIC(shared), AIC(peer))

  start <- list(ln_kappa = matrix(log(sqrt(8) / 30), 2, 2))
  control <- sdmTMBcontrol(start = start, map = list(ln_kappa = factor(c(1, 1, NA, NA))))
  fit <- fit_fields(catch ~ z, family = delta_gamma(), spatiotemporal = "off", control = control)
  expect_equal(tidy(fit, "ran_pars", model = 2)$estimate[1], 30)
  expect_gt(tidy(fit, "ran_pars", model = 1)$std.error[1], 0)
})

test_that("a parameter that is fixed with no start is zero", {
  fit <- expect_silent(controlled(normal ~ z, map = list(b_j = factor(c(NA, NA)), ln_phi = factor(NA))))
  expect_equal(log_lik(fit), sum(stats::dnorm(sdm_tows$normal, log = TRUE)))
})

test_that("a bound holds a parameter, which then has no error", {
  fit <- controlled(normal ~ z, lower = list(b_j = c(-Inf, 2)))
  expect_equal(unname(coef(fit)), c(mean(sdm_tows$normal - 2 * sdm_tows$z), 2), tolerance = 1e-6)
  expect_equal(is.nan(tidy(fit)$std.error), c(FALSE, TRUE))
  expect_output(print(fit), "A bound holds z")
  expect_refusal(controlled(normal ~ z, lower = list(ln_phi = 1), upper = list(ln_phi = 0)), "above")
  expect_refusal(controlled(normal ~ z, start = list(ln_fi = 1)), "ln_phi")
  expect_refusal(controlled(normal ~ z, map = list(b_j = factor(1:3))), "length 2")
})

test_that("an earlier fit gives the start, except where one is given", {
  fit <- fit_plain(normal ~ z)
  control <- sdmTMBcontrol(start = list(ln_phi = 1), iter.max = 0, getsd = FALSE)
  started <- allow_unsound(update(fit, previous_fit = fit, control = control))
  expect_equal(c(coef(started), log(sigma(started))), c(coef(fit), 1))
  expect_refusal(update(fit, . ~ . + day, previous_fit = fit), "other parameters")
})

test_that("a profile is the likelihood with the coefficient as an offset", {
  values <- c(0, 0.3, 0.6)
  held <- function(value) log_lik(fit_fields(count ~ 1, family = poisson(), offset = value * sdm_tows$z))
  fit <- fit_fields(count ~ z, family = poisson())
  expect_equal(profile(fit, "z", values)$log_lik, vapply(values, held, 0), tolerance = 1e-7)
  expect_refusal(profile(fit, "depth"), "ln_tau_O")
})

test_that("the usual methods agree with those of glm()", {
  fit <- fit_plain(count ~ z + gear, family = poisson())
  peer <- stats::glm(count ~ z + gear, poisson(), sdm_tows, epsilon = 1e-12)
  for (method in c(AIC, BIC, nobs, df.residual, extractAIC, vcov)) expect_equal(
    method(fit), method(peer), tolerance = 1e-5
  )
  expect_equal(confint(fit, "z", 0.9)[, 1:2], stats::confint.default(peer, "z", 0.9)[, 1:2], tolerance = 1e-5)
  expect_equal(tidy(fit, exponentiate = TRUE)$estimate, unname(exp(coef(peer))), tolerance = 1e-6)
  expect_equal(coef(update(fit, . ~ . - gear)), coef(update(peer, . ~ . - gear)), tolerance = 1e-6)
  expect_equal(family(fit)[c("family", "link")], family(peer)[c("family", "link")])
  expect_refusal(confint(fit, "depth"), "gearold")
})

test_that("every one of many random intercepts gets its own value and error", {
  tows <- transform(sdm_tows, tow = seq_len(nrow(sdm_tows)))
  control <- sdmTMBcontrol(map = list(ln_phi = NA, re_cov_pars = NA))
  values <- tidy(fit_plain(normal ~ 0 + (1 | tow), tows, control = control), "ran_vals")
  expect_equal(values$estimate, tows$normal / 2)
  expect_equal(values$std.error, rep(sqrt(0.5), nrow(tows)))
})
