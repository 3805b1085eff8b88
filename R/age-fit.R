#' Fit an age-structured model
#'
#' A state-space model of abundance and fishing mortality at age, fitted to catches and surveys by
#' maximum likelihood with the states integrated out. It covers SAM (Nielsen and Berg 2014) and DFO's
#' HYBRID framework for 3Ps cod, which extends it. [age_model()] has the equations.
#'
#' The model runs from the first to the last year of any catch or survey. Results are at the mode of
#' the states, with no bias correction, and their errors are by the delta method.
#'
#' @param data From [age_data()] or [read_lowestoft()], or a list of `age_data()`'s arguments.
#' @param model From [age_model()] or [as_age_model()].
#' @param peel How many of the last years to withhold. See [retro()].
#' @param without Surveys to leave out. See [leave_out()].
#' @param start,fixed Starting values, and values to hold, named as the terms of [tidy()][age_methods]
#'   are and on their scale. `start` can also be a fit.
#' @param seed For the draws of [trajectory()] and [project()][project.leadline_age]. The fit itself uses none.
#' @return A fit. See [age_methods] for its results.
#' @references Nielsen, A. and Berg, C. W. (2014). Estimation of time-varying selectivity in stock
#'   assessments using state-space models. Fisheries Research 158: 96-101.
#' @examples
#' data <- example_age_data()
#' fit <- fit_age(data, age_model(f = f_walk(share = "5+"), mean_ages = 3:5))
#' tail(as.data.frame(trajectory(fit, "ssb")))
#' @export
fit_age <- function(data, model = age_model(), peel = 0, without = NULL, start = NULL, fixed = NULL, seed = NULL) {
  data <- as_age_data(data)
  check_class(model, "leadline_age_model", "from {.fn age_model} or {.fn as_age_model}")
  if (!is.null(without) && !is.character(without)) abort_input("{.arg without} must be the names of surveys.")
  earlier <- if (inherits(start, "leadline_age")) open_fit(start)
  years <- length(age_data_years(data))
  if (years < least_age_years) {
    abort_input("The model needs {least_age_years} years or more, and the data have {years}.")
  }
  arguments <- list(
    data = data, model = model, peel = check_count(peel, min = 0, max = years - least_age_years), without = without,
    start = if (is.null(earlier)) check_term_values(start), fixed = check_term_values(fixed), seed = resolve_seed(seed)
  )
  estimate_age(arguments, earlier, quiet = FALSE, rlang::current_env())
}

least_age_years <- 5

check_term_values <- function(x, arg = rlang::caller_arg(x), call = rlang::caller_env()) {
  if (is.null(x)) {
    return(NULL)
  }
  values <- unlist(x)
  if (!rlang::is_dictionaryish(values)) {
    abort_input("{.arg {arg}} must have a name for each value, as in {.code c(sd_f = 0.2)}.", call = call)
  }
  rlang::set_names(check_numbers(values, arg = arg, call = call), names(values))
}

# The same model with some of its arguments changed, started from the fit's own estimates.
refit_age <- function(fit, ..., earlier = fit) {
  arguments <- fit$arguments
  arguments[...names()] <- list(...)
  estimate_age(arguments, earlier, quiet = TRUE, call = NULL, fit$model$parameters)
}

# `origin` has the parameters that `start` and `fixed` were named for, if those are another fit's.
estimate_age <- function(arguments, earlier, quiet, call, origin = NULL) {
  model <- layout_age_model(arguments$data, arguments$model, arguments$peel, arguments$without, call)
  if (!quiet && length(model$notes)) {
    rlang::inform(rlang::set_names(model$notes, "i"), class = "leadline_age_rows")
  }
  if (!quiet) warn_if_age_data_are_misread(arguments, model)
  if (!is.null(origin)) {
    arguments[c("start", "fixed")] <- lapply(arguments[c("start", "fixed")], carry_terms, origin, model$parameters)
  }
  model$parameters <- set_age_parameters(model$parameters, arguments$start, arguments$fixed, call)
  before_fitting(model$years)
  estimate <- maximise_age(model, if (!is.null(earlier)) age_start_from(earlier, model), call)
  fit <- new_fit(c("leadline_age", "leadline_likelihood"), "fit_age", arguments, model = model, estimate = estimate)
  fit$id <- rlang::hash(list(fit$id, estimate$theta))
  fit$series <- age_errors(fit, yearly_age_quantities(fit))
  warn_if_unsound(fit)
}

