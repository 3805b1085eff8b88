# Figures that compare fits.

#' @rdname autoplot
#' @exportS3Method ggplot2::autoplot
autoplot.leadline_retro <- function(object, type = "retro", unit = NULL, lang = NULL, ...) { # nolint: object_name.
  rlang::check_dots_empty()
  lang <- check_lang(lang)
  switch(check_choice(type, c("retro", "hindcast")),
    retro = if (is_delay_retro(object)) {
      delay_retro_figure(object, unit, lang)
    } else {
      arrange_figures(lapply(object$quantities, retro_figure, x = object, unit = unit, lang = lang))
    },
    hindcast = hindcast_figure(object, lang)
  )
}

# One quantity from several fits. `runs` is a table of run, year, estimate, lower and upper.
overlay_figure <- function(runs, quantity, unit, lang, ribbons = unique(runs$run), legend = NULL, colours = NULL) {
  runs$run <- in_order(runs$run)
  colours <- rep_len(colours %||% series_colours(nlevels(runs$run)), nlevels(runs$run))
  new_figure(runs, x = .data$year, y = .data$estimate, colour = .data$run) +
    ggplot2::geom_ribbon(
      ggplot2::aes(ymin = .data$lower, ymax = .data$upper, fill = .data$run), runs[runs$run %in% ribbons, ],
      colour = NA, alpha = 0.15, show.legend = FALSE, na.rm = TRUE
    ) +
    (if (quantity %in% names(ratio_labels)) guide_line(1)) +
    ggplot2::geom_line(linewidth = 0.6) +
    run_colours(levels(runs$run), colours, legend) +
    year_axis(lang) +
    value_axis(overlay_title(quantity, lang, unit), lang, from_zero = quantity != "process_deviation")
}

# Recruitment is a weight only in some models, so it has a unit only where the caller gives one.
overlay_title <- function(quantity, lang, unit) {
  if (quantity == "recruitment") {
    return(titled_with_unit(quantity_name(quantity, lang), unit))
  }
  quantity_title(quantity, lang, unit)
}

run_colours <- function(runs, colours, legend) {
  ggplot2::scale_colour_manual(
    legend, values = rlang::set_names(colours, runs), limits = runs, aesthetics = c("colour", "fill"),
    guide = ggplot2::guide_legend(nrow = ceiling(length(runs) / 7))
  )
}

production_curves_figure <- function(fits, unit, lang, legend = NULL, colours = NULL) {
  table <- stack_tables(Map(function(run, fit) cbind(run = run, production_curve(fit)), names(fits), fits))
  new_figure(table, x = .data$biomass, y = .data$surplus, colour = in_order(.data$run)) +
    ggplot2::geom_line(linewidth = 0.6) +
    run_colours(names(fits), rep_len(colours %||% series_colours(length(fits)), length(fits)), legend) +
    biomass_axis(unit, lang) +
    value_axis(quantity_title("surplus", lang, unit), lang)
}

retro_figure <- function(quantity, x, unit, lang, lead = 0, colours = NULL) {
  legend <- translate("last_year_fitted", lang)
  if (quantity == "production") {
    return(production_curves_figure(rlang::set_names(x$fits, x$last_years), unit, lang, legend, colours))
  }
  runs <- as.data.frame(x, quantities = quantity)
  last_year <- x$last_years[match(runs$peel, x$peels)]
  runs$run <- as.character(last_year)
  rho <- mean(relative_errors(x, quantity, 0, if (quantity == "process_deviation") exp else identity))
  subtitle <- translate("mohn_rho_is", lang, rho = format_number(rho, lang, decimals = 2))
  if (has_five_year_rho(x)) {
    recent <- format_number(mohn_rho(x, peels = 5)[[quantity]], lang, decimals = 2)
    subtitle <- translate("mohn_rho_five", lang, full = subtitle, rho = recent)
  }
  overlay_figure(runs[runs$year <= last_year + lead, ], quantity, unit, lang, runs$run[1], legend, colours) +
    ggplot2::labs(subtitle = subtitle)
}

hindcast_figure <- function(x, lang, series = x$fits[[1]]$model$series$name, naive_floor = 0.1,
                            score = "mase", first_year = NULL) {
  skill <- hindcast_skill(x, naive_floor)
  skill <- skill[skill$series %in% series & skill$n > 0, ]
  if (!nrow(skill)) {
    abort_input("No series has an observation to predict in the years withheld.", call = NULL)
  }
  table <- stack_tables(Map(function(fit, last_year) {
    table <- predict(fit)
    cbind(table, run = as.character(last_year), ahead = table$year - last_year)
  }, x$fits, x$last_years))
  first_year <- first_year %||% (min(x$last_years) - 8)
  table <- table[table$series %in% skill$series & table$ahead <= 1 & table$year >= first_year, ]
  titles <- paste(
    translate_label(skill$series, lang),
    translate_each("mase_is", lang, format_number(skill[[score]], lang, decimals = 2)), sep = "\n"
  )
  table$series <- factor(titles[match(table$series, skill$series)], titles)
  full <- table[table$run == x$last_years[1], ]
  runs <- as.character(x$last_years)
  new_figure(table, x = .data$year, y = .data$estimate) +
    interval_ribbon(full, "predictive_lower", "predictive_upper", 0.12) +
    ggplot2::geom_line(ggplot2::aes(colour = .data$run), linewidth = 0.6, na.rm = TRUE) +
    ggplot2::geom_point(ggplot2::aes(colour = .data$run), table[table$ahead == 1, ], size = 2, na.rm = TRUE) +
    ggplot2::geom_point(ggplot2::aes(y = .data$observed), full, shape = 21, fill = "white", size = 1.8, na.rm = TRUE) +
    run_colours(runs, series_colours(length(runs)), translate("last_year_fitted", lang)) +
    ggplot2::facet_wrap("series", scales = "free_y", ncol = facet_columns(nrow(skill))) +
    year_axis(lang) +
    value_axis(translate("quantity_index", lang), lang)
}
