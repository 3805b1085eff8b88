#' Density from a tow's catch
#'
#' Divides each catch by the area swept: the distance towed times the spread of the net's wings.
#'
#' @param tows A data frame with `catch`, `distance` and `wing_spread`.
#' @param distance_unit `"km"`, `"m"` or `"nmi"` (nautical miles). It has no default.
#' @param catch_unit `"kg"`, `"g"`, `"t"`, `"lb"` or `"number"`.
#' @param spread_unit `"m"` or `"ft"`.
#' @param unit The unit of the result: `"kg/km2"`, `"t/km2"` or, for numbers, `"number/km2"`.
#' @param wing_spread A standard spread, for tows that have none.
#' @param catch,name The column that holds the catch, and the one to add.
#' @return `tows`, with the density and the `swept_area` in km². A missing catch gives a missing density.
#' @seealso [stratified_index()], [belly_bag_recruits()]
#' @examples
#' tows <- data.frame(catch = c(120, 0, 45), distance = 1.25, wing_spread = c(17, 18, NA))
#' tow_density(tows, distance_unit = "nmi", wing_spread = 17.4)
#' @export
tow_density <- function(tows, distance_unit, catch_unit = "kg", spread_unit = "m", unit = NULL, wing_spread = NULL,
                        catch = "catch", name = "density") {
  call <- rlang::current_env()
  kilograms <- c(kg = 1, g = 0.001, t = 1000, lb = 0.45359237, number = 1)
  catch_unit <- check_choice(check_string(catch_unit), names(kilograms), "catch_unit")
  units <- if (catch_unit == "number") "number/km2" else c("kg/km2", "t/km2")
  unit <- check_choice(unit %||% units, units, "unit")
  metres <- c(m = 1, ft = 0.3048)[[check_choice(check_string(spread_unit), c("m", "ft"), "spread_unit")]]
  columns <- list(year = "year", catch = canonical_names(check_string(catch)), distance = distance_spellings)
  table <- input_table(tows, c(columns, list(wing_spread = spread_spellings)), c("catch", "distance"), "tows", call)
  refuse_existing_columns(tows, check_string(name), call)
  swept <- towed_kilometres(table, distance_unit) * wing_spreads(table, wing_spread, metres) / 1000
  density <- amount_column(table, "catch") * kilograms[[catch_unit]] / swept
  tows[[name]] <- if (unit == "t/km2") density / 1000 else density
  if (!isTRUE(all.equal(tows[["swept_area"]], swept))) refuse_existing_columns(tows, "swept_area", call)
  tows$swept_area <- swept
  tows
}

distance_spellings <- c("distance", "Distance", "DISTANCE")

spread_spellings <- c("wing_spread", "Wing_spread", "WING_SPREAD", "spread", "ecartement", "\u00e9cartement")

refuse_existing_columns <- function(tows, added, call) {
  taken <- names(tows)[canonical_names(names(tows)) %in% canonical_names(added)]
  if (length(taken)) {
    abort_input(c("{.arg tows} already has a column {.field {taken}}.", i = "Rename or remove it."), call = call)
  }
}

towed_kilometres <- function(table, distance_unit) {
  kilometres <- c(km = 1, m = 0.001, nmi = 1.852)
  if (missing(distance_unit)) {
    abort_input("Give {.arg distance_unit}: {.or {.val {names(kilometres)}}}.", call = table$call)
  }
  unit <- check_string(distance_unit, call = table$call)
  unit <- check_choice(unit, names(kilometres), "distance_unit", table$call)
  remedy <- "Give the distance towed, or remove a failed tow."
  distance <- number_column(table, "distance", missing = remedy) * kilometres[[unit]]
  refuse_rows(table, "distance", distance <= 0, "must be above zero", remedy)
  warn_implausible_tows(distance, 0.05, 40, "distance", "km", "distance_unit")
  distance
}

wing_spreads <- function(table, standard, metres) {
  if (is.null(standard) && !has_column(table, "wing_spread")) {
    abort_input(c(
      "{.arg tows} has no {.field wing_spread} column.", i = "Add one, or give a standard {.arg wing_spread}."
    ), call = table$call)
  }
  if (!is.null(standard)) standard <- check_number(standard, above = 0, arg = "wing_spread", call = table$call)
  spread <- rep(standard, table$rows)
  if (has_column(table, "wing_spread")) {
    remedy <- "Give the spread, or leave it empty and give a standard {.arg wing_spread}."
    spread <- number_column(table, "wing_spread", missing = if (is.null(standard)) remedy)
    refuse_rows(table, "wing_spread", spread <= 0, "must be above zero", remedy)
    rows <- which(is.na(spread))
    if (length(rows)) {
      cli::cli_inform(c(i = "Using the standard spread in {cli::qty(length(rows))}row{?s} {format_rows(rows)}."))
      spread[rows] <- standard
    }
  }
  warn_implausible_tows(spread * metres, 0.2, 150, "wing spread", "m", "spread_unit")
  spread * metres
}

warn_implausible_tows <- function(values, least, most, what, unit, arg) {
  rows <- which(values < least | values > most)
  if (length(rows)) {
    cli::cli_warn(c(
      "The {what} is not that of a survey tow in {cli::qty(length(rows))}row{?s} {format_rows(rows)}.",
      i = "The first is {signif(values[rows[1]], 3)} {unit}. Check it, and {.arg {arg}}."
    ), class = "leadline_tow_units")
  }
}
