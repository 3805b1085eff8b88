# Reads the tables of fit_delay(). Each comes back with plain names, and knots and strata as text.

max_knots <- 200
max_delay_years <- 200

read_knots <- function(data, axes, call) {
  columns <- c(
    list(knot = "knot", area = "area", stratum = "stratum"),
    rlang::set_names(canonical_names(axes), c("x", "y")[seq_along(axes)])
  )
  table <- input_table(data, columns, c("area", if (length(axes)) c("knot", "x", "y")), "knots", call)
  knots <- new_table(
    knot = if (has_column(table, "knot")) label_column(table, "knot") else as.character(seq_len(table$rows)),
    area = number_column(table, "area")
  )
  refuse_rows(table, "area", knots$area <= 0, "must be positive", "Give each area in square kilometres.")
  refuse_rows(table, "knot", duplicated(knots$knot), "must not repeat", "Give each knot one row.")
  if (has_column(table, "stratum")) knots$stratum <- label_column(table, "stratum")
  for (axis in intersect(c("x", "y"), names(table$values))) knots[[axis]] <- number_column(table, axis)
  knots
}

# Each row's place among the knots.
knot_places <- function(table, knots) {
  places <- match(label_column(table, "knot"), knots$knot)
  refuse_rows(
    table, "knot", is.na(places), "must name a row of {.arg knots}", "Assign the row to a knot, or add that knot."
  )
  places
}

read_tows <- function(data, knots, spatial, call) {
  columns <- list(
    year = "year", biomass = "biomass", recruits = c("recruits", "recruitment"), knot = "knot", stratum = "stratum",
    stock = "stock", cv = c("cv", "se", "se_log")
  )
  table <- input_table(data, columns, c("year", "biomass", "recruits", if (spatial) "knot"), "tows", call)
  refuse_several_stocks(table)
  if (has_column(table, "cv")) {
    cli::cli_inform(c(i = "Not using {.field {table$labels[['cv']]}}: the model estimates the survey's error."))
  }
  tows <- new_table(
    row = seq_len(table$rows), year = year_column(table), site = if (spatial) knot_places(table, knots) else 1L
  )
  for (name in c("biomass", "recruits")) {
    tows[[name]] <- number_column(table, name, missing = NULL)
    refuse_rows(
      table, name, tows[[name]] < 0, "must not be negative", "Use 0 for an empty tow, and {.code NA} for none."
    )
    if (anyNA(tows[[name]])) {
      absent <- which(is.na(tows[[name]])) # nolint: object_usage.
      cli::cli_inform(
        c(i = "{length(absent)} row{?s} of {.arg tows} {?has/have} no {.field {name}}: {format_rows(absent)}."),
        class = "leadline_missing_response"
      )
    }
  }
  if (has_column(table, "stratum")) tows$stratum <- label_column(table, "stratum")
  tows
}

# Yearly totals in tonnes: the rows as they are, or from tows a mean density times the area.
yearly_indices <- function(tows, knots, call) {
  if (is.null(knots)) {
    if (anyDuplicated(tows$year)) {
      abort_input(c(
        "{.arg tows} has more than one row for {tows$year[anyDuplicated(tows$year)]}.",
        i = "Give one total for each year, or give {.arg knots} with the area so that tows can be summed."
      ), call = call)
    }
    indices <- tows
  } else {
    if (!anyDuplicated(tows$year)) {
      cli::cli_warn(c(
        "{.arg tows} has one row a year, which is taken as kg per square km and multiplied by the area.",
        i = "If those are totals in tonnes, leave out {.arg knots}."
      ), class = "leadline_delay_units")
    }
    stratified <- !is.null(tows[["stratum"]]) && !is.null(knots[["stratum"]])
    has_strata <- c(tows = length(unique(tows[["stratum"]])), knots = length(unique(knots[["stratum"]]))) > 1
    if (!stratified && any(has_strata)) {
      cli::cli_inform(c(i = "The index is not stratified: only {.arg {names(which(has_strata))}} has a stratum."))
    }
    areas <- if (stratified) rowsum(knots$area, knots$stratum)[, 1] else c(all = sum(knots$area))
    strata <- factor(if (stratified) tows$stratum else rep("all", nrow(tows)), names(areas))
    if (anyNA(strata)) {
      abort_input("{.arg knots} has no area for the stratum {.val {unique(tows$stratum[is.na(strata)])}}.", call = call)
    }
    indices <- new_table(row = NA_integer_, year = sort(unique(tows$year)), site = 1L)
    for (name in c("biomass", "recruits")) {
      means <- tapply(tows[[name]], list(tows$year, strata), mean, na.rm = TRUE)
      partial <- indices$year[rowSums(is.na(means)) %% ncol(means) > 0]
      if (length(partial)) {
        abort_input(c(
          "A stratum has no {.field {name}} in {format_years(partial)}, so there is no stratified index.",
          i = "Use {.code model = \"tow\"}, or give yearly totals without {.arg knots}."
        ), call = call)
      }
      indices[[name]] <- as.vector(means %*% areas) / 1000
    }
  }
  empty <- indices$year[indices$biomass %in% 0 | indices$recruits %in% 0]
  if (length(empty)) {
    abort_input(c(
      "An index is zero in {format_years(empty)}, and the index model takes logs.",
      i = "Use {.code NA} for a year without a survey, or {.code model = \"tow\"}, which allows for zeros."
    ), call = call)
  }
  indices
}

