# The equations of ?fit_production, without the soft bounds.
jags_model <- "model {
  K ~ dlnorm(log(1000), 1 / 0.3^2)
  r ~ dlnorm(log(0.4), 1 / 0.25^2)
  psi ~ dlnorm(log(0.8), 1 / 0.15^2)
  shape ~ dlnorm(log(1.5), 1 / 0.15^2)
  m <- ifelse(free_shape, shape, 2)
  precision ~ dgamma(4, 0.02)
  sigma2 <- 1 / precision
  for (t in 1:n) {
    z[t] ~ dnorm(0, 1 / catch_sd^2)
    catch[t] <- reported[t] * exp(ifelse(under, abs(z[t]), z[t]))
    P[t] <- exp(x[t])
    surplus[t] <- r * P[t] * (1 - P[t]^(m - 1)) / (m - 1) * min(1, P[t] / p_lim)
    measured[t, 1] <- K * P[t]
    measured[t, 2] <- catch[t] / (K * P[t])
  }
  x[1] ~ dnorm(log(psi), precision)
  for (t in 2:n) {
    x[t] ~ dnorm(log(max(P[t - 1] + surplus[t - 1] - catch[t - 1] / K, 0.001)), precision)
  }
  for (j in 1:3) {
    q[j] ~ dlnorm(log(q_median[j]), 1 / 0.5^2)
    extra[j] ~ dgamma(4, 0.06)
    tau2[j] <- 1 / extra[j]
  }
  for (i in 1:length(value)) {
    value[i] ~ dlnorm(log(q[series[i]] * measured[year[i], kind[i]]), 1 / (se_log[i]^2 + 0.1^2 + tau2[series[i]]))
  }
  b_bmsy <- P[n] / m^(-1 / (m - 1))
  f_fmsy <- measured[n, 2] / (r / m)
}"

# Each quantile must agree within four Monte Carlo errors, and those must be small enough to matter.
expect_same_posterior <- function(fit, data) {
  starts <- lapply(1:2, function(seed) list(.RNG.name = "base::Mersenne-Twister", .RNG.seed = seed))
  model <- rjags::jags.model(textConnection(jags_model), data, starts, n.chains = 2, quiet = TRUE)
  nodes <- c("K", "r", "psi", "sigma2", "q", "tau2", "m", "catch", "b_bmsy", "f_fmsy")
  theirs <- posterior::as_draws_array(rjags::coda.samples(model, nodes, 25000, thin = 5, progress.bar = "none"))
  ours <- posterior::as_draws_array(fit)
  same <- c("K", "r", "psi", "sigma2", "q[1]", "q[2]", "tau2[1]", "tau2[2]", if (data$free_shape) "m")
  pairs <- c(
    setNames(same, same), "catch[8]" = "catch[1998]", b_bmsy = "b_bmsy[2002]", f_fmsy = "f_fmsy[2002]",
    if (any(data$kind == 2)) c("q[3]" = "q_aux[1]", "tau2[3]" = "tau2_aux[1]")
  )
  p <- c(0.1, 0.5, 0.9)
  for (name in names(pairs)) {
    a <- log(posterior::extract_variable_matrix(theirs, name))
    b <- log(posterior::extract_variable_matrix(ours, pairs[[name]]))
    error <- sqrt(posterior::mcse_quantile(a, p)^2 + posterior::mcse_quantile(b, p)^2)
    testthat::expect_lt(max(abs(quantile(a, p) - quantile(b, p)) / error), 4, label = name)
    testthat::expect_lt(max(error) / sd(b), 0.15, label = paste("the Monte Carlo error of", name))
  }
}

short_stock <- withr::with_seed(2, {
  stock <- simulate_stock(1991:2002)
  stock$index <- transform(stock$index[-c(3, 13:16), ], se_log = runif(19, 0.05, 0.25))
  stock$effort <- data.frame(year = 1995:2002, series = "effort", value = 0.08 * rlnorm(8, 0, 0.2), se_log = 0.1)
  stock
})

jags_data <- function(observed, ...) {
  series <- match(observed$series, c("s1", "s2", "effort"))
  list(
    n = 12, reported = short_stock$catch$catch, catch_sd = sqrt(log(1 + 0.3^2)), q_median = c(0.01, 0.01, 1),
    value = observed$value, se_log = observed$se_log, year = observed$year - 1990, series = series,
    kind = 1 + (series == 3), ...
  )
}

fit_short_stock <- function(...) {
  fit_test_stock(
    short_stock$catch, short_stock$index, catch_cv = 0.3, fixed_se = 0.1, control = list(draws = 10000),
    bounds = list(depletion = c(0, Inf), sigma = Inf, tau = Inf), ...
  )
}

test_that("a Schaefer model with catch error and two indices has the posterior that JAGS finds", {
  skip_if_not_installed("rjags")
  expect_same_posterior(fit_short_stock(), jags_data(short_stock$index, free_shape = 0, under = 0, p_lim = 1e-9))
})

