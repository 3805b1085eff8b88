calm <- function(...) trial_scenario(..., process_error = FALSE, survey_error = FALSE)
true_values <- function(trial, term, fit = trial_fit()) unname(draws_of(fit, term)[trial$draws])

test_that("with perfect information and no noise, each rule settles at its analytic equilibrium", {
  rules <- c(gulf_rules(), list(half = harvest_rule(0, 0.5), ramp = harvest_rule(c(0, 2), c(0, 1.6))))
  scenarios <- list(exact = calm(), over = calm(catch_bias = 1.5))
  trial <- short_trial(rules, 100, 5, scenarios = scenarios, assessment = "perfect")
  # A Schaefer stock at b = B/Bmsy is steady when F/Fmsy = 2 - b.
  expected <- list(
    exact = c(1, 1, 1, 1, 1.5, 2 / 1.8),
    over = c(2 / 2.875, 2 / 2.875, 2.75 / 3.8125, 3.5 / 4.75, 1.25, 2 / 2.2)
  )
  for (scenario in names(scenarios)) {
    for (rule in seq_along(rules)) {
      b <- expected[[scenario]][rule]
      expect_equal(trajectory(trial, "b_bmsy", names(rules)[rule], scenario)$draws[, 101], rep(b, 5), tolerance = 1e-5)
      catch <- trial_part(trial, "catch", rule, scenario)[, 100]
      expect_equal(catch, b * (2 - b) * true_values(trial, "msy"), tolerance = 1e-5)
    }
  }
  expect_equal(summary(trial)$refits, rep(0, 12))
})

test_that("the true stock follows the model's equation under each kind of productivity", {
  scenarios <- list(
    r = calm("declining", factor = 0.4), K = calm("declining", factor = 0.4, parameter = "K"),
    recent = calm("recent", recent_years = 4), switching = calm("switching", factor = 0.3, regime_years = 4)
  )
  trial <- short_trial(harvest_rule(0, 1), 10, 200, scenarios = scenarios, assessment = "perfect")
  r <- true_values(trial, "r")
  capacity <- true_values(trial, "K")
  steps <- lapply(trial$results, function(parts) {
    list(now = parts$biomass[, 1:10, 1], after = parts$biomass[, -1, 1], catch = parts$catch[, , 1])
  })
  expected <- function(step, r, capacity) step$now * (1 + r * (1 - step$now / capacity)) - step$catch
  falling <- 1 - 0.06 * 1:10
  expect_equal(steps$r$now[, 1], unname(project(trial_fit(), catch = 0)$biomass[trial$draws, 1]))
  expect_equal(steps$r$after, expected(steps$r, outer(r, falling), capacity))
  expect_equal(steps$K$after, expected(steps$K, r, outer(capacity, falling)))
  drift <- rowMeans(trajectory(trial_fit(), "process_deviation")$draws[trial$draws, 27:30])
  expect_equal(steps$recent$after, expected(steps$recent, r, capacity) * exp(drift))
  low <- abs(steps$switching$after / expected(steps$switching, r, capacity) - 1) > 1e-9
  expect_equal(steps$switching$after, expected(steps$switching, r * ifelse(low, 0.3, 1), capacity))
  expect_equal(mean(low[, -1] != low[, -10]), 0.25, tolerance = 0.15)
})

