#' Recruits from a belly bag
#'
#' A belly bag is a narrow net of fine mesh under the main trawl, which catches shrimp that are too small for it.
#' The methods are those of DFO Research Document 2025/063.
#'
#' `belly_bag_recruits()` gives each tow's density of recruits. The shrimp that were counted but not measured are
#' taken to have the lengths of those that were. A weight that was not taken is predicted from the length.
#'
#' `compare_belly_bag()` asks whether the bag follows the main trawl, using the larger shrimp that both catch.
#' The two select different sizes, so it also corrects the trawl's catch: it gives the trawl's number of shrimp the
#' bag's length frequencies, in whole millimetres, and the trawl's mean weight at each length. Where the trawl had
#' none of a length, the bag's mean weight is used. The trawl's catch is regressed on the bag's, with and without
#' that correction, on the natural and log scales.
#'
#' @param lengths The shrimp measured from the bag: a data frame with `year`, `tow` and the carapace `length` in mm.
#'   A row is one shrimp, unless there is a `count`. Any `weight` is that of the whole row, in grams.
#' @param tows A data frame with a row for every tow: `year`, `tow`, `bag_count`, which is the number of shrimp in
#'   the bag, measured or not, and for recruits the `distance` towed. Leave `bag_count` empty where the bag failed.
#' @param length_weight `c(a, b)`, for a weight in grams of `a * length^b`; or a function that takes the rows of
#'   lengths, with the other columns of their tows, such as depth, and returns the grams of one shrimp of each row.
#' @param max_length The length of the largest recruit, in mm.
#' @param width The width of the bag, in m.
#' @inheritParams tow_density
#' @return `belly_bag_recruits()` returns `tows` with `recruits` in kg/km², as [fit_delay()] takes them, and
#'   `recruit_numbers` per km². For an index, give either as the `density` of [stratified_index()].
#'
#'   `compare_belly_bag()` returns a list. `pairs` has the kilograms in each tow's `bag` and `trawl`, and the
#'   trawl's as `corrected`; it holds the tows in which both caught larger shrimp. `regressions` has each line's
#'   `response`, `scale`, `intercept`, `slope`, the slope's `se` and `p`, and `r_squared`.
#' @examples
#' tows <- data.frame(year = 2023, tow = 1:3, distance = 1.25, bag_count = c(300, 2, 0))
#' lengths <- data.frame(year = 2023, tow = c(1, 1, 2), length = c(8, 14, 9), count = c(40, 10, 2))
#' belly_bag_recruits(lengths, tows, length_weight = c(0.0006, 3), distance_unit = "nmi")
#' @export
belly_bag_recruits <- function(lengths, tows, length_weight, distance_unit, max_length = 10, width = 1) {
  call <- rlang::current_env()
  max_length <- check_number(max_length, above = 0)
  width <- check_number(width, above = 0, max = 50)
  hauls <- read_bag_tows(tows, "distance", call)
  refuse_existing_columns(tows, c("recruits", "recruit_numbers"), call)
  swept <- towed_kilometres(hauls, distance_unit) * width / 1000
  bag <- raised_bag(lengths, tows, hauls, length_weight, call)
  small <- bag$rows[bag$rows$length <= max_length, ]
  per_area <- function(values) replace(sums_by_tow(values, small$tow, hauls$rows), bag$unknown, NA) / swept
  tows$recruits <- per_area(small$grams) / 1000
  tows$recruit_numbers <- per_area(small$count)
  tows
}

sums_by_tow <- function(values, tow, tows) as.vector(tapply(values, factor(tow, seq_len(tows)), sum, default = 0))

bag_tow_keys <- function(table) paste(year_column(table), label_column(table, "tow"))

read_bag_tows <- function(tows, also, call) {
  columns <- c(tow_columns, list(bag_count = c("bag_count", "Bag_count", "nombre_sac"), distance = distance_spellings))
  hauls <- input_table(tows, columns, c("year", "tow", "bag_count", also), "tows", call)
  refuse_rows(hauls, "tow", duplicated(bag_tow_keys(hauls)), "must not repeat within a year", "Give each tow one row.")
  hauls
}

