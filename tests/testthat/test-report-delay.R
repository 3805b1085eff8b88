shelf <- "scotian-shelf-shrimp"

shelf_table <- function(name) read_data(system.file("examples", shelf, paste0(name, ".csv"), package = "leadline"))

# The example's inputs as tidy tables, with settings that have no steps, the quicker tow model and no retrospective.
quick_shelf <- function(...) {
  folder <- use_example(shelf, withr::local_tempfile())
  steps <- example_result(shelf)$steps
  tables <- list(
    tows = steps$tows[c("year", "X", "Y", "stratum", "biomass", "recruits")], growth = steps$growth,
    logbook = steps$logbook[c("year", "X", "Y", "catch")],
    mature = cbind(steps$mature, age4_males = old_male_ratios(steps$modes, steps$mature$year))
  )
  for (name in names(tables)) {
    utils::write.csv(tables[[name]], file.path(folder, paste0(name, ".csv")), row.names = FALSE)
  }
  text <- paste(
    "unit: t", "seed: 2024", "make_knots: {grid: grid.csv, n_knots: 12}", "fit_delay:", "  tows: tows.csv",
    "  catch: logbook.csv", "  growth: growth.csv", "  mature: mature.csv", "  model: tow", "  mortality: independent",
    "reference_points:", "  quantity: ssb", "  lrp: {ref_max: {years: all, fraction: 0.2}}", "decision_table:",
    "  catch: [0, 500]", "  mature: {predict_mature: mature.csv}", "  female_share: 0.552", "autoplot:",
    "  tac: landings.csv", sep = "\n"
  )
  writeLines(edited_text(text, c(...)), file.path(folder, "assessment.yml"))
  suppressMessages(assess(folder))
}

test_that("the example passes its checks, and matches the functions called by hand", {
  result <- example_result(shelf)
  expect_length(failed_checks(result, "en"), 0)
  expect_length(unsound_peels(result$retro), 0)
  tows <- tow_density(shelf_table("tows"), "nmi", name = "biomass")
  tows <- belly_bag_recruits(shelf_table("belly-bag"), tows, c(0.0006, 3), "nmi")
  weights <- fit_length_weight(shelf_table("weights"), by = "none", field = "none")
  lengths <- raise_lengths(shelf_table("lengths"), tows, weights)
  modes <- fit_mixture(lengths, c(14, 18.5, 21.5, 24), ages = 2:5, tows = tows, strata = shelf_table("strata"))
  curve <- fit_von_bertalanffy(modes)
  # The simulation's curve.
  expect_equal(coef(curve)[c("linf", "k")], c(linf = 30, k = 0.3), tolerance = 0.03)
  mature <- mature_fraction(lengths, weights, tows, shelf_table("strata"))
  knots <- make_knots(tows, 12, shelf_table("grid"))
  fit <- fit_delay(
    assign_knots(tows, knots), assign_knots(assign_survey_year(shelf_table("logbook"), "June 1"), knots, "catch"),
    growth_rates(lengths, curve, weights, tows, shelf_table("belly-bag")), knots$knots, knots$mesh,
    mature = mature, seed = 2024
  )
  expect_equal(colSums(fit$model$catch), shelf_table("landings")$catch)
  expect_equal(result$points$estimate[["lrp"]], 0.2 * max(trajectory(fit, "ssb")$estimate))
  expect_equal(result$points$rules$lrp$years, 2005:2024)
  points <- reference_points(fit, ref_max(2005:2024, 0.2), quantity = "ssb")
  expect_equal(result$advice, decision_table(
    fit, c(0, 250, 500, 750, 1000, 1500), points, mature = predict_mature(mature, modes), female_share = 0.552
  ))
  values <- split(result$traffic_light$value, result$traffic_light$indicator)
  expect_equal(values$ssb, trajectory(fit, "ssb")$estimate)
  expect_equal(values$survey_cv, stratified_index(tows, shelf_table("strata"), density = "biomass")$cv)
  expect_equal(values$predation, stratified_index(tows, shelf_table("strata"), density = "groundfish")$mean)
  expect_equal(values$surface_temperature, shelf_table("temperature")$surface_temperature)
})

test_that("old males are the older modes less the females", {
  lengths <- data.frame(
    year = 2020, length = rep(c(10, 20, 20, 26), each = 3) + -1:1, count = rep(c(50, 30, 10, 10), each = 3),
    sex = rep(c("M", "M", "T", "F"), each = 3)
  )
  modes <- fit_mixture(lengths, c(10, 20, 26), ages = 3:5)
  expect_equal(old_male_ratios(modes, 2019:2020), c(NA, 1.5), tolerance = 0.01)
})

test_that("records that do not say who fished still run, and the report says so", {
  expect_match(privacy_block(quick_shelf(), "en")$text, "has not been applied")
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

test_that("a status in a year with no survey is called a prediction", {
  result <- example_result(shelf)
  expect_no_match(key_findings(result, "en"), "no survey")
  rows <- result$fit$model$observations
  result$fit$model$observations <- rows[rows$year < 2024, ]
  expect_match(key_findings(result, "en")[2], "no survey of biomass in 2024.*2023")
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

test_that("every caution of the simulations has a sentence for the report", {
  expect_length(translate(paste0("delay_msy_", names(msy_caution_text)), "fr"), length(msy_caution_text))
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
  expect_match(findings[5], "^Feu de circulation global pour 2024")
  expect_equal(diff(match(c("Tableau de d\u00e9cision", "Feux de circulation"), texts_at(page, "//h1"))), 1)
  result$advice <- result$decision <- result$traffic_light <- NULL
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
    result <- quick_shelf("model: tow" = paste("model:", model))
    expect_equal(grepl("too narrow", key_findings(result, "en")[2]), model == "index")
    fit <- result$fit
    survey <- autoplot(fit, "index", lang = "fr")$data
    expect_equal(sum(survey$expected) / sum(survey$observed), 1, tolerance = 0.05)
    expect_equal(nrow(autoplot(fit, "process")$data), 38)
    expect_match(error_text(autoplot(fit, "map")), "Only the spatial")
  }
})
