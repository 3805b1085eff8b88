# Maps of knots, and of what a spatial delay-difference model estimates at them.

knot_map_figure <- function(fit, quantity, years, lang, call) {
  model <- fit$model
  if (model$kind != "spatial") {
    abort_input("Only the spatial model has maps, and this is the {model$kind} model.", call = call)
  }
  quantity <- check_choice(quantity, c("biomass", "recruits", "exploitation"), "quantity", call)
  states <- predict(fit)
  states$value <- states[[quantity]] * if (quantity == "exploitation") 1 else 1000 / states$area
  states <- states[!is.na(states$value), ]
  years <- check_years(years %||% states$year, "years", call)
  if (!all(years %in% states$year)) {
    abort_input(c(
      "There is no {quantity} for {format_years(setdiff(years, states$year))}.",
      i = "Choose {.arg years} from {format_years(states$year)}."
    ), call = call)
  }
  cells <- fitted_cells(fit)
  places <- cells %||% model$knots
  table <- new_table(
    x = rep(places$x, length(years)), y = rep(places$y, length(years)), time = rep(years, each = nrow(places))
  )
  table$value <- states$value[match(paste(table$time, places$knot), paste(states$year, states$knot))]
  title <- if (quantity == "exploitation") {
    quantity_name("f", lang)
  } else {
    titled_with_unit(translate(paste0("delay_", quantity), lang), "kg/km\u00b2")
  }
  scale <- level_scale(table$value, paste(strwrap(title, 14), collapse = "\n"), lang)
  table$shade <- scale$shade
  shape <- diff(range(table$y)) / max(diff(range(table$x)), 1e-9)
  columns <- max(1, min(5, ceiling(sqrt(length(years) * shape))))
  new_figure(table, x = .data$x, y = .data$y, fill = .data$shade) +
    (if (is.null(cells)) ggplot2::geom_point(shape = 21, stroke = 0.2, size = 2.5) else cell_layer(table)) +
    scale$scale +
    ggplot2::facet_wrap("time", ncol = columns) +
    map_frame(fit$arguments$mesh$xy_cols, lang, breaks = if (columns > 2) 3 else 5)
}

# The cells that came with the fit's knots, unless those knots have since been edited.
fitted_cells <- function(fit) {
  cells <- attr(fit$arguments$knots, "cells")
  if (is.null(cells)) {
    return(NULL)
  }
  areas <- rowsum(cells$area, cells$knot)[, 1]
  knots <- fit$model$knots
  unedited <- setequal(names(areas), knots$knot) && isTRUE(all.equal(unname(areas[knots$knot]), knots$area))
  if (unedited) plain_places(cells)
}

map_frame <- function(axes, lang, breaks = 5) {
  position <- function(scale, title) scale(title, labels = axis_numbers(lang), n.breaks = breaks)
  list(
    position(ggplot2::scale_x_continuous, axes[1]), position(ggplot2::scale_y_continuous, axes[2]),
    ggplot2::guides(x = ggplot2::guide_axis(check.overlap = TRUE)), ggplot2::coord_fixed(),
    ggplot2::theme(legend.position = "right", axis.text = ggplot2::element_text(size = 7))
  )
}

#' @rdname autoplot
#' @exportS3Method ggplot2::autoplot
autoplot.leadline_knots <- function(object, lang = NULL, ...) { # nolint: object_name.
  rlang::check_dots_empty()
  knots_figure(plain_places(object$knots), plain_places(object$cells), object$mesh$xy_cols, check_lang(lang))
}

#' @export
plot.leadline_knots <- function(x, ...) draw_figure(x, ...)

knots_figure <- function(knots, cells, axes, lang) {
  # The golden angle keeps neighbouring numbers apart in hue.
  cells$colour <- grDevices::hcl((137.5 * cells$knot) %% 360, 35, 72 + 8 * (cells$knot %% 3))
  cells$time <- 0
  new_figure(cells, x = .data$x, y = .data$y, fill = .data$colour) +
    cell_layer(cells) +
    ggplot2::scale_fill_identity() +
    ggplot2::geom_label(ggplot2::aes(label = .data$knot), knots, fill = "white", size = 2.5) +
    map_frame(axes, lang)
}
