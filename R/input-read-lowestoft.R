#' Read Lowestoft files
#'
#' Reads the text files of an ICES assessment, as SAM and FLR take them. `cn.dat`, `survey.dat`,
#' `sw.dat` and `mo.dat` must be there. `nm.dat`, `cw.dat`, `pf.dat` and `pm.dat` are used if they are.
#' `lf.dat`, `lw.dat` and `dw.dat` are not read: the model has one catch, landings and discards together.
#'
#' A negative catch or index, or `NA`, is missing. An index is divided by its effort, and a survey's
#' timing is the mean of its start and its end. Columns past the last age are ignored, as the format has
#' it. Nothing in a file is ever run as code. Each file can be up to 10 MB.
#'
#' @param path A folder.
#' @param files Other names for some of the files, as in `c(cn = "canum.txt", survey = "fleet.txt")`.
#' @param ages,years As for [age_data()].
#' @param encoding As for [read_data()].
#' @return Data as from [age_data()].
#' @examples
#' folder <- tempfile()
#' dir.create(folder)
#' save <- function(name, ...) writeLines(c(...), file.path(folder, name))
#' top <- c("A made-up stock", "1 2", "2020 2021", "1 3")
#' save("cn.dat", top, "1", "10 50 20", "12 45 25")
#' save("sw.dat", top, "2", "0.2 0.9 2.1")
#' save("mo.dat", top, "2", "0 0.5 1")
#' save("survey.dat", "Surveys", "101", "Fall", "2020 2021", "1 1 0.7 0.9", "1 2", "1 8 5", "1 9 4")
#' read_lowestoft(folder)
#' @export
read_lowestoft <- function(path, files = NULL, ages = NULL, years = NULL, encoding = NULL) {
  call <- rlang::current_env()
  paths <- lowestoft_paths(path, files, call)
  read <- function(name) lowestoft_lines(paths[[name]], encoding, call)
  columns <- c(
    sw = "weight", mo = "maturity", nm = "m", cw = "catch_weight", pf = "f_before_spawning", pm = "m_before_spawning"
  )
  columns <- columns[names(columns) %in% names(paths)]
  tables <- Map(function(name, column) read_lowestoft_table(read(name), column), names(columns), columns)
  catch <- read_lowestoft_table(read("cn"), "catch")
  catch$catch[which(catch$catch < 0)] <- NA
  biology <- Reduce(function(left, right) merge(left, right, all = TRUE), tables)
  surveys <- read_lowestoft_surveys(read("survey"))
  name_files <- function(problem) {
    sources <- toString(paste(columns, "from", basename(unlist(paths[names(columns)]))))
    cli::cli_abort(
      c(
        "The files in {.path {path}} do not make a whole set.",
        i = paste0("The biology takes ", gsub("([{}])", "\\1\\1", sources), ".")
      ),
      parent = problem, class = "leadline_bad_input", call = call
    )
  }
  withCallingHandlers(age_data(catch, surveys, biology, ages = ages, years = years), leadline_bad_input = name_files)
}

lowestoft_paths <- function(path, files, call) {
  folder <- path.expand(native_path(check_string(path, call = call)))
  if (!dir.exists(folder)) abort_input("{.arg path} must be a folder, and {.path {path}} is not one.", call = call)
  kinds <- c("cn", "survey", "sw", "mo", "nm", "cw", "pf", "pm")
  files <- check_names(as.list(files), kinds, "files", call)
  present <- list.files(folder)
  paths <- lapply(rlang::set_names(kinds), function(kind) {
    name <- check_string(files[[kind]] %||% paste0(kind, ".dat"), "files", call)
    found <- c(present[present == name], present[tolower(present) == tolower(name)])
    if (length(found) || kind %in% c(kinds[1:4], names(files))) file.path(folder, c(found, name)[1])
  })
  Filter(length, paths)
}

# The lines that hold anything, after the title, with their numbers in the file.
lowestoft_lines <- function(path, encoding, call) {
  check_file(path, max_megabytes = 10, call = call)
  text <- trimws(strsplit(read_text(path, encoding, call), "\n", fixed = TRUE)[[1]], whitespace = "[\\h\\v]")
  code <- grep("^#+'\\s*@", text)
  if (length(code)) {
    cli::cli_warn(c(
      "Line {code[1]} of {.file {path}} starts R code that SAM would run, such as weights. It is not used.",
      i = "Check that the model does not depend on it."
    ), class = "leadline_lowestoft_code")
  }
  kept <- setdiff(which(nzchar(text)), 1)
  list(text = text[kept], number = kept, path = path, call = call)
}

abort_lowestoft <- function(file, place, problem, remedy = NULL, .envir = parent.frame()) {
  where <- if (place > length(file$text)) "It ends too soon: " else paste0("Line ", file$number[place], ": ")
  abort_file(file$path, c(x = paste0(where, problem), i = remedy), file$call, .envir)
}

# What follows a `#` is a comment.
lowestoft_words <- function(lines) strsplit(sub("\\h*#.*", "", lines, perl = TRUE), "\\h+", perl = TRUE)

# Columns past the last age are allowed, but only in every row alike: one long row is a split number.
refuse_ragged_rows <- function(file, places) {
  counts <- lengths(lowestoft_words(file$text[places]))
  if (any(counts > min(counts))) {
    abort_lowestoft(
      file, places[counts > min(counts)][1],
      "there are more numbers than on line {file$number[places[which.min(counts)]]}.",
      "Give every row as many, with no space inside a number."
    )
  }
}

