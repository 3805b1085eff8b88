model_of <- function(...) jabba_model(test_jabba_input(...)$arguments, NULL)
cpue <- test_jabba_input()$data$cpue
errors <- data.frame(year = cpue$year, s1 = 0.2, s2 = 0.3)

test_that("priors are the ones that JABBA defines", {
  priors <- model_of(K.prior = NULL, model.type = "Pella_m", q1.prior = c(0.02, 0.5), q1.dist = "lnorm")$priors
  expect_equal(priors$r, prior_lognormal(0.4, sd_log = 0.25))
  expect_equal(priors$K, prior_lognormal(8 * max(test_stock()$catch$catch), sd_log = sqrt(log(2))))
  expect_equal(priors$psi, prior_lognormal(0.8, sd_log = sqrt(log(1 + 0.15^2))))
  expect_equal(priors$m, prior_lognormal(1.188, sd_log = 0.3))
  expect_equal(priors$`q[1]`$median * exp(priors$`q[1]`$sd_log^2 / 2), 0.02)
  expect_equal(priors$sigma2, prior_inverse_gamma(4, 0.01))
  expect_equal(model_of(r.dist = "range", r.prior = "Medium")$priors$r, prior_lognormal(0.4, sd_log = log(4) / 4))
  expect_equal(model_of(psi.dist = "beta")$priors$psi, prior_beta(0.8, 0.15), tolerance = 1e-4)
  expect_equal(model_of(model.type = "Fox")$priors$m$value, 1.001)
  expect_equal(model_of(catch.cv = 0.3)$catch_sd, rep(0.3, 30))
  expect_equal(model_of(sigma.est = FALSE)$priors$`tau2[2]`$value, 0)
  expect_equal(model_of(sets.q = c(1, 1), sets.var = 2:1)$series[c("q", "tau2")], data.frame(
    q = "q[1]", tau2 = c("tau2[2]", "tau2[1]")
  ))
})

test_that("bounds and the prior on q are in the user's units", {
  # A survey in tonnes has q near 1, which is far above 1000 over the mean catch.
  survey <- data.frame(year = cpue$year, survey = cpue$s1 / test_stock()$truth[["q"]])
  expect_lt(abs(log(fit_jabba_briefly(test_jabba_input(cpue = survey))$pars["q", "Median"])), 0.7)
  fit <- fit_jabba_briefly(test_jabba_input(cpue = survey, q1.prior = c(0.7, 0.8), K_bounds = c(1200, 1500)))
  expect_true(all(fit$pars_posterior$q > 0.7 & fit$pars_posterior$q < 0.8))
  expect_lt(abs(log(fit$pars["K", "Median"] / 1350)), log(1500 / 1350) + 0.03)
})

test_that("tables are matched by year, and errors by name", {
  expect_message(mixed <- model_of(cpue = cpue[30:3, ], se = errors[c(2:30, 1), c(1, 3, 2)]), "matched by name")
  expect_equal(mixed, model_of(cpue = cpue[3:30, ], se = errors))
  expect_refusal(test_jabba_input(cpue = transform(cpue, year = year + 1)), "s1", "2021", "Row 30")
  yearly <- data.frame(year = 2020:1991, cv = 30:1 / 100)
  expect_equal(model_of(catch.cv = yearly)$catch_sd, 1:30 / 100)
})

test_that("options that JABBA misreads mean what they say", {
  expect_equal(model_of(proc.dev.all = 2000)$process_start, 2000)
  expect_equal(model_of(proc.dev.all = FALSE, cpue = cpue[c(1, 3)])$process_start, 1996)
  expect_equal(model_of(sigma.proc = 1)$priors$sigma2$value, 1)
  fit <- fit_jabba_briefly(test_jabba_input(b.prior = c(0.6, 0.01, 1991, "bk")))
  expect_equal(median(fit$bppd), 0.6, tolerance = 0.01)
})

test_that("b.prior is read under a French decimal mark", {
  prior <- withr::with_options(list(OutDec = ","), model_of(b.prior = c(0.6, 0.2, 2000, "bbmsy"))$status_prior)
  expect_equal(prior, prior_status(0.6, sd_log = 0.2, year = 2000, quantity = "b_bmsy"))
})

