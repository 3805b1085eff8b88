# A survey's domain as cells (x, y, area, stratum), and where rows lie in it. No strata are one stratum, "".

max_boundary_vertices <- 10000
boundary_cell_count <- 4000

read_domain <- function(grid, boundary, xy_cols, call) {
  if (is.null(grid) == is.null(boundary)) {
    abort_input("Give the survey's domain as {.arg grid} or as {.arg boundary}, but not both.", call = call)
  }
  arg <- if (is.null(grid)) "boundary" else "grid"
  data <- grid %||% boundary
  xy <- coordinate_matrix(coordinate_table(data, xy_cols, arg, "xy_cols", call))
  require_kilometres(xy, arg, call)
  columns <- list(area = "area", stratum = "stratum", polygon = "polygon")
  table <- input_table(data, columns, if (arg == "grid") "area", arg, call)
  labels <- function(name) if (has_column(table, name)) label_column(table, name) else ""
  places <- new_table(x = xy[, 1], y = xy[, 2], stratum = labels("stratum"))
  cells <- if (arg == "grid") grid_cells(places, table) else boundary_cells(places, labels("polygon"), call)
  without_row_names(cells[order(cells$stratum, cells$x, cells$y, method = "radix"), ])
}

require_kilometres <- function(xy, arg, call) {
  degrees <- !is.null(rlang::catch_cnd(warn_degrees(xy), "leadline_degrees"))
  # The Earth is 40,000 km round, and no survey is 5,000 km across.
  if (degrees || max(abs(xy)) > 40000 || max(diff(apply(xy, 2, range))) > 5000) {
    abort_input(c(
      "The positions in {.arg {arg}} look like {if (degrees) 'degrees' else 'metres'}, and must be kilometres.",
      x = "They span {describe_extent(xy, colnames(xy))}.",
      i = if (degrees) "Project them with {.fn add_utm_columns}. If they are kilometres, add 1000 to all positions.",
      i = if (!degrees) "Divide them by 1000."
    ), call = call)
  }
}

grid_cells <- function(cells, table) {
  cells$area <- number_column(table, "area")
  refuse_rows(table, "area", cells$area <= 0, "must be positive", "Give each cell's area in square kilometres.")
  repeated <- which(duplicated(cells[c("x", "y", "stratum")]))
  if (length(repeated)) {
    abort_input(c(
      "{.arg grid} repeats a cell in {cli::qty(length(repeated))}row{?s} {format_rows(repeated)}.",
      i = "Give each cell once, and not once for each year."
    ), call = table$call)
  }
  side <- cell_spacing(cells)
  usual <- stats::median(cells$area)
  if (is.finite(side) && abs(log(usual / side^2)) > log(20)) {
    abort_input(c(
      "The cells of {.arg grid} are {signif(side, 3)} apart, but their usual {.field area} is {signif(usual, 3)}.",
      i = "Give positions in kilometres, and each cell's own area in square kilometres."
    ), call = table$call)
  }
  cells
}

# The usual distance from a cell to its nearest neighbour.
cell_spacing <- function(cells) {
  places <- sort(unique(complex(real = cells$x, imaginary = cells$y)))
  some <- unique(round(seq(1, length(places), length.out = 100)))
  stats::median(vapply(some, function(at) min(Mod(places[-at] - places[at]), Inf), 0))
}

polygon_area <- function(ring) {
  x <- ring$x - ring$x[1]
  y <- ring$y - ring$y[1]
  abs(sum(x * c(y[-1], 0) - y * c(x[-1], 0))) / 2
}

crosses_itself <- function(ring) {
  from <- complex(real = ring$x, imaginary = ring$y)
  to <- c(from[-1], from[1])
  straddles <- function(a, b, c, d) Im(Conj(b - a) * (c - a)) * Im(Conj(b - a) * (d - a)) < -1e-12
  for (edge in seq_along(from)) {
    near <- which(straddles(from[edge], to[edge], from, to))
    if (any(straddles(from[near], to[near], from[edge], to[edge]))) return(TRUE)
  }
  FALSE
}

# The cells of each polygon share its exact area.
boundary_cells <- function(vertices, polygon, call) {
  if (nrow(vertices) > max_boundary_vertices) {
    abort_input("{.arg boundary} can have 10,000 vertices. Simplify it, or give a {.arg grid}.", call = call)
  }
  rings <- split(vertices, paste(vertices$stratum, polygon, sep = "\r"))
  areas <- vapply(rings, polygon_area, 0)
  faulty <- which(areas < 1e-9 | vapply(rings, function(ring) crosses_itself(ring) || closes_early(ring), NA))
  if (length(faulty)) {
    abort_input(c(
      "The polygon that starts at row {rownames(rings[[faulty[1]]])[1]} of {.arg boundary} is not a simple outline.",
      i = "List three or more vertices in order around the edge, and name separate pieces in a {.field polygon} column."
    ), call = call)
  }
  side <- sqrt(sum(areas) / boundary_cell_count)
  cells <- stack_tables(Map(ring_cells, unname(rings), areas, side))
  if (mean(duplicated(cells[c("x", "y")])) > 0.002) {
    abort_input(c(
      "Polygons of {.arg boundary} overlap, so an area would count twice.",
      i = "Trim them. For a domain with holes, give a {.arg grid}."
    ), call = call)
  }
  cells
}

