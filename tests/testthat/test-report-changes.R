test_that("each step of a comparison is the assessment that it says it is", {
  run <- function(last_year, catch_factor = 1, edits = character()) {
    folder <- edited_example("gulf-indicator", edits)
    for (file in list.files(folder, "csv$", full.names = TRUE)) {
      table <- read_data(file)
      if (!is.null(table[["landings"]])) table$landings <- table$landings * catch_factor
      utils::write.csv(table[table$year <= last_year, ], file, row.names = FALSE)
    }
    assess(folder)
  }
  results <- list(run(2008), run(2008, 1.1), run(2010, 1.1), run(2010, 1.1, c("fraction: 0.8" = "fraction: 0.95")))
  saveRDS(results[[1]], file <- withr::local_tempfile())
  changes <- compare_assessments(file, results[[4]])
  advice <- changes$steps[changes$steps$measure == "advice", ]
  expect_equal(unique(advice$step), c("previous", "revised_data", "new_years", "settings"))
  expect_equal(advice$value, unlist(lapply(results, function(result) result$advice$advice)))
  expect_equal(advice$change[advice$step == "revised_data"], 0.1 * results[[1]]$advice$advice)
  expect_equal(
    unlist(changes$settings, use.names = FALSE), c("reference_points > usr > ref_mean > fraction", "0.8", "0.95")
  )
  landings <- changes$tables[changes$tables$table == "empirical_rule > catch", ]
  expect_equal(c(landings$revised, landings$removed, landings$added), c(nrow(results[[1]]$empirical_rule$catch), 0, 2))
  drawn <- ggplot2::layer_scales(autoplot(changes))$y$get_limits()
  expect_equal(rev(drawn), c("Previous result", "Revised data", "New years", "Settings"))
  expect_output(print(changes), "Revised data")
  expect_true("Nouvelles ann\u00e9es" %in% texts_at(read_report(changes, "fr"), "//th"))
  expect_error(compare_assessments(results[[4]], results[[1]]), "earlier result first")
})

test_that("a result saved without its tables can be compared", {
  previous <- readRDS(test_path("fixtures", "assessment-format-1.rds"))
  current <- example_result("gulf-indicator")
  steps <- as.data.frame(suppressWarnings(compare_assessments(previous, current), "leadline_other_stock"))
  expect_equal(steps$value[steps$measure == "lrp"][1], previous$points$estimate[["lrp"]])
  expect_equal(utils::tail(steps$value[steps$measure == "lrp"], 1), current$points$estimate[["lrp"]])
})

test_that("a change of rule within a list is a change of settings", {
  current <- assess(edited_example("gulf-indicator", c("ref_min: 1990-1999" = "ref_mean: 1990-1999")))
  changed <- setting_changes(example_result("gulf-indicator"), current)$setting
  expect_equal(changed, paste("reference_points > lrp > ref_average > 2 >", c("ref_min", "ref_mean")))
})

test_that("a change in Lowestoft files is not put down to the settings", {
  previous <- example_result("gulf-indicator")
  previous$settings <- paste0(previous$settings, "\nread_lowestoft: ices\n")
  previous$tables <- list()
  current <- previous
  current$inputs$md5[2] <- "edited"
  expect_equal(unique(compare_assessments(previous, current)$steps$step), c("previous", "revised_data"))
})
