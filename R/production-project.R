#' Project a stock forward
#'
#' Carries every posterior draw into the years after the data, under given catches or rates. The
#' first of those years starts from the last reported catch, so what is chosen here first shows in
#' the biomass of the second.
#'
#' A projection assumes that productivity stays as it was on average. Where it has been changing,
#' do not rely on more than one year. A model of changing [productivity] keeps its last year's, and
#' `f_fmsy` is still a multiple of the fixed Fmsy.
#'
#' @param object A fit.
#' @param catch,f_fmsy,f Give one: the catch, the multiple of Fmsy, or the harvest rate. One value
#'   serves every year.
#' @param years How many years to project; by default, as many as there are values.
#' @param rho The autocorrelation of process deviations, which start from the last one estimated.
#' @param process_error `FALSE` adds no new process error.
#' @param seed A whole number. By default R's random stream is used.
#' @param ... Not used.
#' @return A projection. [trajectory()] takes `biomass`, `b_bmsy`, `depletion`, `f`, `f_fmsy` or
#'   `catch` from it, [stock_status()] gives its zones, and `as.data.frame()` summarises it. A
#'   warning names the years in which the catch exceeds the biomass in over 5% of the draws.
#' @examples
#' fit <- example_fit()
#' projection <- project(fit, catch = 12000, years = 3)
#' projection
#' stock_status(projection, reference_points(fit, ref_bmsy(0.4), ref_bmsy(0.8)))
#' @export
project <- function(object, ...) {
  # Were the first argument called `fit`, R would match `f = ` to it.
  UseMethod("project")
}

max_projection_years <- 200

#' @rdname project
#' @export
project.leadline_production <- function(object, catch = NULL, f_fmsy = NULL, f = NULL, years = NULL, rho = 0,
                                        process_error = TRUE, seed = NULL, ...) {
  rlang::check_dots_empty()
  fit <- open_fit(object)
  given <- Filter(Negate(is.null), list(catch = catch, f_fmsy = f_fmsy, f = f))
  if (length(given) != 1) {
    abort_input("Give one of {.arg catch}, {.arg f_fmsy} and {.arg f}.")
  }
  years <- check_count(years %||% length(given[[1]]), max = max_projection_years, arg = "years")
  values <- rep_len(check_numbers(given[[1]], size = unique(c(1, years)), min = 0, arg = names(given)), years)
  start <- projection_start(fit)
  if (!check_flag(process_error)) start$sigma[] <- 0
  innovations <- with_optional_seed(seed, projection_innovations(fit, years))
  draws <- run_projection(start, names(given), values, check_number(rho, above = -1, below = 1), innovations)
  projection <- structure(
    list(
      years = max(fit$model$years) + seq_len(years), biomass = draws$biomass, catch = draws$catch,
      parameters = fit$draws$parameters[, c("K", "bmsy", "fmsy")], id = fit$id
    ),
    class = "leadline_projection"
  )
  projection$factors <- if (!is.null(fit$model$productivity)) lapply(c(r = "r", K = "K"), last_productivity, fit = fit)
  warn_if_overdrawn(draws, projection$years)
  projection
}

# What a projection needs of each draw, as of the last year fitted.
projection_start <- function(fit) {
  last <- length(fit$model$years)
  list(
    k = parameter_draws(fit, "K") * last_productivity(fit, "K"),
    r = parameter_draws(fit, "r") * last_productivity(fit, "r"), m = parameter_draws(fit, "m"),
    to_fixed_fmsy = rep_len(1 / last_productivity(fit, "r"), draw_count(fit)),
    sigma = sqrt(parameter_draws(fit, "sigma2")),
    biomass = fit$draws$b_bmsy[, last] * parameter_draws(fit, "bmsy"),
    catch = yearly_draws(fit, "catch")[, last], deviation = fit$draws$deviation[, last],
    p_lim = fit$model$p_lim, dynamic_process = fit$model$dynamic_process
  )
}

# The first year reuses the fit's own noise, so that a projection agrees with catch_advice().
projection_innovations <- function(fit, years) {
  matrix(c(fit$draws$innovation, stats::rnorm(draw_count(fit) * (years - 1))), ncol = years)
}

run_projection <- function(start, kind, values, rho, innovations) {
  kind <- c(catch = "catch", f_fmsy = "f_fmsy", f = "rate")[[kind]]
  harvest <- lapply(values, function(value) rlang::set_names(list(value), kind))
  call_core(production_project_(c(start, list(rho = rho, harvest = harvest)), innovations))
}

warn_if_overdrawn <- function(draws, years, label = "The catch") {
  overdrawn <- years[colMeans(draws$catch > draws$biomass) > 0.05]
  if (length(overdrawn)) {
    cli::cli_warn(c(
      "{label} exceeds the biomass in over 5% of the draws in {format_years(overdrawn)}.",
      i = "Those draws still show the catch as taken, and a collapsed stock is held at 0.001 K."
    ), class = "leadline_overdrawn")
  }
}

projection_quantities <- c("b_bmsy", "biomass", "depletion", "f", "f_fmsy", "catch")

#' @export
trajectory.leadline_projection <- function(fit, quantity = "b_bmsy", ...) { # nolint: object_name.
  rlang::check_dots_empty()
  quantity <- check_choice(quantity, c(projection_quantities, "b_bmsy_moving", "f_fmsy_moving"))
  parameters <- fit$parameters
  if (endsWith(quantity, "_moving")) {
    parameters[, "bmsy"] <- parameters[, "bmsy"] * (fit$factors$K %||% 1)
    parameters[, "fmsy"] <- parameters[, "fmsy"] * (fit$factors$r %||% 1)
  }
  measure <- sub("_moving", "", quantity)
  unit <- switch(measure, b_bmsy = parameters[, "bmsy"], biomass = 1, depletion = parameters[, "K"])
  draws <- switch(measure,
    catch = fit$catch,
    f = fit$catch / fit$biomass,
    f_fmsy = fit$catch / fit$biomass / parameters[, "fmsy"],
    fit$biomass / unit
  )
  new_trajectory(fit$years, draws, quantity, fit$id, bmsy = if (!is.null(unit)) parameters[, "bmsy"] / unit)
}

#' @export
as.data.frame.leadline_projection <- function(x, ...) {
  stack_tables(lapply(projection_quantities, function(quantity) {
    cbind(quantity = quantity, as.data.frame(trajectory(x, quantity)))
  }))
}

#' @export
print.leadline_projection <- function(x, ...) {
  cat("Medians of a projection over ", format_years(x$years), "\n", sep = "")
  medians <- lapply(rlang::set_names(projection_quantities), function(quantity) trajectory(x, quantity)$estimate)
  print_estimates(rlang::inject(new_table(year = x$years, !!!medians)))
  invisible(x)
}
