edit_table <- function(folder, file, edit) {
  path <- file.path(folder, file)
  utils::write.csv(edit(utils::read.csv(path)), path, row.names = FALSE)
}

problems_of <- function(code) {
  problem <- testthat::expect_error(code, class = "leadline_bad_input")
  vapply(problem$problems %||% list(problem), problem_text, "")
}

test_that("every slip in the settings is reported at once, with the faults of the tables", {
  withr::local_options(leadline.threads = "a fit would stop here")
  folder <- edited_example("gulf-shrimp", c(
    "fixed_se" = "fixed_sd", "sd_log: 0.3" = "sd_log: -1", "median: 140000" = "median: 140 000",
    "quantile: 0.35" = "quantile: 35", "peels: 5" = "peels: 0", "seed: 2010" = "seed: soon"
  ))
  edit_table(folder, "landings.csv", function(table) replace(table, "landings", list(replace(table$landings, 4, -5))))
  said <- problems_of(assess(folder))
  wanted <- c("Did you mean fixed_se", "sd_log", "140 000", "quantile", "peels", "`seed` must", "landings.csv.*Row 4")
  for (text in wanted) expect_length(grep(text, said), 1)
  expect_length(said, length(wanted))
})

test_that("faults in several columns and tables are reported at once, and none that only follows", {
  withr::local_options(leadline.threads = "a fit would stop here")
  folder <- edited_example("gulf-shrimp")
  edit_table(folder, "landings.csv", function(table) {
    table$landings[c(2, 9)] <- c(NA, -1)
    table$year[5] <- table$year[4]
    table
  })
  edit_table(folder, "survey.csv", function(table) table["year"])
  said <- problems_of(assess(folder))
  wanted <- c("missing.*Row 2", "negative.*Row 9", "more than one row for year 1993", "index` has no")
  for (text in wanted) expect_length(grep(text, said), 1)
  expect_length(said, length(wanted))
})

test_that("years that the fit will not have are refused before it starts", {
  withr::local_options(leadline.threads = "a fit would stop here")
  folder <- edited_example("gulf-shrimp", c("{ref_bmsy: 0.4}" = "{ref_min: 1970-1979}", "peels: 5" = "peels: 50"))
  expect_length(said <- problems_of(check_assessment(folder)), 2)
  expect_match(paste(said, collapse = " "), "peels.*LRP uses 1970-1979")
  expect_message(check_assessment(edited_example("gulf-shrimp")), class = "leadline_inputs_checked")
})

test_that("a run that goes backwards is refused", {
  expect_match(problems_of(assess(edited_example("gulf-indicator", c("1990-1999" = "1990-99")))), "runs backwards")
  expect_error(settings_value("11-2"), "runs backwards")
})

test_that("a missing column hides no other fault in its table, and gives rise to none", {
  folder <- edited_example("gulf-indicator")
  edit_table(folder, "indices.csv", function(table) {
    table$value[3] <- -1
    table$year[5] <- 1990.5
    table[c("year", "value")]
  })
  edit_table(folder, "landings.csv", function(table) data.frame(landings = replace(table$landings, 2, NA)))
  said <- problems_of(assess(folder))
  wanted <- c("no sex column", "no source column", "positive.*Row 3", "whole.*Row 5", "no year column", "Row 2 has NA")
  for (text in wanted) expect_length(grep(text, said), 1)
  expect_length(said, length(wanted))
})

test_that("no step is fitted while the model, the lights or a later step has a problem", {
  folder <- edited_example("scotian-shelf-shrimp", c(
    "mortality: independent" = "mortality: free\n  q_biomass: -1", "growth: median" = "growth: middle",
    "age4:" = "age_four:", "threshold: 450" = "threshold: high"
  ))
  edit_table(folder, "lengths.csv", function(table) replace(table, "count", list(replace(table$count, 7, -1))))
  fits <- 0
  suppressMessages(trace("new_fit", function() fits <<- fits + 1, print = FALSE, where = assess))
  withr::defer(suppressMessages(untrace("new_fit", where = assess)))
  said <- problems_of(suppressMessages(assess(folder)))
  expect_equal(fits, 0)
  wanted <- c("free", "q_biomass", "middle", "age_four", "`threshold`", "lengths.csv.*Row 7")
  for (text in wanted) expect_length(grep(text, said), 1)
  expect_length(said, length(wanted))
  update(example_fit(), seed = 2)
  expect_gt(fits, 0)
})
