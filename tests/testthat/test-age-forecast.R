fit <- hybrid_age_fit()
tables <- age_tables()

by_age <- function(values, years) matrix(values, 6)[, 2007:2024 %in% years, drop = FALSE]
mean_biology <- function(years) lapply(tables$biology[-(1:2)], function(values) rowMeans(by_age(values, years)))
estimates <- function(fit, quantity, years) {
  table <- at_age(fit, quantity)
  matrix(table$estimate[table$year %in% years], 6)
}
mean_selectivity <- function(fit, years) {
  rowMeans(apply(estimates(fit, "f", years), 2, function(f) f / mean(f[3:5])))
}

plain_year <- function(n, f, m, biology) {
  alive <- n * exp(-f - m)
  list(
    ssb = sum(n * biology$weight * biology$maturity * exp(-0.2 * f - 0.3 * m)), biomass = sum(n * biology$weight),
    recruitment = n[1], f = mean(f[3:5]), catch = sum(f / (f + m) * (n - alive) * biology$catch_weight),
    following = c(n[1], alive[1:4], alive[5] + alive[6])
  )
}

f_for_catch <- function(catch, n, selectivity, m, biology) {
  gap <- function(f) plain_year(n, f * selectivity, m, biology)$catch - catch
  selectivity * stats::uniroot(gap, c(0, 20), tol = 1e-12)$root
}

plain_per_recruit <- function(fit, f, years) {
  ages <- pmin(1:400, 6)
  f <- f * mean_selectivity(fit, years)[ages]
  m <- rowMeans(estimates(fit, "m", years))[ages]
  plain_year(exp(-cumsum(c(0, (f + m)[-400]))), f, m, lapply(mean_biology(years), `[`, ages))
}

test_that("each draw of a forecast is what plain R makes of it", {
  draws <- age_draws(fit)
  noise <- age_future(fit, 3)$noise
  biology <- mean_biology(2021:2024)
  usual <- list(selectivity = mean_selectivity(fit, 2021:2024), m = rowMeans(estimates(fit, "m", 2021:2024)))
  latest <- lapply(c(f = "f", m = "m"), function(quantity) drop(estimates(fit, quantity, 2024)))
  for (last_catch in list(NULL, 9000)) {
    found <- project(fit, catch = c(8000, NA, 5000), f = c(NA, 0.25, NA), average = 4, last_catch = last_catch)
    expect_equal(found$years, 2025:2027)
    for (draw in c(1, 77, 4000)) {
      last <- lapply(draws[c("n_at_age", "f_at_age", "m_at_age")], function(values) values[draw, ])
      selectivity <- usual$selectivity * last$f_at_age / latest$f
      selectivity <- selectivity / mean(selectivity[3:5])
      m <- usual$m * last$m_at_age / latest$m
      f <- last$f_at_age
      summed <- plain_year(last$n_at_age, f, last$m_at_age, mean_biology(2024))$ssb
      last$n_at_age <- last$n_at_age * trajectory(fit, "ssb")$draws[draw, 18] / summed
      if (!is.null(last_catch)) f <- f_for_catch(last_catch, last$n_at_age, f, last$m_at_age, mean_biology(2024))
      year <- plain_year(last$n_at_age, f, last$m_at_age, mean_biology(2024))
      year$following[1] <- trajectory(fit, "recruitment")$draws[draw, 18]
      for (ahead in 1:3) {
        n <- year$following * noise[[ahead]]$factor[, draw]
        f <- if (ahead == 2) 0.25 * selectivity else f_for_catch(c(8000, NA, 5000)[ahead], n, selectivity, m, biology)
        year <- plain_year(n, f, m, biology)
        expect_equal(lapply(found$draws, `[`, draw, ahead), year[names(found$draws)], tolerance = 1e-8)
      }
    }
  }
})

