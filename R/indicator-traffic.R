#' Traffic lights
#'
#' Gives each year of each indicator a red, yellow or green light, by where it falls among that indicator's
#' values in fixed reference years. The method is that of DFO Research Document 2025/063. The lights give context:
#' they do not set the stock's zone or the catch.
#'
#' A value above the upper cut is green if high is good, and red if low is; one below the lower cut is the
#' opposite. A value between the cuts, or on one, is yellow. Cuts are R's usual [quantile()]. A missing value has
#' no light, nor has an indicator with fewer than three values in the reference years.
#'
#' @section Characteristics and the overall summary:
#' The document does not say how it standardises. Here an indicator's `score` is its distance from its mean over the
#' reference years, in standard deviations of those years, with the sign turned so that high is good. A
#' characteristic's score is the mean of the scores that it has that year. The overall score is the mean of the
#' characteristics, so each counts equally. Those scores get lights from their own cuts over the reference years.
#' A summary can move merely because an indicator is missing: see its `indicators` and `complete`.
#'
#' @param data A data frame with `year`, `indicator`, `value`, `good` (`"high"` or `"low"`) and `characteristic`.
#'   With a `lag` of 1, an indicator's value of 2013 counts in 2014. [stack_indicators()] makes such a table.
#' @param reference_years The years that set the cuts, after any lag.
#' @param cuts The probabilities of the two cuts.
#' @return `data`, in the same order, with `light` (`"red"`, `"yellow"`, `"green"` or `NA`), `score`, `lower_cut`
#'   and `upper_cut`. If any indicator has a lag, `year` is the year in which a value counts, and `data_year` is the
#'   one given. `summary()` has `year`, `characteristic`, `score`, `light`, the number of `indicators` and whether
#'   that is `complete`, for each characteristic and then `"overall"`.
#' @seealso [shrimp_indicators()], [cross_correlation()]
#' @examples
#' set.seed(1)
#' series <- function(trend) data.frame(year = 2005:2024, value = exp(rnorm(20, trend * 1:20, 0.2)))
#' data <- stack_indicators(biomass = series(-0.05), ssb = series(-0.04), effort = series(0))
#' lights <- traffic_light(data, reference_years = 2005:2024)
#' tail(summary(lights), 3)
#' autoplot(lights)
#' @export
traffic_light <- function(data, reference_years, cuts = c(0.33, 0.66)) {
  call <- rlang::current_env()
  rlang::check_required(reference_years)
  reference_years <- check_period(reference_years)
  cuts <- check_interval(check_numbers(cuts, size = 2, above = 0, below = 1), "cuts")
  rows <- read_indicators(data, call)
  taken <- intersect(c("light", "score", "lower_cut", "upper_cut", "data_year"), names(data))
  if (length(taken)) {
    abort_input(c("{.arg data} already has {.field {taken}}.", i = "Give the table as it was before it had lights."))
  }
  last <- max(rows$year)
  rows$year <- rows$year + rows$lag
  check_reference_years(reference_years, "comparison of indicators", unique(rows$year), call)
  rows <- cbind(rows, judge_series(rows, rows$indicator, reference_years, cuts))
  warn_unjudged(rows, reference_years, call)
  data <- as.data.frame(data)
  if (any(rows$lag != 0)) {
    place <- match("year", canonical_names(names(data)))
    data$data_year <- data[[place]]
    data[[place]] <- rows$year
  }
  data[c("light", "score", "lower_cut", "upper_cut")] <- rows[c("light", "score", "lower_cut", "upper_cut")]
  # A year that only lagged indicators have reached would be summed up from them alone.
  scores <- characteristic_scores(rows[rows$year <= last | all(rows$lag > 0), ], reference_years, cuts)
  structure(
    data, summary = scores, reference_years = reference_years, cuts = cuts, class = c("leadline_lights", "data.frame")
  )
}

good_spellings <- list(
  high = c("high", "haut", "haute", "eleve", "elevee"), low = c("low", "bas", "basse", "faible")
)

