#' Rules for reference points
#'
#' @description
#' * `ref_fixed()`: a value in the units of the trajectory.
#' * `ref_bmsy()`: a fraction of Bmsy.
#' * `ref_mean()`: a fraction of the mean over some years.
#' * `ref_min()` and `ref_max()`: the lowest value in some years, or a fraction of the highest.
#' * `ref_recovery()`: the lowest value in `years` from which, `lag` years later, the series lay
#'   above the geometric mean of `years` for `duration` years running.
#' * `ref_average()`: the mean of other rules.
#'
#' @param value The reference point.
#' @param fraction A multiplier: 0.4 for 40%.
#' @param years Every year to use, such as `1996:2002`.
#' @param geometric Whether to take the geometric mean.
#' @param lag,duration Numbers of years.
#' @param ... Rules to average.
#' @return A rule for [reference_points()].
#' @examples
#' ref_average(ref_min(1982:1989), ref_min(1990:1999))
#' ref_mean(1996:2002, fraction = 0.8)
#' @name reference_rules
NULL

new_reference_rule <- function(type, fields) {
  structure(c(list(type = type), fields), class = "leadline_reference_rule")
}

# Two years far apart are more often meant as the ends of a period than as the whole of it.
check_period <- function(years, arg = rlang::caller_arg(years), call = rlang::caller_env()) {
  force(arg)
  years <- check_years(years, arg, call)
  if (length(years) == 2 && diff(years) > 1) {
    cli::cli_warn(c(
      "{.arg {arg}} is just the two years {years[1]} and {years[2]}.",
      i = "For the whole period, write {.code {years[1]}:{years[2]}}."
    ), class = "leadline_two_years")
  }
  years
}

check_fraction <- function(fraction, call = rlang::caller_env()) {
  check_number(fraction, above = 0, max = 5, call = call)
}

#' @rdname reference_rules
#' @export
ref_fixed <- function(value) {
  fields <- list(value = check_number(value, above = 0))
  new_reference_rule("fixed", fields)
}

#' @rdname reference_rules
#' @export
ref_bmsy <- function(fraction) {
  fields <- list(fraction = check_fraction(fraction))
  new_reference_rule("bmsy", fields)
}

#' @rdname reference_rules
#' @export
ref_mean <- function(years, fraction = 1, geometric = FALSE) {
  fields <- list(years = check_period(years), fraction = check_fraction(fraction), geometric = check_flag(geometric))
  new_reference_rule("mean", fields)
}

#' @rdname reference_rules
#' @export
ref_min <- function(years) {
  fields <- list(years = check_period(years))
  new_reference_rule("min", fields)
}

#' @rdname reference_rules
#' @export
ref_max <- function(years, fraction = 1) {
  fields <- list(years = check_period(years), fraction = check_fraction(fraction))
  new_reference_rule("max", fields)
}

#' @rdname reference_rules
#' @export
ref_recovery <- function(years, lag = 3, duration = 3) {
  fields <- list(
    years = check_period(years), lag = check_count(lag, max = 100), duration = check_count(duration, max = 100)
  )
  new_reference_rule("recovery", fields)
}

#' @rdname reference_rules
#' @export
ref_average <- function(...) {
  rules <- lapply(unname(rlang::list2(...)), as_reference_rule, "...", rlang::current_env())
  if (!length(rules)) {
    abort_input("Give at least one rule to average.")
  }
  new_reference_rule("average", list(rules = rules))
}

as_reference_rule <- function(rule, arg, call) {
  if (is.numeric(rule)) {
    return(ref_fixed(check_number(rule, above = 0, arg = arg, call = call)))
  }
  check_class(rule, "leadline_reference_rule", "a rule such as {.code ref_bmsy(0.4)}", arg, call)
}

simple_rules <- function(rule) {
  if (rule$type == "average") do.call(c, lapply(rule$rules, simple_rules)) else list(rule)
}

reference_rule_for_core <- function(rule) {
  fields <- if (rule$type == "average") list(rules = lapply(rule$rules, reference_rule_for_core)) else unclass(rule)[-1]
  rlang::set_names(list(fields), rule$type)
}

describe_reference_rule <- function(rule, lang) {
  text <- translate(
    paste0("ref_", if (isTRUE(rule$geometric)) "geometric" else rule$type), lang,
    years = if (!is.null(rule$years)) format_years(rule$years),
    lag = rule$lag, duration = rule$duration,
    rules = format_list(vapply(rule$rules, describe_reference_rule, "", lang = lang), lang)
  )
  if ((rule$fraction %||% 1) == 1) {
    return(text)
  }
  paste(format_number(rule$fraction, lang, digits = 6, drop_zeros = TRUE), "\u00d7", text)
}

#' @export
print.leadline_reference_rule <- function(x, ...) {
  cat("Reference rule: ", describe_reference_rule(x, "en"), "\n", sep = "")
  invisible(x)
}
