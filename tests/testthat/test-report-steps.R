# The example with the tow model and no retrospective, its logbook changed by `edit`.
raw_shelf <- function(..., edit = identity) {
  folder <- edited_example("scotian-shelf-shrimp", c("model: spatial" = "model: tow", "retro:\n  peels: 5" = "", ...))
  path <- file.path(folder, "logbook.csv")
  utils::write.csv(edit(utils::read.csv(path)), path, row.names = FALSE)
  suppressMessages(assess(folder))
}

# An indicator assessment, which is quick, with further lines of settings and the shelf's tables beside it.
with_settings <- function(...) {
  folder <- use_example("gulf-indicator", withr::local_tempfile())
  shelf <- system.file("examples", "scotian-shelf-shrimp", package = "leadline")
  file.copy(file.path(shelf, c("tows.csv", "strata.csv", "lengths.csv")), folder)
  cat("", ..., "", file = file.path(folder, "assessment.yml"), sep = "\n", append = TRUE)
  suppressMessages(assess(folder))
}

from_logbooks <- c(
  "standard_cpue", "commercial_area", "commercial_count", "exploitation", "female_exploitation", "effort"
)

test_that("a year with too few vessels is withheld from the lights, their cuts and the figure", {
  result <- example_result("scotian-shelf-shrimp")
  lights <- result$traffic_light
  hidden <- lights[is.na(lights$value), ]
  expect_equal(paste(hidden$indicator, hidden$year), paste(from_logbooks, 2020))
  effort <- tapply(result$steps$logbook$effort, result$steps$logbook$year, sum)
  expect_equal(lights$lower_cut[lights$indicator == "effort"][1], stats::quantile(effort[-16], 0.33, names = FALSE))
  panels <- autoplot(result)
  expect_equal(with(panels[[1]]$data, year[is.na(catch)]), 2020)
  expect_equal(with(panels[[3]]$data, year[is.na(estimate) & is.na(upper)]), 2020)
  expect_equal(nrow(ggplot2::layer_data(autoplot(result, "traffic_light"), 4)), 6)
  exported <- result_tables(result)
  expect_equal(with(exported$trajectories, paste(quantity, year)[is.na(estimate)]), "f 2020")
  expect_equal(exported$traffic_light$value, lights$value)
  expect_match(privacy_block(result, "en")$text, "catch and exploitation of 2020 are withheld")
})

test_that("a withheld last catch is in no sentence or table, and the rule can be turned off", {
  few <- function(logbook) {
    last <- logbook$date > "2024-06"
    logbook$holder[last] <- logbook$holder[last] %% 4 + 1
    logbook$catch[last] <- 777 / sum(last)
    logbook
  }
  model_rate <- c("{exploitation_rate: {catch: landings, biomass: fit}}" = "{trajectory: {fit: fit, quantity: f}}")
  said <- function(result) {
    blocks <- c(list(list_block(key_findings(result, "en"))), advice_blocks(result, "en"), light_blocks(result, "en"))
    paste(unlist(lapply(blocks, `[`, c("text", "items", "columns"))), collapse = " ")
  }
  result <- raw_shelf(model_rate, edit = few)
  expect_no_match(said(result), "777.t")
  expect_match(said(result), "2024 is withheld.*Some indicators are missing")
  expect_equal(with(result$traffic_light, indicator[year == 2024 & is.na(value)]), from_logbooks)
  open <- raw_shelf(model_rate, "seed: 2024" = "seed: 2024\nrule_of_five: false", edit = few)
  expect_match(said(open), "777.t")
  expect_false(anyNA(open$traffic_light$value))
  expect_equal(open$advice, result$advice)
  expect_match(privacy_block(open, "en")$text, "turned off")
})

test_that("series from logbooks must say who fished", {
  logbook <- data.frame(year = rep(2020:2022, each = 5), effort = 2)
  expect_match(error_text(stack_indicators(effort = fishing_effort(logbook))), "effort.*who fished.*minimum = 0")
  expect_equal(stack_indicators(effort = fishing_effort(logbook), minimum = 0)$value, rep(10, 3))
  logbook$vessel <- logbook$licence <- logbook$holder <- c(1:5, 1:4, 4, 1:5)
  expect_equal(stack_indicators(effort = fishing_effort(logbook))$value, c(10, NA, 10))
  expect_equal(stack_indicators(effort = fishing_effort(logbook), minimum = 6)$withheld, rep(TRUE, 3))
})

