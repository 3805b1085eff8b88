#' Write a report
#'
#' One self-contained HTML or Word file, in English or French. It opens with any failed check, then
#' the status and the advice in plain sentences. Figures, tables, diagnostics and what is needed to
#' reproduce the result follow. Figures are 6.5 inches wide at 300 dots per inch.
#'
#' No other file is written or removed. An earlier report is replaced if it is as leadline left it.
#'
#' @param x The result of [assess()] or of [compare_assessments()]. A fit alone gives a report without status or advice.
#'   A trial from [evaluate_rules()] gives one of that trial.
#'   The result of [compare_fits()] gives a dashboard as HTML, and its tables and main figures as Word.
#' @param file Where to write, ending in `.html` or `.docx`.
#' @param lang `"en"` or `"fr"`.
#' @param overwrite Whether to replace a file that leadline did not write, or that has been edited.
#' @return `file`, invisibly.
#' @examplesIf rmarkdown::pandoc_available("2.0")
#' result <- assess(use_example("gulf-indicator", tempfile()))
#' report(result, tempfile(fileext = ".html"), lang = "fr")
#' @export
report <- function(x, file, lang = "en", overwrite = FALSE) {
  call <- rlang::current_env()
  x <- open_reportable(x, call)
  rlang::check_required(file)
  lang <- check_lang(lang)
  extension <- check_report_file(check_string(file), check_flag(overwrite))
  folder <- withr::local_tempfile()
  dir.create(folder)
  document <- if (inherits(x, "leadline_comparison") && extension == "html") {
    write_dashboard(x, report_title(x, lang), lang, folder)
  } else {
    write_report(x, lang, extension, folder, call)
  }
  if (extension == "html") seal_page(document)
  if (!suppressWarnings(file.copy(document, file, overwrite = TRUE, copy.mode = FALSE))) {
    cli::cli_abort(c("{.file {file}} could not be written.", i = "Close it if it is open, or choose another folder."))
  }
  invisible(file)
}

write_report <- function(x, lang, extension, folder, call) {
  if (!rmarkdown::pandoc_available("2.0")) {
    cli::cli_abort(
      c("Reports need pandoc 2.0 or later.", i = "Install it from {.url https://pandoc.org}, or use RStudio."),
      call = call
    )
  }
  alert <- translate(if (inherits(x, "leadline_comparison")) "compare_alert" else "alert", lang)
  blocks <- c(list(alert_block(alert, report_alerts(x, lang))), report_blocks(x, lang))
  write_document(report_title(x, lang), blocks, lang, extension, folder, call)
}

report_title <- function(x, lang) {
  key <- switch(class(x)[1],
    leadline_assessments = "title_stocks", leadline_comparison = "compare_title", leadline_trial = "trial_heading"
  )
  if (is.null(key)) x[["stock"]][[lang]] %||% translate("title_fit", lang) else translate(key, lang)
}

open_reportable <- function(x, call) {
  warn_if_confidential(x)
  if (inherits(x, "leadline_trial")) {
    return(open_trial(x, "x", call))
  }
  if (inherits(x, "leadline_comparison")) {
    return(open_comparison(x, call))
  }
  classes <- c("leadline_assessment", "leadline_assessments", "leadline_changes", "leadline_fit")
  check_class(x, classes, "the result of {.fn assess}, a comparison or a fit", call = call)
  if (inherits(x, "leadline_fit")) open_fit(x, call = call) else if (is_assessed(x)) open_assessment(x, call) else x
}

report_alerts <- function(x, lang) {
  alerts <- switch(class(x)[1],
    leadline_assessments = stocks_alerts, leadline_changes = changes_alerts, leadline_comparison = comparison_alerts,
    failed_checks
  )
  alerts(x, lang)
}

