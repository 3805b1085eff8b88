# What a report says of a spatial model's index: findings, status, maps and diagnostics.

#' @export
state_findings.leadline_spatial_assessment <- function(x, lang) { # nolint: object_name.
  last <- x$status[nrow(x$status), ]
  status <- translate(
    "finding_relative", lang,
    year = last$year, zone = zone_phrase(last, lang), value = format_year(x$relative_status, last$year, NULL, lang)
  )
  c(paste(status, probability_sentence(last, lang)), sign_findings(x, lang))
}

#' @export
checked_fits.leadline_spatial_assessment <- function(x, lang) { # nolint: object_name.
  taxa <- x$predators$fits
  fits <- c(list(x$fit), if (!is.null(x$eggs)) list(x$eggs$fit), taxa)
  rlang::set_names(fits, c(
    translate("stock_index", lang), if (!is.null(x$eggs)) quantity_name("eggs", lang),
    if (length(taxa)) translate_label(names(taxa), lang)
  ))
}

#' @export
summary_block.leadline_spatial_assessment <- function(x, lang) { # nolint: object_name.
  key <- if (length(limit_candidates(x))) "caption_limits" else "caption_stock_index"
  figure_block(limits_figure(x, lang), translate(key, lang), 3.8)
}

#' @export
status_blocks.leadline_spatial_assessment <- function(x, lang) { # nolint: object_name.
  name <- titled_with_unit(quantity_name("index", lang), x$unit[[lang]])
  years <- utils::tail(x$index$year, mapped_years)
  c(
    list(
      heading_block(translate("heading_limit", lang)),
      summary_block(x, lang),
      table_block(candidate_columns(x, lang), translate("caption_points", lang, name = name), "llr"),
      heading_block(translate("heading_status", lang)),
      figure_block(relative_figure(x, lang), translate("caption_relative", lang)),
      recent_status_block(x, x$relative_status, translate("index_over_lrp", lang), lang, "status_relative")
    ),
    if (!is.null(x$fit$arguments$mesh)) {
      list(
        heading_block(translate("heading_maps", lang)),
        figure_block(recent_maps(x, lang), translate("caption_maps", lang, years = format_years(years)), 7)
      )
    },
    sign_blocks(x, lang)
  )
}

# The rules that the LRP averages, each as a reference point of its own.
limit_candidates <- function(x) {
  rule <- x$points$rules$lrp
  # assess() has already said whatever there is to say of their years.
  as_points <- function(part) suppressWarnings(suppressMessages(reference_points(x$index, part)))
  if (rule$type == "average") lapply(rule$rules, as_points)
}

candidate_labels <- function(candidates, lang) translate_each("candidate_limit", lang, seq_along(candidates))

candidate_columns <- function(x, lang) {
  columns <- point_columns(x$points, lang)
  candidates <- limit_candidates(x)
  if (!length(candidates)) {
    return(columns)
  }
  columns[[2]][1] <- translate("mean_of_limits", lang)
  rows <- Map(function(points, label) {
    row <- point_columns(points, lang)
    row[[1]] <- label
    picks_a_year <- points$rules$lrp$type %in% c("min", "max", "recovery")
    if (picks_a_year) row[[2]] <- paste0(row[[2]], " [", points$years$lrp, "]")
    row
  }, candidates, candidate_labels(candidates, lang))
  do.call(Map, c(list(c), rows, list(columns)))
}

limits_figure <- function(x, lang) {
  candidates <- limit_candidates(x)
  points <- names(x$points$estimate)
  levels <- new_table(
    label = in_order(c(candidate_labels(candidates, lang), translate(points, lang))),
    value = c(vapply(candidates, function(candidate) candidate$estimate[["lrp"]], 0), unname(x$points$estimate))
  )
  colours <- rep_len(c("#56B4E9", "#CC79A7", "#777777", "#E69F00"), length(candidates))
  dashes <- rep_len(c("42", "12", "4212"), length(candidates))
  new_figure(with_every_year(as.data.frame(x$index)), x = .data$year) +
    interval_ribbon() +
    ggplot2::geom_hline(
      ggplot2::aes(yintercept = .data$value, colour = .data$label, linetype = .data$label), levels, linewidth = 0.6
    ) +
    ggplot2::geom_line(ggplot2::aes(y = .data$estimate), colour = ink, linewidth = 0.7, na.rm = TRUE) +
    ggplot2::scale_colour_manual(NULL, values = c(colours, unname(point_colours[points]))) +
    ggplot2::scale_linetype_manual(NULL, values = c(dashes, rep("solid", length(points)))) +
    year_axis(lang) +
    value_axis(titled_with_unit(quantity_name("index", lang), x$unit[[lang]]), lang)
}

