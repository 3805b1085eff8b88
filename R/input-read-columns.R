# Gives each column of a table its type.

# Columns of leadline's vocabulary in which "4T" may stand among numbers, and those where "01" is just 1.
label_names <- c("age", "experiment", "fleet", "series", "set", "sex", "source", "stock", "stratum", "vessel")
measure_names <- c(
  "area", "biomass", "catch", "cpue", "cv", "density", "estimate", "index", "landings", "length", "month",
  "released", "returned", "se", "se_log", "tac", "value", "weight"
)

is_missing_mark <- function(text) {
  mark <- "(?i)^(?:|#?n/?a|n\\.a\\.|nan|null|n\\.d\\.?|n/d|s\\.o\\.?|s/o|\\.{1,3}|-{1,3}|\\xe2\\x80[\\x93\\x94\\xa6])$"
  grepl(mark, text, perl = TRUE, useBytes = TRUE)
}

parse_columns <- function(table, settings) {
  places <- which(nzchar(table$labels))
  as_text <- canonical_names(settings$text_columns)
  unknown <- settings$text_columns[!as_text %in% table$names[places]]
  if (length(unknown)) {
    abort_file(table$path, c(
      x = "{.arg text_columns} names {.field {unknown}}, but the columns are {.field {table$labels[places]}}."
    ), table$call)
  }
  columns <- lapply(places, survey_column, table = table, settings = settings, as_text = as_text)
  numeric <- Filter(function(column) column$type == "number", columns)
  file_marks <- unique(unlist(lapply(numeric, function(column) decimal_marks_shown(column$forms))))
  values <- lapply(columns, function(column) {
    distinct <- switch(column$type,
      number = parse_numbers(table, column, settings, file_marks),
      date = parse_dates(table, column, settings$date_order),
      flag = toupper(column$text) %in% c("TRUE", "VRAI"),
      text = column$text
    )
    values <- distinct[column$place]
    if (column$type == "number") {
      values[column$is_stored] <- column$stored
      values[values %in% as_number(settings$na, settings$decimal_mark %||% ".")] <- NA
    }
    values
  })
  structure(values, names = table$names[places], class = "data.frame", row.names = .set_row_names(length(table$line)))
}

# A column as its distinct `text`, the `place` of each row in that text (NA if missing), and its `type`.
survey_column <- function(index, table, settings, as_text) {
  cells <- table$cells[, index]
  name <- table$names[index]
  stored <- if (is.null(table$stored)) NA_real_ else table$stored[, index]
  is_stored <- which(!is.na(stored) & !cells %in% settings$na)
  describe <- function(cells) {
    text <- unique(cells)
    text <- text[!is_missing_mark(text) & !text %in% settings$na]
    list(index = index, text = text, place = match(cells, text), type = "text")
  }
  if (name %in% as_text) {
    return(describe(cells))
  }
  # A workbook's true numbers have no decimal mark to be judged.
  column <- describe(replace(cells, is_stored, ""))
  column$forms <- number_forms(column$text)
  column$type <- column_type(table, column, length(is_stored))
  if (column$type == "text" && length(is_stored)) {
    return(describe(cells))
  }
  c(column, list(is_stored = is_stored, stored = stored[is_stored]))
}

column_type <- function(table, column, stored_count) {
  name <- table$names[column$index]
  text <- column$text
  numeric <- column$forms$point | column$forms$comma
  counts <- tabulate(column$place, length(text))
  total <- sum(counts) + stored_count
  remedy <- paste(
    "Correct the cell. If it marks a missing value, add it to {.arg na};",
    "if the column holds labels, use {.code text_columns = \"{name}\"}."
  )
  words <- text[!numeric]
  refuse_cells(table, column$index, words[matches(words, formula_error)], "a formula with no result", remedy)
  if (holds_identifiers(name, text, numeric)) {
    return("text")
  }
  if (sum(counts[numeric]) + stored_count >= total / 2) {
    refuse_cells(table, column$index, words, "where other rows have numbers", remedy)
    return("number")
  }
  # Left as text, "120 m" would enter a model as a factor.
  with_unit <- matches(text, "^[-+]?[0-9][0-9., ]*(?: ?%| (?:t|kg|g|km|m|cm|mm|h|min|km2|nm))$")
  if (sum(counts[with_unit]) >= total / 2) {
    refuse_cells(table, column$index, text[with_unit], "a number with a unit", paste(
      "Remove the unit from the cells, and give a percentage as a fraction.",
      "If the column holds labels, use {.code text_columns = \"{name}\"}."
    ))
  }
  dated <- looks_like_date(text)
  if (sum(counts[dated]) >= total / 2) {
    serials <- table$cells[!is.na(table$stored[, column$index]), column$index]
    refuse_cells(table, column$index, c(text[!dated], serials), "where other rows have dates", remedy)
    return("date")
  }
  if (!stored_count && all(matches(text, "(?i)^(?:true|false|vrai|faux)$"))) "flag" else "text"
}

formula_error <- "^#(?:DIV/0!|VALUE!|VALEUR!|REF!|NAME\\?|NOM\\?|NUM!|NOMBRE!|NULL?!|UNCALCULATED|#+)$"

holds_identifiers <- function(name, text, numeric) {
  if (name %in% measure_names) {
    return(FALSE)
  }
  # A double would lose leading zeros, and digits after the fifteenth. Among decimals, "05" is only padded.
  if (any(matches(text, "^(?:0[0-9]+|[0-9]{16,})$")) && (name %in% label_names || !any(matches(text, "[.,]")))) {
    return(TRUE)
  }
  # The rectangle 31E5 is not 3.1 million, nor is stratum 1.10 stratum 1.1.
  name %in% label_names && (!all(numeric) || any(matches(text, "^[0-9]+E[0-9]$|\\.[0-9]*[1-9]0+$")))
}
