# What a long-term simulation starts from: the stock's history, the settings and the periods.

# A table with a row per year, for read_history() to check. Each kind of fit has its method.
stock_history <- function(x, ...) {
  UseMethod("stock_history")
}

#' @export
stock_history.data.frame <- function(x, ...) x # nolint: object_name.

#' @export
stock_history.default <- function(x, ..., call = rlang::caller_env()) { # nolint: object_name.
  abort_input("{.arg x} must be a delay-difference fit or a data frame, not {describe_value(x)}.", call = call)
}

history_rates <- c("m", "growth", "recruit_growth", "mature")

read_history <- function(data, call) {
  required <- c("year", "biomass", "recruitment", history_rates, "catch")
  columns <- as.list(rlang::set_names(c(required, "process_error", "stock")))
  columns$catch <- c("catch", "landings")
  table <- input_table(data, columns, required, "x", call)
  refuse_several_stocks(table)
  history <- new_table(year = year_column(table))
  refuse_repeats(table, history["year"], "Give one row for each year.")
  gaps <- setdiff(seq(min(history$year), max(history$year)), history$year)
  if (length(gaps)) {
    abort_input(c("{.arg x} has no row for {format_years(gaps)}.", i = "Give a row for every year."), call = call)
  }
  # Nothing leads into the first year, and the step out of the last may be yet to come.
  first <- history$year == min(history$year)
  last <- history$year == max(history$year)
  optional <- list(m = first, process_error = first, growth = last, recruit_growth = last, catch = last)
  for (name in setdiff(names(table$values), c("year", "stock"))) {
    history[[name]] <- number_column(table, name, missing = NULL)
    absent <- is.na(history[[name]]) & !(optional[[name]] %||% FALSE)
    refuse_rows(table, name, absent, "must not be missing", "Fill in the value.")
  }
  for (name in c("biomass", "recruitment")) {
    refuse_rows(table, name, history[[name]] <= 0, "must be positive", "Give the model's estimate, as a weight.")
  }
  for (name in c("growth", "recruit_growth")) {
    refuse_rows(table, name, history[[name]] <= 0, "must be positive", "Give a multiplier: 1.2 for a gain of 20%.")
  }
  refuse_rows(table, "m", history$m < 0, "must not be negative", "Give the instantaneous rate.")
  refuse_rows(
    table, "mature", history$mature <= 0 | history$mature > 1, "must be above 0 and no more than 1",
    "Give a fraction: 0.6 for 60%."
  )
  refuse_rows(
    table, "catch", history$catch < 0 | history$catch > history$biomass, "must lie between 0 and the biomass",
    "Give catch and biomass in the same unit."
  )
  mention_unused_columns(table)
  history$ssb <- history$biomass * history$mature
  without_row_names(history[order(history$year), ])
}

#' @rdname simulate_msy
#' @export
msy_settings <- function() {
  by_pair <- function(...) rep(c(...), each = 2)
  new_table(
    setting = as.character(1:6), recruitment = c("ricker", "hockey_stick"), recruitment_error = "ar4", m = "resample",
    growth = by_pair("ar2", "resample", "resample"), recruit_growth = by_pair("ar1", "joint", "resample"),
    mature = by_pair("ar1", "joint", "mean")
  )
}

autoregressions <- paste0("ar", 0:9)

read_msy_settings <- function(settings, call) {
  known <- names(msy_settings())
  table <- input_table(settings, as.list(rlang::set_names(known)), known[-1], "settings", call)
  if (length(table$unused)) {
    abort_input(c(
      "{.arg settings} cannot have a column called {.field {table$unused[1]}}.",
      i = "Its columns are {.field {known}}."
    ), call = call)
  }
  labels <- if (has_column(table, "setting")) label_column(table, "setting") else as.character(seq_len(table$rows))
  refuse_rows(table, "setting", duplicated(labels), "must not repeat", "Give each setting its own name.")
  settings <- new_table(setting = labels)
  for (name in known[-1]) {
    words <- switch(name,
      recruitment = c("ricker", "hockey_stick"),
      recruitment_error = "none",
      c("resample", "joint", "mean")
    )
    orders <- if (name != "recruitment") autoregressions
    settings[[name]] <- tolower(label_column(table, name))
    remedy <- paste0("Choose from ", describe_value(words), if (length(orders)) ', and "ar0" to "ar9"', ".")
    refuse_rows(table, name, !settings[[name]] %in% c(words, orders), "must name a method", remedy)
  }
  joint <- as.matrix(settings[history_rates]) == "joint"
  for (name in history_rates) {
    refuse_rows(
      table, name, joint[, name] & rowSums(joint) == 1, "has no other rate to be resampled with",
      'Set a second rate to "joint", or this one to "resample".'
    )
  }
  settings
}

# For each period, the `years` of its rates and recruitment, and those of `m`.
read_periods <- function(periods, years, call) {
  periods <- periods %||% list(all = years)
  if (!is.list(periods) || !length(periods) || !rlang::is_named(periods) || anyDuplicated(names(periods))) {
    abort_input(c(
      "{.arg periods} must be a list with one name for each period.",
      i = "For example, {.code list(low = 2011:2024, high = 2005:2010)}."
    ), call = call)
  }
  Map(function(period, name) {
    arg <- paste0("periods$", name)
    period <- if (is.list(period)) check_names(period, c("years", "m"), arg, call) else list(years = period)
    chosen <- check_period(period[["years"]], arg, call)
    mortality <- if (is.null(period[["m"]])) chosen else check_period(period[["m"]], paste0(arg, "$m"), call)
    absent <- setdiff(c(chosen, mortality), years)
    if (length(absent)) {
      abort_input(c(
        "{.arg {arg}} uses {format_years(absent)}, but the history covers {format_years(years)}.",
        i = "Choose years that the history has."
      ), call = call)
    }
    list(years = chosen, m = mortality)
  }, periods, names(periods))
}

# The most that the kept years of one scenario may fill, in bytes.
max_kept_bytes <- 2e9

longterm_design <- function(history, f, runs, years, keep, lag, call) {
  f <- sort(unique(c(0, check_numbers(f, min = 0, below = 1, call = call))))
  if (length(f) < 2) {
    abort_input("{.arg f} must hold an exploitation rate above 0.", call = call)
  }
  runs <- check_count(runs, min = 2, max = 1e7, call = call)
  years <- check_count(years, max = 10000, call = call)
  keep <- check_count(keep, min = 2, call = call)
  known <- nrow(history)
  if (keep > years - known) {
    abort_input(c(
      "{.arg years} is {years}, which cannot hold the {known} years of the history and {keep} more to keep.",
      i = "Raise {.arg years}, or lower {.arg keep}."
    ), call = call)
  }
  most <- floor(max_kept_bytes / (16 * keep * length(f)))
  if (runs > most) {
    abort_input(c(
      "{runs} runs of {keep} kept years at {length(f)} rates would pass the limit of {max_kept_bytes / 1e9} GB.",
      i = "Lower {.arg runs} to {most} or less, or use fewer values of {.arg f}."
    ), call = call)
  }
  list(
    f = f, runs = runs, years = years - known, keep = keep, biomass = history$biomass[known],
    recruitment = history$recruitment[known], catch = if (!is.na(history$catch[known])) history$catch[known],
    spawners = utils::tail(history$ssb, lag), collapse = 0.01 * max(history$biomass),
    ceiling = 1e6 * max(history$biomass)
  )
}
