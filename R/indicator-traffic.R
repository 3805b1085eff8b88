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
  last <- if (any(rows$lag == 0)) max(rows$year[rows$lag == 0]) else Inf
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
  scores <- characteristic_scores(rows[rows$year <= last, ], reference_years, cuts)
  structure(
    data, summary = scores, reference_years = reference_years, cuts = cuts, class = c("leadline_lights", "data.frame")
  )
}

good_spellings <- list(
  high = c("high", "haut", "haute", "eleve", "elevee"), low = c("low", "bas", "basse", "faible")
)

light_columns <- list(
  year = "year", indicator = "indicator", value = "value", good = c("good", "bon", "favorable"),
  characteristic = "characteristic", lag = c("lag", "decalage"), stock = "stock"
)

read_indicators <- function(data, call, required = c("good", "characteristic"), arg = "data") {
  table <- input_table(data, light_columns, c("year", "indicator", "value", required), arg, call)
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
  for (name in c("indicator", "characteristic")) warn_near_labels(table, name, rows[[name]])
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
