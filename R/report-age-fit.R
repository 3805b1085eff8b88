# What the report of an age-structured model says of its fit, and of the fits set beside it.

#' @export
summary_block.leadline_age_assessment <- function(x, lang) { # nolint: object_name, object_length.
  figure <- autoplot(x$fit, points = x$points, f_ref = x[["f_ref"]], unit = x$unit[[lang]], lang = lang)
  figure_block(figure, translate("age_caption_summary", lang, ages = averaged_ages(x$fit)), 5.6)
}

#' @export
summary_block.leadline_age <- function(x, lang) { # nolint: object_name.
  figure_block(autoplot(x, lang = lang), translate("age_caption_summary", lang, ages = averaged_ages(x)), 5.6)
}

# The fits of the other sections, named for the reader.
mortality_companions <- function(x, lang) {
  fits <- unclass(x)[intersect(mortality_sections, names(x))]
  rlang::set_names(fits, translate(sprintf("age_report_%s", names(fits)), lang))
}

#' @export
checked_fits.leadline_age_assessment <- function(x, lang) { # nolint: object_name, object_length.
  c(list(x$fit), mortality_companions(x, lang))
}

#' @export
method_blocks.leadline_age_assessment <- function(x, lang) { # nolint: object_name, object_length.
  unit <- x$unit[[lang]]
  overlay <- function(comparison, key) {
    figure <- autoplot(comparison, intervals = FALSE, unit = unit, lang = lang)
    figure_block(figure, translate(paste0("age_caption_", key), lang), 5.2)
  }
  section <- function(key, ...) list(heading_block(translate(paste0("age_report_heading_", key), lang), 2), ...)
  c(
    age_fit_blocks(x$fit, unit, lang),
    if (!is.null(x[["retro"]])) section("retro", retro_block(x$retro, unit, lang)),
    if (!is.null(x[["leave_out"]])) section("leave_out", overlay(leave_out_comparison(x$leave_out, lang), "leave_out")),
    if (!is.null(x[["comparison"]])) {
      c(section("models"), comparison_table_blocks(x$comparison, lang), list(overlay(x$comparison, "models")))
    },
    companion_mortality_blocks(x, lang)
  )
}

leave_out_comparison <- function(fits, lang) {
  without <- translate_each("age_report_without", lang, fleet_labels(sub("^without ", "", names(fits)[-1]), lang))
  compare_fits(rlang::set_names(fits, c(translate("age_report_all_surveys", lang), without)))
}

#' @export
method_blocks.leadline_age <- function(x, lang) age_fit_blocks(x, NULL, lang) # nolint: object_name.

age_fit_blocks <- function(x, unit, lang) {
  section <- function(key) heading_block(translate(paste0("age_report_heading_", key), lang), 2)
  c(
    list(heading_block(translate("heading_diagnostics", lang)), text_block(describe_fit(x, lang))),
    list(checks_block(x, lang), section("parameters")), age_parameter_blocks(x, lang),
    list(section("fits")), age_figure_blocks(x, lang, unit = unit)
  )
}

# Catchabilities are many, and have a table of their own.
age_parameter_blocks <- function(fit, lang) {
  table <- tidy(fit)
  fleet <- replace(fleet_labels(table$fleet, lang), is.na(table$fleet), NA)
  columns <- headed(
    c("column_parameter", "age_report_column_fleet", "age_report_column_group", "column_value"), lang,
    translate(paste0("age_report_term_", table$name), lang), ifelse(is.na(fleet), "\u2013", fleet),
    ifelse(table$group == "all", "\u2013", chartr("-", "\u2013", table$group)),
    format_interval(table$estimate, table$conf.low, table$conf.high, lang)
  )
  is_q <- table$name == "q"
  list(
    table_block(lapply(columns, `[`, !is_q), translate("age_caption_parameters", lang), "lllr"),
    table_block(lapply(columns[-1], `[`, is_q), translate("age_caption_catchability", lang), "llr")
  )
}

companion_mortality_blocks <- function(x, lang) {
  others <- mortality_companions(x, lang)
  if (!length(others)) {
    return(NULL)
  }
  fits <- c(rlang::set_names(list(x$fit), translate("age_report_fit_age", lang)), others)
  figure <- companion_mortality_figure(fits, lang)
  caption <- translate("age_caption_companions", lang, ages = averaged_ages(x$fit))
  c(
    list(heading_block(translate("age_report_heading_companions", lang), 2)),
    list(list_block(unlist(Map(labelled, names(others), lapply(others, describe_fit, lang), lang)))),
    list(figure_block(figure, caption, 1 + 1.9 * length(unique(figure$data$quantity))))
  )
}

# A panel for each of F, M and Z that a fit besides the first has, over the years that those fits cover.
companion_mortality_figure <- function(fits, lang) {
  titles <- c(f = "quantity_fishing", m = "quantity_m", z = "quantity_z")
  series <- comparison_series(fits, names(titles))
  others <- series[series$model != names(fits)[1], ]
  series <- series[series$quantity %in% others$quantity & series$year >= min(others$year), ]
  series$quantity <- factor(series$quantity, names(titles), translate(titles, lang))
  series$model <- factor(series$model, names(fits))
  new_figure(series, x = .data$year, y = .data$estimate, colour = .data$model, fill = .data$model) +
    ggplot2::geom_ribbon(ggplot2::aes(ymin = .data$lower, ymax = .data$upper), colour = NA, alpha = 0.15) +
    ggplot2::geom_line(linewidth = 0.6) +
    ggplot2::scale_colour_manual(NULL, values = series_colours(length(fits)), aesthetics = c("colour", "fill")) +
    ggplot2::facet_wrap("quantity", ncol = 1, scales = "free_y") +
    year_axis(lang) +
    value_axis(translate("age_report_yearly_rate", lang), lang)
}
