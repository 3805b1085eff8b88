halved <- rep(c(1.4, 0.6), each = 20)
falling_r <- once(function() withr::with_seed(1, simulate_changing_stock(r_factor = halved)))
falling_k <- once(function() withr::with_seed(2, simulate_changing_stock(k_factor = halved)))
r_fit <- once(function() fit_changing_stock(falling_r(), productivity_periods(2001)))
k_fit <- once(function() fit_changing_stock(falling_k(), productivity_periods(2001, "K")))

covered <- function(series, truth) mean(series$lower < truth & truth < series$upper)

test_that("a simulated fall in r is recovered by periods, a covariate and a random walk", {
  stock <- falling_r()
  temperature <- data.frame(annee = 1979:2018, valeur = rep(c(4, 6), each = 20))[40:1, ]
  by_covariate <- fit_changing_stock(stock, productivity_covariate(temperature, lag = 2))
  for (fit in list(r_fit(), by_covariate, fit_changing_stock(stock, productivity_walk()))) {
    r <- trajectory(fit, "r")
    expect_gte(covered(r, stock$r), 0.85)
    fall <- rowMeans(r$draws[, 26:35]) / rowMeans(r$draws[, 6:15])
    expect_equal(stats::median(fall), 0.6 / 1.4, tolerance = 0.15)
    expect_lt(stats::quantile(fall, 0.99), 0.7)
    expect_equal(exp(rowMeans(log(r$draws))), draws_of(fit, "r"))
  }
  expect_equal(coef(by_covariate)[["productivity_slope"]], log(0.6 / 1.4) / 2, tolerance = 0.15)
  expect_equal(coef(r_fit())[["productivity_factor[2001-2020]"]], sqrt(0.6 / 1.4), tolerance = 0.1)
})

test_that("a simulated fall in K is recovered", {
  expect_equal(covered(trajectory(k_fit(), "K"), falling_k()$K), 1)
  expect_equal(coef(k_fit())[["productivity_factor[2001-2020]"]], sqrt(0.6 / 1.4), tolerance = 0.05)
})

test_that("the walk's basis is a random walk about its mean", {
  basis <- walk_design(NULL, 1:9, NULL)$basis
  expect_equal(tcrossprod(diff(basis)), diag(8))
  expect_equal(colMeans(basis), numeric(8))
})

test_that("the posterior of a walk in K is that of a plain JAGS model", {
  skip_if_not_installed("rjags")
  stock <- lapply(falling_k()[c("catch", "index")], function(table) table[15:26, ])
  priors <- list(
    K = prior_lognormal(1000, sd_log = 0.2), r = 0.5, psi = prior_lognormal(0.8, sd_log = 0.2), sigma2 = 0.01,
    q = 0.01, tau2 = 0
  )
  fit <- fit_production(
    stock$catch, stock$index, priors = priors, bounds = list(depletion = c(0, Inf)),
    productivity = productivity_walk("K", 0.2), control = list(draws = 4000), seed = 1
  )
  code <- "model {
    K ~ dlnorm(log(1000), 25); psi ~ dlnorm(log(0.8), 25); walk[1] <- 0
    for (t in 1:12) { k[t] <- K * exp(walk[t] - mean(walk)); index[t] ~ dlnorm(log(0.01 * b[t]), 100) }
    b[1] ~ dlnorm(log(psi * k[1]), 100)
    for (t in 2:12) {
      walk[t] ~ dnorm(walk[t - 1], 25)
      b[t] ~ dlnorm(log(max(b[t - 1] * (1.5 - 0.5 * b[t - 1] / k[t - 1]) - catch[t - 1], 0.001 * k[t - 1])), 100)
    }
  }"
  model <- rjags::jags.model(
    textConnection(code), list(catch = stock$catch$catch, index = stock$index$value), quiet = TRUE,
    inits = list(b = 100 * stock$index$value, .RNG.name = "base::Mersenne-Twister", .RNG.seed = 1)
  )
  theirs <- log(as.matrix(rjags::coda.samples(model, "k", 8000, progress.bar = "none")))
  ours <- log(trajectory(fit, "K")$draws)
  expect_lt(max(abs(colMeans(ours) - colMeans(theirs))), 0.03)
  expect_equal(apply(ours, 2, stats::sd), unname(apply(theirs, 2, stats::sd)), tolerance = 0.06)
})

