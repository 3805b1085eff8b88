tables <- age_tables()
fit <- hybrid_age_fit()

expect_same_fit <- function(found, wanted) {
  testthat::expect_equal(observations_used(found), observations_used(wanted))
  testthat::expect_equal(logLik(found), logLik(wanted), tolerance = 1e-6)
  testthat::expect_equal(peel_estimates(found, "ssb"), peel_estimates(wanted, "ssb"), tolerance = 1e-3)
}

last_years <- function(fit) c(tapply(predict(fit)$year, predict(fit)$fleet, max))

test_that("a peel, a refit and their residuals keep the whole configuration", {
  held <- quiet_age(tables, hybrid_age_model(), fixed = c("q[fall]" = 0.005))
  peeled <- retro(held, 2)
  cut <- lapply(tables, function(table) table[table$year <= 2022, ])
  wanted <- quiet_age(cut, hybrid_age_model(), fixed = c("q[fall]" = 0.005))
  expect_same_fit(peeled$fits[[3]], wanted)
  expect_equal(residuals(peeled$fits[[3]]), residuals(wanted), tolerance = 1e-3)
  expect_same_fit(suppressMessages(update(held, peel = 2)), wanted)
  expect_same_fit(suppressMessages(update(peeled$fits[[3]])), wanted)
  expect_same_fit(retro(peeled$fits[[2]], 1)$fits[[2]], wanted)
  expect_identical(suppressMessages(update(held)), held)
  ssb <- lapply(peeled$fits, function(fit) trajectory(fit, "ssb")$estimate)
  expect_equal(mohn_rho(peeled)[["ssb"]], mean(c(ssb[[2]][17], ssb[[3]][16]) / ssb[[1]][17:16] - 1))
})

test_that("a peel can end before a break, a block or a survey begins", {
  late <- tables
  late$surveys <- late$surveys[late$surveys$survey == "spring" | late$surveys$year >= 2021, ]
  for (f in list(f_ar1(mean = "3+", breaks = 2021), f_logistic(blocks = 2021, breaks = 2022))) {
    full <- suppressWarnings(quiet_age(late, age_model(f, mean_ages = 3:5)))
    peel <- suppressWarnings(retro(full, c(4, 5)))$fits[[2]]
    expect_equal(last_years(peel), c(catch = 2020, spring = 2020))
    expect_false(any(grepl("fall|2021", tidy(peel)$term)))
  }
})

test_that("peels go by calendar year, and by each fleet's own years only in a model from SAM", {
  data <- example_age_data()
  data$surveys$year[data$surveys$survey == "fall"] <- data$surveys$year[data$surveys$survey == "fall"] - 8
  data$surveys <- data$surveys[data$surveys$survey == "spring" | data$surveys$year <= 2009, ]
  deepest <- function(model) retro(quiet_age(data, model), c(1, 5))$fits[[3]]
  expect_equal(last_years(deepest(age_model(f_walk("5+")))), c(catch = 2019, spring = 2019, fall = 2009))
  expect_equal(last_years(deepest(as_age_model(sam_conf()))), c(catch = 2019, spring = 2019, fall = 2004))
  expect_error(retro(fit, 14), "no more than 13", class = "leadline_bad_input")
})

test_that("leaving out a survey is fitting without it", {
  fits <- leave_out(fit)
  expect_named(fits, c("all", "without spring", "without fall"))
  model <- hybrid_age_model()
  spring <- within(tables, surveys <- surveys[surveys$survey == "spring", ])
  expect_same_fit(fits[["without fall"]], quiet_age(spring, update(model, surveys = model$surveys["spring"])))
  expect_error(leave_out(fits[["without fall"]]), "one survey", class = "leadline_bad_input")
  expect_error(leave_out(fit, "winter"), "winter", class = "leadline_bad_input")
})

test_that("a held parameter stays held when a survey that shared it is left out", {
  surveys <- list(spring = survey_at_age(q_with = "fall", q_with_ages = "2"), fall = survey_at_age())
  held <- quiet_age(tables, age_model(f_walk("5+"), surveys = surveys), fixed = c("q[fall, 2]" = 0.005))
  for (refit in leave_out(held)) expect_equal(coef(refit)[["q[fall, 2]"]], 0.005)
  keys <- rbind(rep(0, 6), rep(1, 6), c(1, 1, 1, 1, -1, -1))
  fixed <- c("sd_observation[spring]" = 0.4, "q[spring, 1]" = 0.002)
  refit <- leave_out(quiet_age(tables, as_age_model(sam_conf(keyVarObs = keys)), fixed = fixed), "spring")[[2]]
  expect_equal(coef(suppressMessages(update(refit)))[["sd_observation[fall]"]], 0.4)
})

test_that("jittered starts find the maximum, and warn of a fit that missed it", {
  plain <- plain_age_fit()
  expect_no_warning(table <- jitter_starts(plain, 3, seed = 1))
  expect_true(all(table$converged) && max(abs(table$gain), table$change) < 1e-3)
  expect_identical(attr(table, "best"), plain)
  plain$estimate$objective <- plain$estimate$objective + 1
  expect_warning(table <- jitter_starts(plain, 1, seed = 1), class = "leadline_local_maximum")
  expect_equal(logLik(attr(table, "best")), logLik(plain_age_fit()), tolerance = 1e-6)
})

test_that("fits have the same observations only where their likelihoods are of the same numbers", {
  used <- function(..., data = tables, peel = 0, without = NULL) {
    model <- layout_age_model(do.call(age_data, data), update(hybrid_age_model(), ...), peel, without, NULL)
    observations_used(structure(list(model = model), class = "leadline_age"))
  }
  surveys <- function(...) list(spring = survey_at_age(...), fall = survey_at_age())
  same <- list(
    used(f = f_logistic()), used(m = 0.3), used(catch = catch_logits("each", "ar1", landings_sd = 0.1)),
    used(surveys = surveys(zero_limit = 31, year_effects = "all")),
    used(data = within(tables, catch <- catch[rev(seq_len(nrow(catch))), ]))
  )
  for (rows in same) expect_identical(rows, observations_used(fit))
  different <- list(
    used(catch = catch_lognormal()), used(f = f_walk(), catch = catch_logits(ages = "2+")), used(peel = 1),
    used(without = "fall"), used(surveys = surveys()), used(surveys = surveys(zero_limit = 30)),
    used(surveys = surveys(zero_limit = 31, ages = "2+")), used(data = within(tables, landings$lower[1] <- 0))
  )
  for (rows in different) expect_false(isTRUE(all.equal(rows, observations_used(fit))))
})

test_that("a peel ends in its own year, even if nothing was observed then", {
  gap <- within(tables, {
    catch <- catch[catch$year != 2022, ]
    surveys <- surveys[surveys$year != 2022, ]
  })
  peeled <- retro(quiet_age(gap, age_model(f_walk("5+"), mean_ages = 3:5)), 2)
  expect_equal(vapply(peeled$fits, function(fit) max(fit$model$years), 0), 2024:2022)
  expect_false(anyNA(mohn_rho(peeled)))
})
