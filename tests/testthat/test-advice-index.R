model_index <- with(test_stock()$index, data.frame(year, est = value, log_est = log(value), se = 0.1, series))

test_that("stacked model-based indices stay apart", {
  in_turn <- model_index[model_index$series == ifelse(model_index$year %in% 1996:2000, "s2", "s1"), ]
  fit <- fit_test_stock(index = in_turn)
  expect_setequal(fit$model$series$name, c("s1", "s2"))
  expect_equal(with(residuals(fit), year[series == "s2"]), 1996:2000)
  expect_refusal(as_trajectory(transform(in_turn, stock = series)), "more than one stock")
})

test_that("fishing pressure is not an index of biomass", {
  expect_refusal(fit_test_stock(index = trajectory(test_fit(), "f")), "stock's size", "auxiliary_series")
})

test_that("a prior on K in other units than the catch is pointed out", {
  expect_warning(
    stock_priors(list(K = prior_lognormal(140000, cv = 0.5)), "schaefer", c(7, 16), NULL),
    class = "leadline_prior_units"
  )
  expect_silent(stock_priors(list(K = prior_log_uniform(10, 1e10)), "schaefer", c(7, 16), NULL))
})

test_that("an index says when it ignores the grid's areas or has lost its correlation", {
  counts <- data.frame(year = rep(2021:2022, each = 4), n = c(2, 4, 6, 8, 1, 2, 3, 6))
  fit <- fit_sdm(n ~ factor(year), counts, time = "year", family = poisson(), spatial = "off", spatiotemporal = "off")
  grid <- predict(fit, data.frame(year = 2021:2022, area = 100), return_tmb_object = TRUE)
  expect_warning(get_index(grid), class = "leadline_unused_area")
  index <- expect_silent(get_index(grid, area = "area"))
  expect_equal(index$est, c(500, 300), tolerance = 1e-5)
  expect_silent(as_trajectory(index))
  expect_message(as_trajectory(subset(index, year > 2000)), class = "leadline_independent_years")
})