# Each row's `tow`, `length` and `count`, the grams `predicted` for it, and the `grams` weighed or else predicted.
read_shrimp <- function(data, arg, tows, hauls, length_weight, call) {
  columns <- c(tow_columns, list(length = "length", count = c("count", sample_spellings$count), weight = "weight"))
  table <- input_table(data, columns, c("year", "tow", "length"), arg, call)
  rows <- new_table(
    tow = match(bag_tow_keys(table), bag_tow_keys(hauls)), length = number_column(table, "length"),
    count = if (has_column(table, "count")) number_column(table, "count") else 1
  )
  refuse_rows(table, "tow", is.na(rows$tow), "must name a row of {.arg tows}", "Correct it, or add that tow.")
  refuse_rows(table, "length", rows$length < 2 | rows$length > 60, "must be from 2 to 60", "Give it in millimetres.")
  refuse_rows(table, "count", rows$count < 0, "must not be negative", "Correct the value.")
  if (!has_column(table, "count")) doubt_single_animals(table, rows[c("tow", "length")])
  others <- as.data.frame(tows)[rows$tow, setdiff(names(tows), names(data)), drop = FALSE]
  rows$predicted <- rows$count * shrimp_grams(length_weight, rows$length, cbind(data, without_row_names(others)), call)
  weighed <- if (has_column(table, "weight")) amount_column(table, "weight") else NA
  refuse_rows(
    table, "weight", weighed > 20 * rows$predicted | weighed < rows$predicted / 20, "must be near that of its length",
    "Give the weight of the whole row in grams, and check {.arg length_weight}."
  )
  rows$grams <- ifelse(rep_len(is.na(weighed), nrow(rows)), rows$predicted, weighed)
  rows[rows$count > 0, ]
}

shrimp_grams <- function(length_weight, lengths, data, call) {
  if (!is.function(length_weight)) {
    terms <- unlist(length_weight)
    if (setequal(names(terms), c("a", "b"))) terms <- terms[c("a", "b")]
    terms <- check_numbers(terms, size = 2, above = 0, arg = "length_weight", call = call)
    if (terms[2] < 1.5 || terms[2] > 4.5) {
      abort_input(c(
        "The exponent of {.arg length_weight} is {terms[2]}, and should be near 3.", i = "Give {.code c(a, b)}."
      ), call = call)
    }
    return(terms[1] * lengths^terms[2])
  }
  grams <- length_weight(data)
  if (!is.numeric(grams) || length(grams) != length(lengths) || !all(is.finite(grams) & grams > 0)) {
    abort_input("{.arg length_weight} must return a positive weight for each row that it is given.", call = call)
  }
  as.vector(grams)
}

# The measured `rows`, raised to the whole bag, and the tows whose contents are `unknown`.
raised_bag <- function(lengths, tows, hauls, length_weight, call) {
  rows <- read_shrimp(lengths, "lengths", tows, hauls, length_weight, call)
  counted <- amount_column(hauls, "bag_count")
  measured <- sums_by_tow(rows$count, rows$tow, hauls$rows)
  refuse_rows(
    hauls, "bag_count", counted < measured * (1 - 1e-9), "must be no less than the number measured",
    "Count every shrimp in the bag, the measured ones included."
  )
  unknown <- which(is.na(counted) | (counted > 0 & measured == 0))
  if (length(unknown)) {
    cli::cli_warn(c(
      "The bag was not counted, or none of it was measured, in {length(unknown)} tow{?s}.",
      i = "See {cli::qty(length(unknown))}row{?s} {format_rows(unknown)} of {.arg tows}, which get no result."
    ), class = "leadline_unmeasured_tows")
  }
  rows <- rows[!rows$tow %in% unknown, ]
  unmeasured <- (counted / measured - 1)[rows$tow]
  rows$grams <- rows$grams + unmeasured * rows$predicted
  rows$count <- rows$count * (1 + unmeasured)
  list(rows = rows, unknown = unknown)
}

