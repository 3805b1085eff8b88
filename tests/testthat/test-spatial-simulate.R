tows <- square_tows(1200, years = 6)
mesh <- square_mesh(tows, 10)

test_that("a delta fit draws both parts for every tow, with its offset", {
  withr::local_seed(1)
  data <- data.frame(effort = runif(300, -1, 1))
  data$y <- replace(rbinom(300, 1, 0.6) * rgamma(300, 4, 4 / exp(data$effort)), 5, 0)
  fit <- fit_without_fields(y ~ 1, data, delta_gamma(), offset = "effort")
  expect_equal(mean(simulate(fit, 3000)[5, ] > 0), mean(data$y > 0), tolerance = 0.06)
  expect_setequal(simulate(fit, model = 1), 0:1)
  positive <- exp(coef(fit, model = 2)[[1]])
  expect_equal(rowMeans(simulate(fit, 1000, model = 2)), positive * exp(data$effort), tolerance = 0.03)
  expect_equal(mean(simulate(fit, 100, newdata = data, offset = 2, model = 2)), positive * exp(2), tolerance = 0.02)
  expect_message(simulate(fit, newdata = data), class = "leadline_zero_offset")
  before <- .Random.seed
  expect_identical(simulate(fit, 2, seed = 1), simulate(fit, 2, seed = 1))
  expect_identical(.Random.seed, before)
  expect_error(simulate(fit, 1e8), "limit", class = "leadline_bad_input")
  expect_error(simulate(fit, size = 3), "binomial", class = "leadline_bad_input")
  expect_error(simulate(fit, mcmc_samples = 1), "mcmc_samples", class = "leadline_bad_input")
})

test_that("fields have the stated deviation, range and correlation", {
  lattice <- expand.grid(X = seq(0, 100, 2.5), Y = seq(0, 100, 2.5))
  fine <- make_mesh(lattice, c("X", "Y"), cutoff = 2, margin = 20)
  places <- replicate_df(expand.grid(X = seq(10, 90, 20), Y = seq(10, 90, 20)), "year", 1:200)
  field <- function(...) {
    found <- sdmTMB_simulate(~1, places, fine, time = "year", B = 0, phi = 1, sigma_E = 2, seed = 1, ...)
    matrix(found$epsilon_st[order(found$year, found$Y, found$X)], 25)
  }
  neighbours <- function(values) cor(c(values[1:20, ]), c(values[6:25, ]))
  matern <- function(distance, range) sqrt(8) * distance / range * besselK(sqrt(8) * distance / range, 1)
  independent <- field(range = c(5, 30))
  expect_equal(sd(independent), 2, tolerance = 0.06)
  expect_lt(abs(neighbours(independent) - matern(20, 30)), 0.05)
  linked <- field(range = 20, rho = 0.6)
  expect_equal(sd(linked), 2, tolerance = 0.06)
  expect_lt(abs(neighbours(linked) - matern(20, 20)), 0.06)
  expect_lt(abs(cor(c(linked[, -1]), c(linked[, -200])) - 0.6), 0.04)
  expect_equal(sd(diff(t(field(range = 20, rho = 1)))), 2, tolerance = 0.06)
})

test_that("named coefficients are matched to the formula's columns", {
  given <- sdmTMB_simulate(~ 1 + x, tows, mesh, B = c(x = -0.5, "(Intercept)" = 1), phi = 0.3, seed = 1)
  expect_equal(given$eta, 1 - 0.5 * tows$x)
})

data <- sdmTMB_simulate(
  ~ 1 + x, tows, mesh, time = "year", B = c(1, -0.5), range = 35, sigma_O = 0.8, sigma_E = 0.5, rho = 0.6, phi = 0.3,
  spatial_varying = ~ 0 + x, sigma_Z = 0.4, seed = 2
)
fit <- fit_sdm(observed ~ x, data, mesh, time = "year", spatiotemporal = "ar1", spatial_varying = ~ 0 + x)

test_that("a fit recovers the parameters of a simulation", {
  expect_named(
    data, c("year", "X", "Y", "omega_s", "epsilon_st", "zeta_s", "mu", "eta", "observed", "(Intercept)", "x")
  )
  expect_equal(data$eta, 1 + (data$zeta_s - 0.5) * data$x + data$omega_s + data$epsilon_st)
  truth <- c(`(Intercept)` = 1, x = -0.5, range = 35, phi = 0.3, sigma_O = 0.8, sigma_E = 0.5, sigma_Z = 0.4, rho = 0.6)
  found <- rbind(tidy(fit), tidy(fit, "ran_pars")[names(tidy(fit))])
  expect_setequal(found$term, names(truth))
  expect_lt(max(abs(found$estimate - truth[found$term]) / found$std.error), 3)
})

