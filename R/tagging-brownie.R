#' The simple Brownie model of tag returns
#'
#' The cross-check of [fit_tagging()]: model 1 of Brownie and others (1985), with a survival and a recovery
#' rate for each year. All ages, areas and rewards are pooled, and the returns of each year's releases are
#' multinomial. The maximum likelihood estimates have a closed form, and their errors are by the delta method.
#'
#' The model takes every release to be at the start of its year, and has no tag loss and no death from
#' tagging. So compare trends, not levels. Nothing is smoothed or bounded: survival can be above 1,
#' and M below 0.
#'
#' @inheritParams fit_tagging
#' @param reporting The share of recaptured tags that are reported, which is needed to split mortality
#'   into F and M: a number, or a data frame with `year` and `rate`. It is taken as exact.
#' @return A data frame with `year`, `quantity`, `estimate`, and 95% limits `lower` and `upper`. The
#'   quantities are `"recovery"` (the share of live tags returned in the year), `"survival"`, and by
#'   Baranov's equation `"f"` and `"m"`. A rate is `NA` where the data do not determine it. Recovery needs
#'   returns from that year's releases; the others also need returns from the next year's.
#' @examples
#' study <- simulate_tagging(2010:2017, tags = 20000, complete = FALSE, seed = 1)
#' subset(brownie_rates(study$releases, study$returns), quantity == "survival")
#' @export
brownie_rates <- function(releases, returns, reporting = 1) {
  call <- rlang::current_env()
  tags <- read_tags(releases, returns, NULL, call)
  if (!nrow(tags$returns)) abort_input("There is no return to fit.")
  years <- seq(min(tags$releases$year), tags$last)
  returns <- tags$returns
  returns$release_year <- tags$releases$year[match(returns$release, tags$releases$row)]
  brownie_estimates(tags$releases, returns, years, read_reporting(reporting, NULL, "rate", years, call)$rate)
}

# The likelihood is a product of binomials: how many of a year's releases ever come back, and how many
# of the tags at liberty that will come back do so in the year.
brownie_estimates <- function(releases, returns, years, reporting) {
  total <- function(counts, year) as.vector(tapply(counts, factor(year, years), sum, default = 0))
  released <- total(releases$released, releases$year)
  ever <- total(returns$returned, returns$release_year)
  now <- total(returns$returned, returns$year)
  due <- cumsum(ever) - cumsum(now) + now
  following <- function(values) c(values[-1], NA)
  rate <- ifelse(ever > 0, ever / released, NA)
  rate_variance <- 1 / ever - 1 / released

  recovery <- rate * now / due
  z <- -log(rate * (1 - now / due) / following(rate))
  z[!is.finite(z)] <- NA
  recovery_variance <- rate_variance + 1 / now - 1 / due
  z_variance <- rate_variance + following(rate_variance) + 1 / (due - now) - 1 / due
  covariance <- 1 / due - rate_variance
  # Half the width of the interval of a weighted sum of log recovery and Z.
  error <- function(of_recovery, of_z) {
    variance <- of_recovery^2 * recovery_variance + of_z^2 * z_variance + 2 * of_recovery * of_z * covariance
    stats::qnorm(0.975) * sqrt(pmax(variance, 0))
  }
  near_zero <- abs(z) < 1e-6
  f <- recovery / reporting * ifelse(near_zero, 1, z / -expm1(-z))
  slope <- ifelse(near_zero, 0.5, 1 / z - 1 / expm1(z))
  rows <- function(quantity, estimate, reach, back = exp) {
    reach[!is.finite(reach)] <- NA
    new_table(
      year = years, quantity = quantity, estimate = back(estimate), lower = back(estimate - reach),
      upper = back(estimate + reach)
    )
  }
  stack_tables(list(
    rows("recovery", log(recovery), stats::qnorm(0.975) * sqrt(pmax(recovery_variance, 0))),
    rows("survival", -z, stats::qnorm(0.975) * sqrt(pmax(z_variance, 0))),
    rows("f", log(f), error(1, slope)), rows("m", z - f, error(-f, 1 - f * slope), identity)
  ))
}
