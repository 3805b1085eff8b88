# Reads a survey's tows and strata. What is wrong with the design is said here, once for every estimator.

max_survey_values <- 5e7

survey_tow_columns <- function(density, call) {
  chosen <- canonical_names(check_string(density, call = call))
  c(tow_columns, list(stratum = "stratum", density = chosen, stock = "stock"))
}

# input_table() for tows, with further columns that the user names. An absent one is reported by that name.
survey_table <- function(tows, density, required, call, named = list()) {
  columns <- c(survey_tow_columns(density, call), lapply(named, canonical_names))
  spelt <- unlist(columns[c("density", names(named))], use.names = FALSE)
  found <- input_table(tows, as.list(rlang::set_names(spelt)), spelt, "tows", call)
  tows[found$absent] <- NA
  table <- input_table(tows, columns, c("year", required), "tows", call)
  refuse_several_stocks(table)
  table
}

survey_densities <- function(table) {
  values <- number_column(table, "density", missing = NULL)
  refuse_rows(
    table, "density", values < 0, "must not be negative", "Use 0 for an empty tow, and {.code NA} for a failed one."
  )
  values
}

# Warns of the rows that are left out for lack of a value, and stops if that is all of them.
warn_unmeasured_rows <- function(table, name, absent) {
  rows <- which(absent)
  if (all(absent)) {
    abort_input("{.field {table$labels[[name]]}} in {.arg tows} has no values.", call = table$call)
  }
  if (length(rows)) {
    cli::cli_warn(c(
      "{.field {table$labels[[name]]}} is missing in {cli::qty(length(rows))}row{?s} {format_rows(rows)}.",
      i = "Those tows, of {format_years(year_column(table)[rows])}, are left out.",
      i = if (name == "density") "Use 0 for a tow that caught nothing."
    ), class = "leadline_unmeasured_tows")
  }
}

# A number is written the same way whether it was read as an integer or not.
survey_labels <- function(values) {
  labels <- if (is.numeric(values)) sprintf("%.15g", values) else trimws(as.character(values))
  replace(labels, is.na(values) | labels == "", NA)
}

read_strata <- function(strata, call) {
  columns <- list(stratum = "stratum", area = "area", year = "year")
  table <- input_table(strata, columns, c("stratum", "area"), "strata", call)
  label_column(table, "stratum")
  rows <- new_table(stratum = survey_labels(table$values$stratum), area = number_column(table, "area"))
  if (has_column(table, "year")) rows$year <- year_column(table)
  refuse_rows(table, "area", rows$area <= 0, "must be positive", "Give each stratum's area.")
  refuse_rows(
    table, "stratum", duplicated(rows[names(rows) != "area"]), "must not repeat", "Give each stratum one row."
  )
  rows
}

# The strata of each year, as `year`, `stratum` and `area`.
yearly_strata <- function(strata, years) {
  if (is.null(strata$year)) strata <- replicate_df(strata, "year", years)
  strata <- strata[strata$year %in% years, c("year", "stratum", "area")]
  without_row_names(strata[order(strata$year, strata$stratum, method = "radix"), ])
}

