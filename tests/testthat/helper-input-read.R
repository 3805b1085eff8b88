text_file <- function(lines, encoding = "UTF-8", end = "\n", mark = "", path = tempfile(fileext = ".csv")) {
  text <- enc2utf8(paste0(mark, paste0(lines, end, collapse = "")))
  writeBin(iconv(text, "UTF-8", encoding, toRaw = TRUE)[[1]], path)
  path
}

read_lines <- function(lines, ...) read_data(text_file(lines), ...)

one_column <- function(cells, ..., name = "x") {
  read_lines(c(paste0("id\t", name), paste0(seq_along(cells), "\t", cells)), ...)[[2]]
}

expect_skipping <- function(code, expected, ...) {
  said <- expect_message(data <- code, class = "leadline_skipped_rows")
  expect_identical(data, expected)
  for (part in c(...)) {
    expect_match(conditionMessage(said), part, fixed = TRUE)
  }
}
