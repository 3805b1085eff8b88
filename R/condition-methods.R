#' Results of a condition model
#'
#' * [trajectory()] takes `"m"`, or `"condition"` for the yearly mean over months and lengths.
#' * `predict()` has a row for each month and `length_group`, sampled or not: the number of `fish`,
#'   their `observed` mean and `observed_below` share, the fitted mean `estimate` with its 95% `lower`
#'   and `upper` limits, the `sd` between fish, and at those values the chance `p_below` of being below
#'   the threshold and the month's mortality `m`, without the base.
#' * `residuals()` has a row for each fish: its `row` in the data, `observed` and `expected` condition,
#'   their difference `residual`, and that over the month's SD, `standardised`. The expected value includes
#'   the set's effect.
#' * `simulate()` draws new set effects and weights for the same fish, with the monthly states at their
#'   estimates. It returns a list of `nsim` tables in the units of the data, which `update(object, fish = )` takes.
#' * `autoplot()` draws the yearly mortality (`"m"`); the observed and fitted `"condition"`; the SD between
#'   fish (`"volatility"`); each month's mortality beside that from the share of its fish below the
#'   threshold (`"monthly"`); or the `"residuals"` by year, fitted value and length group.
#'
#' @param object,fit A fit from [fit_condition()].
#' @param quantity `"m"` or `"condition"`.
#' @param nsim The number of tables, which can fill at most 4 GB.
#' @param seed A seed. By default, R's random stream is used.
#' @param type Which figure.
#' @param lang `"en"` or `"fr"`. By default English, unless `options(french = TRUE)`.
#' @param ... Not used.
#' @return As described above.
#' @examples
#' fit <- fit_condition(simulate_condition(2010:2018, seed = 1))
#' head(predict(fit))
#' autoplot(fit, lang = "fr")
#' @name condition_methods
NULL

#' @rdname condition_methods
#' @export
trajectory.leadline_condition <- function(fit, quantity = "m", ...) { # nolint: object_name.
  rlang::check_dots_empty()
  fit <- open_fit(fit)
  quantity <- check_choice(quantity, c("m", "condition"))
  new_trajectory(fit$model$years, fit$states$draws[[quantity]], quantity, fit$id)
}

condition_set_sd <- function(fit) c(coef(fit), sd_set = 0)[["sd_set"]]

# The SD that decides the chance of being below the threshold, in each month.
starvation_sd <- function(fit) sqrt(fit$states$sd^2 + fit$arguments$between_sets * condition_set_sd(fit)^2)

#' @rdname condition_methods
#' @export
predict.leadline_condition <- function(object, ...) {
  rlang::check_dots_empty()
  fit <- open_fit(object)
  model <- fit$model
  groups <- length(model$shares)
  estimate <- as.vector(fit$states$mean)
  reach <- stats::qnorm(0.975) * as.vector(fit$states$mean_error)
  cell <- factor((model$fish$time - 1L) * groups + model$fish$group, seq_along(estimate))
  average <- function(values) as.vector(tapply(values, cell, mean))
  score <- (model$threshold - estimate) / rep(starvation_sd(fit), each = groups)
  new_table(
    year = rep(model$years, each = 12 * groups), month = rep(1:12, each = groups),
    length_group = length_group_names(model$breaks), fish = tabulate(cell, nlevels(cell)),
    observed = average(model$fish$condition), observed_below = average(model$fish$condition < model$threshold),
    estimate = estimate, lower = estimate - reach, upper = estimate + reach, sd = rep(fit$states$sd, each = groups),
    p_below = stats::pnorm(score), m = -stats::pnorm(score, lower.tail = FALSE, log.p = TRUE)
  )
}

fish_in_given_order <- function(fit) fit$model$fish[order(fit$model$fish$row), ]

