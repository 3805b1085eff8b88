# Maps of predictions and of random fields.

map_figure <- function(fit, newdata, quantity, model, unit, lang, call) {
  axes <- fitted_mesh(fit, call)$xy_cols
  newdata <- newdata %||% fit$arguments$predict_args$newdata
  # Random intercepts that the fit's own index leaves out are left out of its maps too.
  groups <- if (has_group_columns(fit, newdata)) fit$arguments$predict_args$re_form_iid else NA
  rows <- prediction_rows(fit, newdata, 0, NULL, groups, call)
  require_columns(rows$data, axes, "newdata", call)
  values <- mapped_values(fit, rows, quantity, model, call)
  time <- if (isTRUE(fit$time %in% names(rows$data)) && !grepl("^(omega|zeta)_s", quantity)) rows$data[[fit$time]]
  table <- new_table(x = rows$data[[axes[1]]], y = rows$data[[axes[2]]], value = values, time = time %||% 0)
  table <- take_rows(table, distinct_rows(table, nrow(table))$first)
  if (!is.null(newdata) && length(distinct_rows(table[c("x", "y", "time")], nrow(table))$first) < nrow(table)) {
    abort_input(c(
      "{.arg newdata} has cells that would hide each other on the map.", i = "Give each cell once for each time."
    ), call = call)
  }
  title <- map_title(fit, quantity, model, unit, lang)
  scale <- if (quantity == "est") level_scale(table$value, title, lang) else deviation_scale(table$value, title, lang)
  table$shade <- scale$shade
  marks <- if (is.null(newdata)) ggplot2::geom_point(shape = 21, stroke = 0, size = 1.6) else cell_layer(table)
  shape <- diff(range(table$y)) / max(diff(range(table$x)), 1e-9)
  columns <- max(1, min(5, round(sqrt(length(unique(time)) * shape))))
  position <- function(scale, title) scale(title, labels = axis_numbers(lang), n.breaks = if (columns > 2) 3 else 5)
  new_figure(table, x = .data$x, y = .data$y, fill = .data$shade) +
    marks +
    scale$scale +
    (if (!is.null(time)) ggplot2::facet_wrap("time", ncol = columns)) +
    position(ggplot2::scale_x_continuous, axes[1]) +
    position(ggplot2::scale_y_continuous, axes[2]) +
    ggplot2::guides(x = ggplot2::guide_axis(check.overlap = TRUE)) +
    ggplot2::coord_fixed() +
    ggplot2::theme(legend.position = "right", axis.text = ggplot2::element_text(size = 7))
}

# A grid seldom names a vessel, and is then mapped for the population of groups.
has_group_columns <- function(fit, newdata) {
  groups <- Filter(function(recipe) recipe$kind == "groups", fit$model$recipes)
  is.null(newdata) || any(unlist(lapply(groups, `[[`, "variables")) %in% names(newdata))
}

mapped_values <- function(fit, rows, quantity, model, call) {
  columns <- prediction_columns(fit, rows, "response", model)
  if (identical(quantity, "est")) {
    return(columns$est)
  }
  if (is.na(model)) {
    abort_input("A field of a delta model needs {.arg model}: 1 or 2.", call = call)
  }
  known <- c("est", names(predictor_parts(rows, model, fit$model$family)))
  if (!rlang::is_string(quantity, known)) {
    abort_input(c("There is no map of {describe_value(quantity)}.", i = "Choose from {.val {known}}."), call = call)
  }
  columns[[paste0(quantity, if (fit$model$family$delta) model)]]
}

map_title <- function(fit, quantity, model, unit, lang) {
  family <- fit$model$family
  name <- if (is.na(model)) "" else family$family[model]
  title <- if (startsWith(quantity, "zeta_s_")) {
    translate("sdm_zeta_s", lang, term = sub("^zeta_s_", "", quantity))
  } else if (quantity != "est") {
    translate(paste0("sdm_", quantity), lang)
  } else if (name == "binomial") {
    translate("sdm_probability", lang)
  } else {
    key <- if (name %in% c("gaussian", "student", "Beta")) "sdm_expected" else "density"
    titled_with_unit(translate(if (identical(model, 2L)) "sdm_positive" else key, lang), unit)
  }
  paste(strwrap(title, 16), collapse = "\n")
}

# The `shade` of each value, and its `scale`. Densities are so skewed that a few cells would take all
# the colours, so they are shaded by their cube root.
level_scale <- function(values, title, lang) {
  skewed <- min(values) >= 0 && max(values) > 5 * mean(values)
  power <- if (skewed) 1 / 3 else 1
  breaks <- if (skewed) unique(signif(max(values) * c(0, 0.27, 0.53, 0.85)^3, 1)) else pretty(values)
  labels <- format_number(breaks, lang, digits = 8, drop_zeros = TRUE)
  limits <- range(values^power, if (skewed) 0)
  list(
    shade = values^power,
    scale = ggplot2::scale_fill_viridis_c(title, breaks = breaks^power, labels = labels, limits = limits)
  )
}

deviation_scale <- function(values, title, lang) {
  # A colour bar measures the labels of breaks beyond its limits too.
  labels <- function(breaks) ifelse(is.na(breaks), "", axis_numbers(lang)(breaks))
  scale <- ggplot2::scale_fill_gradient2(title, low = "#0072B2", mid = "grey96", high = "#D55E00", labels = labels)
  list(shade = values, scale = scale)
}

# A raster where the cells fill whole rows and columns, and otherwise squares that meet their neighbours.
cell_layer <- function(table) {
  even <- function(x) {
    gaps <- diff(sort(unique(x)))
    length(gaps) > 0 && max(gaps) - min(gaps) < 1e-9
  }
  if (all(vapply(c(split(table$x, table$time), split(table$y, table$time)), even, NA))) {
    return(ggplot2::geom_raster())
  }
  places <- unique(complex(real = table$x, imaginary = table$y))
  some <- unique(round(seq(1, length(places), length.out = 100)))
  side <- if (length(places) > 1) stats::median(vapply(some, function(at) min(Mod(places[-at] - places[at])), 0)) else 1
  # An outline of the same colour closes the seams.
  ggplot2::geom_tile(
    ggplot2::aes(colour = ggplot2::after_scale(.data$fill)), width = side, height = side, linewidth = 0.15
  )
}
