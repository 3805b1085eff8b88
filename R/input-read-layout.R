# Finds the table in a grid: its header, and the rows that are not data. A row is left out only if it
# cannot be data, and is then recorded for the message.

# The grid's data rows, with `labels` (the names as written), `names` and `skipped`.
find_table <- function(grid, settings) {
  asked <- which(grid$line %in% settings$skip_rows)
  skipped <- note_skipped(grid$skipped, grid, asked, "as asked")
  empty <- rowSums(grid$cells != "") == 0
  rows <- setdiff(which(!empty), asked)
  if (!length(rows)) {
    abort_file(grid$path, c(x = "It is empty."), grid$call)
  }
  header <- rows[find_header(grid$cells[utils::head(rows, 1000), , drop = FALSE])]
  skipped <- note_skipped(skipped, grid, rows[rows < header], "above the header")
  rows <- rows[rows > header]
  if (length(rows) && is_rule(grid$cells[rows[1], ])) {
    skipped <- note_skipped(skipped, grid, rows[1], "a rule below the header")
    rows <- rows[-1]
  }
  notes <- find_notes(grid, header, rows, empty)
  rows <- setdiff(rows, notes)
  refuse_headless(grid, header, rows)
  refuse_broken_rows(grid, header, rows)
  totals <- if (!identical(settings$totals, "keep")) find_totals(grid, rows)
  if (length(totals) && is.null(settings$totals)) {
    abort_row(
      grid, totals[1], "looks like a total, not an observation",
      "Use {.code totals = \"drop\"} to leave such rows out, or {.code totals = \"keep\"} if they are data."
    )
  }
  rows <- setdiff(rows, totals)
  if (!length(rows)) {
    abort_row(grid, header, "is a header with no data below it", "Check that the file was saved whole.")
  }
  refuse_second_header(grid, rows)
  gaps <- which(empty)
  skipped <- note_skipped(skipped, grid, gaps[gaps > header & gaps < max(rows)], "empty")
  skipped <- note_skipped(skipped, grid, totals, "a total")
  grid$skipped <- note_skipped(skipped, grid, notes, "below the table")
  name_columns(grid, header, rows)
}

is_rule <- function(cells) {
  all(matches(cells, "^[-=_ ]*$")) && (length(cells) > 1 || nchar(cells) > 3)
}

is_known_name <- function(text) {
  canonical_names(shorten(text)) %in% names(column_spellings)
}

first_filled <- function(cells) {
  cells[cbind(seq_len(nrow(cells)), max.col(cells != "", "first"))]
}

# Which cells hold a number or a date.
value_cells <- function(cells) {
  array(looks_numeric(cells) | looks_like_date(cells), dim(cells))
}

# The first row that spans most of the table and is not a comment or a "Label:" line.
find_header <- function(cells) {
  filled <- rowSums(cells != "")
  values <- value_cells(cells)
  has_value <- rowSums(values) > 0
  width <- stats::median(if (any(has_value)) filled[has_value] else filled)
  known <- function(row) is_known_name(cells[row, ])
  comment <- matches(first_filled(cells), "^#|:$|^```")
  comment[comment] <- vapply(which(comment), function(row) filled[row] < width || sum(known(row)[-1]) == 0, NA)
  header <- c(which(filled > width / 2 & !comment), 1L)[1]
  # A title with commas spans the table too. The last row of words outranks it if it names the numbers.
  first_data <- which(has_value & filled > width / 2 & !comment & seq_along(filled) > header)[1]
  rival <- first_data - 1L
  if (isTRUE(rival > header) && any(known(rival) & values[first_data, ]) && sum(known(rival)) >= sum(known(header))) {
    return(rival)
  }
  header
}

# Numbers can be names only in a wide table, whose columns are a run of years, ages or lengths.
refuse_headless <- function(grid, header, rows) {
  labels <- grid$cells[header, , drop = FALSE]
  values <- value_cells(labels)
  if (!any(values)) {
    return(invisible())
  }
  steps <- diff(suppressWarnings(as.numeric(labels[values])))
  in_a_run <- length(steps) > 0 && isTRUE(all(steps == 1) || (length(steps) > 1 && all(steps == steps[1] & steps > 0)))
  words <- !values & matches(labels, "[[:alpha:]]") & !is_missing_mark(labels)
  over_numbers <- colMeans(value_cells(grid$cells[utils::head(rows, 100), , drop = FALSE])) > 0.5
  names_something <- isTRUE(any(words & over_numbers)) || is_known_name(labels[1])
  if (!(any(words) && in_a_run) && !names_something) {
    abort_row(
      grid, header, "should name the columns, but looks like data",
      "Add a row of names above the data. If this row is a title, leave it out with {.code skip_rows = {line}}."
    )
  }
}

note_opening <- paste0(
  "(?i)^(?:[*\u2020\u2021](?![0-9])|#(?![0-9]|\\S*[!?]|N/A|UNCALC)|```|",
  "(?:sources?|notes?|nota|n\\.?b\\.?|remarques?)\\s*[0-9]*\\W?:)"
)

# The rows of prose at the foot of the table.
find_notes <- function(grid, header, rows, empty) {
  numeric_column <- colMeans(value_cells(grid$cells[utils::head(rows, 1000), , drop = FALSE])) >= 0.5
  foot <- utils::tail(rows, 200)
  last_with_value <- max(foot[1], foot[rowSums(value_cells(grid$cells[foot, , drop = FALSE])) > 0])
  notes <- integer()
  for (row in rev(foot[-1])) {
    if (!is_note(grid, header, row, numeric_column, set_apart = any(empty[min(last_with_value, row):row]))) {
      break
    }
    notes <- c(row, notes)
  }
  notes
}

