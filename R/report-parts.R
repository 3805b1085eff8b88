#' Figures, tables and numbers for your own document
#'
#' The parts of a [report()], to use one at a time in an R Markdown, Quarto or csasdown chunk.
#'
#' * `report_figures()` gives ggplots, each with the attributes `caption` and `height`, in inches at a
#'   width of 6.5.
#' * `report_tables()` gives data frames of formatted text, each with a `caption`, for `knitr::kable()`
#'   or `flextable::flextable()`. For numbers, see [export_results()].
#' * `report_findings()` gives the sentences on status and advice, after any on failed checks.
#' * `format_estimate()` writes "estimate (low, high)" for use inside a sentence.
#'
#' All follow `options(french = TRUE)`, as csasdown sets it, and none depends on `options(OutDec)`.
#' They are tested through rmarkdown to Word, and not with Quarto or csasdown.
#'
#' @param x The result of [assess()] or of [compare_assessments()], or a fit. For `format_estimate()`: a
#'   [trajectory()], [reference_points()], a data frame with `estimate` and its limits, or numbers.
#' @param lang `"en"` or `"fr"`. By default English, unless `options(french = TRUE)`.
#' @param year The years of a trajectory to write. By default, its last.
#' @param lower,upper The limits, when `x` is numbers.
#' @param unit Text to follow the limits.
#' @param digits How many significant digits the estimate shows. None is lost before the decimal mark.
#' @return A list named by figure or table, with the same names in both languages; or text.
#' @examples
#' result <- assess(use_example("gulf-indicator", tempfile()))
#' names(report_figures(result))
#' report_tables(result, lang = "fr")$advice
#' report_findings(result)
#' format_estimate(12345.6, lower = 9876, upper = 15432, unit = "t", lang = "fr")
#' @export
report_figures <- function(x, lang = NULL) {
  lapply(named_blocks(x, "figure", check_lang(lang)), function(block) {
    `attr<-`(`attr<-`(block$figure, "caption", block$caption), "height", block$height)
  })
}

#' @rdname report_figures
#' @export
report_tables <- function(x, lang = NULL) {
  lapply(named_blocks(x, "table", check_lang(lang)), function(block) {
    structure(do.call(new_table, lapply(block$columns, unname)), caption = block$caption)
  })
}

named_blocks <- function(x, type, lang, call = rlang::caller_env(2)) {
  x <- open_reportable(x, call)
  # A figure on its own has no alert above it.
  alerts <- report_alerts(x, "en")
  if (length(alerts)) {
    rlang::warn(c(translate("alert", "en"), rlang::set_names(alerts, "x")), class = "leadline_unsound_fit")
  }
  blocks <- Filter(function(block) identical(block$type, type), report_blocks(x, lang))
  names <- vapply(blocks, function(block) paste0(block[["stock"]], caption_name(block$caption, lang) %||% type), "")
  rlang::set_names(blocks, make.unique(names, "_"))
}

# A figure or a table is named after the key of its caption, so those keys are part of the interface.
caption_name <- function(caption, lang) {
  table <- translations()
  table <- table[grepl("(^|_)caption(_|$)", table$key), ]
  pieces <- strsplit(gsub("~", "\u00a0", table[[lang]], fixed = TRUE), "\\{[a-z_0-9]+\\}")
  matched <- vapply(pieces, function(pieces) {
    pattern <- paste0("\\Q", paste(pieces, collapse = "\\E.*\\Q"), "\\E")
    if (grepl(pattern, caption, perl = TRUE)) sum(nchar(pieces)) else 0L
  }, 0L)
  if (any(matched > 0)) gsub("^figure_|caption_|_caption$|_(exact|alone)$", "", table$key[which.max(matched)])
}

#' @rdname report_figures
#' @export
report_findings <- function(x, lang = NULL) {
  lang <- check_lang(lang)
  x <- open_assessment(check_class(x, "leadline_assessment", "the result of {.fn assess} for one stock"))
  alerts <- report_alerts(x, lang)
  c(if (length(alerts)) translate("alert", lang), alerts, key_findings(x, lang))
}

#' @rdname report_figures
#' @export
format_estimate <- function(x, year = NULL, lower = NULL, upper = NULL, unit = NULL, digits = 3, lang = NULL) {
  if (!is.numeric(x) && (!is.null(lower) || !is.null(upper))) {
    abort_input("{.arg lower} and {.arg upper} go with numbers.")
  }
  table <- if (is.numeric(x)) {
    if (length(lower) != length(x) || length(upper) != length(x) || !is.numeric(c(lower, upper))) {
      abort_input("With numbers, give a {.arg lower} and an {.arg upper} limit for each, by name.")
    }
    new_table(estimate = x, lower = lower, upper = upper)
  } else {
    estimate_table(x)
  }
  if (inherits(x, "leadline_trajectory")) year <- year %||% max(table$year)
  if (!is.null(year)) {
    absent <- setdiff(check_numbers(year, whole = TRUE), table[["year"]])
    if (length(absent)) abort_input("{.arg x} has no value for {format_years(absent)}.")
    if (anyDuplicated(table$year)) abort_input("{.arg x} has more than one row for a year. Keep one series.")
    table <- table[match(year, table$year), ]
  }
  text <- format_interval(table$estimate, table$lower, table$upper, check_lang(lang), check_count(digits, max = 15))
  rlang::set_names(
    with_unit(text, if (!is.null(unit)) as_utf8(check_string(unit))), table[["point"]] %||% table[["term"]]
  )
}

estimate_table <- function(x, call = rlang::caller_env()) {
  wanted <- "a trajectory, reference points, a table of estimates or numbers"
  table <- as.data.frame(check_class(
    x, c("leadline_trajectory", "leadline_reference_points", "data.frame"), wanted, "x", call
  ))
  spellings <- list(
    estimate = c("estimate", "est"), lower = c("lower", "conf.low", "lwr"), upper = c("upper", "conf.high", "upr")
  )
  for (name in names(spellings)) {
    column <- intersect(spellings[[name]], names(table))[1]
    if (is.na(column)) abort_input("{.arg x} has no {.field {name}} column.", call = call)
    table[[name]] <- table[[column]]
  }
  table
}
