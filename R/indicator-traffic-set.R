#' Indicators for traffic lights
#'
#' `stack_indicators()` turns yearly series into the table that [traffic_light()] takes. `shrimp_indicators()` is
#' the revised set for Eastern Scotian Shelf shrimp, from table 20 of DFO Research Document 2025/063. Figures and
#' reports give those indicators their English or French names. Any other name is shown as it is written.
#'
#' The temperatures are the user's own series. `predation`, `key_predators`, `snow_crab_recruitment` and `bycatch`
#' are a [stratified_index()] of the surveys that catch them, and `survey_cv` takes the `cv` of the shrimp's. The
#' table keeps snow crab recruitment, one year late, though the document's text drops it.
#'
#' A series made from logbooks or port samples goes through [rule_of_five()]. A year that is withheld has no value,
#' and so counts in no cut or summary. That cannot be done for a plain table.
#'
#' @param ... Named series: a [trajectory()], or a data frame with `year` and a column that has the same name or is
#'   called `value` or `estimate`. A data frame can be given with no name, and each column is then an indicator.
#' @param minimum,totals As in [rule_of_five()]. A `minimum` of zero withholds nothing.
#' @param set A data frame with each `indicator`, its `characteristic`, which side is `good`, and any `lag`.
#' @return `stack_indicators()` returns a data frame with `year`, `indicator`, `value`, `withheld`, `good`,
#'   `characteristic` and `lag`, in the order of `set`. `shrimp_indicators()` returns such a set, with the names
#'   `en` and `fr`.
#' @examples
#' shrimp_indicators()[c("indicator", "good", "fr")]
#' stack_indicators(
#'   ssb = as_trajectory(data.frame(year = 2022:2023, estimate = c(9100, 7400))),
#'   data.frame(year = 2022:2023, bottom_temperature = c(3.4, 3.1), effort = c(4.2, 2.9))
#' )
#' @export
stack_indicators <- function(..., set = shrimp_indicators(), minimum = 5, totals = FALSE) {
  call <- rlang::current_env()
  given <- rlang::list2(...)
  if (!length(given)) abort_input("Give at least one series.")
  minimum <- check_count(minimum, min = 0)
  rows <- stack_tables(Map(function(series, name) {
    if (inherits(series, "leadline_yearly_table")) {
      series <- if (name %in% names(series)) trajectory(series, name) else trajectory(series)
    }
    rows <- indicator_series(series, name, call)
    withheld <- unique(withheld_indicator_years(series, name, minimum, totals, call))
    rows <- cbind(rows[!rows$year %in% withheld, ], withheld = logical(sum(!rows$year %in% withheld)))
    rbind(rows, new_table(year = withheld, indicator = name, value = NA_real_, withheld = TRUE))
  }, given, rlang::names2(given)))
  columns <- light_columns[c("indicator", "good", "characteristic", "lag")]
  table <- input_table(set, columns, names(columns)[1:3], "set", call)
  known <- label_column(table, "indicator")
  refuse_rows(table, "indicator", duplicated(known), "must not repeat", "Give each indicator one row.")
  place <- match(rows$indicator, known)
  unknown <- rows$indicator[is.na(place)][1]
  if (!is.na(unknown)) {
    abort_input(c(
      "{.arg set} has no indicator called {.val {unknown}}.",
      i = "Did you mean {.val {nearest_name(unknown, known)}}? For one of your own, add a row to {.arg set}."
    ))
  }
  repeated <- rows[duplicated(rows[c("year", "indicator")]), ]
  if (nrow(repeated)) abort_input("{.val {repeated$indicator[1]}} is given more than once for {repeated$year[1]}.")
  for (name in c("good", "characteristic")) rows[[name]] <- label_column(table, name)[place]
  rows$lag <- if (has_column(table, "lag")) number_column(table, "lag", missing = NULL)[place] else 0
  without_row_names(rows[order(place, rows$year), ])
}

logbook_quantities <- c(
  "cpue", "effort", "area_fished", "catch_per_trap", "count_per_pound", "female_share", "female_length"
)

withheld_indicator_years <- function(series, name, minimum, totals, call) {
  if (!inherits(series, "leadline_trajectory")) {
    return(integer())
  }
  commercial <- !is.null(series[["contributors"]]) ||
    (inherits(series, "leadline_input_series") && series$quantity %in% logbook_quantities)
  if (!commercial || minimum == 0) {
    return(as.integer(series[["withheld"]]))
  }
  tryCatch(
    suppressMessages(rule_of_five(series, totals, minimum), "leadline_withheld")[["withheld"]],
    leadline_all_withheld = function(problem) union(series[["withheld"]], series$year),
    leadline_bad_input = function(problem) {
      abort_input(c(
        "{.val {name}} cannot be published. {conditionMessage(problem)}",
        i = "For private use, give {.code minimum = 0}, or in {.file assessment.yml} {.code rule_of_five: false}."
      ), call = call)
    }
  )
}

# A series as `year`, `indicator` and `value`. With no name, it is a table with a column for each indicator.
indicator_series <- function(series, name, call) {
  if (name == "survey_cv" && !name %in% names(series) && "cv" %in% names(series)) {
    if (is.data.frame(series)) series[[name]] <- series[["cv"]] else series$estimate <- series[["cv"]]
  }
  if (inherits(series, "leadline_trajectory")) {
    if (!nzchar(name)) abort_input("Name each trajectory, as in {.code ssb = trajectory(fit, \"ssb\")}.", call = call)
    return(new_table(year = series$year, indicator = name, value = series$estimate))
  }
  columns <- list(year = "year", value = if (name %in% names(series)) canonical_names(name) else c("value", "estimate"))
  table <- input_table(series, columns[c(TRUE, nzchar(name))], names(columns), if (nzchar(name)) name else "...", call)
  if (nzchar(name)) {
    values <- number_column(table, "value", missing = NULL)
    return(new_table(year = year_column(table), indicator = name, value = values))
  }
  if (!length(table$unused)) abort_input("A table with no name needs a column for each indicator.", call = call)
  table$values[table$unused] <- series[table$unused]
  table$labels[table$unused] <- table$unused
  stack_tables(lapply(table$unused, function(column) {
    new_table(year = year_column(table), indicator = column, value = number_column(table, column, missing = NULL))
  }))
}

#' @rdname stack_indicators
#' @export
shrimp_indicators <- function() {
  sides <- list(
    abundance = c(
      biomass = "high", gulf_cpue = "high", standard_cpue = "high", trap_cpue = "high", survey_cv = "low",
      commercial_area = "high", bycatch = "high", area_occupied = "high"
    ),
    production = c(ssb = "high", recruitment = "high", age4 = "high", transition_length = "high", max_length = "high"),
    fishing_effects = c(
      commercial_count = "low", exploitation = "low", female_exploitation = "low", effort = "low",
      female_share = "high", female_length = "high"
    ),
    ecosystem = c(
      bottom_temperature = "low", surface_temperature = "low", snow_crab_recruitment = "high", predation = "low",
      key_predators = "low"
    )
  )
  good <- unlist(unname(sides))
  new_table(
    indicator = names(good), characteristic = rep(names(sides), lengths(sides)), good = unname(good),
    lag = as.integer(names(good) == "snow_crab_recruitment"),
    en = light_names(names(good), "en"), fr = light_names(names(good), "fr")
  )
}

# The names of indicators and characteristics that the package knows. The user's own are left as they are.
light_names <- function(names, lang) {
  keys <- paste0("lights_name_", names)
  known <- keys %in% translations()$key
  replace(names, known, translate(keys[known], lang))
}
