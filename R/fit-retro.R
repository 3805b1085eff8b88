#' Retrospective analysis and hindcast skill
#'
#' `retro()` refits with the last years' observations withheld, one more each time, and with every
#' other setting as it was. Years are calendar years, so a series that ended earlier loses nothing.
#' A production model keeps its catches, and so predicts the years withheld.
#'
#' A delay-difference model is cut off at each peel's last year, and is compared on biomass,
#' recruitment and, unless it is fixed, natural mortality. Each peel starts from its own data, as it
#' would have at the time. Score its forecasts with [projection_skill()].
#'
#' A peel that fails its checks is kept, with a warning. One that cannot be fitted is an error.
#'
#' `mohn_rho()` is the mean relative difference between each peel, in its last year, and the full
#' fit in that year. `mohn_rho(x, peels = 5)` is the five-year rho of a deeper analysis.
#'
#' `hindcast_skill()` compares each peel's prediction of the next year's observation with the naive
#' forecast that the last observation repeats. MASE is the ratio of their mean absolute log errors,
#' so a value below 1 means that the model has skill. As in JABBA, the naive forecast looks back no
#' further than the last year of the deepest peel.
#'
#' @param fit A fit.
#' @param peels How many years to peel: 5 means 1 to 5. Several numbers are taken as they are.
#'   For `mohn_rho()`, which of the peels to average; by default, all.
#' @param x The result of `retro()`.
#' @param lead 1 compares the year after each peel's last, which measures forecast bias.
#' @param naive_floor `mase_adjusted` takes each naive error to be at least this, so that a flat
#'   series does not make any model look poor.
#' @param ... Not used.
#' @return `retro()` returns a list with `fits` (the full fit first), `peels` and `last_years`.
#'   `as.data.frame()` of it has each peel's trajectories. `mohn_rho()` returns a vector named by
#'   quantity. `hindcast_skill()` returns a row for each series, with `n`, `mase`, `mase_adjusted`,
#'   `model_error` and `naive_error`.
#' @examples
#' peeled <- retro(example_fit(), peels = 3)
#' mohn_rho(peeled)
#' hindcast_skill(peeled)
#' @export
retro <- function(fit, peels = 5, ...) {
  UseMethod("retro")
}

#' @export
retro.default <- function(fit, peels = 5, ...) {
  abort_input("{.arg fit} must be a production, delay-difference or age model, not {describe_value(fit)}.")
}

#' @export
retro.leadline_production <- function(fit, peels = 5, ...) {
  rlang::check_dots_empty()
  fit <- require_series(open_fit(fit))
  last <- fit$model$last_index_year
  peels <- check_peels(peels, fit$model, count = length(peels) == 1)
  refits <- refit_each(rlang::set_names(last - peels, paste("Peel", peels)), function(year) {
    update(fit, last_index_year = year)
  })
  new_retro(c(list(fit), unname(refits)), c(0L, peels), last)
}

# With `count`, one number stands for every peel up to it.
check_peels <- function(peels, model, count = FALSE, call = rlang::caller_env()) {
  last <- model$last_index_year
  seen <- model$observations$year[model$observations$fitted]
  check_peel_depths(peels, last, seen, min(seen, last), count, call)
}

# `seen` are the years with observations, and no peel may end before `earliest`.
check_peel_depths <- function(peels, last, seen, earliest, count, call = rlang::caller_env()) {
  peels <- check_numbers(peels, min = 1, max = last - earliest, whole = TRUE, call = call)
  peels <- if (count) seq_len(peels) else sort(unique(as.integer(peels)))
  idle <- peels[last - peels >= max(seen)]
  if (length(idle)) {
    cli::cli_warn(c(
      "The last observation is in {max(seen)}, so nothing is withheld by {cli::qty(length(idle))}peel{?s} {idle}.",
      i = "Such peels repeat the full fit and pull Mohn's rho towards zero. Choose deeper {.arg peels}."
    ), class = "leadline_idle_peel")
  }
  peels
}

new_retro <- function(fits, peels, last_year, quantities = c("biomass", "f", "b_bmsy", "f_fmsy"), class = NULL) {
  retro <- list(fits = fits, peels = peels, last_years = last_year - peels, quantities = quantities)
  structure(retro, class = c(class, "leadline_retro"))
}

# A series' estimates and limits, without its draws where those take time.
peel_estimates <- function(fit, quantity) {
  UseMethod("peel_estimates")
}

#' @export
peel_estimates.default <- function(fit, quantity) { # nolint: object_name.
  if (inherits(fit, "leadline_delay")) delay_estimates(fit, quantity) else as.data.frame(trajectory(fit, quantity))
}

