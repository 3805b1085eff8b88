made <- made_up_survey()

from_survey_package <- function(tows, strata, tow_area = NULL) {
  tows$area <- strata$area[match(tows$stratum, strata$stratum)]
  tows$weight <- tows$area / stats::ave(tows$area, tows$stratum, FUN = length)
  fpc <- if (!is.null(tow_area)) tows$area / tow_area
  design <- survey::svydesign(~1, strata = ~stratum, weights = ~weight, fpc = fpc, data = tows)
  total <- survey::svytotal(~density, design)
  unname(c(stats::coef(total), survey::SE(total)))
}

test_that("totals and errors equal the survey package's, with and without the correction", {
  skip_if_not_installed("survey")
  for (tow_area in list(NULL, 12)) {
    index <- stratified_index(made$tows, made$strata, tow_area)
    expected <- vapply(split(made$tows, made$tows$year), from_survey_package, c(0, 0), made$strata, tow_area)
    expect_equal(rbind(index$estimate, index$se), unname(expected), tolerance = 1e-12)
  }
  expect_equal(stratified_index(cbind(made$tows, swept = 12), made$strata, "swept")$se, index$se)
  lonely <- subset(made$tows, year == 2018 & !tow %in% 2:4)
  for (choice in list(c("average", "average"), c("zero", "certainty"))) {
    withr::local_options(survey.lonely.psu = choice[2])
    index <- suppressWarnings(stratified_index(lonely, made$strata, one_tow = choice[1]))
    expect_equal(c(index$estimate, index$se), from_survey_package(lonely, made$strata))
  }
})

test_that("with two equal strata the interval is Welch's, and the draws follow it", {
  tows <- data.frame(year = 2020, stratum = rep(1:2, c(4, 6)), density = c(5, 9, 14, 6, 20, 22, 25, 19, 21, 28))
  index <- stratified_index(tows, data.frame(stratum = 1:2, area = 1))
  welch <- stats::t.test(tows$density[1:4], -tows$density[5:10])
  expect_equal(c(index$lower, index$upper, index$df), unname(c(welch$conf.int, welch$parameter)))
  expect_equal(unname(stats::quantile(index$draws, c(0.025, 0.975))), c(index$lower, index$upper), tolerance = 1e-3)
  expect_equal(as.data.frame(index)[c("cv", "mean", "area", "tows")], data.frame(
    cv = index$se / 31, mean = 15.5, area = 2, tows = 10L
  ))
})

test_that("an index whose interval reaches zero still serves reference points and models", {
  tows <- data.frame(year = rep(2001:2005, each = 3), stratum = "A", density = c(0.1, 0.2, 9) * rep(1:5, each = 3))
  index <- stratified_index(tows, data.frame(stratum = "A", area = 10))
  expect_equal(index$lower, rep(0, 5))
  points <- reference_points(index, ref_mean(2001:2005, 0.4, geometric = TRUE))
  expect_true(all(is.finite(relative_status(index, points)$draws)))
  expect_equal(trajectory_as_index(index)$se_log, sqrt(log(1 + index$cv^2)))
})

test_that("the bootstrap has the design's variance, and depends only on the seed", {
  run <- function(tows = made$tows, ...) stratified_index(tows, made$strata, 12, "bootstrap", draws = 40000, ...)
  index <- run(seed = 3)
  expect_equal(colMeans(index$draws), index$estimate, tolerance = 0.005)
  expect_equal(apply(index$draws, 2, stats::sd), index$se, tolerance = 0.015)
  expect_equal(index$upper, apply(index$draws, 2, stats::quantile, 0.975, names = FALSE))
  expect_lt(max(abs(stats::cor(index$draws)[c(2, 3, 6)])), 0.02)
  expect_identical(withr::with_options(list(leadline.threads = 2), run(seed = 3)), index)
  expect_equal(run(made$tows[rev(seq_len(nrow(made$tows))), ], seed = 3)$draws, index$draws)
  expect_identical(withr::with_seed(1, run()), withr::with_seed(1, run()))
  expect_false(identical(run(seed = 4)$draws, index$draws))
})

test_that("gaps in the design are named", {
  gap <- subset(made$tows, !(year == 2019 & stratum == "north"))
  said <- survey_warning(index <- stratified_index(gap, made$strata), "leadline_unsampled_stratum")
  expect_match(said, "north in 2019")
  expect_equal(index$area, sum(made$strata$area) - c(0, made$strata$area[1], 0))
  expanded <- suppressWarnings(stratified_index(gap, made$strata, unsampled = "expand", interval = "bootstrap"))
  expect_equal(expanded$estimate, index$mean * sum(made$strata$area))
  expect_equal(colMeans(expanded$draws), expanded$estimate, tolerance = 0.02)
  expect_match(error_text(stratified_index(gap, made$strata, unsampled = "stop")), "north in 2019")

  one <- subset(made$tows, !(year == 2020 & tow %in% 2:4))
  expect_match(survey_warning(stratified_index(one, made$strata), "leadline_one_tow_stratum"), "north in 2020")
  expect_match(error_text(stratified_index(one, made$strata, one_tow = "stop")), "north in 2020")
  expect_match(error_text(suppressWarnings(stratified_index(made$tows[c(1, 5, 14), ], made$strata))), "2018")

  spoil <- function(column, value) replace(made$tows, column, list(replace(made$tows[[column]], 25, value)))
  expect_match(error_text(stratified_index(spoil("stratum", "deep"), made$strata)), "Row 25 .year 2019.*deep")
  expect_match(error_text(stratified_index(spoil("stratum", NA), made$strata)), "Row 25")
  expect_match(error_text(stratified_index(spoil("density", -1), made$strata)), "Row 25")
  expect_match(error_text(stratified_index(spoil("tow", 7), made$strata)), "must not repeat")
  said <- survey_warning(index <- stratified_index(spoil("density", NA), made$strata), "leadline_unmeasured_tows")
  expect_match(said, "row 25.*2019")
  expect_equal(index$estimate, stratified_index(made$tows[-25, ], made$strata)$estimate)
  expect_match(error_text(stratified_index(made$tows, made$strata, tow_area = 5000)), "more than the whole")
  expect_match(error_text(stratified_index(made$tows, made$strata, density = "cod")), "no cod column")
})

