#' Make a mesh for spatial fields
#'
#' A spatial field is estimated at the vertices of a mesh of triangles, and is linear within each
#' triangle. A finer mesh follows the field more closely and takes longer to fit. Aim for edges well
#' below the field's range, and check that a finer mesh gives much the same index.
#'
#' Knots are placed among the data in one of three ways.
#'
#' | `type` | Give | The knots are |
#' |---|---|---|
#' | `"cutoff"` | `cutoff` | locations of the data, no two closer than `cutoff`, with every row within `cutoff` of one |
#' | `"kmeans"` | `n_knots` | the centres of that many clusters, so they are densest where the data are |
#' | `"cutoff_search"` | `n_knots` | spaced likewise, at the cutoff that gives about `n_knots` vertices in all |
#'
#' A convex outline is drawn at least `margin` beyond the data, and vertices are added until no
#' angle is below 21 degrees. The margin covers prediction grids that reach past the data, and keeps
#' the boundary, where a field's variance is inflated, away from them. A mesh is refused if it would
#' have more than 50,000 vertices.
#'
#' With `cutoff` alone, earlier rows become knots first, as in sdmTMB, so sorting the data changes
#' the mesh. With a `seed`, and for the other types, the order of the rows does not matter.
#'
#' Where the edges are not well below the range, the choice of knots alone can move a year's index
#' by 10% to 30%. Refit with another `seed` to see how much it matters.
#'
#' The arguments are those of sdmTMB, but the outer vertices and k-means knots differ from its own.
#' To repeat an sdmTMB fit exactly, give its mesh as `mesh`. Barrier meshes, meshes on a
#' sphere, `fmesher_func`, `concave` and the other options of fmesher are not supported.
#'
#' @param data A data frame.
#' @param xy_cols The names of its x and y columns, in a projection that keeps distances: see
#'   [add_utm_columns()].
#' @param type How knots are placed. By default `"cutoff"` when given `cutoff`, and `"kmeans"` when
#'   given `n_knots`.
#' @param cutoff The least distance between knots, in the units of the coordinates.
#' @param n_knots The number of knots.
#' @param seed Sets which locations become knots, or where the clusters start. `"cutoff"` uses it
#'   only if it is given. R's own random numbers are left alone.
#' @param mesh A mesh to use as it is: one from `make_mesh()` or its `mesh` element, one from fmesher
#'   or INLA, or `list(loc = vertices, graph = list(tv = triangles))`, where each row of `triangles`
#'   holds three row numbers of `vertices`.
#' @param ... Must be empty.
#' @param margin How far the mesh reaches beyond the data, in the units of the coordinates. By
#'   default a tenth of the data's greatest width.
#' @param convex sdmTMB's name for the margin; a negative value is a share of the data's greatest
#'   width. The outline stays convex, where sdmTMB's would follow bays in the data.
#' @return A list of class `leadline_mesh`, with `xy_cols`, the data's coordinates `loc_xy`, and
#'   `mesh`, which holds the vertices `loc`, their number `n` and the triangles `graph$tv`. Unless
#'   the mesh was supplied, `settings` holds its `type`, `knots`, `cutoff`, `margin` and any `seed`.
#' @examples
#' tows <- data.frame(X = runif(300, 400, 600), Y = runif(300, 5600, 5750))
#' mesh <- make_mesh(tows, c("X", "Y"), cutoff = 15)
#' mesh
#' plot(mesh)
#'
#' make_mesh(tows, c("X", "Y"), n_knots = 40, margin = 50)
#'
#' # The same triangles, for other rows.
#' make_mesh(tows[1:100, ], c("X", "Y"), mesh = mesh$mesh)
#' @export
make_mesh <- function(data, xy_cols, type = c("kmeans", "cutoff", "cutoff_search"), cutoff, n_knots, seed = 42,
                      mesh = NULL, ..., margin = NULL, convex = NULL) {
  call <- rlang::current_env()
  refuse_mesh_options(rlang::names2(rlang::enquos(...)), call)
  xy <- coordinate_matrix(coordinate_table(data, xy_cols, "data", "xy_cols", call))
  warn_degrees(xy)
  given <- Filter(Negate(is.null), list(
    type = if (!missing(type)) type, cutoff = if (!missing(cutoff)) cutoff, n_knots = if (!missing(n_knots)) n_knots,
    seed = if (!missing(seed)) seed, margin = margin, convex = convex
  ))
  if (is.null(mesh)) {
    return(build_mesh(xy, given, check_count(seed, min = 0), call))
  }
  if (length(given)) {
    abort_input(c(
      "{.arg {names(given)}} cannot change a mesh that is given as {.arg mesh}.",
      i = "Remove one or the other."
    ))
  }
  result <- new_mesh(xy, read_triangulation(mesh, call))
  warn_uncovered_data(result)
  result
}