test_that("all rules and scenarios meet the same noise, of the size that the fit has", {
  scenarios <- list(base = trial_scenario(), biased = trial_scenario(survey_bias = 1.3, catch_cv = 0.2))
  rules <- list(none = harvest_rule(0, 0), full = harvest_rule(0, 1))
  expect_warning(
    trial <- short_trial(rules, 10, 300, scenarios = scenarios, assessment = "perfect"),
    "survey_bias", class = "leadline_idle_scenario"
  )
  noise <- function(rule, scenario) {
    biomass <- trial_part(trial, "biomass", rule, scenario)
    now <- biomass[, 1:10]
    grown <- now * (1 + true_values(trial, "r") * (1 - now / true_values(trial, "K")))
    seen <- trial$results[[scenario]]$index[, , rule, 1] / c(1, 1.3)[scenario] / true_values(trial, "q[1]")
    list(
      process = log(biomass[, -1] / (grown - trial_part(trial, "catch", rule, scenario))) /
        sqrt(true_values(trial, "sigma2")),
      survey = log(seen / now) / sqrt(0.01 + true_values(trial, "tau2[1]"))
    )
  }
  expect_equal(noise(2, 2), noise(1, 1))
  expect_equal(vapply(noise(1, 1), stats::sd, 0), c(process = 1, survey = 1), tolerance = 0.04)
  ratio <- trial_part(trial, "catch", 2, 2) / trial_part(trial, "advice", 2, 2)
  expect_equal(c(mean(ratio), stats::sd(ratio)), c(1, 0.2), tolerance = 0.03)
})

test_that("the refit's advice is close to the full sampler's", {
  trial <- short_trial(years = 12, scenarios = trial_scenario(missed_surveys = 0.3, survey_bias = 0.7))
  expect_equal(trial$first_advice$sampler[2], catch_advice(trial_fit(), harvest_rule(0, 1))$advice)
  expect_equal(trial$first_advice$laplace / trial$first_advice$sampler, c(1, 1), tolerance = 0.03)
  checked <- check_refits(trial, 3)
  expect_lt(max(abs(log(checked$status / checked$status_sampler))), 0.05)
  expect_lt(max(abs(log(checked$advice / checked$advice_sampler))), 0.1)
  expect_equal(sum(summary(trial)$failed_refits), 0)
})

test_that("the refit carries the model's options", {
  pressure <- list(status = prior_status(0.3, 0.1, year = 2018, quantity = "f_fmsy"))
  options <- list(
    list(model = "pella", priors = c(known_priors(), list(m = prior_lognormal(1.5, sd_log = 0.2))), p_lim = 0.3,
         catch_cv = 0.2, catch_error = "under"),
    list(priors = c(known_priors(), pressure), catch_cv = 0.1, process_start = 1995, dynamic_process = TRUE)
  )
  hidden <- trial_scenario(catch_reported = FALSE)
  for (chosen in options) {
    fit <- do.call(fit_test_stock, chosen)
    rule <- harvest_rule(c(100, 400), 0:1, "biomass")
    expect_message(trial <- short_trial(rule, fit = fit, scenarios = hidden), "s2", class = "leadline_lapsed_index")
    expect_equal(trial$first_advice$sampler[1], catch_advice(fit, rule)$status)
    expect_lt(max(abs(log(trial$first_advice$laplace / trial$first_advice$sampler))), 0.05)
  }
})

test_that("the refit knows that an F/Fmsy prior and the next year's biomass share one catch error", {
  pressure <- list(status = prior_status(2, 0.1, year = 2020, quantity = "f_fmsy"))
  for (error in c("random", "under")) {
    fit <- update(trial_fit(), priors = pressure, catch_cv = 0.3, catch_error = error, control = list(draws = 2000))
    first <- short_trial(harvest_rule(0, 1), 1, 1, fit, scenarios = trial_scenario(catch_reported = FALSE))$first_advice
    expect_lt(max(abs(log(first$laplace / first$sampler))), 0.05)
  }
  expect_warning(short_trial(years = 1, fit = fit), "under-reporting stops", class = "leadline_reporting_stops")
})

test_that("a refit that is far from the sampler on the real data says so", {
  trial <- short_trial(years = 1)
  trial$first_advice$laplace <- 1.2 * trial$first_advice$sampler
  expect_warning(warn_of_refits(trial), "differs from the full model by 20%", class = "leadline_unsound_trial")
})

