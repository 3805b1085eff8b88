values <- c(1, 2, 3, 2, 9, 9, 9, 9, 2, 1.5)
exact <- as_trajectory(data.frame(year = 2000:2009, estimate = values))
limit_of <- function(rule, x = exact, ...) as.data.frame(reference_points(x, rule, ...))$estimate

test_that("each rule gives what its help says", {
  expect_equal(limit_of(ref_fixed(2.5)), 2.5)
  expect_equal(limit_of(2.5), 2.5)
  expect_equal(limit_of(ref_mean(2001:2004, 0.4)), 0.4 * 4)
  expect_equal(limit_of(ref_mean(2001:2004, 0.4, geometric = TRUE)), 0.4 * 108^(1 / 4))
  expect_equal(limit_of(ref_min(2001:2009)), 1.5)
  expect_equal(limit_of(ref_max(2000:2003, 0.2)), 0.6)
  # Three years after the lowest value the series is still low, but four years after it is not.
  expect_equal(limit_of(ref_recovery(2000:2009)), 2)
  expect_equal(limit_of(ref_recovery(2000:2009, lag = 4)), 1)
  expect_equal(limit_of(ref_average(ref_min(2000:2009), 4, ref_average(ref_max(2000:2009), 5))), (1 + 4 + 7) / 3)
})

test_that("ref_bmsy() follows each draw's own Bmsy", {
  bmsy <- draws_of(test_fit(), "bmsy")
  expect_equal(limit_of(ref_bmsy(0.4), test_fit()), 0.4)
  expect_equal(limit_of(ref_bmsy(0.4), test_fit(), quantity = "depletion"), 0.2)
  tonnes <- reference_points(test_fit(), ref_bmsy(0.9), ref_bmsy(1.3), quantity = "biomass")
  expect_equal(unlist(as.data.frame(tonnes)[1, -1]), 0.9 * quantile(bmsy, c(0.5, 0.025, 0.975)), ignore_attr = TRUE)
  relative <- reference_points(test_fit(), ref_bmsy(0.9), ref_bmsy(1.3))
  expect_equal(stock_status(test_fit(), tonnes), stock_status(test_fit(), relative))
})

test_that("rules that cannot be met, or may be mistakes, say so", {
  expect_refusal(limit_of(ref_bmsy(0.4)), "needs Bmsy")
  expect_refusal(limit_of(ref_min(1980:1989)), "1980-1989", "2000-2009")
  expect_refusal(reference_points(exact, 3, 2), "USR", "not above the LRP")
  expect_refusal(ref_bmsy(40), "fraction")
  expect_error(limit_of(ref_recovery(2007:2009)), "In no reference year", class = "leadline_core_error")
  expect_warning(limit_of(ref_mean(2005:2012)), "2010-2012", class = "leadline_reference_years")
  expect_warning(limit_of(300, test_fit()), class = "leadline_reference_units")
  expect_warning(ref_mean(c(2000, 2009)), "2000:2009", class = "leadline_two_years")
})

test_that("fishing pressure cannot be given zones, in which more is healthier", {
  expect_refusal(reference_points(test_fit(), 0.4, 0.8, quantity = "f_fmsy"), "stock's size")
  expect_refusal(reference_points(trajectory(test_fit(), "f"), 0.1), "stock's size")
})

test_that("a stock on a boundary is in the lower zone", {
  status <- stock_status(exact, reference_points(exact, 2, 3))
  expect_named(status, c("year", "p_critical", "p_cautious", "p_healthy", "zone"))
  expect_equal(status$zone, rep(c("critical", "cautious", "critical", "healthy", "critical"), c(2, 1, 1, 4, 2)))
  expect_equal(stock_status(exact, reference_points(exact, 2))$zone, ifelse(values <= 2, "critical", NA))

  rounded <- as_trajectory(data.frame(year = 1:2, estimate = c(0.7, 0.07)))
  points <- reference_points(rounded, ref_max(1:2, 0.1))
  expect_equal(stock_status(rounded, points)$p_critical, c(0, 1))
  expect_equal(predict(harvest_rule(rep(points$estimate, 2), 0:1), 0.07), 0)
})

test_that("zones keep the correlation between a stock and its own reference point", {
  biomass <- trajectory(test_fit(), "biomass")
  points <- reference_points(biomass, ref_mean(2001:2010, 0.8), ref_mean(2001:2010, 1.1))
  status <- stock_status(test_fit(), points)
  level <- rowMeans(biomass$draws[, biomass$year %in% 2001:2010])
  expect_equal(status$p_critical, colMeans(biomass$draws <= 0.8 * level))
  expect_equal(status$p_healthy, colMeans(biomass$draws > 1.1 * level))
  expect_equal(rowSums(status[2:4]), rep(1, 30), ignore_attr = TRUE)
  expect_gt(max(abs(status$p_critical - colMeans(biomass$draws <= 0.8 * rev(level)))), 0.1)

  lowest <- stock_status(biomass, reference_points(biomass, ref_min(1991:2020)))
  expect_equal(lowest$p_critical[which.min(biomass$estimate)], 1)
})

test_that("points from another series are independent of this one", {
  withr::local_seed(1)
  one <- as_trajectory(data.frame(year = 1, estimate = 10, se_log = 0.3))
  other <- as_trajectory(data.frame(year = 1, estimate = 8, se_log = 0.4))
  expect_message(status <- stock_status(one, reference_points(other, ref_min(1))), "independent")
  expect_lt(abs(status$p_critical - pnorm(log(0.8) / 0.5)), 0.015)
  grams <- as_trajectory(data.frame(year = 1, estimate = 1e7))
  expect_warning(stock_status(grams, reference_points(one, 4)), class = "leadline_reference_units")
  expect_refusal(stock_status(one, reference_points(test_fit(), 0.4)), "same quantity")
})

test_that("as_trajectory() reads errors in each form", {
  withr::local_seed(1)
  table <- data.frame(year = 2002:2001, estimate = c(20, 10))
  sd_log <- sqrt(log(1 + 0.3^2))
  limits <- outer(c(10, 20), qlnorm(c(0.025, 0.975), 0, sd_log))
  expected <- data.frame(year = 2001:2002, estimate = c(10, 20), lower = limits[, 1], upper = limits[, 2])
  index <- data.frame(year = table$year, est = table$estimate, log_est = log(table$estimate), se = sd_log)
  for (data in list(cbind(table, cv = 0.3), cbind(table, se_log = sd_log), expected, index)) {
    series <- suppressMessages(as_trajectory(data), "leadline_independent_years")
    expect_equal(as.data.frame(series), expected)
    expect_equal(apply(log(series$draws), 2, sd), rep(sd_log, 2), tolerance = 1e-3)
  }
  expect_refusal(as_trajectory(cbind(table, se = 3)), "cv = se / value")
  expect_refusal(as_trajectory(cbind(table, cv = 30)), "0.2 for 20%")
  expect_refusal(trajectory(table), "as_trajectory")
})

test_that("trajectories and points print", {
  expect_output(print(exact), "taken as exact")
  expect_output(print(reference_points(exact, ref_average(ref_min(2000:2003), 2))), "lowest value of 2000-2003")
})
