tables <- unclass(example_age_data())[c("catch", "surveys", "biology")]
changed <- function(change) eval(substitute(within(tables, change)), parent.frame())
checked <- function(tables, ...) suppressMessages(do.call(age_data, c(tables, list(...))))

# Stops once the data and the model have been checked.
unfitted <- function(code) tryCatch(suppressMessages(code), leadline_before_fitting = function(...) NULL)

test_that("a weight in another unit, or a zero that stands for a missing value, is pointed out", {
  odd <- function(tables, pattern) expect_warning(checked(tables), pattern, class = "leadline_age_units")
  cell <- tables$biology$year == 2023 & tables$biology$age == 2
  odd(changed(biology$catch_weight[cell] <- 1000 * biology$catch_weight[cell]), "in the catch .* age 2, in 2023")
  odd(changed(biology$weight[biology$year < 2003] <- 1e-3), "in the stock .* age 1-6, in 2000-2002")
  odd(changed(biology$weight <- 1000 * biology$weight), "typically 0.001 times")
  odd(changed(biology$weight[cell] <- 0), "Mature fish weigh nothing")
  odd(changed(biology$catch_weight[cell] <- 0), "caught weigh nothing")
  odd(changed(biology$m[cell] <- 0), "M is zero")
  expect_no_warning(checked(changed({
    biology[cell, c("weight", "maturity", "catch_weight")] <- 0
    catch$catch[cell] <- 0
  })))
})

test_that("a stock weight of zero is not averaged into a forecast", {
  fit <- plain_age_fit()
  weights <- matrix(fit$model$spec$biology$weight, 6)
  fit$model$spec$biology$weight[length(weights)] <- 0
  expect_equal(age_conditions(fit, 3, NULL, NULL, draws = FALSE)$schedule$weight[6], mean(weights[6, 16:17]))
})

test_that("a plus group that is fitted as a single age is pointed out", {
  single <- function(code, pattern) expect_warning(unfitted(code), pattern, class = "leadline_plus_group")
  written <- checked(changed(catch$age[catch$age == 6] <- "6+"))
  for (catch in list(catch_lognormal(), catch_logits())) {
    data <- if (catch$form == "catch_logits") checked(example_age_data()[1:4], ages = 1:5) else written
    single(fit_age(data, age_model(catch = catch, plus_group = FALSE)), "catch")
    expect_no_warning(unfitted(fit_age(data, age_model(catch = catch))))
  }
  fall <- checked(changed(surveys$age[surveys$survey == "fall" & surveys$age == 4] <- "4+"))
  single(fit_age(fall), "fall.*age 4")
  for (part in list(survey_at_age(plus_group = TRUE), survey_at_age(ages = "1-3"))) {
    expect_no_warning(unfitted(fit_age(fall, age_model(surveys = list(spring = survey_at_age(), fall = part)))))
  }
  folded <- checked(tables, ages = 1:5)
  single(fit_surba(folded), "spring.*age 5")
  single(fit_surba(fall, plus_group = TRUE), "fall")
  expect_no_warning(unfitted(fit_surba(folded, plus_group = TRUE)))
  expect_no_warning(unfitted(fit_surba(folded, ages = 1:4)))
})

test_that("a closed fishery does not pass for an unknown catch, nor an empty year for an observed one", {
  closed <- changed(catch$catch[catch$year %in% 2022:2023] <- 0)
  expect_warning(unfitted(fit_age(closed)), "2022-2023", class = "leadline_closed_fishery")
  expect_no_warning(unfitted(fit_age(closed, peel = 3)))
  closed$landings <- example_age_data()$landings
  expect_no_warning(unfitted(fit_age(closed, age_model(catch = catch_logits()))))
  empty <- checked(changed(catch$catch[catch$year == 2024] <- surveys$index[surveys$year == 2024] <- NA))
  expect_match(layout_age_model(empty, age_model(), 0, NULL, NULL)$notes, "Nothing is observed in 2024")
})

test_that("a mean is not taken over fewer ages than were named, nor another series taken for M", {
  expect_error(unfitted(fit_surba(tables, mean_ages = "5-9")), "names age 9", class = "leadline_bad_input")
  series <- data.frame(year = 2000:2024, estimate = 0.3)
  expect_error(m_given(as_trajectory(series, "f")), "not M", class = "leadline_bad_input")
  expect_equal(m_given(as_trajectory(series)), m_given(series))
})
