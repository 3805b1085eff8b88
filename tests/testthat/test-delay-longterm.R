withr::local_options(leadline.threads = 1)

steady_setting <- function(recruitment = "ricker", ...) {
  setting <- list(
    recruitment = recruitment, recruitment_error = "none", m = "mean", growth = "mean", recruit_growth = "mean",
    mature = "mean"
  )
  as.data.frame(utils::modifyList(setting, list(...)))
}

# Constant rates, and recruitment exactly on a Ricker curve with alpha 0.2 and beta 1e-4.
steady_history <- function() {
  biomass <- seq(30000, 8000, by = -2000)
  parents <- c(biomass[1], biomass[-12]) / 2
  data.frame(
    year = 2001:2012, biomass = biomass, recruitment = 0.2 * parents * exp(-1e-4 * parents), m = 0.4, growth = 1.3,
    recruit_growth = 5, mature = 0.5, catch = 100
  )
}

# For tests of something other than the cautions.
simulate_quietly <- function(x = longterm_history(), settings = msy_settings()[1:2, ], runs = 70, seed = 1, ...) {
  suppressWarnings(
    simulate_msy(x, settings, runs = runs, seed = seed, ...), classes = paste0("leadline_msy_", names(msy_caution_text))
  )
}

curve_of <- function(result, quantity) as.data.frame(result)[as.data.frame(result)$quantity == quantity, ]

points_of <- function(result) rlang::set_names(summary(result)$estimate, summary(result)$point)

test_that("with no noise, the Ricker stock reaches its analytic equilibrium", {
  f <- seq(0, 0.3, by = 0.01)
  result <- expect_silent(simulate_msy(steady_history(), steady_setting(), f = f, runs = 2, years = 2000))
  recruits_per_biomass <- (exp(0.4) - 1.3 * (1 - f)) / 5
  biomass <- log(0.2 * 0.5 / recruits_per_biomass) / (1e-4 * 0.5)
  expect_equal(curve_of(result, "biomass")$median, pmax(biomass, 0), tolerance = 1e-4)
  best <- which.max(f * biomass)
  expected <- c(
    b0 = biomass[1], bmsy = biomass[best], ssb0 = biomass[1] / 2, ssbmsy = biomass[best] / 2,
    msy = f[best] * biomass[best], fmsy = f[best]
  )
  expect_equal(points_of(result) / expected, expected / expected, tolerance = 1e-10)
  expect_equal(result$stability$collapsed, as.numeric(biomass < 300))
  expect_output(print(result), "no process error")
})

test_that("with no noise, so does the hockey stick, which collapses past its crash rate", {
  history <- steady_history()
  f <- c(0, 0.05, 0.1, 0.5)
  result <- simulate_quietly(history, steady_setting("hockey_stick"), f = f, runs = 2, years = 1000)
  biomass <- 5 * mean(history$recruitment[-1]) / (exp(0.4) - 1.3 * (1 - f))
  expect_equal(curve_of(result, "biomass")$mean, c(biomass[1:3], 0), tolerance = 1e-10)
  expect_equal(result$stability$collapsed, c(0, 0, 0, 1))
})

test_that("the first years follow on from the history, at any lag", {
  history <- longterm_history()[1:8]
  for (curve in c("ricker", "hockey_stick")) {
    for (lag in c(1, 3)) {
      setting <- steady_setting(curve)
      result <- simulate_quietly(history, setting, f = c(0.1, 0.3), runs = 2, years = 28, keep = 7, lag = lag)
      expected <- simulate_in_r(history, setting, history$year, c(0, 0.1, 0.3), 2, 28, 7, lag)
      for (quantity in names(expected)) {
        table <- summarise_in_r(expected[[quantity]])
        expect_equal(as.matrix(curve_of(result, quantity)[colnames(table)]), table, ignore_attr = TRUE)
      }
    }
  }
})

test_that("a last year without catch or growth takes F and mean growth", {
  open <- filled <- longterm_history()[1:8]
  open[20, c("catch", "growth")] <- NA
  filled[20, c("catch", "growth")] <- c(0.1 * filled$biomass[20], mean(filled$growth[-20]))
  at_f <- function(history) {
    curve_of(simulate_quietly(history, steady_setting(), f = 0.1, runs = 2, years = 23, keep = 3), "biomass")$mean[2]
  }
  expect_equal(at_f(open), at_f(filled))
})

