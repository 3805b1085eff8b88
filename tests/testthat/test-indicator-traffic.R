indicator <- function(name, value, good = "high", characteristic = "abundance", year = 2000 + seq_along(value)) {
  data.frame(year = year, indicator = name, value = value, good = good, characteristic = characteristic)
}

test_that("cuts come from the reference years, and follow each direction", {
  values <- c(3, 9, 1, 7, 5, 10, 2, 8, 4, 6, 100, NA, -5)
  data <- rbind(indicator("a", values), indicator("b", values, "Faible"))[26:1, ]
  lights <- traffic_light(data, 2001:2010)
  expect_equal(as.data.frame(lights)[names(data)], data)
  cuts <- stats::quantile(1:10, c(0.33, 0.66), names = FALSE)
  expect_equal(c(lights$lower_cut[1], lights$upper_cut[1]), cuts)
  side <- findInterval(values, cuts) + 1
  expect_equal(rev(lights$light), c(c("red", "yellow", "green")[side], c("green", "yellow", "red")[side]))
  on_cuts <- traffic_light(indicator("a", 1:5 / 10), 2001:2005, cuts = c(0.25, 0.75))
  expect_equal(on_cuts$light, c("red", "yellow", "yellow", "yellow", "green"))
})

test_that("characteristics are means of signed scores, and count equally overall", {
  x <- withr::with_seed(1, matrix(stats::rnorm(36), 12))
  x[12, 2] <- NA
  data <- rbind(indicator("a", x[, 1]), indicator("b", x[, 2], "low"), indicator("c", x[, 3], "high", "ecosystem"))
  z <- scale(x, colMeans(x[1:10, ]), apply(x[1:10, ], 2, stats::sd))
  abundance <- rowMeans(cbind(z[, 1], -z[, 2]), na.rm = TRUE)
  overall <- (abundance + z[, 3]) / 2
  found <- summary(traffic_light(data, 2001:2010))
  expect_equal(found$score, c(abundance, z[, 3], overall))
  last <- found[found$characteristic == "overall", ]
  side <- findInterval(overall, stats::quantile(overall[1:10], c(0.33, 0.66))) + 1
  expect_equal(last$light, c("red", "yellow", "green")[side])
  expect_equal(last$indicators[11:12], 3:2)
  expect_equal(last$complete[11:12], c(TRUE, FALSE))
})

test_that("a lag moves an indicator, and adds no year to the summary", {
  data <- cbind(rbind(indicator("a", 1:6), indicator("b", 1:6)), lag = rep(0:1, each = 6))
  lights <- traffic_light(data, 2001:2006)
  expect_equal(lights$year - lights$data_year, data$lag)
  expect_equal(lights$lower_cut[7], stats::quantile(1:5, 0.33, names = FALSE))
  expect_equal(range(summary(lights)$year), c(2001, 2006))
  expect_match(error_text(traffic_light(lights, 2001:2006)), "already has")
})

test_that("tables that would mislead are refused or flagged", {
  data <- indicator("a", 1:6)
  run <- function(data) traffic_light(data, 2001:2006)
  expect_match(error_text(run(transform(data, good = "up"))), "Row 1")
  expect_match(error_text(run(transform(data, good = rep(c("high", "low"), c(5, 1))))), "Row 6")
  expect_match(error_text(run(rbind(data, data[3, ]))), "2003")
  expect_match(error_text(traffic_light(data, 1990:1995)), "1990-1995")
  said <- survey_warning(lights <- run(rbind(data, indicator("new", 1:2))), "leadline_short_indicator")
  expect_match(said, "new")
  expect_equal(lights$light[7:8], c(NA_character_, NA))
  expect_match(survey_warning(run(rbind(data, indicator("flat", rep(2, 6)))), "leadline_flat_indicator"), "flat")
})

