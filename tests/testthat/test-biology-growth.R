shrimp <- withr::with_seed(1, simulate_shrimp_survey())
weight_fit <- once(function() fit_length_weight(shrimp$fish, shrimp$tows, field = "shared", n_knots = 20))

test_that("the growth curve equals nls()'s, from animals, counts and modes", {
  # nls() takes relative differences, which lose their digits if t0 is near zero.
  fish <- transform(shrimp$fish[c("age", "length")], age = age + 1)
  curve <- length ~ linf * (1 - exp(-k * (age - t0)))
  start <- list(linf = 28, k = 0.3, t0 = 1.1)
  known <- nls(curve, fish, start, nls.control(tol = 1e-7))
  counts <- aggregate(list(count = rep(1, nrow(fish))), fish, sum)
  for (fit in list(fit_von_bertalanffy(fish), fit_von_bertalanffy(counts))) {
    expect_equal(coef(fit), coef(known), tolerance = 1e-6)
    expect_equal(vcov(fit), vcov(known), tolerance = 1e-5)
    expect_equal(AIC(fit), AIC(known))
  }
  modes <- fit_mixture(shrimp$fish, c(9, 15, 19, 23), ages = 2:5)
  table <- transform(abundance_at_age(modes), length = mean_length)
  known <- nls(curve, table, start, weights = proportion)
  expect_equal(vcov(fit_von_bertalanffy(modes)), vcov(known), tolerance = 1e-4)
  expect_equal(AIC(fit_von_bertalanffy(modes)), AIC(known))
  expect_equal(predict(fit, predict(fit, data.frame(age = 2.5))["length"])$age, 2.5)
  expect_identical(predict(fit, data.frame(length = 99))$age, NA_real_)
  expect_equal(coef(update(fit, data = simulate(fit, seed = 1)[[1]])), coef(fit), tolerance = 0.02)
  expect_bilingual_figure(fit)
})

test_that("lengths that do not level off have no growth curve", {
  for (size in list(3 * 1:6, (1:6)^2, 20 - 1:6, 10 + 2^(6:1))) {
    expect_refusal(fit_von_bertalanffy(data.frame(age = 1:6, length = size)), "level off")
  }
  expect_refusal(fit_von_bertalanffy(data.frame(age = c(1, 1, 2, 2), length = 1:4)), "3 ages")
})

test_that("length-weight equals lm()'s without a field, and finds the field when there is one", {
  rows <- merge(shrimp$fish, shrimp$tows, sort = FALSE)
  known <- lm(log(weight) ~ factor(year) * log(length) + log(depth), rows)
  plain <- fit_length_weight(rows, field = "none")
  expect_equal(as.numeric(logLik(plain)), as.numeric(logLik(known)))
  expect_equal(predict(plain)$weight, unname(exp(fitted(known) + mean(resid(known)^2) / 2)), tolerance = 1e-6)

  fit <- weight_fit()
  limits <- confint(fit, "log_depth", level = 0.99)
  expect_true(limits[1] < -0.1 && limits[2] > -0.1)
  places <- transform(shrimp$tows, length = 20, year = 2024, depth = 200)
  expect_gt(cor(predict(fit, places)$weight, sin(places$X / 15)), 0.95)
  expect_equal(diff(log(trajectory(fit)$estimate)), c(-0.03, 0.03, -0.03), tolerance = 0.3)
  expect_output(print(fit), "length-weight")
  expect_bilingual_figure(fit)
  expect_refusal(predict(fit, transform(places, year = 2030)), "2030")
  expect_refusal(fit_length_weight(shrimp$fish), "no depth column")
  expect_warning(update(plain, fish = transform(rows, weight = replace(weight, 9, 900))), "row 9")
})

