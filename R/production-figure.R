# Figures of a production model.

#' @rdname autoplot
#' @exportS3Method ggplot2::autoplot
autoplot.leadline_production <- function(object, type = "summary", points = NULL, unit = NULL, # nolint: object_name.
                                         lang = NULL, ...) {
  rlang::check_dots_empty()
  fit <- open_fit(object)
  lang <- check_lang(lang)
  types <- c("summary", "index", "residuals", "priors", "process", "kobe", "production", "productivity")
  switch(check_choice(type, types),
    summary = production_summary_figure(fit, points, unit, lang),
    index = index_figure(predict(fit), lang),
    residuals = residuals_figure(fit, lang),
    priors = priors_figure(fit, lang),
    process = autoplot(trajectory(fit, "process_deviation"), lang = lang),
    kobe = kobe_figure(fit, lang),
    production = production_figure(fit, unit, lang),
    productivity = productivity_figure(fit, unit, lang)
  )
}

# The advisory report's four panels. The model has no recruitment, so surplus production stands in.
production_summary_figure <- function(fit, points, unit, lang) {
  surplus <- trajectory(fit, "surplus")
  # The last year's surplus rests on no observation.
  shown <- seq_len(length(surplus$year) - 1)
  surplus <- new_trajectory(surplus$year[shown], surplus$draws[, shown], "surplus", fit$id)
  figures <- list(
    catch_figure(fit$arguments$catch, unit, lang),
    autoplot(status_trajectory(fit, points$quantity), points = points, unit = unit, lang = lang),
    autoplot(trajectory(fit, "f_fmsy"), lang = lang) + guide_line(1),
    retitle(autoplot(surplus, lang = lang), paste(strwrap(quantity_title("surplus", lang, unit), 23), collapse = "\n"))
  )
  arrange_figures(figures, tags = TRUE, shared_legend = FALSE)
}

retitle <- function(figure, title, axis = "y") {
  if (is.null(title)) {
    return(figure)
  }
  # The scale holds the title, and is shared with no other figure.
  scale <- figure$scales$get_scales(axis)
  scale$name <- title
  figure
}

series_facets <- function(series, scales = "free_y") {
  count <- length(unique(series))
  if (count > 1) ggplot2::facet_wrap("series", scales = scales, ncol = facet_columns(count))
}

facet_columns <- function(count) if (count > 6) 3 else min(count, 2)

# A few labels, kept off the ends of an axis, where those of neighbouring panels would collide.
inner_breaks <- function(limits) {
  inside <- function(count) {
    breaks <- pretty(limits, count)
    breaks[(breaks == 0 & limits[1] <= 0) | abs(breaks - mean(limits)) <= 0.4 * diff(limits)]
  }
  Find(function(breaks) length(breaks) > 1, lapply(2:6, inside))
}

biomass_axis <- function(unit, lang) {
  axis <- value_axis(quantity_title("biomass", lang, unit), lang, axis = "x")
  axis$breaks <- inner_breaks
  axis
}

facet_height <- function(count) if (count == 1) 3.2 else min(8.5, 0.6 + 1.9 * ceiling(count / facet_columns(count)))

index_figure <- function(predictions, lang, intervals = TRUE, log_scale = FALSE) {
  seen <- !is.na(predictions$observed)
  # Each series is drawn over its own years.
  within <- unsplit(
    lapply(split(seen, predictions$series), function(seen) cumsum(seen) > 0 & rev(cumsum(rev(seen))) > 0),
    predictions$series
  )
  table <- predictions[within, ]
  title <- translate("quantity_index", lang)
  table$series <- in_order(translate_label(table$series, lang))
  new_figure(table, x = .data$year) +
    (if (intervals) list(interval_ribbon(NULL, "predictive_lower", "predictive_upper", 0.12), interval_ribbon())) +
    ggplot2::geom_line(ggplot2::aes(y = .data$estimate), colour = ink, linewidth = 0.7, na.rm = TRUE) +
    ggplot2::geom_point(
      ggplot2::aes(y = .data$observed, shape = .data$fitted), size = 1.5, fill = "white", na.rm = TRUE,
      show.legend = FALSE
    ) +
    ggplot2::scale_shape_manual(values = c("TRUE" = 21, "FALSE" = 4)) +
    series_facets(table$series) +
    year_axis(lang) +
    (if (log_scale) ggplot2::scale_y_log10(title, labels = axis_numbers(lang)) else value_axis(title, lang))
}

