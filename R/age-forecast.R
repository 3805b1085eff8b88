#' Forecast an age-structured stock
#'
#' Carries each of the fit's 5,000 draws through the years after its last, under a catch or a mean F in
#' each. Abundance has the model's process error. Selectivity, M, weights and maturity are held at their
#' means over the last years, and selectivity and M keep the uncertainty that they have in the last. A weight
#' of zero is not averaged. Each draw's abundance starts scaled to its last spawning biomass in [trajectory()].
#'
#' A catch that would need an F above 5 at some age is not met: that draw is fished at that F. A
#' warning gives the year and the share of draws.
#'
#' [decision_table()] tries each catch in the first of those years. It compares spawning biomass in
#' the year after, fished at the same F, with that in the year of the catch. [catch_advice()] reads
#' each rule at the median spawning biomass in the first of those years, and takes its removal as a
#' multiple of `f_ref`.
#'
#' @param object A fit from [fit_age()].
#' @param catch,f A target for each year: a catch by weight, or a mean F. To mix them, give both, each
#'   with `NA` where the other applies.
#' @param average How many of the fit's last years to average. The window moves with a peel.
#' @param average_years Or the years to average, by name.
#' @param recruitment `NULL` continues the model's random walk. Or give years, whose recruitments are
#'   then drawn at random.
#' @param last_catch The catch of the fit's last year, to replace its F. Give it when that year has a
#'   survey but no catch, as its F is then only a guess. Where that year's catch has no weight at an age,
#'   or one of zero, it takes the mean.
#' @param ... Not used.
#' @return A projection. [trajectory()] takes `"ssb"`, `"biomass"`, `"recruitment"`, `"f"` and
#'   `"catch"` from it, as medians, and [stock_status()] gives its zones. `as.data.frame()` has them all.
#' @examples
#' fit <- fit_age(example_age_data())
#' project(fit, f = c(0.3, 0, 0.2))
#' decision_table(fit, catch = c(0, 2000, 4000))
#' @export
project.leadline_age <- function(object, catch = NULL, f = NULL, average = 3, # nolint: object_name.
                                 average_years = NULL, recruitment = NULL, last_catch = NULL, ...) {
  rlang::check_dots_empty()
  fit <- open_fit(object)
  targets <- check_forecast_targets(catch, f)
  future <- age_future(fit, nrow(targets), average, average_years, recruitment, last_catch)
  forecast_age(future, Map(list, is_catch = targets$is_catch, value = targets$value))
}

check_forecast_targets <- function(catch, f, call = rlang::caller_env()) {
  count <- max(length(catch), length(f))
  given <- lapply(list(catch = catch, f = f), function(x) x %||% rep(NA, count))
  if (!count || count > 100 || any(lengths(given) != count) || any(is.na(given$catch) == is.na(given$f))) {
    abort_input(c(
      "Give either a {.arg catch} or an {.arg f} for each year, for up to 100 years.",
      i = "To mix them, write {.code catch = c(500, NA), f = c(NA, 0.2)}."
    ), call = call)
  }
  is_catch <- !is.na(given$catch)
  if (any(is_catch)) check_numbers(catch[is_catch], min = 0, arg = "catch", call = call)
  if (!all(is_catch)) check_numbers(f[!is_catch], min = 0, max = 5, arg = "f", call = call)
  new_table(is_catch = is_catch, value = as.numeric(ifelse(is_catch, given$catch, given$f)))
}

check_fit_years <- function(years, fit, arg, call) {
  years <- check_years(years, arg, call)
  outside <- setdiff(years, fit$model$years)
  if (length(outside)) {
    abort_input(
      "{.arg {arg}} has {format_years(outside)}, outside the fit's {format_years(fit$model$years)}.",
      call = call
    )
  }
  years
}

