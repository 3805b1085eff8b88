#' A yearly series with its uncertainty
#'
#' A trajectory is a yearly series with joint draws. Reference points, zones and advice take
#' trajectories, and do not depend on the model behind them.
#'
#' @param fit A fit, or a projection from [project()].
#' @param quantity For a production model: `"b_bmsy"`, `"biomass"` (at the start of the year),
#'   `"depletion"` (B/K), `"f"` (catch over biomass), `"f_fmsy"`, `"catch"`, `"surplus"` (the change
#'   in biomass plus the catch), `"process_deviation"`, or `"index"` (the first index, as fitted).
#'   Where [productivity] changes, also `"r"`, `"K"`, `"fmsy"`, `"bmsy"`, `"msy"`, `"b_bmsy_moving"`
#'   and `"f_fmsy_moving"`.
#'   For `as_trajectory()`, a name for what the series is; `"b_bmsy"` lets [ref_bmsy()] work.
#' @param data A data frame with `year` and `estimate`, and perhaps a `cv`, an `se_log`, or 95%
#'   limits `lower` and `upper`; or a model-based index with `year`, `est`, `log_est` and `se`.
#'   Errors are taken as lognormal about the estimate, and as independent between years
#'   unless the table comes from [get_index()]. Without them the series is exact. Beside a `cv` or an
#'   `se_log`, limits are not used.
#' @param draws How many draws represent those errors.
#' @param ... Not used.
#' @return A list with `year`, `estimate`, `lower`, `upper`, `quantity`, and `draws`, a matrix with
#'   a column for each year. `as.data.frame()` gives the first four; the limits are 95%.
#' @examples
#' as.data.frame(trajectory(example_fit(), "biomass"))
#'
#' as_trajectory(data.frame(year = 2020:2022, estimate = c(310, 280, 190), cv = 0.2))
#' @export
trajectory <- function(fit, quantity, ...) {
  UseMethod("trajectory")
}

#' @export
trajectory.default <- function(fit, quantity, ...) {
  abort_input(c(
    "Expected a fit or a trajectory, not {describe_value(fit)}.",
    i = "Turn a table into a trajectory with {.fn as_trajectory}."
  ))
}

#' @export
trajectory.leadline_trajectory <- function(fit, quantity = fit$quantity, ...) {
  if (!identical(quantity, fit$quantity)) {
    abort_input(c(
      "This trajectory is of {.val {fit$quantity}}, but {.val {quantity}} is needed.",
      i = "Take the trajectory, the reference points and the rules from the same quantity."
    ))
  }
  fit
}

# The trajectory on which status is judged, unless another is named.
status_trajectory <- function(x, quantity = NULL) {
  if (is.null(quantity)) trajectory(x) else trajectory(x, quantity)
}

# Trajectories with the same `id` have matching draws. `bmsy` is in the units of the series.
# `title` is the quantity whose name a figure shows, where a model means something else by `quantity`.
new_trajectory <- function(year, draws, quantity, id, summary = summarise_draws(draws), bmsy = NULL, title = NULL) {
  fields <- c(list(year = year), summary, list(quantity = quantity, draws = draws, bmsy = bmsy, id = id))
  fields$title <- title
  structure(fields, class = "leadline_trajectory")
}

is_model_index <- function(data) {
  is.data.frame(data) && all(c("est", "log_est", "se") %in% names(data)) && !is.na(index_time_column(data))
}

index_time_column <- function(data) intersect(c(attr(data, "time"), "year"), names(data))[1]

model_index_table <- function(data) {
  table <- new_table(year = data[[index_time_column(data)]], value = data$est, se_log = data$se)
  # Stacked indices must not pass for one.
  cbind(table, as.data.frame(data)[canonical_names(names(data)) %in% c("series", "stock")])
}

# The correlation between years that get_index() recorded, or NULL if the table has lost it.
index_correlation <- function(data, years) {
  correlation <- attr(data, "correlation")
  places <- match(as.character(years), rownames(correlation))
  if (!anyNA(places)) {
    return(correlation[places, places, drop = FALSE])
  }
  cli::cli_inform(c(
    i = "This index does not hold the correlation between its years, so their errors are taken as independent.",
    " " = "{.fn get_index} records it, but {.fn subset}, {.fn transform} and a CSV file all lose it."
  ), class = "leadline_independent_years")
  NULL
}

# Draws about `medians` whose logs have this covariance. They come in mirrored pairs, so each
# column's median is exact.
lognormal_draws <- function(medians, covariance, draws) {
  half <- matrix(stats::rnorm(ceiling(draws / 2) * length(medians)), ncol = length(medians))
  errors <- rbind(half, -half)[seq_len(draws), , drop = FALSE] %*% t(matrix_root(covariance))
  unname(exp(errors) * rep(medians, each = draws))
}