read_indicators <- function(data, call, required = c("good", "characteristic"), arg = "data") {
  columns <- list(
    year = "year", indicator = "indicator", value = "value", good = c("good", "bon", "Bon", "favorable"),
    characteristic = "characteristic", lag = c("lag", "Lag", "LAG", "decalage", "d\u00e9calage"), stock = "stock"
  )
  table <- input_table(data, columns, c("year", "indicator", "value", required), arg, call)
  refuse_several_stocks(table)
  rows <- new_table(
    year = year_column(table), indicator = label_column(table, "indicator"),
    value = number_column(table, "value", missing = NULL)
  )
  refuse_repeats(table, rows[c("year", "indicator")], "Give one value for each year of an indicator.")
  if (!length(required)) {
    return(rows)
  }
  good <- label_column(table, "good")
  folded <- fold_name(unique(good))[match(good, unique(good))]
  rows$good <- rep(names(good_spellings), lengths(good_spellings))[match(folded, unlist(good_spellings))]
  refuse_rows(table, "good", is.na(rows$good), "must be {.val high} or {.val low}", "Say which is good for the stock.")
  rows$characteristic <- label_column(table, "characteristic")
  refuse_rows(
    table, "characteristic", rows$characteristic == "overall", "must not be {.val overall}",
    "That is the name of the summary. Choose another."
  )
  lag <- if (has_column(table, "lag")) number_column(table, "lag", missing = NULL) else 0
  refuse_rows(table, "lag", lag != round(lag) | lag < 0 | lag > 50, "must be from 0 to 50 years", "Give whole years.")
  rows$lag <- as.integer(replace(lag, is.na(lag), 0))
  first <- match(rows$indicator, rows$indicator)
  for (name in c("good", "characteristic", "lag")) {
    refuse_rows(
      table, name, rows[[name]] != rows[[name]][first], "must be the same in every row of an indicator",
      "Correct it, or give each series its own name."
    )
  }
  rows
}

least_reference_values <- 3

# The `light`, `score` and cuts of each row, from the `year`, `value` and `good` of its own series.
judge_series <- function(rows, series, reference_years, cuts) {
  used <- rows$year %in% reference_years & !is.na(rows$value)
  series <- in_order(series)
  norms <- vapply(unname(split(rows$value[used], series[used])), function(values) {
    if (length(values) < least_reference_values) {
      return(rep(NA_real_, 4))
    }
    c(column_quantiles_(as.matrix(values), cuts), mean(values), stats::sd(values))
  }, numeric(4))[, series, drop = FALSE]
  sign <- ifelse(rows$good == "high", 1, -1)
  # A value on a cut must not leave the yellow by rounding.
  slack <- 1e-10 * norms[4, ]
  side <- (rows$value > norms[2, ] + slack) - (rows$value < norms[1, ] - slack)
  new_table(
    light = c("red", "yellow", "green")[2 + sign * side],
    score = sign * (rows$value - norms[3, ]) / replace(norms[4, ], norms[4, ] %in% 0, NA),
    lower_cut = norms[1, ], upper_cut = norms[2, ]
  )
}

warn_unjudged <- function(rows, reference_years, call) {
  short <- unique(rows$indicator[is.na(rows$lower_cut)])
  fault <- "{.val {short}} {?has/have} fewer than three values in {format_years(reference_years)}."
  if (all(is.na(rows$lower_cut))) {
    abort_input(c(fault, i = "Choose more {.arg reference_years}."), call = call)
  }
  if (length(short)) {
    cli::cli_warn(c(fault, i = "There are no cuts, and so no lights."), class = "leadline_short_indicator")
  }
  flat <- unique(rows$indicator[!is.na(rows$light) & is.na(rows$score)])
  if (length(flat)) {
    cli::cli_warn(
      "{.val {flat}} never var{?ies/y} in the reference years, and so {?has/have} no score in the summary.",
      class = "leadline_flat_indicator"
    )
  }
}

