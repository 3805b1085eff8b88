fit <- fit_simulated_delay(withr::with_seed(1, simulate_delay_stock("tow")), mature = 0.6, seed = 1)
catches <- c(0, 1500, 500)
before <- trajectory(fit, "biomass")$draws[, 19]
unfished <- trajectory(project(fit), "biomass")$draws[, 1]

test_that("catch comes off biomass tonne for tonne, and exploitation is over what is left", {
  table <- decision_table(fit, catches)
  expect_equal(table$catch, catches)
  expect_equal(table$year, rep(2024, 3))
  expect_equal(table$biomass, median(unfished) - catches)
  expect_equal(table$upper, quantile(unfished, 0.975, names = FALSE) - catches)
  expect_equal(table$exploitation, catches / (median(unfished) - catches))
  expect_equal(table$change, table$biomass / trajectory(fit, "biomass")$estimate[19] - 1, tolerance = 1e-5)
  expect_equal(table$p_decline, vapply(catches, function(catch) sum(unfished - catch < before) / 5000, 0))
})

test_that("only the female share of the catch comes off spawning biomass", {
  table <- decision_table(fit, catches, quantity = "ssb", mature = 0.65, female_share = 0.552)
  expect_equal(table$biomass, 0.65 * median(unfished) - 0.552 * catches)
  expect_equal(table$exploitation, 0.552 * catches / table$biomass)
  expect_equal(
    table$p_decline, vapply(catches, function(catch) mean(0.65 * unfished - 0.552 * catch < 0.6 * before), 0)
  )
  expect_error(decision_table(fit, catches, quantity = "ssb"), "female_share", class = "leadline_bad_input")
})

test_that("zone probabilities keep their correlation with an LRP of 0.2 times the highest spawning biomass", {
  # An uncertain catchability moves the stock and its reference points together.
  fit <- update(fit, q_biomass = prior_shifted_beta(0.3, 2, 2))
  ssb <- trajectory(fit, "ssb")
  highest <- ssb$draws[, which.max(ssb$estimate)]
  points <- reference_points(fit, ref_max(2005:2023, 0.2), ref_max(2005:2023, 0.3), quantity = "ssb")
  table <- decision_table(fit, 1000, points, female_share = 0.5)
  after <- 0.6 * trajectory(project(fit), "biomass")$draws[, 1] - 500
  expect_equal(table$biomass, median(after))
  expect_equal(c(table$p_critical, table$p_healthy), c(mean(after < 0.2 * highest), mean(after > 0.3 * highest)))
  expect_equal(table$p_critical + table$p_cautious + table$p_healthy, 1)
  expect_gt(cor(after, highest), 0.3)
})

test_that("the probability of decline is calibrated", {
  # The true change should fall below each quantile of the projected change as often as that says.
  risks <- c(0.25, 0.5, 0.75)
  outcomes <- vapply(1:60, function(seed) {
    stock <- withr::with_seed(seed, simulate_delay_stock("tow", years = 2005:2024))
    fit <- fit_simulated_delay(stock, last_year = 2023, seed = seed, start = list(sd_m = 0.3))
    change <- trajectory(project(fit))$draws[, 1] - trajectory(fit)$draws[, 19]
    expect_equal(decision_table(fit, 0)$p_decline, mean(change < 0))
    diff(stock$truth$biomass)[19] < quantile(change, risks, names = FALSE)
  }, logical(3))
  expect_lt(max(abs(rowMeans(outcomes) - risks) / sqrt(risks * (1 - risks) / 60)), 3)
})

test_that("a production model's table is read from its projections", {
  fit <- test_fit()
  points <- reference_points(fit, ref_bmsy(0.4), ref_bmsy(0.8))
  msy <- median(parameter_draws(fit, "bmsy") * parameter_draws(fit, "fmsy"))
  table <- decision_table(fit, c(0, msy), points, seed = 5)
  projection <- project(fit, catch = c(msy, 0), seed = 5)
  biomass <- trajectory(projection, "biomass")$draws
  expect_equal(table$year[2], projection$years[2])
  expect_equal(table$biomass[2], median(biomass[, 2]))
  expect_equal(table$exploitation, c(0, msy / median(biomass[, 1])))
  expect_equal(table$p_decline[2], mean(biomass[, 2] < biomass[, 1]))
  expect_equal(table$p_critical[2], mean(trajectory(projection, "b_bmsy")$draws[, 2] < 0.4))
  expect_lt(table$p_decline[1], table$p_decline[2])
  expect_identical(decision_table(fit, msy), decision_table(fit, msy))
})

test_that("bad input is refused, and a fit that failed its checks warns", {
  refused <- function(code, pattern) expect_error(code, pattern, class = "leadline_bad_input")
  refused(decision_table(data.frame(), 1), "fit")
  refused(decision_table(fit, c(100, -1)), "catch")
  refused(decision_table(fit, 1:1001), "1,000")
  refused(decision_table(fit, 100, points = 5000), "reference_points")
  refused(decision_table(fit, 100, quantity = "m"), "quantity")
  fit$estimate$shortfall <- 1
  expect_warning(decision_table(fit, 100), class = "leadline_unsound_fit")
})