test_that("fleets are added, and a zero catch stays zero under catch error", {
  fleets <- with(test_stock()$catch, data.frame(year, trawl = 0.75 * catch, trap = 0.25 * catch))
  fleets[4, -1] <- 0
  fit <- fit_jabba_briefly(test_jabba_input(catch = fleets))
  expect_equal(fit$catch, replace(test_stock()$catch$catch, 4, 0))
  expect_equal(fit$est.catch$uci[4], 0)
  surplus <- trajectory(fit, "surplus")$estimate
  expect_equal(unname(fit$timeseries[-1, "mu", "SPt"]), surplus[-30])
})

test_that("the two quirks that are kept are announced when they apply, and only then", {
  expect_silent(test_jabba_input(se = transform(errors, s2 = ifelse(is.na(cpue$s2), NA, s2))))
  errors$s1[2:3] <- NA
  expect_message(input <- test_jabba_input(se = errors), "s1 \\(1992-1993\\)", class = "leadline_jabba_quirk")
  expect_equal(input$jagsdata$SE2[1:2, 1], c(0.2, 0.09)^2 + 0.001^2)

  expect_message(model <- model_of(K.dist = "range", K.prior = c(500, 2000)), "1062", class = "leadline_jabba_quirk")
  expect_equal(model$priors$K, prior_lognormal(1000 * exp((log(4) / 4)^2 / 2), sd_log = log(4) / 4))
})

test_that("an unknown or impossible option is refused by name", {
  expect_error(test_jabba_input(sigma.process = 0.1), "sigma.process")
  expect_error(fit_jabba(test_jabba_input(), parallel = TRUE), "parallel")
  expect_refusal(test_jabba_input(model.type = "Shaefer"), "model.type", "Schaefer")
  expect_refusal(test_jabba_input(catch.error = "fdev"), "catch.error", "fdev")
  expect_refusal(test_jabba_input(r.dist = "range", r.prior = "Lowish"), "r.prior", "Very low")
  expect_refusal(test_jabba_input(K.prior = c(500, 2000)), "K.dist")
  expect_refusal(test_jabba_input(sets.q = c(1, 3)), "sets.q", "without gaps")
  expect_refusal(test_jabba_input(cpue = transform(cpue, s2 = NA)), "s2", "no values")
  expect_refusal(test_jabba_input(cpue = transform(cpue, s1 = replace(s1, 2, 0))), "s1", "Row 2", "not zero")
  expect_message(test_jabba_input(catch.error = "under", add.catch.CV = FALSE), "no effect")
  expect_message(test_jabba_input(TACs = 50), "projection = TRUE")
})

test_that("an input may be renamed, but any other edit is refused", {
  input <- test_jabba_input()
  expect_output(print(input), "1991-2020")
  input$settings$scenario <- "renamed"
  expect_equal(fit_jabba_briefly(input)$scenario, "renamed")
  input$jagsdata$r.pr[1] <- 0.2
  expect_refusal(fit_jabba(input), "edited")
})

test_that("normIndex() divides each index by its mean", {
  expect_equal(normIndex(cpue), transform(cpue, s1 = s1 / mean(s1), s2 = s2 / mean(s2, na.rm = TRUE)))
})

test_that("a type for each auxiliary series, or a catch error for each fleet, is not ignored in silence", {
  pressure <- data.frame(year = cpue$year, effort = 20, z = 0.3)
  expect_warning(test_jabba_input(auxiliary = pressure, auxiliary.type = c("effort", "z")), "taken as .effort")
  expect_message(test_jabba_input(catch.cv = errors), "Not using s2")
})

test_that("earlier years added to a JABBA model have process error", {
  arguments <- test_jabba_input()$arguments
  arguments$catch <- rbind(data.frame(year = 1981:1990, catch = 20), test_stock()$catch)
  expect_equal(jabba_model(arguments, NULL)$process_start, 1981)
})
