test_that("an assessment by SURBA gives what its functions give, and a report with no catch advice", {
  data <- example_age_data()
  folder <- withr::local_tempdir()
  for (name in c("surveys", "biology")) {
    utils::write.csv(data[[name]], file.path(folder, paste0(name, ".csv")), row.names = FALSE)
  }
  writeLines(con = file.path(folder, "assessment.yml"), c(
    "seed: 3", "age_data: {surveys: surveys.csv, biology: biology.csv}",
    "fit_surba: {surveys: spring, ages: 3-5, mean_ages: 3-4}",
    "reference_points: {lrp: {ref_min: {years: all}}}", "retro: {peels: 2}"
  ))
  result <- suppressMessages(assess(folder))
  fit <- suppressMessages(fit_surba(data, "spring", ages = "3-5", mean_ages = "3-4", seed = 3))
  expect_equal(result$status, stock_status(fit, reference_points(fit, ref_min(2000:2024))), tolerance = 1e-3)
  expect_match(texts_at(read_report(result, "fr"), "//li")[2], "aucun avis")
})
