# Reads the columns of logbooks, quickly enough for millions of rows.

contributor_kinds <- c("licence", "holder", "vessel")

logbook_table <- function(logbook, names, required, call, arg = "logbook") {
  sample_table(logbook, c(names, "year", "date", contributor_kinds), required, arg, call)
}

# Dates, or times if the column has them. Text follows the rules of read_data(). With `local`, a
# time's offset from UTC is left unapplied, so that it keeps the day that was written.
moment_column <- function(table, name, date_order, local = FALSE) {
  if (!is.null(date_order)) date_order <- check_choice(date_order, c("dmy", "mdy"), call = table$call)
  values <- table$values[[name]]
  if (inherits(values, c("Date", "POSIXt"))) {
    refuse_rows(table, name, is.na(values), "must not be missing", "Fill in the date, or remove the row.")
    return(values)
  }
  values <- as.character(values)
  distinct <- unique(values)
  places <- match(values, distinct)
  text <- as_utf8(trimws(distinct))
  refuse_rows(table, name, !looks_like_date(text)[places], "must hold dates", "Write dates as in 2024-06-01.")
  if (local) text <- sub("(:[0-9.]+)[-+][0-9]{2}:?[0-9]{2}$", "\\1", text)
  refuse <- function(bad, fault, remedy) {
    refuse_rows(table, name, bad[places], paste("has a date", sub("^which", "that", fault)), remedy)
  }
  dates_from_text(text, date_order, refuse)[places]
}

# A time belongs to the day that its own time zone shows.
calendar_days <- function(moments) if (inherits(moments, "Date")) trunc(moments) else as.Date(as.POSIXlt(moments))

day_column <- function(table, date_order, name = "date") calendar_days(moment_column(table, name, date_order, TRUE))

calendar_years <- function(days) by_distinct(days, function(days) as.POSIXlt(days)$year + 1900L)

# The `year` column, or failing that the calendar year of the date.
logbook_years <- function(table, date_order) {
  if (has_column(table, "year")) {
    return(year_column(table))
  }
  if (!has_column(table, "date")) {
    abort_input("{.arg {table$arg}} needs a {.field year} or a {.field date} column.", call = table$call)
  }
  calendar_years(day_column(table, date_order))
}

# Two records can be alike by chance. A tenth of a year's, alike in date, vessel and all else, were entered twice.
warn_repeated_records <- function(logbook, table, years) {
  if (!has_column(table, "date") || !any(has_column(table, contributor_kinds))) {
    return(invisible())
  }
  record <- 0
  for (column in Filter(function(column) is.atomic(column) && is.null(dim(column)), logbook)) {
    key <- record * (table$rows + 1) + match(unclass(column), unclass(column))
    record <- match(key, key)
    repeated <- record != seq_along(record)
    if (!any(repeated)) {
      return(invisible())
    }
  }
  counts <- rowsum(cbind(repeated, 1), years)
  doubled <- sort(unique(years))[counts[, 1] >= pmax(5, counts[, 2] / 10)]
  if (length(doubled)) {
    rows <- which(repeated & years %in% doubled) # nolint: object_usage.
    cli::cli_warn(c(
      "{length(rows)} records of {format_years(doubled)} in {.arg {table$arg}} repeat earlier ones in every column.",
      i = "See rows {format_rows(rows)}. They all count, so remove any that were entered twice."
    ), class = "leadline_repeated_records")
  }
}

# A column of labels as a factor, with each distinct value cleaned once.
label_factor <- function(table, name) {
  values <- table$values[[name]]
  distinct <- sort(unique(values), method = "radix")
  labels <- if (is.numeric(distinct)) sprintf("%.15g", distinct) else trimws(as.character(distinct))
  levels <- setdiff(labels, "")
  codes <- match(labels, levels)[match(values, distinct)]
  refuse_rows(table, name, is.na(codes), "must not be missing", "Fill in the name, or remove the row.")
  structure(codes, levels = levels, class = "factor")
}

kilograms_in <- c(t = 1000, kg = 1, lb = 0.45359237)

catch_kilograms <- function(table, catch_unit, missing = NULL) {
  unit <- check_choice(catch_unit, names(kilograms_in), "catch_unit", table$call)
  nonnegative_column(table, "catch", missing) * kilograms_in[[unit]]
}

# Kilograms taken for tonnes are a thousand times too many, which no real fishery explains.
warn_if_not_tonnes <- function(values, most, what) {
  typical <- stats::median(values[values > 0], na.rm = TRUE)
  if (isTRUE(typical > most)) {
    cli::cli_warn(
      c("A typical record has {format_number(typical)} {what}.", i = "Check {.arg catch_unit}."),
      class = "leadline_catch_units"
    )
  }
}

# Which rows have every one of `values`, with a message about the rest.
complete_records <- function(table, values, what) {
  complete <- !is.na(Reduce(`+`, values))
  if (!any(complete)) {
    abort_input("No row of {.arg {table$arg}} has {what}.", call = table$call)
  }
  absent <- which(!complete)
  if (length(absent)) {
    cli::cli_inform(
      c(i = "Leaving out {length(absent)} row{?s} of {.arg {table$arg}} without {what}: {format_rows(absent)}."),
      class = "leadline_missing_response"
    )
  }
  complete
}

# Each record's `rate` in kg an hour, or as its `cpue` has it, and the `effort` behind it.
logbook_rates <- function(table, catch_unit) {
  if (has_column(table, "cpue")) {
    return(list(rate = amount_column(table, "cpue")))
  }
  if (!all(has_column(table, c("catch", "effort")))) {
    abort_input("{.arg logbook} needs {.field cpue}, or {.field catch} and {.field effort}.", call = table$call)
  }
  effort <- amount_column(table, "effort")
  refuse_rows(table, "effort", effort == 0, "must be above zero", "Use {.code NA} where it is unknown.")
  rate <- catch_kilograms(table, catch_unit) / effort
  warn_if_not_tonnes(rate, 20000, "kg an hour")
  list(rate = rate, effort = effort)
}

# For each kind of contributor in the table, a number for each row's, or NA. Doubt counts against
# publishing: an unknown one is nobody, and "A 012" may be "a12".
contributor_codes <- function(table) {
  lapply(table$values[intersect(contributor_kinds, names(table$values))], by_distinct, function(distinct) {
    text <- if (is.numeric(distinct)) sprintf("%.15g", distinct) else as.character(distinct)
    text[is.na(distinct)] <- ""
    text <- gsub("(?<![0-9])0+", "", gsub("[_?/]", "", fold_name(text)), perl = TRUE)
    match(text, setdiff(text, c("", "na", "unknown", "inconnu")))
  })
}

# For each year, the distinct licences, holders and vessels among the `kept` rows. NULL if none is named.
yearly_contributors <- function(table, years, kept = TRUE) {
  codes <- contributor_codes(table)
  if (!length(codes)) {
    return(NULL)
  }
  levels <- sort(unique(years[kept]))
  place <- match(years[kept], levels)
  counts <- lapply(codes, function(code) {
    code <- code[kept]
    tabulate(place[!is.na(code) & !duplicated(as.numeric(code) * length(levels) + place)], length(levels))
  })
  do.call(new_table, c(list(year = levels), counts))
}