test_that("growth rates are the mean over tows of next year's weight over this year's", {
  lengths <- data.frame(
    year = 2024, stratum = "a", tow = c(1, 1, 1, 2, 2), length = c(8, 15, 20, 20, 31), count = c(5, 3, 1, 2, 2)
  )
  age <- function(size) -log(1 - size / 30) / 0.35
  grown <- function(size) (30 * (1 - exp(-0.35 * (age(size) + 1))))^3
  rates <- function(...) growth_rates(lengths, list(linf = 30, k = 0.35), shrimp_weight, ...)
  tows <- c((3 * grown(15) + grown(20)) / (3 * 15^3 + 20^3), (grown(20) + 31^3) / (20^3 + 31^3))
  expect_equal(
    as.data.frame(rates()),
    data.frame(year = 2024L, stratum = "a", growth = mean(tows), recruit_growth = grown(8) / 8^3)
  )
  each <- c((3 * grown(15) / 15^3 + grown(20) / 20^3) / 4, (grown(20) / 20^3 + 1) / 2)
  expect_equal(rates(average = "individual")$growth, mean(each))
  expect_equal(rates(recruits = transform(lengths, length = length - 1))$recruit_growth, grown(7) / 7^3)
  expect_refusal(rates(recruit_length = 5), "at or below")
})

test_that("growth uses next year's length-weight relation, and this year's in the last", {
  curve <- list(linf = 30, k = 0.35)
  rates <- function(relation) growth_rates(shrimp$fish, curve, relation, shrimp$tows, by_stratum = FALSE)$growth
  expect_lt(max(abs(log(rates(weight_fit()) / rates(shrimp_weight)) - c(-0.03, 0.03, -0.03, 0))), 0.01)
})

test_that("growth and the mature fraction go into fit_delay(), with a year that had no survey", {
  withr::local_seed(3)
  survey <- simulate_shrimp_survey(setdiff(2013:2024, 2020), measured = 60)
  growth <- function(...) growth_rates(survey$fish, list(linf = 30, k = 0.35), shrimp_weight, survey$tows, ...)
  expect_refusal(growth(fill = "stop"), "east 2020")
  expect_warning(expect_warning(rates <- growth(), "growth in east 2020, west 2020"), "recruit_growth")
  expect_warning(mature <- mature_fraction(survey$fish, shrimp_weight), "2020", class = "leadline_filled_years")
  expect_named(rates, c("year", "stratum", "growth", "recruit_growth"))
  expect_named(mature, c("year", "mature"))
  expect_equal(mature$mature[8], mean(mature$mature[c(7, 9)]))
  expect_identical(trajectory(mature)$year, setdiff(2013:2024, 2020))
  tows <- with(survey$tows, data.frame(year, biomass = density * exp(sin(year) / 3)))
  tows$recruits <- rlnorm(132, 5 + cos(tows$year))
  fit <- suppressMessages(fit_delay(
    tows, data.frame(year = 2013:2024, catch = 900), rates, survey$strata, mortality = "constant", mature = mature
  ))
  expect_equal(trajectory(fit, "ssb")$estimate, trajectory(fit)$estimate * mature$mature)
  expect_equal(trajectory(rates, stratum = "east")$estimate, rates$growth[rates$stratum == "east"])
  expect_bilingual_figure(rates)
  expect_bilingual_figure(mature)
})

test_that("fits saved in format 1 still answer", {
  fits <- readRDS(test_path("fixtures", "inputs-format-1.rds"))
  for (fit in fits) {
    expect_output(print(fit), "passed its checks")
    expect_equal(coef(update(fit)), coef(fit), tolerance = 1e-5)
    expect_gt(NROW(residuals(fit)), 5)
    expect_s3_class(autoplot(fit), "ggplot")
  }
  expect_length(fits, 4)
})

test_that("a length-weight fit says that it does not use counts", {
  fish <- data.frame(length = 6:25, count = 20:1)
  fish$weight <- fish$count * 6e-4 * fish$length^3
  fit <- function(fish) fit_length_weight(fish, by = "none", depth = FALSE, field = "none")
  expect_warning(fit(fish), "one animal", class = "leadline_unused_column")
  expect_no_warning(fit(transform(fish, count = 1)))
})
