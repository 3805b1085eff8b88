#' Cross-correlation of indicators with the stock
#'
#' Correlates each indicator with each quantity of the stock at several lags, as they are and without their trends.
#' At a `lag` of 1, the indicator is set against the stock one year later: a positive lag means that it leads.
#'
#' Each pair is cut to the years that both span, and correlated by [stats::ccf()]. Years are matched by number, and
#' a missing year keeps its place. A pair with fewer than 6 years in common, or with a series that does not vary,
#' is left out with a warning.
#'
#' There are two 95% bands. `band` is the usual 1.96 / sqrt(n), which holds if a series has no autocorrelation.
#' Stock series have much, and then cross it by chance far more often than one time in 20. `adjusted_band` allows for
#' that by Bartlett's formula, with each series taken as AR(1). Neither allows for the number of comparisons.
#'
#' @param indicators A data frame with `year`, `indicator` and `value`, or a named list of series as in
#'   [stack_indicators()]. Lags are those of the years as they stand in the table.
#' @param stock A named list of such series, or one [trajectory()].
#' @param max_lag The longest lag, in years. A pair gets none above half its span.
#' @param detrend Remove each trend as a `"linear"` one, or take the `"difference"` from the year before.
#' @return A data frame with `indicator`, `quantity`, `detrended`, `lag`, `correlation`, the number of `years` in
#'   common, `band`, `adjusted_band`, and whether the correlation is `significant`, which is beyond `band`.
#' @examples
#' set.seed(1)
#' recruits <- data.frame(year = 2000:2024, value = rlnorm(25))
#' ssb <- data.frame(year = 2003:2027, value = recruits$value + rlnorm(25, 0, 0.3))
#' found <- cross_correlation(list(recruitment = recruits), list(ssb = ssb))
#' subset(found, significant)
#' autoplot(found)
#' @export
cross_correlation <- function(indicators, stock, max_lag = 5, detrend = c("linear", "difference")) {
  call <- rlang::current_env()
  max_lag <- check_count(max_lag, min = 0, max = 100)
  detrend <- check_choice(detrend, c("linear", "difference"))
  indicators <- series_to_correlate(indicators, "indicators", call)
  stock <- series_to_correlate(stock, "stock", call)
  pairs <- expand.grid(quantity = names(stock), indicator = names(indicators), stringsAsFactors = FALSE)
  tables <- Map(function(indicator, quantity) {
    raw <- aligned_series(indicators[[indicator]], stock[[quantity]])
    found <- list(lagged_correlations(raw, max_lag), lagged_correlations(without_trends(raw, detrend), max_lag))
    lapply(which(lengths(found) > 0), function(kind) {
      cbind(new_table(indicator = indicator, quantity = quantity, detrended = kind == 2), found[[kind]])
    })
  }, pairs$indicator, pairs$quantity)
  lacking <- paste(pairs$indicator, "with", pairs$quantity)[lengths(tables) < 2]
  fault <- "There are too few years in common, or nothing but a trend, to correlate {.val {lacking}}."
  if (!any(lengths(tables))) abort_input(c(fault, i = "A pair needs 6 years."))
  if (length(lacking)) cli::cli_warn(fault, class = "leadline_short_indicator")
  structure(stack_tables(unlist(tables, recursive = FALSE)), class = c("leadline_cross_correlation", "data.frame"))
}

# A table of `year` and `value` for each name.
series_to_correlate <- function(x, arg, call) {
  if (inherits(x, "leadline_trajectory")) x <- rlang::set_names(list(x), x$quantity)
  if (rlang::is_bare_list(x) && length(x)) x <- stack_tables(Map(indicator_series, x, rlang::names2(x), list(call)))
  rows <- read_indicators(x, call, required = NULL, arg = arg)
  split(rows, in_order(rows$indicator))
}

