stock <- withr::with_seed(1, simulate_delay_stock("tow"))
fit <- fit_simulated_delay(stock, mature = 0.6, seed = 1)
final_draws <- function(x, quantity = "biomass") with(trajectory(x, quantity), draws[, length(year)])

test_that("a projection is the model's equation on each of 5,000 draws", {
  rates <- stock$arguments$growth$growth
  m <- rowMeans(trajectory(fit, "m")$draws[, -1])
  for (growth in c("median", "mean", "last")) {
    rate <- c(median = median(rates), mean = mean(rates), last = rates[19])[[growth]]
    expected <- exp(-m) * (rate * (final_draws(fit) - 400) + 3 * final_draws(fit, "recruitment")) - 250
    projection <- project(fit, 250, landed = 400, growth = growth, mortality = "mean", process_error = FALSE)
    expect_equal(final_draws(projection), expected)
  }
  expect_length(expected, 5000)
  expect_equal(as.data.frame(projection)[1:2], data.frame(quantity = "biomass", year = 2024))
  expect_output(print(projection), "2024, after 400 t landed and 250 t more")
})

test_that("next year's mortality is drawn as each form of it would draw it", {
  drawn_m <- function(fit) {
    grown <- median(stock$arguments$growth$growth) * final_draws(fit) + 3 * final_draws(fit, "recruitment")
    log(grown / final_draws(project(fit, landed = 0, process_error = FALSE)))
  }
  expect_equal(drawn_m(update(fit, mortality = 0.3)), rep(0.3, 5000))
  independent <- log(drawn_m(update(fit, fixed = list(m0 = 0.35, sd_m = 0.5))))
  expect_equal(c(mean(independent), sd(independent)), c(log(0.35) - 0.5^2 / 2, 0.5), tolerance = 0.03)
  walk <- update(fit, mortality = "random_walk", bias_terms = FALSE, fixed = list(sd_m = 0.2))
  steps <- log(drawn_m(walk) / final_draws(walk, "m"))
  expect_equal(c(mean(steps), sd(steps)), c(0, 0.2), tolerance = 0.03)
})

test_that("a spatial stock's process error is that of a field drawn at its knots", {
  spatial <- withr::with_seed(2, simulate_delay_stock("spatial", years = 2014:2023, tows = 40, knots = 9))
  fit <- fit_simulated_delay(spatial, seed = 1)
  errors <- final_draws(project(fit)) / final_draws(project(fit, process_error = FALSE))
  covariance <- knot_covariance_(fit$model$field, coef(fit)[["sd_biomass"]], coef(fit)[["range_biomass"]])
  fields <- withr::with_seed(1, matrix(rnorm(9e5), ncol = 9)) %*% chol(covariance)
  expected <- exp(fields) %*% proportions(subset(predict(fit), year == 2023)$biomass)
  levels <- c(0.1, 0.5, 0.9)
  expect_equal(quantile(errors, levels), quantile(expected, levels), tolerance = 0.01)
})

test_that("what has been landed comes from the fit's last year, and its absence is mentioned", {
  catch <- stock$arguments$catch
  expect_identical(project(fit), project(fit, landed = catch$catch[19]))
  expect_message(projection <- project(update(fit, catch = catch[-19, ])), class = "leadline_nothing_landed")
  expect_equal(final_draws(projection), final_draws(project(fit, landed = 0)))
})

test_that("a catch or landings that take everything give a warning", {
  expect_warning(projection <- project(fit, catch = 5e5), "tonnes", class = "leadline_overdrawn")
  expect_equal(range(final_draws(projection)), c(0, 0))
  expect_warning(project(fit, landed = 5e5), class = "leadline_overdrawn")
})

test_that("bad options are refused", {
  refused <- function(code, pattern) expect_error(code, pattern, class = "leadline_bad_input")
  refused(project(fit, catch = c(1, 2)), "catch")
  refused(project(fit, landed = -1), "landed")
  refused(project(fit, growth = "best"), "growth")
  refused(project(fit, mature = 55), "mature")
  refused(project(fit, female_share = 55), "female_share")
  refused(trajectory(project(fit, 100), "ssb"), "female_share")
  refused(project(update(fit, mature = NULL), mature = 0.5), "mature fraction")
  expect_error(project(fit, years = 3), "years")
})

maturity <- withr::with_seed(1, data.frame(year = 2010:2023, mature = runif(14, 0.5, 0.7), age4_males = runif(14)))

test_that("predict_mature() agrees with lm(), in any row order", {
  line <- lm(change ~ share, data.frame(change = diff(maturity$mature), share = maturity$age4_males[-14]))
  expected <- predict(line, data.frame(share = maturity$age4_males[14]), interval = "prediction")
  found <- predict_mature(maturity[14:1, ])
  expect_equal(as.vector(found), maturity$mature[14] + expected[1])
  expect_equal(
    unname(attr(found, "regression")),
    unname(c(coef(line), anova(line)[1, "Pr(>F)"], (expected[3] - expected[1]) / qt(0.975, 11)))
  )
  expect_equal(final_draws(project(fit, mature = found), "ssb"), as.vector(found) * final_draws(project(fit)))
})

test_that("predict_mature() pairs only neighbouring years, and serves only the year that it predicts", {
  expect_message(found <- predict_mature(maturity[-5, ]), "Leaving out 2013")
  line <- lm(diff(maturity$mature) ~ maturity$age4_males[-14], subset = -(4:5))
  expect_equal(attr(found, "regression")[["slope"]], coef(line)[[2]])
  expect_error(project(fit, mature = predict_mature(maturity[-14, ])), "predicted for 2023")
  expect_error(predict_mature(maturity[1:4, ]), "at least 4 pairs")
  expect_error(predict_mature(transform(maturity, mature = mature * 100)), "0.6 for 60%")
})
