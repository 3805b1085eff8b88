#' Figures
#'
#' Every figure is a ggplot, or a patchwork of them, laid out for a width of 6.5 inches. `plot()`
#' draws the same figures.
#'
#' | `object` | `type` |
#' |---|---|
#' | a production model | `"summary"`, `"index"`, `"residuals"`, `"priors"`, `"process"`, `"kobe"`, `"production"` |
#' | one whose [productivity] changes | also `"productivity"` |
#' | a [trial][autoplot.leadline_trial] | `"trajectories"`, `"tradeoff"` |
#' | a spatial model | `"residuals"`, `"mesh"`, `"map"`, `"smooths"`, `"anisotropy"`, `"index"` |
#' | a delay-difference model | `"summary"`, `"index"`, `"residuals"`, `"process"`, `"map"` |
#' | a [retro()] | `"retro"`, `"hindcast"` |
#' | an assessment from [assess()] | `"summary"`, `"status"`, `"zones"`, `"rules"`, `"decision"`, `"traffic_light"` |
#'
#' A [trajectory()], a production model's projection, a [harvest_rule()], an [empirical_rule()],
#' [make_knots()] and a [prior_sensitivity()] each have one figure. For an age model, see [age_figures].
#'
#' @section Spatial models:
#' * `"residuals"`: quantile [residuals][residuals.leadline_sdm] against the normal distribution,
#'   with a pointwise 95% band. They are random, so use [set.seed()] to repeat the figure.
#' * `"map"`: predictions for each time in `newdata`, with an offset of zero, and without random
#'   intercepts if it names no group or the fit's `predict_args` leave them out. Skewed densities are
#'   shaded by their cube root. With no grid, the tows are mapped.
#' * `"smooths"`: each smooth's part of the linear predictor, with a 95% interval. A smooth of two
#'   covariates is a surface, drawn near the data only; further covariates are at their medians.
#' * `"anisotropy"`: see [plot_anisotropy()].
#' * `"index"`: the bias-corrected [get_index()] of `newdata`, with 95% intervals.
#'
#' @section Delay-difference models:
#' * `"summary"`: catch and TAC; spawning biomass, or biomass if there is no mature fraction; the
#'   exploitation rate with natural mortality; and recruitment. Bands are 95% intervals.
#' * `"index"`: each year's index, or its mean tow with a 95% interval, and what the model expects of it.
#' * `"process"`: the logs of the process errors. For the spatial model, each knot's and their median.
#' * `"map"`: the density of `"biomass"` or `"recruits"`, or `"exploitation"`, by knot and year. Knots
#'   from [make_knots()] fill their areas, and others are points. A map of exploitation shows where
#'   catches were taken, so check that it may be published.
#'
#' @param object What to draw.
#' @param type Which figure.
#' @param points [reference_points()] to mark.
#' @param unit The unit of catch and biomass, for axis titles.
#' @param quantity The [trajectory()] of a projection to draw. For a map, `"est"` for the expected
#'   response, or a part of the [predictor][predict.leadline_sdm] such as `"omega_s"` or `"epsilon_st"`.
#'   For a delay-difference model, what to map, or `"biomass"` or `"ssb"` in the summary.
#' @param years The years to map. By default, all.
#' @param tac A data frame with `year` and `tac` in tonnes. By default, any `tac` in the fit's yearly catch.
#' @param newdata,area The grid for a map or an index, and the area of its cells. A fit made with
#'   `do_index = TRUE` has its own.
#' @param model The component of a delta model, 1 or 2, or `NA` for both.
#' @param lang `"en"` or `"fr"`. By default English, unless `options(french = TRUE)`.
#' @param ... Passed to the method.
#' @return A ggplot.
#' @examples
#' fit <- example_fit()
#' autoplot(fit, "index")
#' autoplot(trajectory(fit), points = reference_points(fit, ref_bmsy(0.4), ref_bmsy(0.8)), lang = "fr")
#' @export
autoplot <- function(object, ...) {
  # Importing ggplot2's generic would load ggplot2 with leadline, which takes half a second.
  ggplot2::autoplot(object, ...)
}

draw_figure <- function(x, ...) {
  figure <- autoplot(x, ...)
  print(figure)
  invisible(figure)
}

#' @export
plot.leadline_fit <- function(x, ...) draw_figure(x, ...)

#' @export
plot.leadline_trajectory <- function(x, ...) draw_figure(x, ...)

#' @export
plot.leadline_projection <- function(x, ...) draw_figure(x, ...)

#' @export
plot.leadline_retro <- function(x, ...) draw_figure(x, ...)

#' @export
plot.leadline_sensitivity <- function(x, ...) draw_figure(x, ...)

#' @export
plot.leadline_harvest_rule <- function(x, ...) draw_figure(x, ...)

#' @export
plot.leadline_empirical_rule <- function(x, ...) draw_figure(x, ...)

