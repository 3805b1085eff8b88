#' The area occupied
#'
#' Lays a square grid over the tows, and gives for each year the share of the cells with a tow in which something
#' was caught. Cells without a tow do not count, so the share allows for changes in the survey's extent (DFO
#' Research Document 2025/063). It still rises with the number of tows in a cell.
#'
#' @param tows A data frame with `year`, positions in km and `density`. Only presence matters, so a catch or a
#'   logical column serves too.
#' @param cell The side of a cell, in km. Edges fall on its multiples.
#' @inheritParams ogive_index
#' @return A [trajectory()] of `"area_occupied"`, taken as exact. It also holds each year's number of `cells`, the
#'   number `occupied` and their `area` in km², and a `map`.
#' @seealso [autoplot.leadline_survey_index()]
#' @examples
#' folder <- use_example("striped-shrimp", tempfile())
#' occupied <- area_occupied(read_data(file.path(folder, "tows.csv")), density = "shrimp")
#' tail(as.data.frame(occupied), 3)
#' @export
area_occupied <- function(tows, cell = 10, density = "density", xy_cols = c("X", "Y")) {
  cell <- check_number(cell, above = 0)
  rows <- read_placed_tows(tows, density, xy_cols, rlang::current_env())
  rows[c("x", "y")] <- (floor(rows[c("x", "y")] / cell) + 0.5) * cell
  rows <- rows[order(rows$year, -rows$density), ]
  rows <- rows[!duplicated(rows[c("year", "x", "y")]), ]
  counts <- unname(rowsum(cbind(1L, rows$density > 0), rows$year))
  share <- counts[, 2] / counts[, 1]
  table <- new_table(
    year = unique(rows$year), estimate = share, cells = counts[, 1], occupied = counts[, 2], area = counts[, 2] * cell^2
  )
  new_survey_index(
    table, matrix(share, 1), list(lower = share, upper = share), rlang::hash(table),
    map = map_table(rows$year, rows$x, rows$y, xy_cols, occupied = rows$density > 0), xy_cols = xy_cols, cell = cell,
    quantity = "area_occupied"
  )
}

#' Yearly maps of density
#'
#' Maps a survey where one might use kriging. It fits [fit_sdm()] with a mean for each year, a lasting spatial
#' field and an independent field for each year, and predicts every cell in every year. Unlike kriging, it gives
#' no negative density, and what it learns of the fields in one year helps in the others.
#'
#' @param tows A data frame with `year`, positions in km and `density`.
#' @param grid A data frame with each cell's position, and any covariates.
#' @param covariates A formula with no response, such as `~ s(depth)`, of columns in both tables.
#' @param cutoff The least distance between vertices of the mesh, in km. By default, a twentieth of the
#'   diagonal of the tows.
#' @param family One of the [families].
#' @param ... Further arguments of [fit_sdm()], such as `anisotropy` or `spatiotemporal`. Not used by `autoplot()`.
#' @inheritParams ogive_index
#' @return A list with the `fit`, to check with [sanity()], and the `map`, which `as.data.frame()` gives: `year`,
#'   the position and the expected `density`.
#' @examples
#' folder <- use_example("striped-shrimp", tempfile())
#' tows <- subset(read_data(file.path(folder, "tows.csv")), year > 2020)
#' grid <- read_data(file.path(folder, "grid.csv"))
#' maps <- density_map(tows, grid, density = "shrimp", cutoff = 30)
#' autoplot(maps, unit = "t/km2")
#' @export
density_map <- function(tows, grid, covariates = NULL, density = "density", xy_cols = c("X", "Y"), cutoff = NULL,
                        family = tweedie(), ...) {
  call <- rlang::current_env()
  if (!is.null(covariates) && !rlang::is_formula(covariates, lhs = FALSE)) {
    abort_input("{.arg covariates} must be a formula with no response, as in {.code ~ s(depth)}.")
  }
  rows <- read_placed_tows(tows, density, xy_cols, call)
  warn_repeated_tows(rows)
  cells <- coordinate_matrix(coordinate_table(grid, xy_cols, "grid", "xy_cols", call))
  refuse_repeated_cells(cells, call)
  years <- unique(rows$year)
  # The rows keep their places, so that an error of the fit names the user's own.
  data <- as.data.frame(tows)
  table <- survey_table(tows, density, NULL, call)
  data[c("year", "density")] <- list(year_column(table), survey_densities(table))
  cutoff <- cutoff %||% (sqrt(diff(range(rows$x))^2 + diff(range(rows$y))^2) / 20)
  mesh <- make_mesh(data[rows$row, ], xy_cols, cutoff = cutoff)
  refuse_distant_grid(grid, mesh)
  terms <- if (length(years) > 1) quote(0 + factor(year)) else 1
  if (!is.null(covariates)) terms <- rlang::call2("+", terms, rlang::f_rhs(covariates))
  formula <- rlang::new_formula(quote(density), terms, if (is.null(covariates)) topenv() else environment(covariates))
  arguments <- list(formula = formula, data = data, mesh = mesh, time = if (length(years) > 1) "year", family = family)
  fit <- suppressMessages(call_by_name("fit_sdm", c(arguments, list(...))), "leadline_missing_response")
  newdata <- replicate_df(as.data.frame(grid)[names(grid) != "year"], "year", years)
  expected <- predict(fit, newdata, type = "response")$est
  map <- map_table(newdata$year, cells[, 1], cells[, 2], xy_cols, density = expected)
  structure(list(map = map, fit = fit, xy_cols = xy_cols), class = "leadline_density_map")
}

#' @export
as.data.frame.leadline_density_map <- function(x, ...) x$map

#' @export
print.leadline_density_map <- function(x, ...) {
  cat("Maps of density in", sum(x$map$year == x$map$year[1]), "cells, for", format_years(x$map$year), "\n")
  writeLines(paste("FAIL:", failed_checks(x$fit, "en"), recycle0 = TRUE))
  invisible(x)
}

#' @rdname density_map
#' @param object Maps from `density_map()`.
#' @param years The years to draw. By default, the last six.
#' @param unit The unit of density.
#' @param lang `"en"` or `"fr"`.
#' @exportS3Method ggplot2::autoplot
autoplot.leadline_density_map <- function(object, years = NULL, unit = NULL, lang = NULL, ...) { # nolint: object_name.
  rlang::check_dots_empty()
  years <- drawn_years(years, object$map$year, mapped_years)
  survey_map_figure(object$map[object$map$year %in% years, ], object$xy_cols, unit, check_lang(lang))
}

#' @export
plot.leadline_density_map <- function(x, ...) draw_figure(x, ...)
