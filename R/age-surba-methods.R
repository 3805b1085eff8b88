# The verbs of a SURBA fit. Its parameters and observations are laid out as an age model's are.

#' @export
tidy.leadline_surba <- function(x, ...) tidy.leadline_age(x, ...) # nolint: object_name.

#' @export
coef.leadline_surba <- function(object, ...) coef.leadline_age(object, ...)

#' @export
observations_used.leadline_surba <- function(fit) fit$model$observations # nolint: object_name.

# The cohorts have a flat density, and another span of ages or years has other cohorts.
#' @export
likelihood_basis.leadline_surba <- function(fit) list(integrated = fit$model[c("ages", "years")]) # nolint: object_name.

#' @export
series_titles.leadline_surba <- function(fit) { # nolint: object_name.
  c(
    ssb = "quantity_survey_ssb", recruitment = "quantity_survey_recruit_numbers", z = "quantity_z",
    biomass = "quantity_survey_biomass"
  )
}

#' @export
describe_fit.leadline_surba <- function(fit, lang) { # nolint: object_name.
  model <- fit$model
  paste(
    translate(
      "surba_fit", lang, ages = paste0(format_years(model$ages, "\u2013"), if (model$spec$plus_group) "+"),
      first = min(model$years), last = max(model$years), surveys = format_list(unique(model$observations$fleet), lang)
    ),
    translate("age_mean_ages", lang, ages = averaged_ages(fit))
  )
}

#' @rdname sanity
#' @section SURBA:
#' As for an age model, but with no check of scale. `surba_mortality_ok` fails if mean Z is under 0.02 in any
#' year, when the indices of cohorts do not fall as they age.
#' @export
sanity.leadline_surba <- function(object, ...) { # nolint: object_name.
  fit <- open_fit(object)
  terms <- fit$model$parameters
  exact <- terms$term[terms$name == "sd_observation" & !is.na(terms$slot) & fit$estimate$theta < log(0.01)]
  deathless <- fit$model$years[fit$series$log[fit$series$quantity == "z"] < log(0.02)]
  new_sanity(c(likelihood_checks(fit), list(
    new_check("observation_sd", !length(exact), terms = exact),
    new_check("surba_mortality", !length(deathless), years = if (length(deathless)) format_years(deathless)),
    if (length(fit$model$unseen)) new_check("surba_unseen", NA, years = format_years(fit$model$unseen))
  )))
}

#' @export
peel_estimates.leadline_surba <- function(fit, quantity) { # nolint: object_name.
  series <- lapply(fit$series[c("log", "se")], `[`, fit$series$quantity == quantity)
  cbind(year = fit$model$years, lognormal_limits(series))
}

#' @export
trajectory.leadline_surba <- function(fit, quantity = "ssb", ...) { # nolint: object_name.
  rlang::check_dots_empty()
  fit <- open_fit(fit)
  quantity <- check_choice(check_string(quantity), surba_quantities, "quantity")
  series <- fit$series
  known <- is.finite(series$log)
  if (anyNA(series$se[known])) {
    abort_input(c("The fit's series have no errors, so there are no draws.", i = "{.fn sanity} says why."))
  }
  # All the series are drawn together, so that their draws match.
  draws <- matrix(0, age_draw_count, length(known))
  draws[, known] <- draw_age_series(fit, series$log[known], series$covariance[known, known])
  summary <- as.list(peel_estimates(fit, quantity)[-1])
  new_trajectory(
    fit$model$years, draws[, series$quantity == quantity], quantity, fit$id, summary,
    title = titled_quantity(fit, quantity)
  )
}

#' @export
at_age.leadline_surba <- function(fit, quantity = "n", ...) { # nolint: object_name.
  rlang::check_dots_empty()
  fit <- open_fit(fit)
  quantities <- c(n = "n_at_age", z = "z_at_age", selectivity = "selectivity")
  name <- quantities[[check_choice(quantity, names(quantities))]]
  cells <- new_table(year = rep(fit$model$years, each = length(fit$model$ages)), age = fit$model$ages)
  # In batches, since the covariance of all the cells could be large.
  batches <- split(seq_len(nrow(cells)), seq_len(nrow(cells)) %/% 500)
  cbind(cells, stack_tables(lapply(batches, function(places) lognormal_limits(derive_surba(fit, name, places)))))
}

