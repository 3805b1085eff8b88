# Figures of a delay-difference model. Its weights are always tonnes.

#' @rdname autoplot
#' @exportS3Method ggplot2::autoplot
autoplot.leadline_delay <- function(object, type = "summary", points = NULL, quantity = NULL, # nolint: object_name.
                                    years = NULL, tac = NULL, lang = NULL, ...) {
  rlang::check_dots_empty()
  call <- rlang::current_env()
  fit <- open_fit(object)
  lang <- check_lang(lang)
  type <- check_choice(type, c("summary", "index", "residuals", "process", "map"))
  given <- names(Filter(Negate(is.null), list(points = points, quantity = quantity, years = years, tac = tac)))
  unused <- setdiff(given, switch(type, summary = c("points", "quantity", "tac"), map = c("quantity", "years")))
  if (length(unused)) {
    abort_input("The {.val {type}} figure does not take {.arg {unused}}.")
  }
  switch(type,
    summary = delay_summary_figure(fit, points, quantity, tac, lang, call),
    index = delay_survey_figure(fit, lang),
    residuals = delay_residuals_figure(fit, lang),
    process = delay_process_figure(fit, lang),
    map = knot_map_figure(fit, quantity %||% "biomass", years, lang, call)
  )
}

read_tac <- function(data, call) {
  table <- input_table(data, list(year = "year", tac = "tac", stock = "stock"), c("year", "tac"), "tac", call)
  refuse_several_stocks(table)
  rows <- new_table(year = year_column(table), tac = number_column(table, "tac", missing = NULL))
  refuse_rows(table, "tac", rows$tac < 0, "must not be negative", "Correct the value.")
  refuse_repeats(table, rows["year"], "Give one TAC for each year.")
  rows
}

delay_summary_figure <- function(fit, points, quantity, tac, lang, call, withheld = NULL) {
  model <- fit$model
  if (!is.null(points)) check_points(points, call)
  quantity <- quantity %||% points$quantity %||% if (is.null(model$mature)) "biomass" else "ssb"
  quantity <- check_choice(quantity, c("biomass", "ssb"), "quantity", call)
  catch <- new_table(year = model$years, catch = colSums(model$catch))
  if (!is.null(tac)) tac <- read_tac(tac, call)
  catch$tac <- if (is.null(tac)) model[["tac"]] else tac$tac[match(model$years, tac$year)]
  panel <- function(name, ...) autoplot(trajectory(fit, name), unit = "t", lang = lang, ...)
  catch <- catch[!is.na(catch$catch), ]
  catch$catch[catch$year %in% withheld] <- NA
  figures <- list(
    catch_figure(catch, "t", lang), panel(quantity, points = points), removal_figure(fit, lang, withheld),
    panel("recruitment")
  )
  figures[[2]] <- suppressMessages(figures[[2]] + stock_axis(quantity, lang))
  arrange_figures(figures, tags = TRUE, shared_legend = FALSE)
}

# The French title of spawning biomass is longer than a panel is high.
stock_axis <- function(quantity, lang, unit = "t") {
  value_axis(paste(strwrap(quantity_title(quantity, lang, unit), 26), collapse = "\n"), lang)
}

removal_figure <- function(fit, lang, withheld = NULL) {
  table <- stack_tables(lapply(c("f", "m"), function(name) {
    rows <- as.data.frame(trajectory(fit, name))
    if (name == "f") rows[rows$year %in% withheld, -1] <- NA
    cbind(rate = translate(paste0("delay_rate_", name), lang), rows)
  }))
  table$rate <- in_order(table$rate)
  new_figure(table, x = .data$year, y = .data$estimate, colour = .data$rate, fill = .data$rate) +
    ggplot2::geom_ribbon(
      ggplot2::aes(ymin = .data$lower, ymax = .data$upper), colour = NA, alpha = 0.15, na.rm = TRUE
    ) +
    ggplot2::geom_line(ggplot2::aes(linetype = .data$rate), linewidth = 0.7, na.rm = TRUE) +
    ggplot2::scale_colour_manual(NULL, values = series_colours(2), aesthetics = c("colour", "fill")) +
    ggplot2::scale_linetype_manual(NULL, values = c("solid", "dashed")) +
    year_axis(lang) +
    value_axis(translate("delay_rate", lang), lang)
}

