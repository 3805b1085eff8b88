# From delimited text to a grid. The usual readers pad short rows and run on past a stray quote; this
# keeps each row's line number and cell count, so that both can be refused by line.

read_delimited <- function(path, delimiter, encoding, call) {
  if (!is.null(delimiter) && !matches(check_string(delimiter, call = call), "^(?!\")[\t [:punct:]]\\z")) {
    abort_input("{.arg delimiter} must be a tab, a space or one punctuation mark, not {.val {delimiter}}.", call = call)
  }
  if (matches(path, "(?i)\\.(xls[xmb]|ods|numbers|zip|gz|pdf|docx?|rds|rdata)$")) {
    abort_file(path, c(x = "It is not a text file or an Excel workbook.", i = "Save it as CSV or xlsx."), call)
  }
  text <- read_text(path, encoding, call)
  if (grepl("[\\x01-\\x08\\x0e-\\x1f]", text, perl = TRUE, useBytes = TRUE)) {
    abort_file(path, c(x = "It holds control characters, so it is not plain text.", i = "Save it as CSV."), call)
  }
  opening <- substr(text, 1, 1e5)
  declared <- regmatches(opening, regexec("^\"?sep=([\t[:punct:]])\"?[,;\t ]*\n", opening, ignore.case = TRUE))[[1]]
  if (length(declared)) {
    text <- sub("^[^\n]*", "", text, perl = TRUE, useBytes = TRUE)
  }
  delimiter <- delimiter %||% if (length(declared)) declared[2] else guess_delimiter(opening, path)
  fields <- split_fields(text, delimiter)
  c(arrange_fields(fields, delimiter, path, call), list(unit = "Line", delimiter = delimiter, path = path, call = call))
}

row_end <- "\x1e"

# Every field of the text in order, quotes and all, with `row_end` after each row.
split_fields <- function(text, delimiter) {
  replace <- function(text, pattern, with) gsub(pattern, with, text, perl = TRUE, useBytes = TRUE)
  mark <- sprintf("\\x%02x", utf8ToInt(delimiter))
  if (delimiter == " ") {
    text <- replace(text, "(?m)^[ \t]+|(?<![ \t])[ \t]+$", "")
    mark <- " \\t"
  }
  # Matching a whole quoted field and then failing steps over the delimiters and line ends inside it.
  quoted <- if (grepl("\"", text, perl = TRUE, useBytes = TRUE)) {
    sprintf('(?<![^%1$s\\n\\x1f]) *+"(?:[^"]++|"")*+" *(?![^%1$s\\n\\x1f])(*SKIP)(*FAIL)|', mark)
  }
  text <- replace(text, paste0(quoted, "[", mark, "]", if (delimiter == " ") "+"), "\x1f")
  text <- replace(paste0(text, "\n"), paste0(quoted, "\\n"), paste0("\x1f", row_end, "\x1f"))
  strsplit(text, "\x1f", fixed = TRUE, useBytes = TRUE)[[1]]
}

arrange_fields <- function(fields, delimiter, path, call) {
  ends <- which(fields == row_end)
  counts <- diff(c(0L, ends)) - 1L
  refuse_many_cells(length(counts), max(counts), path, call)
  row <- rep.int(seq_along(counts), counts)
  fields <- fields[-ends]
  # Only these need more work, and their values mostly repeat.
  odd <- grep("^\\s|\\s$|[\"\\x80-\\xff]", fields, perl = TRUE, useBytes = TRUE)
  distinct <- unique(fields[odd])
  place <- match(fields[odd], distinct)
  distinct <- unquote(clean_cells(distinct), delimiter, stats::median(counts[counts > 1]))
  fields[odd] <- distinct$text[place]
  cells <- matrix("", length(counts), max(counts))
  cells[row + (sequence(counts) - 1L) * length(counts)] <- fields
  extra_lines <- tabulate(rep.int(row[odd], distinct$breaks[place]), length(counts))
  list(
    cells = cells,
    line = seq_along(counts) + cumsum(extra_lines) - extra_lines,
    fields = counts,
    misquoted = tabulate(row[odd[distinct$broken[place]]], length(counts)) > 0
  )
}

unquote <- function(text, delimiter, usual_fields) {
  places <- which(matches(text, "\""))
  field <- text[places]
  occurrences <- function(mark) nchar(field) - nchar(gsub(mark, "", field, fixed = TRUE))
  whole <- matches(field, '^"(?:[^"]++|"")*+"$')
  # After a digit, a lone quote means inches or seconds.
  stray <- !whole & (startsWith(field, "\"") | (occurrences("\"") %% 2 == 1 & !matches(field, '[0-9]"')))
  # Two stray quotes, such as ditto marks, can pair up and swallow the rows between them.
  swallowed <- occurrences("\n") > 0 & occurrences(delimiter) >= max(usual_fields - 1, 1, na.rm = TRUE) &
    matches(field, sprintf("(?m)(?:^|\\x%1$02x)[-0-9.,]+(?:$|\\x%1$02x)", utf8ToInt(delimiter)))
  breaks <- integer(length(text))
  breaks[places] <- occurrences("\n")
  text[places[whole]] <- clean_cells(gsub("\"\"", "\"", substr(field, 2, nchar(field) - 1)[whole], fixed = TRUE))
  list(text = text, breaks = breaks, broken = seq_along(text) %in% places[stray | swallowed])
}

# The delimiter that sets the most numbers free. Counting delimiters would be misled by decimal commas.
guess_delimiter <- function(opening, path) {
  lines <- utils::head(strsplit(opening, "\n", fixed = TRUE)[[1]], 200)
  # A header has words, and this leaves a single column of decimal commas whole.
  worded <- lines[!looks_numeric(clean_cells(lines))]
  present <- Filter(function(mark) any(grepl(mark, worded, fixed = TRUE)), c("\t", ";", ",", "|"))
  score <- function(delimiter) {
    fields <- split_fields(paste(lines, collapse = "\n"), delimiter)
    counts <- diff(c(0L, which(fields == row_end))) - 1L
    in_split_row <- rep.int(counts > 1, counts + 1L)
    numbers <- looks_numeric(clean_cells(gsub("\"", "", fields[in_split_row], fixed = TRUE, useBytes = TRUE)))
    c(numbers = sum(numbers), alike_rows = max(tabulate(counts[counts > 1])))
  }
  scores <- vapply(present, score, c(0, 0))
  may_be_spaced <- !any(scores[1, ] > 0) && !matches(path, "(?i)\\.[ct]sv$") && any(matches(worded, "\\S +\\S"))
  if (may_be_spaced && score(" ")[["numbers"]] >= length(lines) / 2) {
    return(" ")
  }
  if (length(present)) present[order(-scores[1, ], -scores[2, ])[1]] else "\t"
}
