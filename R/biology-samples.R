# Reads length samples, with the tows and strata that they stand for, and estimates sampling errors.

# Names outside read_data()'s vocabulary, folded. That function leaves them as the user wrote them.
sample_spellings <- list(
  tow = c("set", "trait", "sample", "echantillon"), depth = "profondeur",
  count = c("nombre", "denombrement", "number", "n", "frequency", "freq", "frequence", "abundance", "abondance"),
  sex = c("stage", "stade"), catch = "landings", density = character(), date = character(),
  effort = c("hours", "heures"), traps = c("casiers", "trap_hauls"), licence = c("license", "permis"),
  holder = c("titulaire", "licence_holder", "license_holder"), speed = "vitesse",
  time = c("heure", "datetime", "date_time", "date_heure"), longitude = c("lon", "long"), latitude = "lat"
)

# As input_table(), for the columns `names` in any case and in French.
sample_table <- function(data, names, required, arg, call) {
  present <- if (is.data.frame(data)) canonical_names(names(data)) else character()
  folded <- fold_name(present)
  columns <- lapply(rlang::set_names(union(c(required, names), "stock")), function(name) {
    c(name, present[folded %in% c(name, sample_spellings[[name]])])
  })
  table <- input_table(data, columns, required, arg, call)
  refuse_several_stocks(table)
  table
}

nonnegative_column <- function(table, name, missing = "Fill in the value, or remove the row.") {
  number_column(table, name, missing)
  amount_column(table, name)
}

size_column <- function(table, name, needed = TRUE) {
  values <- number_column(table, name, missing = NULL)
  refuse_rows(table, name, needed & (is.na(values) | values <= 0), "must be above zero", "Correct or remove the row.")
  values
}

sex_spellings <- list(
  juvenile = c("juvenile", "immature", "j"), male = c("male", "m"),
  transitional = c("transitional", "transition", "en_transition", "male_en_transition", "t"),
  female = c(
    "female", "femelle", "f", "primiparou", "primipare", "multiparou", "multipare", "ovigerou", "ovigere", "oeuvee"
  )
)

sex_column <- function(table, needed) {
  places <- by_distinct(as.character(table$values$sex), function(text) {
    match(sub("s$", "", fold_name(trimws(replace(text, is.na(text), "")))), unlist(sex_spellings))
  })
  refuse_rows(
    table, "sex", needed & is.na(places), "must be a known stage",
    "Write {.val juvenile}, {.val male}, {.val transitional} or {.val female}."
  )
  rep(names(sex_spellings), lengths(sex_spellings))[places]
}

# `rows` has the animals: `year`, `unit`, `length`, `amount` and any `sex`. `units` has the tows, empty
# ones included: `year`, `stratum`, and the `weight` that is already in the amounts.
read_length_samples <- function(lengths, tows, strata, call, required = NULL, arg = "lengths") {
  required <- c("year", "length", required, if (!is.null(tows)) "tow")
  table <- sample_table(lengths, c("tow", "count", "density", "stratum"), required, arg, call)
  measure <- intersect(c("count", "density"), names(table$values))
  if (length(measure) > 1) {
    abort_input("{.arg {arg}} must have a {.field count} or a {.field density} column, not both.", call = call)
  }
  amount <- if (length(measure)) amount_column(table, measure) else rep(1, table$rows)
  present <- (amount > 0) %in% TRUE
  rows <- new_table(row = seq_len(table$rows), year = year_column(table))
  rows$length <- size_column(table, "length", present)
  if (has_column(table, "sex")) rows$sex <- sex_column(table, present)
  design <- sample_units(table, rows$year, tows, call)
  if (!length(measure)) doubt_single_animals(table, list(design$unit, rows$length, rows[["sex"]]))
  units <- design$units
  units$measured <- !seq_len(nrow(units)) %in% design$unit[is.na(amount)] & units$year %in% rows$year
  if (!all(units$measured)) {
    cli::cli_warn(
      "Leaving out {sum(!units$measured)} tow{?s} of {format_years(units$year[!units$measured])}, not measured.",
      class = "leadline_unmeasured_tows"
    )
  }
  units$weight <- if (is.null(strata)) 1 else stratum_weights(units, design$hauls, strata, call)
  rows$unit <- design$unit
  rows$amount <- amount * units$weight[rows$unit]
  rows <- rows[present & units$measured[rows$unit], ]
  if (!nrow(rows)) {
    abort_input("{.arg {arg}} holds no measured animal.", call = call)
  }
  list(
    rows = rows, units = units, table = table, by_tow = has_column(table, "tow"), stratified = !is.null(strata),
    counted = !identical(measure, "density") && all(rows$amount == round(rows$amount)) && is.null(strata)
  )
}

