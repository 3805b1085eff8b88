# Numbers as English and French users write them.

less_than_fractions <- c(zero = 0, half = 0.5, limit = 1, missing = NA)

# With plain spaces and a plain minus sign.
plain_number_text <- function(text) {
  odd <- grepl("[^\\x01-\\x7f]", text, perl = TRUE, useBytes = TRUE)
  text[odd] <- sub("^[\u2212\u2013]", "-", gsub(space_class, " ", text[odd], perl = TRUE), perl = TRUE)
  text
}

reads_as_number <- function(text, decimal_mark) {
  pattern <- sprintf(
    "^(?:< ?|[-+])?(?=[%1$s]?[0-9])(?:[0-9]*|[1-9][0-9]{0,2}([ %2$s])[0-9]{3}(?:\\1[0-9]{3})*)%3$s",
    decimal_mark, setdiff(c(".", ","), decimal_mark), sprintf("(?:[%s][0-9]*)?(?:[eE][-+]?[0-9]+)?$", decimal_mark)
  )
  grepl(pattern, text, perl = TRUE, useBytes = TRUE)
}

# Whether each text is a number if the decimal mark is a `point`, and if it is a `comma`.
number_forms <- function(text) {
  text <- plain_number_text(text)
  list(text = text, point = reads_as_number(text, "."), comma = reads_as_number(text, ","))
}

looks_numeric <- function(text) {
  forms <- number_forms(text)
  forms$point | forms$comma
}

# NA where the text is not a number with that mark.
as_number <- function(text, decimal_mark) {
  text <- plain_number_text(text)
  convert_numbers(replace(text, !reads_as_number(text, decimal_mark), NA), decimal_mark)
}

# For plain text that is known to read as numbers. A "<" is ignored.
convert_numbers <- function(text, decimal_mark) {
  extras <- if (decimal_mark == ".") "[< ,]" else "[< .]"
  spelled <- grepl(extras, text, perl = TRUE, useBytes = TRUE)
  text[spelled] <- gsub(extras, "", text[spelled], perl = TRUE, useBytes = TRUE)
  as.numeric(utils::type.convert(text, as.is = TRUE, dec = decimal_mark))
}

decimal_marks_shown <- function(forms) {
  c(".", ",")[c(any(forms$point & !forms$comma), any(forms$comma & !forms$point))]
}

parse_numbers <- function(table, column, settings, file_marks) {
  forms <- column$forms
  mark <- settings$decimal_mark %||% infer_decimal_mark(table, column, file_marks)
  refuse_cells(
    table, column$index, column$text[!if (mark == ".") forms$point else forms$comma],
    "which is not a number when the decimal mark is {.val {mark}}",
    "Use one decimal mark throughout the column, and check {.arg decimal_mark}."
  )
  values <- convert_numbers(forms$text, mark)
  refuse_cells(
    table, column$index, column$text[is.infinite(values)], "which is too large to be a number",
    "If the column holds labels, use {.code text_columns = \"{name}\"}."
  )
  limits <- startsWith(column$text, "<")
  if (is.null(settings$less_than)) {
    refuse_cells(
      table, column$index, column$text[limits], "which is a limit and not a value",
      "Say what it stands for with {.arg less_than}: {.val zero}, {.val half}, {.val limit} or {.val missing}."
    )
  } else {
    values[limits] <- values[limits] * less_than_fractions[[settings$less_than]]
  }
  values
}

# "1,234" and "1.234" can each be read in two ways, a thousand times apart.
infer_decimal_mark <- function(table, column, file_marks) {
  forms <- column$forms
  shown <- decimal_marks_shown(forms)
  if (length(shown) == 2) {
    return(if (sum(forms$comma) > sum(forms$point)) "," else ".")
  }
  # A column's own cells outrank the rest of the file. Semicolons hint at decimal commas.
  likely <- if (length(shown)) shown else file_marks
  if (!length(likely) && !identical(table$delimiter, ";")) {
    likely <- "."
  }
  doubtful <- forms$point & forms$comma
  doubtful[doubtful] <- matches(forms$text[doubtful], "[.,]")
  if (length(likely) == 1) {
    # A mark is taken for thousands only if a cell proves it, or one slip of "4,071" for 4.071 would pass.
    thousands <- grepl(setdiff(c(".", ","), likely), forms$text, fixed = TRUE)
    doubtful <- doubtful & thousands & !any(thousands & !doubtful)
  }
  refuse_cells(
    table, column$index, column$text[doubtful], "in which the mark could set off decimals or thousands",
    "Give the file's {.arg decimal_mark}: {.code decimal_mark = \".\"} or {.code decimal_mark = \",\"}."
  )
  c(likely, ".")[1]
}
