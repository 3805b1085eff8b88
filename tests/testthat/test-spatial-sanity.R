year_effects <- function(in_2013, family = delta_gamma(), ...) {
  tows <- sdm_tows
  tows$catch <- ifelse(tows$year == 2013, in_2013, tows$catch)
  fit_fields(catch ~ 0 + factor(year) + z, tows, family = family, spatiotemporal = "off", ...)
}

test_that("a year in which every tow has a catch is named, and every index stays finite", {
  for (family in list(delta_gamma(), delta_gamma(type = "poisson-link"))) {
    expect_warning(fit <- year_effects(sdm_tows$positive, family), "Every tow in 2013", class = "leadline_unsound_fit")
    index <- get_index(on_grid(fit), area = 1)
    expect_true(all(is.finite(index$est) & index$se < 1))
  }
})

test_that("a year with no catch is named, and the other years are as they are without it", {
  for (family in list(delta_gamma(), tweedie())) {
    expect_warning(fit <- year_effects(0, family), "No tow in 2013", class = "leadline_unsound_fit")
    expect_warning(index <- get_index(on_grid(fit), area = 1), "2013", class = "leadline_no_error")
    others <- on_grid(update(fit, data = sdm_tows[sdm_tows$year != 2013, ]), sdm_grid[sdm_grid$year != 2013, ])
    expect_equal(index$est[-3], get_index(others, area = 1)$est, tolerance = 1e-3)
    expect_equal(index$se[-3], get_index(others, area = 1)$se, tolerance = 1e-3)
  }
  expect_refusal(year_effects(0, reml = TRUE), "factor\\(year\\)2013")
})

test_that("the remedy for such a year, a prior, passes the checks", {
  priors <- sdmTMBpriors(b = normal(c(0, 0, 0, 0, NA), c(3, 3, 3, 3, NA)))
  expect_true(sanity(year_effects(sdm_tows$positive, priors = priors))$all_ok)
})

test_that("gradients are those at the returned estimates, and are judged by their size", {
  expect_warning(early <- fit_fields(count ~ z, family = poisson(), control = sdmTMBcontrol(iter.max = 2)), "gradient")
  returned <- early$estimate$theta[free_rows(early$model$parameters)]
  at_estimate <- run_job(likelihood_objective_(fitted_core(early), as.matrix(returned), 1), "", "")
  expect_equal(early$gradients, drop(at_estimate$gradient), tolerance = 1e-5)
  expect_equal(log_lik(early), -at_estimate$value)
  expect_false(sanity(early)$optimiser_ok)

  fit <- fit_plain(normal ~ z)
  expect_true(sanity(fit)$all_ok)
  fit$estimate$gradient[2] <- -5
  expect_match(subset(as.data.frame(sanity(fit)), !ok)$message, "for z.*5")
})

test_that("a field that vanishes is named in both languages, with a remedy", {
  # Two tows at each place, whose residuals cancel.
  tows <- rbind(sdm_tows, transform(sdm_tows, normal = -normal))
  expect_warning(fit <- fit_sdm(normal ~ 1, tows, sdm_mesh), "sigma_O", class = "leadline_unsound_fit")
  expect_equal(log_lik(fit), log_lik(stats::lm(normal ~ 1, tows)), tolerance = 1e-7)
  for (lang in c("en", "fr")) {
    failed <- subset(as.data.frame(sanity(fit), lang = lang), check == "hessian")
    expect_match(failed$message, "sigma_O")
    expect_true(nzchar(failed$remedy))
  }
  expect_output(print(fit), "FAIL")
  expect_equal(tidy(fit)$std.error, sqrt(mean(tows$normal^2) / nrow(tows)), tolerance = 1e-3)
})

test_that("a note says when the mesh is too coarse for the range", {
  checks <- function(range) {
    control <- sdmTMBcontrol(
      upper = list(ln_kappa = log(sqrt(8) / range)), lower = list(ln_kappa = log(sqrt(8) / range))
    )
    as.data.frame(sanity(allow_unsound(fit_sdm(normal ~ z, sdm_tows, sdm_mesh, control = control))))
  }
  expect_match(subset(checks(1), check == "short_range")$remedy, "finer mesh")
  expect_false("short_range" %in% checks(30)$check)
})

test_that("a smooth that shrinks to a line is no failure", {
  tows <- rbind(sdm_tows, transform(sdm_tows, normal = -normal))
  fit <- expect_no_warning(fit_plain(normal + depth ~ s(depth), tows))
  expect_equal(predict(fit)$est, tows$depth, tolerance = 1e-6)
})