test_that("a forecast's draws carry on from the fit's, with its process error", {
  draws <- age_draws(fit)
  last <- age_future(fit, 1)$start
  expect_equal(last$ssb, trajectory(fit, "ssb")$draws[, 18])
  for (quantity in c("biomass", "recruitment", "f", "catch")) {
    errors <- log(last[[quantity]] / trajectory(fit, quantity)$draws[, 18])
    expect_lt(max(abs(mean(errors)), stats::sd(errors)), 0.03, label = quantity)
  }
  steps <- apply(log(cbind(draws$recruitment[, 18], project(fit, f = c(0, 0))$draws$recruitment)), 1, diff)
  expect_equal(apply(steps, 1, stats::sd), rep(coef(fit)[["sd_abundance[1]"]], 2), tolerance = 0.05)
  expect_lt(max(abs(stats::cor(steps[1, ], cbind(steps[2, ], log(draws$n_at_age))))), 0.07)
  noise <- log(age_future(fit, 1)$noise[[1]]$factor)
  expect_equal(stats::sd(noise[-1, ]), coef(fit)[["sd_abundance[2+]"]], tolerance = 0.03)
  recruits <- project(fit, f = 0.2, recruitment = c(2010, 2020))$draws$recruitment[, 1]
  expect_true(all(recruits == draws$recruitment[, 4] | recruits == draws$recruitment[, 14]))
  expect_equal(mean(recruits == draws$recruitment[, 4]), 0.5, tolerance = 0.06)
  expect_identical(project(fit, f = c(0.2, 0.3))$draws$ssb[, 1], project(fit, f = 0.2)$draws$ssb[, 1])
})

test_that("a year without fishing has no catch, and the forecast stays finite", {
  found <- project(fit, f = c(0.3, 0, 0.2))
  table <- as.data.frame(found)
  expect_true(all(is.finite(unlist(found$draws))) && all(is.finite(unlist(table[-1]))))
  expect_equal(table$estimate[table$quantity == "f"], c(0.3, 0, 0.2))
  expect_equal(colSums(found$draws$catch > 0), c(5000, 0, 5000))
  expect_equal(project(fit, catch = 0)$draws, project(fit, f = 0)$draws)
  expect_output(print(found), "2025-2027")
})

test_that("a catch larger than the stock is said not to be met", {
  expect_warning(found <- project(fit, catch = c(100, 1e7)), "in 2026, in up to 100%", class = "leadline_overdrawn")
  expect_equal(found$unmet, c(0, 1))
  expect_equal(range(found$draws$catch[, 1]), c(100, 100))
  expect_lt(max(found$draws$catch[, 2] / found$draws$biomass[, 2]), 1.05)
  expect_warning(decision_table(fit, 1e7), class = "leadline_overdrawn")
  expect_warning(project(fit, f = 0, last_catch = 1e7), "in 2024", class = "leadline_overdrawn")
})

test_that("spawners and yield per recruit are plain R's, and F meets its share", {
  curve <- per_recruit(fit, c(0, 0.3, 1), average_years = c(2010, 2020))
  wanted <- lapply(curve$f, plain_per_recruit, fit = fit, years = c(2010, 2020))
  expect_equal(curve$ssb, vapply(wanted, `[[`, 0, "ssb"))
  expect_equal(curve$yield, vapply(wanted, `[[`, 0, "catch"))
  found <- f_spr(fit, c(0.4, 0.2, 1))
  ssb <- vapply(found$f, function(f) plain_per_recruit(fit, f, 2022:2024)$ssb, 0)
  expect_equal(ssb / ssb[3], c(0.4, 0.2, 1))
  expect_true(all((found$lower < found$f & found$f < found$upper)[1:2]))
  expect_warning(unmet <- f_spr(fit, c(0.4, 0.001)), "0.001", class = "leadline_unmet_target")
  expect_equal(unmet$f, c(found$f[1], NA))
})

test_that("the years that are averaged move with a peel, and named ones must be in the fit", {
  peeled <- retro(fit, c(3, 3))$fits[[2]]
  f <- f_spr(peeled, average = 5)$f
  expect_equal(plain_per_recruit(peeled, f, 2017:2021)$ssb / plain_per_recruit(peeled, 0, 2017:2021)$ssb, 0.4)
  expect_equal(project(peeled, f = 0.2, average = 5), project(peeled, f = 0.2, average_years = 2017:2021))
  expect_equal(project(peeled, f = 0.2)$years, 2022)
  expect_error(f_spr(peeled, average_years = 2020:2024), "2022-2024, outside", class = "leadline_bad_input")
  expect_error(f_spr(peeled, average = 5, average_years = 2020), "not both", class = "leadline_bad_input")
  expect_error(project(peeled, f = 0.2, recruitment = 2000:2010), "2000-2006, outside", class = "leadline_bad_input")
})

