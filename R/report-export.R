#' Export results as CSV files
#'
#' Writes one tidy table to each file, at full precision, in UTF-8 with the mark that Excel needs.
#' Text that a spreadsheet would run as a formula gets an apostrophe before it. No input table is written, and a
#' figure that is withheld under the [rule_of_five()] is left empty.
#'
#' | File | A row for each |
#' |---|---|
#' | `trajectories.csv` | quantity and year, with 95% limits |
#' | `parameters.csv`, `checks.csv` | parameter, and check of the fit |
#' | `points.csv`, `status.csv` | reference point, and year |
#' | `advice.csv`, `decision_table.csv` | rule, or catch |
#' | `mohn_rho.csv`, `warning_signs.csv`, `traffic_light.csv` | item, where the assessment has them |
#' | `inputs.csv` | input file, with its checksum |
#'
#' Every table of an assessment starts with the `stock`. Several stocks share each file.
#'
#' @param x The result of [assess()], or a fit.
#' @param path A folder, which is made if need be.
#' @param overwrite Whether to replace files that exist. Without it, nothing is written if any does.
#' @param decimal_mark With `","`, semicolons separate the cells, as French spreadsheets expect.
#' @return The paths of the files, invisibly.
#' @examples
#' result <- assess(use_example("gulf-indicator", tempfile()))
#' basename(export_results(result, tempfile()))
#' @export
export_results <- function(x, path, overwrite = FALSE, decimal_mark = c(".", ",")) {
  check_class(
    x, c("leadline_assessment", "leadline_assessments", "leadline_fit"), "the result of {.fn assess}, or a fit"
  )
  rlang::check_required(path)
  folder <- path.expand(native_path(check_string(path)))
  decimal_mark <- check_choice(decimal_mark, c(".", ","))
  check_flag(overwrite)
  tables <- result_tables(x)
  files <- file.path(folder, paste0(names(tables), ".csv"))
  # A file that this result has no table for would be taken for one of its own.
  present <- intersect(paste0(exported_tables, ".csv"), list.files(folder))
  if (length(present) && !overwrite) {
    abort_input(c(
      "{.path {path}} already has {.file {present}}.", i = "Choose another folder, or use {.code overwrite = TRUE}."
    ))
  }
  dir.create(folder, recursive = TRUE, showWarnings = FALSE)
  for (number in seq_along(files)) {
    written <- try(suppressWarnings(writeBin(csv_bytes(tables[[number]], decimal_mark), files[number])), silent = TRUE)
    if (inherits(written, "try-error")) {
      cli::cli_abort(c(
        "{.file {files[number]}} could not be written.", i = "Close it if it is open, or choose another folder."
      ))
    }
  }
  stale <- setdiff(present, basename(files))
  if (length(stale)) {
    cli::cli_warn("{.file {stale}} in {.path {path}} {?is/are} not from this result.", class = "leadline_stale_file")
  }
  invisible(files)
}

kept_tables <- c("status", "advice", "decision_table", "warning_signs", "traffic_light", "inputs")

exported_tables <- c("trajectories", "parameters", "checks", "points", "mohn_rho", "failures", kept_tables)

result_tables <- function(x) {
  if (inherits(x, "leadline_assessments")) {
    each <- Map(function(name, result) {
      if (is_assessed(result)) result_tables(result) else list(
        failures = new_table(stock = name, error = conditionMessage(result))
      )
    }, names(x), x)
    names <- rlang::set_names(unique(unlist(lapply(each, names))))
    return(lapply(names, function(name) stack_unlike_tables(lapply(each, `[[`, name))))
  }
  if (inherits(x, "leadline_fit")) {
    return(Filter(length, lone_fit_tables(open_fit(x))))
  }
  x <- open_assessment(x)
  is_fit <- inherits(x$fit, "leadline_fit")
  series <- if (is_fit && !inherits(x$fit, "leadline_sdm")) fit_trajectories(x$fit)
  series[[x$points$quantity]] <- status_series(x)
  others <- Filter(function(item) inherits(item, "leadline_trajectory"), x[setdiff(names(x), c("fit", names(series)))])
  series <- lapply(series, blank_withheld_catch, x$privacy$withheld)
  rho <- if (!is.null(x[["retro"]])) mohn_rho(x$retro)
  tables <- c(
    fit_tables(if (is_fit) x$fit, c(series, others)),
    list(
      points = cbind(quantity = x$points$quantity, as.data.frame(x$points)),
      mohn_rho = new_table(quantity = names(rho), rho = unname(rho))
    ),
    lapply(Filter(Negate(is.null), x[intersect(kept_tables, names(x))]), as.data.frame)
  )
  lapply(Filter(NROW, tables), function(table) cbind(stock = x$stock$en, table))
}

lone_fit_tables <- function(fit) {
  withheld <- fit_privacy(fit)$withheld
  rates <- inherits(fit, "leadline_cpue")
  if (length(withheld)) {
    cli::cli_inform(c(i = "Withholding {format_years(withheld)} under the rule of five."), class = "leadline_withheld")
  }
  series <- lapply(fit_trajectories(fit), blank_withheld_catch, withheld, if (rates) "index" else catch_quantities)
  tables <- fit_tables(fit, series)
  if (rates) tables$parameters[tables$parameters$term %in% paste0("year", withheld), -1] <- NA
  tables
}

fit_trajectories <- function(fit) {
  if (inherits(fit, "leadline_sdm")) {
    return(if (isTRUE(fit$arguments$do_index)) list(index = trajectory(fit)))
  }
  # Each model refuses the quantities that it does not have.
  quantities <- c("biomass", "ssb", "recruitment", "f", "m", "z", "b_bmsy", "f_fmsy", "catch", "index")
  Filter(length, lapply(rlang::set_names(quantities), function(quantity) {
    tryCatch(trajectory(fit, quantity), leadline_bad_input = function(problem) NULL)
  }))
}

fit_tables <- function(fit, series) {
  list(
    trajectories = if (length(series)) {
      stack_tables(Map(function(name, one) {
        cbind(quantity = name, as.data.frame(one)[c("year", "estimate", "lower", "upper")])
      }, names(series), series))
    },
    parameters = if (!is.null(fit)) as.data.frame(tidy(fit)), checks = if (!is.null(fit)) as.data.frame(sanity(fit))
  )
}

stack_unlike_tables <- function(tables) {
  tables <- Filter(Negate(is.null), tables)
  columns <- unique(unlist(lapply(tables, names)))
  stack_tables(lapply(tables, function(table) {
    table[setdiff(columns, names(table))] <- NA
    lapply(table[columns], function(column) if (is.factor(column)) as.character(column) else column)
  }))
}

csv_bytes <- function(table, decimal_mark) {
  quoted <- function(text) {
    text <- sub("^(\\s*[-=+@]|[\t\r])", "'\\1", as_utf8(as.character(text)))
    ifelse(is.na(text), "", paste0("\"", gsub("\"", "\"\"", text, fixed = TRUE), "\""))
  }
  cells <- lapply(table, function(column) {
    if (!is.numeric(column) && !is.logical(column)) {
      return(quoted(column))
    }
    text <- if (is.logical(column)) as.character(column) else sub(
      ".", decimal_mark, sprintf("%.15g", column), fixed = TRUE
    )
    replace(text, is.na(column), "")
  })
  separator <- if (decimal_mark == ",") ";" else ","
  lines <- c(paste(quoted(names(table)), collapse = separator), do.call(paste, c(unname(cells), sep = separator)))
  c(as.raw(c(0xef, 0xbb, 0xbf)), charToRaw(enc2utf8(paste0(lines, "\r\n", collapse = ""))))
}