residuals_figure <- function(fit, lang, series = fit$model$series$name, alternative = "fewer") {
  table <- residuals(fit)
  table <- table[table$series %in% series, ]
  tests <- runs_test(fit, alternative)
  tests <- tests[tests$series %in% table$series & !is.na(tests$p), ]
  outcomes <- translate(c("runs_passed", "runs_failed"), lang)
  tests$outcome <- factor(outcomes[2 - tests$passed], outcomes)
  table$series <- in_order(translate_label(table$series, lang))
  tests$series <- factor(translate_label(tests$series, lang), levels(table$series))
  band <- ggplot2::aes(xmin = -Inf, xmax = Inf, ymin = -.data$limit, ymax = .data$limit, fill = .data$outcome)
  new_figure(table, x = .data$year, y = .data$residual) +
    ggplot2::geom_rect(band, tests, alpha = 0.2, inherit.aes = FALSE) +
    ggplot2::scale_fill_manual(NULL, values = rlang::set_names(zone_colours[c("healthy", "critical")], outcomes)) +
    guide_line(0) +
    ggplot2::geom_segment(ggplot2::aes(xend = .data$year, yend = 0), colour = ink) +
    ggplot2::geom_point(shape = 21, fill = "white", size = 1.5) +
    series_facets(table$series, scales = "fixed") +
    year_axis(lang) +
    value_axis(translate("log_residual", lang), lang, from_zero = FALSE)
}

# The catchabilities and extra variances are shown only where they have an informative prior.
shown_priors <- function(fit) {
  priors <- fit$model$priors[free_terms(fit)]
  names(priors)[!grepl("^(q|tau2)", names(priors)) | vapply(priors, function(prior) prior$family == "lognormal", NA)]
}

priors_figure <- function(fit, lang, terms = shown_priors(fit)) {
  if (!length(terms)) {
    abort_input("This model has no free parameter with an informative prior.", call = NULL)
  }
  curves <- translate(c("prior", "posterior"), lang)
  table <- stack_tables(lapply(terms, function(term) {
    draws <- parameter_draws(fit, term)
    prior <- fit$model$priors[[term]]
    reach <- stats::quantile(draws, 0.995, names = FALSE)
    far <- max(reach, min(prior_quantile(prior, 0.97), 2.5 * reach), na.rm = TRUE)
    x <- seq(far / 400, far, length.out = 400)
    # Smoothing the logs keeps the curve from spilling below zero.
    smooth <- stats::density(log(draws), n = 1024, adjust = 1.3)
    posterior <- stats::approx(smooth$x, smooth$y, log(x), yleft = 0, yright = 0)$y / x
    prior <- pmin(prior_density(prior, x), 2 * max(posterior))
    new_table(term = term, curve = rep(curves, each = length(x)), x = x, density = c(prior, posterior))
  }))
  table$term <- in_order(term_labels(table$term, lang))
  new_figure(table[!is.na(table$density), ], x = .data$x, y = .data$density, fill = factor(.data$curve, curves)) +
    ggplot2::geom_area(position = "identity", alpha = 0.55, colour = "grey25", linewidth = 0.25) +
    ggplot2::scale_fill_manual(NULL, values = rlang::set_names(c("grey80", ink), curves)) +
    ggplot2::facet_wrap("term", scales = "free", ncol = facet_columns(length(terms))) +
    ggplot2::scale_x_continuous(NULL, labels = axis_numbers(lang), breaks = inner_breaks) +
    ggplot2::scale_y_continuous(translate("density", lang), breaks = NULL, expand = ggplot2::expansion(c(0, 0.05)))
}

# "q[2]" becomes "Catchability q[2]".
term_labels <- function(terms, lang) {
  stems <- sub("(_aux)?\\[.*", "", terms)
  paste0(translate(paste0("term_", stems), lang), sub("^[^[]*", "", terms))
}

year_path <- function(path) {
  ends <- path[c(1, nrow(path)), ]
  list(
    ggplot2::geom_path(data = path, colour = ink, linewidth = 0.5),
    ggplot2::geom_point(data = path, colour = ink, size = 1),
    ggplot2::geom_point(data = ends, shape = 21, fill = "white", size = 2.8, stroke = 0.9),
    ggplot2::geom_label(
      ggplot2::aes(label = .data$year), ends, size = 2.8, vjust = -0.7, fontface = "bold", fill = "white", alpha = 0.8,
      label.padding = ggplot2::unit(0.12, "lines")
    )
  )
}

