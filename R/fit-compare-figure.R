# The trajectories of compared fits.

# The series that a fit offers, the main ones first: the key of each one's title, named by its quantity. Only
# series with the same title share a panel, since "f" is a mortality in one model and a share in another.
series_titles <- function(fit) {
  UseMethod("series_titles")
}

plain_titles <- function(...) rlang::set_names(paste0("quantity_", c(...)), c(...))

#' @export
series_titles.default <- function(fit) character() # nolint: object_name.

#' @export
series_titles.leadline_production <- function(fit) { # nolint: object_name.
  plain_titles("biomass", "f", "b_bmsy", "f_fmsy")
}

#' @export
series_titles.leadline_delay <- function(fit) plain_titles("biomass", "recruitment", "m") # nolint: object_name.

#' @export
series_titles.leadline_age <- function(fit) { # nolint: object_name.
  c(
    plain_titles("ssb"), f = "quantity_mean_f", recruitment = "quantity_recruit_numbers",
    plain_titles("m", "z", "biomass", "catch")
  )
}

#' @export
series_titles.leadline_condition <- function(fit) plain_titles("m") # nolint: object_name.

#' @export
series_titles.leadline_tagging <- function(fit) c(f = "quantity_fishing", plain_titles("m")) # nolint: object_name.

#' @export
series_titles.leadline_cpue <- function(fit) plain_titles("cpue") # nolint: object_name.

#' @export
series_titles.leadline_sdm <- function(fit) { # nolint: object_name.
  if (!is.null(fit$time) && fit$arguments$do_index) plain_titles("index") else character()
}

# The ages over which a fit's mortalities are means, as text.
averaged_ages <- function(fit) {
  ages <- fit$model[["ages"]][fit$model[["spec"]][["mean_ages"]]]
  if (length(ages)) format_years(ages, "\u2013")
}

# The `quantities` of every fit that has them, or else the first `most` of each. NULL if there are none.
comparison_series <- function(fits, quantities = NULL, most = Inf) {
  tables <- Map(function(name, fit) {
    titles <- if (!is.null(fit)) series_titles(fit)
    wanted <- intersect(quantities %||% utils::head(names(titles), most), names(titles))
    lapply(wanted, function(quantity) {
      series <- tryCatch(peel_estimates(fit, quantity), leadline_bad_input = function(problem) {
        cli::cli_warn("{.val {name}} has no {.field {quantity}} to show.", parent = problem)
        NULL
      })
      if (NROW(series)) {
        series <- series[c("year", "estimate", "lower", "upper")]
        cbind(model = name, quantity = quantity, series, title = titles[[quantity]])
      }
    })
  }, names(fits), fits)
  tables <- Filter(Negate(is.null), unlist(unname(tables), recursive = FALSE))
  if (length(tables)) stack_tables(tables)
}

require_comparison_series <- function(series, call = rlang::caller_env()) {
  series %||% abort_input(c(
    "None of these fits has a yearly series.", i = "A spatial model needs {.arg time} and {.code do_index = TRUE}."
  ), call = call)
}

#' @rdname compare_fits
#' @export
tidy.leadline_comparison <- function(x, ...) { # nolint: object_name.
  rlang::check_dots_empty()
  series <- require_comparison_series(comparison_series(open_comparison(x)$fits))
  series[names(series) != "title"]
}

#' @rdname compare_fits
#' @param quantity Which trajectories to draw. By default, up to four of each model's.
#' @param models The names of the models to draw. By default, all. Each keeps its colour.
#' @param relative Whether to divide each series by its mean over the years that all share, so that a
#'   model with no absolute scale can be set beside the others.
#' @param intervals Whether to draw 95% bands. By default, for up to three models.
#' @param unit The unit of biomass, for axis titles.
#' @exportS3Method ggplot2::autoplot
autoplot.leadline_comparison <- function(object, quantity = NULL, models = NULL, # nolint: object_name.
                                         relative = FALSE, intervals = NULL, unit = NULL, lang = NULL, ...) {
  rlang::check_dots_empty()
  x <- open_comparison(object)
  lang <- check_lang(lang)
  call <- rlang::current_env()
  for (name in setdiff(models, names(x$fits))) {
    abort_input(c("No model is called {.val {name}}.", i = "Did you mean {.val {nearest_name(name, names(x$fits))}}?"))
  }
  fits <- x$fits[names(x$fits) %in% (models %||% names(x$fits))]
  offered <- unique(unlist(lapply(Filter(length, fits), function(fit) names(series_titles(fit)))))
  if (length(offered) && !is.null(quantity)) quantity <- vapply(quantity, check_choice, "", offered, "quantity", call)
  series <- require_comparison_series(comparison_series(fits, quantity, most = 4))
  if (check_flag(relative)) series <- relative_series(series, call)
  styles <- model_styles(x, lang)
  styles <- styles[styles$model %in% series$model, ]
  intervals <- check_flag(intervals %||% (nrow(styles) <= 3), "intervals")
  panels <- lapply(split(series, in_order(series$title)), comparison_panel, styles, intervals, relative, unit, lang)
  cautions <- comparison_cautions(list(fits = if (any(series$quantity %in% c("f", "m", "z"))) fits), lang)
  arrange_figures(unname(panels)) + figure_caption(cautions)
}