test_that("a decision table and catch advice are read from the forecast", {
  points <- reference_points(trajectory(fit, "ssb"), lrp = ref_mean(2007:2024, 0.8), usr = ref_mean(2007:2024))
  table <- decision_table(fit, c(0, 30000), points)
  found <- project(fit, catch = c(30000, NA), f = c(NA, table$f[2]))
  expect_equal(table$f, c(0, stats::median(found$draws$f[, 1])))
  expect_equal(table$biomass[2], stats::median(found$draws$ssb[, 2]), tolerance = 0.02)
  expect_equal(table$exploitation[2], 30000 / stats::median(found$draws$biomass[, 1]))
  expect_equal(table$year, c(2026, 2026))
  expect_true(table$p_decline[2] > table$p_decline[1] && table$p_critical[2] > table$p_critical[1])
  rule <- harvest_rule(c(0, 60000), c(0, 1), quantity = "ssb")
  advice <- catch_advice(fit, rule, f_ref = 0.4)
  expect_equal(advice$f, 0.4 * advice$status / 60000)
  catch <- project(fit, f = advice$f)$draws$catch
  expect_equal(c(advice$median, advice$advice), stats::quantile(catch, c(0.5, 0.35), names = FALSE))
  expect_message(default <- catch_advice(fit, rule), "F40%", class = "leadline_f_ref")
  expect_equal(default$f, advice$f * f_spr(fit)$f / 0.4)
  unfished <- project(fit, f = 0, last_catch = 0)$draws$ssb
  expect_equal(catch_advice(fit, rule, f_ref = 0.4, last_catch = 0)$status, stats::median(unfished))
  expect_error(catch_advice(fit, gulf_rules(), f_ref = 0.4), class = "leadline_bad_input")
  expect_error(decision_table(fit, 0, averge = 2), "average", class = "leadline_bad_input")
})

test_that("a last year with no landings is pointed out, and weights of zero are not averaged", {
  short <- tables
  short$landings <- short$landings[short$landings$year < 2024, ]
  short$biology$catch_weight[short$biology$age == 1 & short$biology$year == 2023] <- 0
  expect_warning(refit <- quiet_age(short, hybrid_age_model(), start = fit), "caught weigh nothing")
  expect_message(future <- age_future(refit, 1), "2024 has no catch", class = "leadline_last_catch")
  expect_no_message(project(refit, f = 0.2, last_catch = 9000))
  expect_equal(future$schedule$catch_weight[1], mean_biology(c(2022, 2024))$catch_weight[1])
})

test_that("bad targets are refused", {
  bad <- list(
    list(), list(catch = 1, f = 1), list(catch = c(1, NA)), list(catch = -1), list(f = 6), list(f = "0.2"),
    list(catch = 1:2, f = NA), list(f = rep(0.1, 101)), list(f = 0.1, average = 19), list(f = 0.1, last_catch = -1)
  )
  for (arguments in bad) expect_error(do.call(project, c(list(fit), arguments)), class = "leadline_bad_input")
  expect_error(f_spr(fit, 40), class = "leadline_bad_input")
})

test_that("an F from years of unusually high M comes with a warning, and mean F is not drawn as a harvest rate", {
  m <- data.frame(year = 2000:2024, value = rep(c(0.2, 0.35), c(22, 3)))
  fit <- fit_age(example_age_data(), age_model(f_walk(share = "5+"), m_given(m)))
  expect_warning(recent <- f_spr(fit), class = "leadline_high_m")
  expect_gt(recent$f, expect_silent(f_spr(fit, average_years = 2000:2021))$f)
  expect_equal(autoplot(trajectory(fit, "f"))$scales$get_scales("y")$name, "Mean fishing mortality")
})

test_that("the draws are made where they can show progress, and are those of the plain formula", {
  covariance <- tcrossprod(matrix(sin(1:700) / 5, 140) * 10^-(1:140 %% 4))
  logs <- seq(-3, 9, length.out = 140)
  wanted <- with_fixed_stream(fit$arguments$seed, lognormal_draws(exp(logs), covariance, age_draw_count))
  expect_lt(max(abs(draw_age_series(fit, logs, covariance) / wanted - 1)), 1e-6)
  expect_error(draw_age_series(fit, 1:2, diag(c(1, Inf))), class = "leadline_core_error")
})

test_that("catch weights of zero in a year with no catch are taken as missing", {
  with_last_weights <- function(weight) {
    short <- tables[c("catch", "surveys", "biology")]
    short$catch <- short$catch[short$catch$year < 2024, ]
    short$biology$catch_weight[short$biology$year == 2024 & short$biology$age >= 5] <- weight
    quiet_age(short, age_model(f_walk("5+"), mean_ages = 3:5))
  }
  fits <- lapply(c(0, NA), with_last_weights)
  found <- lapply(fits, function(fit) trajectory(project(fit, f = 0.3, last_catch = 30000))$estimate)
  expect_equal(found[[1]], found[[2]], tolerance = 0.01)
  expect_gt(f_spr(fits[[1]], average = 1)$f, 0)
  expect_error(project(fits[[1]], f = 0.3, average = 1), "no weight at age 5 in 2024", class = "leadline_bad_input")
})
