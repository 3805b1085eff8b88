sweep_stock <- withr::with_seed(2, simulate_delay_stock())
sweep_fit <- fit_simulated_delay(sweep_stock, mortality = "constant", q_recruit = prior_shifted_beta(0.5, 3, 9))

test_that("each bound is a fit with that prior, and recruits scale against catchability", {
  swept <- sweep_catchability(sweep_fit)
  table <- summary(swept)
  expect_equal(table$bound, seq(0.1, 1, 0.1))
  expect_true(all(table$converged))
  direct <- fit_simulated_delay(sweep_stock, mortality = "constant", q_recruit = prior_shifted_beta(0.8, 3, 9))
  expect_equal(table$q_recruit[8], coef(direct)[["q_recruit"]])
  expect_equal(table$logLik[8], as.numeric(logLik(direct)))
  seen <- table$q_recruit * table$recruitment
  expect_equal(seen, rep(seen[1], 10), tolerance = 0.01)
  series <- as.data.frame(swept)
  series <- split(series$estimate[series$bound == 0.8], series$quantity[series$bound == 0.8])
  expect_equal(series$biomass, trajectory(direct)$estimate)
  expect_equal(series$recruit_error, predict(direct)$recruit_error[-1])
  expect_output(print(swept), "q_recruit")
  expect_equal(ggplot2::layer_data(autoplot(swept, lang = "fr")[[1]], 2)$y, table$q_recruit)
})

test_that("a spatial sweep gives the median error over knots, and moves a start with its bound", {
  stock <- withr::with_seed(1, simulate_delay_stock("spatial", 2014:2023, 40, 9))
  swept <- sweep_catchability(fit_simulated_delay(stock, mortality = "constant", start = list(q_recruit = 0.6)), 0.9)
  table <- as.data.frame(swept)
  errors <- matrix(predict(swept$fits[[1]])$biomass_error, 9)[, -1]
  expect_equal(table$estimate[table$quantity == "biomass_error"], apply(errors, 2, stats::median))
})

test_that("failures keep their rows and are shown", {
  heavy <- sweep_fit
  heavy$arguments$catch$catch[19] <- 1e7
  expect_warning(swept <- sweep_catchability(heavy, c(0.3, 0.6)), "Bound 0.6", class = "leadline_unsound_fit")
  expect_equal(summary(swept)$converged, c(FALSE, FALSE))
  expect_output(print(swept), "! Bound 0.3: The catch in 2023")
  swept$fits[2] <- list(NULL)
  expect_match(autoplot(swept)$patches$annotation$caption, "checks.*0.3.*not be fitted: 0.6")

  heavy$arguments$catch$catch[19] <- -1
  expect_warning(swept <- sweep_catchability(heavy, 0.3), "negative", class = "leadline_unsound_fit")
  expect_equal(summary(swept)[c("bound", "q_recruit")], data.frame(bound = 0.3, q_recruit = NA_real_))
  expect_error(autoplot(swept), "No fit", class = "leadline_bad_input")
})

test_that("a sweep needs an estimated catchability and sound bounds", {
  expect_error(sweep_catchability(update(sweep_fit, q_recruit = 0.6)), "fixed", class = "leadline_bad_input")
  held <- update(sweep_fit, fixed = list(q_recruit = 0.6))
  expect_error(sweep_catchability(held), "fixed", class = "leadline_bad_input")
  expect_error(sweep_catchability(sweep_fit, -1), "bounds", class = "leadline_bad_input")
  expect_error(sweep_catchability(sweep_fit, 1:101), "100", class = "leadline_bad_input")
})
