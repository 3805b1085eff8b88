# Figures of how an age model follows its observations.

# The rows of the chosen fleets, which stay in the order of the data.
fleet_rows <- function(table, fleet, call) {
  known <- unique(as.character(table$fleet))
  exact <- function(name) if (name %in% known) name else check_choice(name, known, "fleet", call)
  table <- table[table$fleet %in% vapply(fleet %||% known, exact, ""), ]
  table$fleet <- in_order(as.character(table$fleet))
  table
}

# A survey's name is the user's own, and is never translated.
fleet_labels <- function(fleets, lang) {
  own <- match(fleets, c("catch", "landings"))
  # The 3Ps framework's own surveys have French names. Any other is the user's text.
  keys <- paste0("age_fleet_", c("gillnet", "longline", "rv", "rv_offshore"))
  known <- match(fleets, translate(keys, "en"))
  names <- translate(keys, lang)[known]
  fleets <- ifelse(is.na(known) | names %in% fleets, as.character(fleets), names)
  ifelse(is.na(own), fleets, translate(c("quantity_catch", "figure_landings"), lang)[own])
}

fleet_columns <- function(count) if (count > 8) 3 else if (count > 3) 2 else 1

fleet_facets <- function(fleets, lang, columns = fleet_columns(nlevels(fleets)), scales = "free_y") {
  labeller <- ggplot2::as_labeller(function(fleets) fleet_labels(fleets, lang))
  ggplot2::facet_wrap("fleet", ncol = columns, scales = scales, labeller = labeller)
}

log_axis <- function(title, lang) {
  breaks <- function(limits) {
    inside <- function(steps) Filter(function(x) x >= limits[1] && x <= limits[2], c(outer(steps, 10^(-12:15))))
    found <- Find(function(breaks) length(breaks) > 1, list(inside(1), inside(c(1, 3)), inside(c(1, 2, 5))))
    found <- found %||% pretty(limits, 2)
    found[seq(1, length(found), ceiling(length(found) / 4))]
  }
  ggplot2::scale_y_log10(title, breaks = breaks, labels = function(x) format_number(x, lang, drop_zeros = TRUE))
}

# Points and their fit. The line breaks over years that have no observation.
observed_and_fitted <- function(table, panel, lang) {
  table <- table[order(table[[panel]], table$year), ]
  table$run <- cumsum(c(TRUE, diff(table$year) != 1))
  lone <- stats::ave(table$year, table[[panel]], table$run, FUN = length) == 1
  new_figure(table, x = .data$year) +
    ggplot2::geom_point(ggplot2::aes(y = .data$observed, shape = .data$censored), size = 1, colour = "grey25") +
    ggplot2::geom_line(
      ggplot2::aes(y = .data$expected, group = .data$run), table[!lone, ], colour = point_colours[["trp"]]
    ) +
    ggplot2::geom_point(ggplot2::aes(y = .data$expected), table[lone, ], colour = point_colours[["trp"]], shape = 3) +
    ggplot2::scale_shape_manual(values = c("FALSE" = 1, "TRUE" = 6), guide = "none") +
    (if (panel == "age") narrow_year_axis(lang) else year_axis(lang))
}

survey_fits_figure <- function(fit, fleet, lang, call) {
  table <- predict(fit)
  table <- fleet_rows(table[!table$fleet %in% c("catch", "landings"), ], fleet, call)
  if (length(fleet) == 1) {
    return(fits_at_age_figure(fit, levels(table$fleet), lang))
  }
  table <- table[!table$censored, ]
  key <- paste(as.integer(table$fleet), table$year)
  for (name in c("observed", "expected")) table[[name]] <- exp(stats::ave(log(table[[name]]), key))
  observed_and_fitted(table[!duplicated(key), names(table) != "age"], "fleet", lang) +
    fleet_facets(table$fleet, lang, facet_columns(nlevels(table$fleet))) +
    log_axis(translate("figure_mean_index", lang), lang)
}

fits_at_age_figure <- function(fit, fleet, lang) {
  table <- predict(fit)
  rows <- fit$model$observations
  table$observed[table$censored] <- exp(rows$value[table$censored])
  table <- table[table$fleet == fleet, ]
  logits <- any(rows$scale[rows$fleet == fleet] == "logit")
  title <- translate(if (logits) "figure_logit" else if (fleet == "catch") "figure_catch" else "quantity_index", lang)
  observed_and_fitted(table, "age", lang) +
    age_facets(table$age, lang, plus_age(fit)) +
    (if (logits) value_axis(title, lang, from_zero = FALSE) else log_axis(title, lang)) +
    ggplot2::labs(subtitle = if (fleet != "catch") fleet_labels(fleet, lang))
}

