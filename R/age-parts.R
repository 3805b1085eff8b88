#' An age-structured model
#'
#' Puts together the parts of a model for [fit_age()]. With no arguments it is a plain model of SAM's
#' kind (Nielsen and Berg 2014). The other parts are those of DFO's HYBRID framework for 3Ps cod.
#' `update(model, m = ...)` changes some parts and keeps the rest.
#'
#' Log recruitment is a random walk. At older ages, log abundance is that of the cohort's survivors
#' plus a normal process error. The first year's abundance has a flat density.
#'
#' @section Groups of ages:
#' Ages that are named together share one value, and any other age has its own. So `"9+"` joins ages 9
#' and older, and `c("3-4", "5-8", "9+")` makes three groups. `"all"` is one group, and `"each"` none.
#'
#' @param f How fishing mortality moves: see [f_walk()].
#' @param m Natural mortality: see [m_constant()]. By default, the `m` of the data's `biology`.
#' @param catch How the catch is fitted: see [catch_lognormal()].
#' @param surveys One [survey_at_age()] for every survey alike, or a list of them named by survey. A
#'   survey that the list does not name is left out, with a message.
#' @param process_sd Groups of ages that share the SD of their process error. By default recruitment
#'   has its own, and all older ages share another.
#' @param plus_group Whether the oldest age also holds all older fish.
#' @param mean_ages The ages over which F, M and Z are averaged, such as `5:8` or `"5-8"`. By default,
#'   those that hold the middle half of all the fish caught.
#' @param object A model.
#' @param ... Arguments of `age_model()`.
#' @return A model, which holds no data and can be fitted to any that have its ages and years.
#' @seealso [as_age_model()] for a SAM configuration.
#' @examples
#' model <- age_model(
#'   f = f_walk(share = "9+", breaks = 1994, decouple = "2"),
#'   m = m_constant(0.3),
#'   catch = catch_logits(sd = c("3-4", "5-8", "9+")),
#'   surveys = survey_at_age(q = "8+", zero_limit = c("2" = 0.02, "3+" = 0.004)),
#'   mean_ages = 5:8
#' )
#' update(model, f = f_ar1(breaks = 1994))
#' @export
age_model <- function(f = f_walk(), m = m_given(), catch = catch_lognormal(), surveys = survey_at_age(),
                      process_sd = NULL, plus_group = TRUE, mean_ages = NULL) {
  if (is.numeric(m)) m <- m_constant(m)
  if (!inherits(surveys, "leadline_age_part")) {
    by_place <- isTRUE(attr(surveys, "by_place"))
    if (!is.list(surveys) || !(by_place || rlang::is_dictionaryish(surveys)) || !length(surveys)) {
      abort_input("{.arg surveys} must be a {.fn survey_at_age}, or a list of them with each survey's name once.")
    }
    for (survey in surveys) check_class(survey, "leadline_age_survey", "a list of {.fn survey_at_age}", "surveys")
  } else {
    check_class(surveys, "leadline_age_survey", "from {.fn survey_at_age}")
  }
  structure(class = "leadline_age_model", list(
    f = check_class(f, "leadline_age_f", "from {.fn f_walk}, {.fn f_ar1}, {.fn f_separable} or {.fn f_logistic}"),
    m = check_class(m, "leadline_age_m", "from {.fn m_constant}, {.fn m_given} or {.fn m_covariate}"),
    catch = check_class(catch, "leadline_age_catch", "from {.fn catch_lognormal} or {.fn catch_logits}"),
    surveys = surveys, process_sd = if (!is.null(process_sd)) check_age_groups(process_sd),
    plus_group = check_flag(plus_group), mean_ages = check_age_set(mean_ages)
  ))
}

#' @rdname age_model
#' @export
update.leadline_age_model <- function(object, ...) {
  changes <- check_names(rlang::list2(...), names(formals(age_model)), "...")
  parts <- unclass(object)[names(object)]
  parts[names(changes)] <- changes
  structure(call_by_name("age_model", parts), sam = attr(object, "sam"))
}

#' @export
print.leadline_age_model <- function(x, ...) {
  surveys <- if (inherits(x$surveys, "leadline_age_part")) list(surveys = x$surveys) else x$surveys
  names(surveys) <- names(surveys) %||% paste("survey", seq_along(surveys))
  parts <- Filter(Negate(is.null), c(x[c("f", "m", "catch")], surveys, x[c("process_sd", "plus_group", "mean_ages")]))
  cat("An age-structured model\n")
  writeLines(strwrap(paste0(names(parts), ": ", vapply(parts, format_age_setting, "")), indent = 2, exdent = 6))
  invisible(x)
}

