shrimp <- withr::with_seed(1, simulate_shrimp_survey(2023:2024))
raised <- raise_lengths(shrimp$fish, shrimp$tows, shrimp_weight)

test_that("raised lengths weigh what their tows did, and an unmeasured tow is not an empty one", {
  weights <- tapply(raised$density * 6e-4 * raised$length^3 / 1000, raised[c("tow", "year")], sum)
  expect_equal(c(weights), shrimp$tows$density)
  fish <- shrimp$fish[shrimp$fish$tow != 3, ]
  expect_warning(marked <- raise_lengths(fish, shrimp$tows, shrimp_weight), "row 3, 15")
  expect_warning(found <- mature_fraction(marked, shrimp_weight, shrimp$tows, shrimp$strata), "2 tows of 2023-2024")
  fewer <- shrimp$tows[shrimp$tows$tow != 3, ]
  expect_equal(found$mature, mature_fraction(raised[raised$tow != 3, ], shrimp_weight, fewer, shrimp$strata)$mature)
})

test_that("the mature fraction and the length at transition equal the survey package's", {
  skip_if_not_installed("survey")
  rows <- merge(raised[raised$year == 2024, ], shrimp$tows[c("year", "tow", "stratum")])
  rows <- transform(rows, mass = length^3, size = length, changed = as.numeric(sex != "male"))
  weights <- rows$density * ifelse(rows$stratum == "east", 750, 125)
  design <- survey::svydesign(~tow, strata = ~stratum, weights = weights / mean(weights), data = rows)
  expect_peer <- function(series, known) {
    expect_equal(c(series$estimate[2], series$se[2]), unname(c(coef(known), survey::SE(known))), tolerance = 1e-5)
  }
  mature <- trajectory(mature_fraction(raised, shrimp_weight, shrimp$tows, shrimp$strata))
  expect_peer(mature, survey::svyratio(~ I(mass * changed), ~mass, design))
  curve <- survey::svyglm(changed ~ size, design, family = quasibinomial(), control = list(epsilon = 1e-13))
  half <- transition_length(raised, shrimp$tows, shrimp$strata)
  expect_peer(half, survey::svycontrast(curve, quote(-`(Intercept)` / size)))
  expect_equal(half$estimate, c(21, 21), tolerance = 0.015)
  expect_peer(
    transition_length(raised, shrimp$tows, shrimp$strata, "mean"),
    survey::svymean(~length, subset(design, sex == "transitional"))
  )
  expect_equal(unname(quantile(mature$draws[, 2], 0.975)), mature$upper[2], tolerance = 1e-3)
  expect_bilingual_figure(half)
})

test_that("the maximum length is the mean of the tows' largest", {
  largest <- tapply(shrimp$fish$length, shrimp$fish[c("tow", "year")], max)
  found <- maximum_length(rbind(raised, transform(raised[1, ], length = 40, density = 0)))
  expect_equal(found$estimate, unname(colMeans(largest)))
  expect_equal(found$se, unname(apply(largest, 2, sd)) / sqrt(12))
})

test_that("thin samples and unknown stages are named", {
  fish <- shrimp$fish
  apart <- transform(fish, sex = ifelse(year == 2023, ifelse(length > 21, "Femelles", "M\u00e2le"), sex))
  expect_warning(expect_identical(transition_length(apart)$year, 2024L), "2023")
  expect_refusal(transition_length(transform(fish, sex = replace(sex, 5, "3"))), "Row 5", "known stage")
  keep <- function(x, tows) x[x$year == 2024 | !x$tow %in% tows, ]
  thinned <- function(tows) transition_length(keep(fish, tows), keep(shrimp$tows, tows), shrimp$strata)
  expect_warning(thinned(1:4), "No tow was measured in stratum east in 2023")
  expect_warning(thinned(1:3), "Only one tow was measured in stratum east in 2023")
  expect_refusal(transition_length(fish, shrimp$tows, shrimp$strata[1, ]), "Row 5", "strata")
  expect_warning(maximum_length(keep(fish, 2:12)), "interval in 2023")
})

test_that("raised lengths keep the empty tows, so that an index by length weighs what the survey did", {
  tows <- transform(shrimp$tows, density = density * (tow %% 3 > 0))
  fish <- merge(shrimp$fish[shrimp$fish$tow %% 3 > 0, ], tows[c("year", "tow", "stratum", "X", "Y")])
  lengths <- raise_lengths(fish, tows, shrimp_weight)
  found <- as.data.frame(stratified_index(lengths, shrimp$strata, by = "length", draws = 100, seed = 1))
  expect_equal(
    c(rowsum(found$estimate * 6e-4 * found$length^3 / 1000, found$year)),
    stratified_index(tows, shrimp$strata, draws = 100, seed = 1)$estimate
  )
  expect_warning(partial <- raise_lengths(fish[fish$year == 2024, ], tows, shrimp_weight), "no sample")
  expect_true(all(is.na(partial$density[partial$year == 2023])))

  # Those rows have no sex or position.
  females <- lengths[lengths$sex %in% c("female", NA), c("year", "tow", "length", "sex", "density")]
  expect_equal(egg_production(females, tows)$eggs == 0, tows$density == 0)
  placed <- weight_covariates(list(xy_cols = c("X", "Y")), lengths, tows, "lengths", NULL)
  expect_equal(placed$X[seq_len(nrow(fish))], fish$X)
})
