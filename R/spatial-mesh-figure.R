# Shows a mesh, in words and as a map.

# Each edge once, by its two ends.
mesh_edges <- function(mesh) {
  tv <- mesh$mesh$graph$tv
  from <- pmin(c(tv), c(tv[, c(2, 3, 1)]))
  to <- pmax(c(tv), c(tv[, c(2, 3, 1)]))
  first <- !duplicated(as.numeric(from) * mesh$mesh$n + to)
  loc <- mesh$mesh$loc
  new_table(x = loc[from[first], 1], y = loc[from[first], 2], xend = loc[to[first], 1], yend = loc[to[first], 2])
}

describe_mesh_size <- function(mesh, lang) {
  counts <- format_number(c(mesh$mesh$n, nrow(mesh$mesh$graph$tv)), lang, decimals = 0)
  translate("mesh_size", lang, vertices = counts[1], triangles = counts[2])
}

#' @export
print.leadline_mesh <- function(x, ...) {
  edges <- mesh_edges(x)
  lengths <- format_number(stats::quantile(sqrt((edges$x - edges$xend)^2 + (edges$y - edges$yend)^2), 0:2 / 2))
  settings <- x$settings
  outside <- sum(locate_points(x, x$loc_xy[, 1], x$loc_xy[, 2])$outside)
  writeLines(c(
    paste("Mesh of", describe_mesh_size(x, "en")),
    if (!is.null(settings)) {
      rule <- if (settings$type == "kmeans") "by k-means" else paste("at a cutoff of", format_number(settings$cutoff))
      paste0("Knots: ", settings$knots, " ", rule, ", with a margin of ", format_number(settings$margin))
    },
    paste0("Edges: ", lengths[1], " to ", lengths[3], ", median ", lengths[2]),
    paste("Spans:", describe_extent(x$mesh$loc, x$xy_cols)),
    paste0("Rows:  ", format_number(nrow(x$loc_xy), decimals = 0), if (outside) paste0(", with ", outside, " outside"))
  ))
  invisible(x)
}

#' Draw a mesh
#'
#' Maps the triangles and the locations of the data, and marks any that lie outside.
#'
#' @param object,x A mesh from [make_mesh()].
#' @inheritParams autoplot
#' @return A ggplot.
#' @examples
#' tows <- data.frame(X = runif(300, 400, 600), Y = runif(300, 5600, 5750))
#' autoplot(make_mesh(tows, c("X", "Y"), cutoff = 15), lang = "fr")
#' @exportS3Method ggplot2::autoplot
autoplot.leadline_mesh <- function(object, lang = NULL, ...) { # nolint: object_name.
  rlang::check_dots_empty()
  lang <- check_lang(lang)
  places <- new_table(x = object$loc_xy[, 1], y = object$loc_xy[, 2])
  outside <- locate_points(object, places$x, places$y)$outside
  labels <- translate(c("mesh_inside", "mesh_outside"), lang)
  places$kind <- factor(labels[1 + outside], labels)
  new_figure(places, x = .data$x, y = .data$y) +
    ggplot2::geom_segment(
      ggplot2::aes(xend = .data$xend, yend = .data$yend), mesh_edges(object), colour = "grey55", linewidth = 0.25
    ) +
    ggplot2::geom_point(ggplot2::aes(colour = .data$kind), size = 0.7, shape = 16) +
    ggplot2::scale_colour_manual(NULL, values = series_colours(2), guide = if (any(outside)) "legend" else "none") +
    value_axis(object$xy_cols[1], lang, from_zero = FALSE, axis = "x") +
    value_axis(object$xy_cols[2], lang, from_zero = FALSE) +
    ggplot2::coord_fixed() +
    ggplot2::labs(subtitle = describe_mesh_size(object, lang))
}

#' @rdname autoplot.leadline_mesh
#' @export
plot.leadline_mesh <- function(x, ...) draw_figure(x, ...)