# Rows that never repeat look like a frequency table whose numbers have an unknown name.
doubt_single_animals <- function(table, keys) {
  known <- c("sex", "weight", "depth", "age", "x", "y", "catch", contributor_kinds)
  others <- Filter(function(name) !fold_name(canonical_names(name)) %in% known, table$unused)
  if (length(others) && !anyDuplicated(group_numbers(Filter(length, keys)))) {
    cli::cli_warn(c(
      "{.arg {table$arg}} has no {.field count}, so each row is taken as one animal.",
      i = "If the numbers are in {.or {.field {others}}}, rename that column."
    ), class = "leadline_unused_column")
  }
}

sample_units <- function(table, years, tows, call) {
  own <- if (has_column(table, "stratum")) label_column(table, "stratum")
  if (is.null(tows)) {
    unit <- group_numbers(Filter(length, list(years, own, if (has_column(table, "tow")) label_column(table, "tow"))))
    first <- first_of_groups(unit)
    return(list(unit = unit, units = new_table(year = years[first], stratum = own[first] %||% "")))
  }
  hauls <- sample_table(tows, "stratum", c("year", "tow", if (length(own)) "stratum"), "tows", call)
  unit <- match_tows(table, hauls)
  stratum <- if (has_column(hauls, "stratum")) label_column(hauls, "stratum") else rep("", hauls$rows)
  refuse_rows(table, "stratum", own != stratum[unit], "must be that of its tow", "Correct it, or remove the column.")
  list(unit = unit, units = new_table(year = year_column(hauls), stratum = stratum), hauls = hauls)
}

# The area that each tow stands for.
stratum_weights <- function(units, hauls, strata, call) {
  if (is.null(hauls) || !has_column(hauls, "stratum")) {
    abort_input("{.arg strata} needs {.arg tows}, with every tow and its {.field stratum}.", call = call)
  }
  table <- sample_table(strata, NULL, c("stratum", "area"), "strata", call)
  names <- label_column(table, "stratum")
  refuse_rows(table, "stratum", duplicated(names), "must not repeat", "Give each stratum one row.")
  places <- match(units$stratum, names)
  refuse_rows(hauls, "stratum", is.na(places), "must be in {.arg strata}", "Add the stratum, or remove the tow.")
  years <- unique(units$year[units$measured])
  counts <- table(factor(places, seq_along(names))[units$measured], factor(units$year[units$measured], years))
  for (tows in 0:1) {
    found <- which(counts == tows, arr.ind = TRUE)
    if (nrow(found)) {
      cells <- format_rows(paste(names[found[, 1]], "in", years[found[, 2]])) # nolint: object_usage.
      cli::cli_warn(if (tows) {
        "Only one tow was measured in stratum {cells}, so the error there is set at that tow's whole effect."
      } else {
        "No tow was measured in stratum {cells}, so the result covers the other strata only."
      }, class = "leadline_thin_strata")
    }
  }
  size_column(table, "area")[places] / counts[cbind(places, match(units$year, years))]
}

# The covariance of the sums of `effects`, which has a row for each unit, from their spread among the
# tows of one year. It is NA where that cannot be told.
tow_covariance <- function(effects, samples, year) {
  own <- samples$units$measured & samples$units$year == year
  effects <- as.matrix(effects)[own, , drop = FALSE]
  strata <- group_numbers(list(if (samples$stratified) samples$units$stratum[own] else rep(1, sum(own))))
  counts <- tabulate(strata)[strata]
  centred <- effects - (counts > 1) * sums_by(effects, strata)[strata, , drop = FALSE] / counts
  df <- if (samples$by_tow) sum(own) - max(strata) else 0
  structure(crossprod(centred * sqrt(counts / pmax(counts - 1, 1))) * if (df > 0) 1 else NA, df = df)
}

# Adds `se` and `df` to yearly estimates, given the effect of each row of the samples on its year's.
with_tow_errors <- function(table, effects, samples) {
  known <- samples$rows$year %in% table$year
  effects <- sums_by(effects[known], samples$rows$unit[known], nrow(samples$units))
  variances <- lapply(table$year, tow_covariance, effects = effects, samples = samples)
  table$se <- sqrt(unlist(variances))
  table$df <- vapply(variances, attr, 0, "df")
  if (samples$by_tow && anyNA(table$se)) {
    cli::cli_warn(
      "There are too few samples for an interval in {format_years(table$year[is.na(table$se)])}.",
      class = "leadline_no_interval"
    )
  }
  table
}