# The survey as `strata`, each with its number of `tows`; the `tows`, in the order of the strata, each with
# its first `row` and its `cell` among the strata; and `values`, with a row for each tow and a column for
# each of `classes`. `row_tows` is each row's tow. `named` are other columns, which a tow must have to be used.
read_survey <- function(tows, strata, density, by, breaks, call, named = list()) {
  by_columns <- check_by(by, call)
  table <- survey_table(tows, density, "stratum", call, c(named, by_columns))
  rows <- new_table(year = year_column(table), stratum = survey_labels(table$values$stratum))
  strata <- yearly_strata(read_strata(strata, call), sort(unique(rows$year)))
  rows$cell <- match(paste(rows$year, rows$stratum), paste(strata$year, strata$stratum))
  refuse_rows(
    table, "stratum", is.na(rows$stratum) | is.na(rows$cell), "must name a row of {.arg strata}",
    "A tow outside every stratum stands for no area. Correct its stratum, add that stratum, or remove the tow."
  )
  rows$density <- survey_densities(table)
  classes <- survey_classes(table, by_columns, breaks, rows$density)
  rows$tow <- identify_tows(table, rows, classes$place, tows)
  left_out <- integer()
  for (name in c("density", names(named))) {
    absent <- is.na(number_column(table, name, missing = NULL))
    warn_unmeasured_rows(table, name, absent)
    left_out <- c(left_out, rows$tow[absent])
  }
  first <- which(!duplicated(rows$tow) & !rows$tow %in% left_out)
  if (!length(first)) abort_input("No tow has all its values.", call = call)
  if (as.numeric(length(first)) * nrow(classes$table) > max_survey_values) {
    abort_input(c(
      "{length(first)} tows by {nrow(classes$table)} classes pass the limit of 50 million values.",
      i = "Group the classes with {.arg breaks}."
    ), call = call)
  }
  values <- class_sums(rows, first, classes)
  sorted <- order(rows$cell[first], rowSums(values))
  first <- first[sorted]
  strata$tows <- tabulate(rows$cell[first], nrow(strata))
  list(
    table = table, strata = strata, classes = if (!is.null(by)) classes$table,
    row_tows = match(rows$tow, rows$tow[first]),
    tows = new_table(row = first, year = rows$year[first], cell = rows$cell[first]),
    values = values[sorted, , drop = FALSE]
  )
}

check_by <- function(by, call) {
  if (is.null(by)) {
    return(list())
  }
  if (!is.character(by) || !length(by) || anyNA(by) || anyDuplicated(by)) {
    abort_input("{.arg by} must name columns of {.arg tows}, each once, not {describe_value(by)}.", call = call)
  }
  if (any(canonical_names(by) %in% c("year", "stratum", "stock"))) {
    abort_input(c(
      "{.arg by} is for classes of animals within a tow, such as length or sex.",
      i = "Results are by year already. For one stratum or stock, give only its rows."
    ), call = call)
  }
  rlang::set_names(as.list(by), paste0("by_", seq_along(by)))
}

# The `table` of classes, and each row's `place` in it. A row with no class stands for an empty tow.
survey_classes <- function(table, by, breaks, density) {
  if (!length(by)) {
    if (!is.null(breaks)) abort_input("{.arg breaks} needs {.arg by}: the column to cut.", call = table$call)
    return(list(table = new_table(all = TRUE), place = rep(1L, table$rows)))
  }
  columns <- lapply(rlang::set_names(names(by)), function(name) {
    values <- table$values[[name]]
    if (!is.numeric(values) && !is.factor(values)) values <- survey_labels(values)
    refuse_rows(
      table, name, is.na(values) & density > 0, "must not be missing where there is a catch",
      "Give the class, or name one for animals of unknown class."
    )
    values
  })
  if (!is.null(breaks) && !has_column(table, "tow")) {
    abort_input("{.arg breaks} needs a {.field tow} column, to add up each tow's rows.", call = table$call)
  }
  if (!is.null(breaks)) columns[[1]] <- cut_classes(table, names(by)[1], breaks, density)
  columns <- rlang::set_names(do.call(new_table, columns), unlist(by))
  key <- do.call(paste, c(unname(columns), sep = "\r"))
  found <- which(!duplicated(key) & stats::complete.cases(columns))
  if (!length(found)) abort_input("{.field {unlist(by)}} in {.arg tows} has no values.", call = table$call)
  found <- found[do.call(order, c(unname(columns[found, , drop = FALSE]), method = "radix"))]
  list(table = without_row_names(columns[found, , drop = FALSE]), place = match(key, key[found]))
}

cut_classes <- function(table, name, breaks, density) {
  if (!is.numeric(breaks) || length(breaks) < 2 || anyNA(breaks) || is.unsorted(breaks, strictly = TRUE)) {
    abort_input("{.arg breaks} must be two or more rising numbers, not {describe_value(breaks)}.", call = table$call)
  }
  edges <- sprintf("%.15g", breaks)
  labels <- paste0("[", utils::head(edges, -1), ",", edges[-1], ")")
  # seq(5, 30, 0.1) holds numbers a hair above those that it prints.
  classes <- cut(signif(number_column(table, name, missing = NULL), 12), signif(breaks, 12), labels, right = FALSE)
  refuse_rows(
    table, name, is.na(classes) & density > 0, "must lie within {.arg breaks}",
    "Start {.arg breaks} at 0 and end it with {.code Inf}."
  )
  classes
}