# A matrix with a row for each site and a column for each year. The last year may be NA.
read_site_catch <- function(data, knots, spatial, years, last_year, call) {
  columns <- list(year = "year", catch = c("catch", "landings"), knot = "knot", tac = "tac", stock = "stock")
  table <- input_table(data, columns, c("year", "catch", if (spatial) "knot"), "catch", call)
  refuse_several_stocks(table)
  remedy <- "Give the catch in tonnes, using 0 if there was no fishing."
  rows <- new_table(year = year_column(table), catch = number_column(table, "catch", missing = remedy))
  refuse_rows(table, "catch", rows$catch < 0, "must not be negative", remedy)
  if (has_column(table, "knot")) rows$knot <- label_column(table, "knot")
  refuse_repeats(table, rows[setdiff(names(rows), "catch")], "Give one total for each.")
  require_every_year(rows$year, years, "catch", "using 0 if there was no fishing", call)
  unused <- setdiff(rows$year[rows$year <= last_year], years)
  if (length(unused)) {
    cli::cli_inform(
      c(i = "Not using the catch of {format_years(unused)}, outside the survey's years."),
      class = "leadline_unused_years"
    )
  }
  sites <- factor(
    if (spatial) knot_places(table, knots) else rep(1L, nrow(rows)), seq_len(if (spatial) nrow(knots) else 1)
  )
  catch <- unname(tapply(rows$catch, list(sites, factor(rows$year, years)), sum, default = 0))
  catch[, !years %in% rows$year] <- NA
  tac <- if (has_column(table, "tac") && !has_column(table, "knot")) {
    number_column(table, "tac", missing = NULL)[match(years, rows$year)]
  }
  list(catch = catch, tac = tac)
}

require_every_year <- function(given, years, arg, how, call) {
  absent <- setdiff(utils::head(years, -1), given)
  if (length(absent)) {
    abort_input(c(
      "{.arg {arg}} has no row for {format_years(absent)}.",
      i = paste0("Give every year from the first survey to the one before the last, ", how, ".")
    ), call = call)
  }
}

# Two matrices like that of the catch.
read_growth <- function(data, knots, spatial, years, call) {
  columns <- list(
    year = "year", growth = "growth", recruit_growth = "recruit_growth", stratum = "stratum", stock = "stock"
  )
  table <- input_table(data, columns, c("year", "growth", "recruit_growth"), "growth", call)
  refuse_several_stocks(table)
  keys <- new_table(year = year_column(table))
  by_stratum <- has_column(table, "stratum")
  if (by_stratum && is.null(knots[["stratum"]])) {
    abort_input(
      "{.arg growth} is by {.field stratum}, so {.arg knots} needs a {.field stratum} column too.", call = call
    )
  }
  if (by_stratum) keys$stratum <- label_column(table, "stratum")
  refuse_repeats(table, keys, "Give one row for each.")
  for (stratum in if (by_stratum) unique(knots$stratum) else "") {
    own <- if (by_stratum) keys$stratum == stratum else TRUE
    require_every_year(
      keys$year[own], years, "growth",
      if (by_stratum) paste("for stratum", gsub("([{}])", "\\1\\1", stratum)) else "with both rates", call
    )
  }
  unused <- setdiff(keys[["stratum"]], knots[["stratum"]])
  if (length(unused)) {
    cli::cli_inform(c(i = "Not using the {.arg growth} of {.val {unused}}: no row of {.arg knots} has that stratum."))
  }
  if (by_stratum && !spatial) {
    cli::cli_inform(c(i = "Averaging {.arg growth} over strata, by area."))
  }
  strata <- if (by_stratum) knots$stratum else rep("", if (spatial) nrow(knots) else 1)
  rows <- match(outer(strata, years, paste), paste(keys[["stratum"]] %||% "", keys$year))
  lapply(rlang::set_names(c("growth", "recruit_growth")), function(name) {
    rates <- number_column(table, name)
    remedy <- "Give next year's weight over this year's: 1.2 for a gain of 20%."
    refuse_rows(table, name, rates < 0.5 | rates > 50, "must be from 0.5 to 50", remedy)
    rates <- matrix(rates[rows], length(strata))
    if (by_stratum && !spatial) crossprod(knots$area / sum(knots$area), rates) else rates
  })
}