test_that("any method can have steps and lights, but cannot withhold its catch", {
  result <- with_settings(
    "steps:", "  tows: {tow_density: {tows: tows.csv, distance_unit: nmi, catch: catch}}",
    "traffic_light:", "  reference_years: 2005-2024",
    "  data: {stack_indicators: {biomass: {stratified_index: {tows: tows, strata: strata.csv}}}}"
  )
  strata <- read_data(system.file("examples", "scotian-shelf-shrimp", "strata.csv", package = "leadline"))
  expect_equal(result$traffic_light$value, stratified_index(result$steps$tows, strata)$estimate)
  expect_true(all(c("tows.csv", "strata.csv") %in% result$inputs$file))
  expect_equal(rerun_assessment(result, result$tables, NULL)$traffic_light, result$traffic_light)
  expect_output(print(result), "Overall traffic light for 2024")
  folder <- edited_example("gulf-indicator", c(
    "catch: landings.csv" = "catch: landed",
    "format: 1" = "steps: {landed: {survey_landings: {logbook: logbook.csv, start: June 1}}}"
  ))
  file.copy(system.file("examples", "scotian-shelf-shrimp", "logbook.csv", package = "leadline"), folder)
  expect_match(error_text(suppressMessages(assess(folder))), "2020 breaks the rule of five")
})

test_that("a failed check of a step heads the report, even if the step is written in place", {
  modes <- "{fit_mixture: {lengths: lengths.csv, means: [12, 14.5, 16, 24]}}"
  for (step in c(modes, paste0("{abundance_at_age: {fit: ", modes, "}}"))) {
    expect_warning(result <- with_settings(paste0("steps: {modes: ", step, "}")), class = "leadline_unsound_fit")
    expect_match(failed_checks(result, "en"), "starting mean", all = FALSE)
  }
})

test_that("slips in steps and lights are named, before anything is fitted", {
  said <- function(...) error_text(with_settings(...))
  densities <- "  dense: {tow_density: {tows: tows.csv, distance_unit: nmi}}"
  expect_match(said("steps: {a: {system: date}}"), "steps > a.*no item called system")
  expect_match(said("steps: {a: {tow_density: {tows: tows.csv}}}"), "distance_unit must be given")
  expect_match(said("steps:", densities, "  b: {area_occupied: dens}"), "Did you mean \"dense\"")
  expect_match(said("steps:", "  b: {area_occupied: dense}", densities), "no earlier step")
  expect_match(said("steps: {fit: {area_occupied: tows.csv}}"), "kept for the model")
  expect_match(said("steps: {a: {tow_density: {tows: tows.csv, distance_unit: mile}}}"), "steps > a.*tows.csv.*mile")
  expect_match(said("rule_of_five: maybe"), "at rule_of_five")
  withr::local_options(leadline.threads = "a fit would stop here")
  lights <- "traffic_light: {reference_years: 1990-2000, data: {stack_indicators: {ssb: {trajectory: {fit: fitt}}}}}"
  folder <- edited_example("gulf-shrimp", c("format: 1" = lights))
  expect_match(error_text(assess(folder)), "traffic_light > data.*Did you mean \"fit\"")
})

test_that("a fit alone withholds what its assessment does", {
  result <- example_result("scotian-shelf-shrimp")
  panels <- summary_block(result$fit, "en")$figure
  expect_equal(with(panels[[1]]$data, year[is.na(catch)]), 2020)
  expect_equal(with(panels[[3]]$data, year[is.na(estimate)]), 2020)
  expect_message(exported <- result_tables(result$fit), class = "leadline_withheld")
  expect_equal(with(exported$trajectories, paste(quantity, year)[is.na(estimate)]), "f 2020")
  rates <- suppressMessages(result_tables(result$steps$cpue$fit))
  expect_equal(with(rates$trajectories, year[is.na(estimate)]), 2020)
  expect_equal(with(rates$parameters, term[is.na(estimate)]), "year2020")
  by_hand <- structure(list(arguments = list(catch = read_catch(result$steps$landings))), class = "leadline_fit")
  expect_warning(warn_if_confidential(by_hand), "2020", class = "leadline_confidential")
})

test_that("a model is not fitted to catch rates that its report could not show", {
  folder <- edited_example("gulf-shrimp", c(
    "format: 1" = "steps: {cpue: {standardize_cpue: logbook.csv}}", "survey.csv" = "cpue"
  ))
  logbook <- expand.grid(year = 1990:2010, vessel = 1:6, month = 4:5)
  logbook$cpue <- exp(sin(seq_len(nrow(logbook))))
  logbook <- logbook[logbook$year != 2000 | logbook$vessel == 1, ]
  utils::write.csv(logbook, file.path(folder, "logbook.csv"), row.names = FALSE)
  expect_match(error_text(suppressMessages(check_assessment(folder))), "cpue.* of 2000 breaks the rule of five")
})
