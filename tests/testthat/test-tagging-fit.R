# Releases in mid-month and their fates, with none of leadline's own code. `f` has a rate for each year.
follow_tags <- function(f, m, released = 3000, month = 6) {
  releases <- expand.grid(age = 5:6, year = 2000 + seq_along(f), month = month, released = released)
  releases$experiment <- paste0("x", releases$year)
  returns <- do.call(rbind, lapply(seq_len(nrow(releases)), function(row) {
    years <- seq(releases$year[row], max(releases$year))
    alive <- released
    returned <- vapply(years, function(year) {
      rates <- c(f[year - 2000], m) * if (year == years[1]) (12.5 - month) / 12 else 1
      dead <- rbinom(1, alive, 1 - exp(-sum(rates)))
      alive <<- alive - dead
      rbinom(1, dead, rates[1] / sum(rates))
    }, 0)
    data.frame(experiment = releases$experiment[row], age = releases$age[row], year = years, returned)
  }))
  list(releases = releases, returns = returns, m_start = m)
}

test_that("the defaults recover rates that were simulated apart from the package", {
  f <- c(0.1, 0.15, 0.3, 0.45, 0.3, 0.2, 0.1, 0.2)
  fit <- fit_study(withr::with_seed(1, follow_tags(f, 0.25)))
  expect_true(sanity(fit)$all_ok)
  expect_equal(trajectory(fit, "f")$estimate, f, tolerance = 0.05)
  expect_equal(trajectory(fit, "m")$estimate, rep(0.25, 8), tolerance = 0.07)
  expect_equal(unlist(as.data.frame(trajectory(fit, "m"))[1, -1], use.names = FALSE), rep(0.25, 3))
  expect_true("tag_steady" %in% as.data.frame(sanity(fit))$check)
})

test_that("the document's study recovers the truth with every option", {
  study <- simulate_tagging(seed = 2)
  expect_equal(sum(study$releases$released), 86638)
  fit <- fit_study(study)
  expect_true(sanity(fit)$all_ok)
  truth <- c(area_A = 0.8, area_C = 1.3, area_D = 0.6, area_E = 0.5, sd_release = 0.4, dispersion = 0.1)
  limits <- confint(fit, names(truth), level = 0.999)
  expect_true(all(limits[, 1] < truth & truth < limits[, 2]))
  rates <- predict(fit)
  truth <- attr(study, "truth")
  expect_equal(rates[c("year", "age")], truth[c("year", "age")])
  expect_gt(mean(rates$f_lower < truth$f & truth$f < rates$f_upper), 0.88)
  expect_gt(mean((rates$m_lower < truth$m & truth$m < rates$m_upper)[rates$year > 1997]), 0.88)
  expect_equal(c(mean(rates$f / truth$f), mean(rates$m / truth$m)), c(1, 1), tolerance = 0.08)
  expect_equal(sd(residuals(fit)$standardised), 1, tolerance = 0.03)
  expect_equal(sum(residuals(fit)$expected), sum(rates$returned), tolerance = 0.01)
})

test_that("yearly rates are weighted by returns, and belong to the reference area", {
  fit <- test_tagging()
  rates <- predict(fit)
  for (kind in c("f", "m")) {
    weighted <- c(rowsum(rates[[kind]] * rates$returned, rates$year) / rowsum(rates$returned, rates$year))
    expect_equal(trajectory(fit, kind)$estimate, weighted)
  }
  other <- fit_study(test_study(), reference_area = "c")
  expect_equal(trajectory(other, "f")$estimate, trajectory(fit, "f")$estimate * coef(fit)[["area_C"]], tolerance = 1e-4)
  expect_equal(trajectory(other, "m")$estimate, trajectory(fit, "m")$estimate, tolerance = 1e-4)
  expect_output(print(other), "that of area C")
})

test_that("reporting is estimated from high rewards, and a wrong rate fails a check", {
  fit <- fit_study(test_study(), reporting = "estimated", reporting_covariance = NULL)
  rate <- predict(fit, "reporting")[1, ]
  expect_true(rate$lower < 0.7 && 0.7 < rate$upper)
  expect_true(sanity(fit)$tag_rewards_ok)
  expect_warning(fit_study(test_study(), reporting = 0.4, reporting_covariance = NULL), "low-reward tags come back")
})

