#' Figures of an age-structured model
#'
#' | `type` | What it shows |
#' |---|---|
#' | `"summary"` | Catch and any TAC, stock size, mean F and M, and recruitment, with 95% bands |
#' | `"index"` | Each survey and its fit, as geometric means over the ages that are not zero; or one `fleet` by age |
#' | `"catch"` | The catch at each age, or its logits, and the fit |
#' | `"landings"` | The fitted catch by weight, with the landings and any bounds |
#' | `"residuals"` | Bubbles by year and age, whose area is the size of the residual |
#' | `"n"`, `"f"`, `"m"` | Abundance or mortality at each age, with 95% bands |
#' | `"selectivity"` | Each year's F at age over its sum |
#' | `"stock_recruit"` | Recruits against the spawning biomass of the year in which they were born |
#' | `"per_recruit"` | Spawners and yield per recruit against mean F |
#'
#' A fit from [fit_surba()] has `"summary"`, `"index"`, `"residuals"`, `"n"`, `"z"`, `"selectivity"` and
#' `"stock_recruit"`. A [retro()] and a forecast from [project()][project.leadline_age] have one figure each.
#' A censored zero is drawn as a triangle at its limit, and its residual as a ring.
#'
#' @inheritParams autoplot
#' @param object A fit, or its retrospective analysis or forecast.
#' @param fleet For `"index"` and `"residuals"`, the surveys to draw. Residuals also have `"catch"` and any
#'   `"landings"`.
#' @param residual_type `"osa"`, `"pearson"` or `"process"`: see [residuals()][age_methods].
#' @param f_ref A mean F to mark, on the summary or the per-recruit curves. The curves mark F40% by default.
#' @param quantity Which of a forecast's series to draw.
#' @param fit The fit that a forecast came from, whose last ten years are then drawn before it.
#' @param ... For `"per_recruit"`, `average` or `average_years`, as in [per_recruit()].
#' @return A ggplot.
#' @examples
#' fit <- fit_age(example_age_data())
#' autoplot(fit, "residuals")
#' autoplot(fit, "index", fleet = "fall", lang = "fr")
#' @name age_figures
NULL

#' @rdname age_figures
#' @exportS3Method ggplot2::autoplot
autoplot.leadline_age <- function(object, type = "summary", fleet = NULL, points = NULL, # nolint: object_name.
                                  f_ref = NULL, residual_type = "osa", unit = NULL, lang = NULL, ...) {
  fit <- open_fit(object)
  lang <- check_lang(lang)
  type <- check_choice(type, c(cohort_figure_types, "catch", "landings", "f", "m", "per_recruit"))
  if (type != "per_recruit") rlang::check_dots_empty()
  refuse_idle_options(type, fleet = fleet, points = points, f_ref = f_ref)
  if (!is.null(f_ref)) check_number(f_ref, min = 0)
  switch(type,
    summary = age_summary_figure(fit, points, f_ref, unit, lang),
    catch = fits_at_age_figure(fit, "catch", lang),
    landings = age_landings_figure(fit, unit, lang),
    per_recruit = per_recruit_figure(fit, f_ref, lang, ...),
    cohort_figure(fit, type, fleet, residual_type, unit, lang)
  )
}

cohort_figure_types <- c("summary", "index", "residuals", "n", "selectivity", "stock_recruit")

refuse_idle_options <- function(type, ..., call = rlang::caller_env()) {
  uses <- list(fleet = c("index", "residuals"), points = "summary", f_ref = c("summary", "per_recruit"))
  for (name in names(Filter(Negate(is.null), list(...)))) {
    if (!type %in% uses[[name]]) abort_input("{.arg {name}} is for the {.val {uses[[name]]}} figure{?s}.", call = call)
  }
}

# The figures that SURBA has too.
cohort_figure <- function(fit, type, fleet, residual_type, unit, lang, call = rlang::caller_env()) {
  switch(type,
    index = survey_fits_figure(fit, fleet, lang, call),
    residuals = age_residuals_figure(fit, fleet, residual_type, lang, call),
    selectivity = selectivity_figure(fit, lang),
    stock_recruit = age_recruits_figure(fit, unit, lang, call),
    at_age_figure(fit, type, lang)
  )
}

fit_series_title <- function(fit, quantity, lang, unit = NULL) {
  wrap_title(series_title(series_titles(fit)[[quantity]], quantity, lang, unit))
}

wrap_title <- function(title, width = 28) {
  if (is.character(title)) paste(strwrap(title, width), collapse = "\n") else title
}