test_that("every setting agrees with a loop in R, within Monte Carlo error", {
  withr::local_seed(2)
  history <- longterm_history()
  # Tied to the mature fraction and to mortality, so that joint resampling matters.
  history$recruit_growth <- 5 * (history$mature / 0.58)^4
  history$growth <- 0.94 * exp(history$m)
  settings <- rbind(msy_settings(), c("7", "ricker", "ar0", "joint", "joint", "ar0", "ar3"))
  f <- c(0, 0.03)
  for (row in seq_len(nrow(settings))) {
    period <- if (row %in% c(2, 5)) list(years = 2011:2024, m = 2005:2015) else 2005:2024
    result <- simulate_quietly(history, settings[row, ], 3000, periods = list(a = period), f = f, years = 70, keep = 20)
    expected <- summarise_in_r(simulate_in_r(history, settings[row, ], period, f, 3000, 70, 20)$ssb)
    found <- curve_of(result, "ssb")
    expect_lt(max(abs(found$mean - expected[, "mean"]) / found$mean_error), 4 * sqrt(2))
    expect_lt(max(abs(found$median - expected[, "median"]) / found$median_error), 4 * sqrt(2))
    expect_equal(found$upper - found$lower, expected[, "upper"] - expected[, "lower"], tolerance = 0.1)
  }
})

test_that("Monte Carlo errors match the spread between seeds", {
  repeats <- lapply(1:60, function(seed) {
    result <- simulate_quietly(settings = msy_settings()[2, ], runs = 300, seed = seed, f = 0.02, years = 90)
    curve_of(result, "ssb")[1, ]
  })
  repeats <- stack_tables(repeats)
  expect_equal(mean(repeats$mean_error) / stats::sd(repeats$mean), 1, tolerance = 0.3)
  expect_equal(mean(repeats$median_error) / stats::sd(repeats$median), 1, tolerance = 0.3)
})

test_that("the curves and autoregressions are those of lm() and ar()", {
  history <- longterm_history()
  fitted <- simulate_quietly(history, periods = list(low = 2011:2024), lag = 2)$parameters
  term <- function(series, setting = "1") fitted$estimate[fitted$series == series & fitted$setting == setting]
  ssb <- (history$biomass * history$mature)[7:18]
  recruits <- history$recruitment[9:20]
  line <- stats::lm(log(recruits / ssb) ~ ssb)
  expect_equal(c(log(term("recruitment")[1]), -term("recruitment")[2]) / unname(stats::coef(line)), c(1, 1))
  # ar() scales the innovations' variance by n / (n - order - 1), and leadline by n / (n - 1).
  by_ar <- function(values, order) {
    fit <- stats::ar(values, aic = FALSE, order.max = order)
    c(fit$ar, sqrt(fit$var.pred * (length(values) - order - 1) / (length(values) - 1)))
  }
  expect_equal(term("recruitment_error"), by_ar(stats::residuals(line), 4))
  expect_equal(term("recruitment_error", "2"), by_ar(log(recruits), 4))
  expect_equal(term("growth"), c(mean(history$growth[7:20]), by_ar(history$growth[7:20], 2)))
  expect_equal(prod(term("recruitment", "2")) * exp(stats::var(log(recruits)) / 2), mean(recruits))
})

test_that("a result depends on the seed, and not on threads, forks, other rates or other scenarios", {
  first <- simulate_quietly()
  withr::local_options(leadline.threads = 3)
  expect_identical(simulate_quietly(), first)
  expect_false(identical(simulate_quietly(seed = 2)$points, first$points))
  seeded <- function() withr::with_seed(5, simulate_quietly(seed = NULL))
  expect_identical(seeded(), seeded())
  alone <- curve_of(simulate_quietly(settings = msy_settings()[2, ], f = 0.05), "yield")
  expect_identical(alone$mean[2], curve_of(first, "yield")$mean[22])
  skip_on_os("windows")
  expect_identical(parallel::mclapply(1:2, function(i) simulate_quietly(), mc.cores = 2), list(first, first))
})

test_that("doubtful results are warned of and printed", {
  steady <- function(history = steady_history(), f = c(0.05, 0.1, 0.2), setting = steady_setting(), ...) {
    simulate_msy(history, setting, f = f, runs = 20, seed = 1, ...)
  }
  expect_warning(result <- steady(f = c(0.01, 0.02)), class = "leadline_msy_high_edge")
  expect_output(print(result), "highest tried")
  expect_warning(ref_simulated(result, "bmsy", 0.4, "ssb"), class = "leadline_msy_high_edge")
  expect_silent(ref_simulated(result, "b0", 0.2, "ssb"))
  expect_warning(steady(f = c(0.15, 0.2)), class = "leadline_msy_low_edge")
  expect_warning(steady(f = c(0.01, 0.3, 0.95), years = 22, keep = 10), class = "leadline_msy_unsettled")

  doomed <- simulate_quietly(transform(steady_history(), m = 3), steady_setting(), years = 5000)
  expect_output(print(doomed), "10% of runs collapsed")
  booming <- transform(steady_history(), recruitment = biomass^2 / 1e4)
  runaway <- simulate_quietly(booming, steady_setting(), years = 5000)
  expect_true(all(c("density", "unbounded") %in% msy_cautions(runaway)$kind))
  expect_true(all(is.finite(summary(runaway)$estimate)))
})

