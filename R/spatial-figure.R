# Figures of a spatial model.

#' @rdname autoplot
#' @exportS3Method ggplot2::autoplot
autoplot.leadline_sdm <- function(object, type = "residuals", newdata = NULL, quantity = "est", # nolint: object_name.
                                  model = NA, area = NULL, points = NULL, unit = NULL, lang = NULL, ...) {
  rlang::check_dots_empty()
  call <- rlang::current_env()
  fit <- open_sdm(object)
  lang <- check_lang(lang)
  type <- check_choice(type, c("mesh", "map", "smooths", "anisotropy", "residuals", "index"))
  model <- check_component(model, fit, combined = TRUE)
  models <- if (is.na(model)) 1:2 else model
  unused <- c(
    quantity = type != "map" && !identical(quantity, "est"), points = type != "index" && !is.null(points),
    model = type == "index" && fit$model$family$delta && !is.na(model)
  )
  if (any(unused)) {
    abort_input("{.arg {names(which(unused))}} cannot change the {.val {type}} figure.")
  }
  switch(type,
    mesh = autoplot(fitted_mesh(fit, call), lang = lang),
    map = map_figure(fit, newdata, quantity, model, unit, lang, call),
    smooths = smooths_figure(fit, models, lang, call),
    anisotropy = anisotropy_figure(fit, models, lang, call),
    residuals = quantile_figure(fit, models, lang),
    index = sdm_index_figure(fit, newdata, area, points, unit, lang, call)
  )
}

# The mesh with the rows that were fitted, which need not be those that it was made from.
fitted_mesh <- function(fit, call) {
  mesh <- fit$arguments$mesh
  if (is.null(mesh)) {
    abort_input("This figure needs coordinates, and the fit has no {.arg mesh} to name them.", call = call)
  }
  require_columns(fit$data, mesh$xy_cols, "data", call)
  mesh$loc_xy <- as.matrix(fit$data[mesh$xy_cols])
  mesh
}

component_names <- function(fit, models, lang) {
  family <- fit$model$family
  if (!family$delta) {
    return(rep("", length(models)))
  }
  keys <- if (is_poisson_link(family)) c("sdm_groups", "sdm_group_weight") else c("sdm_presence", "sdm_positive")
  translate(keys[models], lang)
}

quantile_figure <- function(fit, models, lang) {
  table <- stack_tables(lapply(models, function(model) {
    observed <- sort(residuals(fit, model = model)[fit$model$weights > 0])
    rank <- seq_along(observed)
    # A uniform order statistic has a beta distribution.
    limit <- function(p) stats::qnorm(stats::qbeta(p, rank, rev(rank)))
    new_table(
      part = translate(c("sdm_presence", "sdm_positive")[model], lang), observed = observed,
      expected = stats::qnorm(stats::ppoints(length(rank))), lower = limit(0.025), upper = limit(0.975)
    )
  }))
  table$part <- in_order(table$part)
  new_figure(table, x = .data$expected) +
    interval_ribbon() +
    ggplot2::geom_abline(colour = "grey35", linetype = "dashed", linewidth = 0.4) +
    ggplot2::geom_point(ggplot2::aes(y = .data$observed), colour = ink, size = 0.7) +
    (if (fit$model$family$delta) ggplot2::facet_wrap("part")) +
    value_axis(translate("sdm_normal_quantile", lang), lang, from_zero = FALSE, axis = "x") +
    value_axis(translate("sdm_quantile_residual", lang), lang, from_zero = FALSE)
}

sdm_index_figure <- function(fit, newdata, area, points, unit, lang, call) {
  if (is.null(fit$time) || (is.null(newdata) && !fit$arguments$do_index)) {
    abort_input("An index needs a model with {.arg time}, and a grid as {.arg newdata}.", call = call)
  }
  if (!is.null(points) && !identical(check_points(points)$quantity, "index")) {
    abort_input("{.arg points} are for {.val {points$quantity}}, not for an index.", call = call)
  }
  index <- get_index(if (is.null(newdata)) fit else predict(fit, newdata, return_tmb_object = TRUE), area = area)
  table <- new_table(time = index[[1]], estimate = index$est, lower = index$lwr, upper = index$upr)
  yearly <- is.numeric(table$time) && all(table$time %in% 1000:9999)
  new_figure(table, x = .data$time, y = .data$estimate, group = 1) +
    (if (!is.null(points)) reference_lines(points, lang)) +
    (if (nrow(table) > 1) ggplot2::geom_line(colour = "#9DB2C6", linewidth = 0.5)) +
    ggplot2::geom_linerange(ggplot2::aes(ymin = .data$lower, ymax = .data$upper), colour = ink, na.rm = TRUE) +
    ggplot2::geom_point(colour = ink, size = 1.6) +
    (if (yearly) year_axis(lang) else covariate_axis(table$time, fit$time, lang)) +
    value_axis(titled_with_unit(quantity_name("index", lang), unit), lang)
}