#' @export
print.leadline_age_part <- function(x, ...) {
  writeLines(strwrap(format_age_setting(x), exdent = 4))
  invisible(x)
}

format_age_setting <- function(x) {
  if (inherits(x, "leadline_age_part")) {
    settings <- Filter(length, x[names(x) != "form"])
    paste0(x$form, "(", toString(sprintf("%s = %s", names(settings), vapply(settings, format_age_setting, ""))), ")")
  } else if (inherits(x, "leadline_age_keys")) {
    paste0("<SAM keys ", paste(x$keys, collapse = " "), ">")
  } else if (is.data.frame(x)) {
    paste0("<", nrow(x), " rows>")
  } else {
    deparse1(if (is.integer(x)) as.numeric(x) else x)
  }
}

new_age_part <- function(kind, form, ...) {
  structure(list(form = form, ...), class = c(paste0("leadline_age_", kind), "leadline_age_part"))
}

# Some ages, as numbers or as groups.
check_age_set <- function(x, arg = rlang::caller_arg(x), call = rlang::caller_env()) {
  if (!is.null(x)) check_age_groups(x, "all", arg, call)
}

chosen_ages <- function(set, ages, arg, call) ages[!is.na(named_age_groups(set, ages, arg, call))]

check_breaks <- function(breaks, call = rlang::caller_env()) if (length(breaks)) check_years(breaks, call = call)

#' Fishing mortality in an age model
#'
#' The five cases of the HYBRID framework for 3Ps cod.
#'
#' * `f_walk()`: log F at each age is a random walk, with steps that are correlated across ages, as
#'   in SAM. With `breaks` and `decouple`, it is the framework's fifth case.
#' * `f_ar1()`: log F is a mean plus a stationary deviation. Deviations m ages and n years apart have
#'   the correlation of neighbouring ages to the power m, times that of neighbouring years to the power n.
#' * `f_separable()`: F is a yearly level times a selectivity, whose log is a random walk over ages.
#' * `f_logistic()`: F is a yearly level times a logistic curve of age. A `dome` multiplies that by a
#'   falling logistic curve, which is one half at the oldest age.
#'
#' The framework gives no equation for the yearly level. Here its log is a random walk. A walk's first
#' year has a flat density, and so has the year of a break. That makes the likelihoods of models with
#' different breaks, or with different numbers of walks, only roughly comparable.
#'
#' @inheritSection age_model Groups of ages
#' @param share Groups of ages that have the same F. Correlation counts each group as one age.
#' @param sd Groups of ages that share an SD: of the steps, or for `f_ar1()` of the deviations.
#' @param correlation Of the steps: `"ar1"` falls with the distance between ages, `"equal"` is the
#'   same for all, and `"none"` is none.
#' @param breaks Years in which F starts afresh, such as the first of a moratorium.
#' @param decouple Ages whose steps are independent of every other's. They must be the youngest.
#' @param mean Groups of ages that share a mean. Each period between breaks has its own.
#' @param blocks Years in which a new selectivity curve starts.
#' @param by_block What differs between blocks: the age at 50% selectivity, as in the framework, or
#'   `"all"` of the curve.
#' @param dome Whether selectivity falls again at old ages.
#' @param deviations Whether the log of the age at 50% selectivity has independent yearly deviations.
#' @return A part for [age_model()].
#' @examples
#' f_walk(share = "9+", breaks = 1994, decouple = "2")
#' f_logistic(blocks = 1994)
#' @export
f_walk <- function(share = "each", sd = "all", correlation = c("ar1", "equal", "none"), breaks = NULL,
                   decouple = NULL) {
  new_age_part(
    "f", "f_walk", share = check_age_groups(share), sd = check_age_groups(sd),
    correlation = check_choice(correlation, c("ar1", "equal", "none")), breaks = check_breaks(breaks),
    decouple = check_age_set(decouple)
  )
}

#' @rdname f_walk
#' @export
f_ar1 <- function(share = "each", sd = "all", mean = "each", breaks = NULL) {
  new_age_part(
    "f", "f_ar1", share = check_age_groups(share), sd = check_age_groups(sd), mean = check_age_groups(mean),
    breaks = check_breaks(breaks)
  )
}

