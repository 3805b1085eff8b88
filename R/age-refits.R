#' @rdname retro
#' @section Age-structured models:
#' An age model is cut off at each peel's last year, starts from the full fit, and is compared on
#' spawning biomass, mean F, recruitment and mean Z. One from [as_age_model()] loses each fleet's own
#' last years instead, as in SAM.
#' @export
retro.leadline_age <- function(fit, peels = 5, ...) { # nolint: object_name.
  rlang::check_dots_empty()
  fit <- open_fit(fit)
  years <- fit$model$years
  peels <- check_peel_depths(peels, max(years), fit$model$observations$year, years[least_age_years], length(peels) == 1)
  refits <- refit_each(rlang::set_names(peels, paste("Peel", peels)), function(peel) {
    refit_age(fit, peel = fit$arguments$peel + peel)
  })
  quantities <- c("ssb", "f", "recruitment", "z")
  new_retro(c(list(fit), unname(refits)), c(0L, peels), max(years), quantities, "leadline_age_retro")
}

#' Refit an age model without each survey, or from other starts
#'
#' `leave_out()` shows what each survey does to the result. The years stay the same.
#'
#' `jitter_starts()` looks for a better maximum than the fit's. It moves every starting value by a
#' normal error, on the scale on which it is estimated, and warns if any refit beats the fit.
#'
#' @param fit A fit from [fit_age()].
#' @param surveys The surveys to leave out, one at a time. By default, all.
#' @param n How many starts.
#' @param sd The SD of the errors.
#' @param seed For those errors.
#' @return `leave_out()` returns a list of fits, for [compare_fits()]: `all`, and then one named
#'   `without` each survey. `jitter_starts()` returns a row for each start, with its `log_lik`, the
#'   `gain` over the fit, whether it `converged`, the last year's `ssb`, the largest relative `change`
#'   in any year's, and any `error`. Its attribute `best` is the best of the fits that passed their checks.
#' @examples
#' fit <- fit_age(example_age_data())
#' names(leave_out(fit))
#' jitter_starts(fit, n = 3, seed = 1)
#' @export
leave_out <- function(fit, surveys = NULL) {
  fit <- open_age(fit)
  used <- setdiff(unique(fit$model$observations$fleet), c("catch", "landings"))
  if (length(used) < 2) abort_input("The fit has one survey, and cannot do without it.")
  surveys <- vapply(surveys %||% used, check_choice, "", used, "surveys", rlang::current_env())
  c(list(all = fit), refit_each(rlang::set_names(surveys, paste("without", surveys)), function(survey) {
    refit_age(fit, without = c(fit$arguments$without, survey))
  }))
}

#' @rdname leave_out
#' @export
jitter_starts <- function(fit, n = 10, sd = 0.5, seed = NULL) {
  fit <- open_age(fit)
  n <- check_count(n, max = 1000)
  sd <- check_number(sd, above = 0, max = 5)
  free <- fit$model$parameters[free_rows(fit$model$parameters), ]
  starts <- with_optional_seed(seed, lapply(seq_len(n), function(...) {
    theta <- pmin(pmax(free$start + stats::rnorm(nrow(free), sd = sd), free$lower), free$upper)
    rlang::set_names(age_natural(free$scale, theta), free$term)
  }))
  outcomes <- run_batch(
    rlang::set_names(starts, seq_len(n)), function(start) refit_age(fit, start = start, earlier = NULL), "Refitting"
  )
  ssb <- function(fit) peel_estimates(fit, "ssb")$estimate
  table <- stack_tables(Map(function(number, outcome) {
    refit <- outcome$value
    log_lik <- if (is.null(refit)) NA_real_ else -refit$estimate$objective
    series <- if (is.null(refit)) NA_real_ else ssb(refit)
    new_table(
      start = number, log_lik = log_lik, gain = log_lik + fit$estimate$objective,
      converged = !is.null(refit) && sanity(refit)$all_ok, ssb = series[length(series)],
      change = max(abs(series / ssb(fit) - 1)),
      error = if (is.null(refit)) conditionMessage(outcome$error) else NA_character_
    )
  }, seq_len(n), outcomes))
  better <- which(table$converged & table$gain > 0.01)
  if (length(better)) {
    cli::cli_warn(c(
      "{length(better)} start{?s} found a log-likelihood up to {signif(max(table$gain[better]), 3)} above the fit's.",
      i = "The best fit is {.code attr(result, \"best\")}."
    ), class = "leadline_local_maximum")
  }
  structure(table, best = if (length(better)) outcomes[[better[which.max(table$gain[better])]]]$value else fit)
}
