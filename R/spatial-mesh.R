#' Make a mesh for spatial fields
#'
#' @param data A data frame.
#' @param xy_cols The names of its x and y columns.
#' @param mesh A mesh from fmesher, or `list(loc = vertices, graph = list(tv = triangles))`.
#' @return A list of class `leadline_mesh`.
#' @export
make_mesh <- function(data, xy_cols, mesh = NULL) {
  call <- rlang::current_env()
  xy <- coordinate_matrix(coordinate_table(data, xy_cols, "data", "xy_cols", call))
  result <- new_mesh(xy, read_triangulation(mesh, call))
  warn_uncovered_data(result)
  result
}

new_mesh <- function(xy, triangulation) {
  structure(list(xy_cols = colnames(xy), loc_xy = xy, mesh = triangulation), class = "leadline_mesh")
}
