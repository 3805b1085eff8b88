#' Fishing and natural mortality from tag returns
#'
#' The model of annex B in DFO's assessment framework for 3Ps cod, fitted by maximum likelihood with
#' the Laplace approximation. By default no tag is shed, no fish dies of tagging and every tag is
#' reported. Where that is untrue, **F is too low and M too high**, so give what is known.
#'
#' @section The model:
#' The annex gives no equations, so these are the standard ones. Fish are released in the middle of
#' their month, and grow a year older each January. The expected returns of one experiment and age in a
#' year are
#' \deqn{N \, s \, Q(t) \, \lambda \, e^{-\sum Z} \frac{F}{Z} (1 - e^{-Z})}{
#' N s Q(t) lambda exp(-sum(Z)) (F / Z) (1 - exp(-Z))}
#' for \eqn{N} released, survival \eqn{s} of tagging, reporting rate \eqn{\lambda} and \eqn{Z = F + M},
#' the sum being over earlier years. Tag retention is \eqn{Q(t) = (b / (b + r t))^b} (Kirkwood 1981),
#' with rate \eqn{r} and shape \eqn{b}, at the middle of the time at liberty in that year. In the year
#' of release, M counts for the time that is left and F for the fishing that is left. The returns are
#' independent and negative binomial.
#'
#' Log F is normal about one mean, with correlations that are first-order autoregressive over ages
#' and over years. So is log M, given that it is `m_start` at every age in the first year.
#'
#' | Parameter | Meaning |
#' |---|---|
#' | `mean_f`, `mean_m` | The geometric means to which the rates revert |
#' | `sd_f`, `sd_m` | The SDs of their logs |
#' | `cor_age_f`, `cor_year_f`, `cor_age_m`, `cor_year_m` | The correlations of neighbours, from 0 |
#' | `area_` and a name | F of the fish released there, over that of the reference area |
#' | `sd_release` | The SD of an experiment's effect on log F in its year of release |
#' | `dispersion` | The variance of a count is its mean plus this times the mean squared |
#' | `reporting` | The reporting rate, if it is estimated |
#'
#' A year's F and M are means over ages, weighted by that year's returns, and F is that of the reference
#' area. M in the last year or two rests on almost no data. Emigration counts as M.
#'
#' @section Limits:
#' 3 to 150 years, 5,000 random effects, and a million years at liberty summed over the rows of `releases`.
#'
#' @param releases A data frame with `experiment`, `year`, `month`, `age` and the number `released`, and
#'   perhaps `area` and `reward` (`"low"` or `"high"`). An experiment has one year and one area.
#' @param returns A data frame with `experiment`, the `age` **at release**, the `year` of recapture, the
#'   number `returned`, and `reward` if any is high. A year with no row had no returns, up to the last year in
#'   either table.
#' @param m_start Natural mortality in the first year with a release that is fitted.
#' @param tagging_survival The share of fish that survive being tagged: one number, or one for each
#'   month of release. The document has 0.78 from July to October, and otherwise 0.97.
#' @param tag_loss `c(rate = , shape = )` of Kirkwood's model. A shape of `Inf` is a constant yearly rate.
#' @param reporting The share of recaptured low-reward tags that are reported: a number; `"estimated"`,
#'   for one rate from the contrast with high-reward tags; or a data frame with `year`, `rate` and perhaps `se`.
#'   Rates with an error are random effects, whose logits are normal about those of the outside estimates.
#' @param reporting_covariance The covariance of those estimates, in place of `se`. Its row names are the
#'   years, or else its rows are in order of year.
#' @param reporting_scale Whether `se` or the covariance is of the `"rate"` or of its `"logit"`.
#' @param high_reporting The reporting rate of high-reward tags.
#' @param landings A data frame with `year`, `month` and `landings`, for the share of the release year's
#'   fishing that is still to come. Without it, fishing is even through the year.
#' @param release_effect Whether each experiment has a random effect on F in its year of release, for
#'   fish that have not yet mixed with the stock.
#' @param area_effect Whether each `area` of release, if there are any, has a fixed effect on F in all years.
#' @param reference_area The area whose F is reported. By default, that with the most tags.
#' @param overdispersed `FALSE` makes the returns Poisson.
#' @param f_plus_age,m_plus_age The ages from which all fish share one F, and one M.
#' @param min_experiment,min_group The fewest tags in an experiment, and at one age within it. Smaller ones
#'   are left out with their returns, as in the document. A message and [sanity()] count them, and the fit's
#'   `left_out` lists them.
#' @param last_year The last year modelled. Later data are left out.
#' @inheritParams fit_condition
#' @return A fit: plain R data that can be saved with [saveRDS()]. See [tagging_methods],
#'   [mortality_methods] and [likelihood_methods], and [brownie_rates()] for a cross-check.
#' @examples
#' study <- simulate_tagging(2010:2017, tags = 8000, seed = 1)
#' fit <- fit_tagging(
#'   study$releases, study$returns, m_start = 0.4,
#'   tagging_survival = c(rep(0.97, 6), rep(0.78, 4), 0.97, 0.97),
#'   tag_loss = c(rate = 0.3, shape = 0.15), reporting = study$reporting,
#'   reporting_covariance = study$reporting_covariance, landings = study$landings
#' )
#' fit
#' trajectory(fit, "m")
#' @export
fit_tagging <- function(releases, returns, m_start, tagging_survival = 1, tag_loss = NULL, reporting = 1,
                        reporting_covariance = NULL, reporting_scale = "rate", high_reporting = 1, landings = NULL,
                        release_effect = TRUE, area_effect = TRUE, reference_area = NULL, overdispersed = TRUE,
                        f_plus_age = 14, m_plus_age = 8, min_experiment = 71, min_group = 10, fixed = list(),
                        start = list(), last_year = NULL, seed = NULL) {
  call <- rlang::current_env()
  rlang::check_required(releases)
  rlang::check_required(returns)
  rlang::check_required(m_start)
  arguments <- check_tagging_arguments(mortality_arguments(fit_tagging, call), call)
  model <- tagging_model(arguments, call)
  before_fitting(model$years)
  fit <- new_fit(
    c("leadline_tagging", "leadline_mortality", "leadline_likelihood"), "fit_tagging", arguments,
    model = model[names(model) != "left_out"], left_out = model$left_out, estimate = maximise_mortality(model, call)
  )
  fit$rates <- tagging_rates(fit, call)
  fit$expected <- expected_returns(fit)
  fit$series <- tagging_series(fit)
  # Only the yearly series need joint errors.
  fit$rates <- c(fit$rates[c("kind", "value")], list(error = sqrt(pmax(diag(fit$rates$covariance), 0))))
  warn_if_unsound(fit)
}

