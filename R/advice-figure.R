# Figures of trajectories, zones and rules.

#' @rdname autoplot
#' @exportS3Method ggplot2::autoplot
autoplot.leadline_trajectory <- function(object, points = NULL, unit = NULL, lang = NULL, ...) { # nolint: object_name.
  rlang::check_dots_empty()
  lang <- check_lang(lang)
  if (!is.null(points)) object <- trajectory(object, check_points(points)$quantity)
  table <- with_every_year(as.data.frame(object))
  line <- ggplot2::geom_line(ggplot2::aes(y = .data$estimate), colour = ink, linewidth = 0.7, na.rm = TRUE)
  exact <- nrow(object$draws) == 1
  signed <- object$quantity %in% c("process_deviation", "surplus")
  new_figure(table, x = .data$year) +
    interval_ribbon(gaps = TRUE) +
    (if (signed) guide_line(0)) +
    (if (object$quantity %in% paste0("relative_", names(point_colours))) guide_line(1)) +
    (if (!is.null(points)) reference_lines(points, lang)) +
    (if (nrow(table) > 1) line) +
    (if (exact) ggplot2::geom_point(ggplot2::aes(y = .data$estimate), colour = ink, size = 1, na.rm = TRUE)) +
    year_axis(lang) +
    value_axis(quantity_title(object[["title"]] %||% object$quantity, lang, unit), lang, from_zero = !signed)
}

# A year with no value gets an empty row, which breaks the line.
with_every_year <- function(table) {
  years <- seq(min(table$year), max(table$year))
  table <- table[match(years, table$year), ]
  table$year <- years
  table
}

reference_lines <- function(points, lang) {
  table <- as.data.frame(points)
  labels <- translate(table$point, lang)
  table$label <- factor(labels, labels)
  list(
    ggplot2::geom_hline(
      ggplot2::aes(yintercept = .data$estimate, colour = .data$label, linetype = .data$label), table, linewidth = 0.5
    ),
    ggplot2::scale_colour_manual(NULL, values = unname(point_colours[table$point])),
    ggplot2::scale_linetype_manual(NULL, values = unname(c(lrp = "solid", usr = "dashed", trp = "dotted")[table$point]))
  )
}

#' @rdname autoplot
#' @exportS3Method ggplot2::autoplot
autoplot.leadline_projection <- function(object, quantity = points$quantity %||% "b_bmsy", # nolint: object_name.
                                         points = NULL, ...) {
  figure <- autoplot(trajectory(object, quantity), points = points, ...)
  figure + ggplot2::geom_pointrange(
    ggplot2::aes(y = .data$estimate, ymin = .data$lower, ymax = .data$upper), colour = ink, size = 0.2
  )
}

catch_figure <- function(catch, unit, lang) {
  labels <- translate(c("quantity_catch", "tac"), lang)
  has_tac <- any(!is.na(catch[["tac"]]))
  figure <- new_figure(catch, x = .data$year) +
    ggplot2::geom_col(
      ggplot2::aes(y = .data$catch, fill = labels[1]), catch[!is.na(catch$catch), ],
      width = 0.8, show.legend = c(fill = has_tac, colour = FALSE)
    ) +
    ggplot2::scale_fill_manual(NULL, values = "#9DB2C6") +
    year_axis(lang) +
    value_axis(quantity_title("catch", lang, unit), lang)
  if (!has_tac) {
    return(figure)
  }
  figure +
    ggplot2::geom_step(
      ggplot2::aes(y = .data$tac, colour = labels[2]), direction = "mid", linewidth = 0.6, na.rm = TRUE
    ) +
    ggplot2::scale_colour_manual(NULL, values = "black")
}

zones_figure <- function(status, lang) {
  zones <- names(zone_colours)[!is.na(unlist(status[1, paste0("p_", names(zone_colours))]))]
  labels <- translate(paste0("zone_", zones), lang)
  colours <- unname(zone_colours[zones])
  p <- unlist(status[paste0("p_", zones)], use.names = FALSE)
  # With no USR, a stock that was never near its LRP would leave the figure empty.
  if (identical(zones, "critical")) {
    labels <- c(labels, translate("short_no_usr", lang))
    colours <- c(colours, "grey80")
    p <- c(p, 1 - p)
  }
  table <- new_table(year = status$year, zone = factor(rep(labels, each = nrow(status)), labels), p = p)
  new_figure(table, x = .data$year, y = 100 * .data$p, fill = .data$zone) +
    ggplot2::geom_col(width = 0.9, position = ggplot2::position_stack(reverse = TRUE)) +
    ggplot2::scale_fill_manual(NULL, values = colours) +
    year_axis(lang) +
    ggplot2::scale_y_continuous(translate("probability_percent", lang), expand = c(0, 0)) +
    ggplot2::coord_cartesian(ylim = c(0, 100))
}

#' @rdname autoplot
#' @exportS3Method ggplot2::autoplot
autoplot.leadline_harvest_rule <- function(object, points = NULL, lang = NULL, ...) { # nolint: object_name.
  rlang::check_dots_empty()
  lang <- check_lang(lang)
  rules_figure(list(rule = object), points, NULL, translate("removal", lang), lang) +
    ggplot2::theme(strip.text = ggplot2::element_blank())
}

