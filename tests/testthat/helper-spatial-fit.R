# Simulated tows with every kind of effect in `eta`, and a response for each family. Nothing here
# uses leadline's own fields: they come from the Matern covariance.
simulate_tows <- function(count = 480, years = 2011:2014, seed = 3) {
  withr::local_seed(seed)
  tows <- data.frame(
    X = stats::runif(count, 0, 100), Y = stats::runif(count, 0, 100), year = rep_len(years, count),
    z = stats::rnorm(count), depth = stats::runif(count, 50, 350), day = stats::runif(count, 0, 12),
    vessel = factor(sample(letters[1:8], count, TRUE)), gear = factor(sample(c("new", "old"), count, TRUE)),
    effort = stats::rnorm(count, 0, 0.3), weight = stats::runif(count, 0.5, 2), trials = sample(8, count, TRUE)
  )
  root <- matern_root(tows[c("X", "Y")], range = 80)
  field <- function(sd) sd * drop(root %*% stats::rnorm(count))
  step <- match(tows$year, years)
  yearly <- vapply(years, function(year) field(0.7), numeric(count))[cbind(seq_len(count), step)]
  slope <- 0.3 + field(0.5) + stats::rnorm(length(years), 0, 0.3)[step]
  groups <- stats::rnorm(8, 0, 0.4)[tows$vessel] + stats::rnorm(16, 0, 0.25)[interaction(tows$vessel, tows$gear)]
  eta <- field(1) + yearly + slope * tows$z + groups + 0.3 * sin(tows$depth / 40) + 0.2 * sin(tows$day * pi / 6)
  eta <- eta - mean(eta)
  mean <- exp(eta + tows$effort)
  tows$normal <- eta + stats::rnorm(count, 0, 0.5)
  tows$heavy <- eta + stats::rt(count, 3)
  tows$present <- stats::rbinom(count, 1, stats::plogis(eta + 0.5))
  tows$successes <- stats::rbinom(count, tows$trials, stats::plogis(eta))
  tows$rare <- stats::rbinom(count, 1, exp(-2 + 0.15 * eta))
  tows$count <- stats::rpois(count, 3 * mean)
  tows$positive <- stats::rgamma(count, 4, 4 / mean)
  tows$steady <- stats::rgamma(count, 50, 50 / (10 + eta))
  tows$share <- stats::rbeta(count, 20 * stats::plogis(eta / 2), 20 * stats::plogis(-eta / 2))
  tows$biomass <- stats::rgamma(count, stats::rpois(count, 2 * sqrt(mean)), 2 / sqrt(mean))
  tows$catch <- tows$present * tows$positive
  tows
}

matern_root <- function(places, range) {
  scaled <- sqrt(8) / range * as.matrix(stats::dist(places)) + 1e-9
  t(chol(scaled * besselK(scaled, 1) + diag(1e-8, nrow(scaled))))
}

# Made on first use, so that loading the package for development does no work.
delayedAssign("sdm_tows", simulate_tows())
delayedAssign("sdm_mesh", make_mesh(sdm_tows, c("X", "Y"), cutoff = 16))
delayedAssign("sdm_grid", local({
  cells <- expand.grid(X = seq(10, 90, 16), Y = seq(10, 90, 16))
  cells <- cbind(cells, sdm_tows[seq_len(nrow(cells)), c("z", "depth", "day", "vessel", "gear")])
  replicate_df(cbind(cells, area = 1 + cells$X / 50), "year", 2011:2014)
}))

fit_plain <- function(formula, data = sdm_tows, ...) fit_sdm(formula, data, spatial = "off", ...)

fit_fields <- function(formula, data = sdm_tows, ...) fit_sdm(formula, data, sdm_mesh, time = "year", ...)

# For tests in which it does not matter whether the data support every term.
allow_unsound <- function(fit) suppressWarnings(fit, classes = "leadline_unsound_fit")

on_grid <- function(fit, grid = sdm_grid, ...) {
  suppressMessages(predict(fit, grid, return_tmb_object = TRUE, ...), classes = "leadline_zero_offset")
}

log_lik <- function(fit) as.numeric(stats::logLik(fit))
