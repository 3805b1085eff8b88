# Checks of a mesh that was made elsewhere, and of the points that it should cover.

# "2, 5, 9 and 4 more"
format_rows <- function(rows, most = 5) {
  paste0(toString(utils::head(rows, most)), if (length(rows) > most) paste(" and", length(rows) - most, "more"))
}

new_triangulation <- function(loc, tv) list(loc = loc, graph = list(tv = tv), n = nrow(loc))

read_triangulation <- function(mesh, call) {
  if (is.list(mesh) && any(c("spde_barrier", "barrier_triangles") %in% names(mesh))) {
    abort_input(c(
      "Barrier meshes, from {.fn add_barrier_mesh}, are not supported.",
      i = "Give the mesh as it was before the barrier was added. Correlation will then cross land."
    ), call = call)
  }
  if (inherits(mesh, c("leadline_mesh", "sdmTMBmesh"))) mesh <- mesh[["mesh"]]
  if (!is.list(mesh) || is.null(mesh[["loc"]]) || !is.list(mesh[["graph"]]) || is.null(mesh[["graph"]][["tv"]])) {
    abort_input(c(
      "{.arg mesh} must be a mesh of triangles, not {describe_value(mesh)}.",
      i = "Give one from {.fn make_mesh} or fmesher, or {.code list(loc = vertices, graph = list(tv = triangles))}."
    ), call = call)
  }
  loc <- read_vertices(mesh[["loc"]], mesh[["manifold"]], call)
  tv <- read_triangles(mesh[["graph"]][["tv"]], nrow(loc), call)
  fault <- call_core(mesh_fault_(loc, tv), call = call)
  if (!is.null(fault)) {
    words <- switch(fault$kind,
      flat = c("triangles with no area", "graph$tv", "Give each triangle three vertices that are not in line."),
      repeated = c("duplicated vertices", "loc", "Keep one vertex at each place, and renumber the triangles."),
      unused = c("vertices that no triangle uses", "loc", "Remove them, and renumber the triangles."),
      overlapping = c("triangles that overlap", "graph$tv", "Check that the triangles belong with these vertices.")
    )
    refuse_mesh_rows(fault$rows, words[1], words[2], words[3], call)
  }
  new_triangulation(loc, tv)
}

refuse_mesh_rows <- function(rows, fault, part, remedy, call) {
  if (length(rows)) {
    abort_input(c(
      "{.arg mesh} has {fault}.",
      x = "See {cli::qty(length(rows))}row{?s} {format_rows(rows)} of {.field {part}}.",
      i = "{remedy}"
    ), call = call)
  }
}

mesh_matrix <- function(x, columns, part, wanted, call) {
  if (is.data.frame(x)) x <- as.matrix(x)
  if (!is.matrix(x) || !is.numeric(x) || !ncol(x) %in% columns || !nrow(x)) {
    abort_input("{.field {part}} in {.arg mesh} must be a matrix of numbers, with {wanted}.", call = call)
  }
  x
}

read_vertices <- function(loc, manifold, call) {
  loc <- mesh_matrix(loc, 2:3, "loc", "x and y for a vertex in each row", call)
  bad <- which(rowSums(!is.finite(loc)) > 0)
  refuse_mesh_rows(bad, "missing or infinite coordinates", "loc", "Give every vertex a position.", call)
  if (!identical(as.character(manifold %||% "R2"), "R2") || any(loc[, -(1:2)] != 0)) {
    abort_input(c(
      "A {.arg mesh} on a sphere, or on any surface but a plane, is not supported.",
      i = "Project the coordinates, as with {.fn add_utm_columns}, and make the mesh from those."
    ), call = call)
  }
  matrix(as.numeric(loc[, 1:2]), ncol = 2)
}

read_triangles <- function(tv, vertices, call) {
  tv <- mesh_matrix(tv, 3, "graph$tv", "the three vertices of a triangle in each row", call)
  bad <- which(rowSums(is.na(tv) | tv < 1 | tv > vertices | tv != round(tv)) > 0)
  remedy <- paste0("Number the vertices from 1 to ", vertices, ", by their rows in loc.")
  refuse_mesh_rows(bad, "triangles whose vertices do not exist", "graph$tv", remedy, call)
  matrix(as.integer(tv), ncol = 3)
}

# Each point's triangle, and a column of weights for that triangle's vertices.
locate_points <- function(mesh, x, y) {
  found <- call_core(mesh_locate_(mesh$mesh$loc, mesh$mesh$graph$tv, as.numeric(x), as.numeric(y)))
  found$outside <- is.na(found$triangle)
  found
}

# "X 343 to 580, Y 5635 to 5839"
describe_extent <- function(xy, names) {
  limits <- function(axis) paste(sprintf("%.6g", range(xy[, axis])), collapse = " to ")
  toString(paste(names, c(limits(1), limits(2))))
}

warn_uncovered_data <- function(mesh) {
  rows <- which(locate_points(mesh, mesh$loc_xy[, 1], mesh$loc_xy[, 2])$outside)
  if (length(rows)) {
    cli::cli_warn(c(
      "{length(rows)} row{?s} of {.arg data} {?is/are} outside the mesh: {format_rows(rows)}.",
      i = "The data span {describe_extent(mesh$loc_xy, mesh$xy_cols)}.",
      i = "The mesh spans {describe_extent(mesh$mesh$loc, mesh$xy_cols)}.",
      i = "Check that both have the same units and order of columns, or make a wider mesh."
    ), class = "leadline_outside_mesh")
  }
}
