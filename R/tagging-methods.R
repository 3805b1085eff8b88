#' Results of a tagging model
#'
#' * [trajectory()] takes `"m"` or `"f"`, both instantaneous yearly rates. Estimates are at the mode,
#'   with lognormal errors by the delta method and 5,000 joint draws.
#' * `predict()` has each `year` and `age` with the number `returned` at that age, and `f` and `m` with
#'   their 95% limits. The last age is a plus group. With `type = "reporting"`, it has each year's
#'   reporting rate for low-reward tags.
#' * `residuals()` has a row for each row of releases and each year at liberty, with the `observed` and
#'   `expected` returns, their difference `residual`, and a randomised quantile residual, `standardised`,
#'   which the fit's seed sets.
#' * `simulate()` draws new returns of the same releases, with the rates and the effects at their
#'   estimates. It returns a list of `nsim` tables, which `update(object, returns = )` takes. A fish is returned at
#'   most once, so large counts vary a little less than the model takes them to.
#' * `autoplot()` draws yearly F and M (`"summary"`); those beside the estimates of [brownie_rates()]
#'   with full reporting (`"brownie"`); the rates by age (`"ages"`); the observed and expected `"returns"` of each
#'   year's releases; or the `"residuals"` of the counts with at least 0.1 expected.
#'
#' @param object,fit A fit from [fit_tagging()].
#' @param quantity `"m"` or `"f"`.
#' @param type Which table, or which figure.
#' @inheritParams condition_methods
#' @return As described above.
#' @examples
#' study <- simulate_tagging(2010:2017, tags = 8000, complete = FALSE, seed = 1)
#' fit <- fit_tagging(study$releases, study$returns, m_start = 0.4)
#' head(predict(fit))
#' autoplot(fit, lang = "fr")
#' @name tagging_methods
NULL

tagging_draw_count <- 5000

# As a trajectory's table, but a fit that has no errors still has estimates.
tagging_estimates <- function(fit, quantity) {
  own <- fit$series$quantity == quantity
  estimate <- exp(fit$series$log[own])
  reach <- exp(stats::qnorm(0.975) * sqrt(pmax(diag(fit$series$covariance)[own], 0)))
  new_table(year = fit$model$years, estimate = estimate, lower = estimate / reach, upper = estimate * reach)
}

#' @rdname tagging_methods
#' @export
trajectory.leadline_tagging <- function(fit, quantity = "m", ...) { # nolint: object_name.
  rlang::check_dots_empty()
  fit <- open_fit(fit)
  quantity <- check_choice(quantity, c("m", "f"))
  series <- fit$series
  if (anyNA(series$covariance)) {
    abort_input(c("The fit's rates have no errors, so there are no draws.", i = "{.fn sanity} says why."))
  }
  draws <- with_fixed_stream(
    fit$arguments$seed, lognormal_draws(exp(series$log), series$covariance, tagging_draw_count)
  )
  summary <- as.list(tagging_estimates(fit, quantity)[-1])
  title <- if (quantity == "f") "fishing"
  new_trajectory(fit$model$years, draws[, series$quantity == quantity], quantity, fit$id, summary, title = title)
}

#' @rdname tagging_methods
#' @export
predict.leadline_tagging <- function(object, type = c("rates", "reporting"), ...) {
  rlang::check_dots_empty()
  fit <- open_fit(object)
  if (check_choice(type, c("rates", "reporting")) == "reporting") {
    return(reporting_estimates(fit))
  }
  model <- fit$model
  ages <- union(model$f_ages, model$m_ages)
  table <- new_table(year = rep(model$years, each = length(ages)), age = ages)
  before <- function(years, ages) (years - model$years[1]) * length(ages)
  cell <- factor(before(model$cells$year, ages) + age_place(model$cells$age, ages), seq_len(nrow(table)))
  table$returned <- as.vector(tapply(model$cells$returned, cell, sum, default = 0))
  for (kind in c("f", "m")) {
    own <- model[[paste0(kind, "_ages")]]
    places <- which(fit$rates$kind == kind)[before(table$year, own) + age_place(table$age, own)]
    limits <- exp(fit$rates$value[places] + outer(fit$rates$error[places], stats::qnorm(c(0.5, 0.025, 0.975))))
    table[paste0(kind, c("", "_lower", "_upper"))] <- list(exp(fit$rates$value[places]), limits[, 2], limits[, 3])
  }
  table
}

reporting_estimates <- function(fit) {
  rate <- fitted_reporting(fit)
  error <- fit$rates$error[fit$rates$kind == "reporting"]
  if (!length(error)) {
    free <- "reporting" %in% rownames(vcov(fit))
    error <- if (free) sqrt(vcov(fit)["reporting", "reporting"]) else 0
  }
  limit <- function(p) stats::plogis(stats::qlogis(rate) + stats::qnorm(p) * error)
  new_table(year = fit$model$years, estimate = rate, lower = limit(0.025), upper = limit(0.975))
}