age_series_figure <- function(quantity, fit, unit, lang, points = NULL) {
  new_figure(with_every_year(peel_estimates(fit, quantity)), x = .data$year) +
    interval_ribbon(gaps = TRUE) +
    (if (!is.null(points)) reference_lines(points, lang)) +
    ggplot2::geom_line(ggplot2::aes(y = .data$estimate), colour = ink, linewidth = 0.7, na.rm = TRUE) +
    year_axis(lang) +
    value_axis(fit_series_title(fit, quantity, lang, unit), lang)
}

status_series_figure <- function(fit, points, unit, lang) {
  quantity <- if (is.null(points)) "ssb" else check_points(points)$quantity
  age_series_figure(check_choice(quantity, c("ssb", "biomass"), "points", NULL), fit, unit, lang, points)
}

age_summary_figure <- function(fit, points, f_ref, unit, lang) {
  data <- fit$arguments$data
  catch <- if (is.null(data$landings)) sum_of_products(data) else cbind(data$landings, catch = data$landings$landings)
  rates <- stack_tables(lapply(c("f", "m"), function(rate) cbind(run = toupper(rate), peel_estimates(fit, rate))))
  title <- wrap_title(translate("figure_age_mortality", lang, ages = chartr("\u2013", "-", averaged_ages(fit))))
  arrange_figures(tags = TRUE, shared_legend = FALSE, list(
    catch_figure(catch[catch$year %in% fit$model$years & !is.na(catch$catch), ], unit, lang),
    status_series_figure(fit, points, unit, lang),
    retitle(overlay_figure(rates, "f", NULL, lang), title) + (if (!is.null(f_ref)) guide_line(f_ref)),
    age_series_figure("recruitment", fit, NULL, lang)
  ))
}

whole_ages <- function(limits) {
  breaks <- pretty(limits, n = 5)
  breaks[breaks == round(breaks) & breaks >= 0]
}

narrow_year_axis <- function(lang) {
  breaks <- function(limits) Filter(function(year) year == round(year), inner_breaks(limits))
  ggplot2::scale_x_continuous(translate("year", lang), breaks = breaks, labels = as.character)
}

# A panel for each age. `plus` is the age of any plus group.
age_facets <- function(ages, lang, plus = NULL, scales = "free_y") {
  label <- function(ages) translate_each("figure_age_is", lang, paste0(ages, ifelse(ages %in% plus, "+", "")))
  list(
    ggplot2::facet_wrap("age", ncol = age_columns(ages), scales = scales, labeller = ggplot2::as_labeller(label)),
    ggplot2::theme(panel.spacing.x = ggplot2::unit(10, "pt"), axis.text = ggplot2::element_text(size = 7))
  )
}

age_columns <- function(ages) min(length(unique(ages)), if (length(unique(ages)) > 9) 4 else 3)

plus_age <- function(fit) if (fit$model$spec$plus_group) max(fit$model$ages)

at_age_figure <- function(fit, quantity, lang) {
  table <- at_age(fit, quantity)
  table <- table[table$age %in% table$age[table$estimate > 0], ]
  title <- c(n = "quantity_abundance", f = "quantity_fishing", m = "quantity_m", z = "quantity_z")[[quantity]]
  new_figure(table, x = .data$year) +
    interval_ribbon() +
    ggplot2::geom_line(ggplot2::aes(y = .data$estimate), colour = ink, linewidth = 0.6) +
    narrow_year_axis(lang) +
    age_facets(table$age, lang, plus_age(fit), if (quantity == "n") "free_y" else "fixed") +
    value_axis(translate(title, lang), lang)
}

year_colours <- function(lang) {
  ggplot2::scale_colour_viridis_c(
    translate("year", lang), breaks = whole_years, labels = as.character, end = 0.9, direction = -1,
    guide = ggplot2::guide_colourbar(barwidth = 10, barheight = 0.5, title.vjust = 1)
  )
}

selectivity_figure <- function(fit, lang) {
  table <- at_age(fit, "selectivity")
  last <- table[table$year == max(table$year), ]
  changes <- any(abs(table$estimate - last$estimate) > 1e-8)
  new_figure(table, x = .data$age, y = .data$estimate) +
    interval_ribbon(last) +
    (if (changes) list(ggplot2::geom_line(ggplot2::aes(colour = .data$year, group = .data$year)), year_colours(lang))) +
    ggplot2::geom_line(data = last, colour = ink, linewidth = 0.9) +
    ggplot2::scale_x_continuous(translate("biology_age", lang), breaks = whole_ages) +
    value_axis(wrap_title(translate(if (is_surba(fit)) "figure_age_effect" else "figure_selectivity", lang)), lang)
}

is_surba <- function(fit) inherits(fit, "leadline_surba")