test_that("so does one with a free shape, under-reported catch, impaired production and effort", {
  skip_if_not_installed("rjags")
  effort <- auxiliary_series(
    short_stock$effort, "harvest_rate", q = prior_lognormal(1, sd_log = 0.5), tau2 = known_priors()$tau2, fixed_se = 0.1
  )
  fit <- fit_short_stock(
    model = "pella", priors = c(known_priors(), list(m = prior_lognormal(1.5, sd_log = 0.15))),
    catch_error = "under", p_lim = 0.8, auxiliary = effort
  )
  observed <- rbind(short_stock$index, short_stock$effort)
  expect_same_posterior(fit, jags_data(observed, free_shape = 1, under = 1, p_lim = 0.8))
})

test_that("with nothing to learn from, each family of prior comes back", {
  priors <- list(
    K = prior_uniform(1000, 3000), r = prior_log_uniform(0.1, 0.5), psi = prior_beta(0.6, 0.2),
    m = prior_lognormal(1.5, sd_log = 0.3, lower = 1.2, upper = 3), sigma2 = prior_inverse_gamma(4, 0.02)
  )
  expect_warning(class = "leadline_prior_units", fit <- fit_production(
    data.frame(year = 1:5, catch = 1), model = "pella", priors = priors,
    bounds = list(depletion = c(0, Inf), sigma = Inf), seed = 1
  ))
  shape <- 0.4 / 0.2^2 - 0.6
  kept <- plnorm(c(1.2, 3), log(1.5), 0.3)
  distributions <- list(
    K = function(x) punif(x, 1000, 3000), r = function(x) punif(log(x), log(0.1), log(0.5)),
    psi = function(x) pbeta(x, shape, shape * 0.4 / 0.6), sigma2 = function(x) 1 - pgamma(1 / x, 4, 0.02),
    m = function(x) (plnorm(x, log(1.5), 0.3) - kept[1]) / diff(kept)
  )
  p <- 1:9 / 10
  for (term in names(priors)) {
    expect_lt(max(abs(distributions[[term]](quantile(draws_of(fit, term), p)) - p)), 0.025, label = term)
    expect_equal(distributions[[term]](prior_quantile(priors[[term]], p)), p)
    limits <- prior_quantile(priors[[term]], c(0.1, 0.9))
    expect_equal(integrate(prior_density, limits[1], limits[2], prior = priors[[term]])$value, 0.8, tolerance = 1e-4)
  }
})

test_that("a catch-only model that may collapse is its prior, weighted by the soft bounds", {
  withr::local_seed(1)
  n <- 1e5
  k <- rlnorm(n, log(1000), 0.3)
  r <- rlnorm(n, log(0.4), 0.25)
  sigma <- 1 / sqrt(rgamma(n, 4, 0.02))
  p <- rlnorm(n, log(0.8), 0.15) * rlnorm(n, 0, sigma)
  excess <- pmax(0, log(sigma / 0.2))^2
  for (catch in test_stock()$catch$catch) {
    last <- p
    excess <- excess + pmax(0, log(p / 1.3), log(0.02 / p))^2
    p <- pmax(p + r * p * (1 - p) - catch / k, 0.001) * rlnorm(n, 0, sigma)
  }
  kept <- runif(n) < exp(-500 * excess)
  expect_gt(mean(!kept), 0.05)

  fit <- fit_test_stock(index = NULL, priors = known_priors()[1:4], control = list(ess = 3000))
  expect_true(sanity(fit)$all_ok)
  levels <- c(0.05, 0.35, 0.5, 0.95)
  expect_lt(max(abs(ecdf(k[kept])(quantile(draws_of(fit, "K"), levels)) - levels)), 0.025)
  expect_lt(max(abs(ecdf(last[kept])(quantile(trajectory(fit, "depletion")$draws[, 30], levels)) - levels)), 0.025)
})

test_that("intervals cover the truth as often as they claim, for stocks drawn from the priors", {
  withr::local_seed(1)
  ranks <- replicate(
    60, truth_ranks(simulate_stock(1991:2010), control = list(draws = 400, ess = 200, rhat = 1.05))$rank
  )
  for (term in rownames(ranks)) {
    expect_gt(binom.test(sum(abs(ranks[term, ] - 0.5) < 0.4), 60, 0.8)$p.value, 0.001, label = term)
    expect_gt(binom.test(sum(ranks[term, ] < 0.5), 60)$p.value, 0.001, label = term)
  }
})

test_that("the units of catch and index change nothing but the units of the answer", {
  priors <- list(r = known_priors()$r, psi = known_priors()$psi)
  plain <- fit_test_stock(priors = priors, control = list())
  scaled <- fit_test_stock(
    transform(test_stock()$catch, catch = catch * 1e6), transform(test_stock()$index, value = value / 1e4),
    priors = priors, control = list()
  )
  expect_equal(trajectory(scaled)$estimate, trajectory(plain)$estimate, tolerance = 0.015)
  expect_equal(median(draws_of(scaled, "msy")), 1e6 * median(draws_of(plain, "msy")), tolerance = 0.02)
})
