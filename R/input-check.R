# Checks of single arguments. Each returns the value in the type that the rest of the code expects.

abort_input <- function(message, call = rlang::caller_env(), .envir = parent.frame(), ...) {
  cli::cli_abort(message, ..., class = "leadline_bad_input", call = call, .envir = .envir)
}

describe_value <- function(x) {
  if (is.null(x)) {
    "NULL"
  } else if (is.factor(x)) {
    "a factor"
  } else if (is.atomic(x) && length(x) %in% 1:6) {
    toString(if (is.character(x)) encodeString(x, quote = "\"") else as.character(x))
  } else if (is.atomic(x)) {
    paste(length(x), "values")
  } else {
    paste("an object of class", class(x)[1])
  }
}

describe_range <- function(min, max, above, below) {
  limits <- c(
    if (is.finite(above)) paste("above", above),
    if (is.finite(min)) paste("no less than", min),
    if (is.finite(below)) paste("below", below),
    if (is.finite(max)) paste("no more than", max)
  )
  if (length(limits)) paste0(" ", paste(limits, collapse = " and ")) else ""
}

check_numbers <- function(x, size = NULL, min = -Inf, max = Inf, above = -Inf, below = Inf, whole = FALSE,
                          finite = TRUE, arg = rlang::caller_arg(x), call = rlang::caller_env()) {
  sized <- if (is.null(size)) length(x) > 0 else length(x) %in% size
  valid <- is.numeric(x) && sized && !anyNA(x) &&
    all(x >= min, x <= max, x > above, x < below | below == Inf, is.finite(x) | !finite, x == round(x) | !whole)
  if (!valid) {
    noun <- if (whole) "whole number" else "number"
    several <- trimws(paste0(paste(size, collapse = " or "), " ", noun, "s"))
    wanted <- if (identical(size, 1)) paste("a", noun) else several
    wanted <- paste0(wanted, describe_range(min, max, above, below))
    abort_input("{.arg {arg}} must be {wanted}, not {describe_value(x)}.", call = call)
  }
  as.numeric(x)
}

check_number <- function(x, ..., arg = rlang::caller_arg(x), call = rlang::caller_env()) {
  check_numbers(x, size = 1, ..., arg = arg, call = call)
}

check_count <- function(x, min = 1, max = .Machine$integer.max, arg = rlang::caller_arg(x),
                        call = rlang::caller_env()) {
  as.integer(check_number(x, min = min, max = max, whole = TRUE, arg = arg, call = call))
}

check_years <- function(x, arg = rlang::caller_arg(x), call = rlang::caller_env()) {
  sort(unique(as.integer(check_numbers(x, min = 0, max = 9999, whole = TRUE, arg = arg, call = call))))
}

check_interval <- function(x, arg = rlang::caller_arg(x), call = rlang::caller_env()) {
  force(arg)
  x <- check_numbers(x, size = 2, min = 0, finite = FALSE, arg = arg, call = call)
  if (x[1] >= x[2]) {
    abort_input("{.arg {arg}} must be a lower limit and then a higher one, not {describe_value(x)}.", call = call)
  }
  x
}

check_flag <- function(x, arg = rlang::caller_arg(x), call = rlang::caller_env()) {
  if (!rlang::is_bool(x)) {
    abort_input("{.arg {arg}} must be {.code TRUE} or {.code FALSE}, not {describe_value(x)}.", call = call)
  }
  x
}

check_string <- function(x, arg = rlang::caller_arg(x), call = rlang::caller_env()) {
  if (!rlang::is_string(x) || !nzchar(x)) {
    abort_input("{.arg {arg}} must be one piece of text, not {describe_value(x)}.", call = call)
  }
  x
}

# The whole of `choices` stands for its first, as in match.arg(). Case does not matter.
check_choice <- function(x, choices, arg = rlang::caller_arg(x), call = rlang::caller_env()) {
  if (identical(x, choices)) {
    return(choices[1])
  }
  found <- if (rlang::is_string(x)) choices[tolower(choices) == tolower(x)]
  if (!length(found)) {
    abort_input(c("{.arg {arg}} cannot be {describe_value(x)}.", i = "Choose from {.val {choices}}."), call = call)
  }
  found[1]
}

check_class <- function(x, class, wanted, arg = rlang::caller_arg(x), call = rlang::caller_env()) {
  if (!inherits(x, class)) {
    abort_input(paste0("{.arg {arg}} must be ", wanted, ", not {describe_value(x)}."), call = call)
  }
  x
}

nearest_name <- function(name, known) {
  known[which.min(utils::adist(name, known, ignore.case = TRUE))]
}

# A list whose elements are all named, once each, from `known`.
check_names <- function(x, known, arg = rlang::caller_arg(x), call = rlang::caller_env()) {
  if (!is.list(x) || is.object(x) || !all(nzchar(rlang::names2(x))) || anyDuplicated(names(x))) {
    abort_input(c(
      "{.arg {arg}} must be a list with one name for each item.",
      i = "It can hold {.field {known}}."
    ), call = call)
  }
  unknown <- setdiff(names(x), known)[1]
  if (length(x) && !is.na(unknown)) {
    abort_input(c(
      "{.arg {arg}} has no item called {.field {unknown}}.",
      i = "Did you mean {.field {nearest_name(unknown, known)}}? It can hold {.field {known}}."
    ), call = call)
  }
  x
}

# "1990-1993, 1997"
format_years <- function(years, dash = "-") {
  years <- sort(unique(years))
  runs <- split(years, cumsum(c(TRUE, diff(years) != 1)))
  toString(vapply(runs, function(run) paste(unique(range(run)), collapse = dash), ""))
}
