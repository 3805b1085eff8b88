trial_settings <- "retro:
  peels: 1
evaluate_rules:
  rules: gulf_rules
  years: 3
  replicates: 8
  scenarios:
    base: {trial_scenario: estimated}
    warm: {trial_scenario: {productivity: declining, factor: 0.5, max_change: 0.15}}"

test_that("assess() runs a trial of a changing stock, and a report gives it in both languages", {
  folder <- edited_example("gulf-shrimp", c(
    "retro:\n  peels: 5" = trial_settings, "quantile: 0.35" = "quantile: 0.25",
    "  model: schaefer" = "  productivity: {productivity_periods: {starts: 2003}}\n  control: {draws: 2000}"
  ))
  expect_message(result <- assess(folder), class = "leadline_constant_refit")
  scenarios <- list(base = trial_scenario(), warm = trial_scenario("declining", max_change = 0.15))
  direct <- suppressMessages(evaluate_rules(result$fit, gulf_rules(), 3, 8, scenarios, quantile = 0.25, seed = 2010))
  expect_identical(result$evaluate_rules$results, direct$results)
  expect_output(print(result), "In a simulation from 2011")
  expect_equal(result$productivity_skill$productivity, c("constant", "changing"))

  withr::local_options(french = TRUE, OutDec = ",")
  blocks <- Filter(Negate(is.null), report_blocks(result, "fr"))
  tables <- unlist(lapply(blocks, `[[`, "columns"), recursive = FALSE)
  expect_equal(tables[["Sc\u00e9nario"]], rep(c("R\u00e9f\u00e9rence", "warm"), each = 4))
  expect_match(tables[["Variabilit\u00e9 (%)"]], "^[0-9]+,[0-9]\u00a0\\([0-9]+,[0-9]\\)$")
  expect_length(tables[["Valeur variable"]], 7)
  expect_match(unlist(lapply(blocks, `[[`, "items")), "0,5 fois", all = FALSE)
  expect_true("Valeur fixe" %in% figure_text(autoplot(result$fit, "productivity")))
  expect_true(all(c("R\u00e8gle D", "PRL") %in% figure_text(autoplot(direct, scenario = "warm"))))
  expect_true("Captures moyennes (t)" %in% figure_text(autoplot(direct, "tradeoff", unit = "t")))
})

test_that("a trial has a report of its own", {
  trial <- short_trial(years = 2, replicates = 5)
  page <- read_report(trial)
  expect_true("Trial of the harvest control rules" %in% texts_at(page, "//h1"))
  expect_match(texts_at(page, "//p"), "None of the 20 refits failed", all = FALSE)
  expect_length(texts_at(page, "//img"), 2)
})
