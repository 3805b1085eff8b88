test_that("exported tables read back whole, with either decimal mark", {
  result <- example_result("gulf-shrimp")
  for (mark in c(".", ",")) {
    folder <- withr::local_tempfile()
    withr::with_options(list(OutDec = ","), export_results(result, folder, decimal_mark = mark))
    series <- read_data(file.path(folder, "trajectories.csv"))
    expect_equal(series$upper[series$quantity == "biomass"], trajectory(result$fit, "biomass")$upper, tolerance = 1e-13)
    expect_equal(read_data(file.path(folder, "advice.csv"))[names(result$advice)], result$advice)
    expect_equal(unique(series$stock), result$stock$en)
  }
})

test_that("an export replaces nothing unless told to", {
  folder <- withr::local_tempdir()
  writeLines("mine", file.path(folder, "status.csv"))
  expect_error(export_results(example_result("gulf-indicator"), folder), "overwrite = TRUE")
  expect_equal(list.files(folder), "status.csv")
  expect_equal(readLines(file.path(folder, "status.csv")), "mine")
  writeLines("old", file.path(folder, "mohn_rho.csv"))
  expect_warning(export_results(example_result("gulf-indicator"), folder, TRUE), class = "leadline_stale_file")
  expect_equal(readLines(file.path(folder, "mohn_rho.csv")), "old")
})

test_that("a stock's name stays text in a spreadsheet", {
  result <- example_result("gulf-indicator")
  for (name in c("=1+1", "+SUM(A1)", "-2", "@A1", " =1", "a \"b\", <i>c</i>; `r stop()`")) {
    result$stock$en <- name
    folder <- withr::local_tempfile()
    export_results(result, folder)
    found <- utils::read.csv(file.path(folder, "points.csv"), fileEncoding = "UTF-8-BOM", colClasses = "character")
    expect_equal(unique(found$stock), if (startsWith(name, "a")) name else paste0("'", name))
  }
})
