groups_of <- function(...) as.data.frame(compare_fits(...))$group

test_that("the table holds each fit's own numbers, in the order given", {
  table <- as.data.frame(looked_at("compared"))
  fits <- lapply(c("walk", "separable", "logits"), looked_at)
  expect_equal(table$model, c("walk", "separable", "logits", "broken"))
  expect_equal(table$AIC, c(vapply(fits, AIC, 0), NA))
  expect_equal(table$BIC, -2 * table$logLik + log(table$nobs) * table$df)
  expect_equal(table$converged, c(TRUE, TRUE, TRUE, FALSE))
  expect_equal(table$group, c("A", "A", "B", NA))
  expect_equal(table$delta_AIC, c(table$AIC[1:2] - min(table$AIC[1:2]), NA, NA))
  expect_match(table$note[3], "observations.*walk")
  expect_equal(table$note[4], "It could not be fitted: No data.")
  expect_match(as.data.frame(looked_at("compared"), lang = "fr")$note[4], "^L.ajustement")
  expect_output(print(looked_at("compared")), "only within a group")
})

test_that("peels are those of retro(), whose result can be given instead", {
  peeled <- retro(looked_at("walk"), 2)
  table <- as.data.frame(looked_at("compared"))
  expect_equal(unlist(table[1, paste0("rho_", peeled$quantities)]), mohn_rho(peeled), ignore_attr = TRUE)
  expect_equal(table$peels, c(2, 2, 2, 0))
  mixed <- compare_fits(peeled, other = looked_at("separable"), peels = 1)
  expect_equal(mixed$table$model, c("peeled", "other"))
  expect_equal(mixed$table$rho_ssb[1], table$rho_ssb[1])
  expect_output(print(mixed), "same number of peels")
})

test_that("a peel that fails is reported and stops nothing", {
  short <- suppressWarnings(update(looked_at("separable"), peel = 19))
  expect_warning(
    compared <- compare_fits(short, long = looked_at("separable"), peels = 2), "short", class = "leadline_failed_peel"
  )
  table <- as.data.frame(compared)
  expect_equal(table$peels, c(1, 2))
  expect_match(table$note[1], "not in Mohn's rho: 2")
  expect_equal(table$rho_f[2], looked_at("compared")$table$rho_f[2])
  expect_equal(table$delta_AIC, c(NA_real_, NA))
})

test_that("age fits are ranked only on the same observations", {
  fit <- looked_at("walk")
  data <- unclass(example_age_data())[c("catch", "surveys", "biology")]
  turned <- within(data, surveys <- surveys[rev(seq_len(nrow(surveys))), ])
  edited <- within(data, surveys$index[7] <- surveys$index[7] * 1.001)
  expect_equal(
    groups_of(fit, b = update(fit, data = turned), c = update(fit, data = edited), d = update(fit, without = "fall")),
    c("A", "A", "B", "C")
  )
})

test_that("spatial fits are told apart by response, family, weights, REML and priors", {
  set.seed(1)
  data <- data.frame(x = rnorm(80), g = factor(rep(1:8, 10)), a = rep(0:1, 40), b = rep(0:1, each = 40))
  data$n <- rpois(80, exp(2 + 0.4 * data$x + rnorm(8, sd = 0.4)[data$g])) + 1
  data$z <- data$n * data$a
  fit <- function(formula, ..., rows = data) suppressWarnings(fit_sdm(formula, rows, spatial = "off", ...))
  base <- fit(n ~ x, family = Gamma("log"))
  expect_equal(
    groups_of(
      base, lognormal = fit(n ~ 1, family = lognormal()), shuffled = fit(n ~ x, rows = data[80:1, ]),
      logged = fit(log(n) ~ x), counts = fit(n ~ x, family = poisson()), weighed = fit(n ~ x, weights = rep(1:2, 40)),
      prior = fit(n ~ x, priors = sdmTMBpriors(phi = normal(0, 5)))
    ),
    c("A", "A", "A", "B", "C", "D", "E")
  )
  expect_equal(
    groups_of(
      ml = fit(n ~ x), reml = fit(n ~ x, reml = TRUE), random = fit(n ~ x + (1 | g), reml = TRUE),
      fewer = fit(n ~ 1, reml = TRUE), scaled = fit(n ~ x, reml = TRUE, rows = transform(data, x = 10 * x))
    ),
    c("A", "B", "B", "C", "D")
  )
  expect_equal(
    groups_of(a = fit(z ~ 1, family = tweedie()), b = fit(z ~ 1, family = delta_gamma()), c = fit(z ~ 1)),
    c("A", "A", "B")
  )
  # The same number of presences, in other tows.
  expect_equal(groups_of(a = fit(a ~ x, family = binomial()), b = fit(b ~ x, family = binomial())), c("A", "B"))
  compared <- compare_fits(base, peels = 2)
  expect_match(as.data.frame(compared)$note, "no retrospective")
  expect_error(autoplot(compared), "do_index", class = "leadline_bad_input")
})

