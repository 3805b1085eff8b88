# The test stock with one index, so that a trial of it has nothing to remark on.
trial_fit <- once(function() {
  index <- test_stock()$index
  fit_test_stock(index = index[index$series == "s1", ], control = list(draws = 4000))
})

short_trial <- function(rules = gulf_rules()[c("A", "D")], years = 6, replicates = 12, fit = trial_fit(),
                        seed = 1, ...) {
  evaluate_rules(fit, rules, years, replicates, seed = seed, ...)
}

# One part of a trial's first rule and scenario, by replicate and year.
trial_part <- function(trial, part, rule = 1, scenario = 1) trial$results[[scenario]][[part]][, , rule]

# A Schaefer stock whose r and K are multiplied by the yearly factors given. Fishing rises, falls and rises.
simulate_changing_stock <- function(r_factor = 1, k_factor = 1, years = 1981:2020) {
  n <- length(years)
  r <- rep_len(0.5 * r_factor, n)
  capacity <- rep_len(1000 * k_factor, n)
  rate <- 0.16 - 0.13 * cos(4 * pi * seq_len(n) / n)
  biomass <- 0.8 * capacity[1]
  for (t in seq_len(n - 1)) {
    biomass[t + 1] <- biomass[t] * (1 + r[t] * (1 - biomass[t] / capacity[t]) - rate[t]) * stats::rlnorm(1, 0, 0.03)
  }
  list(
    catch = data.frame(year = years, catch = rate * biomass),
    index = data.frame(year = years, value = 0.01 * biomass * stats::rlnorm(n, 0, 0.06)), r = r, K = capacity
  )
}

fit_changing_stock <- function(stock, productivity, draws = 2000, ...) {
  priors <- list(
    K = prior_lognormal(1000, sd_log = 0.4), r = prior_lognormal(0.4, sd_log = 0.5), tau2 = 0,
    psi = prior_lognormal(0.8, sd_log = 0.1), sigma2 = prior_inverse_gamma(4, 0.004),
    q = prior_lognormal(0.01, sd_log = 0.3)
  )
  fit_production(
    stock$catch, stock$index, priors = priors, fixed_se = 0.06, productivity = productivity,
    control = list(draws = draws), seed = 1, ...
  )
}
