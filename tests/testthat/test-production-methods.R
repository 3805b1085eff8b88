test_that("R-hat and effective size are those of the posterior package", {
  fit <- test_fit()
  draws <- posterior::as_draws_array(fit)
  table <- fit$convergence[fit$convergence$term %in% posterior::variables(draws), ]
  expect_true(all(c("K", "q[2]", "tau2[2]", "msy", "b_bmsy[1991]", "f_fmsy[2020]") %in% table$term))
  chains <- lapply(table$term, posterior::extract_variable_matrix, x = draws)
  expect_equal(table$rhat, vapply(chains, posterior::rhat, 0), tolerance = 1e-6)
  expect_equal(table$ess_bulk, suppressWarnings(vapply(chains, posterior::ess_bulk, 0)), tolerance = 1e-3)
})

test_that("sampling goes on until the chains have converged", {
  fit <- fit_test_stock(control = list(draws = 100))
  expect_gte(glance(fit)$min_ess_bulk, 1000)
  expect_lte(glance(fit)$max_rhat, 1.01)
})

test_that("chains that disagree on K are reported by parameter", {
  # One step per iteration leaves each chain near its own start.
  expect_warning(
    fit <- fit_test_stock(control = list(max_draws = 80, warmup = 50, max_depth = 1)),
    "chains disagree on K", class = "leadline_unsound_fit"
  )
  expect_gt(posterior::rhat(matrix(draws_of(fit, "K"), ncol = 4)), 1.1)
  expect_equal(unlist(sanity(fit)[c("rhat_ok", "ess_ok", "all_ok")]), rep(FALSE, 3), ignore_attr = TRUE)
  expect_output(print(fit), "FAIL: The chains disagree on K")
  expect_match(as.data.frame(sanity(fit), lang = "fr")$message[1], "ne concordent pas pour K")
})

test_that("a limit or a soft bound that shapes the posterior is reported", {
  priors <- replace(known_priors(), "q", list(prior_uniform(0, 0.002)))
  expect_warning(fit_test_stock(priors = priors), "piled against", class = "leadline_unsound_fit")
  notes <- as.data.frame(sanity(fit_test_stock(bounds = list(sigma = 0.04))))
  expect_match(notes$message[is.na(notes$ok)], "sigma2")
})

test_that("a catch that the stock could not have supplied is reported", {
  catch <- data.frame(year = 2001:2005, catch = c(10, 10, 950, 0, 0))
  priors <- list(K = 1000, r = 0.2, psi = 0.5, sigma2 = 0.001)
  expect_warning(
    fit_test_stock(catch, NULL, priors, bounds = list(depletion = c(0, Inf))), "catch in 2003",
    class = "leadline_unsound_fit"
  )
})

test_that("trajectories follow from the model's equations", {
  fit <- test_fit()
  draws <- function(quantity) trajectory(fit, quantity)$draws
  k <- draws_of(fit, "K")
  r <- draws_of(fit, "r")
  biomass <- draws("biomass")
  catch <- matrix(test_stock()$catch$catch, nrow(biomass), 30, byrow = TRUE)
  expect_equal(draws_of(fit, "msy"), r * k / 4)
  expect_equal(draws("b_bmsy"), biomass / (k / 2))
  expect_equal(draws("depletion"), biomass / k)
  expect_equal(draws("f_fmsy"), catch / biomass / (r / 2))
  expect_equal(draws("index"), biomass * draws_of(fit, "q[1]"))
  expect_equal(draws("surplus")[, -30], biomass[, -1] - biomass[, -30] + catch[, -30])
  expected <- cbind(draws_of(fit, "psi") * k, (biomass + r * biomass * (1 - biomass / k) - catch)[, -30])
  expect_equal(draws("process_deviation"), log(biomass / expected), ignore_attr = TRUE)
  expect_equal(trajectory(fit, "biomass")$upper, apply(biomass, 2, quantile, 0.975, names = FALSE))
  expect_refusal(trajectory(fit, "ssb"), "biomass")
})

test_that("the summaries describe the draws", {
  fit <- test_fit()
  row <- tidy(fit, conf.level = 0.8)[1, ]
  k <- draws_of(fit, "K")
  expect_equal(unlist(row[2:5]), c(median(k), sd(k), quantile(k, c(0.1, 0.9))), ignore_attr = TRUE)
  expect_error(tidy(fit, level = 0.8), "level")
  expect_equal(vcov(fit)["K", "r"], cov(k, draws_of(fit, "r")))
  expect_equal(glance(fit)[c("nobs", "converged")], data.frame(nobs = 49, converged = TRUE))
  expect_output(print(fit), "passed its checks")
  expect_output(print(summary(fit)), "ess_bulk")
})

