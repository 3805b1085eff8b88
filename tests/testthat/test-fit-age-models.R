test_that("each model is fitted and peeled as it would be alone", {
  data <- example_age_data()
  models <- list(walk = age_model(), separable = age_model(f = f_separable()))
  compared <- fit_age_models(data, models, peels = 2, seed = 1)
  table <- as.data.frame(compared)
  alone <- fit_age(data, models$separable, seed = 1)
  expect_equal(table$model, names(models))
  expect_equal(table$AIC[2], AIC(alone))
  expect_equal(table$rho_ssb[2], mohn_rho(retro(alone, 2))[["ssb"]])
  expect_equal(table$peels, c(2, 2))
  expect_identical(compared$fits$separable$id, alone$id)
})

test_that("a model that fails is named, and the rest go on", {
  models <- list("{late}" = age_model(f = f_walk(breaks = 2050)), good = age_model())
  expect_warning(
    compared <- fit_age_models(example_age_data(), models, peels = 1), "\\{late\\}.* could not be fitted",
    class = "leadline_failed_model"
  )
  table <- as.data.frame(compared)
  expect_equal(table$converged, c(FALSE, TRUE))
  expect_equal(table$peels, c(0, 1))
  expect_match(table$note[1], "2050")
})

test_that("what several models leave out is said once", {
  spring <- age_model(surveys = list(spring = survey_at_age()))
  models <- list(a = spring, b = update(spring, m = 0.3), c = age_model())
  said <- capture_messages(fit_age_models(example_age_data(), models, peels = 0))
  expect_length(grep("a, b: Leaving out .*fall", said), 1)
  expect_length(grep("Leaving out", said), 1)
})

test_that("bad arguments are refused before any fit", {
  data <- example_age_data()
  expect_match(error_text(fit_age_models(data, age_model())), "list of 1 to 200 models")
  expect_match(error_text(fit_age_models(data, list(a = age_model(), a = age_model()))), "its own name")
  expect_match(error_text(fit_age_models(data, list(a = f_walk()))), "models$a", fixed = TRUE)
  expect_match(error_text(fit_age_models(data, list(a = age_model()), peels = 21)), "no more than 20")
})
