# Several stocks in one folder: as subfolders, or under `stocks` in one settings file.

stock_folders <- function(path) {
  if (!dir.exists(path) || file.exists(file.path(path, "assessment.yml"))) {
    return(character())
  }
  folders <- sort(list.dirs(path, recursive = FALSE), method = "radix")
  folders <- folders[file.exists(file.path(folders, "assessment.yml"))]
  rlang::set_names(folders, as_utf8(basename(folders)))
}

# The settings of each stock: the file's own, with that stock's in place of them key by key.
stock_settings <- function(settings, path, call) {
  in_settings(path, "stocks", call, {
    stocks <- settings[["stocks"]]
    if (is.null(names(stocks)) && all(vapply(stocks, rlang::is_string, NA))) {
      stocks <- rlang::rep_named(unlist(stocks) %||% character(), list(NULL))
    }
    own <- vapply(stocks, function(node) !length(node) || rlang::is_named(node), NA)
    if (!length(stocks) || !rlang::is_dictionaryish(stocks) || anyDuplicated(fold_name(names(stocks))) || !all(own)) {
      abort_input("It must name each stock once, with any settings of its own indented under it.", call = NULL)
    }
    if (!is.null(settings[["stock"]])) abort_input("Give each stock's {.field stock} under its name.", call = NULL)
  })
  shared <- settings[names(settings) != "stocks"]
  Map(function(name, own) {
    merged <- c(shared, list(stock = name))
    for (key in names(own)) {
      section <- rlang::is_named(own[[key]]) && rlang::is_named(merged[[key]]) && !key %in% c("note", "unit")
      merged[key] <- list(if (section) replace(merged[[key]], names(own[[key]]), own[[key]]) else own[[key]])
    }
    merged
  }, names(stocks), stocks)
}

# A table with a `stock` column gives each stock its own rows, which keep their numbers for messages.
rows_of_stock <- function(table, stock, all_stocks, file) {
  if (is.null(stock) || is.null(table[["stock"]])) {
    return(table)
  }
  labels <- label_column(input_table(table, list(stock = "stock"), "stock", file, NULL), "stock")
  folded <- fold_name(unique(labels))[match(labels, unique(labels))]
  rows <- which(folded == fold_name(stock))
  if (!length(rows)) {
    abort_input(
      c("{.file {file}} has no row for {.val {stock}}.", i = "Its stocks are {.val {unique(labels)}}."), call = NULL
    )
  }
  others <- unique(labels[!folded %in% fold_name(all_stocks)])
  if (length(others) && stock == all_stocks[1]) {
    cli::cli_warn(
      "{.file {file}} also has rows for {.val {others}}, which {.field stocks} does not name.",
      class = "leadline_unused_stock"
    )
  }
  structure(without_row_names(table[rows, names(table) != "stock", drop = FALSE]), source_rows = rows)
}

assess_stocks <- function(plans, call) {
  outcomes <- run_batch(plans, function(plan) run_assessment(plan), "Assessing")
  results <- Map(function(name, outcome) {
    for (condition in c(outcome$warnings, if (!is.null(outcome$error)) list(outcome$error))) {
      failed <- inherits(condition, "error")
      rlang::warn(
        paste0(name, if (failed) " could not be assessed. " else ": ", conditionMessage(condition)),
        class = if (failed) "leadline_failed_stock" else grep("^leadline_", class(condition), value = TRUE)
      )
    }
    outcome$value %||% simpleError(problem_text(outcome$error))
  }, names(outcomes), outcomes)
  structure(results, class = "leadline_assessments")
}

is_assessed <- function(x) inherits(x, "leadline_assessment")

# The series on which an assessment judges status.
status_series <- function(x) {
  if (inherits(x$fit, "leadline_sdm")) x$index else trajectory(x$fit, x$points$quantity)
}

#' @export
as.data.frame.leadline_assessments <- function(x, ...) {
  stack_tables(Map(function(name, result) {
    row <- new_table(
      stock = name, year = NA_integer_, quantity = NA_character_, estimate = NA_real_, lower = NA_real_,
      upper = NA_real_, lrp = NA_real_, p_critical = NA_real_, zone = NA_character_, checks_passed = FALSE,
      error = if (is_assessed(result)) NA_character_ else conditionMessage(result)
    )
    if (is_assessed(result)) {
      result <- open_assessment(result)
      found <- c(
        utils::tail(as.data.frame(status_series(result)), 1), utils::tail(result$status[c("p_critical", "zone")], 1),
        quantity = result$points$quantity, lrp = result$points$estimate[["lrp"]],
        checks_passed = !length(failed_checks(result, "en"))
      )
      row[names(found)] <- found
    }
    row
  }, names(x), x))
}

#' @export
print.leadline_assessments <- function(x, ...) {
  for (name in names(x)) {
    if (is_assessed(x[[name]])) print(x[[name]]) else writeLines(strwrap(failed_stock(x, name, "en"), exdent = 2))
    cat("\n")
  }
  invisible(x)
}

failed_stock <- function(x, name, lang) translate("stock_failed", lang, stock = name)

stock_title <- function(x, name, lang) if (is_assessed(x[[name]])) x[[name]]$stock[[lang]] else name

stocks_alerts <- function(x, lang) {
  unlist(lapply(names(x), function(name) {
    if (!is_assessed(x[[name]])) {
      return(failed_stock(x, name, lang))
    }
    lapply(failed_checks(x[[name]], lang), labelled, name = stock_title(x, name, lang), lang = lang)
  }))
}

#' @export
report_blocks.leadline_assessments <- function(x, lang) { # nolint: object_name.
  table <- as.data.frame(x)
  table <- table[is.na(table$error), ]
  titles <- vapply(table$stock, stock_title, "", x = x, lang = lang, USE.NAMES = FALSE)
  spread <- vapply(x[table$stock], has_spread, NA)
  overview <- if (nrow(table)) {
    table_block(headed(
      c("column_stock", "year", "column_status_lrp", "column_p_critical", "column_zone"), lang,
      titles, as.character(table$year), format_number(table$estimate / table$lrp, lang, decimals = 2),
      format_percent(replace(table$p_critical, !spread, NA), lang),
      translate(paste0("short_", ifelse(is.na(table$zone), "no_usr", table$zone)), lang)
    ), translate("caption_stocks", lang), "llrrl")
  }
  sections <- Map(function(name, title) {
    blocks <- lapply(Filter(Negate(is.null), report_blocks(open_assessment(x[[name]]), lang)), function(block) {
      if (block$type == "heading") block$level <- block$level + 1
      block$stock <- paste0(name, "/")
      block
    })
    c(list(heading_block(title)), blocks)
  }, table$stock, titles)
  c(list(overview), do.call(c, unname(sections)))
}
