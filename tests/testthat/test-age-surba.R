surba_stock <- withr::with_seed(4, simulate_surba_stock())

surba_fit <- fit_surba(surba_data(surba_stock), q = surba_q, seed = 1)

expect_surba_agrees <- function(fit, reference) {
  testthat::expect_lt(abs(logLik(fit) - reference$log_lik), 1e-5)
  testthat::expect_equal(attr(logLik(fit), "df"), reference$df)
  ours <- rbind(as.data.frame(trajectory(fit, "ssb")), as.data.frame(trajectory(fit, "z")))
  testthat::expect_lt(max(abs(log(ours$estimate) - reference$series[, 1])), 1e-3)
  errors <- log(ours$upper / ours$estimate) / stats::qnorm(0.975)
  testthat::expect_lt(max(abs(errors / reference$series[, 2] - 1)), 5e-3)
}

test_that("likelihoods, series and errors agree with TMB, with and without every option", {
  skip_on_cran()
  skip_if_not_installed("TMB")
  compile_surba_reference(test_path("fixtures", "surba.cpp"))
  expect_surba_agrees(surba_fit, fit_surba_reference(surba_stock))
  expect_surba_agrees(
    update(surba_fit, last_f = 0, plus_group = TRUE), fit_surba_reference(surba_stock, last_f = 0, plus_group = TRUE)
  )
  # The last year's mean stops at a break.
  expect_surba_agrees(update(surba_fit, breaks = 2018), fit_surba_reference(surba_stock, 2018, last_f = 2))

  stock <- withr::with_seed(5, simulate_surba_stock(effect_sd = 0.3))
  rows <- stock$surveys
  rows <- rows[rows$year != 2006 & !(rows$year == 2020 & rows$age == 1), ]
  limit <- quantile(rows$index[rows$survey == "line"], 0.15, names = FALSE)
  rows$index[rows$index < limit] <- 0
  stock$surveys <- rows
  offsets <- data.frame(age = 1:2, offset = c(-0.7, -0.3), first_year = 1996, last_year = 2000)
  expect_message(
    fit <- fit_surba(
      surba_data(stock), q = surba_q, offsets = offsets, breaks = c(2004, 2007), sd = c("1-3", "4+"),
      zero_limit = limit, year_effects = TRUE, mean_ages = "4+"
    ),
    "born in 2019"
  )
  expect_surba_agrees(fit, fit_surba_reference(
    stock, c(2004, 2007), year_effects = TRUE, limit = limit, sd = 1 + (1:7 > 3), mean_ages = 4:7, last_unseen = TRUE,
    offset = c(-0.7, -0.3, 0)[pmin(rows$age, 3)] * (rows$year <= 2000)
  ))
  expect_false(anyNA(with(residuals(fit), residual[censored])))
  expect_true(any(simulate(fit, seed = 1)[[1]]$surveys$index == 0))
  expect_match(as.data.frame(sanity(fit), lang = "fr")$message, "en 2019", all = FALSE)
})

test_that("the truth is recovered, and residuals are standard normal", {
  # One stock's errors are correlated over its years, so several are pooled.
  scores <- lapply(1:12, score_surba)
  pooled <- function(name) do.call(rbind, lapply(scores, `[[`, name))
  expect_true(all(pooled("sound")))
  expect_gt(min(colMeans(pooled("covered"))), 0.85)
  # Each quantity's bias is within three standard errors of zero.
  errors <- vapply(scores, function(score) colMeans(score$error), numeric(3))
  expect_lt(max(abs(rowMeans(errors)) / (apply(errors, 1, sd) / sqrt(12))), 3)
  # Nothing predicts a cohort's first index.
  expect_equal(rowSums(is.na(pooled("residual"))), rep(7 + 24, 12))
  expect_gt(ks.test(na.omit(c(pooled("residual"))), "pnorm")$p.value, 0.01)
  series <- trajectory(surba_fit, "z")
  expect_equal(apply(series$draws, 2, quantile, 0.975, names = FALSE), series$upper, tolerance = 0.02)
})