test_that("the outside covariance can be given in any order and on either scale", {
  study <- test_study()
  rate <- study$reporting$rate
  logits <- structure(study$reporting_covariance / tcrossprod(rate * (1 - rate)), dimnames = list(2010:2017, NULL))
  fit <- fit_study(
    study, reporting = study$reporting[8:1, ], reporting_covariance = logits[c(2:8, 1), c(2:8, 1)],
    reporting_scale = "logit"
  )
  expect_equal(logLik(fit), logLik(test_tagging()))
  expect_equal(
    logLik(fit_study(study, reporting = cbind(study$reporting, se = 1:8 / 100), reporting_covariance = NULL)),
    logLik(fit_study(study, reporting_covariance = diag((1:8 / 100)^2)))
  )
  expect_refusal(fit_study(study, reporting = study$reporting[8:1, ]), "row names")
  expect_refusal(fit_study(study, reporting_covariance = matrix(1, 8, 8)), "positive definite")
  expect_refusal(fit_study(study, reporting = study$reporting[-3, ]), "no rate for 2012")
})

test_that("row order and French names change nothing", {
  study <- test_study()
  french <- function(table, ...) setNames(table[rev(seq_len(nrow(table))), ], c(...))
  releases <- french(
    study$releases, "Exp\u00e9rience", "Ann\u00e9e", "Mois", "Zone", "\u00c2ge", "R\u00e9compense", "Marqu\u00e9s"
  )
  releases[[6]] <- c(low = "Faible", high = "Forte")[releases[[6]]]
  returns <- french(study$returns, "EXPERIENCE", "age", "reward", "an", "Retours")
  fit <- fit_study(study, releases = releases, returns = returns)
  expect_identical(trajectory(fit)$draws, trajectory(test_tagging())$draws)
  expect_identical(observations_used(fit), observations_used(test_tagging()))
})

test_that("the minimum sizes say what they leave out", {
  study <- withr::with_seed(1, follow_tags(rep(0.2, 4), 0.2, released = 300))
  small <- data.frame(
    age = c(5, 7, 5, 8), year = c(2002, 2002, 2003, 2003), month = 6, released = c(70, 9, 71, 10),
    experiment = c("few", "x2002", "enough", "x2003")
  )
  releases <- rbind(study$releases, small)
  returns <- rbind(study$returns, data.frame(experiment = "few", age = 5, year = 2003, returned = 6))
  expect_message(fit <- fit_tagging(releases, returns, 0.2), "79 tags and 6 returns")
  expect_equal(fit$left_out[c("row", "rule")], data.frame(row = 9:10, rule = c("min_experiment", "min_group")))
  expect_match(as.data.frame(sanity(fit), lang = "fr")$message, "excluent 79", all = FALSE)
  expect_equal(nobs(update(fit, min_experiment = 0, min_group = 0)), nobs(fit) + 6)
})

test_that("impossible returns are refused by row", {
  study <- withr::with_seed(1, follow_tags(rep(0.2, 4), 0.2, released = 300))
  changed <- function(table, column, row, value) {
    study[[table]][row, column] <- value
    fit_study(study)
  }
  expect_refusal(changed("returns", "returned", 6, 299), "More tags", "Row 2 of `releases`", "rows 5-8 of `returns`")
  expect_refusal(changed("returns", "year", 9, 2001), "before the year of release", "Row 9 ")
  expect_refusal(changed("returns", "experiment", 3, "{x}"), "must be in `releases`", "Row 3 ", "{x}")
  expect_refusal(changed("returns", "age", 4, 8), "age at release", "Row 4 ")
  expect_refusal(changed("returns", "year", 2, 2001), "more than one row", "1 and 2")
  expect_refusal(changed("returns", "returned", 2, 1.5), "whole numbers", "Row 2 ")
  expect_refusal(changed("returns", "year", 4, 2204), "to 2204")
  expect_refusal(changed("releases", "year", 2, 2000), "same in all rows", "Row 2 ")
  expect_refusal(changed("releases", "month", 2, 0), "month", "Row 2 ")
  expect_refusal(fit_study(study, tag_loss = c(0.3, 0.1)), "rate = , shape =")
  expect_refusal(fit_study(study, tagging_survival = 97), "no more than 1")
  expect_refusal(fit_study(study, reporting = "estimated"), "both rewards")
  expect_refusal(fit_study(study, reference_area = "A"), "reference_area")
  expect_refusal(fit_study(study, last_year = 2005), "end in 2004")
  landings <- data.frame(expand.grid(month = 1:12, year = 2001:2004), landings = 1)
  expect_refusal(fit_study(study, landings = landings[-14, ]), "lacks a month", "2002")
  landings$landings[6:12] <- 0
  expect_refusal(fit_study(study, landings = landings), "rows 1, 5")
})

