# Figures of a tagging model.

#' @rdname tagging_methods
#' @exportS3Method ggplot2::autoplot
autoplot.leadline_tagging <- function(object, type = "summary", lang = NULL, ...) { # nolint: object_name.
  rlang::check_dots_empty()
  fit <- open_fit(object)
  lang <- check_lang(lang)
  switch(check_choice(type, c("summary", "brownie", "ages", "returns", "residuals")),
    summary = tagging_summary_figure(fit, lang),
    brownie = tagging_brownie_figure(fit, lang),
    ages = tagging_ages_figure(fit, lang),
    returns = tagging_returns_figure(fit, lang),
    residuals = tagging_residuals_figure(fit, lang)
  )
}

# In the biomass models "f" is an exploitation rate, and that is the shared figures' title for it.
titled_as_fishing <- function(figure, lang) {
  suppressMessages(figure + value_axis(translate("quantity_fishing", check_lang(lang)), check_lang(lang)))
}

#' @exportS3Method ggplot2::autoplot
autoplot.leadline_mortality_retro <- function(object, ..., lang = NULL) { # nolint: object_name.
  figure <- NextMethod()
  if ("f" %in% object$quantities) figure[[1]] <- titled_as_fishing(figure[[1]], lang)
  figure
}

tagging_rate_labels <- function(quantities, lang) {
  factor(quantities, c("f", "m"), translate(c("tag_rate_f", "tag_rate_m"), lang))
}

tagging_yearly_panels <- function(fit, lang) {
  table <- stack_tables(lapply(c("f", "m"), function(kind) cbind(rate = kind, tagging_estimates(fit, kind))))
  table$rate <- tagging_rate_labels(table$rate, lang)
  new_figure(table, x = .data$year, y = .data$estimate) +
    interval_ribbon() +
    ggplot2::facet_wrap("rate", scales = "free_y") +
    year_axis(lang)
}

tagging_summary_figure <- function(fit, lang) {
  tagging_yearly_panels(fit, lang) +
    ggplot2::geom_line(colour = ink, linewidth = 0.7) +
    value_axis(translate("delay_rate", lang), lang)
}

tagging_brownie_figure <- function(fit, lang) {
  model <- fit$model
  returns <- model$cells
  returns$release_year <- returns$year - returns$since
  simple <- brownie_estimates(model$releases, returns, model$years, 1)
  simple <- simple[simple$quantity %in% c("f", "m") & !is.na(simple$estimate), ]
  simple$rate <- tagging_rate_labels(simple$quantity, lang)
  labels <- translate(c("tag_model", "tag_brownie"), lang)
  tagging_yearly_panels(fit, lang) +
    guide_line(0) +
    ggplot2::geom_line(ggplot2::aes(colour = labels[1]), linewidth = 0.7) +
    ggplot2::geom_pointrange(
      ggplot2::aes(ymin = .data$lower, ymax = .data$upper, colour = labels[2]), simple, size = 0.15, linewidth = 0.3,
      na.rm = TRUE
    ) +
    run_colours(labels, series_colours(2), NULL) +
    value_axis(translate("delay_rate", lang), lang, from_zero = FALSE)
}

tagging_ages_figure <- function(fit, lang) {
  rates <- predict(fit)
  table <- stack_tables(lapply(c("f", "m"), function(kind) {
    limits <- rlang::set_names(rates[paste0(kind, c("", "_lower", "_upper"))], c("estimate", "lower", "upper"))
    cbind(run = as.character(tagging_rate_labels(kind, lang)), rates[c("year", "age")], limits)
  }))
  ages <- paste0(table$age, ifelse(table$age == max(table$age), "+", ""))
  table$age <- in_order(paste(translate("tag_age", lang), ages))
  suppressMessages(
    overlay_figure(table, "m", NULL, lang) + ggplot2::facet_wrap("age", ncol = 3) +
      value_axis(translate("delay_rate", lang), lang)
  )
}

tagging_returns_figure <- function(fit, lang) {
  table <- stats::aggregate(cbind(observed, expected) ~ year + release_year, residuals(fit), sum)
  table$since <- table$year - table$release_year
  several <- table$release_year %in% table$release_year[duplicated(table$release_year)]
  new_figure(table, x = .data$since) +
    ggplot2::geom_line(ggplot2::aes(y = .data$expected), table[several, ], colour = ink, linewidth = 0.5) +
    ggplot2::geom_point(ggplot2::aes(y = .data$expected), table[!several, ], colour = ink, shape = 3, size = 1.5) +
    ggplot2::geom_point(ggplot2::aes(y = .data$observed), shape = 21, fill = "white", size = 1.1) +
    ggplot2::facet_wrap("release_year", scales = "free_y") +
    ggplot2::coord_cartesian(clip = "off") +
    whole_axis("tag_since", lang) +
    value_axis(translate("tag_returns", lang), lang)
}

tagging_residuals_figure <- function(fit, lang) {
  table <- residuals(fit)
  # The residual of a count that is all but sure to be zero is only its randomisation.
  table <- table[table$expected >= min(0.1, max(table$expected)), ]
  groups <- list(
    list(values = table$year, axis = year_axis(lang)),
    list(values = table$year - table$release_year, axis = whole_axis("tag_since", lang)),
    list(values = table$age, axis = whole_axis("tag_release_age", lang))
  )
  residual_panels(table$standardised, groups, lang, "sdm_quantile_residual")
}
