delay_fit <- once(function() {
  fit_simulated_delay(withr::with_seed(1, simulate_delay_stock()), mortality = "constant", seed = 1)
})

test_that("confint() gives intervals on the scale of the estimates", {
  fit <- delay_fit()
  error <- sqrt(vcov(fit)["m0", "m0"])
  expect_equal(c(confint(fit, "m0", level = 0.9)), coef(fit)[["m0"]] * exp(qnorm(c(0.05, 0.95)) * error))
  expect_refusal(confint(fit, "K"), "parm", "m0")

  draws <- draws_of(test_fit(), "K")
  expect_equal(confint(test_fit())["K", ], setNames(quantile(draws, c(0.025, 0.975)), c("2.5 %", "97.5 %")))
  expect_equal(coef(test_fit())[["K"]], median(draws))
})

test_that("a verb that has no meaning for a fit says what to use", {
  expect_refusal(AIC(test_fit()), "Bayesian", "hindcast_skill")
  expect_refusal(fitted(test_fit()), "residuals")
  expect_refusal(fitted(delay_fit()), "residuals")
  expect_refusal(catch_advice(delay_fit(), gulf_rules()), "decision_table")
  expect_refusal(retro(data.frame()), "production, delay-difference")
  expect_refusal(ref_min(factor(1995:1997)), "not a factor")
})

test_that("there is room for two years' labels between panels", {
  withr::local_pdf(NULL)
  theme <- autoplot(delay_fit(), "residuals")[[1]]$theme
  label <- grid::textGrob("2025", gp = grid::gpar(fontsize = 0.8 * theme$text$size))
  points <- function(width) grid::convertWidth(width, "pt", valueOnly = TRUE)
  expect_gt(points(theme$panel.spacing.x), points(grid::grobWidth(label)))
})