# Two closed pieces given as one would have their areas added or subtracted, by their directions.
closes_early <- function(ring) {
  away <- ring$x != ring$x[1] | ring$y != ring$y[1]
  sum(rle(away)$values) > 1
}

ring_cells <- function(ring, area, side) {
  # An odd offset keeps centres off the edges that polygons share.
  centres <- function(x, offset) (seq(floor(min(x) / side), ceiling(max(x) / side)) + offset) * side
  xy <- as.matrix(expand.grid(centres(ring$x, 0.4871), centres(ring$y, 0.5137)))
  xy <- xy[mgcv::in.out(as.matrix(ring[c(seq_len(nrow(ring)), 1), c("x", "y")]), xy), , drop = FALSE]
  if (!nrow(xy)) xy <- cbind(mean(ring$x), mean(ring$y))
  new_table(x = unname(xy[, 1]), y = unname(xy[, 2]), stratum = ring$stratum[1], area = area / nrow(xy))
}

# For each row of `from`, the nearest row of `to` and its distance. Rows are taken a tile at a time, and
# by the triangle inequality only the targets near that tile can win.
nearest_places <- function(from, to) {
  targets <- complex(real = to$x, imaginary = to$y)
  points <- complex(real = from$x, imaginary = from$y)
  band <- function(x) findInterval(x, stats::quantile(x, 1:19 / 20, names = FALSE))
  place <- integer(length(points))
  for (rows in split(seq_along(points), 20 * band(from$x) + band(from$y))) {
    centre <- mean(points[rows])
    reach <- Mod(targets - centre)
    near <- which(reach <= min(reach) + 2 * max(Mod(points[rows] - centre)) + 1e-9)
    for (some in split(rows, ceiling(seq_along(rows) * length(near) / 1e6))) {
      place[some] <- near[max.col(-Mod(outer(points[some], targets[near], `-`)), "first")]
    }
  }
  list(place = place, distance = Mod(points - targets[place]))
}

# The `used` rows of `data`, with their stratum, their distance from the domain and whether that is far.
place_in_domain <- function(xy, data, cells, arg, call, used = rep(TRUE, nrow(xy))) {
  xy <- xy[used, , drop = FALSE]
  rows <- new_table(row = which(used), x = xy[, 1], y = xy[, 2])
  nearest <- nearest_places(rows, cells)
  diagonal <- sqrt(diff(range(cells$x))^2 + diff(range(cells$y))^2)
  rows$distance <- nearest$distance
  rows$far <- nearest$distance > max(diagonal / 20, sqrt(2 * max(cells$area)))
  if (mean(rows$far) > 0.5) {
    abort_input(c(
      "Most rows of {.arg {arg}} are far outside the domain.",
      x = "They span {describe_extent(xy, colnames(xy))}.",
      x = "The domain spans {describe_extent(cbind(cells$x, cells$y), colnames(xy))}.",
      i = "Give both in kilometres, not degrees or metres, and in the same projection: see {.fn add_utm_columns}."
    ), call = call)
  }
  rows$stratum <- cells$stratum[nearest$place]
  table <- input_table(data, list(stratum = "stratum", x = canonical_names(colnames(xy)[1])), NULL, arg, call)
  if (has_column(table, "stratum") && !nzchar(cells$stratum[1])) {
    cli::cli_inform(c(i = "The domain has no strata, so knots take no account of those in {.arg {arg}}."))
  } else if (has_column(table, "stratum")) {
    given <- trimws(as.character(table$values$stratum))
    refuse_rows(
      table, "stratum", used & !given %in% cells$stratum, "must name a stratum of the domain",
      "Correct it, or remove the column to take strata from the positions."
    )
    rows$stratum <- given[used]
  }
  rows
}

warn_far_outside <- function(rows, arg, consequence) {
  cli::cli_warn(c(
    "{sum(rows$far)} row{?s} of {.arg {arg}} {?is/are} far outside the domain: {format_rows(rows$row[rows$far])}.",
    x = "The furthest is {format_number(max(rows$distance))} km away.",
    i = "{consequence} Check the positions."
  ), class = "leadline_outside_domain")
}
