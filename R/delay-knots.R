#' Knots for the spatial delay-difference model
#'
#' `make_knots()` divides a survey's domain among knots, and makes a mesh with a vertex at each.
#' `assign_knots()` gives each tow its knot, or sums logbook catches by year and knot.
#'
#' Knots are the centres of k-means clusters of the tows' distinct positions. Each cell of the domain
#' goes to the nearest knot, so the knots' areas sum to the domain's. The order of rows does not matter.
#'
#' If the domain has strata, they share the knots in proportion to their tow positions, with at least one
#' each, and a cell, tow or catch goes to the nearest knot of its own stratum. A row's stratum is that of
#' its `stratum` column, or else of the nearest cell.
#'
#' A row is far outside if it is further from every cell than a twentieth of the domain's diagonal and
#' than a cell's diagonal. It does not help to place knots, but is still assigned, with a warning. If
#' most rows are far outside, the units probably differ, and that is an error.
#'
#' @param tows A data frame of the tows' positions.
#' @param n_knots The number of knots, from 3 to 200.
#' @param grid The domain as cells: a data frame with their centres, `area` in km², and perhaps `stratum`.
#' @param boundary Or the domain as polygons: a data frame of their vertices in order, up to 10,000, with
#'   perhaps `stratum`, and `polygon` to tell several pieces apart. It is cut into about 4,000 cells. A
#'   domain with holes needs a `grid`.
#' @param xy_cols The names of the x and y columns in every table. Positions are in kilometres: see
#'   [add_utm_columns()].
#' @param margin How far the mesh reaches beyond its inner vertices, which cover the domain, in km. By
#'   default a quarter of their spread.
#' @param seed Sets where the clusters start. R's own random numbers are left alone.
#' @return `make_knots()` returns a list with `knots` and `mesh`, for the arguments of those names in
#'   [fit_delay()], and `cells`, which gives each cell's `knot`. `knots` carries the cells with it, for maps.
#'
#'   `assign_knots()` returns tows with a `knot` column, and any `stratum` that they lacked. For catch it
#'   returns `year`, `knot` and `catch`, with the same yearly totals as `data`; its attributes `"far"` and
#'   `"unlocated"` are the tonnes far outside and with no position.
#' @examples
#' folder <- use_example("scotian-shelf-shrimp", tempfile())
#' table <- function(name) read_data(file.path(folder, name))
#' knots <- make_knots(table("tows.csv"), n_knots = 12, grid = table("grid.csv"))
#' knots
#' autoplot(knots)
#' head(assign_knots(table("tows.csv"), knots))
#' head(assign_knots(assign_survey_year(table("logbook.csv"), "June 1"), knots, "catch"))
#' @export
make_knots <- function(tows, n_knots, grid = NULL, boundary = NULL, xy_cols = c("X", "Y"), margin = NULL, seed = 42) {
  call <- rlang::current_env()
  rlang::check_required(tows)
  rlang::check_required(n_knots)
  n_knots <- check_count(n_knots, min = 3, max = max_knots)
  seed <- check_count(seed, min = 0)
  table <- coordinate_table(tows, xy_cols, "tows", "xy_cols", call)
  xy <- coordinate_matrix(table)
  cells <- read_domain(grid, boundary, xy_cols, call)
  rows <- place_in_domain(xy, tows, cells, "tows", call)
  if (any(rows$far)) warn_far_outside(rows, "tows", "They do not help to place the knots.")
  places <- unique(rows[!rows$far, c("stratum", "x", "y")])
  knots <- cluster_knots(places, unique(cells$stratum), n_knots, seed, call)
  cells$knot <- nearest_knot(cells, knots)
  knots$area <- as.vector(tapply(cells$area, factor(cells$knot, knots$knot), sum))
  if (anyNA(knots$area)) {
    abort_input(c(
      "{sum(is.na(knots$area))} of the knots would be nearest to no cell, and so have no area.",
      i = "Lower {.arg n_knots}, or give a finer {.arg grid}."
    ))
  }
  for_user <- function(table) {
    columns <- c("knot", "x", "y", "area", if (nzchar(table$stratum[1])) "stratum")
    rlang::set_names(without_row_names(table[columns]), replace(columns, 2:3, xy_cols))
  }
  cells <- for_user(cells)
  knots <- for_user(knots)
  mesh <- knot_mesh(knots, cells, xy_cols, margin, call)
  structure(list(knots = structure(knots, cells = cells), mesh = mesh, cells = cells), class = "leadline_knots")
}

