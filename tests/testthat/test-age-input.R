tables <- age_tables()

# `change` edits the tables.
changed_data <- function(change, ...) {
  suppressMessages(do.call(age_data, c(eval(substitute(within(tables, change)), parent.frame()), list(...))))
}

expect_refused <- function(code, pattern) testthat::expect_error(code, pattern, class = "leadline_bad_input")

test_that("row order, letter case, French names and a decimal comma change nothing", {
  withr::local_options(french = TRUE, OutDec = ",")
  shuffled <- withr::with_seed(1, lapply(tables, function(table) table[c(1, 1 + sample(nrow(table) - 1)), ]))
  names(shuffled$catch) <- c("Ann\u00e9e", "\u00c2ge", "CATCH")
  shuffled$catch[[2]] <- sub("6", "6+", shuffled$catch[[2]])
  fit <- quiet_age(shuffled, hybrid_age_model())
  expect_equal(tidy(fit), tidy(hybrid_age_fit()))
  expect_equal(residuals(fit), residuals(hybrid_age_fit()))
})

test_that("eleven surveys keep their order and their labels", {
  names <- c(paste0("S", c(10, 2, 1, 11)), "b", "A", "\u00e9t\u00e9", "{x}", "a, 2", "all", "1")
  spring <- subset(example_age_data()$surveys, survey == "spring" & year >= 2007 & age <= 3)
  surveys <- withr::with_seed(1, do.call(rbind, lapply(seq_along(names), function(number) {
    transform(spring, survey = names[number], index = index * 3^number * exp(stats::rnorm(nrow(spring), sd = 0.3)))
  })))
  parts <- rlang::rep_named(sort(names), list(survey_at_age()))
  fit <- quiet_age(replace(tables, "surveys", list(surveys)), age_model(f_walk("5+"), surveys = parts))
  q <- subset(tidy(fit), name == "q" & group == "1")
  expect_equal(q$fleet, names)
  expect_equal(round(log(q$estimate / 0.002, 3)), 1:11)
  rows <- subset(residuals(fit), fleet != "catch")
  expect_equal(levels(rows$fleet), c("catch", names))
  expect_equal(paste(rows$fleet, rows$year, rows$age, rows$observed), do.call(paste, surveys[1:4]))
  expect_equal(unique(simulate(fit, seed = 1)[[1]]$surveys$survey), names)
  expect_named(leave_out(fit, c("{x}", "S2")), c("all", "without {x}", "without S2"))
  expect_refused(changed_data(catch <- rbind(cbind(catch, fleet = "trawl"), cbind(catch, fleet = "net"))), "trawl.*net")
})

test_that("older fish are added to the oldest age, unless a part of them is missing", {
  data <- changed_data(ages = 2:4, {
    catch$weight <- biology$catch_weight
    biology$catch_weight <- NULL
  })
  catch <- matrix(tables$catch$catch, 6)
  expect_equal(matrix(data$catch$catch, 3), rbind(catch[2:3, ], colSums(catch[4:6, ])))
  expect_equal(matrix(data$biology$catch_weight, 3)[3, ] * colSums(catch[4:6, ]), {
    colSums((catch * tables$biology$catch_weight)[4:6, ])
  })
  expect_equal(changed_data(ages = 2:4, NULL)$biology, data$biology[names(changed_data(ages = 2:4, NULL)$biology)])
  stock_weights <- changed_data(ages = 2:4, biology$catch_weight <- NULL)
  expect_equal(sum_of_products(stock_weights)$catch, colSums((catch * tables$biology$weight)[-1, ]))
  messages <- capture_messages(data <- do.call(age_data, c(tables, list(ages = 1:4))))
  expect_match(messages, "age 4+ has the weight, maturity and M of age 4", fixed = TRUE, all = FALSE)
  expect_match(messages, "In 2019, `surveys` lacks a part of age 4+", fixed = TRUE, all = FALSE)
  expect_equal(subset(data$surveys, survey == "spring" & age == 4 & is.na(index))$year, 2019)
  short <- changed_data(catch$catch[catch$year == 2007 & catch$age == 6] <- NA, ages = 1:4)
  expect_equal(short$catch$catch[4], sum(catch[4:5, 1]))
})

test_that("an age with a plus does not pass for a single age", {
  early <- within(tables, {
    catch <- catch[catch$year > 2008 | catch$age < 6, ]
    catch$age[catch$year <= 2008 & catch$age == 5] <- "5+"
  })
  expect_refused(do.call(age_data, early), "5\\+ in 2007-2008")
  expect_equal(suppressMessages(do.call(age_data, c(early, list(ages = 1:5))))$ages, 1:5)
  fall <- within(tables, surveys$age[surveys$survey == "fall" & surveys$age == 4] <- "4+")
  expect_message(do.call(age_data, fall), "plus_group = TRUE", class = "leadline_survey_plus")
  expect_refused(changed_data(surveys$age[surveys$age == 4] <- "4+"), "spring")
})

