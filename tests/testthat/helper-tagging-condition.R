# Small condition and tagging fits that several test files share.

test_fish <- once(function() simulate_condition(2011:2018, seed = 1))

test_condition <- once(function() fit_condition(test_fish(), length_breaks = c(45, 60), seed = 1))

test_study <- once(function() simulate_tagging(2010:2017, tags = 9000, seed = 1))

fit_study <- function(study, ...) {
  changes <- list(...)
  study[names(changes)] <- changes
  suppressMessages(do.call(fit_tagging, c(study, seed = 1)), classes = "leadline_left_out")
}

test_tagging <- once(function() fit_study(test_study()))

# The objective and its gradient at these values of the free parameters.
mortality_at <- function(fit, theta) {
  core <- leadline:::mortality_core(fit$model)
  found <- leadline:::run_job(leadline:::likelihood_objective_(core, as.matrix(theta), 1), "Testing", "It failed.")
  list(value = found$value, gradient = found$gradient)
}

# Compares the two at the estimates, and their gradients away from there.
expect_same_as_tmb <- function(fit, reference) {
  theta <- free_theta(fit) # nolint: object_usage.
  objective <- reference(theta)
  testthat::expect_equal(-c(objective$fn()), c(logLik(fit)), tolerance = 1e-8)
  moved <- free_theta(fit, fit$model$parameters$start) # nolint: object_usage.
  names(objective$par)[names(objective$par) == "area_effect"] <- grep("^area_", names(theta), value = TRUE)
  order <- match(names(objective$par), names(theta))
  ours <- mortality_at(fit, moved)
  testthat::expect_equal(ours$value, c(objective$fn(moved[order])), tolerance = 1e-8)
  testthat::expect_equal(ours$gradient[order], c(objective$gr(moved[order])), tolerance = 1e-5)
}

expect_figures <- function(fit, types) {
  withr::local_pdf(NULL)
  withr::local_options(french = TRUE, OutDec = ",")
  for (type in types) {
    figure <- autoplot(fit, type)
    testthat::expect_no_warning(ggplot2::ggplot_build(figure))
    title <- function(figure) figure$scales$get_scales("y")$name
    testthat::expect_false(identical(title(figure), title(autoplot(fit, type, lang = "en"))))
  }
}