age_landings_figure <- function(fit, unit, lang) {
  data <- fit$arguments$data
  fitted <- with_every_year(peel_estimates(fit, "catch"))
  given <- data$landings %||% rlang::set_names(sum_of_products(data), c("year", "landings"))
  bounds <- fit$model$observations[fit$model$observations$fleet == "landings" & fit$model$observations$censored, ]
  labels <- translate(c(if (is.null(data$landings)) "figure_products" else "figure_reported", "figure_fitted"), lang)
  new_figure(fitted, x = .data$year) +
    (if (!nrow(bounds)) interval_ribbon(gaps = TRUE)) +
    (if (nrow(bounds)) {
      ggplot2::geom_rect(ggplot2::aes(
        xmin = .data$year - 0.5, xmax = .data$year + 0.5, ymin = exp(.data$lower), ymax = exp(.data$value),
        fill = translate("figure_bounds", lang)
      ), bounds)
    }) +
    ggplot2::geom_line(ggplot2::aes(y = .data$estimate, colour = labels[2]), linewidth = 0.6, na.rm = TRUE) +
    ggplot2::geom_point(
      ggplot2::aes(y = .data$landings, shape = labels[1]), given[given$year %in% fit$model$years, ], na.rm = TRUE
    ) +
    ggplot2::scale_fill_manual(NULL, values = "grey82") +
    ggplot2::scale_colour_manual(NULL, values = point_colours[["trp"]]) +
    ggplot2::scale_shape_manual(NULL, values = 1) +
    year_axis(lang) +
    value_axis(titled_with_unit(translate("figure_landings", lang), unit), lang)
}

age_residuals_figure <- function(fit, fleet, type, lang, call) {
  type <- check_choice(type, c("osa", "pearson", if (!is_surba(fit)) "process"), "residual_type", call)
  table <- residuals(fit, type)
  if (type == "process") {
    if (!is.null(fleet)) abort_input("Process errors have no {.arg fleet}.", call = call)
    return(bubble_figure(cbind(table, value = table$residual), translate("figure_process", lang), lang))
  }
  table <- fleet_rows(table, fleet, call)
  # Landings have no age, and the axis marks none below zero.
  table$age[is.na(table$age)] <- -1
  table$value <- table$residual
  bubble_figure(table, translate(if (type == "osa") "residual_osa" else "residual_ordinary", lang), lang)
}

# `table` has a year, an age and a value, and perhaps a fleet and whether the value is `censored`.
bubble_figure <- function(table, title, lang) {
  table <- table[!is.na(table$value), ]
  if (!nrow(table)) abort_input("There is no value to draw.", call = NULL)
  table$fleet <- if (!is.null(table[["fleet"]])) droplevels(table$fleet)
  table$censored <- table[["censored"]] %||% FALSE
  signs <- translate(c("figure_positive", "figure_negative"), lang)
  table$sign <- factor(signs[1 + (table$value < 0)], signs)
  columns <- fleet_columns(nlevels(table[["fleet"]]))
  room <- 330 / columns / (diff(range(table$year)) + 1)
  new_figure(table, x = .data$year, y = .data$age) +
    ggplot2::geom_point(
      ggplot2::aes(size = abs(.data$value), colour = .data$sign, shape = .data$censored), alpha = 0.7, stroke = 0.4
    ) +
    ggplot2::scale_size_area(
      title, max_size = min(5, max(2.4, 0.8 * room)), limits = c(0, max(3, abs(table$value))), breaks = 1:3,
      guide = ggplot2::guide_legend(order = 1)
    ) +
    ggplot2::scale_colour_manual(NULL, values = unname(point_colours[c("trp", "lrp")]), limits = signs) +
    ggplot2::scale_shape_manual(values = c("FALSE" = 16, "TRUE" = 1), guide = "none") +
    (if (!is.null(table[["fleet"]])) fleet_facets(table$fleet, lang, scales = "free")) +
    year_axis(lang) +
    ggplot2::scale_y_continuous(translate("biology_age", lang), whole_ages, expand = ggplot2::expansion(add = 0.7))
}

# The figures of a fit's observations, with their captions. `by_age` adds one for each survey.
age_figure_blocks <- function(fit, lang, by_age = TRUE, unit = NULL) {
  rows <- fit$model$observations
  surveys <- setdiff(unique(rows$fleet), c("catch", "landings"))
  block <- function(type, height, key = type, fleet = NULL) {
    caption <- translate(paste0("figure_caption_", key), lang, name = fleet_labels(fleet, lang))
    figure_block(autoplot(fit, type, fleet = fleet, unit = unit, lang = lang), caption, min(8.5, height))
  }
  panels_high <- function(fleet) {
    ages <- unique(rows$age[rows$fleet == fleet])
    0.9 + 1.2 * ceiling(length(ages) / age_columns(ages))
  }
  count <- length(unique(rows$fleet))
  c(
    list(block("index", 0.7 + 1.5 * ceiling(length(surveys) / facet_columns(length(surveys))))),
    if (by_age) lapply(surveys, function(survey) block("index", panels_high(survey), "survey", survey)),
    if (!is_surba(fit)) list(block("catch", panels_high("catch")), block("landings", 3)),
    list(block("residuals", 1.2 + 1.5 * ceiling(count / fleet_columns(count))))
  )
}