test_that("French names and strata that change by year are read", {
  tows <- rlang::set_names(made$tows[c("year", "stratum", "density")], c("Ann\u00e9e", "STRATE", "Densit\u00e9"))
  strata <- replicate_df(rlang::set_names(made$strata, c("strate", "superficie")), "an", 2018:2020)
  strata$superficie <- strata$superficie * rep(1:3, each = 3)
  expect_equal(stratified_index(tows, strata)$estimate, stratified_index(made$tows, made$strata)$estimate * 1:3)
})

test_that("classes count absent rows as zeros, add up, and keep their correlation", {
  whole <- stratified_index(made$tows, made$strata)
  caught <- made$tows[made$tows$density > 0, ]
  long <- rbind(
    transform(caught, length = 10, density = density * 0.25), transform(caught, length = 20, density = density * 0.5),
    transform(caught, length = 30, density = density * 0.25), cbind(made$tows[made$tows$density == 0, ], length = NA)
  )
  found <- stratified_index(long, made$strata, by = "length")
  expect_named(found, c("10", "20", "30"))
  expect_equal(found[["20"]]$se, whole$se / 2)
  expect_equal(as.data.frame(found)$length, rep(c(10, 20, 30), each = 3))
  expect_equal(sum_trajectories(!!!found)$upper, whole$upper, tolerance = 0.01)
  cut <- stratified_index(long, made$strata, by = "length", breaks = c(0, 30, Inf))
  expect_equal(cut[["[0,30)"]]$estimate, whole$estimate * 0.75)
  expect_match(error_text(stratified_index(long, made$strata, by = "length", breaks = c(0, 25))), "within `breaks`")
  expect_match(error_text(stratified_index(long, made$strata)), "name that column in `by`")
  expect_match(error_text(stratified_index(long[-2], made$strata, by = "length")), "needs a tow column")
  sexes <- rbind(cbind(made$tows[-2], sex = "F"), cbind(made$tows[-2], sex = "M"))
  expect_equal(stratified_index(sexes, made$strata, by = "sex")$M$se, whole$se)
  expect_warning(stratified_index(sexes, made$strata), class = "leadline_pooled_classes")
  expect_equal(autoplot(found, lang = "fr")$data$estimate, as.data.frame(found)$estimate)
  expect_equal(sum(autoplot(whole, "strata", years = 2020)$data$estimate), whole$estimate[3])
})

test_that("density follows its units, and a zero distance is refused", {
  tows <- data.frame(year = 2020, catch = c(100, 0, NA), distance = 1.25, wing_spread = c(17.4, 17.4, NA))
  expect_message(found <- tow_density(tows, "nmi", wing_spread = 17.4), "row 3")
  expect_equal(found$density, c(100, 0, NA) / (2.315 * 0.0174))
  other <- data.frame(Prise = 100 / 0.45359237, distance = 2315, wing_spread = 17.4 / 0.3048)
  expect_equal(tow_density(other, "m", "lb", "ft", unit = "t/km2")$density, found$density[1] / 1000)
  expect_match(error_text(tow_density(tows)), "Give `distance_unit`")
  expect_match(error_text(tow_density(tows, "km")), "Row 3")
  expect_match(error_text(tow_density(replace(tows, "distance", list(c(1, 0, 1))), "km")), "Row 2 .year 2020. has 0")
  expect_warning(tow_density(other, "km", spread_unit = "ft"), class = "leadline_tow_units")
  expect_match(error_text(tow_density(found, "nmi", wing_spread = 17)), "already has")
})

test_that("a length on a decimal break is in the class that starts there", {
  tows <- expand.grid(year = 2024, tow = 1:2, stratum = "A", length = 50:99 / 10, density = 1)
  strata <- data.frame(stratum = "A", area = 1)
  found <- stratified_index(tows, strata, by = "length", breaks = seq(5, 10, 0.2), draws = 100, seed = 1)
  expect_equal(as.data.frame(found)$estimate, rep(2, 25))
  found <- stratified_index(tows, strata, by = "length", breaks = seq(0, 10, 0.1), draws = 100, seed = 1)
  expect_equal(as.data.frame(found)$estimate, rep(1, 50))
})
