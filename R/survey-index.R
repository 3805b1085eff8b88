# What the survey's yearly series share: a trajectory with further yearly columns, and its figures.

# `table` has `year`, `estimate` and the further columns. `...` are fields that are not yearly.
new_survey_index <- function(table, draws, limits, id, ..., quantity = "index") {
  summary <- list(estimate = table$estimate, lower = limits$lower, upper = limits$upper)
  index <- new_trajectory(table$year, draws, quantity, id, summary)
  columns <- setdiff(names(table), c("year", "estimate"))
  structure(
    c(index, as.list(table)[columns], list(columns = columns, ...)), class = c("leadline_survey_index", class(index))
  )
}

#' @export
as.data.frame.leadline_survey_index <- function(x, ...) {
  do.call(new_table, unclass(x)[c("year", "estimate", "lower", "upper", x$columns)])
}

#' @export
trajectory.leadline_survey_index <- function(fit, quantity = fit$quantity, ...) { # nolint: object_name.
  if (!rlang::is_string(quantity, intersect(c("cv", "mean"), fit$columns))) {
    return(NextMethod())
  }
  if (quantity == "cv") {
    return(as_trajectory(new_table(year = fit$year, estimate = fit$cv), "cv"))
  }
  scale <- ifelse(fit$estimate > 0, fit$mean / fit$estimate, 0)
  summary <- lapply(unclass(fit)[c("estimate", "lower", "upper")], `*`, scale)
  new_trajectory(fit$year, fit$draws * rep(scale, each = nrow(fit$draws)), "mean", fit$id, summary)
}

#' @export
as.data.frame.leadline_survey_indices <- function(x, ...) {
  with_classes(lapply(x, as.data.frame), attr(x, "classes"))
}

# Stacks a table for each class, with the class after the year.
with_classes <- function(tables, classes) {
  table <- stack_tables(tables)
  if (is.null(classes)) {
    return(table)
  }
  names(classes) <- utils::tail(make.unique(c(names(table), names(classes))), length(classes))
  rows <- rep(seq_along(tables), vapply(tables, nrow, 0L))
  without_row_names(cbind(table[1], classes[rows, , drop = FALSE], table[-1]))
}

#' @export
print.leadline_survey_indices <- function(x, ...) {
  cat("Stratified indices by ", toString(names(attr(x, "classes"))), ": a list of ", length(x), "\n", sep = "")
  table <- as.data.frame(x)
  print_estimates(table[table$year == max(table$year), setdiff(names(table), c("mean", "area", "coverage", "tows"))])
  cat("as.data.frame() gives every year.\n")
  invisible(x)
}

#' Figures of survey indices
#'
#' | `object` | `type` |
#' |---|---|
#' | a [stratified_index()] | `"index"`; `"strata"`, each stratum's part of it |
#' | an [ogive_index()] | `"index"`; `"map"`, the mean of each cell's local distribution |
#' | an [area_occupied()] | `"index"`; `"map"`, the cells with a catch and without |
#'
#' Bars are 95% intervals. An open point marks a year in which a stratum had no tow. Indices by class get a panel
#' each; with more than 12 lengths or other numbers, they are drawn as a distribution for each year.
#'
#' @param object What to draw.
#' @param type Which figure.
#' @param points [reference_points()] to mark.
#' @param unit The unit of the index, or of density on a map.
#' @param years The years to draw. By default all, or for a map the last six.
#' @param lang `"en"` or `"fr"`.
#' @param ... Not used.
#' @return A ggplot.
#' @examples
#' tows <- data.frame(year = rep(2020:2023, each = 6), stratum = c("A", "B"), density = 1:24)
#' index <- stratified_index(tows, data.frame(stratum = c("A", "B"), area = c(800, 2400)))
#' autoplot(index, "strata", unit = "t", lang = "fr")
#' @exportS3Method ggplot2::autoplot
autoplot.leadline_survey_index <- function(object, type = "index", points = NULL, unit = NULL, # nolint: object_name.
                                           years = NULL, lang = NULL, ...) {
  rlang::check_dots_empty()
  lang <- check_lang(lang)
  type <- check_choice(type, c("index", intersect(c("strata", "map"), names(object))))
  years <- drawn_years(years, object$year, if (type == "map") mapped_years else Inf)
  within <- function(table) table[table$year %in% years, ]
  if (type == "map") {
    return(survey_map_figure(within(object$map), object$xy_cols, unit, lang, side = object[["cell"]]))
  }
  if (type == "strata") {
    return(strata_figure(within(object$strata), unit, lang))
  }
  if (!is.null(points)) trajectory(object, check_points(points)$quantity)
  title <- titled_with_unit(quantity_name(object$quantity, lang), unit)
  survey_series_figure(within(as.data.frame(object)), title, lang) +
    (if (!is.null(points)) reference_lines(points, lang))
}