covariate_axis <- function(values, title, lang, axis = "x") {
  if (is.numeric(values)) {
    value_axis(title, lang, from_zero = FALSE, axis = axis)
  } else {
    ggplot2::labs(!!!rlang::set_names(list(title), axis))
  }
}

#' Draw how far correlation reaches
#'
#' Each ellipse joins the places where a field's correlation with the centre has fallen to about
#' 0.14. Its half-axes are the `range` times the square roots of the eigenvalues of the anisotropy
#' matrix. sdmTMB multiplies by the eigenvalues themselves, which draws a longer and thinner ellipse.
#' A fit without `anisotropy` has circles.
#'
#' @param object A fit from [fit_sdm()].
#' @param return_data Whether to return the numbers in place of the figure.
#' @inheritParams autoplot
#' @return A ggplot, or a data frame with a row for each `random_field` of each component (`model`,
#'   `model_num`): the longest range `a`, the shortest `b`, and the `angle` of the longest, in radians
#'   anticlockwise from the x axis.
#' @examples
#' set.seed(1)
#' tows <- data.frame(X = runif(300, 0, 100), Y = runif(300, 0, 100))
#' tows$z <- rnorm(300, sin((tows$X + tows$Y) / 12) + cos((tows$X - tows$Y) / 25), 0.3)
#' fit <- fit_sdm(z ~ 1, tows, make_mesh(tows, c("X", "Y"), cutoff = 10), anisotropy = TRUE)
#' plot_anisotropy(fit)
#' plot_anisotropy(fit, return_data = TRUE)
#' @export
plot_anisotropy <- function(object, return_data = FALSE, lang = NULL) {
  fit <- open_sdm(object)
  if (check_flag(return_data)) {
    return(correlation_ranges(fit, seq_along(fit$model$components), rlang::current_env()))
  }
  autoplot(fit, "anisotropy", lang = lang)
}

correlation_ranges <- function(fit, models, call) {
  effects <- Filter(function(effect) effect$model %in% models && effect$kind %in% field_kinds, fit$model$effects)
  if (!length(effects)) {
    abort_input("There is no random field, and so no range to draw.", call = call)
  }
  theta <- fit$estimate$theta
  without_row_names(unique(stack_tables(lapply(effects, function(effect) {
    field <- effect$block$spread$field
    h <- if (is.null(field$anisotropy)) c(0, 0) else theta[field$anisotropy + 1:2]
    axes <- eigen(matrix(c(exp(h[1]), h[2], h[2], (1 + h[2]^2) / exp(h[1])), 2), symmetric = TRUE)
    ranges <- sqrt(8 * axes$values) / exp(theta[field$log_kappa + 1])
    new_table(
      angle = atan2(axes$vectors[2, 1], axes$vectors[1, 1]) %% pi, a = ranges[1], b = ranges[2],
      model = fit$model$family$family[effect$model], model_num = effect$model,
      random_field = if (effect$kind == "spatiotemporal") effect$kind else "spatial"
    )
  }))))
}

anisotropy_figure <- function(fit, models, lang, call) {
  ranges <- correlation_ranges(fit, models, call)
  ranges$field <- translate(paste0("sdm_", ranges$random_field), lang)
  # Fields that share a range share an ellipse.
  ranges$field[stats::ave(ranges$a, ranges$model_num, ranges$a, FUN = length) > 1] <- translate("sdm_both_fields", lang)
  ranges <- ranges[!duplicated(ranges[c("model_num", "field")]), ]
  turn <- seq(0, 2 * pi, length.out = 181)
  table <- ranges[rep(seq_len(nrow(ranges)), each = length(turn)), ]
  place <- complex(real = table$a * cos(turn), imaginary = table$b * sin(turn)) * exp(1i * table$angle)
  table <- new_table(
    x = Re(place), y = Im(place), field = in_order(table$field),
    part = in_order(component_names(fit, table$model_num, lang))
  )
  titles <- vapply(fit$spde$xy_cols, function(axis) translate("sdm_distance", lang, axis = axis), "")
  reach <- max(abs(c(table$x, table$y))) * c(-1, 1)
  new_figure(table, x = .data$x, y = .data$y, colour = .data$part, linetype = .data$field) +
    ggplot2::geom_path(linewidth = 0.6) +
    ggplot2::scale_colour_manual(
      NULL, values = series_colours(2), guide = if (fit$model$family$delta) "legend" else "none"
    ) +
    ggplot2::labs(linetype = NULL) +
    value_axis(titles[[1]], lang, from_zero = FALSE, axis = "x") +
    value_axis(titles[[2]], lang, from_zero = FALSE) +
    ggplot2::coord_fixed(xlim = reach, ylim = reach) +
    ggplot2::theme(legend.position = "right")
}