# Each year's mean observation of a stage, beside the mean that the model expects of those same tows.
survey_means <- function(fit, stage) {
  model <- fit$model
  rows <- model$observations[!is.na(model$observations[[stage]]), ]
  estimates <- coef(fit)
  name <- c(biomass = "q_biomass", recruits = "q_recruit")[[stage]]
  q <- if (is.numeric(fit$arguments[[name]])) fit$arguments[[name]] else estimates[[name]]
  skew <- if (fit$arguments$bias_terms) 1 else exp(estimates[[paste0("sd_survey_", stage)]]^2 / 2)
  tonnes <- switch(model$kind, index = 1, tow = sum(model$knots$area) / 1000, spatial = model$knots$area / 1000)
  expected <- q * skew * (site_states(fit, stage) / tonnes)[cbind(rows$site, match(rows$year, model$years))]
  yearly <- function(values, summary) as.vector(tapply(values, factor(rows$year, model$years), summary))
  observed <- yearly(rows[[stage]], mean)
  reach <- stats::qnorm(0.975) * yearly(rows[[stage]], function(x) stats::sd(x) / sqrt(length(x)))
  new_table(
    year = model$years, observed = observed, lower = pmax(observed - reach, 0), upper = observed + reach,
    expected = yearly(expected, mean)
  )
}

stage_names <- function(stage, lang) in_order(translate(paste0("delay_", stage), lang))

delay_survey_figure <- function(fit, lang) {
  table <- stack_tables(lapply(stages, function(stage) cbind(stage = stage, survey_means(fit, stage))))
  table$stage <- stage_names(table$stage, lang)
  title <- translate(if (fit$model$kind == "index") "delay_index" else "delay_mean_density", lang)
  new_figure(table, x = .data$year) +
    ggplot2::geom_linerange(ggplot2::aes(ymin = .data$lower, ymax = .data$upper), colour = "grey60", na.rm = TRUE) +
    ggplot2::geom_line(ggplot2::aes(y = .data$expected), colour = ink, linewidth = 0.7, na.rm = TRUE) +
    ggplot2::geom_point(ggplot2::aes(y = .data$observed), shape = 21, fill = "white", size = 1.8, na.rm = TRUE) +
    ggplot2::facet_wrap("stage", scales = "free_y") +
    year_axis(lang) +
    value_axis(title, lang)
}

delay_process_figure <- function(fit, lang) {
  states <- predict(fit)
  errors <- new_table(
    stage = stage_names(rep(stages, each = nrow(states)), lang), year = rep(states$year, 2),
    error = c(states$biomass_error, states$recruit_error)
  )
  errors <- errors[!is.na(errors$error), ]
  new_figure(stats::aggregate(error ~ year + stage, errors, stats::median), x = .data$year, y = .data$error) +
    guide_line(0) +
    (if (fit$model$kind == "spatial") ggplot2::geom_point(data = errors, colour = "grey70", size = 0.6)) +
    ggplot2::geom_line(colour = ink, linewidth = 0.6) +
    ggplot2::geom_point(colour = ink, size = 1.3) +
    ggplot2::facet_wrap("stage", scales = "free_y") +
    # An SD of zero leaves only rounding, which must not fill the panel.
    ggplot2::expand_limits(y = c(-0.05, 0.05)) +
    year_axis(lang) +
    value_axis(translate("delay_process_error", lang), lang, from_zero = FALSE)
}

# `table` is a decision table of `quantity`.
decision_figure <- function(table, quantity, points, lang, unit = "t") {
  catch_axis <- ggplot2::scale_x_continuous(quantity_title("catch", lang, unit), labels = axis_numbers(lang))
  several <- length(unique(table$catch)) > 1
  size <- new_figure(table, x = .data$catch) +
    interval_ribbon() +
    (if (identical(points$quantity, quantity)) reference_lines(points, lang)) +
    (if (several) ggplot2::geom_line(ggplot2::aes(y = .data$biomass), colour = ink, linewidth = 0.7)) +
    ggplot2::geom_point(ggplot2::aes(y = .data$biomass), colour = ink, size = 1.3) +
    catch_axis +
    stock_axis(quantity, lang, unit)
  risks <- new_table(
    catch = rep(table$catch, 2), p = 100 * c(table$p_decline, table$p_critical),
    risk = in_order(rep(translate(c("delay_decline", "zone_critical"), lang), each = nrow(table)))
  )
  risk <- new_figure(risks, x = .data$catch, y = .data$p, colour = .data$risk) +
    (if (several) ggplot2::geom_line(linewidth = 0.7)) +
    ggplot2::geom_point(size = 1.3) +
    ggplot2::scale_colour_manual(NULL, values = series_colours(2)) +
    catch_axis +
    ggplot2::scale_y_continuous(translate("probability_percent", lang), limits = c(0, 100))
  arrange_figures(list(size, risk), tags = TRUE, shared_legend = FALSE)
}