test_that("rates stay in their range, and those moved are counted", {
  history <- transform(steady_history(), mature = c(0.8, 1))
  result <- simulate_quietly(history, steady_setting(mature = "ar0"), runs = 500)
  moved <- result$truncation[result$truncation$count > 0, ]
  expect_equal(moved$series, "mature")
  expect_equal(moved$share / stats::pnorm(1, 0.9, stats::sd(history$mature), lower.tail = FALSE), 1, tolerance = 0.03)
  expect_true(all(curve_of(result, "ssb")$upper <= curve_of(result, "biomass")$upper))
  expect_output(print(result), paste(moved$count, "of mature"))
})

test_that("simulated points become reference rules", {
  f <- seq(0, 0.2, by = 0.02)
  result <- simulate_quietly(settings = msy_settings()[c(1, 3), ], periods = longterm_periods[1:2], f = f)
  low <- summary(result)[summary(result)$period == "low", ]
  history <- longterm_history()
  ssb <- as_trajectory(data.frame(year = history$year, estimate = history$biomass * history$mature), "ssb")
  points <- reference_points(ssb, ref_simulated(result, "b0", 0.2, "ssb", "low"))
  expect_equal(points$estimate[["lrp"]], 0.2 * mean(low$estimate[low$point == "ssb0"]))
  rule <- ref_simulated(result, "bmsy", 0.4, "biomass", "low", settings = 3)
  expect_equal(rule$value, 0.4 * low$estimate[low$point == "bmsy" & low$setting == "3"])
  expect_error(ref_simulated(result, "b0", 0.2, "ssb"), "which period")
  expect_error(ref_simulated(result, "b0", 0.2, "ssb", "low", 9), "settings")
})

test_that("bad input is refused by name", {
  history <- longterm_history()
  refused <- function(pattern, ...) expect_error(simulate_quietly(...), pattern, class = "leadline_bad_input")
  refused("fit or a data frame", 1:3)
  refused("no row for 2009", history[-5, ])
  refused("no mature column", history[names(history) != "mature"])
  refused("0.6 for 60%", transform(history, mature = 100 * mature))
  refused("same unit", transform(history, catch = 1000 * catch))
  refused("year 2007", transform(history, m = replace(m, 3, NA)))
  refused("needs at least 21", lag = 18)
  refused("must name a method", settings = steady_setting(growth = "walk"))
  refused("column called", settings = steady_setting(lag = 2))
  refused("no other rate", settings = steady_setting(growth = "joint"))
  refused("years of its own", settings = steady_setting(m = "joint", growth = "joint"), periods = longterm_periods)
  refused("one name for each", periods = 2005:2010)
  refused("2003-2004", periods = list(early = 2003:2012))
  refused("needs 6 years", periods = list(short = 2005:2009))
  refused("`f`", f = 5)
  refused("Raise `years`", years = 60)
  refused("limit of 2 GB", runs = 1e6)
  expect_identical(simulate_quietly(history[20:1, ]), simulate_quietly(history))
})

test_that("the figures draw in both languages", {
  result <- simulate_quietly(periods = longterm_periods)
  expect_true("Mean yield (t)" %in% figure_text(autoplot(result, unit = "t")))
  expect_true("Rendement moyen" %in% figure_text(autoplot(simulate_quietly(settings = steady_setting()), lang = "fr")))
  expect_true("Hockey stick" %in% figure_text(autoplot(result, "recruitment")))
})

test_that("a long simulation shows progress, and an interrupt leaves R usable", {
  skip_if_not_installed("callr")
  started <- withr::local_tempfile()
  process <- start_r_process(function(history, started) {
    options(leadline.threads = 1, cli.progress_show_after = 0)
    mark <- function(condition) file.create(started)
    stopped <- tryCatch(
      withCallingHandlers(simulate_msy(history, runs = 1e6, years = 10000, keep = 2, f = 0.1), message = mark),
      interrupt = function(condition) TRUE
    )
    list(stopped, suppressWarnings(simulate_msy(history, msy_settings()[1:2, ], runs = 70, seed = 1))$points)
  }, longterm_history(), started)
  withr::defer(process$kill())
  deadline <- Sys.time() + 60
  while (!file.exists(started) && process$is_alive() && Sys.time() < deadline) Sys.sleep(0.05)
  expect_true(file.exists(started))
  process$interrupt()
  expect_identical(process_result(process), list(TRUE, simulate_quietly()$points))
})