# The mature fraction in each year, or NULL.
read_mature <- function(data, years, call) {
  if (!is.data.frame(data)) {
    return(if (!is.null(data)) rep(check_number(data, above = 0, max = 1, arg = "mature", call = call), length(years)))
  }
  table <- input_table(
    data, list(year = "year", mature = "mature", stock = "stock"), c("year", "mature"), "mature", call
  )
  refuse_several_stocks(table)
  rows <- new_table(year = year_column(table), mature = number_column(table, "mature", missing = NULL))
  refuse_repeats(table, rows["year"], "Give one fraction for each year.")
  refuse_rows(table, "mature", rows$mature <= 0 | rows$mature > 1, "must be above 0 and at most 1", "Give 0.6 for 60%.")
  mature <- rows$mature[match(years, rows$year)]
  if (anyNA(mature)) {
    abort_input(c(
      "{.arg mature} has no value for {format_years(years[is.na(mature)])}.",
      i = "Give one for every year from the first survey to the last, years without a survey included."
    ), call = call)
  }
  mature
}

# The checked data: `years`, `knots`, the `observations`, and matrices of `catch` (t) and growth.
read_delay_data <- function(arguments, call) {
  spatial <- arguments$model == "spatial"
  if (is.null(arguments$knots) && arguments$model != "index") {
    abort_input(c(
      "The {arguments$model} model needs {.arg knots}, to turn densities into tonnes.",
      i = if (spatial) "Make them with {.fn make_knots}.",
      i = if (!spatial) "{.code data.frame(area = 11500)} gives the whole area in square kilometres."
    ), call = call)
  }
  axes <- if (spatial) arguments$mesh$xy_cols else character()
  knots <- if (!is.null(arguments$knots)) read_knots(arguments$knots, axes, call)
  tows <- read_tows(arguments$tows, knots, spatial, call)
  last_year <- arguments$last_year %||% Inf
  tows <- tows[tows$year <= last_year, ]
  if (arguments$model != "index" && !anyDuplicated(tows$year) && nrow(tows) > 1) {
    abort_input(c(
      "{.arg tows} has only one row a year, but the {arguments$model} model takes single tows.",
      i = "For yearly totals in tonnes, use {.code model = \"index\"} without {.arg knots}."
    ), call = call)
  }
  surveyed <- vapply(tows[stages], function(values) length(unique(tows$year[which(values > 0)])), 0L)
  if (min(surveyed) < 4) {
    abort_input(
      "{.arg tows} needs {.field {names(which.min(surveyed))}} above zero in at least 4 years, not {min(surveyed)}.",
      call = call
    )
  }
  years <- seq(min(tows$year), arguments$last_year %||% max(tows$year))
  if (length(years) > max_delay_years) {
    abort_input(c(
      "A model can have {max_delay_years} years, not {format_years(years)}.", i = "Check {.field year} in {.arg tows}."
    ), call = call)
  }
  if (spatial && !nrow(knots) %in% 2:max_knots) {
    abort_input("A spatial model can have from 2 to {max_knots} knots, not {nrow(knots)}.", call = call)
  }
  c(
    list(
      years = years, knots = knots,
      observations = if (arguments$model == "index") yearly_indices(tows, knots, call) else tows
    ),
    read_site_catch(arguments$catch, knots, spatial, years, last_year, call),
    read_growth(arguments$growth, knots, spatial, years, call),
    list(mature = read_mature(arguments$mature, years, call))
  )
}