# Values at age, averaged over some years: the `schedule` of biology, and the `selectivity` and `m`, both
# as estimates and, unless `draws` is FALSE, with a column for each draw.
age_conditions <- function(fit, average, average_years, call, draws = TRUE, yield = TRUE) {
  model <- fit$model
  years <- if (is.null(average_years)) {
    utils::tail(model$years, check_count(average, max = length(model$years), call = call))
  } else {
    if (!isTRUE(average == 3)) abort_input("Give {.arg average} or {.arg average_years}, not both.", call = call)
    check_fit_years(average_years, fit, "average_years", call)
  }
  by_age <- function(values) matrix(values, length(model$ages))[, model$years %in% years, drop = FALSE]
  names <- c("weight", "maturity", "catch_weight", "f_before_spawning", "m_before_spawning")
  schedule <- lapply(model$spec$biology[names], function(values) rowMeans(by_age(values), na.rm = TRUE))
  # Tables give a weight of zero where none were weighed, and that is no weight to average.
  for (name in c("weight", "catch_weight")) {
    weighed <- rowMeans(by_age(model$spec$biology[[name]]) > 0, na.rm = TRUE)
    schedule[[name]] <- schedule[[name]] / pmax(weighed, 1 / length(years))
  }
  schedule$catch_weight[!model$ages %in% model$fished] <- 0
  # A yield can do without the weight of an age that is seldom caught, but not of those that make the mean F.
  main <- yield & model$ages %in% intersect(model$ages[model$spec$mean_ages], model$fished)
  unweighed <- model$ages[is.na(schedule$catch_weight) | (main & schedule$catch_weight == 0)]
  if (length(unweighed)) {
    abort_input(c(
      "The catch has no weight at age {format_years(unweighed)} in {format_years(years)}.",
      i = "Raise {.arg average}, or add the weights to the data."
    ), call = call)
  }
  relative <- function(f) f / rep(colMeans(f[model$spec$mean_ages, , drop = FALSE]), each = nrow(f))
  rates <- rates_in_years(fit, c(years, max(model$years)))
  mean_of <- function(rates) rowMeans(rates[, seq_along(years), drop = FALSE])
  conditions <- list(
    years = years, schedule = c(schedule, plus_group = model$spec$plus_group),
    estimates = list(selectivity = mean_of(relative(rates$f)), m = mean_of(rates$m))
  )
  if (draws) {
    found <- age_draws(fit, call)
    errors <- function(draws, estimates) t(draws) / pmax(estimates[, ncol(estimates)], .Machine$double.xmin)
    conditions$selectivity <- relative(conditions$estimates$selectivity * errors(found$f_at_age, rates$f))
    conditions$m <- conditions$estimates$m * errors(found$m_at_age, rates$m)
  }
  conditions
}

# The estimates of `f` and `m`, each with a row for each age and a column for each of `years`.
rates_in_years <- function(fit, years) {
  ages <- length(fit$model$ages)
  places <- as.integer(outer(seq_len(ages), ages * (years - fit$model$years[1]), `+`))
  wanted <- lapply(c("f_at_age", "m_at_age"), function(quantity) list(quantity = quantity, places = places))
  rates <- split(exp(age_errors(fit, wanted)$log), wanted_names(wanted))
  list(f = matrix(rates$f_at_age, ages), m = matrix(rates$m_at_age, ages))
}

# All that a forecast of `count` years needs but its targets, so that every target meets the same draws.
age_future <- function(fit, count, average = 3, average_years = NULL, recruitment = NULL, last_catch = NULL,
                       call = rlang::caller_env()) {
  model <- fit$model
  future <- age_conditions(fit, average, average_years, call)
  draws <- age_draws(fit, call)
  pool <- if (!is.null(recruitment)) match(check_fit_years(recruitment, fit, "recruitment", call), model$years)
  sd <- exp(fit$estimate$theta[model$spec$process_sd])
  future$noise <- with_fixed_stream(fit$arguments$seed %% 1e9 + 1, lapply(seq_len(count), function(...) {
    errors <- matrix(stats::rnorm(length(sd) * age_draw_count / 2, sd = sd), length(sd))
    picks <- pool[ceiling(stats::runif(age_draw_count) * length(pool))]
    list(
      factor = exp(cbind(errors, -errors)),
      recruits = if (length(pool)) draws$recruitment[cbind(seq_len(age_draw_count), picks)]
    )
  }))
  last <- lapply(future$schedule[names(future$schedule) != "plus_group"], function(...) NULL)
  for (name in names(last)) {
    own <- utils::tail(model$spec$biology[[name]], length(model$ages))
    last[[name]] <- ifelse(is.na(own) | (name == "catch_weight" & own == 0), future$schedule[[name]], own)
  }
  caught <- last_catch_year(model)
  if (is.null(last_catch) && caught < max(model$years)) {
    cli::cli_inform(c(
      i = "{max(model$years)} has no catch, so its F follows on from {caught}. Set it with {.arg last_catch}."
    ), class = "leadline_last_catch")
  }
  if (!is.null(last_catch)) last_catch <- check_number(last_catch, min = 0, call = call)
  future$start <- finish_last_year(c(last, plus_group = model$spec$plus_group), draws, last_catch)
  warn_if_unmet(max(model$years), mean(!future$start$met))
  c(future, list(first_year = max(model$years) + 1L, id = fit$id, last_f = future$start$f))
}

