test_that("an estimate is written for a sentence in either language", {
  withr::local_options(OutDec = ",")
  expect_equal(format_estimate(12345.6, lower = 9876.4, upper = 15432, unit = "t"), "12,346 (9,876, 15,432)\u00a0t")
  series <- as_trajectory(data.frame(year = 2020:2021, estimate = c(0.5, 0.25), lower = 0.2, upper = 0.75))
  expect_equal(format_estimate(series, 2020, digits = 2), "0.50 (0.20, 0.75)")
  withr::local_options(french = TRUE)
  expect_equal(gsub("\u00a0", "", format_estimate(series)), "0,250 (0,200; 0,750)")
  expect_named(format_estimate(example_result("gulf-indicator")$points), c("lrp", "usr", "trp"))
  expect_error(format_estimate(series, 1999), "no value for 1999")
  expect_error(format_estimate(1, 0.5, 2), "by name")
})

test_that("figures, tables and findings go through rmarkdown to a French Word file", {
  skip_if_not(rmarkdown::pandoc_available("2.0"))
  skip_if_not_installed("xml2")
  skip_if_not_installed("flextable")
  withr::local_options(french = TRUE, OutDec = ",")
  result <- example_result("gulf-shrimp")
  folder <- withr::local_tempdir()
  writeLines(con = file.path(folder, "avis.Rmd"), c(
    "`r report_findings(result)[1]` `r format_estimate(trajectory(result$fit, 'biomass'), unit = 't')`", "",
    "```{r, echo = FALSE}", "report_figures(result)$zones", "tables <- report_tables(result)",
    "knitr::kable(tables$points, caption = attr(tables$points, 'caption'))", "```", "",
    "```{r, echo = FALSE}", "flextable::flextable(tables$advice)", "```"
  ))
  file <- rmarkdown::render(file.path(folder, "avis.Rmd"), "word_document", quiet = TRUE)
  parts <- utils::unzip(file, exdir = folder)
  document <- xml2::read_xml(file.path(folder, "word", "document.xml"))
  text <- xml2::xml_text(document)
  expect_length(grep("media/.*png$", parts), 1)
  expect_length(xml2::xml_find_all(document, "//w:tbl"), 2)
  expect_match(text, "zone saine")
  expect_match(text, format_number(result$advice$advice[1], "fr"), fixed = TRUE)
  expect_false(grepl("[0-9]\\.[0-9]|\\bthe\\b", text))
})

test_that("every part of every example's report has a name of its own, the same in both languages", {
  for (name in list.files(system.file("examples", package = "leadline"))) {
    result <- example_result(name)
    for (type in c("figure", "table")) {
      names <- lapply(languages, function(lang) names(named_blocks(result, type, lang)))
      expect_equal(names[[1]], names[[2]])
      expect_equal(grep(paste0("^", type, "(_|$)"), names[[1]], value = TRUE), character(), label = name)
    }
  }
})

test_that("the names by which scripts take figures and tables stay as they are", {
  result <- example_result("gulf-shrimp")
  figures <- c("production", "zones", "rules", "index", "residuals", "priors", "process", "retro", "hindcast")
  expect_equal(setdiff(figures, names(report_figures(result))), character())
  tables <- c("points", "status", "advice", "checks", "parameters", "inputs")
  expect_equal(setdiff(tables, names(report_tables(result))), character())
})
