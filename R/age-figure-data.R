#' How well data at age follow cohorts
#'
#' `standardize_proportions()` divides each year's numbers by their total, and then standardises each
#' age's proportions over the years. A strong cohort is a diagonal of positive values.
#'
#' `cohort_consistency()` correlates the log of a cohort's numbers at one age with that at each later
#' age. Zeros have no log, and are not counted in `n`.
#'
#' [autoplot()] draws the first as bubbles. It draws the second as tiles, or for one `fleet` as a
#' panel of points for each age and the next.
#'
#' @inheritParams autoplot
#' @param data,object From [age_data()].
#' @param type `"proportions"` or `"consistency"`.
#' @param fleet `"catch"`, or the names of surveys. By default, all.
#' @param ages The ages to use. By default, all that each fleet has.
#' @param ... Not used.
#' @return `standardize_proportions()` returns `fleet`, `year`, `age`, `proportion` and `standardized`. A year
#'   that lacks one of its fleet's ages, or has no fish, has no proportions: it is `NA`, with a message.
#'   `cohort_consistency()` returns `fleet`, `age`, `later_age`, `n` and `correlation`, which needs three cohorts.
#' @examples
#' data <- example_age_data()
#' head(standardize_proportions(data, "spring"))
#' cohort_consistency(data, "fall")
#' autoplot(data)
#' @export
standardize_proportions <- function(data, fleet = NULL, ages = NULL) {
  table <- numbers_by_fleet(data, fleet, ages, rlang::current_env())
  within <- function(values, by, summary) stats::ave(values, table$fleet, by, FUN = summary)
  complete <- within(table$age, table$year, length) == within(table$age, table$fleet, function(x) length(unique(x)))
  total <- within(table$number, table$year, sum)
  table$proportion <- ifelse(complete & total > 0, table$number / total, NA_real_)
  for (name in unique(table$fleet[is.na(table$proportion)])) {
    years <- table$year[table$fleet == name & is.na(table$proportion)] # nolint: object_usage.
    cli::cli_inform(
      c(i = "{.val {name}} lacks an age, or any fish, in {format_years(years)}. Those years have no proportions."),
      class = "leadline_incomplete_years"
    )
  }
  table$standardized <- within(table$proportion, table$age, function(shares) {
    spread <- stats::sd(shares, na.rm = TRUE)
    (shares - mean(shares, na.rm = TRUE)) / if (isTRUE(spread > 0)) spread else NA
  })
  table[names(table) != "number"]
}

numbers_by_fleet <- function(data, fleet, ages, call) {
  data <- as_age_data(data, call)
  surveys <- data$surveys
  table <- stack_tables(list(
    new_table(fleet = "catch", year = data$catch$year, age = data$catch$age, number = data$catch$catch),
    new_table(fleet = surveys$survey, year = surveys$year, age = surveys$age, number = surveys$index)
  ))
  table <- fleet_rows(table[!is.na(table$number), ], fleet, call)
  if (!is.null(ages)) {
    ages <- chosen_ages(check_age_set(ages, call = call), sort(unique(table$age)), "ages", call)
    table <- table[table$age %in% ages, ]
  }
  without_row_names(droplevels(table))
}

# Each cohort's numbers at an age, beside its `later` numbers.
cohort_pairs <- function(table) {
  table <- table[table$number > 0, ]
  table$cohort <- table$year - table$age
  later <- rlang::set_names(table[c("fleet", "cohort", "age", "number")], c("fleet", "cohort", "later_age", "later"))
  pairs <- merge(table, later)
  pairs <- pairs[pairs$later_age > pairs$age, ]
  pairs[order(pairs$fleet, pairs$age, pairs$later_age, pairs$cohort), ]
}

