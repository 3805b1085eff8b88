# Checks of the user's tables. A table is wrapped with its name and the call, so that any error can
# say where the fault is.

# `columns` maps each name that the code uses to the names that it may have in the table.
input_table <- function(data, columns, required, arg, call) {
  if (!is.data.frame(data)) {
    abort_input(c(
      "{.arg {arg}} must be a data frame, not {describe_value(data)}.",
      i = "Read a file with {.fn read_data}. The table needs the column{?s} {.field {required}}."
    ), call = call)
  }
  if (!nrow(data)) {
    abort_input("{.arg {arg}} has no rows.", call = call)
  }
  places <- column_places(canonical_names(names(data)), columns)
  for (name in names(columns)) {
    if (length(places[[name]]) > 1) {
      abort_input(c(
        "{.arg {arg}} has more than one column that could be {.field {name}}: {.field {names(data)[places[[name]]]}}.",
        i = "Keep one of them."
      ), call = call)
    }
    if (name %in% required && !length(places[[name]])) {
      rlang::signal("", "leadline_absent_column")
      can_go_on(abort_input(c(
        "{.arg {arg}} has no {.field {name}} column.",
        x = "Its columns are {.field {names(data)}}.",
        i = "Rename the right one to {.field {name}}."
      ), call = call, table = arg, absent = name))
    }
  }
  places <- unlist(places)
  # When assess() goes on to find the table's other faults, an empty column stands in, and is blamed for nothing.
  absent <- rlang::set_names(as.character(setdiff(intersect(names(columns), required), names(places))))
  list(
    values = c(rlang::set_names(as.list(data)[places], names(places)), lapply(absent, function(.) rep(NA, nrow(data)))),
    labels = c(rlang::set_names(names(data)[places], names(places)), absent),
    unused = names(data)[!seq_along(data) %in% places],
    absent = unname(absent),
    rows = nrow(data),
    # A table cut from a longer one keeps that one's row numbers.
    numbers = if (length(attr(data, "source_rows")) == nrow(data)) attr(data, "source_rows"),
    blamed = rlang::new_environment(lapply(absent, function(.) seq_len(nrow(data)))),
    arg = arg,
    call = call
  )
}

# A name that is not there as written is looked for in any case and spacing, or an optional column would be ignored.
column_places <- function(present, columns) {
  places <- lapply(columns, function(spellings) which(present %in% spellings))
  free <- setdiff(which(!is.na(present)), unlist(places))
  if (length(free)) {
    folded <- fold_name(present[free])
    lacking <- lengths(places) == 0 & lengths(columns) > 0
    places[lacking] <- lapply(columns[lacking], function(spellings) free[folded %in% fold_name(spellings)])
  }
  places
}

# Labels that differ only in case, accents or spacing would count as separate groups.
warn_near_labels <- function(table, name, labels) {
  labels <- unique(labels)
  folded <- fold_name(labels)
  if (anyDuplicated(folded)) {
    twins <- labels[folded == folded[anyDuplicated(folded)]] # nolint: object_usage.
    cli::cli_warn(c(
      "{.field {table$labels[[name]]}} in {.arg {table$arg}} has {.val {twins}}, which count as different.",
      i = "If they are one, spell it in one way."
    ), class = "leadline_near_labels")
  }
}

has_column <- function(table, name) {
  name %in% names(table$values)
}

mention_unused_columns <- function(table) {
  if (length(table$unused)) {
    cli::cli_inform(
      c(i = "Not using the {cli::qty(table$unused)}column{?s} {.field {table$unused}} of {.arg {table$arg}}."),
      class = "leadline_unused_column"
    )
  }
}

# Columns that tell rows apart, or match them to another table's. A rule on one may rest on all the others.
key_columns <- c(
  "year", "month", "date", "age", "tow", "set", "stratum", "knot", "series", "survey", "sex", "source", "experiment",
  "indicator", "good", "characteristic", "lag"
)

# Stops if any row is `bad`, showing the first few. The rule stands `alone` if it needs no key column but `name`.
refuse_rows <- function(table, name, bad, rule, remedy, alone = !name %in% key_columns) {
  # When assess() goes on past a fault to find the others, a cell is blamed once.
  rows <- setdiff(which(bad), table[["blamed"]][[name]])
  if (!length(rows)) {
    return(invisible())
  }
  if (!is.null(table[["blamed"]])) table$blamed[[name]] <- c(table$blamed[[name]], rows)
  shown <- utils::head(rows, 3)
  dated <- name != "year" && !all(is.na(table$values[["year"]]))
  year <- if (dated) paste0(" (year ", table$values[["year"]][shown], ")")
  values <- vapply(as.list(as.vector(table$values[[name]][shown])), describe_value, "")
  faults <- paste0("Row ", table[["numbers"]][shown] %||% shown, year, " has ", values, ".")
  more <- length(rows) - length(shown)
  can_go_on(abort_input(c(
    paste0("{.field {table$labels[[name]]}} in {.arg {table$arg}} ", rule, "."),
    rlang::set_names(sprintf("{faults[%d]}", seq_along(faults)), "x"),
    x = if (more) "So {?does/do} {more} more row{?s}.",
    i = remedy
  ), call = table$call, table = table$arg, alone = alone))
}