check_report_file <- function(file, overwrite, call = rlang::caller_env()) {
  extension <- sub("^htm$", "html", tolower(tools::file_ext(file)))
  if (!extension %in% c("html", "docx") || dir.exists(file)) {
    abort_input(
      "{.arg file} must be a file that ends in {.file .html} or {.file .docx}, not {.file {file}}.", call = call
    )
  }
  if (!dir.exists(dirname(file))) {
    abort_input(c("The folder {.file {dirname(file)}} does not exist.", i = "Create it first."), call = call)
  }
  replaceable <- overwrite || !isTRUE(file.size(file) > 0) ||
    if (extension == "html") is_sealed_page(file) else is_unedited_word_report(file)
  if (!replaceable) {
    abort_input(c(
      "{.file {file}} exists, and is not a report as leadline left it.",
      i = "Choose another name, or use {.code overwrite = TRUE}."
    ), call = call)
  }
  extension
}

page_seal <- function(bytes) {
  copy <- withr::local_tempfile()
  writeBin(bytes, copy)
  charToRaw(paste0("<!-- leadline ", tools::md5sum(copy), " -->\n"))
}

# A page ends in a checksum of itself, which tells an untouched report from any other file.
seal_page <- function(path) {
  bytes <- readBin(path, "raw", file.size(path))
  writeBin(c(bytes, page_seal(bytes)), path)
}

is_sealed_page <- function(path) {
  bytes <- readBin(path, "raw", file.size(path))
  size <- length(page_seal(raw()))
  identical(utils::tail(bytes, size), page_seal(utils::head(bytes, -size)))
}

# Word and its kin record who last saved a document, and pandoc does not.
is_unedited_word_report <- function(path) {
  part <- function(name) {
    connection <- unz(path, paste0("docProps/", name, ".xml"))
    on.exit(close(connection))
    tryCatch({
      open(connection, "rb")
      rawToChar(readBin(connection, "raw", 1e5))
    }, warning = function(problem) "", error = function(problem) "")
  }
  has <- function(text, name) any(grepl(text, part(name), fixed = TRUE, useBytes = TRUE))
  has(">leadline<", "custom") && !has("lastModifiedBy", "core")
}

# The blocks that follow any alert.
report_blocks <- function(x, lang) {
  UseMethod("report_blocks")
}

#' @export
report_blocks.leadline_assessment <- function(x, lang) {
  c(
    list(
      quote_block(x$note[[lang]]),
      heading_block(translate(if (is.null(x$advice)) "heading_summary" else "heading_findings", lang)),
      list_block(key_findings(x, lang)),
      privacy_block(x, lang)
    ),
    status_blocks(x, lang),
    advice_blocks(x, lang),
    light_blocks(x, lang),
    trial_blocks(x[["evaluate_rules"]], x$unit[[lang]], lang),
    method_blocks(x, lang),
    step_blocks(x, lang),
    list(
      heading_block(translate("heading_reproduce", lang)),
      text_block(translate("reproduce", lang, version = x$version, r = x$r_version, seed = x$seed)),
      table_block(
        rlang::set_names(x$inputs, translate(c("column_file", "column_md5"), lang)),
        translate("caption_inputs", lang), "ll"
      ),
      text_block(translate("settings_follow", lang)),
      code_block(x$settings)
    )
  )
}

#' @export
report_blocks.leadline_fit <- function(x, lang) {
  c(
    list(summary_block(x, lang)),
    method_blocks(x, lang),
    list(
      heading_block(translate("heading_reproduce", lang)),
      text_block(translate(
        if (is.null(x$arguments$seed)) "reproduce_unseeded" else "reproduce_fit", lang,
        version = x$version, seed = x$arguments$seed
      ))
    )
  )
}

# The sentences of the checks that any fit behind a result failed.
failed_checks <- function(x, lang) {
  fits <- c(checked_fits(x, lang), step_fits(x))
  trial <- if (inherits(x, "leadline_trial")) x else x[["evaluate_rules"]]
  failures <- as.character(unlist(Map(function(fit, name) {
    checks <- as.data.frame(sanity(fit), lang = lang)
    lapply(paste(checks$message, checks$remedy)[checks$ok %in% FALSE], labelled, name = name, lang = lang)
  }, fits, rlang::names2(fits))))
  c(failures, if (!is.null(trial)) trial_faults(trial, lang))
}

labelled <- function(name, text, lang) if (nzchar(name)) translate("labelled", lang, name = name, text = text) else text