test_that("bad tables are refused, with the table and the place", {
  expect_refused(changed_data(catch$catch[3] <- -1), "catch.*Row 3")
  expect_refused(changed_data(catch$age[3] <- 2.5), "whole years")
  expect_refused(changed_data(catch <- catch[c(1, 1:9), ]), "more than one row for year 2007, age 1")
  expect_refused(changed_data(catch$year[1] <- 207), "limit is 300")
  expect_refused(changed_data(catch$weight <- 1), "not both")
  expect_refused(changed_data(surveys$timing <- 6), "timing")
  expect_refused(changed_data(surveys$timing <- NULL), "no timing column")
  expect_refused(changed_data(surveys$survey[1] <- "catch"), "reserved")
  expect_refused(changed_data(biology <- biology[-8, ]), "age 2 in 2008")
  expect_refused(changed_data(biology$maturity <- 100 * biology$maturity), "fraction")
  expect_refused(changed_data(landings[c("lower", "upper")] <- list(0.9, 1.1)), "not as multiples")
  expect_refused(changed_data(landings$lower <- NULL), "or neither")
  expect_refused(changed_data(NULL, ages = 1:8), "end at age 6")
  expect_refused(changed_data(NULL, years = 2000:2020), "2000-2006")
  expect_warning(changed_data(catch$catch <- 1000 * catch$catch), "units", class = "leadline_age_units")
  edited <- changed_data(NULL)
  edited$surveys$index[1] <- -1
  expect_refused(fit_age(edited), "negative")
  expect_refused(fit_age(tables$catch), "age_data")
})

test_that("bad parts are refused as they are made", {
  expect_refused(f_walk(share = 9:14), "\"9-14\"")
  expect_refused(survey_at_age(q = 8), "\"8\\+\"")
  expect_refused(f_walk(sd = "old"), "groups of ages")
  expect_refused(f_walk(correlation = "ar2"), "ar2")
  expect_refused(m_constant(c(0.8, 0.2)), "a number")
  expect_refused(m_given(transform(age_condition, value = value - 0.25)), "m_covariate")
  expect_refused(m_covariate(age_condition, reference_years = 2005:2015), "2005-2009")
  expect_refused(m_covariate(transform(age_condition, value = 1)), "must vary")
  expect_refused(survey_at_age(zero_limit = 1, correlation = "ar1"), "Censored")
  expect_refused(survey_at_age(q_with_ages = "3+"), "needs `q_with`")
  expect_refused(survey_at_age(offsets = data.frame(age = 1, offset = 0, first_year = 1:2, last_year = 3)), "two")
  expect_refused(age_model(f = m_constant()), "f_walk")
  expect_refused(age_model(surveys = list(survey_at_age())), "name")
  expect_refused(update(age_model(), mean_age = 3), "mean_ages")
})

test_that("a model that does not suit the data is refused before it is fitted", {
  refused <- function(pattern, ..., data = tables) expect_refused(quiet_age(data, age_model(...)), pattern)
  refused("names age 9\\+", f_walk("9+"))
  refused("age 4 in two groups", f_walk(c("2-4", "4+")))
  refused("apart from ages that share", f_walk("4+", sd = "5+"))
  refused("youngest", f_walk(decouple = "2"))
  refused("has 1994", f_walk(breaks = 1994))
  refused("names age 8", mean_ages = "5-8")
  refused("no value for age 1", m = m_constant(c("2+" = 0.2)))
  refused("no value for 2023-2024", m = m_given(age_condition[1:13, ]))
  refused("no m column", data = within(tables, biology$m <- NULL))
  refused("\"spring\"", surveys = list(sprng = survey_at_age()))
  refused("no catchability at age 5-6", surveys = survey_at_age(q_with = "fall"))
  refused("matches nothing", surveys = survey_at_age(
    offsets = data.frame(age = 6, offset = 1, first_year = 2010, last_year = 2012)
  ))
  refused("only zeros at age 1", surveys = survey_at_age(zero_limit = 31), data = within(tables, {
    surveys$index[surveys$age == 1] <- 0
  }))
  refused("needs landings", catch = catch_logits(), data = tables[1:3])
  refused("age 2 in 2007", catch = catch_logits(), data = within(tables, catch <- catch[-2, ]))
  refused("no weight for age 2", catch = catch_logits(), data = within(tables, biology$catch_weight[2] <- NA))
  refused("exactly zero in 2007", catch = catch_logits(), data = within(tables, landings[1, -1] <- 0))
  expect_refused(quiet_age(tables, fixed = c(sd_ff = 0.2)), "\"sd_f\"")
  expect_refused(quiet_age(tables, fixed = c(rho_f = 1)), "cannot be 1")
  expect_refused(quiet_age(tables, without = c("spring", "fall")), "No survey")
})

test_that("whatever is left out or filled in is said", {
  notes <- function(..., data = tables) {
    paste(layout_age_model(suppressMessages(as_age_data(data)), age_model(...), 0, NULL, NULL)$notes, collapse = " ")
  }
  expect_match(notes(), "1 zero of the catch.*zeros of \"spring\"")
  expect_match(notes(surveys = list(spring = survey_at_age())), "Leaving out \"fall\"")
  expect_match(notes(m = m_given(age_condition)), "In 2007-2009")
  expect_match(notes(catch = catch_logits()), "Replacing 1 zero")
  gaps <- within(tables, {
    catch$catch[catch$year == 2015] <- 0
    landings$year[landings$year == 2009] <- 1999
  })
  expect_match(notes(catch = catch_logits(), data = gaps), "composition for 2015.*landings of 1999.*unknown in 2009")
  expect_message(fit_age(tables), "Leaving out", class = "leadline_age_rows")
})

test_that("offsets are the median log ratio, or the log ratio of the means", {
  whole <- data.frame(year = rep(2001:2003, each = 2), age = 7:8, index = c(10, 4, 20, 2, 30, 0))
  part <- transform(whole, index = c(5, 3, 18, 1, 24, 0))
  expect_equal(catchability_offsets(part, whole, 1990:1996)$offset, c(log(0.8), mean(log(c(0.75, 0.5)))))
  expect_equal(
    catchability_offsets(part, whole, 1990:1996, "8+", "mean"),
    data.frame(age = 8, offset = log(4 / 6), first_year = 1990, last_year = 1996)
  )
  expect_refused(catchability_offsets(transform(part, index = 0), whole, 1990:1996), "zero")
})