kobe_figure <- function(fit, lang) {
  stock <- trajectory(fit, "b_bmsy")
  harvest <- trajectory(fit, "f_fmsy")
  last <- length(stock$year)
  cloud <- new_table(x = stock$draws[, last], y = harvest$draws[, last])
  path <- new_table(year = stock$year, x = stock$estimate, y = harvest$estimate)
  quadrants <- new_table(
    left = c(-Inf, -Inf, 1, 1), right = c(1, 1, Inf, Inf), low = c(1, -Inf, 1, -Inf), high = c(Inf, 1, Inf, 1)
  )
  shares <- tabulate(1 + 2 * (cloud$x > 1) + (cloud$y <= 1), 4) / nrow(cloud)
  quadrants$label <- in_order(paste0(translate(paste0("kobe_", 1:4), lang), " (", format_percent(shares, lang), ")"))
  box <- ggplot2::aes(xmin = .data$left, xmax = .data$right, ymin = .data$low, ymax = .data$high, fill = .data$label)
  new_figure(path, x = .data$x, y = .data$y) +
    ggplot2::geom_rect(box, quadrants, alpha = 0.3, inherit.aes = FALSE) +
    ggplot2::scale_fill_manual(
      as.character(stock$year[last]), values = c("#D55E00", "#F0E442", "#E69F00", "#009E73"),
      guide = ggplot2::guide_legend(nrow = 2)
    ) +
    ggplot2::geom_point(
      data = cloud[unique(round(seq(1, nrow(cloud), length.out = 1500))), ], colour = "grey30", alpha = 0.15, size = 0.5
    ) +
    year_path(path) +
    value_axis(quantity_title("b_bmsy", lang), lang, axis = "x") +
    value_axis(quantity_title("f_fmsy", lang), lang) +
    ggplot2::coord_cartesian(
      xlim = c(0, max(2, path$x, stock$upper[last])), ylim = c(0, 1.05 * max(2, path$y, harvest$upper[last]))
    )
}

production_figure <- function(fit, unit, lang) {
  curve <- production_curve(fit)
  path <- new_table(year = fit$model$years, x = trajectory(fit, "biomass")$estimate, y = fit$model$catch)
  msy <- summarise_draws(parameter_draws(fit, "msy"))
  new_figure(path, x = .data$x, y = .data$y) +
    ggplot2::annotate("rect", xmin = -Inf, xmax = Inf, ymin = msy$lower, ymax = msy$upper, fill = ink, alpha = 0.1) +
    guide_line(msy$estimate) +
    ggplot2::annotate("text", 0, msy$estimate, label = translate("msy", lang), hjust = -0.3, vjust = -0.5, size = 3) +
    ggplot2::geom_line(
      data = new_table(x = curve$biomass, y = curve$surplus), colour = zone_colours[["healthy"]], linewidth = 1
    ) +
    year_path(path) +
    biomass_axis(unit, lang) +
    ggplot2::coord_cartesian(clip = "off") +
    value_axis(paste0(translate("catch_and_surplus", lang), if (!is.null(unit)) paste0(" (", as_utf8(unit), ")")), lang)
}

#' @rdname autoplot
#' @exportS3Method ggplot2::autoplot
autoplot.leadline_sensitivity <- function(object, lang = NULL, ...) { # nolint: object_name.
  rlang::check_dots_empty()
  lang <- check_lang(lang)
  table <- as.data.frame(object)
  labels <- scenario_labels(table$scenario, lang)
  table$scenario <- factor(labels, rev(unique(labels)))
  table$term <- in_order(translate(paste0("short_", table$term), lang))
  new_figure(table, x = .data$estimate, y = .data$scenario) +
    ggplot2::geom_vline(
      ggplot2::aes(xintercept = .data$estimate), table[object$scenario == "base", ], linetype = "dashed",
      colour = "grey35"
    ) +
    ggplot2::geom_pointrange(
      ggplot2::aes(xmin = .data$lower, xmax = .data$upper, shape = .data$converged), colour = ink, size = 0.25,
      show.legend = FALSE
    ) +
    ggplot2::scale_shape_manual(values = c("TRUE" = 16, "FALSE" = 4)) +
    ggplot2::facet_wrap("term", scales = "free_x", ncol = 3) +
    ggplot2::scale_x_continuous(NULL, labels = axis_numbers(lang), breaks = function(x) range(inner_breaks(x))) +
    ggplot2::labs(y = NULL)
}

# The default scenarios are translated; the user's keep their names.
scenario_labels <- function(scenarios, lang) {
  vapply(scenarios, function(scenario) {
    parts <- regmatches(scenario, regexec("^(r|K|psi|m|sigma2) (lower|higher)$", scenario))[[1]]
    if (length(parts)) {
      return(translate(paste0("scenario_", parts[3]), lang, name = parts[2]))
    }
    if (scenario == "base") translate("scenario_base", lang) else scenario
  }, "", USE.NAMES = FALSE)
}
