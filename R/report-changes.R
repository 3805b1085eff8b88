#' What moved the advice
#'
#' Goes from an earlier result to a new one a step at a time, and reruns the assessment at each step:
#'
#' | `step` | What changes |
#' |---|---|
#' | `previous` | Nothing: the earlier result as it was saved. |
#' | `software` | The version of leadline. |
#' | `revised_data` | The new tables, cut back to the years that the earlier ones had. |
#' | `new_years` | The years that have been added, which also moves the advice on to a later year. |
#' | `settings` | The new `assessment.yml`, which gives the new result. |
#'
#' A step in which nothing changes is left out. One that cannot be run is joined to the next, with a
#' warning. The steps interact, so another order would share out the change a little differently. A
#' Bayesian model adds Monte Carlo noise to each. A result does not keep Lowestoft files, so with those all the
#' changes are one step.
#'
#' @param previous,current Results of [assess()] for one stock, or files that [saveRDS()] wrote.
#' @return A list for `print()`, [autoplot()] and [report()]. `steps`, which `as.data.frame()` also gives,
#'   has a row for each `step` and `measure`, with the `year`, the `value` and its `change`. The measures are
#'   the `status` in the last year, each reference point, `p_critical`, and the `advice` for each rule, or
#'   the `biomass` and `p_decline` for each catch, as named in `option`. `settings` lists the keys that
#'   differ. `tables` counts each table's rows that were `revised`, `removed` or `added`.
#' @examples
#' folder <- use_example("gulf-indicator", tempfile())
#' previous <- assess(folder)
#' file <- file.path(folder, "assessment.yml")
#' writeLines(sub("fraction: 0.8", "fraction: 0.9", readLines(file)), file)
#' compare_assessments(previous, assess(folder))
#' @export
compare_assessments <- function(previous, current) {
  call <- rlang::current_env()
  previous <- saved_assessment(previous, "previous", call)
  current <- saved_assessment(current, "current", call)
  if (max(previous$status$year) > max(current$status$year)) {
    abort_input(c(
      "{.arg previous} ends in {max(previous$status$year)}, after {.arg current}.", i = "Give the earlier result first."
    ))
  }
  if (!identical(previous$stock$en, current$stock$en)) {
    cli::cli_warn(
      "These are of {.val {previous$stock$en}} and {.val {current$stock$en}}.", class = "leadline_other_stock"
    )
  }
  settings <- setting_changes(previous, current)
  results <- bridge_assessments(previous, current, nrow(settings) > 0, call)
  steps <- stack_tables(Map(
    function(step, result) cbind(step = step, headline_numbers(result)), names(results), results
  ))
  # A change of quantity or of unit leaves nothing to subtract.
  key <- paste(steps$measure, steps$option, steps$quantity, steps$unit)
  steps$change <- steps$value - stats::ave(steps$value, key, FUN = function(values) c(NA, utils::head(values, -1)))
  structure(class = "leadline_changes", list(
    steps = steps, settings = settings, tables = table_changes(previous[["tables"]], current[["tables"]]),
    stock = current$stock, unit = current$unit,
    unsound = names(Filter(function(result) length(failed_checks(result, "en")) > 0, results))
  ))
}

saved_assessment <- function(x, arg, call) {
  if (rlang::is_string(x)) {
    path <- check_file(x, max_megabytes = 4000, call = call)
    x <- tryCatch(readRDS(path), error = function(problem) abort_file(path, c(x = "saveRDS() did not write it."), call))
  }
  open_assessment(check_class(x, "leadline_assessment", "the result of {.fn assess} for one stock", arg, call), call)
}

saved_settings <- function(x) {
  settings <- parse_settings(x$settings, "assessment.yml", NULL)
  if (!is.null(x[["stock_key"]])) settings <- stock_settings(settings, "assessment.yml", NULL)[[x$stock_key]]
  replace(settings, "seed", list(as.character(x$seed)))
}

flatten_settings <- function(node, place = NULL) {
  # Items in a list of rules have names of their own, which are settings too.
  if (!rlang::is_named(node) && any(vapply(node, is.list, NA))) names(node) <- seq_along(node)
  if (!rlang::is_named(node) || !length(node)) {
    return(rlang::set_names(toString(unlist(node)), paste(place, collapse = " > ")))
  }
  unlist(lapply(names(node), function(key) flatten_settings(node[[key]], c(place, key))))
}

setting_changes <- function(previous, current) {
  flat <- lapply(list(previous, current), function(x) {
    settings <- saved_settings(x)
    flatten_settings(settings[!names(settings) %in% c("stock", "note", "format")])
  })
  keys <- union(names(flat[[1]]), names(flat[[2]]))
  table <- new_table(setting = keys, previous = unname(flat[[1]][keys]), current = unname(flat[[2]][keys]))
  without_row_names(table[!(table$previous == table$current) %in% TRUE, ])
}

# The year of each row, from its `year` or else its first date.
years_of_rows <- function(table) {
  dates <- Filter(function(column) inherits(column, c("Date", "POSIXt")), table)
  if (is.numeric(table[["year"]])) table[["year"]] else if (length(dates)) as.numeric(format(dates[[1]], "%Y"))
}

