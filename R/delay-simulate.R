#' Simulate surveys from a delay-difference model
#'
#' Draws every tow or index again, with the states and the parameters at their estimates. Any tow can
#' be empty, whatever it caught, and one that had no sample stays `NA`. No process error is drawn.
#'
#' @param object A fit from [fit_delay()].
#' @param nsim The number of surveys, which can fill at most 4 GB.
#' @param seed A seed. By default, R's random stream is used.
#' @param ... Not used.
#' @return A list of `nsim` data frames with `year`, `biomass`, `recruits` and, if the model is spatial,
#'   `knot`. Each is in the units of the fit's `tows`, so `update(object, tows = )` takes it. An index
#'   that was made from tows comes back as one mean density for each year.
#' @inherit fit_delay examples
#' @export
simulate.leadline_delay <- function(object, nsim = 1, seed = NULL, ...) {
  rlang::check_dots_empty()
  fit <- open_fit(object)
  model <- fit$model
  rows <- model$observations
  nsim <- check_count(nsim, max = 1e6)
  check_result_size(2 * nrow(rows), nsim, "nsim")
  cells <- (rows$year - model$years[1]) * nrow(model$catch) + rows$site
  unit <- if (model$kind == "index" && !is.null(model$knots)) 1000 / sum(model$knots$area) else 1
  surveys <- lapply(rlang::set_names(stages), survey_distribution, fit = fit)
  design <- c(list(year = rows$year), if (model$kind == "spatial") list(knot = model$knots$knot[rows$site]))
  draw <- function(survey, observed) {
    values <- unit * stats::rlnorm(length(cells), survey$log[cells], survey$sd)
    replace(values * (stats::runif(length(cells)) < survey$p), is.na(observed), NA)
  }
  with_optional_seed(seed, lapply(cli::cli_progress_along(seq_len(nsim), "Simulating"), function(...) {
    do.call(new_table, c(design, Map(draw, surveys, rows[stages])))
  }))
}