# The years in which the size of the catch is fitted. A composition says nothing of it.
sized_catch_years <- function(model) {
  sized_by <- if (is.null(model$spec$landings)) "catch" else "landings"
  model$observations$year[model$observations$fleet == sized_by]
}

last_catch_year <- function(model) max(sized_catch_years(model))

# Each draw's way through the fit's last year, at its own F or to a `catch`.
finish_last_year <- function(schedule, draws, catch) {
  last <- lapply(draws[c("ssb", "recruitment", "f")], function(series) series[, ncol(series)])
  advance <- function(scale, catch) {
    call_core(age_advance_(
      schedule, t(draws$n_at_age * scale), t(draws$f_at_age), t(draws$m_at_age), rep(catch %||% 1, age_draw_count),
      !is.null(catch)
    ))
  }
  # A sum of lognormal draws lies above the draw of the sum, so unscaled, the stock would jump as the forecast began.
  summed <- advance(1, NULL)$ssb
  year <- advance(ifelse(summed > 0, last$ssb / summed, 1), catch)
  replace(year, c("recruitment", "f"), list(last$recruitment, year$f * last$f))
}

warn_if_unmet <- function(years, shares) {
  if (any(shares > 0)) {
    cli::cli_warn(c(
      "The catch is more than the stock can give in {format_years(years[shares > 0])},
       in up to {signif(100 * max(shares), 2)}% of draws.",
      i = "Those draws take what they can, at an F of 5. The catch is a weight, in the unit of the biomass."
    ), class = "leadline_overdrawn")
  }
}

# A target with no `value` keeps each draw's F of the year before.
forecast_age <- function(future, targets) {
  years <- Reduce(accumulate = TRUE, init = future$start, x = seq_along(targets), f = function(before, number) {
    noise <- future$noise[[number]]
    n <- before$survivors * noise$factor
    n[1, ] <- noise$recruits %||% (before$recruitment * noise$factor[1, ])
    value <- rep_len(targets[[number]]$value %||% before$f, age_draw_count)
    call_core(age_advance_(future$schedule, n, future$selectivity, future$m, value, targets[[number]]$is_catch))
  })[-1]
  projection <- list(
    years = future$first_year + seq_along(targets) - 1L, id = future$id,
    unmet = vapply(years, function(year) mean(!year$met), 0),
    draws = lapply(rlang::set_names(c("ssb", "biomass", "recruitment", "f", "catch")), function(quantity) {
      vapply(years, `[[`, numeric(age_draw_count), quantity)
    })
  )
  warn_if_unmet(projection$years, projection$unmet)
  structure(projection, class = "leadline_age_projection")
}

#' @export
trajectory.leadline_age_projection <- function(fit, quantity = "ssb", ...) { # nolint: object_name.
  rlang::check_dots_empty()
  quantity <- check_choice(check_string(quantity), names(fit$draws), "quantity")
  title <- switch(quantity, f = "mean_f", recruitment = "recruit_numbers")
  new_trajectory(fit$years, fit$draws[[quantity]], quantity, fit$id, title = title)
}

#' @export
as.data.frame.leadline_age_projection <- function(x, ...) {
  stack_tables(lapply(names(x$draws), function(quantity) {
    cbind(quantity = quantity, as.data.frame(trajectory(x, quantity)))
  }))
}

#' @export
print.leadline_age_projection <- function(x, ...) {
  cat("Medians of a forecast for ", format_years(x$years), "\n", sep = "")
  print_estimates(data.frame(year = x$years, lapply(x$draws, function(draws) summarise_draws(draws)$estimate)))
  invisible(x)
}
