# Figures of a condition model.

#' @rdname condition_methods
#' @exportS3Method ggplot2::autoplot
autoplot.leadline_condition <- function(object, type = "m", lang = NULL, ...) { # nolint: object_name.
  rlang::check_dots_empty()
  fit <- open_fit(object)
  lang <- check_lang(lang)
  switch(check_choice(type, c("m", "condition", "volatility", "monthly", "residuals")),
    m = autoplot(trajectory(fit, "m"), lang = lang) + guide_line(fit$arguments$base),
    condition = condition_mean_figure(fit, lang),
    volatility = condition_volatility_figure(fit, lang),
    monthly = condition_monthly_figure(fit, lang),
    residuals = condition_residuals_figure(fit, lang)
  )
}

mid_month <- function(year, month) year + (month - 0.5) / 12

condition_title <- function(fit, lang) translate(paste0("condition_", fit$arguments$condition), lang)

condition_group_labels <- function(fit, groups, lang) {
  factor(groups, length_group_names(fit$model$breaks), length_group_names(fit$model$breaks, lang))
}

condition_mean_figure <- function(fit, lang) {
  table <- predict(fit)
  table$length_group <- condition_group_labels(fit, table$length_group, lang)
  new_figure(table, x = mid_month(.data$year, .data$month)) +
    interval_ribbon() +
    guide_line(fit$model$threshold) +
    ggplot2::geom_line(ggplot2::aes(y = .data$estimate), colour = ink, linewidth = 0.3) +
    ggplot2::geom_point(ggplot2::aes(y = .data$observed), colour = series_colours(2)[2], size = 0.5, na.rm = TRUE) +
    ggplot2::facet_wrap("length_group", ncol = ceiling(nlevels(table$length_group) / 4)) +
    year_axis(lang) +
    value_axis(condition_title(fit, lang), lang, from_zero = FALSE)
}

condition_volatility_figure <- function(fit, lang) {
  sd <- fit$states$sd
  reach <- exp(stats::qnorm(0.975) * fit$states$log_sd_error)
  table <- new_table(month = seq_along(sd), sd = sd, lower = sd / reach, upper = sd * reach)
  table$time <- mid_month(fit$model$years[1], table$month)
  new_figure(table, x = .data$time) +
    interval_ribbon() +
    ggplot2::geom_line(ggplot2::aes(y = .data$sd), colour = ink, linewidth = 0.4) +
    year_axis(lang) +
    value_axis(translate("condition_sd", lang), lang)
}

condition_monthly_figure <- function(fit, lang) {
  model <- fit$model
  fitted <- colSums(matrix(predict(fit)$p_below, length(model$shares)) * model$shares)
  seen <- as.vector(tapply(model$fish$condition < model$threshold, factor(model$fish$time, seq_along(fitted)), mean))
  table <- new_table(
    year = rep(model$years, each = 12), fitted = -log1p(-fitted), observed = -log1p(-seen),
    month = in_order(rep(strsplit(translate("condition_months", lang), " ")[[1]], length(model$years)))
  )
  new_figure(table, x = .data$year) +
    ggplot2::geom_line(ggplot2::aes(y = .data$fitted), colour = ink, linewidth = 0.5) +
    ggplot2::geom_point(ggplot2::aes(y = .data$observed), colour = series_colours(2)[2], size = 0.7, na.rm = TRUE) +
    ggplot2::facet_wrap("month", ncol = 3) +
    ggplot2::coord_cartesian(clip = "off") +
    year_axis(lang) +
    value_axis(translate("condition_monthly_m", lang), lang)
}

condition_residuals_figure <- function(fit, lang) {
  table <- residuals(fit)
  width <- diff(pretty(table$expected, 15))[1]
  groups <- list(
    list(values = table$year, axis = year_axis(lang)),
    list(
      values = width * round(table$expected / width),
      axis = value_axis(translate("condition_fitted", lang), lang, from_zero = FALSE, axis = "x")
    ),
    list(
      values = condition_group_labels(fit, table$length_group, lang),
      axis = ggplot2::scale_x_discrete(
        translate("condition_length_group", lang), guide = ggplot2::guide_axis(check.overlap = TRUE)
      )
    )
  )
  residual_panels(table$standardised, groups, lang, "residual_ordinary")
}