# The knots or cells that the user sees, under the names used here. No strata are one stratum, "".
plain_places <- function(table) {
  new_table(
    knot = table$knot, x = table[[2]], y = table[[3]], area = table$area, stratum = table[["stratum"]] %||% ""
  )
}

cluster_knots <- function(places, strata, count, seed, call) {
  sizes <- as.vector(table(factor(places$stratum, strata)))
  if (any(sizes == 0)) {
    abort_input(c(
      "No tow is in the {cli::qty(sum(sizes == 0))}strat{?um/a} {.val {strata[sizes == 0]}}.",
      i = "Merge a stratum that has no tows with a neighbour, or take it out of the domain."
    ), call = call)
  }
  if (count < length(strata) || count > sum(sizes)) {
    abort_input(c(
      "{.arg n_knots} cannot be {count}.",
      i = "There must be a knot for each of {length(strata)} strat{?um/a}, and the tows have {sum(sizes)} position{?s}."
    ), call = call)
  }
  shares <- rep(1, length(strata))
  while (sum(shares) < count) {
    neediest <- which.max((shares < sizes) * sizes / (shares + 0.5))
    shares[neediest] <- shares[neediest] + 1
  }
  places <- places[order(places$x, places$y), ]
  knots <- stack_tables(Map(function(stratum, share) {
    centres <- kmeans_knots(as.matrix(places[places$stratum == stratum, c("x", "y")]), share, seed)
    centres <- centres[order(centres[, 1], centres[, 2]), , drop = FALSE]
    new_table(x = centres[, 1], y = centres[, 2], stratum = stratum)
  }, strata, shares))
  cbind(knot = seq_len(nrow(knots)), knots)
}

nearest_knot <- function(rows, knots) {
  found <- integer(nrow(rows))
  for (stratum in unique(rows$stratum)) {
    own <- knots[knots$stratum == stratum, ]
    here <- rows$stratum == stratum
    found[here] <- own$knot[nearest_places(rows[here, ], own)$place]
  }
  found
}

knot_mesh <- function(knots, cells, xy_cols, margin, call) {
  xy <- as.matrix(knots[xy_cols])
  gaps <- stats::dist(xy)
  if (min(gaps) < 1e-6 * max(gaps)) {
    abort_input(c("Two knots would be in one place.", i = "Try another {.arg n_knots}."), call = call)
  }
  # Vertices between the knots make the field closer to a Matern one, and add no latent values.
  between <- kmeans_knots(as.matrix(cells[xy_cols]), min(nrow(cells), 400, 6 * nrow(knots)))
  clearance <- nearest_places(new_table(x = between[, 1], y = between[, 2]), plain_places(knots))$distance
  xy <- rbind(xy, between[clearance > sqrt(sum(cells$area) / nrow(between)) / 2, , drop = FALSE])
  gaps <- stats::dist(xy)
  # A cutoff below the smallest gap makes every knot a vertex.
  build_mesh(xy, list(cutoff = min(gaps) / 2, margin = margin %||% (max(gaps) / 4)), 42L, call)
}

#' @rdname make_knots
#' @param data Tows; or for catch, logbook records with positions, `year`, and `catch` in tonnes. A year
#'   of catch runs from one survey to the next.
#' @param knots The result of `make_knots()`.
#' @param type `"tows"` or `"catch"`.
#' @param unlocated What to do with a catch that has no position: `"stop"`, or `"share"` it among the
#'   knots in proportion to the rest of that year's catch. A tow must have a position.
#' @export
assign_knots <- function(data, knots, type = c("tows", "catch"), unlocated = c("stop", "share")) {
  call <- rlang::current_env()
  check_class(knots, "leadline_knots", "the result of {.fn make_knots}")
  type <- check_choice(type, c("tows", "catch"))
  unlocated <- check_choice(unlocated, c("stop", if (type == "catch" || missing(unlocated)) "share"), "unlocated")
  table <- coordinate_table(data, knots$mesh$xy_cols, "data", "xy_cols", call)
  if (type == "catch") {
    return(catch_by_knot(data, table, knots, unlocated, call))
  }
  if ("knot" %in% canonical_names(names(data))) {
    abort_input(c("{.arg data} already has a {.field knot} column.", i = "Remove it to assign the tows again."))
  }
  rows <- place_in_domain(coordinate_matrix(table), data, plain_places(knots$cells), "data", call)
  if (any(rows$far)) warn_far_outside(rows, "data", "They go to the nearest knot.")
  data$knot <- nearest_knot(rows, plain_places(knots$knots))
  if (nzchar(rows$stratum[1]) && !"stratum" %in% canonical_names(names(data))) data$stratum <- rows$stratum
  data
}

