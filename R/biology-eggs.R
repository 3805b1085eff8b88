#' Egg production from carapace lengths
#'
#' `egg_production()` adds up the eggs that the females of each tow could carry, where
#' \eqn{\log_{10}(eggs) = slope \times \log_{10}(length) + intercept}. The defaults are those of
#' Parsons and Tucker (1986) for northern shrimp, as used in DFO's framework for striped shrimp.
#' `egg_index()` then fits a spatial model to them and sums it over the grid.
#'
#' A tow with no row in `lengths` had no females, and gets zero. To mark a tow that was not measured,
#' give it a row with an empty count. It gets `NA`, as does every tow of a year with no row at all,
#' and a warning says so.
#'
#' @inheritSection predator_index The model
#' @param lengths A data frame with `tow`, the carapace `length` in millimetres, and either the
#'   `count` in the whole tow or the `density` in numbers per unit of area. It needs `year` if
#'   `tows` has one. With a `sex` column, only the females count; without one, all are females.
#' @param tows A data frame with a row for every tow, named by `tow` and any `year`.
#' @param tow_area The area swept, by which counts are divided: a number, one for each tow, or the
#'   name of a column of the tows. Without it, `egg_index()` needs densities or a fit with an offset.
#' @param intercept,slope The relation between length and eggs.
#' @param length_range Lengths outside it are refused, as probably in another unit.
#' @inheritParams predator_index
#' @return `egg_production()` returns `tows` with the column `eggs`. `egg_index()` returns a
#'   [trajectory()] of `"eggs"`, with the model as its `fit`.
#' @examples
#' lengths <- data.frame(tow = c(1, 1, 3), length = c(21, 24, 22), count = c(40, 12, 5))
#' egg_production(lengths, data.frame(tow = 1:3), tow_area = 0.025)
#' @export
egg_production <- function(lengths, tows, tow_area = NULL, intercept = -1.455, slope = 3.2715,
                           length_range = c(5, 50)) {
  add_eggs(lengths, tows, tow_area, intercept, slope, length_range, NULL, rlang::current_env())
}

# `time` names a model's column of times, which need not be called year.
add_eggs <- function(lengths, tows, tow_area, intercept, slope, length_range, time, call) {
  intercept <- check_number(intercept, call = call)
  slope <- check_number(slope, above = 0, call = call)
  hauls <- input_table(tows, tow_columns, "tow", "tows", call)
  if ("eggs" %in% names(tows)) {
    abort_input(c("{.arg tows} already has a column {.field eggs}.", i = "Rename or remove it."), call = call)
  }
  females <- read_females(lengths, hauls, check_interval(length_range, call = call), call)
  each <- females$amount * 10^(intercept + slope * log10(females$length))
  each[females$amount %in% 0] <- 0
  eggs <- as.vector(tapply(each, factor(females$tow, seq_len(hauls$rows)), sum, default = 0))
  if (has_column(hauls, "year")) eggs[!year_column(hauls) %in% year_column(hauls)[females$tow]] <- NA
  if (!is.null(time)) eggs[!tows[[time]] %in% tows[[time]][females$tow]] <- NA
  absent <- which(is.na(eggs))
  if (length(absent)) {
    cli::cli_warn(c(
      "{length(absent)} tow{?s} {?was/were} not measured, so {.field eggs} is {.code NA}.",
      i = "See {cli::qty(length(absent))}row{?s} {format_rows(absent)} of {.arg tows}."
    ), class = "leadline_unmeasured_tows")
  }
  tows$eggs <- eggs / swept_areas(tow_area, tows, lengths, call)
  tows
}

tow_columns <- list(year = "year", tow = c("tow", "Tow", "TOW", "set", "trait", "Trait"))

length_columns <- c(tow_columns, list(
  length = "length", count = c("count", "Count", "nombre", "Nombre"), density = "density", sex = "sex"
))

holds_densities <- function(lengths) "density" %in% canonical_names(names(lengths))

swept_areas <- function(tow_area, tows, lengths, call) {
  if (!is.null(tow_area) && holds_densities(lengths)) {
    abort_input("{.arg lengths} holds densities already, so remove {.arg tow_area}.", call = call)
  }
  areas <- row_values(tow_area, tows, 1, "tow_area", call, min = 0, recycle = TRUE)
  if (any(areas == 0)) {
    abort_input("{.arg tow_area} must be above zero, and is not in row {format_rows(which(areas == 0))}.", call = call)
  }
  areas
}

