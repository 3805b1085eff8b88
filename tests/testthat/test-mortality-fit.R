test_that("gradients match differences", {
  for (fit in list(test_condition(), test_tagging())) {
    theta <- free_theta(fit, fit$model$parameters$start)
    steps <- diag(1e-5, length(theta))
    found <- mortality_at(fit, cbind(theta, theta + steps, theta - steps))
    differences <- matrix(found$value[-1], ncol = 2) %*% c(1, -1) / 2e-5
    expect_equal(found$gradient[, 1], c(differences), tolerance = 1e-5)
  }
})

test_that("the number of threads changes nothing", {
  expect_identical(withr::with_options(list(leadline.threads = 2), update(test_condition())), test_condition())
})

# Never remake this file: it stands for the fits that users have saved, of simulated data.
test_that("fits saved in format 1 open and give the answers that they gave then", {
  for (saved in readRDS(test_path("fixtures", "mortality-format-1.rds"))) {
    fit <- saved$fit
    expect_equal(fit$format, 1)
    expect_equal(tidy(fit)[names(saved$tidy)], saved$tidy)
    expect_equal(predict(fit)[names(saved$predict)], saved$predict)
    expect_equal(head(residuals(fit), 20)[names(saved$residuals)], saved$residuals)
    expect_equal(as.data.frame(trajectory(fit, "m")), saved$m)
    expect_equal(logLik(suppressMessages(update(fit))), logLik(fit), tolerance = 1e-6)
    fit$format <- fit_format + 1L
    for (verb in list(print, tidy, sanity, predict, residuals, simulate, trajectory, autoplot, retro, vcov)) {
      expect_error(verb(fit), class = "leadline_newer_format")
    }
  }
})