#' @export
plot.leadline_assessment <- function(x, ...) draw_figure(x, ...)

# From the Okabe-Ito palette, which readers with colour-blindness can tell apart.
ink <- "#1F3B57"
zone_colours <- c(critical = "#D55E00", cautious = "#E69F00", healthy = "#009E73")
point_colours <- c(lrp = "#D55E00", usr = "#009E73", trp = "#0072B2")

series_colours <- function(count) {
  distinct <- c(ink, "#D55E00", "#009E73", "#CC79A7", "#56B4E9", "#E69F00", "#777777")
  if (count <= length(distinct)) distinct[seq_len(count)] else grDevices::hcl.colors(count, "Dark 3")
}

in_order <- function(labels) factor(labels, unique(labels))

new_figure <- function(data, ...) {
  ggplot2::ggplot(data, ggplot2::aes(...)) +
    ggplot2::theme_bw(base_size = 10) +
    ggplot2::theme(
      panel.grid.minor = ggplot2::element_blank(),
      panel.grid.major = ggplot2::element_line(colour = "grey94"),
      strip.background = ggplot2::element_blank(),
      axis.text = ggplot2::element_text(colour = "black"),
      legend.position = "bottom",
      plot.margin = ggplot2::margin(5, 12, 5, 5),
      legend.margin = ggplot2::margin(-4, 0, 0, 0),
      plot.tag = ggplot2::element_text(face = "bold", size = 11)
    )
}

whole_years <- function(limits) {
  breaks <- pretty(limits, n = 4)
  breaks[breaks == round(breaks)]
}

year_axis <- function(lang) {
  list(
    ggplot2::scale_x_continuous(translate("year", lang), breaks = whole_years, labels = as.character),
    # Room for half a year's label at the edge of each of two panels.
    ggplot2::theme(panel.spacing.x = ggplot2::unit(24, "pt"))
  )
}

# Advisory documents start their axes at zero.
value_axis <- function(title, lang, from_zero = TRUE, axis = "y") {
  scale <- if (axis == "y") ggplot2::scale_y_continuous else ggplot2::scale_x_continuous
  if (from_zero) {
    scale(title, labels = axis_numbers(lang), limits = c(0, NA), expand = ggplot2::expansion(c(0, 0.05)))
  } else {
    scale(title, labels = axis_numbers(lang))
  }
}

# With `gaps`, the band breaks at a row that has no limits.
interval_ribbon <- function(data = NULL, lower = "lower", upper = "upper", alpha = 0.2, gaps = FALSE) {
  limits <- ggplot2::aes(ymin = .data[[lower]], ymax = .data[[upper]])
  if (gaps) limits$group <- ggplot2::aes(group = cumsum(is.na(.data[[lower]])))$group
  ggplot2::geom_ribbon(limits, data, fill = ink, colour = NA, alpha = alpha, na.rm = TRUE)
}

guide_line <- function(y) {
  ggplot2::geom_hline(yintercept = y, linetype = "dashed", colour = "grey35", linewidth = 0.4)
}

ratio_labels <- c(b_bmsy = "B", f_fmsy = "F")

weighed_quantities <- c("biomass", "ssb", "recruitment", "catch", "surplus", "K", "bmsy", "msy", "advice")

# An axis title; B/Bmsy and F/Fmsy get their subscripts.
quantity_title <- function(quantity, lang, unit = NULL) {
  if (quantity %in% names(ratio_labels)) {
    letter <- ratio_labels[[quantity]]
    return(bquote(.(letter) * "/" * .(letter)[.(translate("msy", lang))]))
  }
  title <- quantity_name(quantity, lang)
  titled_with_unit(title, if (quantity %in% weighed_quantities) unit)
}

titled_with_unit <- function(title, unit) if (is.null(unit)) title else paste0(title, " (", as_utf8(unit), ")")

quantity_name <- function(quantity, lang) {
  key <- paste0("quantity_", quantity)
  if (key %in% translations()$key) translate(key, lang) else quantity
}

arrange_figures <- function(figures, columns = min(2, length(figures)), tags = FALSE, shared_legend = TRUE) {
  if (length(figures) == 1) {
    return(figures[[1]])
  }
  patchwork::wrap_plots(figures, ncol = columns, guides = if (shared_legend) "collect" else "keep") +
    patchwork::plot_annotation(tag_levels = if (tags) "A", theme = ggplot2::theme(legend.position = "bottom"))
}

save_figure <- function(figure, path, width, height, resolution = 300) {
  device <- if (rlang::is_installed("ragg")) ragg::agg_png else grDevices::png
  previous <- grDevices::dev.cur()
  # A device reads a percent sign in a file name as a place for the page number.
  device(gsub("%", "%%", path, fixed = TRUE), width = width, height = height, units = "in", res = resolution)
  on.exit({
    grDevices::dev.off()
    if (previous > 1) grDevices::dev.set(previous)
  })
  print(figure)
  invisible(path)
}