is_added_row <- function(table, earlier, last_year = Inf) {
  known <- if (!is.null(earlier)) years_of_rows(earlier)
  last <- if (length(known)) max(known, na.rm = TRUE) else last_year
  rep_len((years_of_rows(table) %||% NA) > last, nrow(table)) %in% TRUE
}

# Rows are matched on all that they hold, so their order does not count.
table_changes <- function(previous, current) {
  keys <- intersect(names(previous), names(current))
  counts <- vapply(keys, function(key) {
    shared <- intersect(names(previous[[key]]), names(current[[key]]))
    rows <- lapply(list(previous[[key]], current[[key]]), function(table) {
      make.unique(rep_len(c(do.call(paste, c(unname(as.list(table[shared])), sep = "\r")), ""), nrow(table)), "\r")
    })
    added <- is_added_row(current[[key]], previous[[key]])
    revised <- sum(!rows[[2]][!added] %in% rows[[1]])
    c(revised, max(sum(!rows[[1]] %in% rows[[2]]) - revised, 0L), sum(added))
  }, integer(3), USE.NAMES = FALSE)
  new_table(table = gsub(" ", " > ", keys), revised = counts[1, ], removed = counts[2, ], added = counts[3, ])
}

# The result after each step that changes anything.
bridge_assessments <- function(previous, current, new_settings, call) {
  before <- previous[["tables"]]
  whole <- c(current[["tables"]], before[setdiff(names(before), names(current[["tables"]]))])
  cut <- Map(function(key, table) {
    without_row_names(table[!is_added_row(table, before[[key]], max(previous$status$year)), , drop = FALSE])
  }, names(whole), whole)
  same <- function(left, right) isTRUE(all.equal(left, right[names(left)], tolerance = 0, check.attributes = FALSE))
  stages <- list(software = before, revised_data = cut, new_years = whole)[c(
    !is.null(before) && previous$version != current$version, is.null(before) || !same(before, cut), !same(cut, whole)
  )]
  steps <- c(names(stages), if (new_settings || !length(stages)) "settings")
  results <- list(previous = previous)
  # Lowestoft files are not kept with a result, so a change in one cannot be told apart from any other.
  if ("read_lowestoft" %in% c(names(saved_settings(previous)), names(saved_settings(current)))) {
    edited <- !setequal(previous$inputs$md5[-1], current$inputs$md5[-1])
    later <- max(current$status$year) > max(previous$status$year)
    steps <- c(
      intersect("software", steps), if (edited) c("revised_data", if (later) "new_years"), if (new_settings) "settings"
    )
    return(replace(results, if (length(steps)) paste(steps, collapse = " + ") else "settings", list(current)))
  }
  joined <- if (is.null(current[["tables"]])) c("revised_data", "new_years")
  for (step in utils::head(steps, -1)) {
    result <- tryCatch(rerun_assessment(previous, stages[[step]], call), error = identity)
    joined <- union(joined, step)
    if (inherits(result, "error")) {
      cli::cli_warn(
        c("The step {.val {step}} could not be run, so it is joined to the next.", x = "{problem_text(result)}"),
        class = "leadline_joined_step"
      )
    } else {
      results[[paste(joined, collapse = " + ")]] <- result
      joined <- NULL
    }
  }
  replace(results, paste(union(joined, steps[length(steps)]), collapse = " + "), list(current))
}

rerun_assessment <- function(x, tables, call) {
  # A folder that does not exist, so that no file can stand in for a table that was not kept.
  path <- file.path(tempfile(), "assessment.yml")
  suppressWarnings(suppressMessages({
    plan <- plan_assessment(saved_settings(x), x$settings, path, call, tables = tables)
    run_assessment(fit_steps(list(plan))[[1]])
  }))
}

headline_numbers <- function(x) {
  last <- utils::tail(x$status, 1)
  quantity <- x$points$quantity
  rows <- function(measure, value, year = last$year, option = NA_character_, of = quantity) {
    unit <- if (of %in% weighed_quantities) x$unit$en
    new_table(
      measure = measure, option = option, quantity = of, unit = unit %||% NA_character_, year = year,
      value = unname(value)
    )
  }
  advice <- x[["advice"]]
  table <- if (!is.null(advice[["p_decline"]])) advice else x[["decision_table"]]
  catches <- if (!is.null(table)) format_number(table$catch, digits = 15, drop_zeros = TRUE)
  stack_tables(list(
    rows("status", utils::tail(status_series(x)$estimate, 1)), rows(names(x$points$estimate), x$points$estimate),
    rows("p_critical", last$p_critical, of = "probability"),
    if (!is.null(advice[["rule"]])) rows("advice", advice$advice, advice$year, advice$rule, "catch"),
    if (!is.null(table)) rows("biomass", table$biomass, table$year, catches, table$quantity[1]),
    if (!is.null(table)) rows("p_decline", table$p_decline, table$year, catches, "probability")
  ))
}

#' @export
as.data.frame.leadline_changes <- function(x, ...) x$steps
