# Reads a formula from assessment.yml. A model evaluates its formula, so every part is checked first.

formula_functions <- c("s", "t2", "factor", "as.factor", "log", "sqrt", "poly", "scale", "I", "c")
formula_operators <- c("+", "-", "*", "/", "^", ":", "(", "|")
smooth_options <- c("k", "bs", "by", "m", "d", "fx")
max_formula_characters <- 1000

# One formula, or a list of one for each component of a delta model.
settings_formula <- function(node, place, context) {
  at_place(context, place, if (is.list(node)) lapply(unname(node), parse_formula) else parse_formula(node))
}

parse_formula <- function(text) {
  if (nchar(check_string(text, "formula", call = NULL)) > max_formula_characters) {
    abort_input("A formula can have at most {max_formula_characters} characters.", call = NULL)
  }
  parsed <- tryCatch(str2lang(gsub("\u00a0", " ", text)), error = function(problem) NULL)
  if (!is.call(parsed) || !identical(parsed[[1]], quote(`~`))) {
    abort_input(c(
      "{.val {text}} is not a formula.", i = "Write one such as {.code density ~ 0 + factor(year) + s(depth, k = 5)}."
    ), call = NULL)
  }
  lapply(as.list(parsed)[-1], check_formula_part)
  structure(parsed, class = "formula", .Environment = baseenv())
}

check_formula_part <- function(part) {
  if (!is.call(part)) {
    # Model code turns names and text back into code, so neither may hold anything but a word.
    pattern <- if (is.symbol(part)) "^\\p{L}[\\p{L}0-9._]*\\z" else "^[\\p{L}0-9._ -]*\\z"
    if ((is.symbol(part) || is.character(part)) && !grepl(pattern, as_utf8(as.character(part)), perl = TRUE)) {
      abort_input(c(
        "A formula here cannot hold {.val {as.character(part)}}.",
        i = "Name each column, with only letters, digits, dots and underscores."
      ), call = NULL)
    }
    return(invisible())
  }
  name <- if (is.symbol(part[[1]])) as.character(part[[1]]) else deparse1(part[[1]])
  if (!is.symbol(part[[1]]) || !name %in% c(formula_functions, formula_operators)) {
    abort_input(c(
      "A formula here cannot call {.code {name}}.",
      i = "It can use arithmetic, {.code |} and {.fn {formula_functions}}. Put anything else in a column of the table."
    ), call = NULL)
  }
  unknown <- setdiff(names(part), c("", smooth_options))
  if (name %in% c("s", "t2") && length(unknown)) {
    abort_input(
      c("{.fn {name}} cannot take {.arg {unknown}} here.", i = "It can take {.arg {smooth_options}}."), call = NULL
    )
  }
  lapply(as.list(part)[-1], check_formula_part)
}