test_that("the ready-made set takes trajectories and tables, and names them in each language", {
  set <- shrimp_indicators()
  expect_equal(as.vector(table(in_order(set$characteristic))), c(8, 5, 6, 5))
  expect_false(any(set$en == set$indicator | set$fr == set$indicator))
  made <- made_up_survey(2011:2020)
  index <- stratified_index(made$tows, made$strata)
  data <- stack_indicators(predation = index, data.frame(year = 2011:2020, survey_cv = index$cv))
  expect_equal(data$value, c(index$cv, index$estimate))
  expect_equal(unique(data$good), "low")
  expect_match(error_text(stack_indicators(predator = index)), "Did you mean \"predation\"")
  lights <- traffic_light(data, 2011:2020)
  panel <- ggplot2::ggplot_build(autoplot(lights, lang = "fr"))
  expect_equal(panel$layout$panel_params[[1]]$y$get_labels(), "CV selon le relev\u00e9", ignore_attr = TRUE)
  expect_equal(sort(panel$data[[2]]$fill), sort(unname(light_fills[c(lights$light, summary(lights)$light)])))
  expect_equal(autoplot(lights, "series")$data$value, data$value)
  expect_equal(autoplot(lights, "summary")$data$value, summary(lights)$score)
})

test_that("the lights differ in lightness, for print in grey", {
  lightness <- grDevices::convertColor(t(grDevices::col2rgb(light_fills)) / 255, "sRGB", "Lab")[, 1]
  expect_gt(min(diff(sort(lightness))), 20)
})

test_that("cross-correlations are those of ccf(), with a leading indicator at a positive lag", {
  noise <- withr::with_seed(1, stats::rnorm(32))
  x <- data.frame(year = 1991:2020, value = noise[3:32] + 1:30 / 5)
  y <- data.frame(year = 1991:2020, value = noise[1:30] - 1:30 / 5)
  found <- cross_correlation(list(a = x[30:1, ]), list(ssb = rbind(y, c(2021, 50))))
  reference <- function(f) as.vector(stats::ccf(f(y$value), f(x$value), 5, plot = FALSE)$acf)
  expect_equal(found$correlation, c(reference(identity), reference(function(v) stats::lm(v ~ I(1:30))$residuals)))
  expect_equal(with(found[found$detrended, ], lag[which.max(correlation)]), 2)
  expect_equal(found$band[1], stats::qnorm(0.975) / sqrt(30))
  expect_gt(found$adjusted_band[1], 1.3 * found$band[1])
  differenced <- cross_correlation(list(a = x), list(ssb = y), detrend = "difference")
  expect_equal(differenced$correlation[12:22], reference(diff))
  gap <- cross_correlation(list(a = x[-c(5, 6, 20), ]), list(ssb = y))
  expect_equal(with(gap[gap$detrended, ], c(lag[which.max(correlation)], years[1])), c(2, 27))
  said <- survey_warning(cross_correlation(list(a = x, b = x[1:4, ]), list(ssb = y)), "leadline_short_indicator")
  expect_match(said, "b with ssb")
  expect_equal(ggplot2::layer_data(autoplot(found, lang = "fr"))$x, found$lag, ignore_attr = TRUE)
})

test_that("a series that holds several quantities gives the one that is named", {
  tows <- data.frame(year = rep(2022:2024, each = 2), stratum = "A", density = c(1, 3, 10, 40, 5, 6))
  index <- stratified_index(tows, data.frame(stratum = "A", area = 100), draws = 100, seed = 1)
  for (series in list(index, as.data.frame(index), trajectory(index, "cv"))) {
    expect_equal(stack_indicators(survey_cv = series)$value, c(1 / 2, 3 / 5, 1 / 11))
  }
  growth <- growth_rates(data.frame(year = 2024, length = c(8, 20)), list(linf = 30, k = 0.3), shrimp_weight)
  set <- data.frame(indicator = "recruit_growth", good = "high", characteristic = "production")
  expect_equal(stack_indicators(recruit_growth = growth, set = set)$value, growth$recruit_growth)
})

test_that("the summary ends with the indicators that have no lag, though a lagged one has later data", {
  series <- function(years) data.frame(year = years, value = sin(years))
  data <- stack_indicators(biomass = series(2010:2023), snow_crab_recruitment = series(2010:2024))
  expect_equal(max(summary(traffic_light(data, 2011:2020))$year), 2023)
})