#' @rdname belly_bag_recruits
#' @param trawl The shrimp of the main trawl, as in `lengths`, with counts and weights raised to the whole catch.
#' @export
compare_belly_bag <- function(lengths, tows, trawl, length_weight, max_length = 10) {
  call <- rlang::current_env()
  max_length <- check_number(max_length, above = 0)
  hauls <- read_bag_tows(tows, NULL, call)
  larger <- function(rows) rows[rows$length > max_length, ]
  bag <- larger(raised_bag(lengths, tows, hauls, length_weight, call)$rows)
  main <- larger(read_shrimp(trawl, "trawl", tows, hauls, length_weight, call))
  paired <- sort(intersect(bag$tow, main$tow))
  if (length(paired) < 3) {
    abort_input("Both gears must have shrimp over {max_length} mm in at least 3 tows, not {length(paired)}.")
  }
  if (length(paired) < hauls$rows) {
    cli::cli_inform(c(i = "Comparing the {length(paired)} of {hauls$rows} tows with larger shrimp in both gears."))
  }
  total <- function(rows, values) sums_by_tow(values, rows$tow, hauls$rows)
  class <- function(rows) paste(rows$tow, floor(rows$length))
  sums <- rowsum(main[c("grams", "count")], class(main))
  each <- (sums$grams / sums$count)[match(class(bag), rownames(sums))]
  grams <- ifelse(is.na(each), bag$grams, each * bag$count)
  pairs <- new_table(
    year = year_column(hauls), tow = hauls$values$tow, bag = total(bag, bag$grams) / 1000,
    trawl = total(main, main$grams) / 1000,
    corrected = total(main, main$count) * total(bag, grams) / total(bag, bag$count) / 1000
  )
  pairs <- without_row_names(pairs[paired, ])
  if (length(unique(pairs$bag)) < 2) abort_input("The bag's catch is the same in every tow, so there is no line.")
  lines <- Map(bag_regression, list(pairs), rep(c("trawl", "corrected"), each = 2), c("natural", "log"))
  structure(list(pairs = pairs, regressions = stack_tables(lines)), class = "leadline_belly_bag")
}

bag_regression <- function(pairs, response, scale) {
  transform <- if (scale == "log") log else identity
  line <- summary(stats::lm(y ~ x, list(x = transform(pairs$bag), y = transform(pairs[[response]]))))
  terms <- line$coefficients
  new_table(
    response = response, scale = scale, intercept = terms[1, 1], slope = terms[2, 1], se = terms[2, 2], p = terms[2, 4],
    r_squared = line$r.squared
  )
}

#' @export
print.leadline_belly_bag <- function(x, ...) {
  cat("The main trawl's catch against the belly bag's, in", nrow(x$pairs), "tows\n")
  print_estimates(x$regressions)
  invisible(x)
}

#' @rdname belly_bag_recruits
#' @param object The result of `compare_belly_bag()`.
#' @param lang `"en"` or `"fr"`.
#' @param ... Not used.
#' @exportS3Method ggplot2::autoplot
autoplot.leadline_belly_bag <- function(object, lang = NULL, ...) { # nolint: object_name.
  rlang::check_dots_empty()
  lang <- check_lang(lang)
  lines <- object$regressions[object$regressions$response == "corrected", ]
  labels <- function(breaks) format_number(breaks, lang, drop_zeros = TRUE)
  arrange_figures(lapply(c("natural", "log"), function(scale) {
    line <- lines[lines$scale == scale, ]
    ends <- new_table(bag = range(object$pairs$bag))
    ends$corrected <- if (scale == "log") exp(line$intercept) * ends$bag^line$slope else
      line$intercept + line$slope * ends$bag
    axes <- if (scale == "log") c(ggplot2::scale_x_log10, ggplot2::scale_y_log10) else
      c(ggplot2::scale_x_continuous, ggplot2::scale_y_continuous)
    new_figure(object$pairs, x = .data$bag, y = .data$corrected) +
      ggplot2::geom_point(colour = ink, alpha = 0.5, size = 1.2) +
      ggplot2::geom_line(data = ends, colour = "#D55E00", linewidth = 0.6) +
      axes[[1]](translate("survey_bag", lang), labels = labels) +
      axes[[2]](translate("survey_trawl_corrected", lang), labels = labels) +
      ggplot2::labs(subtitle = translate(paste0("survey_slope_", scale), lang, slope = format_number(line$slope, lang)))
  }))
}

#' @export
plot.leadline_belly_bag <- function(x, ...) draw_figure(x, ...)
