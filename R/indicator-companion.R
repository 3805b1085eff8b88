# A companion model has another response, on the tows, mesh and grid of an earlier fit.

companion_options <- c(
  "formula", "family", "spatial", "spatiotemporal", "share_range", "time_varying", "time_varying_type",
  "spatial_varying", "reml", "anisotropy", "control", "priors", "knots"
)

template_arguments <- function(fit, call) {
  arguments <- open_sdm(fit, "fit", call)$arguments
  if (is.null(arguments$time) || !arguments$do_index) {
    abort_input(c(
      "{.arg fit} must have a {.arg time}, and a grid of its own.",
      i = "Fit it with {.code do_index = TRUE, predict_args = list(newdata = grid), index_args = list(area = )}."
    ), call = call)
  }
  arguments
}

# The arguments of fit_sdm() for the column `response`.
companion_arguments <- function(template, response, changes, call, options = companion_options) {
  check_names(changes, options, "...", call)
  # Priors and starting values are on the scale of the first response.
  arguments <- template[setdiff(names(template), c("priors", "control"))]
  arguments[names(changes)] <- changes
  with_response <- function(formula) {
    if (!is.null(changes$formula) && !rlang::is_formula(formula, lhs = FALSE)) {
      abort_input("{.arg formula} must have no response, as in {.code ~ 0 + factor(year) + s(depth)}.", call = call)
    }
    rlang::new_formula(as.symbol(response), rlang::f_rhs(formula), environment(formula))
  }
  given <- arguments$formula
  arguments$formula <- if (rlang::is_bare_list(given)) lapply(given, with_response) else with_response(given)
  without_unobserved_years(arguments)
}

# Such an index would put every year at its own long-term mean, and at any limit taken from it.
refuse_constant_index <- function(index, fit, call) {
  yearly <- any(effect_kinds(fit$model$effects) %in% c("spatiotemporal", "time_varying"))
  if (!yearly && length(index$year) > 1 && diff(range(index$estimate)) <= 1e-12 * max(index$estimate)) {
    abort_input(c(
      "The index of {.field {fit$model$response_name}} is the same in every year, since no term changes with time.",
      i = "Add {.code factor({fit$time})} to {.arg formula}, or turn {.arg spatiotemporal} on."
    ), call = call)
  }
  index
}

# A year in which the response was never recorded gets no index, rather than a borrowed one.
without_unobserved_years <- function(arguments) {
  formula <- c(arguments$formula)[[1]]
  response <- rlang::f_lhs(formula)
  rows <- which(stats::complete.cases(eval(response, arguments$data, environment(formula))))
  weights <- row_values(arguments$weights, arguments$data, 1, "weights", NULL, min = 0, rows = rows)
  years <- arguments$data[[arguments$time]]
  unobserved <- setdiff(years, years[rows[weights > 0]])
  grid <- arguments$predict_args$newdata
  kept <- !grid[[arguments$time]] %in% unobserved
  if (all(kept) || !any(kept)) {
    return(arguments)
  }
  cli::cli_warn(c(
    "No tow of {format_years(unobserved)} has {.field {deparse1(response)}}, so it has no index then.",
    i = if (any(weights == 0)) "Tows with no weight do not count."
  ), class = "leadline_missing_years")
  take <- function(x) if (is.numeric(x) && length(x) == length(kept)) x[kept] else x
  arguments$predict_args <- lapply(arguments$predict_args, take)
  arguments$predict_args$newdata <- grid[kept, , drop = FALSE]
  arguments$index_args <- lapply(arguments$index_args, take)
  arguments
}