# `missing` is the remedy for an empty cell, or NULL if empty cells are allowed.
number_column <- function(table, name, missing = "Fill in the value, or remove the row.") {
  values <- table$values[[name]]
  if (!is.numeric(values)) {
    text <- trimws(as.character(values))
    text[text %in% c("", "NA")] <- NA
    values <- suppressWarnings(as.numeric(text))
    refuse_rows(
      table, name, !is.na(text) & (is.na(values) | grepl("[xX]", text)), "must hold numbers",
      "Replace the text with a number, or leave the cell empty if there is no value.", alone = TRUE
    )
  }
  refuse_rows(table, name, is.infinite(values), "must be finite", "Replace the value with a number.", alone = TRUE)
  if (!is.null(missing)) {
    refuse_rows(table, name, is.na(values), "must not be missing", missing, alone = TRUE)
  }
  as.numeric(values)
}

year_column <- function(table) {
  years <- number_column(table, "year")
  impossible <- years != round(years) | years < 0 | years > 9999
  refuse_rows(table, "year", impossible, "must be whole years", "Write years as in 2010.", alone = TRUE)
  as.integer(years)
}

label_column <- function(table, name) {
  labels <- trimws(as.character(table$values[[name]]))
  remedy <- "Fill in the name, or remove the row."
  refuse_rows(table, name, is.na(labels) | labels == "", "must not be missing", remedy, alone = TRUE)
  labels
}

positive_column <- function(table, name) {
  values <- number_column(table, name, missing = NULL)
  refuse_rows(
    table, name, values <= 0, "must be positive or {.code NA}",
    "If there was no observation that year, use {.code NA}, not zero."
  )
  values
}

# `keys` is a named list of columns that together must identify a row.
refuse_repeats <- function(table, keys, remedy) {
  key <- do.call(paste, c(Map(paste, names(keys), keys), sep = ", "))
  repeated <- key[anyDuplicated(key)]
  if (length(repeated)) {
    rows <- which(key == repeated)
    rows <- table[["numbers"]][rows] %||% rows
    can_go_on(abort_input(c(
      "{.arg {table$arg}} has more than one row for {repeated}.",
      x = "See {.field {table$labels[['year']]}} in rows {as.character(rows)}.",
      i = remedy
    ), call = table$call, table = table$arg))
  }
}

# One table for one stock: pooling stocks by accident would give a plausible, wrong answer.
refuse_several_stocks <- function(table) {
  stocks <- unique(as.character(table$values[["stock"]]))
  if (length(stocks) > 1) {
    abort_input(c(
      "{.arg {table$arg}} holds more than one {.field {table$labels[['stock']]}}: {.val {stocks}}.",
      i = "Keep the rows of one stock."
    ), call = table$call)
  }
}

cv_to_sd_log <- function(cv) sqrt(log1p(cv^2))

sd_log_to_cv <- function(sd_log) sqrt(expm1(sd_log^2))

# A table of landings, in year order, with the columns year, catch and any of cv and tac.
read_catch <- function(data, every_year = TRUE, arg = "catch", call = rlang::caller_env()) {
  columns <- list(year = "year", catch = c("catch", "landings"), cv = "cv", tac = "tac", stock = "stock")
  table <- input_table(data, columns, c("year", "catch"), arg, call)
  refuse_several_stocks(table)
  remedy <- "Give the catch, using 0 if there was no fishing."
  catch <- new_table(year = year_column(table), catch = number_column(table, "catch", missing = remedy))
  refuse_rows(table, "catch", catch$catch < 0, "must not be negative", remedy)
  refuse_repeats(table, catch["year"], "Give one total for each year.")
  gaps <- if (!anyNA(catch$year)) setdiff(seq(min(catch$year), max(catch$year)), catch$year)
  if (every_year && length(gaps)) {
    abort_input(c(
      "{.arg {arg}} has no row for {format_years(gaps)}.",
      x = "{.field {table$labels[['year']]}} skips ahead after row {match(gaps[1] - 1, catch$year)}.",
      i = "Add a row for every year, with a catch of 0 if there was no fishing."
    ), call = call)
  }
  for (name in intersect(c("cv", "tac"), names(table$values))) {
    catch[[name]] <- number_column(table, name, missing = if (name == "cv") "Give a CV, using 0 for an exact catch.")
    refuse_rows(table, name, catch[[name]] < 0, "must not be negative", "Correct the value.")
  }
  refuse_percentages(table, catch[["cv"]])
  mention_unused_columns(table)
  structure(without_row_names(catch[order(catch$year), ]), contributors = attr(data, "contributors"))
}

refuse_percentages <- function(table, cv) {
  refuse_rows(table, "cv", cv > 5, "is too large to be a CV", "Give a fraction: 0.2 for 20%.")
}