relative_figure <- function(x, lang) {
  new_figure(with_every_year(as.data.frame(x$relative_status)), x = .data$year) +
    zone_bands(list(estimate = x$points$estimate / x$points$estimate[["lrp"]]), lang, axis = "y") +
    interval_ribbon() +
    guide_line(1) +
    ggplot2::geom_line(ggplot2::aes(y = .data$estimate), colour = ink, linewidth = 0.7, na.rm = TRUE) +
    year_axis(lang) +
    value_axis(translate("index_over_lrp", lang), lang)
}

mapped_years <- 6

recent_maps <- function(x, lang) {
  grid <- x$fit$arguments$predict_args$newdata
  recent <- grid[[x$fit$time]] %in% utils::tail(x$index$year, mapped_years)
  autoplot(x$fit, "map", newdata = grid[recent, , drop = FALSE], lang = lang)
}

#' @export
method_blocks.leadline_spatial_assessment <- function(x, lang) { # nolint: object_name.
  fits <- checked_fits(x, lang)
  each <- Map(function(fit, name, main) {
    c(list(heading_block(name, 2)), sdm_blocks(fit, name, main, lang))
  }, fits, names(fits), seq_along(fits) == 1)
  caveats <- translate(c("spatial_caveat", if (!is.null(x$predators)) "spatial_caveat_predators"), lang)
  c(
    empirical_blocks(x, lang),
    list(heading_block(translate("heading_diagnostics", lang)), text_block(paste(caveats, collapse = " "))),
    do.call(c, unname(each))
  )
}

# The checks and residuals of a fit, and with `in_full` its mesh, smooths and anisotropy too.
sdm_blocks <- function(fit, name, in_full, lang) {
  figure <- function(type, height) {
    # Quantile residuals are random, and a report must come out the same each time.
    drawn <- withr::with_seed(1, autoplot(fit, type, lang = lang))
    figure_block(drawn, labelled(name, translate(paste0("caption_sdm_", type), lang), lang), height)
  }
  checks <- checks_block(fit, lang)
  checks$caption <- labelled(name, checks$caption, lang)
  formulas <- lapply(fit$model$components, `[[`, "formula")
  list(
    text_block(describe_fit(fit, lang)),
    checks,
    figure("residuals", 3),
    if (in_full && !is.null(fit$spde)) figure("mesh", 4),
    if (in_full && "s" %in% unlist(lapply(formulas, calls_within))) figure("smooths", 3),
    if (in_full && fit$arguments$anisotropy && !is.null(fit$spde)) figure("anisotropy", 3.2)
  )
}

#' @export
summary_block.leadline_sdm <- function(x, lang) { # nolint: object_name.
  if (x$arguments$do_index && !is.null(x$time)) {
    figure_block(autoplot(trajectory(x), lang = lang), translate("caption_sdm_index", lang))
  }
}

#' @export
method_blocks.leadline_sdm <- function(x, lang) { # nolint: object_name.
  c(list(heading_block(translate("heading_diagnostics", lang))), sdm_blocks(x, "", TRUE, lang))
}

#' @rdname assess
#' @param object An assessment by a spatial model.
#' @param type `"summary"` (the index and its limits), `"status"` (the index over the LRP), `"zones"`,
#'   `"map"`, `"warning_signs"`, `"predators"`, `"traffic_light"` or `"rules"`.
#' @param lang `"en"` or `"fr"`.
#' @param ... Not used.
#' @exportS3Method ggplot2::autoplot
autoplot.leadline_spatial_assessment <- function(object, type = "summary", lang = NULL, ...) { # nolint: object_name.
  rlang::check_dots_empty()
  x <- open_assessment(object)
  lang <- check_lang(lang)
  signs <- c("warning_signs", "predators", "traffic_light")
  type <- check_choice(type, c("summary", "status", "zones", "map", signs[lengths(x[signs]) > 0], "rules"))
  switch(type,
    status = relative_figure(x, lang),
    map = recent_maps(x, lang),
    warning_signs = autoplot(x$warning_signs, unit = x$unit[[lang]], lang = lang),
    predators = predators_figure(x$predators, x$unit[[lang]], lang),
    NextMethod()
  )
}
