#' Yearly indicators from logbooks
#'
#' The fishery's indicators of DFO Research Document 2025/063. Logbooks are a census, so each is taken
#' as exact.
#'
#' * `fishing_effort()` adds up the hours in `effort`.
#' * `area_fished()` adds up, in km², the cells whose catch rate in the year is above `threshold`. A
#'   cell's rate is its `catch` over its `effort`, or the mean of its `cpue` if the logbook has that.
#' * `catch_per_trap()` is the year's `catch` in kg over its `traps` hauled.
#' * `count_per_pound()` is the plain mean of the `count` of shrimp in a pound.
#'
#' A record without the values needed is left out, with a message. For effort and area, which are then
#' too low, it is a warning.
#'
#' @param logbook A data frame with those columns, and a `year` or a `date`. For seasons that span two
#'   years, see [assign_survey_year()]. Include `licence`, `holder` and `vessel` for [rule_of_five()].
#' @param threshold The catch rate, in kg/h or the unit of `cpue`.
#' @inheritParams assign_survey_year
#' @inheritParams effort_grid
#' @return A [trajectory()]. Pass it through [rule_of_five()] before publishing.
#' @examples
#' set.seed(1)
#' logbook <- data.frame(
#'   year = 2021:2024, longitude = runif(400, -60, -59.8), latitude = runif(400, 45, 45.2),
#'   effort = runif(400, 2, 8), catch = rlnorm(400, 0.2, 0.5), count = rnorm(400, 58, 5)
#' )
#' fishing_effort(logbook)
#' area_fished(logbook, threshold = 250)
#' count_per_pound(logbook)
#' catch_per_trap(data.frame(year = 2024, catch = c(180, 240), traps = 100), catch_unit = "kg")
#' @export
fishing_effort <- function(logbook, date_order = NULL) {
  table <- logbook_table(logbook, NULL, "effort", rlang::current_env())
  years <- logbook_years(table, date_order)
  effort <- amount_column(table, "effort")
  warn_repeated_records(logbook, table, years)
  kept <- records_of_total(table, years, !is.na(effort), "effort")
  logbook_series(table, years, kept, "effort", effort, active = effort > 0)
}

records_of_total <- function(table, years, complete, what) {
  if (!any(complete)) {
    abort_input("No row of {.arg logbook} has {what}.", call = table$call)
  }
  if (!all(complete)) {
    cli::cli_warn(c(
      "{sum(!complete)} row{?s} of {.arg logbook} {?has/have} no {what}: {format_rows(which(!complete))}.",
      i = "The total for {format_years(years[!complete])} is too low, or absent."
    ), class = "leadline_incomplete_total")
  }
  complete
}

# Each year's sum of `above`, over that of any `below`. Only `active` records count as contributing.
logbook_series <- function(table, years, kept, quantity, above, below = NULL, active = TRUE) {
  yearly <- function(values) unname(rowsum(rep_len(values, table$rows)[kept], years[kept])[, 1])
  estimate <- yearly(above) / if (is.null(below)) 1 else yearly(below)
  contributors <- yearly_contributors(table, years, kept & active)
  new_input_series(sort(unique(years[kept])), estimate, quantity, contributors = contributors)
}

#' @rdname fishing_effort
#' @export
area_fished <- function(logbook, threshold = 250, cell_size = 1, xy_cols = NULL, catch_unit = c("t", "kg", "lb"),
                        date_order = NULL) {
  call <- rlang::current_env()
  check_number(threshold, min = 0)
  table <- logbook_table(logbook, c("cpue", "catch", "effort"), NULL, call)
  years <- logbook_years(table, date_order)
  rates <- logbook_rates(table, catch_unit)
  cells <- fishing_cells(logbook, xy_cols, cell_size, "logbook", call)
  kept <- records_of_total(table, years, !is.na(rates$rate + cells$column + cells$row), "position or catch rate")
  group <- group_numbers(list(years, cells$column, cells$row, kept))
  sums <- sums_by(cbind(rates$rate, 1) * (rates$effort %||% 1), group)
  # Rounding must not lift a cell that is exactly at the threshold above it.
  above <- (sums[, 1] / sums[, 2] > threshold * (1 + 1e-12))[group]
  logbook_series(table, years, kept, "area_fished", cells$area * (above & !duplicated(group)))
}

#' @rdname fishing_effort
#' @export
catch_per_trap <- function(logbook, catch_unit = c("t", "kg", "lb"), date_order = NULL) {
  table <- logbook_table(logbook, NULL, c("catch", "traps"), rlang::current_env())
  catch <- catch_kilograms(table, catch_unit)
  traps <- amount_column(table, "traps")
  refuse_rows(table, "traps", traps == 0, "must be above zero", "Use {.code NA} where it is unknown.")
  warn_if_not_tonnes(catch / traps, 100, "kg a trap")
  kept <- complete_records(table, list(catch, traps), "a catch or its traps")
  logbook_series(table, logbook_years(table, date_order), kept, "catch_per_trap", catch, traps)
}

#' @rdname fishing_effort
#' @export
count_per_pound <- function(logbook, date_order = NULL) {
  table <- logbook_table(logbook, NULL, "count", rlang::current_env())
  count <- amount_column(table, "count")
  refuse_rows(table, "count", count == 0, "must be above zero", "Use {.code NA} where it is unknown.")
  kept <- complete_records(table, list(count), "a count")
  logbook_series(table, logbook_years(table, date_order), kept, "count_per_pound", count, 1)
}