# A number for each row's tow. Without a `tow` column, each class must list the same tows in the same order.
identify_tows <- function(table, rows, class, tows) {
  classed <- has_column(table, "by_1")
  if (has_column(table, "tow")) {
    key <- paste(rows$cell, label_column(table, "tow"))
    refuse_rows(
      table, "tow", !classed & duplicated(key), "must not repeat within a year and stratum",
      "Give each tow one row and its own name. If the rows are by length or sex, name that column in {.arg by}."
    )
    return(match(key, key))
  }
  if (!classed) {
    warn_pooled_classes(tows)
    return(seq_len(table$rows))
  }
  counts <- table(rows$cell, class)
  if (anyNA(class) || any(counts != counts[, 1])) {
    abort_input(c(
      "{.arg tows} needs a {.field tow} column, to tell which tows had none of a class.",
      i = "Add one, or give every tow a row for every class."
    ), call = table$call)
  }
  key <- paste(rows$cell, stats::ave(class, rows$cell, class, FUN = seq_along))
  match(key, key)
}

warn_pooled_classes <- function(tows) {
  several <- vapply(tows, function(column) length(unique(column)) > 1, NA)
  pooled <- names(tows)[several & fold_name(canonical_names(names(tows))) %in% c("sex", "age", "species", "espece")]
  if (length(pooled)) {
    cli::cli_warn(c(
      "Each row is taken as a whole tow, though {.arg tows} has several values of {.field {pooled}}.",
      i = "If a tow has a row for each, name that column in {.arg by}."
    ), class = "leadline_pooled_classes")
  }
}

class_sums <- function(rows, first, classes) {
  values <- matrix(0, length(first), nrow(classes$table))
  place <- match(rows$tow, rows$tow[first]) + length(first) * (classes$place - 1L)
  known <- !is.na(place)
  values[sort(unique(place[known]))] <- rowsum(rows$density[known], place[known])
  values
}

# "A, B in 2010; C in 2012-2014"
describe_strata <- function(strata, most = 6) {
  years <- vapply(split(strata$year, in_order(strata$stratum)), format_years, "")
  parts <- paste(vapply(split(names(years), in_order(years)), toString, ""), "in", unique(years))
  paste(c(utils::head(parts, most), if (length(parts) > most) "and others"), collapse = "; ")
}

# `consequence` is what becomes of them, or NULL to stop.
flag_strata <- function(strata, fault, consequence, remedy, class, call) {
  if (!nrow(strata)) {
    return(invisible())
  }
  message <- paste0(fault, " in {cli::qty(length(unique(strata$stratum)))}strat{?um/a} {describe_strata(strata)}.")
  if (is.null(consequence)) abort_input(c(message, i = remedy), call = call)
  cli::cli_warn(c(message, i = consequence, i = remedy), class = class)
}

# Tows as `year`, `x`, `y` and `density`, with their `row` and any `named` columns.
read_placed_tows <- function(tows, density, xy_cols, call, named = list()) {
  table <- survey_table(tows, density, NULL, call, named)
  xy <- coordinate_matrix(coordinate_table(tows, xy_cols, "tows", "xy_cols", call))
  warn_degrees(xy)
  if (max(abs(xy)) > 40000) {
    abort_input(c(
      "The positions in {.arg tows} look like metres, and must be kilometres.",
      x = "They span {describe_extent(xy, colnames(xy))}.", i = "Divide them by 1000."
    ), call = call)
  }
  if (is.logical(table$values$density)) table$values$density <- as.numeric(table$values$density)
  rows <- new_table(
    row = seq_len(table$rows), year = year_column(table), x = xy[, 1], y = xy[, 2], density = survey_densities(table)
  )
  for (name in names(named)) {
    rows[[name]] <- number_column(table, name)
    refuse_rows(table, name, rows[[name]] < 0, "must not be negative", "Give it as a positive number.")
  }
  warn_unmeasured_rows(table, "density", is.na(rows$density))
  rows <- rows[!is.na(rows$density), ]
  without_row_names(rows[order(rows$year, rows$x, rows$y, rows$density), ])
}
