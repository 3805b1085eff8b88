#' Add UTM coordinates
#'
#' Spatial models need coordinates in which distance is the same in every direction.
#' `add_utm_columns()` projects longitude and latitude to one Universal Transverse Mercator zone, and
#' `get_crs()` picks the zone that holds the most rows.
#'
#' Give the tows and the prediction grid the same `utm_crs`: guessed apart, their zones can differ.
#' WGS84 and NAD83 positions are taken to be the same, which holds to a few metres. For any other
#' datum or projection, use the sf package.
#'
#' @param dat A data frame.
#' @param ll_names The names of its longitude and latitude columns, in that order. Both are in
#'   decimal degrees, negative to the west and south.
#' @param ll_crs Their EPSG code: 4326 (WGS84) or 4269 (NAD83).
#' @param utm_names The names of the two columns to add.
#' @param utm_crs The EPSG code of a zone: 32601 to 32660 (WGS84, north), 32701 to 32760 (WGS84,
#'   south) or 26901 to 26923 (NAD83).
#' @param units `"km"` or `"m"`.
#' @return `add_utm_columns()` returns `dat` with the easting and northing. `get_crs()` returns the
#'   EPSG code of a WGS84 zone.
#' @examples
#' tows <- data.frame(longitude = c(-64.2, -63.1, -61.8), latitude = c(48.9, 49.3, 48.4))
#' zone <- get_crs(tows)
#' add_utm_columns(tows, utm_crs = zone)
#' @export
add_utm_columns <- function(dat, ll_names = c("longitude", "latitude"), ll_crs = 4326, utm_names = c("X", "Y"),
                            utm_crs = get_crs(dat, ll_names), units = c("km", "m")) {
  call <- rlang::current_env()
  table <- degree_table(dat, ll_names, call)
  units <- check_choice(units, c("km", "m"))
  check_epsg(ll_crs, c(4326, 4269), "4326 (WGS84) or 4269 (NAD83)", "ll_crs", call)
  taken <- intersect(check_column_pair(utm_names, "utm_names", call), names(dat))
  if (length(taken)) {
    abort_input(c(
      "{.arg dat} already has the {cli::qty(taken)}column{?s} {.field {taken}}.",
      i = "Remove {cli::qty(taken)}{?it/them}, or choose other {.arg utm_names}."
    ))
  }
  zones <- "that of a UTM zone: 32601 to 32660 or 32701 to 32760 (WGS84), or 26901 to 26923 (NAD83)"
  code <- check_epsg(utm_crs, c(32601:32660, 32701:32760, 26901:26923), zones, "utm_crs", call)
  zone <- code %% 100
  meridian <- 6 * zone - 183
  refuse_rows(
    table, "x", abs((table$degrees[, 1] - meridian + 180) %% 360 - 180) > 60,
    paste0("is too far from UTM zone ", zone, ", which is centred on ", meridian),
    "Check {.arg utm_crs}, and that longitudes to the west are negative."
  )
  metres <- call_core(utm_project_(table$degrees, zone, code > 32700, code < 32600))
  warn_stretched(metres[, 1], zone)
  for (axis in 1:2) dat[[utm_names[axis]]] <- metres[, axis] / if (units == "km") 1000 else 1
  dat
}

#' @rdname add_utm_columns
#' @export
get_crs <- function(dat, ll_names = c("longitude", "latitude")) {
  degrees <- degree_table(dat, ll_names, rlang::current_env())$degrees
  counts <- tabulate(floor((degrees[, 1] + 180) / 6) %% 60 + 1, 60)
  zone <- which.max(counts)
  south <- degrees[, 2] < 0
  southern <- mean(south) > 0.5
  code <- zone + if (southern) 32700 else 32600
  spans <- c(
    if (sum(counts > 0) > 1) paste("UTM zones", toString(which(counts > 0))),
    if (any(south != southern)) "the equator"
  )
  if (length(spans)) {
    cli::cli_warn(c(
      "The data span {spans}.",
      i = "Using the zone with the most rows. To choose one yourself, give {.arg utm_crs}."
    ), class = "leadline_several_zones")
  }
  cli::cli_inform(c(
    i = "Using UTM zone {zone}{if (southern) 'S' else 'N'}. Give {.code utm_crs = {code}} for related tables."
  ), class = "leadline_utm_zone")
  code
}

degree_table <- function(dat, ll_names, call) {
  table <- coordinate_table(dat, ll_names, "dat", "ll_names", call)
  degrees <- coordinate_matrix(table)
  remedy <- "Give decimal degrees, and name the longitude first in {.arg ll_names}."
  refuse_rows(table, "x", degrees[, 1] < -180 | degrees[, 1] > 360, "must be a longitude, from -180 to 360", remedy)
  refuse_rows(table, "y", abs(degrees[, 2]) > 90, "must be a latitude, from -90 to 90", remedy)
  # In the Atlantic, swapped columns are still possible positions.
  if (all(startsWith(tolower(ll_names), c("lat", "lon")))) {
    abort_input("{.arg ll_names} must name the longitude first, not {.field {ll_names[1]}}.", call = call)
  }
  table$degrees <- degrees
  table
}

# Takes 32609 or "EPSG:32609".
check_epsg <- function(x, known, wanted, arg, call) {
  place <- if (is.atomic(x) && length(x) == 1) match(sub("^epsg:", "", tolower(x)), known) else NA
  if (is.na(place)) {
    abort_input(c(
      "{.arg {arg}} cannot be {describe_value(x)}.",
      i = "Give an EPSG code, {wanted}.",
      i = "For any other system, project with {.fn sf::st_transform}."
    ), call = call)
  }
  known[place]
}

# The scale passes 1.01 about 920 km from the central meridian.
warn_stretched <- function(easting, zone) {
  rows <- which(abs(easting - 5e5) > 9.2e5)
  if (length(rows)) {
    cli::cli_warn(c(
      "UTM zone {zone} stretches distances by more than 1% at {cli::qty(length(rows))}row{?s} {format_rows(rows)}.",
      i = "Check those positions and {.arg utm_crs}. For so wide an area, choose another projection with sf."
    ), class = "leadline_stretched")
  }
}