# A refit may have lost a survey. Its own parameters go with it, and those that it shared change their names.
carry_terms <- function(values, from, to) {
  terms <- to$term[match(from$key[match(names(values), from$term)], to$key)]
  if (!all(is.na(terms))) rlang::set_names(values[!is.na(terms)], terms[!is.na(terms)])
}

set_age_parameters <- function(parameters, start, fixed, call) {
  values <- c(start, fixed)
  for (number in seq_along(values)) {
    term <- names(values)[number]
    row <- match(term, parameters$term)
    if (is.na(row)) {
      abort_input(c(
        "The model has no parameter called {.val {term}}.",
        i = "Did you mean {.val {nearest_name(term, parameters$term)}}?"
      ), call = call)
    }
    parameters$start[row] <- age_internal(parameters$scale[row], values[[number]])
    if (!is.finite(parameters$start[row])) abort_input("{.val {term}} cannot be {values[[number]]}.", call = call)
  }
  free <- !parameters$term %in% names(fixed)
  parameters$slot <- replace(cumsum(free), !free, NA)
  parameters
}

age_core <- function(model, start = NULL) {
  model$parameters$start <- start$theta %||% model$parameters$start
  list(kind = "age", spec = model$spec, parameters = model$parameters, latent = start$latent %||% model$latents$start)
}

age_start_from <- function(fit, model) {
  carry <- function(default, keys, old_keys, old, wanted = TRUE) {
    place <- match(keys, old_keys)
    ifelse(is.na(place) | !wanted, default, old[place])
  }
  key <- function(latents) paste(latents$block, latents$year, latents$place)
  parameters <- model$parameters
  # An SD at its limit has no gradient by which to leave it.
  movable <- !is.na(parameters$slot) & !parameters$key %in% fit$model$parameters$key[is_near_limit(fit)]
  list(
    theta = carry(parameters$start, parameters$key, fit$model$parameters$key, fit$estimate$theta, movable),
    latent = carry(model$latents$start, key(model$latents), key(fit$model$latents), fit$estimate$latent)
  )
}

is_near_limit <- function(fit) {
  parameters <- fit$model$parameters
  theta <- fit$estimate$theta
  parameters$role == "spread" & pmin(theta - parameters$lower, parameters$upper - theta) < 2
}

maximise_age <- function(model, start, call) {
  remedy <- paste(
    "Check the units of the data, or begin with a simpler model.",
    "Where no survey sees the oldest ages, let them share F, as in {.code f_walk(share = \"8+\")}."
  )
  attempt <- function(model, start, ...) try_maximum(age_core(model, start), remedy, call, ...)
  tries <- list()
  for (route in c(if (!is.null(start)) "given", "default", "eased")) {
    from <- switch(route, given = start, default = NULL, eased = ease_age_start(model, attempt))
    tries[[route]] <- attempt(model, from)
    if (is_maximum(tries[[route]])) {
      return(tries[[route]])
    }
  }
  objectives <- vapply(tries, function(found) found[["objective"]] %||% Inf, 0)
  if (!any(is.finite(objectives))) rlang::cnd_signal(tries[[1]])
  tries[[which.min(objectives)]]
}

# Finds the catchabilities with every variance held, and then the rest with the landings' bounds softened.
ease_age_start <- function(model, attempt) {
  held <- model
  free <- !is.na(model$parameters$slot) & model$parameters$role == "location"
  held$parameters$slot <- replace(cumsum(free), !free, NA)
  stages <- list(held, model)
  start <- NULL
  for (stage in stages) {
    if (!is.null(stage$spec$landings)) stage$spec$landings$sd <- max(stage$spec$landings$sd, 0.1)
    found <- attempt(stage, start, hessian = FALSE, iterations = 30)
    if (!inherits(found, "error")) start <- found
  }
  start
}

open_age <- function(fit, arg = rlang::caller_arg(fit), call = rlang::caller_env()) {
  open_fit(check_class(fit, "leadline_age", "a fit from {.fn fit_age}", arg, call), arg, call)
}

#' @export
core_at_estimates.leadline_age <- function(fit) age_core(fit$model, fit$estimate) # nolint: object_name.

#' @export
observations_used.leadline_age <- function(fit) { # nolint: object_name.
  fit$model$observations
}
