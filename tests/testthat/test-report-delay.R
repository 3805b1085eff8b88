shelf <- "scotian-shelf-shrimp"

shelf_table <- function(name) read_data(system.file("examples", shelf, paste0(name, ".csv"), package = "leadline"))

# The example with the tow model, which is quicker, and without its retrospective.
quick_shelf <- function(...) {
  edits <- c("model: spatial" = "model: tow", "retro:\n  peels: 5" = "", ...)
  suppressMessages(assess(edited_example(shelf, edits)))
}

test_that("the example passes its checks, and matches the functions called by hand", {
  result <- example_result(shelf)
  expect_true(sanity(result$fit)$all_ok)
  expect_length(unsound_peels(result$retro), 0)
  knots <- make_knots(shelf_table("tows"), 12, shelf_table("grid"))
  fit <- fit_delay(
    assign_knots(shelf_table("tows"), knots), assign_knots(shelf_table("logbook"), knots, "catch"),
    shelf_table("growth"), knots$knots, knots$mesh, mature = shelf_table("mature"), seed = 2024
  )
  expect_equal(colSums(fit$model$catch), shelf_table("landings")$catch)
  expect_equal(result$points$estimate[["lrp"]], 0.2 * max(trajectory(fit, "ssb")$estimate))
  expect_equal(result$points$rules$lrp$years, 2005:2024)
  points <- reference_points(fit, ref_max(2005:2024, 0.2), quantity = "ssb")
  expect_equal(result$advice, decision_table(
    fit, c(0, 250, 500, 750, 1000, 1500), points, mature = predict_mature(shelf_table("mature")), female_share = 0.552
  ))
})

test_that("all years are those of the fit, and other sections run", {
  result <- suppressWarnings(quick_shelf(
    "mortality: independent" = "last_year: 2020", "{predict_mature: mature.csv}" = "0.5",
    "autoplot:" = "replacement_ratio: {catch: landings.csv}\nautoplot:"
  ), "leadline_replacement_slope")
  expect_equal(result$points$rules$lrp$years, 2005:2020)
  expect_equal(result$decision$mature, 0.5)
  expect_equal(result$replacement_ratio$table$index, trajectory(result$fit, "ssb")$estimate)
})

test_that("a reference point can come from simulations", {
  rule <- c("{ref_max: {years: all, fraction: 0.2}}" = "{ref_simulated: {point: b0, fraction: 0.2, quantity: ssb}}")
  simulated <- c("autoplot:" = "simulate_msy: {runs: 20, f: [0, 0.01]}\nautoplot:")
  result <- suppressWarnings(quick_shelf(rule, simulated))
  found <- summary(result$simulate_msy)
  expect_equal(result$points$estimate[["lrp"]], 0.2 * mean(found$estimate[found$point == "ssb0"]))
  expect_match(key_findings(result, "fr"), "le meilleur F", all = FALSE)
  expect_length(msy_blocks(result$simulate_msy, "fr")[[2]]$columns[[3]], 6)
  expect_match(error_text(quick_shelf(rule)), "needs a simulate_msy")
  expect_match(error_text(quick_shelf(rule, simulated, "  quantity: ssb\n" = "")), "same quantity")
})

test_that("slips in the settings are named", {
  expect_match(error_text(quick_shelf("unit: t" = "unit: kg")), "tonnes")
  expect_match(error_text(quick_shelf("female_share" = "female_shar")), "female_share")
  expect_match(error_text(quick_shelf("  mature: mature.csv" = "  knots: grid.csv")), "not both")
  expect_match(error_text(quick_shelf("{predict_mature: mature.csv}" = "mature.csv")), "predict_mature")
  expect_match(error_text(quick_shelf("tac: landings.csv" = "tac: mature.csv")), "no tac column")
})

test_that("the report opens with status and the decision table, in each language", {
  result <- example_result(shelf)
  page <- read_report(result, "fr")
  findings <- texts_at(page, "(//ul)[1]/li")
  expect_match(findings[1], "^Au relev. de 2024")
  expect_match(findings[4], "^Avec 1 500 t")
  expect_match(findings[4], format(round(result$advice$biomass[6]), big.mark = " "))
  prose <- texts_at(page, "//p | //li | //td | //th | //caption | //figcaption | //h1")
  expect_no_match(prose, "\\b(the|of|and|with|biomass|catch|knot|year)\\b")
  expect_match(key_findings(result, "en")[1], "^At the survey of 2024")
  result$advice <- result$decision <- NULL
  expect_length(key_findings(result, "en"), 2)
})

test_that("a failed check comes first", {
  result <- quick_shelf()
  result$fit$model$catch[20] <- 1e6
  expect_match(failed_checks(result, "fr"), "2024")
  expect_output(print(result), "FAIL.*2024.*At the survey")
})

test_that("figures show the fit's numbers", {
  result <- example_result(shelf)
  fit <- result$fit
  summary <- autoplot(result)
  expect_equal(summary[[1]]$data$tac, shelf_table("landings")$tac)
  expect_equal(summary[[2]]$data$estimate, trajectory(fit, "ssb")$estimate)
  states <- predict(fit)
  process <- autoplot(fit, "process")$data
  expect_equal(process$error[1], stats::median(states$biomass_error[states$year == 2006]))
  tows <- fit$arguments$tows
  survey <- autoplot(fit, "index")$data[1:20, ]
  expect_equal(survey$observed, as.vector(tapply(tows$biomass, tows$year, mean)))
  expect_equal(mean(survey$expected / survey$observed), 1, tolerance = 0.05)

  map <- autoplot(fit, "map", years = 2024)$data
  expect_equal(sum(map$value) * 25 / 1000, trajectory(fit)$estimate[20])
  attr(fit$arguments$knots, "cells") <- NULL
  expect_equal(autoplot(fit, "map", quantity = "exploitation")$data$value, states$exploitation)
  expect_match(error_text(autoplot(fit, "map", years = 2030)), "2030")
  expect_match(error_text(autoplot(fit, "index", years = 2020)), "does not take")
  expect_match(error_text(autoplot(result, "rules")), "no rules")
})

test_that("the index and tow models have their figures too", {
  for (model in c("index", "tow")) {
    fit <- quick_shelf("model: tow" = paste("model:", model))$fit
    survey <- autoplot(fit, "index", lang = "fr")$data
    expect_equal(sum(survey$expected) / sum(survey$observed), 1, tolerance = 0.05)
    expect_equal(nrow(autoplot(fit, "process")$data), 38)
    expect_match(error_text(autoplot(fit, "map")), "Only the spatial")
  }
})
