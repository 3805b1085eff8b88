#' Assign landings to survey years
#'
#' A model's year runs from one survey to the next, so a catch landed before a year's survey belongs to
#' the year before. A catch on the survey's first day belongs to the new year. `assign_survey_year()`
#' labels each record, and `survey_landings()` adds them up. Any other season, such as that of a winter
#' trap fishery, can be set in the same way.
#'
#' The first and last survey years are incomplete unless the logbooks cover them from end to end.
#'
#' @param logbook A data frame with a `date`, and for `survey_landings()` a `catch`.
#' @param start When each survey began: one day for all years, such as `"June 1"` or `"1er juin"`; a
#'   vector of dates; or a data frame with a `date`, such as the tows. A year's earliest date is used.
#'   A year that has none takes the median day of the others, and a message says so.
#' @param date_order `"dmy"` or `"mdy"`, for dates written as text. Without it, a date that could be
#'   read two ways is an error, unless others in its column show the order.
#' @param catch_unit The unit of `catch`: `"t"`, `"kg"` or `"lb"`.
#' @return `assign_survey_year()` returns `logbook` with the survey `year`, in place of any that it had,
#'   as [assign_knots()] takes it. `survey_landings()` returns a data frame with `year` and `catch` in
#'   tonnes, for [fit_delay()]. It answers [trajectory()], [autoplot()] and [rule_of_five()].
#' @examples
#' logbook <- data.frame(date = c("2023-05-20", "2023-06-01", "2024-03-15"), catch = c(4, 7, 5))
#' assign_survey_year(logbook, start = "June 1")
#' survey_landings(logbook, start = c("2023-06-03", "2024-06-01"))
#' @export
assign_survey_year <- function(logbook, start, date_order = NULL) {
  call <- rlang::current_env()
  table <- logbook_table(logbook, NULL, "date", call)
  years <- survey_years(table, start, date_order, call)
  warn_repeated_records(logbook, table, years)
  if (has_column(table, "year")) names(logbook)[names(logbook) == table$labels[["year"]]] <- "year"
  logbook$year <- years
  logbook
}

#' @rdname assign_survey_year
#' @export
survey_landings <- function(logbook, start, catch_unit = c("t", "kg", "lb"), date_order = NULL) {
  call <- rlang::current_env()
  table <- logbook_table(logbook, NULL, c("date", "catch"), call)
  tonnes <- catch_kilograms(table, catch_unit, "Give the catch, or remove the row.") / 1000
  warn_if_not_tonnes(tonnes, 500, "t")
  years <- survey_years(table, start, date_order, call)
  warn_repeated_records(logbook, table, years)
  every <- seq(min(years), max(years))
  if (!all(every %in% years)) {
    cli::cli_warn(
      "{.arg logbook} has no record for the survey year {format_years(setdiff(every, years))}, so its catch is 0.",
      class = "leadline_missing_years"
    )
  }
  landings <- new_table(year = every, catch = sums_by(tonnes, match(years, every)))
  new_yearly_table(landings, "leadline_landings", contributors = yearly_contributors(table, years, tonnes > 0))
}

survey_years <- function(table, start, date_order, call) {
  rlang::check_required(start, call = call)
  days <- day_column(table, date_order)
  years <- calendar_years(days)
  refuse_rows(table, "date", years < 1800 | years > 2200, "must be from 1800 to 2200", "Write years with four digits.")
  every <- sort(unique(years))
  years - (days < survey_starts(start, every, date_order, call)[match(years, every)])
}

# The first day of each of these years' surveys.
survey_starts <- function(start, years, date_order, call) {
  every_year <- rlang::is_string(start) && !grepl("[0-9]{4}", start)
  if (every_year) {
    text <- gsub("[/.]", "-", sub("([^0-9])\\.", "\\1", trimws(start)))
    text <- paste0(text, if (grepl("-", text, fixed = TRUE)) "-" else " ", 2001)
    if (!looks_like_date(as_utf8(text))) {
      abort_input("{.arg start} must be a day such as {.val June 1}, or dates, not {.val {start}}.", call = call)
    }
    start <- text
  }
  table <- sample_table(if (is.data.frame(start)) start else data.frame(date = start), "year", "date", "start", call)
  days <- sort(day_column(table, date_order))
  days <- days[!duplicated(calendar_years(days))]
  if (has_column(table, "year")) {
    early <- calendar_years(day_column(table, date_order)) != year_column(table)
    refuse_rows(table, "date", early, "must be in its own year", "Give one first day in each calendar year.")
  }
  # Days of a year that is not a leap year.
  usual <- sort(sub("02-29", "03-01", format(days, "%m-%d"), fixed = TRUE))[ceiling(length(days) / 2)]
  starts <- days[match(years, calendar_years(days))]
  absent <- is.na(starts)
  if (any(absent) && !every_year) {
    cli::cli_inform(
      c(i = "{.arg start} has no date in {format_years(years[absent])}. Using the usual month and day, {usual}."),
      class = "leadline_usual_start"
    )
  }
  replace(starts, absent, as.Date(sprintf("%d-%s", years[absent], usual)))
}

#' @export
trajectory.leadline_landings <- function(fit, quantity = "catch", ...) { # nolint: object_name.
  rlang::check_dots_empty()
  check_choice(quantity, "catch")
  known <- !is.na(fit$catch)
  series <- new_input_series(fit$year[known], fit$catch[known], "catch", contributors = attr(fit, "contributors"))
  series$withheld <- attr(fit, "withheld")
  series
}

#' @exportS3Method ggplot2::autoplot
autoplot.leadline_landings <- function(object, lang = NULL, ...) { # nolint: object_name.
  rlang::check_dots_empty()
  lang <- check_lang(lang)
  catch_figure(as.data.frame(object)[!is.na(object$catch), ], "t", lang) +
    withheld_caption(attr(object, "withheld"), lang)
}