# A panel for each rule, since rules often lie on top of one another.
rules_figure <- function(rules, points, advice, removal_title, lang) {
  quantity <- rules[[1]]$quantity %||% points$quantity %||% "status"
  far <- 1.25 * max(unlist(lapply(rules, `[[`, "status")), points$estimate, advice$status)
  table <- stack_tables(Map(function(name, rule) {
    new_table(
      rule = name, status = c(0, rule$status, far),
      removal = c(rule$removal[1], rule$removal, rule$removal[length(rule$removal)])
    )
  }, names(rules), rules))
  table$rule <- factor(table$rule, names(rules))
  if (!is.null(advice)) advice$rule <- factor(advice$rule, names(rules))
  new_figure(table, x = .data$status, y = .data$removal) +
    (if (identical(points$quantity, quantity)) zone_bands(points, lang)) +
    ggplot2::geom_path(colour = ink, linewidth = 0.8) +
    (if (!is.null(advice)) ggplot2::geom_point(data = advice, shape = 21, fill = "white", size = 2.5, stroke = 0.9)) +
    ggplot2::facet_wrap(
      "rule", ncol = if (length(rules) == 3) 3 else 2,
      labeller = ggplot2::as_labeller(function(name) translate_each("rule_named", lang, name))
    ) +
    value_axis(quantity_title(quantity, lang), lang, axis = "x") +
    ggplot2::theme(panel.spacing.x = ggplot2::unit(20, "pt")) +
    ggplot2::scale_y_continuous(removal_title, labels = axis_numbers(lang), limits = c(0, NA))
}

translate_each <- function(key, lang, names) {
  vapply(as.character(names), function(name) translate(key, lang, name = name), "", USE.NAMES = FALSE)
}

# `axis` is the one that shows the status.
zone_bands <- function(points, lang, axis = "x") {
  edges <- unname(c(0, points$estimate[intersect(c("lrp", "usr"), names(points$estimate))], Inf))
  zones <- if (length(edges) == 4) names(zone_colours) else "critical"
  bands <- new_table(
    zone = in_order(translate(paste0("zone_", zones), lang)), from = edges[seq_along(zones)],
    to = edges[seq_along(zones) + 1]
  )
  sides <- if (axis == "x") {
    ggplot2::aes(xmin = .data$from, xmax = .data$to, ymin = -Inf, ymax = Inf, fill = .data$zone)
  } else {
    ggplot2::aes(ymin = .data$from, ymax = .data$to, xmin = -Inf, xmax = Inf, fill = .data$zone)
  }
  list(
    ggplot2::geom_rect(sides, bands, alpha = 0.2, inherit.aes = FALSE),
    ggplot2::scale_fill_manual(NULL, values = unname(zone_colours[zones]))
  )
}

#' @rdname autoplot
#' @exportS3Method ggplot2::autoplot
autoplot.leadline_empirical_rule <- function(object, points = NULL, unit = NULL, lang = NULL, # nolint: object_name.
                                             ...) {
  rlang::check_dots_empty()
  lang <- check_lang(lang)
  far <- 1.05 * max(object$pairs$status, points$estimate)
  title <- paste0(translate("next_harvest", lang), if (!is.null(unit)) paste0(" (", as_utf8(unit), ")"))
  new_figure(object$pairs, x = .data$status, y = .data$harvest) +
    (if (!is.null(points)) zone_bands(points, lang)) +
    ggplot2::geom_line(
      data = new_table(status = c(0, far), harvest = c(0, far * object$slope)), colour = ink, linewidth = 0.7
    ) +
    ggplot2::geom_point(shape = 21, fill = "white", size = 2) +
    value_axis(quantity_title(object$indicator$quantity, lang), lang, axis = "x") +
    value_axis(title, lang)
}

# Catch and TAC; the indicator; catch per unit of the indicator; and the indicator's parts.
indicator_summary_figure <- function(indicator, catch, points, unit, lang) {
  catch <- catch[catch$year >= min(indicator$year), ]
  rate <- catch$catch[match(indicator$year, catch$year)] / indicator$estimate
  relative <- new_trajectory(indicator$year, matrix(rate / mean(rate, na.rm = TRUE), 1), "relative_exploitation", NULL)
  by_sex <- indicator$by_sex
  by_sex$sex <- in_order(translate_label(by_sex$sex, lang))
  parts <- new_figure(by_sex, x = .data$year, y = .data$value, colour = .data$sex) +
    ggplot2::geom_line(linewidth = 0.6, na.rm = TRUE) +
    ggplot2::scale_colour_manual(NULL, values = series_colours(nlevels(by_sex$sex))) +
    year_axis(lang) +
    value_axis(translate("standardised_index", lang), lang)
  figures <- list(
    catch_figure(catch, unit, lang), autoplot(indicator, points = points, lang = lang), autoplot(relative, lang = lang),
    parts
  )
  arrange_figures(figures, tags = TRUE, shared_legend = FALSE)
}
