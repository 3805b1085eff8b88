#' A decision table
#'
#' What each of several catches would do to the stock next year. Every catch meets the same draws.
#'
#' For a delay-difference model, the table is that of DFO Research Document 2025/063: the catch is
#' taken just before the next survey, and `exploitation` is the catch over the biomass that it leaves.
#' It is infinite if the catch leaves nothing.
#' With `quantity = "ssb"`, the columns are of spawning biomass, and of the female share of the catch.
#'
#' For a production model, the catch is that of the year after the data. `biomass` is at the end of
#' that year, and both the change and `exploitation` are against the biomass at its start.
#'
#' @param fit A fit.
#' @param catch The catches to try.
#' @param points [reference_points()], to add the probability of each zone.
#' @param quantity `"biomass"` or `"ssb"`; by default that of `points`, and otherwise biomass.
#' @param ... Arguments of [project()] for a production model, or of
#'   [its method][project.leadline_delay] for a delay-difference model, or of [project.leadline_age()].
#' @return A data frame with a row for each `catch`: the median `biomass` with its 95% limits `lower`
#'   and `upper`, `exploitation`, the `change` in that median as a fraction, the probability
#'   `p_decline`, the `year`, and the `quantity` that those are of. With `points`, it has `p_critical`,
#'   `p_cautious` and `p_healthy`, and in `zones_of` the quantity that the zones are on. A table from
#'   a fit that failed its checks comes with a warning.
#' @examples
#' fit <- example_fit()
#' decision_table(fit, c(10000, 15000, 20000), reference_points(fit, ref_bmsy(0.4), ref_bmsy(0.8)))
#' @export
decision_table <- function(fit, catch, points = NULL, ...) {
  UseMethod("decision_table")
}

#' @export
decision_table.default <- function(fit, catch, points = NULL, ...) {
  abort_input("{.arg fit} must be a production, delay-difference or age model, not {describe_value(fit)}.")
}

#' @rdname decision_table
#' @export
decision_table.leadline_delay <- function(fit, catch, points = NULL, quantity = NULL, ...) {
  fit <- open_fit(fit)
  catch <- check_catches(catch)
  if (!is.null(points)) check_points(points)
  quantity <- check_choice(quantity %||% points$quantity %||% "biomass", c("biomass", "ssb"), "quantity")
  before <- trajectory(fit, quantity)
  before <- before$draws[, length(before$year)]
  projection <- project(fit, catch = max(catch), ...)
  taken <- if (quantity == "ssb") female_catch(catch, projection$female_share) else catch
  table <- stack_tables(Map(function(amount, taken) {
    projection$catch <- amount
    after <- trajectory(projection, quantity)
    decision_row(amount, before, after, taken / after$estimate, if (!is.null(points)) stock_status(projection, points))
  }, catch, taken))
  table$zones_of <- points$quantity
  warn_if_unsound(fit)
  table
}

#' @rdname decision_table
#' @export
decision_table.leadline_production <- function(fit, catch, points = NULL, quantity = NULL, ...) {
  fit <- open_fit(fit)
  check_choice(quantity %||% "biomass", "biomass", "quantity")
  catch <- check_catches(catch)
  options <- rlang::list2(...)
  options$seed <- options$seed %||% fit$arguments$seed
  table <- stack_tables(lapply(catch, function(amount) {
    projection <- rlang::inject(project(fit, catch = c(amount, 0), !!!options))
    biomass <- trajectory(projection, "biomass")
    after <- new_trajectory(biomass$year[2], biomass$draws[, 2, drop = FALSE], "biomass", fit$id)
    status <- if (!is.null(points)) stock_status(projection, points)[2, ]
    decision_row(amount, biomass$draws[, 1], after, amount / biomass$estimate[1], status)
  }))
  table$zones_of <- points$quantity
  warn_if_unsound(fit)
  table
}

check_catches <- function(catch, call = rlang::caller_env()) {
  rlang::check_required(catch, call = call)
  if (length(catch) > 1000) abort_input("A decision table can have 1,000 catches, not {length(catch)}.", call = call)
  check_numbers(catch, min = 0, call = call)
}

# `before` is draws, and `after` is a trajectory of one year.
decision_row <- function(catch, before, after, exploitation, status) {
  row <- new_table(
    catch = catch, biomass = after$estimate, exploitation = exploitation, p_decline = mean(after$draws < before),
    change = after$estimate / stats::median(before) - 1, lower = after$lower, upper = after$upper, year = after$year,
    quantity = after$quantity
  )
  if (is.null(status)) row else cbind(row, without_row_names(status[c("p_critical", "p_cautious", "p_healthy")]))
}
