#' The catch in an age model
#'
#' * `catch_lognormal()` fits the numbers at age with lognormal errors, as SAM does. A zero is left
#'   out, with a message. A year of zeros is then one of unknown catch, not a closure, and gets a warning.
#' * `catch_logits()` fits the catch's composition and its size apart. The composition is a
#'   continuation-ratio logit for each age but the last: the log of the catch at that age over the catch
#'   of all older fish. A zero is first replaced by the smallest positive catch. Landings are known
#'   only to lie between each year's `lower` and `upper` bounds, to within a lognormal error. A year
#'   with no bounds, or equal ones, has its landings as an ordinary observation with that error.
#'
#' @inheritSection age_model Groups of ages
#' @param sd Groups of ages that share an SD.
#' @param correlation Of the errors at neighbouring ages within a year: `"none"`, `"ar1"` for one
#'   correlation, or groups of ages that share their correlation with the next age.
#' @param ages The ages that are fished. F is zero at the others. By default, from the youngest that
#'   is ever caught.
#' @param landings_sd The SD of the error in log landings. The default is the framework's. With bounds much
#'   wider than this, the approximate likelihood is bumpy, and the errors of M's effects are too small: in
#'   simulation, 95% intervals covered an effect 63% of the time, and 97% with an SD of 0.05.
#' @return A part for [age_model()].
#' @examples
#' catch_logits(sd = c("3-4", "5-8", "9+"))
#' @export
catch_lognormal <- function(sd = "all", correlation = "none", ages = NULL) {
  new_age_part(
    "catch", "catch_lognormal", sd = check_age_groups(sd),
    correlation = check_age_groups(correlation, c("none", "ar1", "each")), ages = check_age_set(ages)
  )
}

#' @rdname catch_lognormal
#' @export
catch_logits <- function(sd = "all", correlation = "none", ages = NULL, landings_sd = 0.02) {
  new_age_part(
    "catch", "catch_logits", sd = check_age_groups(sd),
    correlation = check_age_groups(correlation, c("none", "ar1", "each")), ages = check_age_set(ages),
    landings_sd = check_number(landings_sd, min = 0.001, max = 2)
  )
}

#' A survey in an age model
#'
#' The log index is log catchability, plus the log of the abundance that is left at the survey's
#' timing, plus any offset and year effect, plus a normal error.
#'
#' `catchability_offsets()` compares the index from part of a survey's area with that from the whole,
#' over the years that have both. Its result is the `offsets` for the years when only that part was
#' surveyed.
#'
#' @inheritSection age_model Groups of ages
#' @inheritParams catch_lognormal
#' @param q Groups of ages that share a catchability.
#' @param zero_limit A zero then means an index below this limit, which can be several that are named
#'   by groups of ages. Without one, zeros are left out, with a message. It cannot go with a `correlation`.
#' @param year_effects Groups of ages that share a random effect in each year. The effects are a
#'   stationary AR(1) across the groups, and their SD is reported as the stationary one.
#' @param offsets A data frame of `age`, `offset`, `first_year` and `last_year`. The offset is added
#'   to log catchability at that age in those years.
#' @param q_with,q_with_ages Another survey, whose catchability this one has at those ages.
#' @param plus_group Whether the survey's oldest age also counts all older fish.
#' @param ages For `survey_at_age()`, the ages to fit; by default, all that the survey has. For
#'   `catchability_offsets()`, the ages that get an offset.
#' @param part,whole Data frames of `year`, `age` and `index`.
#' @param years The years that the offsets are for.
#' @param method `"median"` is the median of the yearly log ratios at each age, which the HYBRID framework
#'   chose. `"mean"` is the log of the ratio of the mean indices.
#' @return A part for [age_model()], or a table of offsets.
#' @examples
#' whole <- data.frame(year = rep(1997:2000, each = 3), age = 7:9, index = 12:1)
#' offshore <- transform(whole, index = index * c(0.8, 0.95, 0.97))
#' offsets <- catchability_offsets(offshore, whole, years = 1983:1996, ages = "8+")
#' survey_at_age(q = "8+", offsets = offsets, zero_limit = 0.004)
#' @export
survey_at_age <- function(q = "each", sd = "all", correlation = "none", zero_limit = NULL, year_effects = NULL,
                          offsets = NULL, q_with = NULL, q_with_ages = "all", plus_group = FALSE, ages = NULL) {
  correlation <- check_age_groups(correlation, c("none", "ar1", "each"))
  if (!is.null(zero_limit) && !identical(correlation, "none")) {
    abort_input(c(
      "Censored zeros cannot have errors that are correlated across ages.",
      i = "Leave out {.arg zero_limit}, or use {.arg year_effects} in place of {.arg correlation}."
    ))
  }
  if (is.null(q_with) && !missing(q_with_ages)) abort_input("{.arg q_with_ages} needs {.arg q_with}, a survey's name.")
  new_age_part(
    "survey", "survey_at_age", q = check_age_groups(q), sd = check_age_groups(sd), correlation = correlation,
    zero_limit = if (!is.null(zero_limit)) check_values_by_age(zero_limit, above = 0),
    year_effects = if (!is.null(year_effects)) check_age_groups(year_effects),
    offsets = if (!is.null(offsets)) read_offsets(offsets), q_with = if (!is.null(q_with)) check_string(q_with),
    q_with_ages = if (!is.null(q_with)) check_age_set(q_with_ages), plus_group = check_flag(plus_group),
    ages = check_age_set(ages)
  )
}

