#' Read a table from a text file or a workbook
#'
#' Reads a CSV, TSV, text or Excel file, however it was saved, in English or French. Where a file can
#' be read in two ways, `read_data()` does not guess: it stops, and names the cell and the argument
#' that settles it.
#'
#' @section What is recognised:
#' * **Text** in UTF-8, UTF-16 or Windows-1252, separated by commas, semicolons, tabs or bars.
#' * **Layout.** Titles above the header, notes below the table and empty rows are left out, with a
#'   message. Columns with no name and no values are left out.
#' * **Names** that leadline uses, in any case and in French, become its own: `Strate` becomes
#'   `stratum`, and `Landings (t)` becomes `landings`. Any other name is kept as written.
#' * **Numbers** with a decimal point or comma, and thousands set off by spaces. Identifiers with
#'   leading zeros or more than 15 digits stay text.
#' * **Missing values:** an empty cell, `NA`, `N/A`, `#N/A`, `NaN`, `NULL`, `n.d.`, `n/d`, `s.o.`,
#'   `s/o`, dots or dashes.
#' * **Dates** with a four-digit year, such as `2020-04-23`, `23/04/2020` or `23 avril 2020`.
#'
#' A text file can take up to 250 MB and a workbook up to 50 MB, with at most 100 million cells.
#'
#' @param path The file.
#' @param ... Must be empty: the other arguments are given by name.
#' @param sheet The name or position of a workbook's sheet. Needed when several hold a table.
#' @param decimal_mark `"."` or `","`. The other mark then sets off thousands.
#' @param date_order `"dmy"` or `"mdy"`, for dates such as `03/04/2020`.
#' @param less_than What a cell such as `<1` stands for: `"zero"`, `"half"` of the limit, the
#'   `"limit"` itself, or `"missing"`.
#' @param totals `"drop"` or `"keep"` the rows that hold totals.
#' @param na More marks for a missing value, such as `-999`.
#' @param text_columns Names of columns to keep as text.
#' @param skip_rows Rows to leave out, numbered as a spreadsheet or a text editor shows them.
#' @param delimiter The character between the cells of a text file. `" "` means any run of spaces.
#' @param encoding The encoding of a text file that has no byte-order mark, from [iconvlist()].
#' @return A plain data frame. Each column is double, UTF-8 character, logical, `Date`, or `POSIXct`
#'   in UTC if it has times of day.
#' @examples
#' read_data(system.file("examples", "gulf-shrimp", "survey.csv", package = "leadline"))
#'
#' file <- tempfile(fileext = ".csv")
#' writeLines(c("Crevette nordique", "An;Captures", "2020;1 250,5", "2021;<1"), file)
#' read_data(file, less_than = "half")
#' unlink(file)
#' @export
read_data <- function(path, ..., sheet = NULL, decimal_mark = NULL, date_order = NULL, less_than = NULL,
                      totals = NULL, na = NULL, text_columns = NULL, skip_rows = NULL, delimiter = NULL,
                      encoding = NULL) {
  call <- rlang::current_env()
  rlang::check_dots_empty()
  settings <- list(
    decimal_mark = if (!is.null(decimal_mark)) check_choice(decimal_mark, c(".", ",")),
    date_order = if (!is.null(date_order)) check_choice(date_order, c("dmy", "mdy")),
    less_than = if (!is.null(less_than)) check_choice(less_than, names(less_than_fractions)),
    totals = if (!is.null(totals)) check_choice(totals, c("drop", "keep")),
    na = check_cell_texts(na),
    text_columns = check_cell_texts(text_columns),
    skip_rows = if (length(skip_rows)) check_numbers(skip_rows, min = 1, whole = TRUE)
  )
  path <- check_file(path)
  grid <- if (is.na(readxl::format_from_signature(path))) {
    refuse_setting(sheet, "a text file", path, call)
    read_delimited(path, delimiter, encoding, call)
  } else {
    refuse_setting(delimiter, "a workbook", path, call)
    refuse_setting(encoding, "a workbook", path, call)
    read_workbook(path, sheet, call)
  }
  table <- find_table(grid, settings)
  data <- parse_columns(table, settings)
  mention_skipped(table)
  data
}

check_cell_texts <- function(x, arg = rlang::caller_arg(x), call = rlang::caller_env()) {
  # YAML gives a list for `[-999, none]`.
  if (is.list(x) && length(x)) {
    return(unlist(lapply(x, check_cell_texts, arg = arg, call = call), use.names = FALSE))
  }
  if (is.numeric(x) && !anyNA(x)) {
    return(sprintf("%.15g", x))
  }
  if (!is.null(x) && (!is.character(x) || anyNA(x))) {
    abort_input("{.arg {arg}} must be text or numbers, not {describe_value(x)}.", call = call)
  }
  clean_cells(as_utf8(as.character(x)))
}

refuse_setting <- function(value, kind, path, call, arg = rlang::caller_arg(value)) {
  if (!is.null(value)) {
    abort_file(path, c(x = "It is {kind}, so {.arg {arg}} does not apply."), call)
  }
}
