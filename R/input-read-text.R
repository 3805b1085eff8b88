# From a file on disk to UTF-8 text, whatever program and system saved it.

max_file_megabytes <- 250

# The whole file as one UTF-8 string, with "\n" line ends and no byte-order mark.
read_text <- function(path, encoding = NULL, call = rlang::caller_env()) {
  path <- check_file(path, call = call)
  if (!is.null(encoding)) {
    check_encoding(encoding, call)
  }
  bytes <- readBin(path, "raw", file.size(path))
  # A mark in the file outranks the argument, which may be meant for the file's neighbours.
  encoding <- unicode_encoding(bytes) %||% encoding
  text <- if (is.null(encoding)) decode_unmarked(bytes, path, call) else decode(bytes, encoding)
  if (is.na(text)) {
    abort_file(path, c(
      x = if (is.null(encoding)) "It is not a text file." else "It is not valid {encoding} text.",
      i = "Save it again as UTF-8 text, or give its {.arg encoding}."
    ), call)
  }
  text <- gsub("\r(?:\r?\n)?", "\n", text, perl = TRUE, useBytes = TRUE)
  # Files that were joined end to end have a mark for each part. DOS ends a file with Ctrl-Z.
  mark_utf8(gsub("\\xef\\xbb\\xbf|\\x1a\\z", "", text, perl = TRUE, useBytes = TRUE))
}

abort_file <- function(path, message, call, .envir = parent.frame()) {
  scope <- rlang::env(.envir, shown_path = as_utf8(path))
  abort_input(c("Cannot read {.file {shown_path}}.", message), call = call, .envir = scope)
}

# Returns the path in the form that the file system takes.
check_file <- function(path, max_megabytes = max_file_megabytes, call = rlang::caller_env()) {
  path <- path.expand(native_path(check_string(path, call = call)))
  if (!file.exists(path)) {
    neighbours <- as_utf8(list.files(dirname(path)))
    abort_file(path, c(
      x = "There is no such file.",
      i = if (length(neighbours)) "Did you mean {.file {nearest_name(as_utf8(basename(path)), neighbours)}}?"
    ), call)
  }
  if (dir.exists(path)) {
    abort_file(path, c(x = "It is a folder, not a file."), call)
  }
  if (file.access(path, 4) != 0) {
    abort_file(path, c(x = "You do not have permission to open it."), call)
  }
  if (file.size(path) > max_megabytes * 1e6) {
    abort_file(path, c(
      x = "It takes {ceiling(file.size(path) / 1e6)} MB, and the limit is {max_megabytes} MB.",
      i = "Export only the rows and columns that you need."
    ), call)
  }
  # An absolute path cannot be taken for a URL, "stdin" or "clipboard".
  normalizePath(path)
}

# The C locale cannot translate accents, but the file system takes the UTF-8 bytes as they are.
native_path <- function(path) {
  if (Encoding(path) != "unknown" && is.na(iconv(enc2utf8(path), "UTF-8", ""))) {
    path <- enc2utf8(path)
    Encoding(path) <- "unknown"
  }
  path
}

check_encoding <- function(encoding, call) {
  check_string(encoding, call = call)
  if (is.null(tryCatch(iconv("", encoding, "UTF-8"), error = function(problem) NULL))) {
    abort_input(c(
      "{.arg encoding} cannot be {.val {encoding}}.",
      i = "Use a name from {.code iconvlist()}, such as {.val UTF-8}, {.val windows-1252} or {.val macintosh}."
    ), call = call)
  }
}

starts_with_bytes <- function(bytes, start) {
  identical(as.integer(utils::head(bytes, length(start))), as.integer(start))
}

# The encoding that the bytes themselves show, or NULL.
unicode_encoding <- function(bytes) {
  marks <- list(
    "UTF-8" = c(0xef, 0xbb, 0xbf), "UTF-32LE" = c(0xff, 0xfe, 0, 0), "UTF-32BE" = c(0, 0, 0xfe, 0xff),
    "UTF-16LE" = c(0xff, 0xfe), "UTF-16BE" = c(0xfe, 0xff)
  )
  marked <- Filter(function(mark) starts_with_bytes(bytes, mark), marks)
  if (length(marked)) {
    return(names(marked)[1])
  }
  # In UTF-16, every other byte of English or French text is zero.
  zeros <- rowMeans(matrix(bytes[seq_len(min(length(bytes) %/% 2, 1000) * 2)] == 0, 2))
  if (isTRUE(max(zeros) > 0.7 && min(zeros) < 0.1)) c("UTF-16BE", "UTF-16LE")[which.max(zeros)]
}

mark_utf8 <- function(text) {
  Encoding(text) <- "UTF-8"
  text
}

# NA if the bytes are not text in that encoding.
decode <- function(bytes, encoding) {
  # Both conversions stop at a zero byte within the text.
  text <- tryCatch(
    if (encoding == "UTF-8") rawToChar(bytes) else iconv(list(bytes), encoding, "UTF-8"),
    error = function(problem) NA_character_
  )
  if (validUTF8(text)) text else NA_character_
}

# UTF-8 or Windows-1252, unless the result shows that it is neither.
decode_unmarked <- function(bytes, path, call) {
  text <- decode(bytes, "UTF-8")
  if (!is.na(text) || any(bytes == 0)) {
    return(text)
  }
  text <- rawToChar(bytes)
  line_of <- function(pattern) {
    place <- regexpr(pattern, text, perl = TRUE, useBytes = TRUE)
    if (place > 0) 1 + max(sum(bytes[seq_len(place)] == 10), sum(bytes[seq_len(place)] == 13))
  }
  utf8_line <- line_of("\\xc3[\\x80-\\xbf]|\\xe2\\x80[\\x80-\\xbf]")
  if (length(utf8_line)) {
    abort_file(path, c(
      x = "Line {utf8_line} is in UTF-8, but other parts of the file are not.",
      i = "Mend the accents and save it again as UTF-8, or give its {.arg encoding}."
    ), call)
  }
  # French accents from a Mac or from DOS fall on bytes that Windows-1252 leaves out or rarely uses. Other
  # alphabets come out as runs of accented letters.
  foreign_line <- line_of("[\\x81-\\x84\\x87-\\x8b\\x8d-\\x90\\x9d\\x9e]|[0-9][\\xca\\xff][0-9]{3}|[\\xa1-\\xff]{4}")
  if (length(foreign_line)) {
    abort_file(path, c(
      x = "Line {foreign_line} is not UTF-8, and does not look like Windows-1252.",
      i = "Give its {.arg encoding}: {.val macintosh} from an old Mac, {.val CP850} from DOS, or {.val windows-1252}."
    ), call)
  }
  decode(bytes, "windows-1252")
}