test_that("random effects are kept, drawn given the data, or drawn anew", {
  withr::local_seed(2)
  means <- function(...) simulate(fit, 200, observation_error = FALSE, ...)
  spread <- function(values) sqrt(mean(apply(values, 1, var)))
  expect_equal(means()[, 200], fitted(fit))
  single <- means(type = "mle-mvn")
  expect_identical(single[, 1], single[, 200])
  expect_gt(sd(single[, 1] - fitted(fit)), 0.05)
  multiple <- means(type = "mle-mvn", mle_mvn_samples = "multiple")
  expect_equal(spread(multiple), sqrt(mean(predict(fit, se_fit = TRUE)$est_se^2)), tolerance = 0.05)
  renewed <- means(re_form = NA)
  expect_lt(sd(rowMeans(renewed) - predict(fit, re_form = NA)$est), 0.15)
  sds <- with(tidy(fit, "ran_pars"), estimate[startsWith(term, "sigma")])
  expect_equal(spread(renewed), sqrt(sum(sds^2)), tolerance = 0.15)
  index <- get_index_sims(simulate(fit, 2, newdata = tows, observation_error = FALSE) + 10)
  expect_equal(index$est, as.vector(tapply(fitted(fit) + 10, tows$year, sum)))
})

test_that("time-varying coefficients follow their series", {
  years <- data.frame(X = 50, Y = 50, year = 1:3000)
  series <- function(...) {
    sdmTMB_simulate(~1, years, mesh, time = "year", B = 2, phi = 1, time_varying = ~1, sigma_V = 0.3, seed = 1, ...)$eta
  }
  walk <- series()
  expect_equal(walk[1], 2)
  expect_equal(sd(diff(walk)), 0.3, tolerance = 0.05)
  stationary <- series(time_varying_type = "ar1", rho_time = -0.5)
  expect_equal(c(sd(stationary), cor(stationary[-1], stationary[-3000])), c(0.3, -0.5), tolerance = 0.08)
})

test_that("new effects keep the start of a walk, and redraw random intercepts", {
  withr::local_seed(3)
  data <- data.frame(year = rep(1:10, each = 40), vessel = letters[1:20])
  data$y <- rnorm(400, 50 + cumsum(rnorm(10))[data$year] + rnorm(20), 0.3)
  fit <- fit_without_fields(y ~ 0 + (1 | vessel), data, gaussian(), time = "year", time_varying = ~1)
  renewed <- simulate(fit, 3000, re_form = NA, observation_error = FALSE)
  sds <- with(tidy(fit, "ran_pars"), setNames(estimate, term))
  expect_equal(mean(renewed), predict(fit, re_form_iid = NA)$est[1], tolerance = 0.005)
  expect_equal(sd(renewed[1, ]), sds[["sd__(Intercept)"]], tolerance = 0.05)
  expect_equal(sd(renewed[361, ] - renewed[1, ]), 3 * sds[["sigma_V"]], tolerance = 0.05)
})

test_that("a field can be given, and no parameter is missed or ignored", {
  new <- function(...) sdmTMB_simulate(data = tows, mesh = mesh, range = 30, ...)
  plane <- new(~1, B = 0, phi = 1, fixed_re = list(omega_s = mesh$mesh$loc[, 1]))
  expect_equal(plane$omega_s, tows$X)
  counts <- new(~1, B = 0, family = binomial(), weights = rep(20, 1200), offset = rep(1, 1200), seed = 1)
  expect_equal(mean(counts$observed), 20 * plogis(1), tolerance = 0.02)
  refused <- function(pattern, ...) expect_error(new(...), pattern, class = "leadline_bad_input")
  refused("`B` needs 2", ~x, B = 1, phi = 1)
  refused("`phi` must", ~1, B = 1)
  refused("`tweedie_p` must", ~1, B = 1, phi = 1, family = tweedie())
  refused("`rho` is given", ~1, B = 1, phi = 1, rho = 0.5)
  refused("`sigma_Z` is given", ~1, B = 1, phi = 1, sigma_Z = 0.5)
  refused("needs `time`", ~1, B = 1, phi = 1, sigma_E = 0.5)
  refused("smooth", ~ s(x), B = 1, phi = 1)
  refused("delta", ~1, B = 1, phi = 1, family = delta_gamma())
  refused("threshold_coefs", ~1, B = 1, phi = 1, threshold_coefs = 1:2)
})

test_that("weights do not add to the trials of a response of successes and failures", {
  fit <- function(...) fit_plain(cbind(successes, trials - successes) ~ z, family = binomial(), ...)
  weighted <- fit(weights = rep(3, nrow(sdm_tows)))
  expected <- function(fit) simulate(fit, observation_error = FALSE)
  expect_equal(expected(weighted), expected(fit()), tolerance = 1e-6)
  expect_equal(withr::with_seed(1, residuals(weighted)), withr::with_seed(1, residuals(fit())), tolerance = 1e-5)
})
