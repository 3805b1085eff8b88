#' Warning signs
#'
#' Sets the [moving_mean()] of each series against its long-term mean, which is the mean of its
#' yearly values. A sign is raised when the estimate lies on the bad side of that mean. It calls for
#' a closer look, and does not change the stock's zone.
#'
#' @param x A named list of [trajectories][trajectory].
#' @param bad For each series, the side that is of concern: `"low"` or `"high"`. Give them in the
#'   order of `x`, or by name.
#' @param window The number of years in the moving mean: one number, or one for each series.
#' @param years The years of the long-term mean. By default, all those of each series.
#' @return Warning signs, for [autoplot()]. `as.data.frame()` gives a row for each `sign` and `year`:
#'   the moving mean's `estimate`, `lower` and `upper`; the `long_term` mean; `bad`; whether the sign
#'   is `raised`; and `p_bad`, the share of draws on the bad side of their own long-term mean.
#' @examples
#' eggs <- as_trajectory(
#'   data.frame(year = 2015:2022, estimate = c(9, 12, 11, 10, 8, 7, 6, 7), cv = 0.2)
#' )
#' signs <- warning_signs(list(eggs = eggs), bad = "low")
#' signs
#' autoplot(signs)
#' @export
warning_signs <- function(x, bad, window = 3, years = NULL) {
  call <- rlang::current_env()
  if (!rlang::is_bare_list(x) || !length(x) || !rlang::is_named(x) || anyDuplicated(names(x))) {
    abort_input("{.arg x} must be a list of trajectories, each with its own name, as in {.code list(eggs = index)}.")
  }
  rlang::check_required(bad)
  if (length(window) == 1 && is.null(names(window))) window <- rep(window, length(x))
  if (!is.null(years)) years <- check_period(years)
  signs <- Map(function(name, series, bad, window) {
    bad <- check_choice(check_string(bad, call = call), c("low", "high"), "bad", call)
    warning_sign(name, check_trajectory(series, paste0("x$", name), call), bad, window, years, call)
  }, names(x), x, for_each_sign(bad, names(x), "bad", call), for_each_sign(window, names(x), "window", call))
  structure(signs, class = "leadline_warning_signs")
}

for_each_sign <- function(values, signs, arg, call) {
  if (length(values) != length(signs) || !(is.null(names(values)) || setequal(names(values), signs))) {
    abort_input("{.arg {arg}} must have one value for each of {.val {signs}}.", call = call)
  }
  if (is.null(names(values))) values else values[signs]
}

warning_sign <- function(name, series, bad, window, years, call) {
  check_reference_years(years, paste("long-term mean of", name), series$year, call)
  base <- series$year %in% (years %||% series$year)
  smooth <- moving_mean(series, window)
  long_term <- mean(series$estimate[base])
  side <- if (bad == "low") -1 else 1
  # A series that equals its mean must not raise a sign by rounding.
  beyond <- function(values, level) side * (values - level) > 1e-12 * abs(level)
  table <- cbind(new_table(sign = rep(name, length(smooth$year))), as.data.frame(smooth), long_term, bad)
  table$raised <- beyond(smooth$estimate, long_term)
  table$p_bad <- colMeans(beyond(smooth$draws, rowMeans(series$draws[, base, drop = FALSE])))
  list(
    table = table, yearly = as.data.frame(series), quantity = series$quantity, window = as.integer(window),
    years = series$year[base]
  )
}

#' @export
as.data.frame.leadline_warning_signs <- function(x, ...) stack_tables(lapply(x, `[[`, "table"))

latest_signs <- function(x) stack_tables(lapply(x, function(sign) utils::tail(sign$table, 1)))

#' @export
print.leadline_warning_signs <- function(x, ...) {
  cat("Warning signs: the latest moving means against their long-term means\n")
  print_estimates(latest_signs(x))
  invisible(x)
}

# How a series is shown: its `name`, and its `unit` after division by `scale`.
sign_display <- function(name, quantity, unit, lang) {
  label <- if (name %in% c("eggs", "predators", "local")) quantity_name(name, lang) else translate_label(name, lang)
  if (quantity == "eggs") {
    return(list(name = label, unit = translate("billion_eggs", lang), scale = 1e9))
  }
  list(name = label, unit = if (quantity %in% c("predators", "biomass") || name == "local") unit, scale = 1)
}

#' @rdname warning_signs
#' @param object Warning signs.
#' @param unit The unit of any series of biomass or of predators.
#' @param lang `"en"` or `"fr"`.
#' @param ... Not used.
#' @exportS3Method ggplot2::autoplot
autoplot.leadline_warning_signs <- function(object, unit = NULL, lang = NULL, ...) { # nolint: object_name.
  rlang::check_dots_empty()
  lang <- check_lang(lang)
  arrange_figures(unname(Map(sign_figure, names(object), object, list(unit), lang)), columns = 1)
}

#' @export
plot.leadline_warning_signs <- function(x, ...) draw_figure(x, ...)

sign_figure <- function(name, sign, unit, lang) {
  shown <- sign_display(name, sign$quantity, unit, lang)
  labels <- translate(c("sign_yearly", "sign_moving", "sign_long_term", "sign_concern"), lang)
  table <- with_every_year(sign$table)
  table[c("estimate", "lower", "upper")] <- table[c("estimate", "lower", "upper")] / shown$scale
  level <- sign$table$long_term[1] / shown$scale
  side <- new_table(from = level, to = if (sign$table$bad[1] == "low") 0 else Inf)
  new_figure(table, x = .data$year) +
    ggplot2::geom_rect(
      ggplot2::aes(xmin = -Inf, xmax = Inf, ymin = .data$from, ymax = .data$to, fill = labels[4]), side,
      alpha = 0.15, inherit.aes = FALSE
    ) +
    interval_ribbon() +
    ggplot2::geom_hline(ggplot2::aes(yintercept = .data$from, linetype = labels[3]), side, linewidth = 0.4) +
    ggplot2::geom_line(ggplot2::aes(y = .data$estimate, colour = labels[2]), linewidth = 0.7, na.rm = TRUE) +
    ggplot2::geom_point(ggplot2::aes(y = .data$estimate / shown$scale, shape = labels[1]), sign$yearly, size = 1.3) +
    ggplot2::scale_shape_manual(NULL, values = 1, guide = ggplot2::guide_legend(order = 1)) +
    ggplot2::scale_colour_manual(NULL, values = ink, guide = ggplot2::guide_legend(order = 2)) +
    ggplot2::scale_linetype_manual(NULL, values = "dashed", guide = ggplot2::guide_legend(order = 3)) +
    ggplot2::scale_fill_manual(NULL, values = zone_colours[["cautious"]], guide = ggplot2::guide_legend(order = 4)) +
    ggplot2::ggtitle(shown$name) +
    ggplot2::theme(plot.title = ggplot2::element_text(size = 10), legend.spacing.x = ggplot2::unit(3, "pt")) +
    year_axis(lang) +
    value_axis(titled_with_unit(quantity_name("index", lang), shown$unit), lang)
}
