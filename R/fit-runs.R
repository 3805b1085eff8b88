#' Test residuals for runs
#'
#' The Wald-Wolfowitz test, in its normal approximation, of whether each series' residuals change
#' sign as often as chance would have them. Too few runs mean that the model misses a trend.
#'
#' A delay-difference model is tested on one residual a year: the [one-step-ahead][residuals.leadline_delay]
#' residual of that year's mean log catch, pooled over any knots.
#'
#' @param fit A fit from [fit_production()] or [fit_delay()].
#' @param alternative `"fewer"` runs than expected, `"more"`, or `"two.sided"`.
#' @return A row for each series: `n`, `runs`, `p`, `passed` (`p` of 0.05 or more), and `limit`,
#'   three standard deviations as judged from the moving range. With fewer than four residuals the
#'   test is not run, and `p` is `NA`. Residuals that all have one sign fail, with `p` of 0.
#' @examples
#' runs_test(example_fit())
#' @export
runs_test <- function(fit, alternative = c("fewer", "more", "two.sided")) {
  alternative <- check_choice(alternative, c("fewer", "more", "two.sided"))
  fit <- open_fit(fit)
  check_class(fit, c("leadline_production", "leadline_delay"), "a fit from {.fn fit_production} or {.fn fit_delay}")
  delay <- inherits(fit, "leadline_delay")
  table <- if (delay) yearly_residuals(fit) else residuals(fit)
  names <- if (delay) stages else fit$model$series$name
  stack_tables(lapply(names, function(name) {
    found <- test_runs(table$residual[table$series == name], alternative)
    new_table(series = name, n = found$n, runs = found$runs, p = found$p, passed = found$p >= 0.05, limit = found$limit)
  }))
}

test_runs <- function(residuals, alternative) {
  signs <- sign(residuals[residuals != 0])
  n <- length(signs)
  runs <- length(rle(signs)$lengths)
  if (n < 4) {
    return(list(n = n, runs = runs, p = NA_real_, limit = NA_real_))
  }
  pairs <- 2 * sum(signs > 0) * sum(signs < 0)
  z <- (runs - 1 - pairs / n) / sqrt(pairs * (pairs - n) / (n^2 * (n - 1)))
  p <- switch(alternative, fewer = stats::pnorm(z), more = stats::pnorm(-z), two.sided = 2 * stats::pnorm(-abs(z)))
  # Control-chart constants for ranges of two: 3.267 marks an outlying range, and 1.128 turns the
  # mean range into a standard deviation.
  ranges <- abs(diff(residuals))
  limit <- 3 * mean(ranges[ranges < 3.267 * mean(ranges)]) / 1.128
  list(n = n, runs = runs, p = if (runs == 1) 0 else p, limit = limit)
}
