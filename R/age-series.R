# What an age model gives for each year and each age, with errors and joint draws.

age_quantities <- c("ssb", "biomass", "recruitment", "f", "m", "z", "catch")

# What is wanted is a list of a `quantity` and its `places`, which are years or cells.
yearly_age_quantities <- function(fit) {
  lapply(age_quantities, function(quantity) list(quantity = quantity, places = seq_along(fit$model$years)))
}

derive_age <- function(fit, wanted, joint) {
  run_job(age_derive_(age_core(fit$model, fit$estimate), wanted, joint), "Errors", "The errors failed.", NULL)
}

wanted_names <- function(wanted) {
  rep(vapply(wanted, `[[`, "", "quantity"), lengths(lapply(wanted, `[[`, "places")))
}

# The log of each quantity, and its standard error. A quantity that is zero has none.
age_errors <- function(fit, wanted) {
  batches <- derive_age(fit, wanted, joint = FALSE)
  log <- unlist(lapply(batches, `[[`, "estimate"))
  variance <- unlist(lapply(batches, function(found) diag(propagate(fit, found$sensitivity, found$conditional))))
  new_table(quantity = wanted_names(wanted), log = log, se = replace(sqrt(pmax(variance, 0)), log %in% -Inf, 0))
}

lognormal_limits <- function(series, level = 0.95) {
  reach <- normal_quantile(level) * series$se
  new_table(estimate = exp(series$log), lower = exp(series$log - reach), upper = exp(series$log + reach))
}

#' @export
peel_estimates.leadline_age <- function(fit, quantity) { # nolint: object_name.
  table <- cbind(year = fit$model$years, lognormal_limits(fit$series[fit$series$quantity == quantity, ]))
  # The catch of a year with no weights is unknown.
  without_row_names(table[!is.na(table$estimate), ])
}

age_draw_count <- 5000

# What lognormal_draws() gives, for thousands of quantities.
draw_age_series <- function(fit, logs, covariance) {
  normals <- with_fixed_stream(fit$arguments$seed, stats::rnorm(age_draw_count / 2 * length(logs)))
  run_job(age_draws_(exp(logs), covariance, normals), "Drawing", "The draws failed.", NULL)$draws
}

last_age_draws <- new.env(parent = emptyenv())

# Joint draws of every series and of the last year's state, a matrix for each. They are the same at
# each call, so they match between trajectories and forecasts.
age_draws <- function(fit, call = rlang::caller_env()) {
  key <- list(fit$id, fit$estimate$theta)
  if (identical(last_age_draws$key, key)) {
    return(last_age_draws$value)
  }
  last <- utils::tail(seq_len(fit$model$spec$years * fit$model$spec$ages), fit$model$spec$ages)
  states <- lapply(c("n_at_age", "f_at_age", "m_at_age"), function(quantity) list(quantity = quantity, places = last))
  wanted <- c(yearly_age_quantities(fit), states)
  found <- derive_age(fit, wanted, joint = TRUE)[[1]]
  known <- is.finite(found$estimate)
  covariance <- propagate(fit, found$sensitivity[, known, drop = FALSE], found$conditional[known, known])
  if (anyNA(covariance)) {
    abort_input(c("The fit's series have no errors, so there are no draws.", i = "{.fn sanity} says why."), call = call)
  }
  moving <- diag(covariance) > 0
  draws <- matrix(exp(found$estimate), age_draw_count, length(known), byrow = TRUE)
  draws[, which(known)[moving]] <- draw_age_series(fit, found$estimate[known][moving], covariance[moving, moving])
  last_age_draws$value <- lapply(split(seq_along(known), wanted_names(wanted)), function(columns) draws[, columns])
  last_age_draws$key <- key
  last_age_draws$value
}

#' @rdname trajectory
#' @export
trajectory.leadline_age <- function(fit, quantity = "ssb", ...) { # nolint: object_name.
  rlang::check_dots_empty()
  fit <- open_fit(fit)
  quantity <- check_choice(check_string(quantity), age_quantities, "quantity")
  table <- peel_estimates(fit, quantity)
  draws <- age_draws(fit)[[quantity]][, match(table$year, fit$model$years), drop = FALSE]
  new_trajectory(table$year, draws, quantity, fit$id, as.list(table[-1]), title = titled_quantity(fit, quantity))
}

#' @rdname age_methods
#' @export
at_age <- function(fit, quantity = c("n", "f", "m", "selectivity"), ...) {
  UseMethod("at_age")
}

#' @export
at_age.default <- function(fit, quantity, ...) { # nolint: object_name.
  abort_input("{.arg fit} must be an age-structured model, not {describe_value(fit)}.")
}

#' @export
at_age.leadline_age <- function(fit, quantity = c("n", "f", "m", "selectivity"), ...) { # nolint: object_name.
  rlang::check_dots_empty()
  fit <- open_fit(fit)
  quantity <- check_choice(quantity, c("n", "f", "m", "selectivity"))
  cells <- new_table(year = rep(fit$model$years, each = length(fit$model$ages)), age = fit$model$ages)
  name <- if (quantity == "selectivity") quantity else paste0(quantity, "_at_age")
  cbind(cells, lognormal_limits(age_errors(fit, list(list(quantity = name, places = seq_len(nrow(cells)))))))
}