#' @rdname standardize_proportions
#' @export
cohort_consistency <- function(data, fleet = NULL, ages = NULL) {
  pairs <- cohort_pairs(numbers_by_fleet(data, fleet, ages, rlang::current_env()))
  group <- cumsum(!duplicated(pairs[c("fleet", "age", "later_age")]))
  table <- without_row_names(pairs[!duplicated(group), c("fleet", "age", "later_age")])
  table$n <- tabulate(group, nrow(table))
  table$correlation <- vapply(unname(split(log(pairs[c("number", "later")]), group)), function(logs) {
    if (nrow(logs) > 2 && all(vapply(logs, stats::sd, 0) > 0)) stats::cor(logs$number, logs$later) else NA_real_
  }, 0)
  table
}

#' @rdname standardize_proportions
#' @exportS3Method ggplot2::autoplot
autoplot.leadline_age_data <- function(object, type = "proportions", fleet = NULL, # nolint: object_name.
                                       ages = NULL, lang = NULL, ...) {
  rlang::check_dots_empty()
  lang <- check_lang(lang)
  if (check_choice(type, c("proportions", "consistency")) == "proportions") {
    table <- standardize_proportions(object, fleet, ages)
    return(bubble_figure(cbind(table, value = table$standardized), translate("figure_proportion", lang), lang))
  }
  table <- cohort_consistency(object, fleet, ages)
  table <- table[!is.na(table$correlation) & (length(fleet) != 1 | table$later_age == table$age + 1), ]
  if (!nrow(table)) abort_input("No three cohorts were seen at the same two ages.")
  if (length(fleet) == 1) {
    cohort_points_figure(cohort_pairs(numbers_by_fleet(object, fleet, ages, NULL)), table, lang)
  } else {
    cohort_tiles_figure(droplevels(table), lang)
  }
}

#' @export
plot.leadline_age_data <- function(x, ...) draw_figure(x, ...)

cohort_tiles_figure <- function(table, lang) {
  columns <- facet_columns(nlevels(table$fleet))
  numbers <- ggplot2::aes(label = format_number(.data$correlation, lang, decimals = 2))
  new_figure(table, x = .data$age, y = .data$later_age) +
    ggplot2::geom_tile(ggplot2::aes(fill = .data$correlation), colour = "white", width = 1, height = 1) +
    (if (columns * diff(range(table$age, table$later_age)) <= 16) ggplot2::geom_text(numbers, size = 2.5)) +
    ggplot2::scale_fill_gradient2(
      translate("figure_correlation", lang), low = "#D55E00", mid = "grey96", high = "#3C97CF", limits = c(-1, 1),
      labels = axis_numbers(lang), guide = ggplot2::guide_colourbar(barwidth = 10, barheight = 0.5, title.vjust = 1)
    ) +
    fleet_facets(table$fleet, lang, columns, "fixed") +
    ggplot2::scale_x_continuous(translate("biology_age", lang), whole_ages) +
    ggplot2::scale_y_continuous(translate("figure_later_age", lang), whole_ages)
}

cohort_points_figure <- function(pairs, table, lang) {
  titles <- unlist(Map(function(age, r) {
    translate("figure_ages_and", lang, age = age, later = age + 1, r = format_number(r, lang, decimals = 2))
  }, table$age, table$correlation))
  pairs <- pairs[pairs$later_age == pairs$age + 1 & pairs$age %in% table$age, ]
  pairs$panel <- factor(pairs$age, table$age, titles)
  new_figure(pairs, x = log(.data$number), y = log(.data$later)) +
    ggplot2::geom_smooth(method = "lm", formula = y ~ x, se = FALSE, colour = "grey60", linewidth = 0.5) +
    ggplot2::geom_point(colour = ink, size = 1) +
    ggplot2::facet_wrap("panel", ncol = age_columns(table$age), scales = "free") +
    value_axis(translate("figure_log_younger", lang), lang, from_zero = FALSE, axis = "x") +
    value_axis(translate("figure_log_older", lang), lang, from_zero = FALSE) +
    ggplot2::labs(subtitle = fleet_labels(as.character(table$fleet[1]), lang)) +
    ggplot2::theme(axis.text = ggplot2::element_text(size = 7))
}