# Fits each case. A warning or an error says which case it came from.
refit_each <- function(cases, refit) {
  batch_values(run_batch(cases, refit, "Refitting"))
}

check_retro <- function(x, call = rlang::caller_env()) {
  check_class(x, "leadline_retro", "the result of {.fn retro}", call = call)
}

#' @export
as.data.frame.leadline_retro <- function(x, ..., quantities = x$quantities) {
  stack_tables(lapply(quantities, function(quantity) {
    stack_tables(Map(function(fit, peel, last_year) {
      table <- peel_estimates(fit, quantity)
      cbind(peel = peel, quantity = quantity, table, forecast = table$year > last_year)
    }, x$fits, x$peels, x$last_years))
  }))
}

# A row for each peel and a column for each quantity.
relative_errors <- function(x, quantities, lead, transform = identity) {
  errors <- lapply(rlang::set_names(quantities), function(quantity) {
    series <- lapply(x$fits, peel_estimates, quantity)
    at <- function(series, year) transform(series$estimate[match(year, series$year)])
    years <- x$last_years[-1] + lead
    unlist(Map(at, series[-1], years)) / at(series[[1]], years) - 1
  })
  do.call(cbind, errors)
}

#' @rdname retro
#' @export
mohn_rho <- function(x, lead = 0, peels = NULL) {
  check_retro(x)
  lead <- check_count(lead, min = 0, max = 1)
  if (lead > 0) require_forecasts(x)
  made <- x$peels[-1]
  if (!is.null(peels)) {
    peels <- check_numbers(peels, min = 1, max = 9999, whole = TRUE)
    if (length(peels) == 1) peels <- seq_len(peels)
    if (!all(peels %in% made)) {
      abort_input(c(
        "{.arg peels} asks for {format_years(peels)}, but {.arg x} has {format_years(made)}.",
        i = "Run {.fn retro} with those peels."
      ))
    }
  }
  colMeans(relative_errors(x, x$quantities, lead)[made %in% (peels %||% made), , drop = FALSE])
}

#' @export
print.leadline_retro <- function(x, ...) {
  cat("Retrospective fits ending in ", format_years(x$last_years), "\n\nMohn's rho:\n", sep = "")
  rho <- mohn_rho(x)
  if (has_five_year_rho(x)) rho <- rbind("all peels" = rho, "five years" = mohn_rho(x, peels = 5))
  print(round(rho, 3))
  unsound <- unsound_peels(x)
  if (length(unsound)) {
    cat("\nThese fits failed their checks:", toString(unsound), "\n")
  }
  invisible(x)
}

unsound_peels <- function(x) {
  x$last_years[!vapply(x$fits, function(fit) sanity(fit)$all_ok, NA)]
}

# Each observation that a peel predicted one year ahead, beside the observation before it.
hindcast_errors <- function(x) {
  stack_tables(Map(function(fit, last_year) {
    table <- predict(fit)
    table <- table[!is.na(table$observed) & table$year >= min(x$last_years), ]
    follows <- c(FALSE, table$series[-1] == table$series[-nrow(table)])
    rows <- which(follows & table$year == last_year + 1 & !is.na(table$estimate))
    new_table(
      series = table$series[rows], year = table$year[rows], observed = table$observed[rows],
      predicted = table$estimate[rows], previous = table$observed[rows - 1]
    )
  }, rev(x$fits[-1]), rev(x$last_years[-1])))
}

score_hindcast <- function(errors, name, naive_floor) {
  average <- function(values) if (length(values)) mean(values) else NA_real_
  model <- average(abs(log(errors$predicted / errors$observed)))
  naive <- abs(log(errors$previous / errors$observed))
  new_table(
    series = name, n = nrow(errors), mase = model / average(naive),
    mase_adjusted = model / average(pmax(naive, naive_floor)), model_error = model, naive_error = average(naive)
  )
}

#' @rdname retro
#' @export
hindcast_skill <- function(x, naive_floor = 0.1) {
  require_forecasts(check_retro(x))
  errors <- hindcast_errors(x)
  naive_floor <- check_number(naive_floor, min = 0)
  stack_tables(lapply(x$fits[[1]]$model$series$name, function(name) {
    score_hindcast(errors[errors$series == name, ], name, naive_floor)
  }))
}

# Only a production model keeps its catches in a peel, and so predicts the years withheld.
require_forecasts <- function(x, call = rlang::caller_env()) {
  if (!inherits(x$fits[[1]], "leadline_production")) {
    abort_input(c(
      "The peels of this model end in their last year, so they hold no forecast.",
      i = if (is_delay_retro(x)) "{.fn projection_skill} projects each one and scores it."
    ), call = call)
  }
}