read_offsets <- function(offsets, call = rlang::caller_env()) {
  names <- c("age", "offset", "first_year", "last_year")
  table <- input_table(offsets, as.list(rlang::set_names(names)), names, "offsets", call)
  offsets <- do.call(new_table, lapply(rlang::set_names(names), number_column, table = table))
  refuse_rows(table, "last_year", offsets$last_year < offsets$first_year, "is before the first", "Swap the years.")
  for (row in seq_len(nrow(offsets))) {
    overlaps <- offsets$age == offsets$age[row] & offsets$first_year <= offsets$last_year[row] &
      offsets$last_year >= offsets$first_year[row]
    refuse_rows(table, "age", overlaps & sum(overlaps) > 1, "has two offsets for one year", "Keep one of them.")
  }
  mention_unused_columns(table)
  offsets
}

#' @rdname survey_at_age
#' @export
catchability_offsets <- function(part, whole, years, ages = "all", method = c("median", "mean")) {
  call <- rlang::current_env()
  years <- check_run(years, call)
  method <- check_choice(method, c("median", "mean"))
  read <- function(data, arg) {
    given <- table_at_age(data, list(index = "index", survey = "survey", timing = "timing"), "index", arg, call)
    refuse_repeats(given$table, given$cells, "Give one index for each year and age.")
    cbind(given$cells, index = column_at_age(given$table, "index"))
  }
  both <- stats::na.omit(merge(read(part, "part"), read(whole, "whole"), by = c("year", "age")))
  if (!nrow(both)) abort_input("{.arg part} and {.arg whole} have no year and age in common.")
  ages <- chosen_ages(check_age_set(ages), sort(unique(both$age)), "ages", call)
  offset <- vapply(ages, function(age) {
    rows <- both[both$age == age, ]
    ratios <- if (method == "mean") mean(rows$index.x) / mean(rows$index.y) else rows$index.x / rows$index.y
    # A year with no fish in either has no ratio.
    stats::median(log(ratios), na.rm = TRUE)
  }, 0)
  if (!all(is.finite(offset))) {
    abort_input(c(
      "Too many indices are zero to give an offset at age {format_years(ages[!is.finite(offset)])}.",
      i = "Try {.code method = \"mean\"}, or leave that age out of {.arg ages}."
    ))
  }
  new_table(age = ages, offset = offset, first_year = min(years), last_year = max(years))
}