test_that("status and advice use the fixed points unless asked for the moving ones", {
  for (fit in list(r_fit(), k_fit())) {
    now <- lapply(c(bmsy = "bmsy", fmsy = "fmsy"), function(name) trajectory(fit, name)$draws[, 40])
    projection <- project(fit, f_fmsy = 1, years = 2, process_error = FALSE)
    biomass <- project(fit, catch = 0)$biomass[, 1]
    advice <- catch_advice(fit, list(fixed = harvest_rule(0, 1), moving = harvest_rule(0, 1, "b_bmsy_moving")), 0.5)
    expect_equal(advice$status, c(median(biomass / draws_of(fit, "bmsy")), median(biomass / now$bmsy)))
    expect_equal(advice$advice, c(median(biomass * draws_of(fit, "fmsy")), median(biomass * now$fmsy)))

    start <- projection$biomass[, 1]
    expect_equal(projection$catch[, 1], start * draws_of(fit, "fmsy"))
    expect_equal(projection$biomass[, 2], start * (1 + now$fmsy * (2 - start / now$bmsy)) - projection$catch[, 1])
    expect_equal(trajectory(projection, "b_bmsy_moving")$draws[, 1], start / now$bmsy)

    table <- moving_points(fit, 2020)
    expect_equal(table$fixed[1:5], unname(coef(fit)[c("r", "K", "fmsy", "bmsy", "msy")]))
    expect_equal(table$moving[table$quantity == "msy"], median(now$bmsy * now$fmsy))
  }
  zone <- function(...) tail(stock_status(k_fit(), reference_points(k_fit(), 0.4, 1.3, ...))$zone, 1)
  expect_equal(c(zone(), zone(quantity = "b_bmsy_moving")), c("cautious", "healthy"))
})

test_that("hindcast skill favours a change that is there", {
  skill <- suppressWarnings(productivity_skill(k_fit(), peels = 3), classes = "leadline_unsound_fit")
  expect_equal(skill$productivity, c("constant", "changing"))
  expect_equal(skill$n, c(3, 3))
  expect_equal(skill$naive_error[1], skill$naive_error[2])
  expect_lt(skill$mase[2], skill$mase[1])
})

test_that("a trial takes the last year's productivity, or the average when told", {
  calm <- function(...) trial_scenario(..., process_error = FALSE)
  trial <- short_trial(
    harvest_rule(0, 0), 100, 4, r_fit(), assessment = "perfect", scenarios = list(now = calm(), all = calm("average"))
  )
  growth <- function(scenario) {
    biomass <- trial_part(trial, "biomass", 1, scenario)
    (biomass[, 2] / biomass[, 1] - 1) / (1 - biomass[, 1] / draws_of(r_fit(), "K")[trial$draws])
  }
  expect_equal(growth("now"), trajectory(r_fit(), "r")$draws[trial$draws, 40])
  expect_equal(growth("all"), draws_of(r_fit(), "r")[trial$draws])
  expect_refusal(short_trial(fit = r_fit(), assessment = r_fit()), "constant productivity")
})

test_that("bad productivity is refused by name", {
  refit <- function(productivity, ...) fit_changing_stock(falling_r(), productivity, ...)
  expect_refusal(refit("walk"), "productivity_walk")
  expect_refusal(refit(productivity_periods(1981)), "after 1981")
  rising <- data.frame(year = 1981:2020, value = 1:40)
  expect_refusal(refit(productivity_covariate(rising, lag = 1)), "no value for 1980")
  expect_refusal(refit(productivity_covariate(data.frame(year = 1981:2020, value = 1))), "same in every year")
  expect_refusal(refit(productivity_walk("K"), dynamic_process = TRUE), "dynamic_process")
  expect_refusal(productivity_walk("m"), "parameter")
  expect_refusal(moving_points(test_fit()), "constant")
  expect_refusal(moving_points(r_fit(), 2021), "years")
})