#' @rdname f_walk
#' @export
f_separable <- function(share = "each", breaks = NULL) {
  new_age_part("f", "f_separable", share = check_age_groups(share), breaks = check_breaks(breaks))
}

#' @rdname f_walk
#' @export
f_logistic <- function(blocks = NULL, dome = FALSE, deviations = FALSE, breaks = NULL,
                       by_block = c("age_50", "all")) {
  new_age_part(
    "f", "f_logistic", blocks = if (length(blocks)) check_years(blocks), dome = check_flag(dome),
    deviations = check_flag(deviations), breaks = check_breaks(breaks),
    by_block = check_choice(by_block, c("age_50", "all"))
  )
}

#' Natural mortality in an age model
#'
#' * `m_constant()` is the same in every year.
#' * `m_given()` is data: a yearly series for all ages, or by default the `m` of the data's `biology`.
#' * `m_covariate()` is `base` times `exp(effect * x)`, with `x` standardised over the
#'   `reference_years` and an effect estimated for each group of ages.
#'
#' A series is taken as exact. Years before it starts get the mean of its first five, as in the HYBRID
#' framework, with a message. Any other gap is an error.
#'
#' @inheritSection age_model Groups of ages
#' @param m,base A yearly rate, or several that are named by groups of ages. For `base`, `NULL` is the
#'   `m` of the data's `biology`.
#' @param x A data frame of `year` and `value`, or a [trajectory()], such as the `"m"` of [fit_condition()].
#' @param groups Groups of ages that share an effect.
#' @param reference_years The years whose mean and SD standardise `x`. By default, all that it has.
#' @return A part for [age_model()].
#' @examples
#' m_constant(c("1" = 0.8, "2+" = 0.2))
#' condition <- data.frame(year = 1978:2018, value = 0.3 + 0.05 * sin(1:41 / 4))
#' m_covariate(condition, base = 0.3, groups = c("2-5", "6+"), reference_years = 1978:2012)
#' @export
m_constant <- function(m = 0.2) {
  new_age_part("m", "m_constant", base = check_values_by_age(m, above = 0, max = 10))
}

#' @rdname m_constant
#' @export
m_given <- function(x = NULL) {
  if (inherits(x, "leadline_trajectory") && x$quantity %in% c("condition", "f", "z")) {
    abort_input(c(
      "{.arg x} is a trajectory of {.val {x$quantity}}, which is not M.",
      i = "Give {.code trajectory(fit, \"m\")}, or use {.fn m_covariate}."
    ))
  }
  series <- if (!is.null(x)) read_mortality_series(x)
  impossible <- series$year[series$value <= 0 | series$value > 10]
  if (length(impossible)) {
    abort_input(c(
      "{.arg x} must be a yearly rate above 0 and up to 10, and is not in {format_years(impossible)}.",
      i = "For a series that is not M itself, use {.fn m_covariate}."
    ))
  }
  new_age_part("m", "m_given", series = series)
}

#' @rdname m_constant
#' @export
m_covariate <- function(x, base = 0.3, groups = "all", reference_years = NULL) {
  series <- read_mortality_series(x)
  reference_years <- check_years(reference_years %||% series$year)
  if (!all(reference_years %in% series$year)) {
    abort_input("{.arg x} has no value for the reference year {format_years(setdiff(reference_years, series$year))}.")
  }
  reference <- series$value[series$year %in% reference_years]
  if (!isTRUE(stats::sd(reference) > 0)) abort_input("{.arg x} must vary over the reference years.")
  series$value <- (series$value - mean(reference)) / stats::sd(reference)
  new_age_part(
    "m", "m_covariate", series = series, base = if (!is.null(base)) check_values_by_age(base, above = 0, max = 10),
    groups = check_age_groups(groups)
  )
}

read_mortality_series <- function(x, call = rlang::caller_env()) {
  if (inherits(x, "leadline_fit")) x <- trajectory(x, "m")
  if (inherits(x, "leadline_trajectory")) x <- as.data.frame(x)
  columns <- list(year = "year", value = c("value", "estimate", "m", "M"), lower = "lower", upper = "upper")
  table <- input_table(x, columns, c("year", "value"), "x", call)
  series <- new_table(year = year_column(table), value = number_column(table, "value"))
  refuse_repeats(table, series["year"], "Give one value for each year. M by age goes in the data's {.arg biology}.")
  mention_unused_columns(table)
  without_row_names(series[order(series$year), ])
}