test_that("residuals and replicates line up with the observations", {
  fit <- test_fit()
  index <- test_stock()$index
  table <- residuals(fit)
  expect_equal(table[c("series", "year", "observed")], index[c("series", "year", "value")], ignore_attr = TRUE)
  fitted <- trajectory(fit, "biomass")$draws[, 10] * draws_of(fit, "q[2]")
  row <- which(table$series == "s2" & table$year == 2000)
  expect_equal(table$residual[row], log(index$value[row]) - median(log(fitted)))
  expect_equal(table$standardised[row], table$residual[row] / sqrt(0.01 + median(draws_of(fit, "tau2[2]"))))

  replicates <- simulate(fit, 4000, seed = 1)
  expect_identical(replicates, simulate(fit, 4000, seed = 1))
  expect_equal(var(log(replicates[row, ])), var(log(fitted)) + 0.01 + mean(draws_of(fit, "tau2[2]")), tolerance = 0.1)
  predicted <- subset(predict(fit), series == "s2" & year == 2000)
  expect_lt(abs(mean(replicates[row, ] < predicted$predictive_upper) - 0.975), 0.01)
})

test_that("the runs test is Wald and Wolfowitz's", {
  residual <- subset(residuals(test_fit()), series == "s1")$residual
  above <- sum(residual > 0)
  runs <- 1 + sum(diff(residual > 0) != 0)
  expected <- 1 + 2 * above * (30 - above) / 30
  z <- (runs - expected) / sqrt((expected - 1) * (expected - 2) / 29)
  expect_equal(unlist(runs_test(test_fit())[1, 2:4]), c(n = 30, runs = runs, p = pnorm(z)))
  expect_equal(runs_test(test_fit(), "more")$p[1], 1 - pnorm(z))
  expect_equal(runs_test(test_fit(), "two.sided")$p[1], 2 * pnorm(-abs(z)))
  expect_equal(test_runs(1:6, "fewer")$p, 0)
  expect_equal(test_runs(c(1, -1, 1), "fewer")$p, NA_real_)
})

test_that("update() warns when a new table or list takes an old setting with it", {
  catch <- test_stock()$catch
  fit <- fit_test_stock(cbind(catch, cv = 0.1), priors = replace(known_priors(), "q", list(prior_lognormal(0.01, 1))))
  expect_warning(update(fit, catch = catch), "taken as exact", class = "leadline_lost_setting")
  one <- list(s1 = prior_lognormal(0.01, 0.5))
  expect_warning(update(fit, priors = list(q = one)), "q.*s2", class = "leadline_lost_setting")
  expect_silent(update(fit, catch = catch, catch_cv = 0, priors = list(q = c(one, s2 = unname(one)))))
})

test_that("update() merges priors and keeps everything else", {
  changed <- update(test_fit(), priors = list(r = 0.3, psi = NULL))
  priors <- modifyList(known_priors(), list(psi = NULL))
  priors$r <- 0.3
  expect_identical(changed$draws, fit_test_stock(priors = priors, control = list(draws = 4000))$draws)
  expect_identical(update(test_fit(), priors = list(), control = list())$draws, test_fit()$draws)
  expect_refusal(update(test_fit(), modle = "fox"), "Did you mean model")
})

test_that("prior sensitivity moves each prior, and the posterior follows", {
  table <- prior_sensitivity(fit_test_stock())
  expect_setequal(table$scenario, c("base", outer(c("r", "K", "psi", "sigma2"), c("lower", "higher"), paste)))
  own <- table[table$term == sub(" .*", "", table$scenario), ]
  expect_equal(sign(own$change), c(-1, 1, -1, 1))
  direct <- fit_test_stock(priors = replace(known_priors(), "K", list(prior_lognormal(1000 * exp(0.3), sd_log = 0.3))))
  expect_equal(own$estimate[4], median(draws_of(direct, "K")))
  expect_true("K plus haut" %in% figure_text(autoplot(table, lang = "fr")))
  expect_refusal(prior_sensitivity(test_fit(), list(slow = list(R = 0.1))), "Did you mean r")
})