most_vertices <- 50000

new_mesh <- function(xy, triangulation) {
  structure(list(xy_cols = colnames(xy), loc_xy = xy, mesh = triangulation), class = "leadline_mesh")
}

refuse_mesh_options <- function(names, call) {
  if (!length(names)) {
    return(invisible())
  }
  if (!all(nzchar(names))) {
    abort_input("Arguments after {.arg mesh} must be named.", call = call)
  }
  nearest <- nearest_name(names[1], setdiff(names(formals(make_mesh)), "..."))
  abort_input(c(
    "{.fn make_mesh} does not support {.arg {names}}.",
    i = if (utils::adist(names[1], nearest) <= 2) "Did you mean {.arg {nearest}}?",
    i = "Use {.arg cutoff} and {.arg margin}, or make the mesh with fmesher and give it as {.arg mesh}."
  ), call = call)
}

build_mesh <- function(xy, given, seed, call) {
  type <- mesh_type(given, call)
  spread <- check_spread(xy, call)
  size <- if (type == "cutoff") {
    check_cutoff(given$cutoff, spread$extent, colnames(xy), call)
  } else {
    check_count(given$n_knots, min = 3, max = most_vertices, arg = "n_knots", call = call)
  }
  margin <- mesh_margin(given, spread$extent, call)
  in_order <- type == "cutoff" && is.null(given$seed)
  rule <- if (in_order) "cutoff_rows" else type
  built <- call_core(mesh_build_(xy, rule, as.numeric(size), margin, seed, most_vertices), call = call)
  if (is.null(built)) {
    abort_input(c(
      "The mesh would pass the limit of {format_number(most_vertices)} vertices.",
      i = if (type == "cutoff") "Raise {.arg cutoff} from {size}." else "Lower {.arg n_knots} from {size}.",
      i = "The data span {describe_extent(xy, colnames(xy))}."
    ), call = call)
  }
  warn_knot_count(type, size, built, spread$places)
  result <- new_mesh(xy, new_triangulation(built$loc, built$tv))
  result$settings <- list(type = type, knots = built$knots, cutoff = built$cutoff, margin = margin)
  if (!in_order) result$settings$seed <- seed
  result
}

mesh_type <- function(given, call) {
  sizes <- intersect(c("cutoff", "n_knots"), names(given))
  if (length(sizes) != 1) {
    abort_input(c(
      if (length(sizes)) "Give {.arg cutoff} or {.arg n_knots}, not both." else "The mesh needs a size.",
      i = "{.arg cutoff} is the least distance between knots, and {.arg n_knots} is their number."
    ), call = call)
  }
  if (is.null(given$type)) {
    return(if (sizes == "cutoff") "cutoff" else "kmeans")
  }
  type <- check_choice(given$type, c("kmeans", "cutoff", "cutoff_search"), "type", call)
  needed <- if (type == "cutoff") "cutoff" else "n_knots"
  if (sizes != needed) {
    abort_input("A mesh of type {.val {type}} takes {.arg {needed}}, not {.arg {sizes}}.", call = call)
  }
  type
}

