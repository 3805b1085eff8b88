#' Results of an age-structured model
#'
#' * [trajectory()] takes `"ssb"`, `"biomass"` (at the start of the year), `"recruitment"`, `"catch"`
#'   (by weight), and `"f"`, `"m"` and `"z"`, which are plain means over the model's `mean_ages`.
#'   Errors are lognormal, with 5,000 joint draws. The catch lacks any year that lacks a weight.
#' * `at_age()` gives abundance, F, M or selectivity for each year and age, with 95% limits.
#'   Selectivity is F over its sum across ages.
#' * `tidy()` has a row for each parameter, on its natural scale, with its `name`, `fleet` and `group`
#'   of ages or years. The interval is found on the scale on which it was estimated. `vcov()` is on that
#'   scale too: logs, and inverse hyperbolic tangents for correlations.
#' * `predict()` gives each observation's `expected` value, which is a median. For [catch_logits()],
#'   the catch is its logits.
#' * `residuals()` adds a `residual`. `"osa"` is one step ahead, in the order of year, fleet and age:
#'   these are independent standard normals if the model is right. They come from a Kalman filter on the
#'   model made linear at its mode, and are `NA` for the first observations, which nothing predicts. A
#'   censored value gets a random quantile. `"pearson"` is the error at the fitted states over its SD,
#'   and is `NA` for a censored value. `"process"` gives the errors in log abundance over their SD.
#' * `simulate()` draws new observations from the fitted states. Each result is data for [fit_age()].
#'   What the fit did not use, such as peeled years, stays as it was, so refit with `update(fit, data = )`.
#'   Bounds on landings keep their ratio, and move so that the new landings fall anywhere between them.
#'
#' @param x,object,fit A fit from [fit_age()].
#' @param quantity What to give at age.
#' @param conf.level The probability within the interval.
#' @param type The kind of residual.
#' @param nsim How many data sets to simulate.
#' @param seed For those draws.
#' @param ... Not used.
#' @return A data frame, but for `vcov()` and `simulate()`. `fleet` is a factor: the catch, the surveys
#'   in the order of the data, and any landings.
#' @examples
#' fit <- fit_age(example_age_data())
#' tidy(fit)
#' tail(at_age(fit, "f"))
#' tail(residuals(fit))
#' @name age_methods
NULL

#' @rdname age_methods
#' @export
tidy.leadline_age <- function(x, conf.level = 0.95, ...) { # nolint: object_name.
  rlang::check_dots_empty()
  fit <- open_fit(x)
  parameters <- fit$model$parameters
  theta <- fit$estimate$theta
  error <- sqrt(diag(covariance_of_sums(fit, diag(length(theta)))))
  error[is.na(parameters$slot) | is.nan(error)] <- NA
  natural <- function(change) age_natural(parameters$scale, theta + change)
  ends <- lapply(c(-1, 1) * normal_quantile(conf.level), function(reach) natural(reach * error))
  new_table(
    term = parameters$term, estimate = natural(0), std.error = error * abs(natural(1e-6) - natural(-1e-6)) / 2e-6,
    conf.low = do.call(pmin, ends), conf.high = do.call(pmax, ends), name = parameters$name, fleet = parameters$fleet,
    group = parameters$group
  )
}

#' @export
coef.leadline_age <- function(object, ...) {
  fit <- open_fit(object)
  rlang::set_names(age_natural(fit$model$parameters$scale, fit$estimate$theta), fit$model$parameters$term)
}

#' @rdname sanity
#' @section Age-structured models:
#' The first four checks are those of spatial models, and the SD of a process or a correlation at its
#' limit is only a note. `observation_sd_ok` fails if an observation's SD is under 0.01, when the model
#' follows those data exactly. `stock_scale_ok` fails if mean F is under 0.001 in every year, or its
#' 95% limits are typically a hundredfold apart: the data then do not say how large the stock is. A note
#' names the years whose landings are fitted well outside their bounds, and another says when sharp bounds
#' make the intervals of M too narrow.
#' @export
sanity.leadline_age <- function(object, ...) { # nolint: object_name.
  fit <- open_fit(object)
  parameters <- fit$model$parameters
  exact <- parameters$name == "sd_observation" & !is.na(parameters$slot) & fit$estimate$theta < log(0.01)
  f <- fit$series[fit$series$quantity == "f", ]
  unscaled <- max(f$log) < log(0.001) || isTRUE(stats::median(f$se) > log(10) / stats::qnorm(0.975))
  landings <- fit$model$spec$landings
  catch <- fit$series$log[fit$series$quantity == "catch"][landings$year]
  outside <- fit$model$years[landings$year[pmax(landings$lower - catch, catch - landings$upper) > 3 * landings$sd]]
  sharp <- any(landings$lower < landings$upper) && landings$sd < 0.05
  new_sanity(c(likelihood_checks(fit), list(
    new_check("observation_sd", !any(exact), terms = parameters$term[exact]),
    new_check("stock_scale", !unscaled),
    if (length(outside)) new_check("landings_outside", NA, years = as.character(outside)),
    if (sharp && "m_effect" %in% parameters$name[!is.na(parameters$slot)]) new_check("sharp_bounds", NA)
  )))
}

#' @export
describe_fit.leadline_age <- function(fit, lang) { # nolint: object_name.
  model <- fit$model
  parts <- fit$arguments$model
  span <- function(ages) format_years(ages, "\u2013")
  surveys <- setdiff(unique(model$observations$fleet), c("catch", "landings"))
  paste(
    translate(
      "fit_age", lang, ages = paste0(span(model$ages), if (parts$plus_group) "+"), first = min(model$years),
      last = max(model$years), surveys = format_list(fleet_labels(surveys, lang), lang)
    ),
    paste(translate(paste0("age_", c(parts$catch$form, parts$f$form, parts$m$form)), lang), collapse = " "),
    translate("age_mean_ages", lang, ages = span(model$ages[model$spec$mean_ages]))
  )
}
