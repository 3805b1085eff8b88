#' An empirical rule from this year's indicator to next year's harvest
#'
#' Where there is no model, DFO Research Document 2012/006 suggests advising from the observed
#' relation between one year's indicator and the next year's harvest, scaled down by zone. The
#' document gives no equation. Here the harvest is proportional to the indicator, with the slope
#' found by least squares through the origin.
#'
#' The rule repeats past practice. It does not show that the practice was sustainable.
#'
#' @param x A [trajectory()], such as a [status_indicator()].
#' @param catch A data frame with `year` and `catch` (or `landings`).
#' @param years The indicator years to learn from; by default, all that have a catch the year after.
#' @param object An empirical rule.
#' @param status Values of the indicator.
#' @param rule A [harvest_rule()] or [zone_rule()] that scales the harvest.
#' @param ... Not used.
#' @return A list with `slope`, its `se`, and the `pairs` it was fitted to. `predict()` gives the
#'   harvest, and [catch_advice()] gives it for the year after the last indicator.
#' @examples
#' folder <- system.file("examples", "gulf-indicator", package = "leadline")
#' indicator <- status_indicator(read_data(file.path(folder, "indices.csv")), 1990:1999)
#' points <- reference_points(indicator, lrp = 0.53, usr = 1.33)
#' rule <- empirical_rule(indicator, read_data(file.path(folder, "landings.csv")), years = 1990:2009)
#' predict(rule, c(0.5, 1, 1.5), zone_rule(points))
#' catch_advice(rule, list(zone = zone_rule(points)))
#' @export
empirical_rule <- function(x, catch, years = NULL) {
  check_class(x, "leadline_trajectory", "a trajectory")
  catch <- read_catch(catch, every_year = FALSE)
  pairs <- new_table(year = x$year, status = x$estimate, harvest = catch$catch[match(x$year + 1L, catch$year)])
  usable <- pairs$year[!is.na(pairs$harvest)]
  overlap <- pairs$year[pairs$year >= min(catch$year) - 1 & pairs$year < max(catch$year)]
  wanted <- if (is.null(years)) overlap else check_period(years)
  if (length(setdiff(wanted, usable))) {
    cli::cli_inform(c(
      i = "Leaving out {format_years(setdiff(wanted, usable))}, with no indicator or no catch the year after."
    ))
  }
  pairs <- without_row_names(pairs[pairs$year %in% intersect(wanted, usable), ])
  if (nrow(pairs) < 3 || all(pairs$status == 0)) {
    abort_input(c(
      "The rule needs at least three years with an indicator and a catch the year after, not {nrow(pairs)}.",
      i = "The indicator covers {format_years(x$year)}, and the catch {format_years(catch$year)}."
    ))
  }
  found <- proportional_harvest_(pairs$status, pairs$harvest)
  structure(c(found, list(pairs = pairs, indicator = x, catch = catch)), class = "leadline_empirical_rule")
}

#' @rdname empirical_rule
#' @export
predict.leadline_empirical_rule <- function(object, status, rule = NULL, ...) {
  rlang::check_dots_empty()
  status <- check_numbers(status, min = 0)
  if (is.null(rule)) {
    return(object$slope * status)
  }
  check_class(rule, "leadline_harvest_rule", "from {.fn harvest_rule}")
  advice_basis(object, rule$quantity, rlang::current_env())
  object$slope * status * predict(rule, status)
}

#' @export
print.leadline_empirical_rule <- function(x, ...) {
  cat(
    "Next year's harvest = ", format_number(x$slope, "en", digits = 4), " (SE ", format_number(x$se, "en", digits = 2),
    ") x this year's indicator, from ", format_years(x$pairs$year), "\n",
    sep = ""
  )
  invisible(x)
}
