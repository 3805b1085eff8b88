#' Figures of long-term simulations
#'
#' `"yield"` shows mean yield and median spawning biomass against the exploitation rate, with a point
#' at Fmsy. With one setting, a band holds 95% of the simulated years. `"recruitment"` shows each
#' period's median stock-recruit curves, with the years that they were fitted to as filled points.
#'
#' @param object The result of [simulate_msy()].
#' @param type Which figure.
#' @inheritParams autoplot
#' @param ... Not used.
#' @return A ggplot.
#' @inherit simulate_msy examples
#' @exportS3Method ggplot2::autoplot
autoplot.leadline_msy <- function(object, type = c("yield", "recruitment"), unit = NULL, # nolint: object_name.
                                  lang = NULL, ...) {
  rlang::check_dots_empty()
  lang <- check_lang(lang)
  switch(check_choice(type, c("yield", "recruitment")),
    yield = yield_figure(object, unit, lang),
    recruitment = stock_recruit_figure(object, unit, lang)
  )
}

#' @export
plot.leadline_msy <- function(x, ...) draw_figure(x, ...)

# Periods can differ many times over, so each has its own scale.
period_panels <- function(x, columns) {
  if (length(x$periods) > 1) ggplot2::facet_wrap("period", ncol = columns, scales = "free_y")
}

yield_figure <- function(x, unit, lang) {
  fmsy <- x$points$estimate[x$points$point == "fmsy"]
  several <- nrow(x$settings) > 1
  # Settings often coincide, and dashes let one show through another.
  dashes <- rep_len(rep(c("solid", "44", "13"), each = 2), nrow(x$settings))
  legend <- ggplot2::guide_legend(ncol = min(6, nrow(x$settings)), byrow = TRUE)
  panel <- function(quantity, statistic, title) {
    table <- x$curves[x$curves$quantity == quantity, ]
    table[c("period", "setting")] <- lapply(table[c("period", "setting")], in_order)
    best <- table[table$f == rep(fmsy, each = nrow(table) / length(fmsy)), ]
    new_figure(table, x = .data$f, y = .data[[statistic]], colour = .data$setting) +
      (if (!several) interval_ribbon()) +
      ggplot2::geom_line(ggplot2::aes(linetype = .data$setting), linewidth = 0.5, show.legend = several) +
      ggplot2::geom_point(data = best, size = 1.8, show.legend = FALSE) +
      ggplot2::scale_colour_manual(translate("msy_setting", lang), values = series_colours(nrow(x$settings))) +
      ggplot2::scale_linetype_manual(translate("msy_setting", lang), values = dashes) +
      ggplot2::guides(colour = legend, linetype = legend) +
      period_panels(x, 1) +
      value_axis(quantity_title("f", lang), lang, axis = "x") +
      value_axis(titled_with_unit(translate(title, lang), unit), lang)
  }
  arrange_figures(list(panel("yield", "mean", "msy_mean_yield"), panel("ssb", "median", "msy_median_ssb")))
}

stock_recruit_figure <- function(x, unit, lang) {
  ssb <- sort(c(seq(0, 1.1 * max(x$pairs$ssb), length.out = 100), min(x$pairs$ssb)))
  fitted <- x$parameters[x$parameters$series == "recruitment", ]
  scenarios <- unique(fitted[c("period", "setting")])
  curves <- stack_tables(Map(function(period, setting) {
    rows <- fitted[fitted$period == period & fitted$setting == setting, ]
    curve <- as.list(rlang::set_names(rows$estimate, rows$term))
    type <- translate(paste0("curve_", x$settings$recruitment[x$settings$setting == setting]), lang)
    new_table(period = period, setting = setting, type = type, ssb = ssb, recruitment = median_recruitment(curve, ssb))
  }, scenarios$period, scenarios$setting))
  points <- stack_tables(Map(function(period, name) {
    cbind(x$pairs, period = name, shape = ifelse(x$pairs$year %in% period$years, 16, 1))
  }, x$periods, names(x$periods)))
  curves[c("period", "type")] <- lapply(curves[c("period", "type")], in_order)
  points$period <- in_order(points$period)
  new_figure(points, x = .data$ssb, y = .data$recruitment) +
    ggplot2::geom_line(ggplot2::aes(colour = .data$type, group = .data$setting), curves, linewidth = 0.6) +
    ggplot2::geom_point(ggplot2::aes(shape = .data$shape), colour = "grey25") +
    ggplot2::scale_shape_identity() +
    ggplot2::scale_colour_manual(NULL, values = series_colours(2)) +
    period_panels(x, 2) +
    value_axis(titled_with_unit(translate("curve_spawners", lang), unit), lang, axis = "x") +
    value_axis(titled_with_unit(translate("curve_recruits", lang, lag = x$lag), unit), lang)
}