#' @rdname condition_methods
#' @export
residuals.leadline_condition <- function(object, ...) {
  rlang::check_dots_empty()
  fit <- open_fit(object)
  fish <- fish_in_given_order(fit)
  expected <- fit$states$mean[cbind(fish$group, fish$time)]
  # Each set's mean error, shrunk by what its fish can tell of it.
  information <- tabulate(fish$set_number)[fish$set_number] * (condition_set_sd(fit) / fit$states$sd[fish$time])^2
  expected <- expected + stats::ave(fish$condition - expected, fish$set_number) * information / (1 + information)
  new_table(
    year = fish$year, month = fish$month, length_group = length_group_names(fit$model$breaks)[fish$group],
    row = fish$row, observed = fish$condition, expected = expected, residual = fish$condition - expected,
    standardised = (fish$condition - expected) / fit$states$sd[fish$time]
  )
}

#' @rdname condition_methods
#' @export
simulate.leadline_condition <- function(object, nsim = 1, seed = NULL, ...) {
  rlang::check_dots_empty()
  fit <- open_fit(object)
  fish <- fish_in_given_order(fit)
  nsim <- check_count(nsim, max = 1e6)
  check_result_size(nrow(fish), nsim, "nsim")
  design <- fish[c("year", "month", if (fit$arguments$set_effect) "set")]
  design$length <- fish$length / centimetres_per[[fit$arguments$length_unit]]
  usual <- curve_weight(fit$model$curve, fish$length) / kilograms_per[[fit$arguments$weight_unit]]
  mean <- fit$states$mean[cbind(fish$group, fish$time)]
  with_optional_seed(seed, lapply(cli::cli_progress_along(seq_len(nsim), "Simulating"), function(...) {
    sets <- stats::rnorm(max(fish$set_number), 0, condition_set_sd(fit))
    condition <- stats::rnorm(nrow(fish), mean + sets[fish$set_number], fit$states$sd[fish$time])
    do.call(new_table, c(design, list(weight = usual * condition)))
  }))
}

#' @rdname sanity
#' @section Condition models:
#' Besides the checks of any likelihood fit, notes name the fish that are over 5 SDs from their
#' expected condition, and the years and the months of the year that have no sample at all.
#' @export
sanity.leadline_condition <- function(object, ...) { # nolint: object_name.
  fit <- open_fit(object)
  fish <- residuals(fit)
  far <- fish$row[abs(fish$standardised) > 5]
  years <- setdiff(fit$model$years, fish$year)
  months <- setdiff(1:12, fish$month)
  # Where the monthly mean does not vary, its lags have nothing to act on.
  if (max(abs(fit$estimate$latent[seq_along(fit$states$mean)])) < 1e-4) {
    fit$model$parameters$benign <- fit$model$parameters$benign | startsWith(fit$model$parameters$name, "ar_")
  }
  new_sanity(c(likelihood_checks(fit), list(
    if (length(far)) new_check("condition_outliers", NA, rows = as.character(far)),
    if (length(years)) new_check("condition_years", NA, years = as.character(years)),
    if (length(months)) new_check("condition_months", NA, months = as.character(months))
  )))
}

#' @export
describe_fit.leadline_condition <- function(fit, lang) { # nolint: object_name.
  model <- fit$model
  number <- function(x) format_number(x, lang, drop_zeros = TRUE)
  paste(
    translate(
      paste0("condition_fit_", fit$arguments$condition), lang, fish = number(model$nobs),
      months = length(unique(model$fish$time)), first = min(model$years), last = max(model$years)
    ),
    translate("condition_fit_rule", lang, base = number(fit$arguments$base), threshold = number(model$threshold)),
    sep = "\n"
  )
}

#' @export
observations_used.leadline_condition <- function(fit) { # nolint: object_name.
  fish <- fit$model$fish
  # Neither the sets' names nor the rounding of the regression may tell two fits apart.
  fish$condition <- round(fish$condition, 7)
  as.list(fish[order(fish$time, fish$condition), c("year", "month", "condition")])
}
