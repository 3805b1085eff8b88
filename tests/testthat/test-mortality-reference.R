test_that("each form of the condition model has TMB's likelihood and gradient", {
  skip_if_not_installed("TMB")
  load_mortality_reference()
  fish <- simulate_condition(2015:2018, parameters = list(sd_volatility = 0.15), seed = 2)
  fish <- fish[seq(1, nrow(fish), by = 2), ]
  forms <- list(
    list(harmonic = TRUE), list(condition = "fulton", last_month = FALSE, volatility = FALSE),
    list(same_month = FALSE, correlated = FALSE, set_effect = FALSE)
  )
  for (form in forms) {
    fit <- do.call(fit_condition, c(list(fish, length_breaks = c(45, 60)), form))
    expect_same_as_tmb(fit, function(theta) reference_condition(fish, c(45, 60), theta))
  }
})

test_that("each form of the tagging model has TMB's likelihood and gradient", {
  skip_if_not_installed("TMB")
  load_mortality_reference()
  study <- simulate_tagging(2013:2017, tags = 4000, seed = 2)
  plain <- simulate_tagging(2013:2017, tags = 3000, complete = FALSE, seed = 3)
  # One experiment is released after the year's fishing has ended.
  late <- study$releases[1, ]
  study$landings$landings[study$landings$year == late$year & study$landings$month >= late$month] <- 0
  unfished <- with(study$releases, experiment[year == late$year & month >= late$month])
  study$returns <- study$returns[!(study$returns$experiment %in% unfished & study$returns$year == late$year), ]
  fits <- list(
    fit_study(study, f_plus_age = 9),
    fit_study(study, reporting = "estimated", reporting_covariance = NULL, high_reporting = 0.9, m_plus_age = 0),
    fit_study(plain, reporting = 0.9, overdispersed = FALSE, release_effect = FALSE, f_plus_age = 7)
  )
  for (fit in fits) expect_same_as_tmb(fit, function(theta) reference_tagging(fit$arguments, theta))

  fit <- fit_study(study, f_plus_age = 7, m_plus_age = 0)
  objective <- reference_tagging(fit$arguments, free_theta(fit))
  order <- order(!startsWith(rownames(vcov(fit)), "area_"))
  # A parameter at its limit is taken as known.
  hessian <- stats::optimHess(objective$par, objective$fn, objective$gr) + diag(1e10 * fit$estimate$at_bound[order])
  report <- TMB::sdreport(objective, objective$par, hessian)
  series <- rbind(as.data.frame(trajectory(fit, "f")), as.data.frame(trajectory(fit, "m")))
  expect_equal(log(series$estimate), unname(report$value), tolerance = 1e-5)
  expect_equal(log(series$upper / series$estimate) / qnorm(0.975), report$sd, tolerance = 2e-3)
})