test_that("a steep rule that turns a small error in status into a large one in advice says so", {
  between <- mean(unlist(short_trial(years = 1, replicates = 1)$first_advice[1, c("laplace", "sampler")]))
  rules <- list(flat = harvest_rule(0, 1), step = harvest_rule(c(between, between), c(0.5, 1)))
  expect_warning(trial <- short_trial(rules, 1, 1), "differs from the full model", class = "leadline_unsound_trial")
  expect_equal(trial$first_by_rule$sampler, catch_advice(trial_fit(), rules)$advice)
  expect_equal(trial$first_by_rule$laplace, trial$results$base$advice[1, 1, ])
})

test_that("a trial of a fit that failed its checks goes on saying so", {
  fit <- trial_fit()
  fit$convergence$rhat[1] <- 1.5
  expect_warning(trial <- short_trial(years = 1, replicates = 1, fit = fit), class = "leadline_unsound_fit")
  expect_match(failed_checks(trial, "en"), "failed its checks")
  expect_output(print(trial), "FAIL")
  expect_warning(short_trial(years = 1, replicates = 1, assessment = fit), class = "leadline_unsound_fit")
})

test_that("caps, intervals, missed surveys and unreported catch do what they say", {
  scenarios <- list(
    cap = trial_scenario(max_change = c(0.2, 0.05)), third = trial_scenario(advice_interval = 3),
    missed = trial_scenario(missed_surveys = c(0, 1, 0, 0, 1, 0)),
    hidden = trial_scenario(catch_bias = 1.25, catch_reported = FALSE)
  )
  trial <- short_trial(list(full = harvest_rule(0, 1), none = harvest_rule(0, 0)), scenarios = scenarios)
  last <- test_stock()$catch$catch[30]
  expect_equal(trial_part(trial, "advice", 1, "cap")[1, ], last * 1.05^(1:6))
  expect_equal(trial_part(trial, "advice", 2, "cap")[1, ], last * 0.8^(1:6))
  advice <- trial_part(trial, "advice", 1, "third")
  expect_equal(colMeans(advice[, -1] != advice[, -6]), c(0, 0, 1, 0, 0))
  expect_equal(summary(trial)$refits, 12 * rep(c(6, 2, 6, 6), each = 2))
  expect_equal(colMeans(is.na(trial$results$missed$index[, , 1, 1])), c(0, 1, 0, 0, 1, 0))
  expect_equal(trial_part(trial, "catch", 1, "hidden"), 1.25 * trial_part(trial, "advice", 1, "hidden"))
  expect_equal(trial_part(trial, "reported", 1, "hidden"), trial_part(trial, "advice", 1, "hidden"))
})

test_that("a refit that fails is counted and shown, and last year's advice stands", {
  withr::local_options(leadline.refit_steps = 2L)
  expect_warning(trial <- short_trial(), "Refits that failed", class = "leadline_unsound_trial")
  table <- as.data.frame(trial)
  failed <- which(table$failed)
  expect_gt(length(failed), 0)
  expect_equal(sum(summary(trial)$failed_refits), length(failed))
  expect_equal(table$advice[failed], table$advice[failed - 1])
  expect_output(print(trial), "FAIL")
  expect_match(failed_checks(trial, "fr"), paste(length(failed), "sur 144"))
})

test_that("an indicator rule advises as catch_advice() does, from last year's simulated indicator", {
  survey <- as_trajectory(trial_fit()$arguments$index[c("year", "value")])
  empirical <- empirical_rule(survey, test_stock()$catch)
  ramp <- harvest_rule(c(0, 20), c(0, 2))
  trial <- short_trial(list(ramp = indicator_rule(empirical, ramp), plain = empirical), scenarios = calm())
  expect_equal(trial_part(trial, "advice")[, 1], rep(catch_advice(empirical, ramp)$advice, 12))
  past <- trajectory(trial_fit(), "biomass")$draws[trial$draws, ]
  indicator <- trial_part(trial, "biomass")[, 1:5] * exp(mean(log(survey$estimate)) - rowMeans(log(past)))
  expect_equal(c(trial_part(trial, "advice")[, -1]), predict(empirical, c(indicator), ramp))
  expect_equal(summary(trial)$refits, c(0, 0))
  expect_refusal(check_refits(trial), "refitted no model")
})

