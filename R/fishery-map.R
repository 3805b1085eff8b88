#' Fishing effort on a grid, from vessel positions
#'
#' Adds up the hours that vessels spent at fishing speed in each cell and year, from a vessel
#' monitoring system, as in DFO Research Document 2025/063. Each position stands for the time until
#' that vessel's next. Before a longer gap than `max_gap`, and at the end of the track, it stands for the
#' vessel's median interval.
#'
#' Cells are withheld by [rule_of_five()], so that the map can be published beside each year's total.
#' Withheld cells have no row, since their place alone would show where a vessel fished.
#'
#' @param positions A data frame with `vessel`, `time`, coordinates, and perhaps `speed` in knots,
#'   `licence`, `holder` and `year`. Without a speed, it is taken from the straight line to the next
#'   position, which understates that of a vessel that turns.
#' @param speed The least and greatest speed of fishing, in knots.
#' @param cell_size The side of a cell: in minutes of arc for longitude and latitude, and otherwise km.
#' @param xy_cols The names of two coordinates in km. By default, `longitude` and `latitude` in decimal
#'   degrees if the table has them, and otherwise `X` and `Y`.
#' @param logbook A data frame with `vessel` and `date`. If given, only those days' positions count.
#'   Times must then be in the logbooks' time zone.
#' @param max_gap The longest time between positions, in hours, that is taken as unbroken.
#' @param minimum The fewest licences, holders and vessels behind a cell. Zero withholds nothing.
#' @inheritParams assign_survey_year
#' @return A data frame with `year`, each cell's centre `x` and `y`, its `area` in km² and its `effort` in
#'   hours. [autoplot()] maps it, for any `years`. [trajectory()] gives the yearly `"effort"` or the
#'   `"area_trawled"`, withheld cells included, for the years that pass the rule.
#' @examples
#' set.seed(1)
#' positions <- expand.grid(time = ISOdate(2024, 6, 1) + 3600 * 1:200, vessel = 1:8)
#' positions$longitude <- rnorm(1600, -59.5, 0.04)
#' positions$latitude <- rnorm(1600, 45.2, 0.02)
#' positions$speed <- runif(1600, 2, 2.7)
#' autoplot(effort_grid(positions))
#' @export
effort_grid <- function(positions, speed = c(2.2, 2.5), cell_size = 1, xy_cols = NULL, logbook = NULL, max_gap = 2,
                        minimum = 5, date_order = NULL) {
  call <- rlang::current_env()
  speed <- check_interval(speed)
  minimum <- check_count(minimum, min = 0)
  table <- logbook_table(positions, c("speed", "time"), "vessel", call, "positions")
  cells <- fishing_cells(positions, xy_cols, cell_size, "positions", call, "Fill in the position, or remove the row.")
  times <- position_times(table, date_order)
  days <- calendar_days(times)
  years <- if (has_column(table, "year")) year_column(table) else calendar_years(days)
  vessel <- label_factor(table, "vessel")
  legs <- track_legs(as.integer(vessel), as.numeric(times) / 3600, cells, check_number(max_gap, above = 0), call)
  if (has_column(table, "speed")) {
    legs$speed <- amount_column(table, "speed")
    complete_records(table, list(legs$speed), "a speed")
  }
  fishing <- (legs$hours > 0 & legs$speed >= speed[1] & legs$speed <= speed[2]) %in% TRUE
  if (!any(fishing)) {
    abort_input("No position has a speed from {speed[1]} to {speed[2]} knots.")
  }
  if (!is.null(logbook)) {
    trips <- logbook_table(logbook, NULL, c("vessel", "date"), call)
    fished <- paste(label_factor(trips, "vessel"), as.numeric(day_column(trips, date_order)))
    fishing <- keep_records(fishing, paste(vessel, as.numeric(days)) %in% fished, "on days with no logbook", call)
  }
  grid <- new_table(
    year = years, x = (cells$column + 0.5) * cells$side, y = (cells$row + 0.5) * cells$side, area = cells$area
  )[fishing, ]
  cell <- group_numbers(grid[c("year", "x", "y")])
  grid <- grid[first_of_groups(cell), ]
  grid$effort <- sums_by(legs$hours[fishing], cell)
  codes <- lapply(contributor_codes(table), `[`, fishing)
  if (minimum > 0) require_contributors(names(codes))
  hidden <- withheld_figures(list(group_numbers(grid["year"]), seq_len(nrow(grid))), cell, grid$effort, codes, minimum)
  totals <- new_table(
    year = unique(grid$year), effort = c(rowsum(grid$effort, grid$year)), area_trawled = c(rowsum(grid$area, grid$year))
  )
  if (any(hidden[[2]])) {
    cli::cli_inform(
      c(i = "Withholding {sum(hidden[[2]])} of {nrow(grid)} cells under the rule of five."), class = "leadline_withheld"
    )
  }
  new_yearly_table(
    grid[!hidden[[2]], ], "leadline_effort_grid",
    totals = totals[!hidden[[1]], ], withheld = totals$year[hidden[[1]]], thinned = any(hidden[[2]]),
    side = cells$side, degrees = cells$degrees, minimum = minimum
  )
}

position_times <- function(table, date_order) {
  name <- intersect(c("time", "date"), names(table$values))[1]
  times <- if (!is.na(name)) moment_column(table, name, date_order)
  if (!inherits(times, "POSIXt")) {
    abort_input("{.arg positions} needs a {.field time} such as 2024-06-01 14:30.", call = table$call)
  }
  as.POSIXct(times)
}

km_per_degree <- 6371.0088 * pi / 180

