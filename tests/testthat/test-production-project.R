test_that("a projection follows the dynamics from the last catch", {
  fit <- test_fit()
  k <- draws_of(fit, "K")
  step <- function(biomass, catch) biomass + draws_of(fit, "r") * biomass * (1 - biomass / k) - catch
  first <- step(trajectory(fit, "biomass")$draws[, 30], test_stock()$catch$catch[30])
  biomass <- function(...) trajectory(project(fit, ..., process_error = FALSE), "biomass")$draws
  expect_equal(
    biomass(catch = c(50, 0, 20)), cbind(first, step(first, 50), step(step(first, 50), 0)), ignore_attr = TRUE
  )
  expect_equal(biomass(f = 0.1, years = 2)[, 2], step(first, 0.1 * first))
  expect_equal(biomass(f_fmsy = 1, years = 200)[, 200], k / 2, tolerance = 1e-6)
  expect_equal(biomass(catch = 0, rho = 0.5)[, 1], first * exp(0.5 * trajectory(fit, "process_deviation")$draws[, 30]))
})

test_that("process error has each draw's own variance, with or without autocorrelation", {
  fit <- test_fit()
  for (rho in c(0, 0.6)) {
    p <- trajectory(project(fit, catch = 0, years = 12, rho = rho, seed = 1), "depletion")$draws
    deviations <- log(p[, -1] / (p + draws_of(fit, "r") * p * (1 - p))[, -12]) / sqrt(draws_of(fit, "sigma2"))
    expect_lt(abs(sd(deviations[, 11]) - 1), 0.04)
    expect_lt(abs(cor(deviations[, 10], deviations[, 11]) - rho), 0.05)
  }
})

test_that("a projection agrees with the advice, and has zones", {
  projection <- project(test_fit(), f_fmsy = 1, years = 3, seed = 1)
  advice <- catch_advice(test_fit(), harvest_rule(1, 1))
  expect_equal(trajectory(projection)$estimate[1], advice$status)
  expect_equal(trajectory(projection, "catch")$estimate[1], advice$median)
  expect_identical(projection, project(test_fit(), f_fmsy = 1, years = 3, seed = 1))

  points <- reference_points(test_fit(), ref_bmsy(1.5), quantity = "biomass")
  expect_silent(status <- stock_status(projection, points))
  expect_equal(status$year, 2021:2023)
  expect_equal(status$p_critical, colMeans(trajectory(projection)$draws <= 1.5))
  expect_output(print(projection), "2021-2023")
  expect_equal(nrow(as.data.frame(projection)), 6 * 3)
})

test_that("a catch that cannot be taken warns, and an unclear request is refused", {
  expect_warning(project(test_fit(), catch = c(10, 5000), seed = 1), "2022", class = "leadline_overdrawn")
  expect_refusal(project(test_fit(), catch = 10, f = 0.1), "Give one of")
  expect_refusal(project(test_fit(), catch = c(10, 20), years = 3), "catch")
})