test_that("an indicator that is out of date, or a scenario that it cannot feel, gives a warning", {
  index <- trial_fit()$arguments$index[c("year", "value")]
  run <- function(rows, ...) short_trial(empirical_rule(as_trajectory(index[rows, ]), test_stock()$catch), 1, 1, ...)
  expect_warning(run(1:25), "2016", class = "leadline_stale_advice")
  expect_warning(run(1:30, scenarios = trial_scenario(catch_reported = FALSE)), class = "leadline_idle_scenario")
  expect_silent(run(1:30, scenarios = trial_scenario(survey_bias = 2)))
})

test_that("summary() is the mean and standard error over replicates", {
  rules <- list(hard = harvest_rule(c(0.5, 0.5), c(0, 1.7)))
  points <- reference_points(trial_fit(), ref_mean(2000:2010, 0.4), ref_max(1991:2020, 0.95), quantity = "biomass")
  trial <- short_trial(rules, 12, 40, points = points, assessment = "perfect")
  each <- sapply(1:40, function(replicate) {
    limits <- points$draws[trial$draws[replicate], ]
    biomass <- trial_part(trial, "biomass")[replicate, ]
    catch <- trial_part(trial, "catch")[replicate, ]
    c(
      p_critical = mean(biomass[-1] <= limits[["lrp"]]), p_critical_end = biomass[13] <= limits[["lrp"]],
      rebuild_years = min(which(biomass > limits[["usr"]]) - 1, 12), p_rebuilt = any(biomass > limits[["usr"]]),
      catch = mean(catch), variability = sum(abs(diff(catch))) / sum(catch), years_closed = sum(catch == 0)
    )
  })
  found <- unlist(summary(trial, rebuild_to = "usr")[-(1:2)])
  expect_true(all(apply(each, 1, stats::sd) > 0))
  expect_equal(found[rownames(each)], rowMeans(each))
  expect_equal(unname(found[paste0(rownames(each), "_se")]), unname(apply(each, 1, stats::sd)) / sqrt(40))
})

test_that("a delay-difference stock follows its own equation, and is assessed by a production model", {
  stock <- withr::with_seed(3, simulate_delay_stock())
  fit <- fit_simulated_delay(stock, mortality = "constant", mature = 0.5, seed = 1)
  points <- reference_points(fit, ref_max(fit$model$years, 0.2), ref_max(fit$model$years, 0.4), quantity = "ssb")
  rules <- list(none = harvest_rule(0, 0), zones = zone_rule(points))
  trial <- suppressWarnings(classes = "leadline_unsound_fit", short_trial(
    rules, fit = fit, points = points,
    scenarios = list(base = trial_scenario(), last = calm("recent", recent_years = 1))
  ))
  expect_equal(trial_part(trial, "biomass")[, 1], trajectory(project(fit))$draws[trial$draws, 1])
  expect_equal(trial$read_as$zones$status, 2 * unname(points$estimate))
  fished <- rowSums(trial_part(trial, "catch", 2)) > 0
  expect_equal(trial_part(trial, "biomass", 2)[, 7] < trial_part(trial, "biomass", 1)[, 7], fished)
  past <- lapply(c("biomass", "recruitment"), function(name) trajectory(fit, name)$draws[trial$draws, ])
  growth <- stock$arguments$growth$growth[18]
  survival <- past[[1]][, 19] / (growth * (past[[1]][, 18] - fit$model$catch[18]) + 3 * past[[2]][, 18])
  biomass <- trial_part(trial, "biomass", 2, "last")
  recruits <- past[[2]][, 18] * pmin(1, biomass[, 1] / apply(past[[1]], 1, min))
  left <- biomass[, 2] - trial_part(trial, "catch", 2, "last")[, 2]
  expect_equal(biomass[, 3], survival * (growth * left + 3 * recruits))
  expect_refusal(short_trial(fit = fit, assessment = "perfect"), "no Fmsy")
})