# Each row's `x` and `y`, and the `column`, `row` and `area` of its cell.
fishing_cells <- function(data, xy_cols, cell_size, arg, call, missing = NULL) {
  cell_size <- check_number(cell_size, above = 0, arg = "cell_size", call = call)
  angles <- lapply(c("longitude", "latitude"), function(name) {
    names(data)[fold_name(names(data)) %in% c(name, sample_spellings[[name]])]
  })
  degrees <- all(lengths(angles) == 1) && (is.null(xy_cols) || setequal(xy_cols, unlist(angles)))
  table <- coordinate_table(data, if (degrees) unlist(angles) else xy_cols %||% c("X", "Y"), arg, "xy_cols", call)
  x <- number_column(table, "x", missing)
  y <- number_column(table, "y", missing)
  side <- if (degrees) cell_size / 60 else cell_size
  # A position recorded in whole minutes is on an edge, and rounding must not decide its cell.
  place <- function(values) floor(values / side + 1e-9)
  area <- rep(side^2, table$rows)
  if (degrees) {
    refuse_rows(table, "x", abs(x) > 360, "must be a longitude", "Give decimal degrees.")
    refuse_rows(table, "y", abs(y) > 90, "must be a latitude", "Give decimal degrees.")
    area <- area * km_per_degree^2 * cospi((place(y) + 0.5) * side / 180)
  } else {
    refuse_rows(table, "y", abs(y) > 20000, "must be in kilometres", "Divide metres by 1000.")
    warn_degrees_for_kilometres(x, y, table$labels)
  }
  list(x = x, y = y, column = place(x), row = place(y), area = area, side = side, degrees = degrees)
}

warn_degrees_for_kilometres <- function(x, y, names) {
  xy <- `colnames<-`(cbind(x, y)[!is.na(x + y), , drop = FALSE], names)
  if (nrow(xy) && !is.null(rlang::catch_cnd(warn_degrees(xy), "leadline_degrees"))) {
    cli::cli_warn(c(
      "{.field {names}} look like degrees, but are taken as kilometres, so cells and areas would be far out.",
      i = "Name columns of degrees {.field longitude} and {.field latitude}."
    ), class = "leadline_degrees")
  }
}

# The `hours` that each position stands for, and the `speed` in knots to the next.
track_legs <- function(vessel, hours, cells, max_gap, call) {
  sorted <- order(vessel, hours, cells$x, cells$y)
  ahead <- function(values) c(diff(values[sorted]), NA)
  gaps <- replace(ahead(hours), !ahead(vessel) %in% 0, NA)
  usable <- (gaps > 0 & gaps <= max_gap + 1e-6) %in% TRUE
  if (!any(usable)) {
    abort_input("No two positions of a vessel are within the {.arg max_gap} of {max_gap} hours.", call = call)
  }
  if (any(gaps %in% 0)) {
    cli::cli_inform(c(i = "Leaving out {sum(gaps %in% 0)} position{?s} whose vessel and time are repeated."))
  }
  long <- sum(gaps > max_gap + 1e-6, na.rm = TRUE)
  if (long > sum(usable) / 4) {
    cli::cli_warn(
      c("{long} gaps in the tracks are over {max_gap} hours, so effort may be too low.", i = "Check {.arg max_gap}."),
      class = "leadline_incomplete_total"
    )
  }
  east <- ahead(cells$x)
  if (cells$degrees) east <- ((east + 180) %% 360 - 180) * cospi((cells$y[sorted] + ahead(cells$y) / 2) / 180)
  km <- sqrt(east^2 + ahead(cells$y)^2) * if (cells$degrees) km_per_degree else 1
  usual <- tapply(gaps[usable], factor(vessel[sorted][usable], seq_len(max(vessel))), stats::median)
  usual[is.na(usual)] <- stats::median(gaps[usable])
  back <- order(sorted)
  list(
    hours = ifelse(usable | gaps %in% 0, gaps, usual[vessel[sorted]])[back],
    speed = ifelse(usable, km / 1.852 / gaps, NA)[back]
  )
}

#' @export
trajectory.leadline_effort_grid <- function(fit, quantity = "effort", ...) { # nolint: object_name.
  rlang::check_dots_empty()
  quantity <- check_choice(quantity, c("effort", "area_trawled"))
  totals <- attr(fit, "totals")
  if (!NROW(totals)) abort_all_withheld()
  series <- new_input_series(totals$year, totals[[quantity]], quantity)
  series$withheld <- attr(fit, "withheld")
  series
}

#' @exportS3Method ggplot2::autoplot
autoplot.leadline_effort_grid <- function(object, years = NULL, lang = NULL, ...) { # nolint: object_name.
  rlang::check_dots_empty()
  lang <- check_lang(lang)
  if (!nrow(object)) abort_all_withheld()
  years <- check_years(years %||% object$year, "years")
  if (!all(years %in% object$year)) {
    abort_input("Choose {.arg years} from {format_years(object$year)}.")
  }
  cells <- as.data.frame(object)[object$year %in% years, ]
  scale <- level_scale(cells$effort, translate("fishery_hours", lang), lang)
  cells$shade <- scale$shade
  degrees <- attr(object, "degrees")
  frame <- map_frame(if (degrees) c("Longitude", "Latitude") else c("X (km)", "Y (km)"), lang, breaks = 4)
  new_figure(cells, x = .data$x, y = .data$y, fill = .data$shade) +
    ggplot2::geom_tile(width = attr(object, "side"), height = attr(object, "side")) +
    scale$scale +
    ggplot2::facet_wrap("year", ncol = min(4, ceiling(sqrt(length(years))))) +
    Filter(function(part) !inherits(part, "Coord"), frame) +
    ggplot2::coord_fixed(if (degrees) 1 / cospi(mean(range(cells$y)) / 180) else 1) +
    ggplot2::labs(caption = if (attr(object, "thinned")) translate("fishery_withheld_cells", lang))
}
