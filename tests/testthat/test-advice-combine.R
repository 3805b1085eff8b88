series <- function(estimate, se_log = 0, year = 2000 + seq_along(estimate)) {
  as_trajectory(data.frame(year = year, estimate = estimate, se_log = se_log))
}

test_that("a sum adds the estimates, and the variances of independent models", {
  # One seed for both, as trajectory() uses for every spatial model.
  north <- withr::with_seed(1, series(c(10, 20, 30), 0.2))
  south <- withr::with_seed(1, series(c(12, 15, 11), 0.25))
  total <- sum_trajectories(north, south, series(c(1, 1, 1)))
  expect_equal(total$estimate, c(23, 36, 42))
  variance <- function(median, sd) median^2 * exp(sd^2) * expm1(sd^2)
  expected <- variance(c(10, 20, 30), 0.2) + variance(c(12, 15, 11), 0.25)
  expect_equal(apply(total$draws, 2, stats::var), expected, tolerance = 0.04)
  expect_equal(total$upper, apply(total$draws, 2, stats::quantile, 0.975, names = FALSE))
  expect_equal(sum_trajectories(south, north)$draws, sum_trajectories(north, south)$draws)
  expect_equal(sum_trajectories(north, north)$upper, 2 * north$upper, tolerance = 1e-3)
})

test_that("a sum never fills in a year, nor mixes quantities unasked", {
  short <- series(c(1, 2), year = c(2001, 2003))
  expect_warning(total <- sum_trajectories(series(1:3), short), "no sum for 2002")
  expect_equal(as.data.frame(total)[1:2], data.frame(year = c(2001, 2003), estimate = c(2, 5)))
  expect_match(error_text(sum_trajectories(short, series(1, year = 1990))), "no year in common")
  other <- as_trajectory(data.frame(year = c(2001, 2003), estimate = 1), "biomass")
  expect_match(error_text(sum_trajectories(short, other)), "different quantities")
  expect_equal(sum_trajectories(short, other, quantity = "both")$quantity, "both")
  expect_match(error_text(sum_trajectories(short, 3)), "must be a trajectory")
})

test_that("a moving mean trails, on the estimates and on every draw", {
  withr::local_seed(2)
  x <- series(c(3, 9, 6, 12, 3), 0.3)
  smooth <- moving_mean(x)
  expect_equal(smooth$year, 2003:2005)
  expect_equal(smooth$estimate, c(6, 9, 7))
  expect_equal(smooth$draws[, 3], (x$draws[, 3] + x$draws[, 4] + x$draws[, 5]) / 3)
  expect_equal(moving_mean(x, 1)$draws, x$draws)
  expect_equal(moving_mean(series(1:3))$upper, 2)
})

test_that("a moving mean does not bridge a gap", {
  x <- series(1:8, year = c(2001:2004, 2006:2009))
  expect_warning(smooth <- moving_mean(x), "2005-2007.*lacks 2005")
  expect_equal(smooth$year, c(2003, 2004, 2008, 2009))
  expect_equal(smooth$estimate, c(2, 3, 6, 7))
  expect_match(error_text(moving_mean(x, 5)), "never has 5 years")
})

test_that("relative status divides each draw by its own reference point", {
  withr::local_seed(3)
  x <- series(c(10, 40, 11, 30), 0.2)
  points <- reference_points(x, ref_min(2001:2004), usr = 25)
  status <- relative_status(x, points)
  expect_equal(status$estimate, c(1, 4, 1.1, 3))
  expect_equal(c(status$lower[1], status$upper[1]), c(1, 1))
  expect_equal(status$upper[2], 4 * exp(stats::qnorm(0.975) * 0.2 * sqrt(2)), tolerance = 0.02)
  expect_equal(colMeans(status$draws <= 1), stock_status(x, points)$p_critical)
  expect_equal(relative_status(x, points, "usr")$draws, x$draws / 25)
  expect_match(error_text(relative_status(x, points, "trp")), "Choose from")

  exact <- series(c(5, 20))
  expect_message(other <- relative_status(exact, points), "independent")
  expect_equal(other$upper, c(5, 20) / x$lower[1], tolerance = 1e-3)
  fit <- example_result("gulf-shrimp")$fit
  expect_equal(relative_status(fit, reference_points(fit, ref_bmsy(0.4)))$draws, trajectory(fit)$draws / 0.4)
})

test_that("a warning sign is raised on its bad side only", {
  withr::local_seed(4)
  x <- series(c(10, 12, 14, 8, 6, 4), 0.3)
  signs <- as.data.frame(warning_signs(list(a = x, b = x), bad = c(b = "high", a = "low")))
  expect_equal(signs$estimate, rep(c(36, 34, 28, 18) / 3, 2))
  expect_equal(unique(signs$long_term), 9)
  expect_equal(signs$raised, c(FALSE, FALSE, FALSE, TRUE, TRUE, TRUE, TRUE, FALSE))
  expect_equal(signs$p_bad[3], mean(rowMeans(x$draws[, 3:5]) < rowMeans(x$draws)))
  expect_equal(signs$p_bad[1:4] + signs$p_bad[5:8], rep(1, 4))

  fixed <- warning_signs(list(a = x, b = x), c("low", "low"), window = c(1, 2), years = 2001:2003)
  expect_equal(as.data.frame(fixed)$long_term, rep(12, 11))
  expect_output(print(fixed), "a 2006 +4 ")
  expect_false(any(as.data.frame(warning_signs(list(a = series(rep(0.1, 7))), "high"))$raised))
  expect_match(error_text(warning_signs(list(a = x, b = x), "low")), "one value for each")
  expect_match(error_text(warning_signs(list(a = x), "down")), "low")
  expect_match(error_text(warning_signs(x, "low")), "its own name")
})

test_that("a sum made in steps keeps the draws of one model matched", {
  withr::local_seed(4)
  parts <- list(series(1:3, 0.3), series(4:6, 0.2))[c(1, 2, 1)]
  expect_equal(Reduce(sum_trajectories, parts)$draws, sum_trajectories(!!!parts)$draws)
})