#' @rdname autoplot.leadline_survey_index
#' @exportS3Method ggplot2::autoplot
autoplot.leadline_survey_indices <- function(object, unit = NULL, years = NULL, # nolint: object_name.
                                             lang = NULL, ...) {
  rlang::check_dots_empty()
  lang <- check_lang(lang)
  classes <- attr(object, "classes")
  table <- stack_tables(lapply(object, as.data.frame))
  class <- rep(seq_along(object), each = length(object[[1]]$year))
  title <- titled_with_unit(quantity_name("index", lang), unit)
  as_sizes <- is.numeric(classes[[1]]) && length(unique(classes[[1]])) > 12
  if (as_sizes) table$size <- classes[[1]][class]
  labelled <- if (as_sizes) classes[-1] else classes
  labels <- if (length(labelled)) translate_label(class_names(labelled), lang) else rep("", nrow(classes))
  table$class <- in_order(labels)[class]
  table <- table[table$year %in% drawn_years(years, table$year, Inf), ]
  if (!as_sizes) {
    return(survey_series_figure(table, title, lang) + ggplot2::facet_wrap("class", scales = "free_y"))
  }
  new_figure(table, x = .data$size, y = .data$estimate, colour = .data$class) +
    ggplot2::geom_line(linewidth = 0.5, show.legend = length(labelled) > 0) +
    ggplot2::scale_colour_manual(NULL, values = series_colours(nlevels(table$class))) +
    ggplot2::facet_wrap("year") +
    value_axis(translate_label(names(classes)[1], lang), lang, from_zero = FALSE, axis = "x") +
    value_axis(title, lang)
}

#' @export
plot.leadline_survey_indices <- function(x, ...) draw_figure(x, ...)

drawn_years <- function(years, known, most, call = rlang::caller_env()) {
  known <- sort(unique(known))
  if (is.null(years)) {
    return(utils::tail(known, min(most, length(known))))
  }
  absent <- setdiff(check_years(years, call = call), known)
  if (length(absent)) {
    abort_input("There is nothing to draw for {format_years(absent)}: there is {format_years(known)}.", call = call)
  }
  years
}

survey_series_figure <- function(table, title, lang) {
  labels <- translate(c("survey_all_strata", "survey_some_strata"), lang)
  partial <- (table[["coverage"]] %||% rep(1, nrow(table))) < 1 - 1e-9
  table$sampled <- factor(labels[1 + partial], labels)
  new_figure(table, x = .data$year, y = .data$estimate) +
    ggplot2::geom_linerange(ggplot2::aes(ymin = .data$lower, ymax = .data$upper), colour = ink, linewidth = 0.4) +
    ggplot2::geom_point(ggplot2::aes(fill = .data$sampled), shape = 21, colour = ink, size = 1.8) +
    ggplot2::scale_fill_manual(
      NULL, values = rlang::set_names(c(ink, "white"), labels), guide = if (any(partial)) "legend" else "none"
    ) +
    year_axis(lang) +
    value_axis(title, lang)
}

strata_figure <- function(strata, unit, lang) {
  strata$stratum <- factor(strata$stratum)
  new_figure(strata, x = .data$year, y = .data$estimate, fill = .data$stratum) +
    ggplot2::geom_col(width = 0.85, position = ggplot2::position_stack(reverse = TRUE)) +
    ggplot2::scale_fill_manual(translate("survey_stratum", lang), values = series_colours(nlevels(strata$stratum))) +
    year_axis(lang) +
    value_axis(titled_with_unit(quantity_name("index", lang), unit), lang)
}

# `map` has `year`, the two `axes`, and either a `density` or whether each cell of this `side` was `occupied`.
survey_map_figure <- function(map, axes, unit, lang, side = NULL) {
  table <- new_table(x = map[[axes[1]]], y = map[[axes[2]]], time = map$year)
  if (is.null(side)) {
    scale <- level_scale(map$density, sub(" ", "\n", titled_with_unit(translate("density", lang), unit)), lang)
    table$shade <- scale$shade
    layers <- list(cell_layer(table), scale$scale)
  } else {
    labels <- translate(c("survey_present", "survey_absent"), lang)
    table$shade <- factor(labels[2 - map$occupied], labels)
    layers <- list(
      ggplot2::geom_tile(width = side, height = side, colour = "white", linewidth = 0.1),
      ggplot2::scale_fill_manual(NULL, values = c(ink, "grey78"), drop = FALSE)
    )
  }
  shape <- diff(range(table$y)) / max(diff(range(table$x)), 1e-9)
  columns <- max(1, min(5, ceiling(sqrt(length(unique(table$time)) * shape))))
  position <- function(scale, title) scale(title, labels = axis_numbers(lang), n.breaks = 4)
  new_figure(table, x = .data$x, y = .data$y, fill = .data$shade) +
    layers +
    ggplot2::facet_wrap("time", ncol = columns) +
    position(ggplot2::scale_x_continuous, axes[1]) +
    position(ggplot2::scale_y_continuous, axes[2]) +
    ggplot2::guides(x = ggplot2::guide_axis(check.overlap = TRUE)) +
    ggplot2::coord_fixed() +
    ggplot2::theme(legend.position = "right", axis.text = ggplot2::element_text(size = 7))
}

# A table of `year`, the positions under the user's names, and the columns in `...`.
map_table <- function(year, x, y, xy_cols, ...) {
  rlang::set_names(new_table(year = year, x = x, y = y, ...), c("year", xy_cols, ...names()))
}
