# JABBA's wide tables, whose first column is the year whatever its name, as long ones.

wide_table <- function(data, arg, call) {
  if (is.matrix(data)) data <- as.data.frame(data)
  if (!is.data.frame(data) || ncol(data) < 2 || !nrow(data)) {
    abort_input("{.arg {arg}} must be a table of the year and then at least one column of values.", call = call)
  }
  if (anyDuplicated(names(data))) {
    abort_input(
      "{.arg {arg}} has two columns called {.field {names(data)[anyDuplicated(names(data))]}}. Rename one.", call = call
    )
  }
  keys <- c("year", paste0("column", seq_len(ncol(data) - 1)))
  table <- list(
    values = rlang::set_names(as.list(data), keys), labels = rlang::set_names(names(data), keys),
    columns = keys[-1], arg = arg, call = call
  )
  table$years <- year_column(table)
  refuse_repeats(table, list(year = table$years), "Give one row for each year.")
  table
}

read_jabba_tables <- function(given, call) {
  total <- read_jabba_catch(given, call)
  for (pair in list(c("se", "cpue"), c("auxiliary.se", "auxiliary"))) {
    if (!is.null(given[[pair[1]]]) && is.null(given[[pair[2]]])) {
      abort_input("{.arg {pair[1]}} was given without {.arg {pair[2]}}.", call = call)
    }
  }
  list(
    total = total,
    index = read_jabba_series(given, "cpue", "se", total$year, call),
    auxiliary = read_jabba_series(given, "auxiliary", "auxiliary.se", total$year, call)
  )
}

read_jabba_catch <- function(given, call) {
  table <- wide_table(given$catch, "catch", call)
  remedy <- "Give the catch, using 0 if there was no fishing."
  fleets <- lapply(table$columns, function(column) {
    values <- number_column(table, column, missing = remedy)
    refuse_rows(table, column, values < 0, "must not be negative", remedy)
    values
  })
  if (length(fleets) > 1 && (given$verbose || "tac" %in% canonical_names(table$labels))) {
    cli::cli_inform(c(i = "The total catch is the sum of {.field {unname(table$labels[-1])}}."))
  }
  total <- read_catch(new_table(year = table$years, catch = Reduce(`+`, fleets)), call = call)
  if (given$add.catch.CV) {
    total$cv <- sd_log_to_cv(jabba_catch_sd(given$catch.cv, total$year, call))
  }
  total
}

jabba_catch_sd <- function(setting, years, call) {
  if (is.null(dim(setting))) {
    return(check_number(setting, min = 0, max = 1.8, arg = "catch.cv", call = call))
  }
  table <- wide_table(setting, "catch.cv", call)
  if (length(table$columns) > 1) {
    cli::cli_inform(c(
      "!" = "As in JABBA, {.field {table$labels[['column1']]}} in {.arg catch.cv} is the error of the total catch.",
      i = "Not using {.field {unname(table$labels[-(1:2)])}}."
    ), class = "leadline_jabba_quirk")
  }
  values <- number_column(table, "column1")
  refuse_rows(table, "column1", values < 0 | values > 1.8, "must be between 0 and 1.8", "Give a fraction: 0.2 for 20%.")
  if (!all(years %in% table$years)) {
    abort_input("{.arg catch.cv} has no row for {format_years(setdiff(years, table$years))}.", call = call)
  }
  values[match(years, table$years)]
}

read_jabba_series <- function(given, arg, errors_arg, years, call) {
  if (is.null(given[[arg]])) {
    return(NULL)
  }
  table <- wide_table(given[[arg]], arg, call)
  errors <- if (!is.null(given[[errors_arg]])) {
    match_error_columns(wide_table(given[[errors_arg]], errors_arg, call), table)
  }
  series <- stack_tables(lapply(seq_along(table$columns), function(place) {
    column <- table$columns[place]
    values <- positive_column(table, column)
    seen <- !is.na(values)
    if (!any(seen)) {
      abort_input("{.field {table$labels[[column]]}} in {.arg {arg}} has no values. Remove the column.", call = call)
    }
    stray <- seen & !table$years %in% years
    refuse_rows(
      table, column, stray, paste("has values in years with no catch:", format_years(table$years[stray])),
      paste0("The catch covers ", format_years(years), ". Add the missing catch, or remove these rows.")
    )
    long <- new_table(year = table$years[seen], series = table$labels[[column]], value = values[seen])
    if (!is.null(errors)) long$se_log <- jabba_errors(errors, errors$columns[place], long$year)
    long
  }))
  fill_missing_errors(series, errors_arg)
}

# Columns pair up by position, as in JABBA, unless they have the same names in another order.
match_error_columns <- function(errors, table) {
  if (length(errors$columns) != length(table$columns)) {
    abort_input("{.arg {errors$arg}} must have one column for each column of {.arg {table$arg}}.", call = table$call)
  }
  place <- match(table$labels[-1], errors$labels[-1])
  if (!anyNA(place) && is.unsorted(place)) {
    cli::cli_inform(c(i = "The columns of {.arg {errors$arg}} are in another order, and were matched by name."))
    errors$columns <- errors$columns[place]
  }
  errors
}

jabba_errors <- function(errors, column, years) {
  values <- number_column(errors, column, missing = NULL)
  refuse_rows(
    errors, column, errors$years %in% years & (values < 0 | values > 5), "must be between 0 and 5",
    "Give the error on the log scale, which is near the CV: 0.2 for 20%."
  )
  if (!all(years %in% errors$years)) {
    abort_input(c(
      "{.arg {errors$arg}} has no row for {format_years(setdiff(years, errors$years))}.",
      i = "Give it a row for every year that has a value."
    ), call = errors$call)
  }
  values[match(years, errors$years)]
}

fill_missing_errors <- function(series, arg) {
  absent <- is.na(series$se_log)
  if (any(absent)) {
    where <- split(series$year[absent], series$series[absent])
    where <- paste0(names(where), " (", vapply(where, format_years, ""), ")")
    cli::cli_inform(c(
      "!" = "{.arg {arg}} is missing beside values of {where}.",
      i = "As in JABBA, those errors count as 0.09, which gives the values much weight. Fill them in to choose."
    ), class = "leadline_jabba_quirk")
    series$se_log[absent] <- 0.09
  }
  series
}

#' Divide each index by its mean
#'
#' @param cpue A table of the year and then a column for each index.
#' @return The table, with each index at a mean of 1.
#' @examples
#' normIndex(data.frame(year = 2001:2003, survey = c(10, NA, 30)))
#' @export
normIndex <- function(cpue) {
  table <- wide_table(cpue, "cpue", rlang::current_env())
  for (place in seq_along(table$columns)) {
    values <- positive_column(table, table$columns[place])
    cpue[, place + 1] <- values / mean(values, na.rm = TRUE)
  }
  cpue
}