# The first `count` numbers of a line.
lowestoft_numbers <- function(file, place, count, what) {
  if (place > length(file$text)) abort_lowestoft(file, place, "there is no line for {what}.")
  words <- lowestoft_words(file$text[place])[[1]][seq_len(count)]
  valid <- grepl("^([-+]?([0-9]+\\.?[0-9]*|\\.[0-9]+)([eE][-+]?[0-9]+)?|NA)$", words)
  if (anyNA(words) || !all(valid)) {
    found <- if (all(valid | is.na(words))) sum(valid) else encodeString(words[!valid][1], quote = "\"")
    abort_lowestoft(
      file, place, paste0("expected {count} number{?s} for {what}, and found ", gsub("([{}])", "\\1\\1", found), "."),
      "Write numbers with a decimal point, and separate them by spaces or tabs."
    )
  }
  suppressWarnings(as.numeric(words))
}

lowestoft_range <- function(file, place, what) {
  ends <- lowestoft_numbers(file, place, 2, paste("the first and last", what))
  if (anyNA(ends) || any(ends != round(ends), ends < 0, ends > 9999, diff(ends) < 0, diff(ends) >= 300)) {
    abort_lowestoft(file, place, "the first and last {what} cannot be {ends}.")
  }
  seq(as.integer(ends[1]), ends[2])
}

without_comments <- function(file) {
  kept <- !startsWith(file$text, "#")
  file[c("text", "number")] <- list(file$text[kept], file$number[kept])
  file
}

read_lowestoft_table <- function(file, column) {
  file <- without_comments(file)
  years <- lowestoft_range(file, 2, "year")
  ages <- lowestoft_range(file, 3, "age")
  code <- lowestoft_numbers(file, 4, 1, "the format code")
  if (!code %in% c(1, 2, 3, 5)) abort_lowestoft(file, 4, "the format code is {code}.", "It must be 1, 2, 3 or 5.")
  rows <- if (code %in% c(1, 5)) length(years) else 1
  width <- if (code %in% c(1, 2)) length(ages) else 1
  # One number for each year may also be written along one line.
  values <- if (code == 5 && length(file$text) == 5 && rows > 1) {
    lowestoft_numbers(file, 5, rows, "the years")
  } else {
    unlist(lapply(
      seq_len(rows), function(row) lowestoft_numbers(file, 4 + row, width, if (rows > 1) years[row] else "all years")
    ))
  }
  if (length(file$text) > 4 + rows) {
    abort_lowestoft(file, 5 + rows, "there are more rows than the header allows.", "Check the last year, {max(years)}.")
  }
  refuse_ragged_rows(file, seq(5, length(file$text)))
  table <- new_table(year = rep(years, each = length(ages)), age = ages)
  table[[column]] <- rep_len(rep(values, each = length(ages) / width), nrow(table))
  table
}

read_lowestoft_surveys <- function(file) {
  surveys <- list()
  place <- 2
  while (place <= length(file$text)) {
    # A name may start with `#`, and a comment is told from one by what follows it.
    if (startsWith(file$text[place], "#") && !grepl("^[0-9]{4}\\s+[0-9]{4}", file$text[place + 1])) {
      place <- place + 1
      next
    }
    name <- file$text[place]
    if (grepl("^[-+.0-9eENA[:space:]]+$", name) && grepl("[0-9]\\s", name)) {
      abort_lowestoft(
        file, place, "expected a survey's name, and found numbers.", "Check the last year of the survey above."
      )
    }
    survey <- read_lowestoft_survey(file, place)
    surveys <- c(surveys, rlang::set_names(list(survey), name))
    place <- place + 4 + length(unique(survey$year))
  }
  if (!length(surveys)) abort_lowestoft(file, place, "there is no survey.")
  names <- make.unique(names(surveys), " ")
  if (any(names != names(surveys))) {
    cli::cli_inform(c(i = "Surveys share a name, so one is now {.val {setdiff(names, names(surveys))}}."))
  }
  stack_tables(Map(function(name, survey) cbind(survey = name, survey), names, surveys))
}

read_lowestoft_survey <- function(file, place) {
  years <- lowestoft_range(file, place + 1, "year")
  times <- lowestoft_numbers(file, place + 2, 4, "two codes and the survey's start and end")[3:4]
  if (anyNA(times) || any(times < 0 | times > 1)) {
    abort_lowestoft(file, place + 2, "the survey's start and end are {times}.", "Give them as shares of the year.")
  }
  if (startsWith(file$text[place + 3], "-") %in% TRUE) {
    abort_lowestoft(
      file, place + 3, "this is a biomass index, with no ages.", "Remove it: the model fits surveys at age."
    )
  }
  ages <- lowestoft_range(file, place + 3, "age")
  index <- unlist(lapply(seq_along(years), function(row) {
    values <- lowestoft_numbers(file, place + 3 + row, 1 + length(ages), paste("the effort and ages of", years[row]))
    seen <- (values[-1] >= 0) %in% TRUE
    if (any(values[-1][seen] > 0) && !isTRUE(values[1] > 0)) {
      abort_lowestoft(
        file, place + 3 + row, "the effort is {values[1]}.", "Give a positive effort, or 1 for a ready index."
      )
    }
    replace(values[-1] / values[1], !seen | !isTRUE(values[1] > 0), NA)
  }))
  refuse_ragged_rows(file, place + 3 + seq_along(years))
  new_table(year = rep(years, each = length(ages)), age = ages, index = index, timing = mean(times))
}
