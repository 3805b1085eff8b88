# From an Excel workbook to a grid.

max_workbook_megabytes <- 50

read_workbook <- function(path, sheet, call) {
  check_file(path, max_workbook_megabytes, call)
  # readxl goes by the extension, and cannot open a path with accents in every locale.
  copy <- withr::local_tempfile(fileext = paste0(".", readxl::format_from_signature(path)))
  file.copy(path, copy, copy.mode = FALSE)
  or_abort <- function(code) {
    tryCatch(code, error = function(problem) {
      abort_file(path, c(
        x = "It is damaged, protected by a password, or not an Excel workbook.",
        i = "Open it and save it again as xlsx or CSV."
      ), call)
    })
  }
  names <- or_abort(readxl::excel_sheets(copy))
  places <- if (is.null(sheet)) seq_along(names) else find_sheet(sheet, names, path, call)
  if (length(places) > 1) {
    tables <- Filter(function(place) holds_table(or_abort(read_sheet(copy, place, 1000))), places)
    if (length(tables) != 1) {
      abort_file(path, c(x = "It has several sheets: {.val {names}}.", i = "Choose one with {.arg sheet}."), call)
    }
    places <- tables
  }
  columns <- or_abort(read_sheet(copy, places))
  refuse_many_cells(nrow(columns), ncol(columns), path, call)
  grid <- c(arrange_sheet(columns), list(unit = "Row", path = path, call = call))
  if (is.null(sheet)) {
    grid$skipped <- sprintf("Sheet \"%s\", which holds no table", names[-places])
  }
  if (endsWith(copy, "xlsx")) restore_formula_errors(grid, or_abort(sheet_xml(copy, places))) else grid
}

find_sheet <- function(sheet, names, path, call) {
  place <- if (rlang::is_string(sheet)) {
    match(clean_cells(as_utf8(sheet)), clean_cells(names))
  } else {
    match(check_count(sheet, call = call), seq_along(names))
  }
  if (is.na(place)) {
    abort_file(path, c(x = "It has no sheet {.val {sheet}}.", i = "Choose {.arg sheet} from {.val {names}}."), call)
  }
  place
}

# Starting from A1 keeps the row numbers that the user sees.
read_sheet <- function(path, place, rows = NA) {
  readxl::read_excel(
    path, place,
    range = readxl::cell_limits(c(1, 1), c(rows, NA)),
    col_names = FALSE, col_types = "list", progress = FALSE, .name_repair = "minimal"
  )
}

# A sheet of notes is empty, or has words in a single column.
holds_table <- function(columns) {
  cells <- arrange_sheet(columns)$cells
  any(rowSums(cells != "") > 1) || any(looks_numeric(cells))
}

arrange_sheet <- function(columns) {
  values <- unlist(columns, recursive = FALSE, use.names = FALSE)
  is_time <- vapply(values, is.object, NA)
  is_number <- vapply(values, is.double, NA) & !is_time
  is_text <- !is_time & !is_number
  numbers <- rep(NA_real_, length(values))
  numbers[is_number] <- as.numeric(unlist(values[is_number]))
  text <- character(length(values))
  text[is_number] <- sprintf("%.15g", numbers[is_number])
  text[is_time] <- by_distinct(round(as.numeric(unlist(values[is_time]))), function(seconds) {
    # Excel keeps a bare time of day as a time on its day zero.
    sub("^1899-12-3. | 00:00:00$", "", format(.POSIXct(seconds, "UTC"), "%Y-%m-%d %H:%M:%S"))
  })
  text[is_text] <- by_distinct(vapply(values[is_text], as.character, ""), function(text) {
    clean_cells(gsub("\r\n?", "\n", ifelse(is.na(text), "", text)))
  })
  list(cells = matrix(text, nrow(columns)), stored = matrix(numbers, nrow(columns)), line = seq_len(nrow(columns)))
}

sheet_xml <- function(path, place) {
  parts <- utils::unzip(path, list = TRUE)
  read_part <- function(name) {
    part <- match(name, basename(parts$Name))
    rawToChar(readBin(withr::local_connection(unz(path, parts$Name[part], "rb")), "raw", parts$Length[part]))
  }
  sheets <- xml_pieces(read_part("workbook.xml"), "<(?:\\w+:)?sheet\\s[^>]*>")
  links <- xml_pieces(read_part("workbook.xml.rels"), "<(?:\\w+:)?Relationship\\s[^>]*>")
  link <- links[xml_attribute(links, "Id") == xml_attribute(sheets[place], "\\w+:id")]
  read_part(basename(xml_attribute(link, "Target")))
}

xml_pieces <- function(xml, pattern) {
  regmatches(xml, gregexpr(pattern, xml, perl = TRUE, useBytes = TRUE))[[1]]
}

xml_attribute <- function(tags, name) {
  sub(sprintf("(?s)^.*?\\s%s=[\"']([^\"']*).*", name), "\\1", tags, perl = TRUE, useBytes = TRUE)
}

# readxl gives an empty cell for #DIV/0! and for a formula that was never calculated, and either would
# then pass for a missing value.
restore_formula_errors <- function(grid, xml) {
  failed <- xml_pieces(xml, "(?s)<c\\s[^>]*\\bt=\"e\"[^>]*(?<!/)>.*?</c>")
  pending <- xml_pieces(xml, "<c\\s(?![^>]*\\bt=\"str\")[^>]*><f(?:[^>]*/>|[^<]*</f>)(?:<v ?/>|<v></v>)?</c>")
  text <- c(sub("(?s).*<v>(.*)</v>.*", "\\1", failed, perl = TRUE), rep("#UNCALCULATED", length(pending)))
  address <- xml_attribute(c(failed, pending), "r")
  column <- vapply(sub("[0-9]+$", "", address), function(name) Reduce(\(a, b) 26 * a + b, utf8ToInt(name) - 64), 0)
  place <- cbind(strtoi(sub("^[A-Z]+", "", address), 10), column)
  inside <- which(place[, 1] <= nrow(grid$cells) & place[, 2] <= ncol(grid$cells))
  grid$cells[place[inside, , drop = FALSE]] <- text[inside]
  grid
}