check_tagging_arguments <- function(arguments, call) {
  check_number(arguments$m_start, min = 0.001, max = 5, arg = "m_start", call = call)
  check_numbers(arguments$tagging_survival, c(1, 12), above = 0, max = 1, arg = "tagging_survival", call = call)
  check_number(arguments$high_reporting, above = 0, max = 1, arg = "high_reporting", call = call)
  arguments$reporting_scale <- check_choice(arguments$reporting_scale, c("rate", "logit"), "reporting_scale", call)
  for (name in c("release_effect", "area_effect", "overdispersed")) check_flag(arguments[[name]], name, call)
  for (name in c("f_plus_age", "m_plus_age", "min_experiment", "min_group")) {
    arguments[[name]] <- check_count(arguments[[name]], min = 0, arg = name, call = call)
  }
  loss <- arguments$tag_loss
  if (!is.null(loss)) {
    if (length(loss) != 2 || !setequal(names(loss), c("rate", "shape"))) {
      abort_input("{.arg tag_loss} must be {.code c(rate = , shape = )}, not {describe_value(loss)}.", call = call)
    }
    check_number(loss[["rate"]], min = 0, max = 4, arg = "tag_loss[\"rate\"]", call = call)
    check_number(loss[["shape"]], above = 0, finite = FALSE, arg = "tag_loss[\"shape\"]", call = call)
  }
  arguments
}