test_that("values at age obey the equations, and q sets only the scale", {
  values <- lapply(c(n = "n", z = "z", s = "selectivity"), function(x) matrix(at_age(surba_fit, x)$estimate, 7))
  expect_equal(values$n[-1, -1], (values$n * exp(-values$z))[-7, -25])
  expect_equal(values$z, values$s * rep(values$z[4, ], each = 7))
  expect_equal(log(values$z[4, 25]), mean(log(values$z[4, 22:24])))
  expect_equal(predict(surba_fit)$expected[1:175], c(surba_q[pmin(1:7, 3)] * values$n * exp(-0.3 * values$z)))
  scaled <- update(surba_fit, q = surba_q * 1e-6)
  expect_equal(trajectory(scaled)$estimate, 1e6 * trajectory(surba_fit)$estimate, tolerance = 1e-4)
  expect_equal(logLik(scaled), logLik(surba_fit), tolerance = 1e-6)
})

test_that("a peel is the same model fitted to fewer years", {
  fit <- update(surba_fit, breaks = c(2005, 2019), fixed = c(sd_f = 0.1))
  peeled <- retro(fit, 2)
  short <- lapply(surba_stock[c("surveys", "biology")], function(table) table[table$year <= 2018, ])
  alone <- update(fit, data = surba_data(short), breaks = 2005)
  expect_equal(trajectory(peeled$fits[[3]])$estimate, trajectory(alone)$estimate)
  expect_equal(coef(peeled$fits[[3]])[["sd_f"]], 0.1)
  expect_named(mohn_rho(peeled), c("ssb", "recruitment", "z"))
  withr::local_pdf(NULL)
  expect_no_warning(plot(peeled, lang = "fr"))
})

test_that("the shared verbs work", {
  withr::local_pdf(NULL)
  expect_output(print(summary(surba_fit)), "SURBA")
  expect_equal(rownames(vcov(surba_fit)), tidy(surba_fit)$term)
  expect_equal(max(profile(surba_fit, "sd_f")$log_lik), as.numeric(logLik(surba_fit)), tolerance = 1e-6)
  drawn <- simulate(surba_fit, seed = 1)[[1]]
  expect_equal(sd(log(drawn$surveys$index / predict(surba_fit)$expected)), 0.25, tolerance = 0.15)
  expect_true(sanity(update(surba_fit, data = drawn))$all_ok)
  points <- reference_points(trajectory(surba_fit), ref_min(1996:2010))
  expect_equal(nrow(stock_status(surba_fit, points)), 25)
  expect_no_warning(plot(surba_fit, points = points, lang = "fr"))
  for (type in c(cohort_figure_types[-1], "z")) expect_no_warning(ggplot2::ggplot_build(autoplot(surba_fit, type)))
  compared <- compare_fits(a = surba_fit, b = update(surba_fit, breaks = 2005), age = looked_at("walk"))
  expect_equal(compared$table$group, c("A", "A", "B"))
  expect_equal(unique(autoplot(compared, "ssb")[[1]]$data$model), c("a", "b"))
  expect_equal(unique(autoplot(compared, "ssb", relative = TRUE)$data$model), c("a", "b", "age"))
})

test_that("indices that rise with age fail the checks, and bad input is refused", {
  expect_warning(fit <- update(surba_fit, q = setNames(exp(-1.5 * 1:7), 1:7)), class = "leadline_unsound_fit")
  expect_false(sanity(fit)$surba_mortality_ok)
  refused <- function(pattern, ...) expect_error(update(surba_fit, ...), pattern, class = "leadline_bad_input")
  refused("trawl", surveys = "trawler")
  refused("no value for age 3", q = c("1-2" = 1))
  refused("2030", breaks = 2030)
  refused("three ages", ages = 1:2)
  refused("cut short", ages = 1:5, plus_group = TRUE)
  refused("matches nothing", offsets = data.frame(age = 1, offset = 1, first_year = 1980, last_year = 1985))
  refused("sd_f", fixed = c(sd_ff = 1))
})

test_that("a saved fit opens, and gives what a new one does", {
  saved <- readRDS(test_path("fixtures", "surba-format-1.rds"))
  again <- update(saved)
  expect_equal(logLik(saved), logLik(again), tolerance = 1e-6)
  expect_equal(trajectory(saved, "z")$upper, trajectory(again, "z")$upper, tolerance = 1e-3)
  expect_equal(residuals(saved), residuals(again), tolerance = 1e-3)
  expect_equal(at_age(saved), at_age(again), tolerance = 1e-3)
})
