#' Withhold figures that too few fishers stand behind
#'
#' Fisheries and Oceans Canada publishes a commercial figure only if at least five distinct licences,
#' five licence holders and five vessels stand behind it. Given logbooks, this makes a table that keeps
#' the rule. Given a yearly series made from logbooks, it takes out the years that break it.
#'
#' Those of the columns `licence`, `holder` and `vessel` that are present are counted, and a message
#' names any that is not. A missing identifier counts for nobody, and neither does a record whose value
#' is zero. Identifiers that differ only in case, spacing or leading zeros are one.
#'
#' @section Cells that could be recovered:
#' A table is protected as if every total over one or more of `by` were published too. Further cells
#' are withheld, small ones before large ones and totals last, until no adding and subtracting of
#' published figures gives a cell with too few contributors. Nor does it give the sum of the withheld
#' cells under any total, if too few stand behind that sum. The table does not say which cells were
#' withheld for which reason.
#'
#' This does not guard against bounds on a cell, against one vessel dominating it, or against comparing
#' tables that were grouped differently. A table may have 200,000 cells with one column in `by`, and
#' 10,000 with two to four. One with thousands of cells, many of them thin, can take minutes.
#'
#' @param x A data frame of logbook records; or the result of [survey_landings()],
#'   [standardize_cpue()], [fishing_effort()] and its kin, or [exploitation_rate()].
#' @param by The columns that define the cells.
#' @param values The columns to add up. Take ratios, such as catch rates, from the result.
#' @param totals Whether to add rows for the totals, with `NA` in the columns that they sum over. For
#'   a series, whether its sum over years is published, so that a lone year could be recovered.
#' @param minimum The fewest of each kind of contributor.
#' @param ... Not used.
#' @return For records, a data frame with `by`, `values`, and `withheld`, where the values are `NA`. A
#'   cell with no record has no row. A series comes back without its records, with the years that were
#'   taken out as `withheld`. Its figure names them.
#' @examples
#' logbook <- data.frame(
#'   year = 2024, stratum = rep(13:15, c(8, 6, 2)), vessel = c(1:8, 1:6, 1:2), catch = 10
#' )
#' logbook$licence <- logbook$holder <- logbook$vessel
#' rule_of_five(logbook, by = "stratum", values = "catch", totals = TRUE)
#' @export
rule_of_five <- function(x, ...) {
  UseMethod("rule_of_five")
}

#' @export
rule_of_five.default <- function(x, ...) { # nolint: object_name.
  abort_input("{.arg x} must be logbook records or a series made from them, not {describe_value(x)}.")
}

#' @rdname rule_of_five
#' @export
rule_of_five.data.frame <- function(x, by = "year", values = "catch", totals = FALSE, # nolint: object_name.
                                    minimum = 5, ...) {
  rlang::check_dots_empty()
  call <- rlang::current_env()
  check_flag(totals)
  minimum <- check_count(minimum, min = 0)
  named <- all(is.character(by), length(by) %in% 1:4, is.character(values), length(values) > 0)
  if (!named || anyNA(c(by, values)) || anyDuplicated(c(by, values, "withheld"))) {
    abort_input("{.arg by} must name 1 to 4 columns, and {.arg values} one or more others.")
  }
  names <- rlang::set_names(fold_name(canonical_names(c(by, values))), c(by, values))
  table <- logbook_table(x, NULL, unname(names), call, "x")
  codes <- contributor_codes(table)
  require_contributors(names(codes))
  keys <- lapply(names[by], function(name) label_factor(table, name))
  amounts <- matrix(unlist(lapply(names[values], nonnegative_column, table = table), use.names = FALSE), table$rows)
  cell <- group_numbers(lapply(keys, as.integer))
  first <- first_of_groups(cell)
  most <- if (length(by) > 1) 10000L else 200000L
  if (length(first) > most) {
    abort_input(c("The table would have {length(first)} cells, and the limit is {most}.", i = "Use coarser groups."))
  }
  sums <- sums_by(amounts, cell)
  # From the grand total to the cells themselves.
  kept <- unlist(lapply(0:length(by), function(count) utils::combn(by, count, simplify = FALSE)), recursive = FALSE)
  margins <- lapply(kept, function(own) {
    rep_len(group_numbers(lapply(keys[own], function(key) as.integer(key)[first])), length(first))
  })
  # Someone with none of a value is not behind its sum, so each value has its own contributors.
  behind <- unlist(lapply(seq_along(values), function(column) {
    lapply(codes, replace, amounts[, column] == 0 & sums[cell, column] > 0, NA)
  }), recursive = FALSE)
  hidden <- withheld_figures(margins, cell, sums[, 1], behind, minimum)
  parts <- lapply(if (totals) rev(seq_along(kept)) else length(kept), function(at) {
    rows <- first[first_of_groups(margins[[at]])]
    part <- lapply(rlang::set_names(by), function(name) {
      table$values[[names[[name]]]][if (name %in% kept[[at]]) rows else rep(NA_integer_, length(rows))]
    })
    shown <- sums_by(sums, margins[[at]])
    shown[hidden[[at]], ] <- NA
    do.call(new_table, c(part, rlang::set_names(as.data.frame(shown), values), list(withheld = hidden[[at]])))
  })
  without_row_names(do.call(rbind, parts))
}

