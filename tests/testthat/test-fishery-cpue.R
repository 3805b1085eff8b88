logbook <- withr::with_seed(1, simulate_logbook())

lme4_rates <- function(data, reml = TRUE) {
  lme4::lmer(
    log(cpue) ~ 0 + factor(year) + (1 | month) + (1 | vessel) + (1 | fleet) + (1 | stratum), data,
    REML = reml, control = lme4::lmerControl("bobyqa", optCtrl = list(rhoend = 1e-9), check.conv.singular = "ignore")
  )
}

test_that("the mixed model equals lme4's, by REML and by maximum likelihood", {
  skip_if_not_installed("lme4")
  for (reml in c(TRUE, FALSE)) {
    known <- lme4_rates(logbook, reml)
    index <- standardize_cpue(logbook, reml = reml)
    fit <- index$fit
    expect_equal(index$estimate, unname(exp(lme4::fixef(known))), tolerance = 1e-6)
    expect_equal(unname(vcov(fit)), unname(as.matrix(vcov(known))), tolerance = 1e-4)
    expect_equal(AIC(fit), AIC(logLik(known)))
    sds <- as.data.frame(lme4::VarCorr(known))
    expect_equal(unname(coef(fit)[paste0("sd_", tolower(sds$grp))]), sds$sdcor, tolerance = 1e-4)
    expect_equal(residuals(fit)$residual, unname(resid(known)), tolerance = 1e-5)
    expect_equal(cor(log(index$draws))[1, 2], cov2cor(vcov(fit))[1, 2], tolerance = 0.01)
  }
})

test_that("a variance of zero is found, and noted", {
  skip_if_not_installed("lme4")
  twice <- rbind(transform(logbook[1:400, ], fleet = "a"), transform(logbook[1:400, ], fleet = "b"))
  fit <- fit_cpue(twice)
  expect_equal(as.numeric(logLik(fit)), as.numeric(logLik(lme4_rates(twice))))
  expect_match(as.data.frame(sanity(fit))$message, "limit for fleet", all = FALSE)
})

test_that("the GLM equals glm()'s, with the document's choice of records", {
  rows <- logbook[logbook$month %in% 4:7 & logbook$fleet == "Gulf", ]
  rows <- rows[ave(rows$year, rows$vessel, FUN = function(year) length(unique(year))) >= 9, ]
  known <- glm(cpue ~ vessel + factor(year) + factor(month) + factor(stratum), data = rows)
  at <- list(vessel = rows$vessel[1], month = 6, stratum = 14)
  index <- suppressMessages(
    standardize_cpue(logbook, "glm", reference = at, months = 4:7, fleets = "gulf", min_years = 9)
  )
  predicted <- predict(known, data.frame(year = 2015:2024, at), se.fit = TRUE)
  expect_equal(index$estimate, unname(predicted$fit))
  expect_equal(index$se, unname(predicted$se.fit))
  expect_equal(AIC(index$fit), AIC(known))
  expect_equal(predict(index$fit)$cpue, unname(fitted(known)))
  expect_refusal(rule_of_five(index), "one vessel")

  # With few vessels the year is the largest factor, and with no reference the records are averaged.
  few <- logbook[logbook$vessel %in% paste0("V", 14:17), ]
  known <- lm(log(cpue) ~ vessel + factor(year) + factor(month) + factor(stratum), few)
  means <- vapply(2015:2024, function(at) mean(predict(known, transform(few, year = at))), 0)
  expect_equal(standardize_cpue(few, "glm", family = "lognormal")$estimate, exp(means))
})

test_that("dates, catch and effort, and French names give the same index", {
  french <- with(logbook, data.frame(
    DATE = sprintf("15/%02d/%d", month, year), Navire = vessel, Flottille = fleet, Strate = stratum,
    Prises = cpue * 4, Heures = 4
  ))[3000:1, ]
  withr::local_options(french = TRUE, OutDec = ",")
  expect_equal(standardize_cpue(french, catch_unit = "kg")$estimate, standardize_cpue(logbook)$estimate)
  expect_warning(standardize_cpue(french), "catch_unit")
})

test_that("no record or effect is dropped in silence", {
  spoil <- function(name, value) `[<-`(logbook, 7, name, value)
  expect_refusal(standardize_cpue(spoil("cpue", 0)), "Row 7", "zeros")
  expect_refusal(standardize_cpue(spoil("vessel", NA)), "Row 7")
  expect_refusal(standardize_cpue(spoil("month", 13)), "Row 7")
  expect_message(dropped <- fit_cpue(spoil("cpue", 0), zeros = "drop"), "1 record with a catch rate of zero")
  expect_message(absent <- fit_cpue(spoil("cpue", NA)), "without a catch rate: 7")
  expect_equal(coef(dropped), coef(absent))
  expect_message(fit_cpue(logbook[-4]), "no fleet")
  expect_message(fit_cpue(transform(logbook, fleet = "one")), "only one level")
  expect_refusal(fit_cpue(logbook, "glm", effects = c("vessel", "fleet")), "cannot tell apart")
  expect_refusal(fit_cpue(transform(logbook, vessel = paste(vessel, year > 2019)), "glm"), "cannot tell apart")
  expect_refusal(fit_cpue(logbook, reference = list(month = 6)), "glm")
  expect_refusal(fit_cpue(transform(logbook, stratum = 1:1000, vessel = rep(1:750, 4))), "500 in all")
})

test_that("a catch-rate model answers the verbs", {
  fit <- fit_cpue(logbook, seed = 1)
  expect_identical(trajectory(update(fit)), trajectory(fit))
  expect_output(print(fit), "3,000 catch rates")
  again <- update(fit, logbook = simulate(fit, seed = 1)[[1]])
  expect_equal(coef(again), coef(fit), tolerance = 0.01)
  means <- unname(exp(c(tapply(log(logbook$cpue), logbook$year, mean))))
  expect_equal(standardize_cpue(logbook, effects = character())$estimate, means)
  expect_bilingual_figure(fit)
  expect_bilingual_figure(fit, "residuals")
})

test_that("a production model's index leaves out the error that all years share", {
  logbook <- expand.grid(year = 2015:2024, vessel = 1:12, trip = 1:4)
  logbook$fleet <- logbook$vessel > 6
  logbook$cpue <- withr::with_seed(1, stats::rlnorm(480, sin(logbook$year) + logbook$fleet, 0.4))
  index <- standardize_cpue(with_owners(logbook), effects = c("vessel", "fleet"), seed = 1)
  expect_gt(min(index$se / index$estimate), 0.3)
  # The design is balanced, with 48 records a year.
  expect_equal(read_index(index, 2015:2024, "index", NULL)$se_log, rep(index$fit$sigma / sqrt(48), 10))
  index$contributors$vessel[1] <- 2L
  expect_length(suppressMessages(rule_of_five(index))$se_trend, 9)
})
