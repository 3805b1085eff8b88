# Each sheet is a list of rows. A cell is a number, text, or its own XML after the address.
workbook_file <- function(...) {
  skip_if_not_installed("zip")
  sheets <- list(...)
  folder <- withr::local_tempdir()
  write_part <- function(name, ...) {
    dir.create(dirname(file.path(folder, name)), FALSE, TRUE)
    text_file(paste(c(...), collapse = ""), path = file.path(folder, name))
  }
  link <- "<Relationship Id=\"rId%d\" Type=\"x/%s\" Target=\"%s\"/>"
  places <- seq_along(sheets)
  main_link <- sprintf(link, 1, "officeDocument", "xl/workbook.xml")
  write_part("_rels/.rels", "<Relationships>", main_link, "</Relationships>")
  write_part(
    "xl/_rels/workbook.xml.rels", "<Relationships>", sprintf(link, places, "worksheet", paste0(places, ".xml")),
    sprintf(link, 99, "styles", "styles.xml"), "</Relationships>"
  )
  write_part("xl/styles.xml", "<styleSheet><cellXfs><xf numFmtId=\"0\"/><xf numFmtId=\"14\"/></cellXfs></styleSheet>")
  tags <- sprintf("<sheet name=\"%s\" r:id=\"rId%d\"/>", names(sheets), places)
  write_part("xl/workbook.xml", "<workbook xmlns:r=\"r\"><sheets>", tags, "</sheets></workbook>")
  cell_xml <- function(cell) {
    if (is.numeric(cell)) {
      return(sprintf("><v>%.17g</v>", cell))
    }
    if (grepl("</", cell)) cell else sprintf(" t=\"inlineStr\"><is><t>%s</t></is>", cell)
  }
  for (place in places) {
    rows <- unlist(Map(function(cells, row) {
      cells <- sprintf("<c r=\"%s%d\"%s</c>", LETTERS[seq_along(cells)], row, vapply(cells, cell_xml, ""))
      c(sprintf("<row r=\"%d\">", row), cells, "</row>")
    }, sheets[[place]], seq_along(sheets[[place]])))
    write_part(sprintf("xl/%d.xml", place), "<worksheet><sheetData>", rows, "</sheetData></worksheet>")
  }
  zip::zip(tempfile(fileext = ".xlsx"), c("_rels", "xl"), root = folder)
}

test_that("a workbook gives what its CSV would", {
  rows <- list(
    list(), list("Titre"), list("Ann\u00e9e", "Prises", "day"),
    list(1990, 1.234, " s=\"1\"><v>43831</v>"), list("1991", "2,5", "2020-01-02"), list(1992, 1 / 3)
  )
  expected <- data.frame(
    year = c(1990, 1991, 1992), catch = c(1.234, 2.5, 1 / 3), day = as.Date("2020-01-01") + c(0, 1, NA)
  )
  file <- workbook_file(Notes = list(list("Read me")), Data = rows, Blank = list())
  expect_skipping(read_data(file), expected, "Row 2, above the header", "Notes")
})

test_that("the user chooses among sheets that hold tables", {
  for (file in readxl::readxl_example(c("datasets.xlsx", "datasets.xls"))) {
    expect_refusal(read_data(file), "several sheets", "mtcars", "`sheet`")
    expect_refusal(read_data(file, sheet = "cars"), "no sheet")
    expect_equal(read_data(file, sheet = "mtcars"), without_row_names(datasets::mtcars))
  }
})

test_that("a failed formula is not a missing value", {
  for (cell in c(" t=\"e\"><f>1/0</f><v>#DIV/0!</v>", "><f>A1</f>")) {
    file <- workbook_file(Data = list(list("year", "index"), list(1990, 2), list(1991, cell)))
    expect_refusal(read_data(file), "Row 3, column index", "formula")
  }
})

test_that("dates that a spreadsheet converted only up to the twelfth are refused", {
  stored <- function(date) sprintf(" s=\"1\"><v>%d</v>", as.integer(as.Date(date)) + 25569L)
  dates <- function(...) read_data(workbook_file(a = lapply(list("date", ...), list)))$date
  expect_error(dates(stored("2020-03-04"), "23/04/2020"), "Row 2.*swapped", class = "leadline_bad_input")
  expect_equal(dates(stored("2020-04-14"), "23/04/2020"), as.Date(c("2020-04-14", "2020-04-23")))
})

test_that("a sheet and rows to skip can be named in assessment.yml", {
  path <- workbook_file(`2023-24` = list(list("year"), list("(t)"), list("(t)"), list(2023)), `2025` = list(list("a")))
  given <- list(read_data = list(path = path, sheet = "2023-24", skip_rows = list("2", "3")))
  expect_equal(suppressMessages(settings_table(given, "catch", new_settings_context(".", NULL)))$year, 2023)
})
