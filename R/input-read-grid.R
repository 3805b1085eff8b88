# A grid is a file's cells as text, before anything is known of its header or its types. It holds:
#   cells      a character matrix, with "" for an empty cell
#   line       the number that the user's program shows for each row, and `unit`, its word for a row
#   fields     in a text file, how many cells each row had; and `misquoted`, whether its quotes are broken
#   stored     in a workbook, a matrix of the cells that hold true numbers
#   path, call for errors

max_cells <- 1e8

# Spaces of every kind, and the marks that have no width.
space_class <- "[\\s\u00a0\u2000-\u200b\u202f\u205f\u2060\u3000\ufeff]"

clean_cells <- function(text) {
  # Nearly all cells are plain, and searching bytes is much quicker than searching characters.
  odd <- grepl("^\\s|\\s$|[^\\x01-\\x7f]", text, perl = TRUE, useBytes = TRUE)
  if (any(odd)) {
    trimmed <- gsub(sprintf("^%1$s+|(?<!%1$s)%1$s+$", space_class), "", mark_utf8(text[odd]), perl = TRUE)
    # macOS can store an accent apart from its letter, which would make two labels of one.
    text[odd] <- utf8::utf8_normalize(trimmed)
  }
  text
}

# Calls `transform` on each distinct value once.
by_distinct <- function(values, transform) {
  distinct <- unique(values)
  transform(distinct)[match(values, distinct)]
}

matches <- function(text, pattern) {
  grepl(pattern, text, perl = TRUE)
}

refuse_many_cells <- function(rows, columns, path, call) {
  if (as.numeric(rows) * columns > max_cells) {
    abort_file(path, c(
      x = "It has {rows} rows and up to {columns} columns, and the limit is {max_cells / 1e6} million cells.",
      i = "Export only the rows and columns that you need."
    ), call)
  }
}

grid_rows <- function(grid, rows) {
  for (name in c("line", "fields", "misquoted")) {
    grid[[name]] <- grid[[name]][rows]
  }
  for (name in c("cells", "stored")) {
    grid[[name]] <- grid[[name]][rows, , drop = FALSE]
  }
  grid
}

shorten <- function(text, width = 60) {
  ifelse(nchar(text) > width, paste0(substr(text, 1, width - 3), "..."), text)
}

row_text <- function(grid, row) {
  cells <- grid$cells[row, ]
  shorten(paste(cells[nzchar(cells)], collapse = " | "))
}

# In `remedy`, {line} is the row's number.
abort_row <- function(grid, row, fault, remedy, .envir = parent.frame()) {
  scope <- rlang::env(.envir, unit = grid$unit, line = grid$line[row], content = row_text(grid, row))
  abort_file(grid$path, c(x = paste0("{unit} {line} ", fault, ": {.val {content}}."), i = remedy), grid$call, scope)
}

# Stops if `column` of `table` has any of the `bad` texts. In `remedy`, {name} is the column's name.
refuse_cells <- function(table, column, bad, fault, remedy, .envir = parent.frame()) {
  if (!length(bad)) {
    return(invisible())
  }
  rows <- which(table$cells[, column] %in% bad)
  scope <- rlang::env(
    .envir,
    unit = table$unit, line = table$line[rows[1]], name = table$labels[column],
    content = shorten(table$cells[rows[1], column]), more = length(rows) - 1L
  )
  abort_file(table$path, c(
    x = paste0("{unit} {line}, column {.field {name}}, has {.val {content}}, ", fault, "."),
    x = if (scope$more) "The column has {more} more such cell{?s}.",
    i = remedy
  ), table$call, scope)
}

# Records rows for mention_skipped().
note_skipped <- function(skipped, grid, rows, reason) {
  shown <- utils::head(rows, 5)
  content <- vapply(shown, row_text, "", grid = grid)
  content <- ifelse(nzchar(content), paste0(": ", content), "")
  c(
    skipped,
    sprintf("%s %d, %s%s", grid$unit, grid$line[shown], reason, content),
    if (length(rows) > 5) sprintf("%d more, %s", length(rows) - 5L, reason)
  )
}

mention_skipped <- function(table) {
  if (length(table$skipped)) {
    cli::cli_inform(c(
      i = "Left out of {.file {as_utf8(basename(table$path))}}:",
      rlang::set_names(sprintf("{table$skipped[%d]}", seq_along(table$skipped)), "*")
    ), class = "leadline_skipped_rows")
  }
}
