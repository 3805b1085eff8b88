# Columns of coordinates, and grids of them.

check_column_pair <- function(x, arg, call) {
  if (!is.character(x) || length(x) != 2 || anyNA(x) || !all(nzchar(x)) || x[1] == x[2]) {
    abort_input("{.arg {arg}} must be the names of two different columns, not {describe_value(x)}.", call = call)
  }
  unname(x)
}

# As input_table(), for two columns that the user names exactly. They become `x` and `y`.
coordinate_table <- function(data, columns, arg, columns_arg, call) {
  check_class(data, "data.frame", "a data frame", arg, call)
  columns <- check_column_pair(columns, columns_arg, call)
  if (!nrow(data)) {
    abort_input("{.arg {arg}} has no rows.", call = call)
  }
  for (name in columns) {
    count <- sum(names(data) == name, na.rm = TRUE)
    if (count != 1) {
      abort_input(c(
        "{.arg {arg}} has {if (count) 'more than one' else 'no'} {.field {name}} column.",
        x = "Its columns are {.field {names(data)}}.",
        i = "Name the two columns of coordinates in {.arg {columns_arg}}."
      ), call = call)
    }
    if (is.list(data[[name]]) || NCOL(data[[name]]) != 1) {
      abort_input("{.field {name}} in {.arg {arg}} must hold one number in each row.", call = call)
    }
  }
  values <- list(x = data[[columns[1]]], y = data[[columns[2]]])
  list(values = values, labels = c(x = columns[1], y = columns[2]), rows = nrow(data), arg = arg, call = call)
}

coordinate_matrix <- function(table) {
  xy <- cbind(number_column(table, "x"), number_column(table, "y"))
  colnames(xy) <- unname(table$labels)
  xy
}

#' Repeat a grid for each time
#'
#' Stacks a copy of a prediction grid for each year, or other step of time.
#'
#' @param dat A data frame.
#' @param time_name The name of the column to add.
#' @param time_values Its values, each given once.
#' @return `dat` with all its rows for the first time, then all for the second, and so on.
#' @examples
#' replicate_df(data.frame(X = 1:2, Y = 5), "year", 2020:2022)
#' @export
replicate_df <- function(dat, time_name, time_values) {
  check_class(dat, "data.frame", "a data frame")
  check_string(time_name)
  if (!is.atomic(time_values) || !length(time_values) || anyNA(time_values)) {
    abort_input("{.arg time_values} must be one or more times, none missing, not {describe_value(time_values)}.")
  }
  # Either mistake would count each cell several times in an index.
  if (anyDuplicated(time_values)) {
    abort_input(c(
      "{.arg time_values} has {as.character(time_values[anyDuplicated(time_values)])} more than once.",
      i = "Give each time once, as with {.fn unique}."
    ))
  }
  if (length(unique(dat[[time_name]])) > 1) {
    abort_input(c(
      "{.arg dat} already has several values of {.field {time_name}}.",
      i = "Give the grid for one time only, or remove that column if each cell appears once."
    ))
  }
  rows <- rep.int(seq_len(nrow(dat)), length(time_values))
  columns <- lapply(dat, function(column) if (length(dim(column)) == 2) column[rows, , drop = FALSE] else column[rows])
  columns[[time_name]] <- rep(unname(time_values), each = nrow(dat))
  class <- if (inherits(dat, "tbl_df")) c("tbl_df", "tbl", "data.frame") else "data.frame"
  structure(columns, class = class, row.names = .set_row_names(length(rows)))
}