characteristic_scores <- function(rows, reference_years, cuts) {
  years <- seq(min(rows$year), max(rows$year))
  groups <- list(factor(rows$year, years), in_order(rows$characteristic))
  scored <- !is.na(rows$score)
  counts <- tapply(scored, groups, sum, default = 0L)
  means <- tapply(rows$score, groups, sum, na.rm = TRUE) / counts
  means <- cbind(means, overall = rowMeans(means, na.rm = TRUE))
  counts <- cbind(counts, rowSums(counts))
  members <- as.vector(table(groups[[2]][!duplicated(rows$indicator)]))
  table <- new_table(
    year = years, characteristic = rep(colnames(means), each = length(years)), value = as.vector(means), good = "high"
  )
  table$value[is.nan(table$value)] <- NA
  new_table(
    year = table$year, characteristic = table$characteristic, score = table$value,
    light = judge_series(table, table$characteristic, reference_years, cuts)$light, indicators = as.integer(counts),
    complete = as.vector(counts) == rep(c(members, sum(members)), each = length(years))
  )
}

#' @export
summary.leadline_lights <- function(object, ...) {
  attr(object, "summary") %||% NextMethod()
}

#' Indicators for traffic lights
#'
#' `stack_indicators()` turns yearly series into the table that [traffic_light()] takes. `shrimp_indicators()` is
#' the revised set for Eastern Scotian Shelf shrimp, from table 20 of DFO Research Document 2025/063. Figures and
#' reports give those indicators their English or French names. Any other name is shown as it is written.
#'
#' The temperatures are the user's own series. `predation`, `key_predators`, `snow_crab_recruitment` and `bycatch`
#' are a [stratified_index()] of the surveys that catch them, and `survey_cv` is the `cv` of the shrimp's. The table
#' keeps snow crab recruitment, one year late, though the document's text drops it.
#'
#' @param ... Named series: a [trajectory()], or a data frame with `year` and `value` or `estimate`. A data frame
#'   with `year` and other columns can be given with no name, and each column is then an indicator.
#' @param set A data frame with each `indicator`, its `characteristic`, which side is `good`, and any `lag`.
#' @return `stack_indicators()` returns a data frame with `year`, `indicator`, `value`, `good`, `characteristic` and
#'   `lag`, in the order of `set`. `shrimp_indicators()` returns such a set, with the names `en` and `fr`.
#' @examples
#' shrimp_indicators()[c("indicator", "good", "fr")]
#' stack_indicators(
#'   ssb = as_trajectory(data.frame(year = 2022:2023, estimate = c(9100, 7400))),
#'   data.frame(year = 2022:2023, bottom_temperature = c(3.4, 3.1), effort = c(4.2, 2.9))
#' )
#' @export
stack_indicators <- function(..., set = shrimp_indicators()) {
  call <- rlang::current_env()
  given <- rlang::list2(...)
  if (!length(given)) abort_input("Give at least one series.")
  rows <- stack_tables(Map(indicator_series, given, rlang::names2(given), list(call)))
  columns <- list(indicator = "indicator", good = "good", characteristic = "characteristic", lag = "lag")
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
  rows[c("good", "characteristic")] <- lapply(c("good", "characteristic"), function(name) label_column(table, name)[place])
  rows$lag <- if (has_column(table, "lag")) number_column(table, "lag", missing = NULL)[place] else 0
  without_row_names(rows[order(place, rows$year), ])
}

# A series as `year`, `indicator` and `value`. With no name, it is a table with a column for each indicator.
indicator_series <- function(series, name, call) {
  if (inherits(series, "leadline_trajectory")) {
    if (!nzchar(name)) abort_input("Name each trajectory, as in {.code ssb = trajectory(fit, \"ssb\")}.", call = call)
    return(new_table(year = series$year, indicator = name, value = series$estimate))
  }
  columns <- list(year = "year", value = c("value", "estimate"))
  table <- input_table(series, columns[c(TRUE, nzchar(name))], names(columns), if (nzchar(name)) name else "...", call)
  if (nzchar(name)) {
    return(new_table(year = year_column(table), indicator = name, value = number_column(table, "value", missing = NULL)))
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