#' @rdname trajectory
#' @export
as_trajectory <- function(data, quantity = "index", draws = 10000) {
  if (inherits(data, "leadline_trajectory")) {
    return(if (missing(quantity)) data else trajectory(data, quantity))
  }
  check_string(quantity)
  draws <- check_count(draws, min = 100, max = 1e6)
  series <- read_series(if (is_model_index(data)) model_index_table(data) else data)
  correlation <- if (is_model_index(data)) index_correlation(data, series$year)
  spread <- function(z) series$estimate * exp(z * if (z < 0) series$sd_below else series$sd_above)
  z <- stats::qnorm(0.975)
  summary <- list(estimate = series$estimate, lower = spread(-z), upper = spread(z))
  values <- matrix(series$estimate, 1)
  if (!is.null(correlation)) {
    values <- lognormal_draws(series$estimate, correlation * tcrossprod(series$sd_above), draws)
  } else if (any(summary$lower < summary$upper)) {
    # Evenly spaced quantiles, shuffled: each year's own distribution carries no sampling noise.
    scores <- stats::qnorm((seq_len(draws) - 0.5) / draws)
    values <- vapply(seq_len(nrow(series)), function(row) {
      sample(series$estimate[row] * exp(scores * ifelse(scores < 0, series$sd_below[row], series$sd_above[row])))
    }, scores)
  }
  new_trajectory(
    series$year, values, quantity, rlang::hash(values), summary, bmsy = if (quantity == "b_bmsy") rep(1, nrow(values))
  )
}

read_series <- function(data, call = rlang::caller_env()) {
  columns <- list(
    year = "year", estimate = c("estimate", "value", "index", "indicator", "biomass"),
    cv = "cv", se_log = "se_log", se = "se", lower = "lower", upper = "upper", stock = "stock"
  )
  table <- input_table(data, columns, c("year", "estimate"), "data", call)
  refuse_several_stocks(table)
  series <- new_table(year = year_column(table), estimate = number_column(table, "estimate", missing = NULL))
  refuse_repeats(table, series["year"], "Give one value for each year.")
  refuse_rows(table, "estimate", series$estimate < 0, "must not be negative", "Correct the value.")
  known <- !is.na(series$estimate)
  if (!any(known)) {
    abort_input("{.field {table$labels[['estimate']]}} in {.arg data} has no values.", call = call)
  }
  if (!all(known)) {
    cli::cli_inform(c(i = "Leaving out {format_years(series$year[!known])}, with no estimate."))
  }
  if (any(has_column(table, c("lower", "upper"))) && !any(has_column(table, c("cv", "se_log")))) {
    series[c("sd_below", "sd_above")] <- errors_from_limits(table, series$estimate)
  } else {
    series$sd_below <- series$sd_above <- index_errors(table, known) %||% 0
  }
  mention_unused_columns(table)
  series <- series[known, ]
  series[order(series$year), ]
}

errors_from_limits <- function(table, estimate) {
  if (!all(has_column(table, c("lower", "upper")))) {
    abort_input("{.arg data} must have both {.field lower} and {.field upper}, or neither.", call = table$call)
  }
  Map(function(name, sign) {
    distance <- sign * log(positive_column(table, name) / estimate)
    refuse_rows(
      table, name, !is.na(estimate) & !(is.finite(distance) & distance >= 0),
      "must be a limit on its own side of a positive estimate", "Correct the limits, or give a {.field cv}."
    )
    distance / stats::qnorm(0.975)
  }, c("lower", "upper"), c(-1, 1))
}

trajectory_as_index <- function(x) {
  index <- new_table(year = x$year, value = x$estimate)
  if (!is.null(x[["cv"]])) {
    # A survey's lower limit can be zero.
    index$se_log <- cv_to_sd_log(x$cv)
  } else if (!is.null(x[["se_trend"]])) {
    # Catchability takes up the error that all years share.
    index$se_log <- x$se_trend
  } else if (nrow(x$draws) > 1) {
    index$se_log <- log(x$upper / x$lower) / (2 * stats::qnorm(0.975))
  }
  index
}

#' @export
as.data.frame.leadline_trajectory <- function(x, ...) {
  new_table(year = x$year, estimate = x$estimate, lower = x$lower, upper = x$upper)
}

#' @export
print.leadline_trajectory <- function(x, ...) {
  draws <- nrow(x$draws)
  cat(
    "Trajectory of ", x$quantity, if (draws == 1) ", taken as exact" else paste(", with", draws, "draws"), "\n",
    sep = ""
  )
  print_estimates(as.data.frame(x))
  invisible(x)
}