test_that("what has been landed since the last survey does not pass for a whole year's catch", {
  stock <- withr::with_seed(3, simulate_delay_stock())
  stock$arguments$catch$catch[19] <- 50
  fit <- fit_simulated_delay(stock, mortality = "constant", seed = 1)
  rule <- empirical_rule(trajectory(fit, "biomass"), stock$arguments$catch[c("year", "catch")])
  run <- function(...) short_trial(rule, 1, 3, fit, scenarios = trial_scenario(max_change = c(0.01, 0.01)), ...)
  expect_warning(run(), "50", class = "leadline_partial_catch")
  trial <- expect_silent(run(last_catch = 3000))
  expect_equal(trial$results$base$advice[, 1, 1], rep(0.99 * 3000, 3))
  expect_equal(trial$results$base$biomass[, 1, 1], project(fit, landed = 3000)$unfished[trial$draws])
  expect_refusal(short_trial(last_catch = 3000), "last_catch")
})

test_that("threads, workers, checkpoints and the number of replicates change no result", {
  run <- function(replicates = 60, ...) short_trial(years = 3, replicates = replicates, ...)
  first <- withr::with_options(list(leadline.threads = 1), run())
  expect_identical(withr::with_options(list(leadline.threads = 2), run()), first)
  expect_identical(trial_part(run(5), "advice"), trial_part(first, "advice")[1:5, ])
  expect_false(identical(run(seed = 2)$results, first$results))
  expect_identical(withr::with_seed(1, run(2, seed = NULL)), withr::with_seed(1, run(2, seed = NULL)))

  folder <- withr::local_tempfile()
  run(50, checkpoint = folder)
  expect_silent(run(50, checkpoint = folder, quantile = 0.2))
  local_cluster_plan()
  expect_message(expect_identical(run(checkpoint = folder), first), "1 of 2", class = "leadline_resumed")
  expect_identical(run(), first)
})

test_that("bad input is refused by name", {
  expect_refusal(short_trial(fit = trajectory(trial_fit())), "fit")
  expect_refusal(short_trial(list(harvest_rule(0, 1))), "rules", "name")
  expect_refusal(short_trial(list(a = 1)), "rules$a")
  expect_refusal(short_trial(harvest_rule(c(400, 800), 0:1)), "quantity")
  expect_refusal(short_trial(harvest_rule(0:1, 0:1, "b_bmsy_moving")), "b_bmsy_moving")
  expect_refusal(short_trial(years = 0), "years")
  expect_refusal(short_trial(gulf_rules(), years = 100, replicates = 1e5), "limit", "replicates")
  expect_refusal(short_trial(scenarios = trial_scenario(survey_bias = 1:2)), "survey_bias", "1 or 6")
  expect_refusal(short_trial(scenarios = trial_scenario("recent", recent_years = 30)), "recent_years", "29")
  expect_refusal(short_trial(checkpoint = tempfile(), seed = NULL), "seed")
  expect_refusal(short_trial(scenarios = trial_scenario(recruit_lag = 3)), "recruit_lag")
  expect_refusal(trial_scenario(factor = 0.5), "factor", "no effect")
  expect_refusal(trial_scenario(max_change = 15), "fraction")
  expect_refusal(trajectory(short_trial(years = 1, replicates = 1)), "rule")
})

# Never remake this file: it stands for the trials, and the fits with changing productivity, that users have saved.
test_that("a trial and a changing fit saved in format 1 give the answers that they gave then", {
  saved <- readRDS(test_path("fixtures", "trial-format-1.rds"))
  expect_equal(summary(saved$trial)[names(saved$summary)], saved$summary)
  expect_equal(moving_points(saved$fit, 2020)[names(saved$moving)], saved$moving)
  saved$trial$format <- trial_format + 1L
  expect_error(summary(saved$trial), class = "leadline_newer_format")
})
