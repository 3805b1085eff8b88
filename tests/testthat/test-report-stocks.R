# The indicator example twice over in one pair of tables, the second stock with half the catch.
two_stocks <- function(stocks, env = parent.frame()) {
  folder <- edited_example("gulf-indicator", env = env)
  for (file in list.files(folder, "csv$", full.names = TRUE)) {
    first <- second <- read_data(file)
    second[names(second) %in% c("landings", "catch")] <- second[names(second) %in% c("landings", "catch")] / 2
    utils::write.csv(rbind(cbind(stock = "North", first), cbind(stock = "SOUTH", second)), file, row.names = FALSE)
  }
  path <- file.path(folder, "assessment.yml")
  settings <- parse_settings(read_text(path), path, NULL)
  writeLines(enc2utf8(c(yaml::as.yaml(settings[names(settings) != "stock"]), stocks)), path, useBytes = TRUE)
  folder
}

test_that("each stock of one file gets its own rows and settings", {
  alone <- example_result("gulf-indicator")
  results <- assess(two_stocks(c("stocks:", "  North:", "  South:", "    reference_points: {lrp: 0.1}")))
  expect_named(results, c("North", "South"))
  expect_equal(results$North$advice, alone$advice)
  expect_equal(results$South$advice$advice, alone$advice$advice / 2)
  expect_equal(results$South$points$estimate, replace(alone$points$estimate, "lrp", 0.1))
  expect_equal(as.data.frame(results)$lrp, c(alone$points$estimate[["lrp"]], 0.1))
  expect_equal(texts_at(read_report(results, "fr"), "//h1[not(@class)]"), c("North", "South"))
})

test_that("a stock that is missing, or left out, is named, and a fault keeps its row in the file", {
  expect_match(error_text(assess(two_stocks("stocks: [North, South, East]"))), "no row for \"East\"")
  said <- capture_warnings(assess(two_stocks("stocks: [North]")))
  expect_match(said, "also has rows for \"SOUTH\"")
  folder <- two_stocks("stocks: [North, South]")
  table <- read_data(file.path(folder, "landings.csv"))
  table$landings[nrow(table)] <- -1
  utils::write.csv(table, file.path(folder, "landings.csv"), row.names = FALSE)
  expect_match(error_text(assess(folder)), paste0("For \"South\".*Row ", nrow(table), " "))
})

test_that("subfolders are stocks, and all are checked before any is fitted", {
  folder <- withr::local_tempdir()
  use_example("gulf-shrimp", file.path(folder, "a"))
  use_example("gulf-indicator", file.path(folder, "b"))
  use_example("gulf-indicator", file.path(folder, "c"))
  writeLines("stock: [", file.path(folder, "c", "assessment.yml"))
  file.rename(file.path(folder, "b", "landings.csv"), file.path(folder, "kept.csv"))
  withr::with_options(list(leadline.threads = "a fit would stop here"), {
    expect_match(error_text(assess(folder)), "2 problems.*landings.csv.*not valid YAML")
  })
  unlink(file.path(folder, "c"), recursive = TRUE)
  file.rename(file.path(folder, "kept.csv"), file.path(folder, "b", "landings.csv"))
  withr::local_options(leadline.threads = "this fit fails")
  expect_warning(results <- assess(folder), class = "leadline_failed_stock")
  expect_equal(results$b$advice, example_result("gulf-indicator")$advice)
  expect_equal(is.na(as.data.frame(results)$error), c(FALSE, TRUE))
  expect_match(texts_at(read_report(results), "//div[@class='alert']"), "a could not be assessed")
  files <- export_results(results, withr::local_tempfile())
  expect_equal(read_data(files[basename(files) == "failures.csv"])$stock, "a")
})
