#' A combined indicator of stock status
#'
#' The indicator of DFO Research Document 2012/006, for a shrimp that changes sex. Each series is
#' divided by its geometric mean over the base years. The sources at hand in a year are averaged
#' within each sex, and then the sexes are averaged.
#'
#' A year that lacks one sex altogether has no indicator, and a warning names it. A series whose
#' values are all missing is left out, with a warning.
#'
#' @param data A data frame with `year`, `sex`, `source` and `value`.
#' @param base_years Every year of the base period, such as `1990:1999`.
#' @return A [trajectory()] of `"index"`, taken as exact. Its `by_sex` and `components` are data
#'   frames of the steps on the way.
#' @examples
#' indices <- read_data(system.file("examples", "gulf-indicator", "indices.csv", package = "leadline"))
#' indicator <- status_indicator(indices, base_years = 1990:1999)
#' reference_points(
#'   indicator,
#'   lrp = ref_average(ref_min(1982:1989), ref_min(1990:1999)),
#'   usr = ref_mean(1996:2002, fraction = 0.8),
#'   trp = ref_mean(1996:2002)
#' )
#' @export
status_indicator <- function(data, base_years) {
  base_years <- check_period(base_years)
  data <- read_indicator_data(data)
  check_base_years(data, base_years)
  sexes <- unique(data$sex)
  found <- call_core(
    status_indicator_(data$year, match(data$sex, sexes), match(data$source, data$source), data$value, base_years)
  )
  complete <- !is.na(found$combined)
  if (!any(complete)) {
    abort_input(c("No year has a value for every {.field sex}: {.val {sexes}}.", i = "Spell each sex in one way."))
  }
  if (!all(complete)) {
    cli::cli_warn(
      "There is no indicator for {format_years(found$year[!complete])}, for lack of one of {.val {sexes}}.",
      class = "leadline_indicator_gap"
    )
  }
  values <- found$combined[complete]
  indicator <- new_trajectory(found$year[complete], matrix(values, 1), "index", rlang::hash(values))
  indicator$base_years <- base_years
  indicator$components <- cbind(data, standardised = found$standardised)
  indicator$by_sex <- new_table(
    year = found$year, sex = rep(sexes, each = length(found$year)),
    value = replace(c(found$by_sex), is.nan(found$by_sex), NA)
  )
  structure(indicator, class = c("leadline_indicator", class(indicator)))
}

read_indicator_data <- function(data, call = rlang::caller_env()) {
  columns <- list(year = "year", sex = "sex", source = "source", value = c("value", "index"), stock = "stock")
  table <- input_table(data, columns, c("year", "sex", "source", "value"), "data", call)
  refuse_several_stocks(table)
  # "Male" and "male" are one sex, under its first spelling.
  unify <- function(labels) labels[match(fold_name(labels), fold_name(labels))]
  data <- new_table(
    year = year_column(table), sex = unify(label_column(table, "sex")), source = unify(label_column(table, "source")),
    value = positive_column(table, "value")
  )
  refuse_repeats(table, data[c("year", "sex", "source")], "Give one value for each year, sex and source.")
  mention_unused_columns(table)
  series <- paste(data$sex, data$source)
  empty <- setdiff(series, series[!is.na(data$value)])
  if (length(empty)) {
    cli::cli_warn(c(
      "The indicator leaves out {.val {empty}}, with no value in any year.", i = "Fill in those rows, or remove them."
    ), class = "leadline_empty_series")
  }
  data <- data[!is.na(data$value), ]
  without_row_names(data[order(data$sex, data$source, data$year, method = "radix"), ])
}

check_base_years <- function(data, base_years, call = rlang::caller_env()) {
  years <- split(data$year, paste(data$sex, data$source))
  for (series in names(years)) {
    absent <- setdiff(base_years, years[[series]])
    if (length(absent) == length(base_years)) {
      abort_input(c(
        "The series {.val {series}} has no value in the base years, {format_years(base_years)}.",
        x = "It covers {format_years(years[[series]])}.",
        i = "Change {.arg base_years}, or check the spelling of its sex and source."
      ), call = call)
    }
    if (length(absent)) {
      cli::cli_inform(c(i = "The base of {.val {series}} leaves out {format_years(absent)}, with no value."))
    }
  }
}
