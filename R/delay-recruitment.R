# Stock-recruit curves, and the autoregressions of their errors and of yearly rates.

# Each year's spawning biomass with the recruitment that it gave.
stock_recruit_pairs <- function(history, lag) {
  spawning <- seq_len(nrow(history) - lag)
  new_table(
    year = history$year[spawning], ssb = history$ssb[spawning], recruitment = history$recruitment[spawning + lag]
  )
}

# The Yule-Walker fit to the `used` values of a yearly series. Its innovations are scaled to give
# the series' own variance, which the small-sample factor of ar() would inflate several times over
# in a period of a few years.
fit_autoregression <- function(values, used, order) {
  centre <- mean(values[used])
  deviations <- ifelse(used, values - centre, 0)
  variance <- stats::var(values[used])
  if (order == 0 || variance == 0) {
    return(list(mean = centre, coefficients = numeric(), sd = sqrt(variance)))
  }
  products <- vapply(seq_len(order), function(lag) sum(utils::head(deviations, -lag) * deviations[-seq_len(lag)]), 0)
  correlations <- products / sum(deviations^2)
  coefficients <- solve(stats::toeplitz(c(1, correlations[-order])), correlations)
  list(mean = centre, coefficients = coefficients, sd = sqrt(variance * (1 - sum(coefficients * correlations))))
}

# log(R / S) = log(alpha) - beta S by least squares. A negative beta would make recruitment grow
# exponentially with the stock, so it stops at 0.
fit_ricker <- function(pairs) {
  survival <- log(pairs$recruitment / pairs$ssb)
  varied <- stats::sd(pairs$ssb) > 1e-10 * mean(pairs$ssb)
  beta <- if (varied) max(0, -stats::cov(pairs$ssb, survival) / stats::var(pairs$ssb)) else 0
  list(alpha = exp(mean(survival) + beta * mean(pairs$ssb)), beta = beta)
}

# With errors of log variance `variance`, mean recruitment above the breakpoint is the observed mean.
fit_hockey_stick <- function(pairs, breakpoint, variance) {
  list(alpha = mean(pairs$recruitment) * exp(-variance / 2) / breakpoint, breakpoint = breakpoint)
}

median_recruitment <- function(curve, ssb) {
  if (is.null(curve$beta)) curve$alpha * pmin(ssb, curve$breakpoint) else curve$alpha * ssb * exp(-curve$beta * ssb)
}

# The curve of the `used` pairs, and the log errors of all pairs about it.
fit_stock_recruit <- function(pairs, used, type, noisy) {
  if (type == "ricker") {
    curve <- fit_ricker(pairs[used, ])
  } else {
    variance <- if (noisy) stats::var(log(pairs$recruitment[used])) else 0
    curve <- fit_hockey_stick(pairs[used, ], min(pairs$ssb), variance)
  }
  errors <- log(pairs$recruitment / median_recruitment(curve, pairs$ssb))
  list(curve = curve, errors = errors - mean(errors[used]))
}