# For each row of `lengths`: its `tow` as a row of the tows, its `length`, and the `amount` of females.
read_females <- function(lengths, hauls, range, call) {
  table <- input_table(lengths, length_columns, c(names(hauls$values), "length"), "lengths", call)
  measure <- intersect(c("count", "density"), names(table$values))
  if (length(measure) != 1) {
    abort_input(c(
      "{.arg lengths} must have either a {.field count} or a {.field density} column.",
      i = "If each row is one female, add a {.field count} of 1."
    ), call = call)
  }
  amount <- number_column(table, measure, missing = NULL)
  refuse_rows(table, measure, amount < 0, "must not be negative", "Correct the value.")
  amount[!is_female(table)] <- 0
  size <- number_column(table, "length", missing = NULL)
  refuse_rows(table, "length", is.na(size) & amount > 0, "must not be missing", "Give the length of those females.")
  refuse_rows(
    table, "length", amount > 0 & (size < range[1] | size > range[2]),
    paste("must be from", range[1], "to", range[2], "mm"),
    "Convert carapace lengths to millimetres, or widen {.arg length_range}."
  )
  mention_unused_columns(table)
  list(tow = match_tows(table, hauls), length = size, amount = amount)
}

is_female <- function(table) {
  if (!has_column(table, "sex")) {
    return(rep(TRUE, table$rows))
  }
  # The row that marks an empty or unmeasured tow has neither length nor sex.
  marks <- is.na(table$values$length) & is.na(table$values$sex)
  table$values$sex <- replace(as.character(table$values$sex), marks, "female")
  sex <- sub("s$", "", fold_name(label_column(table, "sex")))
  female <- sex %in% c("f", "female", "femelle")
  refuse_rows(
    table, "sex", !female & !sex %in% c("m", "male"), "must be female or male",
    "Write {.val female} for every stage that bears eggs, and {.val male} for the rest."
  )
  female
}

match_tows <- function(table, hauls) {
  by_year <- has_column(hauls, "year")
  if (!by_year && has_column(table, "year") && length(unique(year_column(table))) > 1) {
    abort_input("{.arg lengths} covers several years, so {.arg tows} needs a {.field year} too.", call = table$call)
  }
  key <- function(x) {
    # as.character() writes 100000 in two ways, by its type.
    tow <- label_column(x, "tow")
    if (is.numeric(x$values$tow)) tow <- sprintf("%.15g", x$values$tow)
    paste(if (by_year) year_column(x), tow)
  }
  known <- key(hauls)
  refuse_rows(hauls, "tow", duplicated(known), "must not repeat", "Give each tow one row, and a name of its own.")
  places <- match(key(table), known)
  refuse_rows(table, "tow", is.na(places), "must be one of the tows", "Add the tow to {.arg tows}, or correct it.")
  places
}

#' @rdname egg_production
#' @export
egg_index <- function(fit, lengths, tow_area = NULL, intercept = -1.455, slope = 3.2715, length_range = c(5, 50),
                      bias_correct = TRUE, ...) {
  call <- rlang::current_env()
  check_flag(bias_correct)
  arguments <- egg_arguments(
    template_arguments(fit, call), lengths, tow_area, intercept, slope, length_range, ..., call = call
  )
  eggs <- call_by_name("fit_sdm", arguments)
  index <- refuse_constant_index(trajectory(eggs, bias_correct = bias_correct), eggs, call)
  index$quantity <- "eggs"
  index$fit <- eggs
  index
}

egg_arguments <- function(template, lengths, tow_area = NULL, intercept = -1.455, slope = 3.2715,
                          length_range = c(5, 50), ..., call) {
  template$data <- add_eggs(lengths, template$data, tow_area, intercept, slope, length_range, template$time, call)
  if (holds_densities(lengths) || !is.null(tow_area)) {
    template$offset <- template$predict_args$offset <- NULL
  } else if (is.null(template$offset)) {
    abort_input(c(
      "An index needs eggs per unit of area, but {.arg lengths} holds counts.", i = "Give {.arg tow_area}."
    ), call = call)
  }
  companion_arguments(template, "eggs", rlang::list2(...), call)
}
