# A copy of an example, with each name of `edits` in its settings replaced by the value.
edited_example <- function(name, edits = character(), env = parent.frame()) {
  folder <- use_example(name, withr::local_tempfile(.local_envir = env))
  path <- file.path(folder, "assessment.yml")
  text <- paste(readLines(path, encoding = "UTF-8"), collapse = "\n")
  writeLines(enc2utf8(edited_text(text, edits)), path, useBytes = TRUE)
  folder
}

edited_text <- function(text, edits) {
  for (old in names(edits)) {
    stopifnot(grepl(old, text, fixed = TRUE))
    text <- sub(old, edits[[old]], text, fixed = TRUE)
  }
  text
}

example_result <- local({
  results <- list()
  function(name) {
    if (is.null(results[[name]])) results[[name]] <<- assess(system.file("examples", name, package = "leadline"))
    results[[name]]
  }
})

read_report <- function(x, lang = "en") {
  testthat::skip_if_not(rmarkdown::pandoc_available("2.0"))
  testthat::skip_if_not_installed("xml2")
  xml2::read_html(report(x, withr::local_tempfile(fileext = ".html"), lang), encoding = "UTF-8", options = "HUGE")
}

texts_at <- function(page, path) gsub("\u00a0", " ", trimws(xml2::xml_text(xml2::xml_find_all(page, path))))

# The whole message of an error, its causes included, on one line.
error_text <- function(code) {
  gsub("\\s+", " ", cli::ansi_strip(conditionMessage(testthat::expect_error(code, class = "leadline_bad_input"))))
}