# No shelf yields this many tonnes in a year from each square kilometre.
most_catch_density <- 50

catch_by_knot <- function(data, positions, knots, unlocated, call) {
  columns <- list(year = "year", catch = c("catch", "landings"), stock = "stock")
  table <- input_table(data, columns, c("year", "catch"), "data", call)
  refuse_several_stocks(table)
  year <- factor(year_column(table))
  remedy <- "Give the catch in tonnes."
  catch <- number_column(table, "catch", missing = remedy)
  refuse_rows(table, "catch", catch < 0, "must not be negative", remedy)
  xy <- cbind(number_column(positions, "x", missing = NULL), number_column(positions, "y", missing = NULL))
  colnames(xy) <- knots$mesh$xy_cols
  located <- !is.na(rowSums(xy))
  totals <- tapply(catch, year, sum)
  known <- tapply(catch * located, year, sum)
  check_unlocated(located, catch, names(totals)[totals > 0 & known == 0], unlocated, call)
  rows <- place_in_domain(xy, data, plain_places(knots$cells), "data", call, located)
  if (any(rows$far)) {
    far <- describe_tonnes(catch[located][rows$far], catch)
    warn_far_outside(rows, "data", paste0("Their catch of ", far, " goes to the nearest knots."))
  }
  if (max(totals) > most_catch_density * sum(knots$knots$area)) {
    cli::cli_warn(c(
      "The catch of {names(which.max(totals))} is over {most_catch_density} t for each square kilometre.",
      i = "Catch must be in tonnes. Divide kilograms by 1000."
    ), class = "leadline_catch_units")
  }
  knot <- factor(nearest_knot(rows, plain_places(knots$knots)), knots$knots$knot)
  sums <- tapply(catch[located], list(knot, year[located]), sum, default = 0)
  result <- new_table(
    year = rep(as.integer(levels(year)), each = nrow(sums)), knot = rep(knots$knots$knot, ncol(sums)),
    catch = as.vector(sums) * rep(as.vector(ifelse(known > 0, totals / known, 0)), each = nrow(sums))
  )
  structure(result, far = sum(catch[located][rows$far]), unlocated = sum(catch[!located]))
}

describe_tonnes <- function(part, whole) {
  paste0(format_number(sum(part)), " t (", format_number(100 * sum(part) / max(sum(whole), 1e-300), digits = 2), "%)")
}

check_unlocated <- function(located, catch, unplaced_years, unlocated, call) {
  if (all(located)) {
    return(invisible())
  }
  rows <- which(!located)
  fault <- paste0(
    "{length(rows)} row{?s} of {.arg data}, with ", describe_tonnes(catch[rows], catch),
    " of the catch, {?has/have} no position: ", format_rows(rows), "."
  )
  if (unlocated == "stop") {
    abort_input(c(
      fault, i = "Fill in the positions, or use {.code unlocated = \"share\"} to spread it like the rest of its year."
    ), call = call)
  }
  if (length(unplaced_years) || !any(located)) {
    abort_input(c(
      fault, x = "No catch has a position in {toString(unplaced_years)}.", i = "Give positions for some of it."
    ), call = call)
  }
  cli::cli_inform(c(i = fault, i = "It is spread like the rest of its year's catch."), class = "leadline_unlocated")
}

#' @export
print.leadline_knots <- function(x, ...) {
  cat(
    nrow(x$knots), " knots over ", format_number(sum(x$knots$area)), " square km, on a mesh of ", x$mesh$mesh$n,
    " vertices\n", sep = ""
  )
  print(x$knots, row.names = FALSE, digits = 5)
  invisible(x)
}
