# Figures of smooths.

smooth_keys <- function(fit, model) {
  unique(vapply(own_effects(fit, model, c("smooth_fixed", "smooth")), `[[`, "", "recipe"))
}

smooths_figure <- function(fit, models, lang, call) {
  figures <- do.call(c, lapply(models, function(model) {
    lapply(smooth_keys(fit, model), function(key) {
      figure <- smooth_panel(smooth_effect(fit, key, model, call), lang)
      figure + ggplot2::labs(subtitle = if (fit$model$family$delta) component_names(fit, model, lang))
    })
  }))
  if (!length(figures)) {
    abort_input("There is no smooth, such as {.code s(depth)}, to draw.", call = call)
  }
  arrange_figures(figures, shared_legend = FALSE)
}

# Where to evaluate a smooth: over its first two numeric terms, for each combination of its factors,
# and only near the data. Further terms are at their medians, and a numeric `by` is 1.
smooth_grid <- function(frame, by, axes) {
  factors <- names(Filter(is.factor, frame))
  groups <- if (length(factors)) split(frame, frame[factors], drop = TRUE) else list(frame)
  do.call(rbind, lapply(unname(groups), function(own) {
    grid <- expand.grid(lapply(rlang::set_names(names(own)), function(name) {
      x <- own[[name]]
      if (name %in% axes) {
        unique(seq(min(x), max(x), length.out = c(100, 50)[length(axes)]))
      } else if (is.factor(x)) {
        x[1]
      } else if (name == by) {
        1
      } else {
        stats::median(x)
      }
    }))
    if (length(axes) < 2) {
      return(grid)
    }
    grid[!mgcv::exclude.too.far(grid[[axes[1]]], grid[[axes[2]]], own[[axes[1]]], own[[axes[2]]], 0.1), ]
  }))
}

# One smooth's part of the predictor, with 95% limits.
smooth_effect <- function(fit, key, model, call) {
  recipe <- fit$model$recipes[[key]]
  frame <- smooth_frame(recipe$expressions, fit$data, recipe$env)
  by <- recipe$smooths[[1]]$by
  axes <- utils::head(setdiff(names(Filter(is.numeric, frame)), by), 2)
  grid <- smooth_grid(frame, by, axes)
  # The grid holds the terms themselves, such as log(depth), and not the columns that they came from.
  alone <- fit
  alone$model$recipes[[key]]$expressions <- rlang::syms(rlang::set_names(names(frame)))
  alone$model$recipes[[key]]$variables <- names(frame)
  alone$model$effects <- Filter(function(x) x$model == model && identical(x$recipe, key), fit$model$effects)
  rows <- new_rows(alone, grid, numeric(nrow(grid)), NULL, call)
  estimate <- as.vector(evaluate_predictors(fit, rows, list(select_predictor(rows, model)))[[1]])
  margin <- if (length(axes) < 2) stats::qnorm(0.975) * prediction_errors(fit, rows, model, call) else NA
  factors <- names(Filter(is.factor, frame))
  group <- function(rows) if (length(factors)) interaction(rows[factors], sep = ", ", drop = TRUE) else factor("")
  place <- function(rows) {
    do.call(new_table, c(rlang::set_names(rows[axes], c("x", "y")[seq_along(axes)]), list(group = group(rows))))
  }
  list(
    table = cbind(place(grid), estimate, lower = estimate - margin, upper = estimate + margin),
    seen = unique(place(frame)), axes = axes, factors = toString(factors),
    label = paste0(recipe$label, if (by != "NA" && !by %in% factors) paste0(":", by))
  )
}

smooth_panel <- function(effect, lang) {
  table <- effect$table
  title <- translate("sdm_effect", lang, term = effect$label)
  if (length(effect$axes) == 2) {
    return(surface_panel(effect, title, lang))
  }
  figure <- new_figure(table, y = .data$estimate) + guide_line(0) + value_axis(title, lang, from_zero = FALSE)
  if (!length(effect$axes)) {
    limits <- ggplot2::aes(x = .data$group, ymin = .data$lower, ymax = .data$upper)
    return(figure + ggplot2::geom_pointrange(limits, colour = ink, size = 0.2) + ggplot2::xlab(effect$factors))
  }
  figure +
    ggplot2::aes(x = .data$x) +
    interval_ribbon() +
    ggplot2::geom_line(colour = ink, linewidth = 0.7) +
    rug_layer(effect$seen) +
    group_facets(effect) +
    value_axis(effect$axes, lang, from_zero = FALSE, axis = "x")
}

group_facets <- function(effect) {
  if (nlevels(effect$table$group) > 1) {
    labeller <- ggplot2::as_labeller(function(level) paste(effect$factors, "=", level))
    list(
      ggplot2::facet_wrap("group", labeller = labeller), ggplot2::guides(x = ggplot2::guide_axis(check.overlap = TRUE))
    )
  }
}

rug_layer <- function(seen) {
  ggplot2::geom_rug(ggplot2::aes(x = .data$x), seen, inherit.aes = FALSE, alpha = 0.25, linewidth = 0.2)
}