# For each year, the ratio of two sums over the animals, with its error.
sample_ratio <- function(samples, above, below, what, call) {
  rows <- samples$rows
  years <- sort(unique(samples$units$year[samples$units$measured]))
  place <- match(rows$year, years)
  sums <- sums_by(cbind(above, below) * rows$amount, place, length(years))
  ratio <- sums[, 1] / sums[, 2]
  table <- with_estimates(new_table(year = years, estimate = ratio), what, call)
  with_tow_errors(table, rows$amount * (above - ratio[place] * below) / sums[place, 2], samples)
}

#' Raise subsamples of lengths to their tows
#'
#' Usually only part of a tow's catch is measured. This scales each tow's length frequency so that its
#' predicted weight is the tow's own, which gives numbers per square kilometre.
#'
#' @section Length samples:
#' The functions that take `lengths` read it alike. It has `year`, `length`, and a `count` or a
#' `density`; with neither, each row is one animal. Numbers are taken to stand for the whole tow, so
#' raise subsamples first. `sex` is juvenile, male, transitional or female, in English or French;
#' primiparous, multiparous and ovigerous are female.
#'
#' With a `tow` column, errors come from the differences between tows. With `tows`, a tow that has no
#' row in `lengths` was empty, and one whose number is `NA` was not measured and is left out with a
#' warning. Empty tows stay in, so leaving out tows that had a catch makes abundance too low. With `strata`
#' too, each tow stands for an equal share of its stratum's area.
#'
#' @param lengths A data frame of lengths: see below.
#' @param tows A data frame with `year`, `tow`, and the catch as a `density` or `biomass` in kg/km².
#' @param length_weight A fit from [fit_length_weight()], or `list(a = , b = )` for a weight in grams
#'   of \eqn{a L^b}.
#' @return `lengths` with `density` in place of `count`. A tow with no sample gets one row with no length.
#'   Its density is `NA` if the tow had a catch, and 0 if it was empty, as [stratified_index()] needs.
#' @examples
#' lengths <- data.frame(year = 2024, tow = c(1, 1, 2), length = c(18, 24, 22), count = c(80, 20, 90))
#' tows <- data.frame(year = 2024, tow = 1:2, density = c(3200, 850))
#' raise_lengths(lengths, tows, list(a = 0.0006, b = 3))
#' @export
raise_lengths <- function(lengths, tows, length_weight) {
  call <- rlang::current_env()
  hauls <- sample_table(tows, c("density", "biomass", "stratum"), c("year", "tow"), "tows", call)
  measure <- intersect(c("density", "biomass"), names(hauls$values))
  if (length(measure) != 1) {
    abort_input("{.arg tows} must have either a {.field density} or a {.field biomass}, in kg per square km.")
  }
  catch <- amount_column(hauls, measure)
  samples <- suppressWarnings(read_length_samples(lengths, tows, NULL, call), classes = "leadline_unmeasured_tows")
  rows <- samples$rows
  grams <- sums_by(rows$amount * sample_weights(length_weight, samples, lengths, tows, call), rows$unit, hauls$rows)
  refuse_rows(hauls, measure, catch == 0 & grams > 0, "must be above zero where animals were measured", "Correct it.")
  labels <- samples$table$labels
  raised <- as.data.frame(lengths)[rows$row, !names(lengths) %in% labels[c("count", "density")], drop = FALSE]
  raised$density <- rows$amount * (1000 * catch / grams)[rows$unit]
  unmeasured <- which(grams == 0 & !catch %in% 0)
  if (length(unmeasured)) {
    cli::cli_warn(
      "{.arg tows} has a catch but no sample in row {format_rows(unmeasured)}, marked as not measured.",
      class = "leadline_unmeasured_tows"
    )
  }
  # The empty tows alone must not stand for a year in which nothing was measured.
  years <- samples$units$year
  empty <- which(catch %in% 0 & !years %in% setdiff(years[unmeasured], rows$year))
  marked <- c(unmeasured, empty)
  if (length(marked)) {
    marks <- raised[rep(NA_integer_, length(marked)), ]
    for (name in intersect(c("year", "tow", "stratum"), names(labels))) {
      marks[[labels[[name]]]] <- hauls$values[[name]][marked]
    }
    marks$density[marked %in% empty] <- 0
    raised <- rbind(raised, marks)
  }
  without_row_names(raised)
}