tag_dispersion <- function(fit) c(coef(fit), dispersion = 0)[["dispersion"]]

#' @rdname tagging_methods
#' @export
residuals.leadline_tagging <- function(object, ...) {
  rlang::check_dots_empty()
  fit <- open_fit(object)
  cells <- fit$model$cells
  releases <- fit$model$releases[cells$release, ]
  # Upper tails, since it is the counts that are too high that can be far out.
  above <- function(count) stats::pnbinom(count, 1 / tag_dispersion(fit), mu = fit$expected, lower.tail = FALSE)
  share <- with_fixed_stream(fit$arguments$seed, stats::runif(nrow(cells)))
  tail <- share * above(cells$returned) + (1 - share) * above(cells$returned - 1)
  table <- new_table(
    experiment = releases$experiment, release_year = releases$year, age = releases$age, reward = releases$reward,
    year = cells$year, observed = cells$returned, expected = fit$expected, residual = cells$returned - fit$expected,
    standardised = -stats::qnorm(pmin(pmax(tail, 1e-300), 1 - 1e-16))
  )
  without_row_names(table[cells$fishing > 0, ])
}

#' @rdname tagging_methods
#' @export
simulate.leadline_tagging <- function(object, nsim = 1, seed = NULL, ...) {
  rlang::check_dots_empty()
  fit <- open_fit(object)
  nsim <- check_count(nsim, max = 1e6)
  check_result_size(nrow(fit$model$cells), nsim, "nsim")
  with_optional_seed(seed, lapply(cli::cli_progress_along(seq_len(nsim), "Simulating"), function(...) {
    draw_returns(fit$model$releases, fit$model$cells, fit$expected, tag_dispersion(fit))
  }))
}

# How far the returns of one reward are from the model's account of them, beside those of the other.
reward_mismatch <- function(fit) {
  high <- fit$model$releases$reward[fit$model$cells$release] == "high"
  if (!any(high) || all(high)) {
    return(NULL)
  }
  sums <- rowsum(cbind(fit$model$cells$returned, fit$expected, fit$expected^2 * tag_dispersion(fit)), high)
  ratios <- (sums[, 1] + 0.5) / (sums[, 2] + 0.5)
  error <- sqrt(sum((sums[, 2] + sums[, 3]) / sums[, 2]^2))
  list(ratio = ratios[[1]] / ratios[[2]], ok = abs(log(ratios[[1]] / ratios[[2]])) < 3.3 * error)
}

#' @rdname sanity
#' @section Tagging models:
#' `tag_rewards_ok` fails if low-reward and high-reward tags come back in a ratio that is over 3.3
#' standard errors from what the reporting rates imply. Notes count what the minimum sizes leave out, name the years
#' with no return, and say when `sd_m` is estimated at zero, which makes the intervals of M too narrow.
#' @export
sanity.leadline_tagging <- function(object, ...) { # nolint: object_name.
  fit <- open_fit(object)
  cells <- fit$model$cells
  silent <- setdiff(fit$model$years, cells$year[cells$returned > 0])
  rewards <- reward_mismatch(fit)
  steady <- coef(fit)[["sd_m"]] < 0.02 && is.null(fit$arguments$fixed[["sd_m"]])
  new_sanity(c(likelihood_checks(fit), list(
    if (!is.null(rewards)) new_check("tag_rewards", rewards$ok, ratio = round(rewards$ratio, 2)),
    if (anyNA(fit$series$covariance)) new_check("tag_errors", FALSE),
    if (steady) new_check("tag_steady", NA),
    if (length(silent)) new_check("tag_years", NA, years = as.character(silent)),
    if (nrow(fit$left_out)) rlang::inject(new_check("tag_left_out", NA, !!!left_out_facts(fit$left_out)))
  )))
}

#' @export
describe_fit.leadline_tagging <- function(fit, lang) { # nolint: object_name.
  model <- fit$model
  whole <- function(counts) format_number(sum(counts), lang, decimals = 0)
  paste(c(
    translate(
      "tag_fit", lang, returns = whole(model$cells$returned), tags = whole(model$releases$released),
      experiments = model$core$spec$experiments, first = min(model$years), last = max(model$years)
    ),
    if (length(model$areas) > 1) translate("tag_fit_area", lang, area = model$areas[1])
  ), collapse = "\n")
}

#' @export
observations_used.leadline_tagging <- function(fit) { # nolint: object_name.
  as.list(residuals(fit)[c("experiment", "age", "reward", "year", "observed")])
}
