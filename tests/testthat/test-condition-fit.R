test_that("the document's sampling recovers the parameters and yearly mortality", {
  fish <- simulate_condition(seed = 2)
  expect_equal(c(nrow(fish), nrow(unique(fish[c("year", "month")]))), c(31402, 218))
  fit <- fit_condition(fish, length_breaks = c(45, 60), seed = 1)
  expect_true(sanity(fit)$all_ok)
  expect_equal(attr(logLik(fit), "df"), 8)
  truth <- c(ar_month = 0.16, ar_year = 0.83, cor_length = 0.74, ar_volatility = 0.45, sd_volatility = 0.05)
  limits <- confint(fit, names(truth), level = 0.999)
  expect_true(all(limits[, 1] < truth & truth < limits[, 2]))
  # Dividing by the regression scales the SDs of condition alike.
  expect_equal(unname(coef(fit)[c("sd_process", "sd_set")] / coef(fit)[["sd_fish"]]), c(2, 3) / 8, tolerance = 0.1)
  m <- trajectory(fit, "m")
  true_m <- attr(fish, "truth")$m
  expect_equal(m$year, 1978:2018)
  expect_gt(mean(m$lower < true_m & true_m < m$upper), 0.85)
  # One year's estimate has an error of about 15%, part of which it shares with the others.
  expect_lt(abs(mean(log(m$estimate / true_m))), 0.1)
  # Years with the sentinel survey are better known.
  expect_gt(mean(log(m$upper / m$lower)[1:15]), 1.5 * mean(log(m$upper / m$lower)[18:34]))
})

test_that("mortality is the base plus twelve months' chance of falling below the threshold", {
  sampling <- data.frame(expand.grid(year = 2001:2003, month = 1:12), fish = 1500)
  steady <- list(sd_process = 0, sd_volatility = 0, sd_set = 0.03)
  fish <- simulate_condition(sampling = sampling, parameters = steady, set_size = 30, seed = 1)
  fit <- fit_condition(fish, length_weight = c(6e-6, 3.05), threshold = 0.8, base = 0.1, volatility = FALSE)
  yearly <- function(sd) rep(0.1 - 12 * log(1 - pnorm(0.8, 1, sd)), 3)
  expect_equal(trajectory(fit)$estimate, yearly(0.08), tolerance = 0.03)
  wider <- update(fit, between_sets = TRUE)
  expect_equal(trajectory(wider)$estimate, yearly(sqrt(0.08^2 + 0.03^2)), tolerance = 0.03)
  expect_equal(0.1 + sum(predict(wider)$m) / 9, mean(trajectory(wider)$estimate), tolerance = 0.01)
})

test_that("information criteria find the part that matters, on the same observations", {
  fit <- test_condition()
  others <- list(update(fit, same_month = FALSE), update(fit, harmonic = TRUE), update(fit, set_effect = FALSE))
  expect_equal(vapply(others, function(other) glance(other)$df, 0), c(7, 10, 7))
  expect_true(all(vapply(others, BIC, 0) > BIC(fit)))
  fits <- setNames(c(list(fit), others, list(update(fit, condition = "fulton"))), letters[1:5])
  table <- as.data.frame(compare_fits(fits))
  expect_equal(table$group, c("A", "A", "A", "A", "B"))
  expect_equal(table$delta_BIC, c(0, vapply(others, BIC, 0) - BIC(fit), NA))
})

test_that("the fit goes into the age model, whose earlier years get the mean of its first five", {
  m <- trajectory(test_condition(), "m")$estimate
  data <- example_age_data()
  fit <- suppressMessages(fit_age(data, age_model(m = m_given(update(test_condition(), last_year = 2024)))))
  expect_equal(trajectory(fit, "m")$estimate[1:19], c(rep(mean(m[1:5]), 11), m), tolerance = 0.02)
})

test_that("row order, units, French names and reused set names change nothing", {
  fish <- test_fish()
  fish$set <- ave(fish$set, 12 * fish$year + fish$month, FUN = function(set) set - min(set))
  fish <- withr::with_seed(1, fish[sample(nrow(fish)), ])
  french <- setNames(transform(fish, length = 10 * length, weight = 1000 * weight), c(
    "Ann\u00e9e", "Mois", "Cal\u00e9e", "LONGUEUR", "Poids \u00e9visc\u00e9r\u00e9"
  ))
  fit <- update(test_condition(), fish = french, length_unit = "mm", weight_unit = "g")
  expect_equal(logLik(fit), logLik(test_condition()))
  expect_equal(trajectory(fit)$estimate, trajectory(test_condition())$estimate, tolerance = 0.01)
  expect_equal(residuals(fit)$observed, unname(exp(residuals(lm(log(weight) ~ log(length), fish)))))
})

