expect_standard_normal <- function(values, label = "residuals") {
  expect_gt(ks.test(values, "pnorm")$p.value, 0.001, label = label)
  expect_lt(abs(sd(values) - 1), 4 / sqrt(2 * length(values)), label = label)
}

# Each family's data, from generators other than the package's own.
family_cases <- function(count) {
  x <- rnorm(count)
  mu <- exp(0.5 + 0.5 * x)
  p <- plogis(x)
  above_zero <- function(mu) vapply(mu, function(mean) Find(function(y) y > 0, rnbinom(200, 2, mu = mean)), 0)
  groups <- mu / 2
  caught <- runif(count) < 1 - exp(-groups)
  cases <- list(
    list(gaussian(), rnorm(count, x, 2)), list(student(), x + 2 * rt(count, 4)),
    list(poisson(), rpois(count, mu)), list(nbinom2(), rnbinom(count, 2, mu = mu)),
    list(nbinom1(), rnbinom(count, mu / 2, mu = mu)), list(truncated_nbinom2(), above_zero(mu)),
    list(Gamma("log"), rgamma(count, 3, 3 / mu)), list(lognormal(), rlnorm(count, log(mu), 0.8)),
    list(Beta(), rbeta(count, 8 * p, 8 * (1 - p))), list(binomial(), rbinom(count, 1, p)),
    list(tweedie(), mgcv::rTweedie(mu, 1.4, 2)), list(delta_lognormal(), rbinom(count, 1, p) * rlnorm(count, x, 0.5)),
    list(delta_truncated_nbinom2(), rbinom(count, 1, p) * above_zero(mu)),
    list(delta_gamma(type = "poisson-link"), caught * rgamma(count, 5, 5 * (1 - exp(-groups)) / (groups * exp(-x))))
  )
  lapply(cases, function(case) fit_without_fields(y ~ x, data.frame(x, y = case[[2]]), case[[1]]))
}

fits <- withr::with_seed(1, family_cases(1500))

test_that("quantile residuals are standard normal in every family", {
  withr::local_seed(2)
  for (fit in fits) {
    for (model in seq_along(family(fit)$family)) {
      found <- residuals(fit, model = model)
      expect_identical(is.na(found), model == 2 & fit$data$y == 0)
      expect_standard_normal(found[!is.na(found)], family_label(fit$model$family))
    }
  }
})

test_that("simulations have the fitted mean and distribution in every family", {
  withr::local_seed(3)
  for (fit in fits) {
    simulated <- simulate(fit, 40)
    errors <- simulated - fitted(fit)
    expect_lt(abs(mean(errors)), 4 * sd(errors) / sqrt(length(errors)))
    expect_equal(simulate(fit, observation_error = FALSE)[, 1], fitted(fit))
    fit$model$response <- simulated[, 1]
    expect_standard_normal(na.omit(residuals(fit, model = length(family(fit)$family))), family_label(fit$model$family))
  }
})

test_that("response and Pearson residuals are glm's, or have a variance of one", {
  for (fit in fits) {
    name <- utils::tail(family(fit)$family, 1)
    found <- residuals(fit, "pearson", model = length(family(fit)$family))
    if (!fit$model$family$delta && name %in% c("gaussian", "poisson", "Gamma", "binomial")) {
      other <- glm(y ~ x, get(name)(family(fit)$link), fit$data)
      expect_equal(found, unname(residuals(other, "pearson")), tolerance = 1e-4)
      expect_equal(residuals(fit, "response"), unname(residuals(other, "response")), tolerance = 1e-4)
    } else if (name != "Gamma") {
      expect_equal(sd(found, na.rm = TRUE), 1, tolerance = 0.12, label = name)
    }
  }
})

test_that("binomial trials are used, however they are given", {
  withr::local_seed(4)
  data <- data.frame(x = rnorm(800), trials = c(0, sample(30, 799, TRUE)))
  data$hits <- rbinom(800, data$trials, plogis(data$x))
  fit <- fit_without_fields(cbind(hits, trials - hits) ~ x, data, binomial())
  expect_identical(which(is.na(residuals(fit))), 1L)
  expect_standard_normal(residuals(fit)[-1])
  expect_equal(rowMeans(simulate(fit, 2000)), data$trials * fitted(fit), tolerance = 0.01)
  shares <- fit_without_fields(I(hits / trials) ~ x, data[-1, ], binomial(), weights = "trials")
  other <- glm(cbind(hits, trials - hits) ~ x, binomial(), data[-1, ])
  expect_equal(residuals(shares, "pearson"), unname(residuals(other, "pearson")), tolerance = 1e-4)
  expect_error(simulate(fit, newdata = data), "`size`", class = "leadline_bad_input")
  expect_equal(mean(simulate(fit, 50, newdata = data, size = 100)), 100 * mean(fitted(fit)), tolerance = 0.01)
})

test_that("a draw of the fields restores the spread that their estimates take away", {
  tows <- square_tows(600, years = 4)
  mesh <- square_mesh(tows)
  data <- sdmTMB_simulate(~1, tows, mesh, time = "year", B = 0, range = 30, sigma_E = 1, phi = 0.3, seed = 1)
  fit <- fit_sdm(observed ~ 1, data, mesh, time = "year", spatial = "off")
  # Another seed than the data's, or the draw would reuse their random numbers.
  expect_standard_normal(withr::with_seed(2, residuals(fit)))
  expect_lt(sd(residuals(fit, "mle-eb")), 0.85)
  expect_identical(withr::with_seed(1, residuals(fit)), withr::with_seed(1, residuals(fit)))
})

test_that("Tweedie's tails are integrals of mgcv's density, and an outlier's residual is finite", {
  given <- list(mu = 3, phi = 1.5, shape = 1.3)
  density <- function(y) exp(mgcv::ldTweedie(y, mu = rep(3, length(y)), p = 1.3, phi = 1.5)[, 1])
  for (y in c(0.5, 4, 25)) {
    above <- integrate(density, y, 150, rel.tol = 1e-9)$value
    expect_equal(exp(tweedie_tail(y, given, FALSE)), above, tolerance = 1e-6)
    expect_equal(exp(tweedie_tail(y, given, TRUE)), 1 - above, tolerance = 1e-6)
  }
  for (family in c("tweedie", "poisson", "truncated_nbinom2", "Gamma")) {
    found <- quantile_residuals(1e4, observation_distribution(family), c(given, trials = 1))
    expect_true(is.finite(found) && found > 30)
  }
})

test_that("a delta fit says which residuals it gives, and other kinds are refused", {
  expect_message(residuals(fits[[12]]), "presence")
  expect_error(residuals(fits[[1]], "deviance"), "deviance", class = "leadline_bad_input")
  expect_error(residuals(fits[[1]], qres_func = identity), "qres_func", class = "leadline_bad_input")
  expect_error(residuals(fits[[1]], model = 2), "model", class = "leadline_bad_input")
})