require_contributors <- function(kinds, call = rlang::caller_env()) {
  if (!length(kinds)) {
    abort_input(c(
      "The rule of five cannot be applied: nothing says who fished.",
      i = "Give the records the columns {.field {contributor_kinds}}."
    ), call = call)
  }
  absent <- setdiff(contributor_kinds, kinds)
  if (length(absent)) {
    cli::cli_inform(
      c(i = "The records have no {.field {absent}}, so the rule of five counts only {.field {kinds}}."),
      class = "leadline_uncounted"
    )
  }
}

# For each margin, whether each of its figures is withheld. A margin numbers the figure of each cell, and
# the last is the cells themselves. `cell` and each of `codes` have a value for each record.
withheld_figures <- function(margins, cell, sizes, codes, minimum, call = rlang::caller_env()) {
  if (minimum == 0) {
    return(lapply(margins, function(margin) rep(FALSE, max(margin))))
  }
  # Within a margin, the largest figures are the first to be published.
  ranks <- lapply(margins, function(margin) rank(-sums_by(sizes, margin), ties.method = "first"))
  ranks <- Map(`+`, ranks, utils::head(cumsum(c(0L, lengths(ranks))), -1))
  table <- list(
    margins = Map(`[`, ranks, margins),
    contributors = lapply(unname(codes), function(code) {
      own <- !is.na(code) & !duplicated(as.numeric(code) * length(sizes) + cell)
      unname(split(code[own], factor(cell[own], seq_along(sizes))))
    })
  )
  found <- run_job(withhold_cells_(table, minimum), "Withholding", "The table could not be protected.", call)
  lapply(ranks, function(rank) found$withheld[rank])
}

abort_all_withheld <- function(call = rlang::caller_env()) {
  cli::cli_abort(
    "Everything is withheld under the rule of five.",
    class = c("leadline_all_withheld", "leadline_bad_input"), call = call
  )
}

# Which years of a series are withheld. A year with no contributor and a value of zero had no fishing.
withheld_years <- function(years, values, contributors, totals, minimum, call = rlang::caller_env()) {
  minimum <- check_count(minimum, min = 0, call = call)
  require_contributors(intersect(contributor_kinds, names(contributors)), call)
  fewest <- do.call(pmin, unname(contributors[-1]))[match(years, contributors$year)]
  few <- ifelse(is.na(fewest), !values %in% 0 & minimum > 0, fewest < minimum)
  # The same few may be behind every such year, so only a year that passes is sure to mask them.
  passing <- which(!few & !is.na(fewest))
  if (check_flag(totals, call = call) && any(few)) few[passing[which.min(values[passing])]] <- TRUE
  if (any(few)) {
    cli::cli_inform(
      c(i = "Withholding {format_years(years[few])} under the rule of five."), class = "leadline_withheld"
    )
  }
  few
}

#' @rdname rule_of_five
#' @export
rule_of_five.leadline_trajectory <- function(x, totals = FALSE, minimum = 5, ...) { # nolint: object_name.
  rlang::check_dots_empty()
  if (isTRUE(x$identifying)) {
    abort_input(c("This index is one vessel's catch rate.", i = "Take the vessel out of {.arg reference}."))
  }
  few <- withheld_years(x$year, x$estimate, x$contributors, totals, minimum)
  if (all(few)) abort_all_withheld()
  x$withheld <- sort(c(x[["withheld"]], x$year[few]))
  for (name in c("year", "estimate", "lower", "upper", "se", "se_trend")) x[[name]] <- x[[name]][!few]
  x$draws <- x$draws[, !few, drop = FALSE]
  x$contributors <- x$contributors[x$contributors$year %in% x$year, ]
  x$fit <- NULL
  x
}

#' @export
rule_of_five.leadline_landings <- function(x, totals = FALSE, minimum = 5, ...) { # nolint: object_name.
  rlang::check_dots_empty()
  contributors <- attr(x, "contributors")
  few <- withheld_years(x$year, x$catch, contributors, totals, minimum)
  x$catch[few] <- NA
  structure(x, withheld = x$year[few], contributors = contributors[contributors$year %in% x$year[!few], ])
}

#' @export
rule_of_five.leadline_effort_grid <- function(x, minimum = 5, ...) { # nolint: object_name.
  rlang::check_dots_empty()
  if (!isTRUE(attr(x, "minimum") >= check_count(minimum, min = 0))) {
    abort_input("This map no longer says who fished. Make it with {.code effort_grid(minimum = {minimum})}.")
  }
  x
}