#' @export
plot.leadline_comparison <- function(x, ...) draw_figure(x, ...)

figure_caption <- function(text) {
  if (length(text)) {
    patchwork::plot_annotation(caption = paste(strwrap(text, 110), collapse = "\n"))
  }
}

relative_series <- function(series, call) {
  series$title <- sub("^quantity_survey_", "quantity_", series$title)
  stack_tables(lapply(split(series, in_order(series$title)), function(panel) {
    shared <- Reduce(intersect, split(panel$year, panel$model))
    if (!length(shared)) abort_input("The fits share no year, so {.arg relative} has no base.", call = call)
    base <- stats::ave(ifelse(panel$year %in% shared, panel$estimate, NA), panel$model, FUN = function(values) {
      mean(values, na.rm = TRUE)
    })
    panel[c("estimate", "lower", "upper")] <- panel[c("estimate", "lower", "upper")] / base
    panel
  }))
}

# Seven colours that can be told apart, and then the same again with other dashes.
model_styles <- function(x, lang) {
  place <- seq_along(x$fits) - 1
  unsound <- !x$table$converged
  label <- replace(names(x$fits), unsound, translate_each("compare_unsound_label", lang, names(x$fits)[unsound]))
  new_table(
    model = names(x$fits), label = label, colour = series_colours(7)[place %% 7 + 1],
    dashes = c("solid", "42", "11", "6212", "22")[place %/% 7 %% 5 + 1]
  )
}

comparison_panel <- function(series, styles, intervals, relative, unit, lang) {
  quantity <- series$quantity[1]
  title <- series_title(series$title[1], quantity, lang, if (!relative) unit)
  if (relative) title <- translate("compare_relative", lang, name = translate(series$title[1], lang))
  legend <- ggplot2::guide_legend(ncol = max(1, min(6, 95 %/% (max(nchar(styles$label)) + 10))), byrow = TRUE)
  by_model <- function(scale, values, ...) {
    scale(name = NULL, values = values, limits = styles$model, labels = styles$label, guide = legend, ...)
  }
  new_figure(series, x = .data$year, y = .data$estimate, colour = .data$model) +
    (if (intervals) {
      ggplot2::geom_ribbon(
        ggplot2::aes(ymin = .data$lower, ymax = .data$upper, fill = .data$model),
        colour = NA, alpha = 0.15, show.legend = FALSE, na.rm = TRUE
      )
    }) +
    (if (relative || quantity %in% names(ratio_labels)) guide_line(1)) +
    ggplot2::geom_line(ggplot2::aes(linetype = .data$model), linewidth = 0.55, na.rm = TRUE, show.legend = TRUE) +
    by_model(ggplot2::scale_colour_manual, styles$colour, aesthetics = c("colour", "fill")) +
    by_model(ggplot2::scale_linetype_manual, styles$dashes) +
    year_axis(lang) +
    value_axis(wrap_title(title), lang) +
    ggplot2::theme(legend.key.height = ggplot2::unit(10, "pt"), legend.key.width = ggplot2::unit(22, "pt"))
}

# An axis title, from one of series_titles(). A title of its own is never that of a weight.
series_title <- function(key, quantity, lang, unit = NULL) {
  if (key == paste0("quantity_", quantity)) quantity_title(quantity, lang, unit) else translate(key, lang)
}

titled_quantity <- function(fit, quantity) sub("^quantity_", "", series_titles(fit)[[quantity]])
