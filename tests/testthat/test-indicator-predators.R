# With year effects alone, a Tweedie index is the area times each year's mean density.
tows <- withr::with_seed(1, data.frame(
  year = rep(2019:2022, each = 60), tow = 1:60, stock = stats::rgamma(240, 2) * stats::rbinom(240, 1, 0.8),
  skewed = stats::rlnorm(240, 0, 1.2) * stats::rbinom(240, 1, 0.6),
  lumpy = stats::rgamma(240, 2 * stats::rpois(240, 1.5)), everywhere = stats::rlnorm(240)
))
fit_tows <- function(formula, family, data = tows, ...) {
  fit_sdm(
    formula, data, time = "year", family = family, spatial = "off", spatiotemporal = "off", do_index = TRUE,
    predict_args = list(newdata = data.frame(year = 2019:2022)), index_args = list(area = rep(50, 4)), ...
  )
}
template <- fit_tows(stock ~ 0 + factor(year), tweedie())
yearly <- function(values) 50 * as.vector(tapply(values, tows$year, mean))

test_that("each taxon takes the family with the lowest AIC, and the indices are summed", {
  found <- predator_index(template, c("skewed", "lumpy"))
  fits <- list(
    fit_tows(skewed ~ 0 + factor(year), tweedie()), fit_tows(skewed ~ 0 + factor(year), delta_lognormal()),
    fit_tows(lumpy ~ 0 + factor(year), tweedie()), fit_tows(lumpy ~ 0 + factor(year), delta_lognormal())
  )
  expect_equal(found$aic$aic, vapply(fits, stats::AIC, 0))
  expect_equal(found$aic$family[found$aic$chosen], c("delta_lognormal", "tweedie"))
  expect_equal(found$estimate, get_index(fits[[2]])$est + yearly(tows$lumpy), tolerance = 1e-5)
  spread <- function(x) apply(x$draws, 2, stats::var)
  expect_equal(spread(found), spread(found$taxa$skewed) + spread(found$taxa$lumpy), tolerance = 0.04)
})

test_that("a family that fails or is unsound is reported, and loses to a sound one", {
  expect_message(found <- predator_index(template, "everywhere", c("delta_gamma", "lognormal")), "no zeros")
  expect_equal(found$aic$chosen, c(FALSE, TRUE))
  expect_true(is.na(found$aic$aic[1]))

  tows$skewed[tows$year == 2020 & tows$skewed == 0] <- 1
  full_year <- fit_tows(stock ~ 0 + factor(year), tweedie(), tows)
  expect_message(found <- predator_index(full_year, "skewed"), "set aside.*Every tow in 2020")
  expect_lt(found$aic$aic[2], found$aic$aic[1])
  expect_equal(found$aic$chosen, c(TRUE, FALSE))
  expect_warning(found <- predator_index(full_year, "skewed", delta_lognormal()), class = "leadline_unsound_fit")
  expect_false(found$aic$sound)
  expect_match(error_text(predator_index(template, "lumpy", "lognormal")), "No family could be fitted to lumpy")
})

test_that("comparisons that AIC cannot make are refused", {
  said <- function(...) error_text(predator_index(template, "lumpy", ...))
  expect_match(said(list(tweedie(), gaussian())), "cannot compare")
  expect_match(said(list(tweedie(), nbinom2())), "cannot compare")
  expect_match(said(reml = TRUE), "reml")
  expect_match(said(formula = stock ~ 1), "no response")
  expect_match(said(data = tows), "no item called data")
  expect_match(error_text(predator_index(template, c("lumpy", "lumpy"))), "each once")
  no_grid <- fit_sdm(stock ~ 1, tows, family = tweedie(), spatial = "off")
  expect_match(error_text(predator_index(no_grid, "lumpy")), "grid of its own")
})

test_that("the egg index is per unit of area, and skips a year that was not measured", {
  lengths <- cbind(tows[c("year", "tow")], length = 22, count = round(100 * tows$stock))
  expected <- yearly(lengths$count / 0.02 * 22^3.2715 / 10^1.455)
  expect_equal(egg_index(template, lengths, tow_area = 0.02)$estimate, expected, tolerance = 1e-5)
  expect_match(error_text(egg_index(template, lengths)), "Give .*tow_area")

  with_offset <- fit_tows(stock ~ 0 + factor(year), tweedie(), offset = rep(log(0.02), 240))
  for (area in list(NULL, 0.02)) {
    expect_equal(suppressMessages(egg_index(with_offset, lengths, area))$estimate, expected, tolerance = 1e-5)
  }
  said <- capture_warnings(suppressMessages(found <- egg_index(template, lengths[lengths$year != 2020, ], 0.02)))
  expect_match(said, "No tow of 2020", all = FALSE)
  expect_equal(found$year, c(2019, 2021, 2022))
  expect_equal(found$estimate, expected[-2], tolerance = 1e-5)
})

test_that("a year without lengths has no egg index, whatever the column of years is called", {
  named <- data.frame(survey = tows$year, tow = seq_len(240), stock = tows$stock)
  fit <- update(
    template, stock ~ 0 + factor(survey), data = named, time = "survey",
    predict_args = list(newdata = data.frame(survey = 2019:2022))
  )
  lengths <- data.frame(tow = named$tow, length = 22, count = round(100 * named$stock))[named$survey != 2020, ]
  said <- capture_warnings(suppressMessages(found <- egg_index(fit, lengths, 0.02)))
  expect_match(said, "No tow of 2020", all = FALSE)
  expect_equal(found$year, c(2019, 2021, 2022))
})

test_that("an index that cannot change between years is refused", {
  expect_match(error_text(predator_index(template, "lumpy", "tweedie", formula = ~1)), "same in every year")
  lengths <- cbind(tows[c("year", "tow")], length = 22, count = round(100 * tows$stock))
  expect_match(error_text(egg_index(template, lengths, 0.02, formula = ~1)), "same in every year")
})
