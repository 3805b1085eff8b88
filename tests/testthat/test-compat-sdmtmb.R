tows <- withr::with_seed(1, within(square_tows(400, years = 2), {
  vessel <- sample(letters[1:10], 400, TRUE)
  y <- rnorm(400, x + match(vessel, letters) / 5, 0.5)
  catch <- rbinom(400, 1, plogis(2 * sin(X / 15) + 2 * cos(Y / 15))) *
    rgamma(400, 5, 5 / exp(cos(X / 20) + sin(Y / 20)))
}))

test_that("fixef() and ranef() agree with nlme's, and still serve its models", {
  fit <- fit_without_fields(y ~ x + (1 | vessel), tows, gaussian())
  other <- nlme::lme(y ~ x, tows, ~ 1 | vessel, method = "ML")
  expect_equal(fixef(fit), fixef(other), tolerance = 1e-4)
  expect_identical(nlme::fixef(fit), fixef(fit))
  expect_equal(as.matrix(ranef(fit)[[1]]$vessel), as.matrix(ranef(other)), tolerance = 1e-4)
  expect_identical(model.frame(fit), tows)
  restricted <- nlme::lme(y ~ x, tows, ~ 1 | vessel)
  expect_equal(get_pars(update(fit, reml = TRUE))$b_j, unname(fixef(restricted)), tolerance = 1e-4)
})

test_that("terms() names the covariates of smooths, and leaves out random intercepts", {
  found <- terms(fit_without_fields(y ~ 0 + factor(year) + s(x) + (1 | vessel), tows, gaussian()))
  expect_identical(labels(found), c("factor(year)", "x"))
  expect_identical(attributes(found)[c("intercept", "response")], list(intercept = 0L, response = 1L))
})

test_that("get_pars() has the shapes that `start` takes, and the fields at the vertices", {
  mesh <- square_mesh(tows, 15)
  fit <- fit_sdm(catch ~ x, tows, mesh, family = delta_gamma(), anisotropy = TRUE)
  found <- get_pars(fit)
  ranges <- vapply(1:2, function(model) tidy(fit, "ran_pars", model)$estimate[1], 0)
  expect_equal(sqrt(8) / exp(found$ln_kappa), matrix(ranges, 2, 2, byrow = TRUE))
  expect_equal(exp(found$ln_phi[2]), sigma(fit))
  vertices <- data.frame(X = mesh$mesh$loc[, 1], Y = mesh$mesh$loc[, 2], x = 0)
  expect_equal(found$omega_s[, 2], predict(fit, vertices)$omega_s2)
  start <- found[names(found) != "omega_s"]
  held <- update(fit, control = sdmTMBcontrol(start = start, iter.max = 0))
  expect_equal(logLik(held), logLik(fit))
})

test_that("old family names work, and what is lacking is refused by name", {
  expect_equal(delta_poisson_link_gamma(), delta_gamma(type = "poisson-link"))
  expect_equal(delta_poisson_link_lognormal(log), delta_lognormal(type = "poisson-link"))
  fit <- fit_without_fields(y ~ x, tows, gaussian())
  for (name in names(sdmtmb_alternatives)) {
    expect_error(get(name)(fit), paste0(name, "\\(\\)` is not supported"), class = "leadline_bad_input")
  }
  expect_error(fit_sdm(y ~ x, tows, family = gengamma()), "gengamma", class = "leadline_bad_input")
})
