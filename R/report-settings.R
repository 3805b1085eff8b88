# Reads assessment.yml into plain lists. The file is data: nothing in it is ever evaluated.

# Raise this, and migrate in read_settings(), whenever a key changes meaning.
settings_format <- 1L

max_settings_bytes <- 1e6
max_settings_values <- 1e5

# YAML would read 010 as eight, 1:30 as ninety and "no" as false, so every scalar arrives as text.
yaml_scalar_types <- c(
  "int", "int#hex", "int#oct", "int#base60", "int#na", "float", "float#fix", "float#exp", "float#base60", "float#inf",
  "float#neginf", "float#nan", "float#na", "bool", "bool#yes", "bool#no", "bool#na", "str#na"
)

read_settings <- function(path, call) {
  if (file.size(path) > max_settings_bytes) {
    abort_input("{.file {path}} is over the limit of {max_settings_bytes / 1e6} MB for settings.", call = call)
  }
  text <- read_text(path, call = call)
  settings <- parse_settings(text, path, call)
  if (!rlang::is_named(settings) || !is.list(settings)) {
    abort_input(c(
      "{.file {path}} must hold settings, as lines of {.code key: value}.", i = "Start from {.fn use_example}."
    ), call = call)
  }
  format <- in_settings(path, "format", call, check_count(settings_value(settings$format %||% "1"), arg = "format"))
  if (format > settings_format) {
    cli::cli_abort(c(
      "{.file {path}} is in format {format}.",
      x = "leadline {leadline_version()} reads formats up to {settings_format}.",
      i = "Update leadline to open it."
    ), class = "leadline_newer_format", call = call)
  }
  list(values = settings, text = text)
}

parse_settings <- function(text, path, call) {
  lines <- without_paste_marks(strsplit(text, "\n", fixed = TRUE)[[1]])
  text <- paste0(paste(lines, collapse = "\n"), if (endsWith(text, "\n")) "\n")
  content <- which(!grepl("^\\s*(#|$)|^%|^(---|\\.\\.\\.)\\s*(#|$)", lines))
  breaks <- grep("^(---|\\.\\.\\.)(\\s|$)", lines)
  # The parser would read the first document and ignore the rest.
  inner <- breaks[breaks > min(content, Inf) & breaks < max(content, 0)]
  if (length(inner)) {
    abort_input(c("Line {inner[1]} of {.file {path}} starts a second document.", i = "Remove that line."), call = call)
  }
  has_code <- FALSE
  handlers <- c(
    lapply(rlang::set_names(yaml_scalar_types), function(type) identity),
    list(seq = as.list, expr = function(code) has_code <<- TRUE)
  )
  refuse <- function(problem) {
    abort_input(c(
      "{.file {path}} is not valid YAML.", x = "{conditionMessage(problem)}",
      x = if (any(startsWith(trimws(lines, "left", " "), "\t"))) "A line is indented with a tab.",
      i = "Indent with spaces, give each key once, and put quotes around text that holds a colon."
    ), call = call)
  }
  settings <- tryCatch(
    yaml::yaml.load(text, handlers = handlers, eval.expr = FALSE, merge.precedence = "override"),
    error = refuse, warning = refuse
  )
  if (has_code) {
    abort_input(c("{.file {path}} holds R code, marked {.code !expr}.", i = "Write the value itself."), call = call)
  }
  refuse_huge_settings(settings, path, call)
  settings
}

# Text copied from a web page or a chat brings a code fence, and no-break spaces where YAML needs
# plain ones. Those within a value are kept, since French needs them.
without_paste_marks <- function(lines) {
  lines[grepl("^```[A-Za-z]*\\s*$", lines)] <- ""
  lead <- attr(regexpr("^[ \u00a0]*(-[ \u00a0]+)?([A-Za-z_0-9.]+:[ \u00a0]*)?", lines), "match.length")
  paste0(gsub("\u00a0", " ", substr(lines, 1, lead)), substring(lines, lead + 1))
}

# Aliases can make a short file stand for a vast one.
refuse_huge_settings <- function(settings, path, call) {
  level <- list(settings)
  for (depth in 1:20) {
    level <- Filter(is.list, level)
    if (!length(level)) {
      return(invisible())
    }
    if (sum(lengths(level)) > max_settings_values) break
    level <- do.call(c, unname(level))
  }
  abort_input("{.file {path}} holds too many values, or nests them too deeply, to be settings.", call = call)
}

# Says where in the file an error arose.
in_settings <- function(path, place, call, code, files = NULL, stock = NULL) {
  withCallingHandlers(code, error = function(problem) {
    if (inherits(problem, "leadline_bad_settings") || !inherits(problem, "rlang_error")) {
      return()
    }
    where <- if (length(place)) "at {.field {paste(place, collapse = ' > ')}} "
    sources <- sprintf("{.arg {names(files)[%1$d]}} is {.file {files[[%1$d]]}}.", seq_along(files))
    cli::cli_abort(
      c(
        paste0("There is a problem ", where, "in {.file {path}}."), i = if (!is.null(stock)) "For {.val {stock}}.",
        rlang::set_names(sources, "i")
      ),
      class = c("leadline_bad_settings", grep("^leadline_", class(problem), value = TRUE)),
      parent = problem, call = call
    )
  })
}

# One scalar as a number, a run of years, a flag or text.
settings_value <- function(text) {
  if (!rlang::is_string(text)) {
    return(text)
  }
  ends <- regmatches(text, regexec("^([0-9]{1,4}) ?[-:\u2013] ?([0-9]{1,4})$", text))[[1]][-1]
  if (grepl("^[-+]?([0-9]+\\.?[0-9]*|\\.[0-9]+)([eE][-+]?[0-9]+)?$", text)) {
    as.numeric(text)
  } else if (length(ends)) {
    # 1990-99 would run back to the year 99, and the months 11-2 through the summer.
    if (as.integer(ends[2]) < as.integer(ends[1]) && any(nchar(ends) < 4)) {
      abort_input(c(
        "{.val {text}} runs backwards.",
        i = "Write both years in full, as in 1990-1999. For any other run, list the values in square brackets."
      ), call = NULL)
    }
    as.numeric(seq(as.integer(ends[1]), as.integer(ends[2])))
  } else if (tolower(text) %in% c("inf", ".inf")) {
    Inf
  } else if (tolower(text) %in% c("true", "yes", "false", "no")) {
    tolower(text) %in% c("true", "yes")
  } else if (grepl("^-?[0-9]+([,_ \u00a0\u202f][0-9]+)+(\\.[0-9]+)?$", text)) {
    abort_input(c(
      "{.val {text}} is not a number as it stands.",
      i = "Use a decimal point and no mark between thousands. Put several values in square brackets."
    ), call = NULL)
  } else {
    text
  }
}

# Text for a report: the same in both languages, or given for each.
settings_text <- function(value, arg) {
  if (is.null(value)) {
    return(NULL)
  }
  if (!is.list(value)) value <- list(en = value, fr = value)
  check_names(value, languages, arg, call = NULL)
  absent <- languages[lengths(value[languages]) == 0]
  if (length(absent)) {
    abort_input(
      c("{.field {arg}} has no text under {.field {absent}}.", i = "Give both languages, or one text for both."),
      call = NULL
    )
  }
  lapply(rlang::set_names(languages), function(lang) check_string(value[[lang]], paste0(arg, "$", lang), call = NULL))
}
