# A made-up history of 20 years, like that of a shrimp stock in decline.
longterm_history <- function(seed = 1) {
  withr::local_seed(seed)
  wander <- function(mean, sd) mean + as.numeric(stats::filter(stats::rnorm(20, 0, sd), 0.5, "recursive"))
  data.frame(
    year = 2005:2024, biomass = seq(60000, 22000, by = -2000) * exp(wander(0, 0.08)),
    recruitment = 500 * exp(wander(0, 0.4)), m = 0.36 * exp(wander(0, 0.15)), growth = wander(1.36, 0.03),
    recruit_growth = wander(5, 0.3), mature = wander(0.58, 0.03), catch = seq(4200, 400, by = -200),
    process_error = stats::rnorm(20, 0, 0.05)
  )
}

longterm_periods <- list(
  base = 2005:2024, low = 2011:2024, high = 2005:2010, intermediate = list(years = 2005:2010, m = 2005:2024)
)

# The simulation in vectorised R, with its own fits by lm() and ar(). Returns the kept years of
# biomass and spawning biomass, each an array of run, F and year.
simulate_in_r <- function(history, setting, period, f, runs, years, keep, lag = 1) {
  last <- nrow(history)
  steps <- years - last
  if (!is.list(period)) period <- list(years = period, m = period)
  inside <- history$year %in% period$years
  autoregression <- function(values, used, method) {
    order <- as.integer(substring(method, 3))
    phi <- if (order > 0) stats::ar(values[used], aic = FALSE, order.max = order)$ar
    rho <- stats::acf(values[used], order, plot = FALSE)$acf[-1]
    sd <- sqrt(stats::var(values[used]) * (1 - sum(phi * rho)))
    centre <- mean(values[used])
    start <- rep(utils::tail(values, order) - centre, each = runs)
    path <- matrix(c(start, stats::rnorm(runs * steps, 0, sd)), runs)
    for (step in order + seq_len(steps * (order > 0))) {
      path[, step] <- path[, step] + path[, step - seq_len(order), drop = FALSE] %*% phi
    }
    centre + path[, order + seq_len(steps)]
  }
  pick <- function(used) which(used)[sample.int(sum(used), runs * steps, replace = TRUE)]
  together <- if ("joint" %in% unlist(setting)) pick(inside)
  rate <- function(name, used = inside, most = Inf) {
    values <- history[[name]]
    switch(setting[[name]],
      mean = matrix(mean(values[used]), runs, steps),
      joint = matrix(values[together], runs),
      resample = matrix(values[pick(used)], runs),
      pmin(pmax(autoregression(values, used, setting[[name]]), 0), most)
    )
  }
  survival <- exp(-rate("m", history$year %in% period$m))
  if (!is.null(history$process_error)) {
    survival <- survival * exp(stats::rnorm(runs * steps, 0, sqrt(mean(history$process_error[inside]^2))))
  }
  growth <- cbind(history$growth[last], rate("growth"))
  recruit_growth <- cbind(history$recruit_growth[last], rate("recruit_growth"))
  mature <- rate("mature", most = 1)

  ssb <- history$biomass * history$mature
  parents <- utils::head(ssb, -lag)
  young <- utils::tail(history$recruitment, -lag)
  used <- utils::head(inside, -lag)
  noisy <- setting$recruitment_error != "none"
  if (setting$recruitment == "ricker") {
    line <- unname(stats::coef(stats::lm(log(young / parents) ~ parents, subset = used)))
    if (line[2] > 0) line <- c(mean(log(young / parents)[used]), 0)
    curve <- function(s) s * exp(line[1] + line[2] * s)
  } else {
    slope <- mean(young[used]) * exp(-noisy * stats::var(log(young[used])) / 2) / min(parents)
    curve <- function(s) slope * pmin(s, min(parents))
  }
  errors <- log(young / curve(parents))
  noise <- matrix(1, runs, steps)
  if (noisy) noise <- exp(autoregression(errors - mean(errors[used]), used, setting$recruitment_error))

  escape <- rep(1 - f, each = runs)
  left <- rep(history$biomass[last] - history$catch[last], length(escape))
  recruits <- history$recruitment[last]
  spawners <- as.list(utils::tail(ssb, lag))
  kept_biomass <- kept_ssb <- array(0, c(runs, length(f), keep))
  for (step in seq_len(steps)) {
    biomass <- (survival[, step] * growth[, step]) * left + (survival[, step] * recruit_growth[, step]) * recruits
    recruits <- curve(spawners[[1]]) * noise[, step]
    spawners <- c(spawners[-1], list(biomass * mature[, step]))
    left <- biomass * escape
    if (step > steps - keep) {
      kept_biomass[, , step - steps + keep] <- biomass
      kept_ssb[, , step - steps + keep] <- spawners[[lag]]
    }
  }
  list(biomass = kept_biomass, ssb = kept_ssb)
}

# A row for each F.
summarise_in_r <- function(kept) {
  t(apply(kept, 2, function(values) {
    limits <- stats::quantile(values, c(0.5, 0.025, 0.975), names = FALSE)
    c(mean = mean(values), sd = stats::sd(values), median = limits[1], lower = limits[2], upper = limits[3])
  }))
}
