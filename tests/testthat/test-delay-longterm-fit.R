# Short runs on a coarse grid draw cautions, which have tests of their own.
quick_msy <- function(x, ...) {
  cautions <- paste0("leadline_msy_", names(msy_caution_text))
  suppressWarnings(simulate_msy(x, ..., f = c(0.02, 0.05, 0.1, 0.2), runs = 50, seed = 1), classes = cautions)
}

process_parameters <- function(msy) {
  rows <- msy$parameters[msy$parameters$series == "process_error" & msy$parameters$setting == "1", ]
  rlang::set_names(rows$estimate, rows$term)
}

test_that("a fit of each model gives simulations, reference points and a replacement ratio", {
  stock <- withr::with_seed(1, simulate_delay_stock("spatial", knots = 9))
  catch <- stats::aggregate(catch ~ year, stock$arguments$catch, sum)
  for (model in c("index", "tow", "spatial")) {
    # A low catchability means many recruits, which give this stock an equilibrium.
    # The last year's catch and growth are not yet known.
    known <- lapply(stock$arguments[c("catch", "growth")], function(table) table[table$year < 2023, ])
    fit <- suppressMessages(fit_simulated_delay(
      stock, model = model, mortality = "constant", q_recruit = 0.03, mature = 0.6,
      catch = known$catch, growth = known$growth
    ))
    msy <- quick_msy(fit)
    points <- split(summary(msy)$estimate, summary(msy)$point)
    expect_equal(points$ssb0, 0.6 * points$b0, tolerance = 0.001)
    expect_true(abs(log(points$b0[2] / mean(trajectory(fit)$estimate))) < log(10))
    ssb <- trajectory(fit, "ssb")
    rule <- suppressWarnings(ref_simulated(msy, "b0", 0.2, "ssb", settings = 2))
    expect_equal(as.data.frame(reference_points(ssb, rule))$estimate, 0.2 * points$ssb0[2])
    ratios <- as.data.frame(suppressWarnings(replacement_ratio(ssb, catch), classes = "leadline_replacement_slope"))
    expect_equal(ratios$replacement_ratio[7], ssb$estimate[7] / mean(ssb$estimate[1:3]))
  }

  # The spatial total's process error, against draws of the field.
  shares <- proportions(utils::tail(predict(fit)$biomass, 9))
  field <- knot_covariance_(fit$model$field, coef(fit)[["sd_biomass"]], coef(fit)[["range_biomass"]])
  totals <- withr::with_seed(1, log(exp(matrix(rnorm(9e5), ncol = 9) %*% chol(field)) %*% shares))
  expect_equal(process_parameters(msy)[["sd"]], sd(totals), tolerance = 0.03)
  expect_lt(abs(process_parameters(msy)[["mean"]] - mean(totals)), 0.003)
})

test_that("a fit's own process error is the default, and reaches the simulation", {
  stock <- withr::with_seed(2, simulate_delay_stock())
  fit <- fit_simulated_delay(stock, mortality = 0.6, mature = 0.6, fixed = list(sd_biomass = 0.2))
  settings <- msy_settings()[2, ]
  settings[c("setting", "recruitment_error", history_rates)] <- list("1", "none", "mean", "mean", "mean", "mean")
  msy <- quick_msy(fit, settings)
  expect_equal(process_parameters(msy), c(mean = -0.02, sd = 0.2))
  # A log mean of -0.02 is that much more mortality.
  history <- stock_history(fit)
  history$m <- history$m + 0.02
  expect_equal(summary(msy), summary(quick_msy(history, settings, process_sd = 0.2)))
  expect_equal(process_parameters(quick_msy(update(fit, bias_terms = FALSE))), c(sd = 0.2))
  expect_equal(process_parameters(quick_msy(fit, process_sd = 0.05)), c(sd = 0.05))
  growing <- quick_msy(update(fit, mortality = 0.1), settings)
  expect_true("unbounded" %in% msy_cautions(growing)$kind)
  expect_output(print(growing), "mean\\s+nothing")
  expect_error(simulate_msy(update(fit, mature = NULL)), "mature", class = "leadline_bad_input")
})