surface_panel <- function(effect, title, lang) {
  table <- effect$table
  cell <- function(x) stats::ave(x, table$group, FUN = function(own) ggplot2::resolution(own, zero = FALSE))
  table$width <- cell(table$x)
  table$height <- cell(table$y)
  tiles <- ggplot2::aes(
    fill = .data$estimate, colour = ggplot2::after_scale(.data$fill), width = .data$width, height = .data$height
  )
  new_figure(table, x = .data$x, y = .data$y) +
    ggplot2::geom_tile(tiles, linewidth = 0.15) +
    ggplot2::geom_point(data = effect$seen, size = 0.2, alpha = 0.3, stroke = 0.3, shape = 16) +
    deviation_scale(table$estimate, title, lang)$scale +
    group_facets(effect) +
    value_axis(effect$axes[1], lang, from_zero = FALSE, axis = "x") +
    value_axis(effect$axes[2], lang, from_zero = FALSE)
}

#' Draw the response along a smooth
#'
#' The expected response as one covariate changes, without the random fields and with an offset of
#' zero. Other covariates are at their means, factors at their first levels, and time at its first
#' step. For each smooth's own effect, and for smooths of two covariates, use
#' `autoplot(fit, "smooths")`.
#'
#' @inheritParams plot_anisotropy
#' @param select Which smooth, counting along the formula.
#' @param n The number of points on the curve.
#' @param level The probability within the interval.
#' @param ggplot `TRUE` returns the figure, and `FALSE` draws it.
#' @param rug Whether to mark the data along the axis.
#' @return A ggplot, or the predictions with `est` and `est_se` on the link scale. For a delta model
#'   they combine both components, on the log scale.
#' @examples
#' tows <- data.frame(depth = runif(200, 50, 300))
#' tows$count <- rpois(200, exp(2 - ((tows$depth - 150) / 70)^2))
#' fit <- fit_sdm(count ~ s(depth), tows, family = poisson(), spatial = "off")
#' plot_smooth(fit)
#' autoplot(fit, "smooths", lang = "fr")
#' @export
plot_smooth <- function(object, select = 1, n = 100, level = 0.95, ggplot = FALSE, rug = TRUE, return_data = FALSE,
                        lang = NULL) {
  fit <- open_sdm(object)
  lang <- check_lang(lang)
  z <- normal_quantile(level)
  keys <- unique(unlist(lapply(seq_along(fit$model$components), smooth_keys, fit = fit)))
  if (!length(keys)) {
    abort_input("There is no smooth, such as {.code s(depth)}, to draw.")
  }
  recipe <- fit$model$recipes[[keys[check_count(select, max = length(keys))]]]
  name <- recipe$variables
  if (length(name) != 1 || !is.numeric(fit$data[[name]]) || length(recipe$levels)) {
    abort_input(c(
      "{.fn plot_smooth} draws a smooth of one numeric column, and this one uses {.field {name}}.",
      i = "Use {.code autoplot(fit, \"smooths\")}."
    ))
  }
  grid <- take_rows(typical_row(fit), rep(1, check_count(n, min = 2, max = 10000)))
  grid[[name]] <- seq(min(fit$data[[name]]), max(fit$data[[name]]), length.out = n)
  predicted <- predict(fit, grid, se_fit = TRUE, re_form = NA, offset = 0)
  if (check_flag(return_data)) {
    return(predicted)
  }
  family <- fit$model$family
  response <- function(z) {
    eta <- predicted$est + z * predicted$est_se
    if (family$delta) exp(eta) else expected_values(family, list(eta), fitted_phi(fit))[[1]]
  }
  table <- new_table(x = grid[[name]], lower = response(-z), upper = response(z))
  table$estimate <- predict(fit, grid, type = "response", re_form = NA, offset = 0)$est
  figure <- new_figure(table, x = .data$x) +
    interval_ribbon() +
    ggplot2::geom_line(ggplot2::aes(y = .data$estimate), colour = ink, linewidth = 0.7) +
    (if (check_flag(rug)) rug_layer(new_table(x = unique(fit$data[[name]])))) +
    value_axis(name, lang, from_zero = FALSE, axis = "x") +
    value_axis(fit$model$response_name, lang, from_zero = FALSE)
  if (check_flag(ggplot)) figure else invisible(print(figure))
}

# One row of the columns that the model uses: the means of numbers, and the first of anything else.
typical_row <- function(fit) {
  recipes <- fit$model$recipes
  categories <- c(fit$time, unlist(lapply(recipes, function(recipe) {
    if (recipe$kind == "groups") recipe$variables else lapply(names(recipe$levels), function(term) {
      if (term %in% recipe$variables) term else all.vars(str2lang(term))
    })
  })))
  used <- unique(c(unlist(lapply(recipes, `[[`, "variables")), fit$time, fit$spde$xy_cols))
  do.call(new_table, lapply(rlang::set_names(used), function(name) {
    x <- fit$data[[name]]
    if (is.numeric(x) && !name %in% categories) mean(x) else sort(x)[1]
  }))
}