check_spread <- function(xy, call) {
  spread <- call_core(mesh_spread_(xy), call = call)
  if (spread$in_line) {
    abort_input(c(
      "{.field {colnames(xy)}} put every row of {.arg data} {if (spread$places == 1) 'at one place' else 'on a line'}.",
      x = "The data span {describe_extent(xy, colnames(xy))}.",
      i = "A mesh needs locations that cover an area. Check that {.arg xy_cols} names the coordinates."
    ), call = call)
  }
  spread
}

check_cutoff <- function(cutoff, extent, columns, call) {
  cutoff <- check_number(cutoff, above = 0, call = call)
  if (cutoff >= extent) {
    abort_input(c(
      "{.arg cutoff} is {cutoff}, but the data are only {signif(extent, 3)} across.",
      i = "Give it in the units of {.field {columns}}. Try {signif(extent / 25, 1)}."
    ), call = call)
  }
  cutoff
}

mesh_margin <- function(given, extent, call) {
  arg <- intersect(c("margin", "convex"), names(given))
  if (!length(arg)) {
    return(extent / 10)
  }
  if (length(arg) == 2) {
    abort_input("Give {.arg margin} or {.arg convex}, not both.", call = call)
  }
  margin <- check_number(given[[arg]], above = if (arg == "margin") 0 else -Inf, arg = arg, call = call)
  if (margin < 0) margin <- -margin * extent
  if (margin < extent / 1000 || margin > extent * 10) {
    abort_input(c(
      "{.arg {arg}} gives a margin of {signif(margin, 3)}, but the data are {signif(extent, 3)} across.",
      i = "Give from a thousandth to ten times that, in the units of the coordinates."
    ), call = call)
  }
  if (arg == "convex") {
    cli::cli_inform(c(
      i = "{.arg convex} sets a margin of {signif(margin, 3)}. The outline does not follow bays, as sdmTMB's would."
    ), class = "leadline_convex_outline")
  }
  margin
}

warn_knot_count <- function(type, wanted, built, places) {
  made <- if (type == "kmeans") built$knots else nrow(built$loc)
  if (type != "cutoff" && abs(made - wanted) > if (type == "kmeans") 0 else max(2, wanted / 20)) {
    cli::cli_warn(c(
      "{.arg n_knots} is {wanted}, but the mesh has {made} {if (type == 'kmeans') 'knots' else 'vertices'}.",
      i = if (made < wanted) "The data have {places} distinct locations. Ask for fewer knots.",
      i = if (made > wanted) "The outline and the limit on angles need vertices too. Ask for more knots."
    ), class = "leadline_knot_count")
  }
}

# Simulations and local grids use small numbers too, but start near zero.
warn_degrees <- function(xy) {
  x <- range(xy[, 1])
  y <- range(xy[, 2])
  could_be <- function(longitude, latitude) all(longitude >= -180, longitude <= 360, abs(latitude) <= 90)
  far_from_zero <- function(latitude) abs(mean(latitude)) > max(10, diff(latitude))
  named <- any(grepl("(^|[^a-z])(lon|long|longitude|lat|latitude)($|[^a-z])", tolower(colnames(xy))))
  if ((could_be(x, y) && (named || far_from_zero(y))) || (could_be(y, x) && named)) {
    cli::cli_warn(c(
      "{.field {colnames(xy)}} look like degrees: they span {describe_extent(xy, colnames(xy))}.",
      i = "A degree of longitude is shorter than one of latitude, so distances would be distorted.",
      i = "Project them with {.fn add_utm_columns}."
    ), class = "leadline_degrees")
  }
}

# A row for each centre, and fewer than `count` if `xy` has fewer distinct rows.
kmeans_knots <- function(xy, count, seed = 42) {
  call_core(kmeans_knots_(matrix(as.numeric(xy), nrow(xy)), count, seed))
}