is_note <- function(grid, header, row, numeric_column, set_apart) {
  filled <- which(nzchar(grid$cells[row, ]))
  cells <- grid$cells[row, filled]
  is_value <- value_cells(rbind(cells))
  misfit <- isTRUE(grid$fields[row] != grid$fields[header]) || numeric_column[filled[1]]
  if (matches(cells[1], note_opening)) {
    # "*Gulf,2020,15" is a data row that carries a footnote mark.
    return(misfit || !any(is_value) || matches(cells[1], ":"))
  }
  if (any(is_value) || !is_prose(cells[1])) {
    return(FALSE)
  }
  signs <- c(set_apart, matches(cells[1], "\\S+ \\S+ \\S"))
  # A lone cell in a wide table needs only one sign of being a note.
  if (length(cells) == 1 && sum(nzchar(grid$cells[header, ])) > 1) any(misfit, signs) else misfit && any(signs)
}

# Words, but not "2021 prelim." or a row typed with another delimiter.
is_prose <- function(text) {
  damaged_data <- matches(text, "^[0-9]{3}|[;,|\t][0-9]+[;,|\t]|[;|\t][0-9]|[0-9] +[0-9.,]+$")
  matches(text, "[[:alpha:]]{3}") && !damaged_data && !is_missing_mark(text)
}

refuse_broken_rows <- function(grid, header, rows) {
  if (is.null(grid$fields)) {
    return(invisible())
  }
  misquoted <- c(header, rows)[grid$misquoted[c(header, rows)]]
  if (length(misquoted)) {
    abort_row(
      grid, misquoted[1], "has a quote that is not closed where its cell ends",
      "Close or remove the quote. Inside a quoted cell, write a quote twice."
    )
  }
  # The header alone may end in a spare delimiter.
  named <- max(which(nzchar(grid$cells[header, ])))
  expected <- if (all(grid$fields[rows] == named)) named else grid$fields[header]
  ragged <- rows[grid$fields[rows] != expected]
  if (length(ragged)) {
    abort_row(grid, ragged[1], "has {grid$fields[ragged[1]]} cell{?s} where the header has {expected}", paste(
      "Give each row a cell for every column, and put quotes round any cell that holds {.val {grid$delimiter}}.",
      "If the row is not data, use {.code skip_rows = {line}}; if cells are split wrongly, give {.arg delimiter}."
    ))
  }
}

total_word <- "(?i)^\\W*(?:grand |sous.?|sub.?)?tota(?:l|le|ls|ux)"
summary_word <- paste0(total_word, "\\b|^(?:sum|somme|mean|average|moyenne)\\b")

find_totals <- function(grid, rows) {
  if (!length(rows)) {
    return(rows)
  }
  bare_total <- paste0(total_word, "(?: g.{1,2}n.{1,2}ral)?(?: ?\\(.*\\))?[^[:alpha:]]*$")
  labelled <- which(grepl(bare_total, grid$cells, perl = TRUE, useBytes = TRUE))
  totals <- intersect(rows, (labelled - 1L) %% nrow(grid$cells) + 1L)
  # "Total biomass" or "Mean" can name an indicator, so they count only once, at the foot of the table.
  for (row in rev(utils::tail(setdiff(rows, totals), 5))) {
    label <- first_filled(grid$cells[row, , drop = FALSE])
    is_summary <- matches(label, summary_word) && sum(grid$cells == label) == 1
    if (!is_summary && !sums_rows_above(grid, row, setdiff(rows[rows < row], totals))) {
      break
    }
    totals <- c(totals, row)
  }
  sort(totals)
}

# A total with no label, or with a label such as "Gulf".
sums_rows_above <- function(grid, row, above) {
  columns <- which(looks_numeric(grid$cells[row, ]))
  if (length(above) < 3 || !length(columns) || 1 %in% columns) {
    return(FALSE)
  }
  adds_up <- function(column) {
    any(vapply(c(".", ","), function(mark) {
      values <- by_distinct(grid$cells[c(row, above), column], function(text) as_number(text, mark))
      parts <- values[-1][!is.na(values[-1])]
      sum(parts != 0) >= 3 && isTRUE(abs(sum(parts) / values[1] - 1) < 1e-9)
    }, NA))
  }
  is.null(Find(Negate(adds_up), columns))
}

# Units, or the lower half of a header in two rows.
refuse_second_header <- function(grid, rows) {
  cells <- grid$cells[utils::head(rows, 20), , drop = FALSE]
  values <- value_cells(cells)
  numeric_column <- colMeans(values[-1, , drop = FALSE]) > 0.5
  worded <- !is_missing_mark(cells[1, ]) & !matches(cells[1, ], "^<")
  if (!any(values[1, ]) && isTRUE(any(numeric_column & worded))) {
    abort_row(
      grid, rows[1], "has words where the rows below have numbers",
      "If it holds units or more names, keep one row of names and leave the other out with {.arg skip_rows}."
    )
  }
}

name_columns <- function(grid, header, rows) {
  labels <- grid$cells[header, ]
  table <- grid_rows(grid, rows)
  unnamed <- Filter(function(column) any(nzchar(table$cells[, column])), which(!nzchar(labels)))
  for (column in unnamed) {
    # write.csv() leaves row names unnamed. Numbers elsewhere may have slipped from their own column.
    if (column > 1 && any(looks_numeric(table$cells[, column]))) {
      abort_row(grid, header, "has no name for column {column}, which holds numbers", "Give the column a name.")
    }
    labels[column] <- paste0("column_", column)
  }
  table$labels <- labels
  table$names <- canonical_names(labels)
  repeated <- table$names[nzchar(labels) & duplicated(table$names)]
  if (length(repeated)) {
    abort_row(grid, header, "has more than one column that means {.field {repeated[1]}}", "Rename all but one.")
  }
  table
}
