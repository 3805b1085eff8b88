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
  without_unobserved_years(arguments, response)
}

# A year in which the response was never recorded gets no index, rather than a borrowed one.
without_unobserved_years <- function(arguments, response) {
  years <- arguments$data[[arguments$time]]
  unobserved <- setdiff(years, years[!is.na(arguments$data[[response]])])
  grid <- arguments$predict_args$newdata
  kept <- !grid[[arguments$time]] %in% unobserved
  if (all(kept) || !any(kept)) {
    return(arguments)
  }
  cli::cli_warn(
    "No tow of {format_years(unobserved)} has {.field {response}}, so it has no index then.",
    class = "leadline_missing_years"
  )
  take <- function(x) if (is.numeric(x) && length(x) == length(kept)) x[kept] else x
  arguments$predict_args <- lapply(arguments$predict_args, take)
  arguments$predict_args$newdata <- grid[kept, , drop = FALSE]
  arguments$index_args <- lapply(arguments$index_args, take)
  arguments
}