surba_fitted <- function(fit) {
  found <- run_job(surba_fitted_(surba_core(fit$model, fit$estimate)), "Predicting", "The predictions failed.", NULL)
  c(found, list(sd = exp(fit$estimate$theta[fit$model$spec$rows$sd])))
}

#' @export
predict.leadline_surba <- function(object, ...) {
  rlang::check_dots_empty()
  fit <- open_fit(object)
  age_prediction_table(fit, surba_fitted(fit)$expected)
}

#' @export
residuals.leadline_surba <- function(object, type = "osa", ...) {
  rlang::check_dots_empty()
  fit <- open_fit(object)
  found <- surba_fitted(fit)
  rows <- fit$model$observations
  residual <- if (check_choice(type, c("osa", "pearson")) == "pearson") {
    ifelse(rows$censored, NA, (rows$value - found$expected) / found$sd)
  } else {
    limit <- (rows$value - found$one_step) / found$one_step_sd
    shares <- with_fixed_stream(fit$arguments$seed, stats::runif(nrow(rows)))
    below <- normal_between(rep(-Inf, nrow(rows)), limit, shares)
    replace(ifelse(rows$censored, below, limit), found$one_step_sd > vaguest_prediction, NA)
  }
  cbind(age_prediction_table(fit, found$expected), residual = residual)
}

#' @export
simulate.leadline_surba <- function(object, nsim = 1, seed = NULL, ...) {
  rlang::check_dots_empty()
  fit <- open_fit(object)
  found <- surba_fitted(fit)
  rows <- fit$model$spec$rows
  data <- fit$arguments$data
  key <- function(table) paste(table$survey, table$year, table$age)
  places <- match(key(rows), key(data$surveys))
  limits <- check_values_by_age(fit$arguments$zero_limit %||% 0)
  limits <- limits[named_age_groups(names(limits), fit$model$ages, "zero_limit", NULL)][match(rows$age, fit$model$ages)]
  simulated_tables(rows = 4 * length(places), nsim = nsim, seed = seed, draw = function() {
    index <- stats::rlnorm(length(places), found$expected, found$sd)
    data$surveys$index[places] <- replace(index, which(index < limits), 0)
    structure(data, checked = rlang::hash(`attributes<-`(data, list(names = names(data)))))
  })
}

#' @rdname age_figures
#' @exportS3Method ggplot2::autoplot
autoplot.leadline_surba <- function(object, type = "summary", fleet = NULL, points = NULL, # nolint: object_name.
                                    residual_type = "osa", unit = NULL, lang = NULL, ...) {
  rlang::check_dots_empty()
  fit <- open_fit(object)
  lang <- check_lang(lang)
  type <- check_choice(type, c(cohort_figure_types, "z"))
  refuse_idle_options(type, fleet = fleet, points = points)
  if (type != "summary") {
    return(cohort_figure(fit, type, fleet, residual_type, unit, lang))
  }
  others <- lapply(c("recruitment", "z"), age_series_figure, fit, NULL, lang)
  panels <- c(list(status_series_figure(fit, points, NULL, lang)), others, list(selectivity_figure(fit, lang)))
  arrange_figures(panels, tags = TRUE)
}

#' @export
summary_block.leadline_surba <- function(x, lang) { # nolint: object_name.
  figure_block(autoplot(x, lang = lang), translate("surba_caption_summary", lang, ages = averaged_ages(x)), 5.4)
}

#' @export
method_blocks.leadline_surba <- function(x, lang) { # nolint: object_name.
  opening <- list(heading_block(translate("heading_diagnostics", lang)), text_block(describe_fit(x, lang)))
  c(opening, list(checks_block(x, lang)), age_figure_blocks(x, lang))
}