test_that("a fit that failed its checks is not ranked, and is not the base of the others", {
  stalled <- looked_at("walk")
  stalled$estimate$objective <- stalled$estimate$objective - 100
  stalled$estimate$gradient[1] <- 5
  table <- as.data.frame(compare_fits(stalled, a = looked_at("walk"), b = looked_at("separable")))
  expect_equal(table$delta_AIC, c(NA, looked_at("compared")$table$delta_AIC[1:2]))
  expect_match(table$note[1], "gradients_ok")
})

test_that("delay-difference fits need the same tows, priors and first year, and Bayesian fits have no AIC", {
  set.seed(2)
  stock <- simulate_delay_stock(years = 2010:2021, tows = 15)
  fit <- function(...) suppressWarnings(fit_simulated_delay(stock, ...))
  compared <- compare_fits(
    tow = fit(), constant = fit(mortality = "constant"), index = fit(model = "index"), q = fit(q_recruit = 0.6),
    first = fit(first_year = "estimated"), bayes = example_fit(), age = looked_at("walk")
  )
  table <- as.data.frame(compared)
  expect_equal(table$group, c("A", "A", "B", "C", "D", NA, "E"))
  expect_match(table$note[4], "priors")
  expect_match(table$note[6], "Bayesian")
  expect_true(table$converged[6] && is.na(table$AIC[6]))
  # An exploitation rate and a fishing mortality do not share an axis.
  figure <- autoplot(compared, "f")
  expect_equal(lapply(1:2, function(panel) unique(figure[[panel]]$data$model)), list("bayes", "age"))
})

test_that("the figure and tidy() hold the fits' trajectories", {
  compared <- looked_at("compared")
  series <- tidy(compared)
  own <- as.data.frame(trajectory(looked_at("logits"), "ssb"))
  expect_equal(series[series$model == "logits" & series$quantity == "ssb", names(own)], own, ignore_attr = TRUE)
  figure <- autoplot(compared, "ssb", models = "logits", relative = TRUE, lang = "fr")
  expect_equal(figure$data$estimate, own$estimate / mean(own$estimate))
  expect_equal(unique(ggplot2::layer_data(figure, 3)$colour), series_colours(7)[3])
  expect_error(autoplot(compared, models = "wlak"), "walk", class = "leadline_bad_input")
  expect_error(autoplot(compared, "b_bmsy"), "ssb", class = "leadline_bad_input")
})

test_that("bad input is refused", {
  fit <- looked_at("walk")
  expect_error(compare_fits(), "from 1 to", class = "leadline_bad_input")
  expect_error(compare_fits(list(fit, fit)), "no name", class = "leadline_bad_input")
  expect_error(compare_fits(a = fit, a = fit), "Two fits", class = "leadline_bad_input")
  expect_error(compare_fits(fit, peel = 5), "peel", class = "leadline_bad_input")
  expect_error(compare_fits(fit, peels = -1), "peels", class = "leadline_bad_input")
  expect_match(as.data.frame(compare_fits(a = try(stop("{x}"), silent = TRUE)))$note, "{x}", fixed = TRUE)
})