test_that("a year with no release and no return still has rates", {
  study <- withr::with_seed(1, follow_tags(c(0.2, 0.2, 0, 0.2, 0.2), 0.2, released = 500))
  study$releases <- study$releases[study$releases$year != 2003, ]
  study$returns <- study$returns[study$returns$experiment != "x2003", ]
  fit <- fit_study(study)
  expect_lt(trajectory(fit, "f")$estimate[3], 0.01)
  expect_match(as.data.frame(sanity(fit))$message, "returned in 2003", all = FALSE)
  rates <- do.call(brownie_rates, study[1:2])
  expect_equal(is.na(rates$estimate[rates$quantity == "survival"]), c(FALSE, TRUE, TRUE, FALSE, TRUE))
})

test_that("the Brownie estimates and errors are those of the multinomial likelihood", {
  study <- withr::with_seed(1, follow_tags(c(0.2, 0.4, 0.1, 0.3), 0.3, month = 1))
  counts <- with(study$returns, tapply(returned, list(experiment, year), sum, default = 0))
  # The logs of four recovery rates, and three years' Z.
  objective <- function(values) {
    -sum(vapply(1:4, function(first) {
      chances <- exp(values[first:4] - cumsum(c(0, values[4 + seq_len(4 - first) + first - 1])))
      sum(c(counts[first, first:4], 6000 - sum(counts[first, ])) * log(c(chances, 1 - sum(chances))))
    }, 0))
  }
  best <- nlminb(rep(c(-2, 0.5), 4:3), objective, upper = rep(c(-1, 2), 4:3), lower = rep(c(-4, 0), 4:3))$par
  derived <- function(values) {
    z <- values[5:7]
    f <- exp(values[1:3]) / 0.8 * z / (1 - exp(-z))
    c(values[1:4], -z, log(f), z - f)
  }
  slopes <- vapply(1:7, function(k) (derived(best + 1e-6 * (1:7 == k)) - derived(best)) / 1e-6, numeric(13))
  errors <- sqrt(diag(slopes %*% solve(optimHess(best, objective), t(slopes))))
  rates <- na.omit(brownie_rates(study$releases, study$returns, reporting = 0.8))
  scaled <- function(values) replace(values, 1:10, log(values[1:10]))
  expect_equal(scaled(rates$estimate), derived(best), tolerance = 1e-4)
  expect_equal((scaled(rates$upper) - scaled(rates$estimate)) / qnorm(0.975), errors, tolerance = 1e-3)
})

test_that("the verbs agree with one another", {
  fit <- test_tagging()
  expect_identical(suppressMessages(update(fit)), fit)
  m <- trajectory(fit)
  expect_equal(apply(m$draws, 2, quantile, 0.975, names = FALSE), m$upper, tolerance = 0.02)
  tables <- simulate(fit, 20, seed = 1)
  totals <- vapply(tables, function(table) sum(table$returned), 0)
  expect_equal(mean(totals), sum(residuals(fit)$expected), tolerance = 0.03)
  expect_equal(nobs(fit_study(test_study(), returns = tables[[1]])), nobs(fit))
  peeled <- expect_no_message(retro(fit, peels = 1))
  expect_named(mohn_rho(peeled), c("f", "m"))
  expect_equal(sum(predict(peeled$fits[[2]])$returned), with(predict(fit), sum(returned[year < 2017])))
  for (figure in list(autoplot(peeled)[[1]], autoplot(trajectory(fit, "f"), lang = "en"))) {
    expect_equal(figure$scales$get_scales("y")$name, "Fishing mortality")
  }
  expect_figures(fit, c("summary", "brownie", "ages", "returns", "residuals"))
})

test_that("peels keep the fit's reference area, and a first year that is left out is pointed out", {
  study <- simulate_tagging(2010:2014, tags = 3000, complete = FALSE, seed = 1)
  late <- study$releases$year == 2014 | study$releases$experiment == "2011-1"
  study$releases$area <- ifelse(late, "north", "south")
  study$releases$released[study$releases$year == 2014] <- 300
  fit <- fit_study(study, release_effect = FALSE, overdispersed = FALSE, f_plus_age = 4, m_plus_age = 4)
  expect_equal(vapply(retro(fit, 1)$fits, function(fit) fit$model$areas[1], ""), c("north", "north"))
  study$releases$released[study$releases$year == 2010] <- 1
  study$returns <- study$returns[study$returns$experiment != "2010-1", ]
  expect_warning(
    tryCatch(fit_study(study), leadline_before_fitting = identity), "M of 2011", class = "leadline_first_year"
  )
})