age_recruits_figure <- function(fit, unit, lang, call) {
  ssb <- peel_estimates(fit, "ssb")
  recruits <- peel_estimates(fit, "recruitment")
  age <- fit$model$ages[1]
  table <- new_table(
    year = ssb$year, ssb = ssb$estimate, recruits = recruits$estimate[match(ssb$year + age, recruits$year)]
  )
  table <- table[!is.na(table$recruits), ]
  if (nrow(table) < 2) abort_input("The fit is too short to hold both the recruits and their parents.", call = call)
  named <- table[order(!table$year %in% range(table$year), -table$recruits), ]
  new_figure(table, x = .data$ssb, y = .data$recruits) +
    ggplot2::geom_path(colour = "grey80", linewidth = 0.4) +
    ggplot2::geom_point(ggplot2::aes(colour = .data$year), size = 1.8) +
    ggplot2::geom_text(ggplot2::aes(label = .data$year), named, size = 2.4, vjust = -0.8, check_overlap = TRUE) +
    year_colours(lang) +
    value_axis(series_title(series_titles(fit)[["ssb"]], "ssb", lang, unit), lang, axis = "x") +
    value_axis(translate("figure_recruits_at", lang, age = age), lang)
}

per_recruit_figure <- function(fit, f_ref, lang, ...) {
  marked <- f_ref %||% f_spr(fit, 0.4, ...)$f
  curves <- per_recruit(fit, seq(0, min(100, max(1, 2 * marked, na.rm = TRUE)), length.out = 101), ...)
  panels <- Map(function(column, key) {
    new_figure(curves, x = .data$f, y = .data[[column]]) +
      ggplot2::geom_vline(xintercept = marked, linetype = "dashed", colour = "grey35", linewidth = 0.4, na.rm = TRUE) +
      ggplot2::geom_line(colour = ink, linewidth = 0.7) +
      value_axis(translate("quantity_mean_f", lang), lang, axis = "x") +
      value_axis(wrap_title(translate(key, lang), 36), lang)
  }, c("share", "yield"), c("figure_spawners_per_recruit", "figure_yield_per_recruit"))
  key <- if (is.null(f_ref)) "figure_marks_f40" else "figure_marks_f"
  arrange_figures(unname(panels)) +
    figure_caption(if (!is.na(marked)) translate(key, lang, f = format_number(marked, lang)))
}

#' @rdname age_figures
#' @exportS3Method ggplot2::autoplot
autoplot.leadline_age_retro <- function(object, type = "retro", unit = NULL, lang = NULL, ...) { # nolint: object_name.
  rlang::check_dots_empty()
  lang <- check_lang(lang)
  if (check_choice(type, c("retro", "hindcast")) == "hindcast") require_forecasts(object)
  colours <- c(ink, grDevices::hcl.colors(max(2, length(object$fits) - 1), "Zissou 1"))
  panels <- lapply(object$quantities, function(quantity) {
    title <- fit_series_title(object$fits[[1]], quantity, lang, unit)
    retitle(retro_figure(quantity, object, unit, lang, colours = colours), title)
  })
  arrange_figures(panels) + unsound_caption(unsound_peels(object), lang)
}

#' @rdname age_figures
#' @exportS3Method ggplot2::autoplot
autoplot.leadline_age_projection <- function(object, quantity = c("catch", "ssb", "f", "recruitment"), # nolint
                                             fit = NULL, points = NULL, unit = NULL, lang = NULL, ...) {
  rlang::check_dots_empty()
  lang <- check_lang(lang)
  if (!is.null(fit) && !identical(open_age(fit)$id, object$id)) abort_input("This forecast is not of {.arg fit}.")
  if (!is.null(points)) check_points(points)
  if (missing(quantity)) quantity[2] <- points$quantity %||% "ssb"
  quantity <- vapply(quantity, check_choice, "", names(object$draws), "quantity", rlang::current_env())
  if (!is.null(points) && !points$quantity %in% quantity) {
    abort_input("{.arg points} are of {.val {points$quantity}}, which {.arg quantity} does not have.")
  }
  panels <- lapply(unname(quantity), function(quantity) {
    future <- as.data.frame(trajectory(object, quantity))
    past <- if (is.null(fit)) future[0, ] else utils::tail(peel_estimates(fit, quantity), 10)
    title <- series_title(series_titles.leadline_age()[[quantity]], quantity, lang, unit)
    new_figure(rbind(past, future), x = .data$year, y = .data$estimate) +
      (if (nrow(past)) interval_ribbon(past)) +
      (if (identical(points$quantity, quantity)) reference_lines(points, lang)) +
      (if (nrow(past) + nrow(future) > 1) ggplot2::geom_line(colour = ink, linewidth = 0.6)) +
      ggplot2::geom_pointrange(ggplot2::aes(ymin = .data$lower, ymax = .data$upper), future, colour = ink, size = 0.2) +
      year_axis(lang) +
      value_axis(wrap_title(title), lang)
  })
  arrange_figures(panels)
}

#' @export
plot.leadline_age_projection <- function(x, ...) draw_figure(x, ...)