# A matrix of the two series, with a row for every year from the first that both have to the last.
aligned_series <- function(x, y) {
  shared <- intersect(x$year[!is.na(x$value)], y$year[!is.na(y$value)])
  years <- if (length(shared)) seq(min(shared), max(shared))
  cbind(x$value[match(years, x$year)], y$value[match(years, y$year)])
}

without_trends <- function(values, detrend) {
  if (nrow(values) < 3) {
    return(values)
  }
  left <- if (detrend == "difference") diff(values) else apply(values, 2, function(value) {
    stats::residuals(stats::lm(value ~ seq_along(value), na.action = stats::na.exclude))
  })
  # What a straight line leaves is rounding error, which must not be correlated.
  spread <- function(columns) apply(columns, 2, stats::sd, na.rm = TRUE)
  left[, which(spread(left) < 1e-9 * spread(values))] <- 0
  left
}

lagged_correlations <- function(values, max_lag) {
  years <- sum(stats::complete.cases(values))
  if (years < 6 || any(apply(values, 2, stats::sd, na.rm = TRUE) == 0)) {
    return(NULL)
  }
  max_lag <- min(max_lag, nrow(values) %/% 2)
  found <- stats::ccf(values[, 2], values[, 1], max_lag, plot = FALSE, na.action = stats::na.pass)
  first_order <- function(series) stats::acf(series, 1, plot = FALSE, na.action = stats::na.pass)$acf[2]
  shared <- max(0, prod(apply(values, 2, first_order)), na.rm = TRUE)
  band <- stats::qnorm(0.975) / sqrt(years)
  correlation <- as.vector(found$acf)
  new_table(
    lag = -max_lag:max_lag, correlation = correlation, years = years, band = band,
    adjusted_band = min(1, band * sqrt((1 + shared) / (1 - shared))), significant = abs(correlation) > band
  )
}

#' @rdname cross_correlation
#' @param object The result of `cross_correlation()`, or some of its rows.
#' @param lang `"en"` or `"fr"`.
#' @param ... Not used.
#' @exportS3Method ggplot2::autoplot
autoplot.leadline_cross_correlation <- function(object, lang = NULL, ...) { # nolint: object_name, object_length.
  rlang::check_dots_empty()
  lang <- check_lang(lang)
  table <- as.data.frame(object)
  kinds <- translate(c("lights_raw", "lights_detrended"), lang)
  table$kind <- factor(kinds[1 + table$detrended], kinds)
  table$indicator <- in_order(wrap_light_names(light_names(table$indicator, lang), 18))
  table$quantity <- in_order(wrap_light_names(vapply(table$quantity, quantity_name, "", lang), 22))
  panels <- table[!duplicated(table[c("indicator", "quantity", "kind")]), ]
  labels <- translate(c("lights_band", "lights_adjusted_band"), lang)
  bands <- unname(Map(function(column, sign, label) {
    line <- ggplot2::aes(yintercept = sign * .data[[column]], linetype = label)
    ggplot2::geom_hline(line, panels, colour = "#D55E00", linewidth = 0.4)
  }, rep(c("band", "adjusted_band"), each = 2), c(-1, 1), rep(labels, each = 2)))
  new_figure(table, x = .data$lag, y = .data$correlation) +
    ggplot2::geom_col(fill = ink, width = 0.5, na.rm = TRUE) +
    bands +
    ggplot2::scale_linetype_manual(NULL, values = c("42", "12"), limits = labels) +
    ggplot2::facet_grid(indicator ~ quantity + kind) +
    ggplot2::scale_x_continuous(translate("lights_lag", lang), breaks = whole_years, labels = as.character) +
    ggplot2::scale_y_continuous(
      translate("lights_correlation", lang), limits = c(-1, 1), breaks = -1:1, labels = axis_numbers(lang)
    ) +
    ggplot2::theme(strip.text.y = ggplot2::element_text(angle = 0, hjust = 0))
}

#' @export
plot.leadline_cross_correlation <- function(x, ...) draw_figure(x, ...)