test_that("a weight in the wrong unit is refused by row", {
  fish <- test_fish()
  scaled <- function(rows, factor) transform(fish, weight = replace(weight, rows, weight[rows] * factor))
  expect_refusal(fit_condition(scaled(c(7, 900), 1000)), "weight", "Row 7 ", "Row 900 ", "weight_unit")
  expect_refusal(fit_condition(scaled(TRUE, 1000)), "Row 1 ", paste(nrow(fish) - 3, "more rows"))
  expect_refusal(fit_condition(fish, weight_unit = "g"), "cannot be in g")
  expect_refusal(fit_condition(scaled(101:300, 2.2046)), "Row 10", "pounds")
  expect_refusal(fit_condition(scaled(12, 0.1)), "Row 12 ")
  expect_refusal(fit_condition(transform(fish, length = 10 * length, weight = 1000 * weight)), "length_unit")
})

test_that("other bad input is refused, and nothing is left out in silence", {
  fish <- test_fish()
  expect_refusal(fit_condition(fish[-3]), "no set column")
  expect_refusal(fit_condition(transform(fish, month = replace(month, 5, 13))), "month", "Row 5 ")
  expect_refusal(fit_condition(transform(fish, weight = replace(weight, 4, 0))), "positive", "Row 4 ")
  expect_refusal(fit_condition(transform(fish, year = replace(year, 4, 18))), "from 18 to 2018")
  expect_refusal(fit_condition(fish, length_breaks = c(50, 300)), "300+ cm")
  expect_refusal(fit_condition(fish, "fulton", threshold = 0.85), "below the threshold")
  expect_refusal(fit_condition(fish, length_weight = c(6e-3, 3.05)), "length_weight")
  expect_refusal(fit_condition(fish, fixed = list(ar_month = 0.5, ar_year = 0.6)), "less than 1")
  expect_refusal(fit_condition(fish, fixed = list(sd_sets = 0.1)), "sd_set")
  expect_refusal(fit_condition(fish, start = list(mean = 0.9)), "not estimated")
  fish$weight[1:2] <- NA
  short <- sum(fish$length[-(1:2)] < 30)
  expect_message(expect_message(fit <- fit_condition(fish, min_length = 30), "out 2 fish"), paste("out", short, "fish"))
  expect_equal(nobs(fit), nrow(fish) - 2 - short)
})

test_that("gaps and outliers are noted", {
  fish <- test_fish()
  fish <- fish[fish$year != 2014 & fish$month != 7, ]
  fish$weight[9] <- 1.7 * 6e-6 * fish$length[9]^3.05
  fit <- fit_condition(fish, length_groups = 1, fixed = list(ar_month = 0.5))
  expect_equal(coef(fit)[["ar_month"]], 0.5)
  notes <- paste(as.data.frame(sanity(fit))$message, collapse = " ")
  for (note in c("condition: 9.", "sampled in 2014", "never sampled: 2 and 7")) expect_match(notes, note, fixed = TRUE)
  expect_true(all(is.finite(unlist(as.data.frame(trajectory(fit))))))
})

test_that("the verbs agree with one another", {
  fit <- test_condition()
  expect_output(print(summary(fit)), "below 0.85")
  expect_identical(update(fit), fit)
  expect_equal(sd(residuals(fit)$standardised), 1, tolerance = 0.05)
  months <- predict(fit)
  expect_equal(c(nrow(months), sum(months$fish)), c(8 * 12 * 3, nobs(fit)))
  shares <- tapply(months$fish, months$length_group, sum)[months$length_group] / nobs(fit)
  expect_equal(c(rowsum(c(months$estimate * shares), months$year)) / 12, trajectory(fit, "condition")$estimate)
  expect_equal(sqrt(vcov(fit)["ar_year", "ar_year"]), tidy(fit)$std.error[3])
  expect_equal(max(profile(fit, "sd_set", log(coef(fit)[["sd_set"]]) + c(0, 0.1))$log_lik), c(logLik(fit)))
  again <- update(fit, fish = simulate(fit, seed = 1)[[1]])
  expect_equal(trajectory(again)$estimate, trajectory(fit)$estimate, tolerance = 0.15)
  peeled <- retro(fit, peels = 1)
  expect_equal(max(trajectory(peeled$fits[[2]])$year), 2017)
  expect_lt(abs(mohn_rho(peeled)[["m"]]), 0.3)
  expect_refusal(hindcast_skill(peeled), "no forecast")
  expect_figures(fit, c("m", "condition", "volatility", "monthly", "residuals"))
})

test_that("a threshold that no fish comes near, as with pounds taken for kilograms, is pointed out", {
  pounds <- transform(test_fish(), weight = weight / 0.4536)
  expect_warning(
    tryCatch(fit_condition(pounds, "fulton"), leadline_before_fitting = identity), class = "leadline_far_threshold"
  )
})

test_that("a peel of years that were only forecast is said to withhold nothing", {
  fit <- fit_condition(simulate_condition(2015:2018, seed = 1), length_groups = 1, volatility = FALSE, last_year = 2019)
  expect_warning(retro(fit, 1), "last observation is in 2018", class = "leadline_idle_peel")
})
