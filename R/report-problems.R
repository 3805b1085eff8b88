# Gathers every problem in an assessment's inputs, so that one run shows them all.

# Stands for a setting that could not be read, or for a result that waits on a fit.
unreadable <- structure(list(), class = "leadline_unreadable")

has_unreadable <- function(x) {
  identical(x, unreadable) || (rlang::is_bare_list(x) && any(vapply(x, has_unreadable, NA)))
}

# While problems are being gathered, an error in `code` gives `otherwise`, and the checks go on.
can_go_on <- function(code, otherwise = NULL) {
  withRestarts(code, leadline_go_on = function() otherwise)
}

# A model says this once its input has passed, and before any long work.
before_fitting <- function(years = NULL) {
  rlang::signal("", "leadline_before_fitting", years = years)
}

# So does a step that fits a small model of its own.
before_fitting_step <- function() {
  rlang::signal("", "leadline_before_fitting_step")
}

max_problems <- 30

problem_text <- function(problem) gsub("\\s+", " ", cli::ansi_strip(conditionMessage(problem)))

innermost <- function(problem) if (is.null(problem$parent)) problem else innermost(problem$parent)

# Runs `code`, and adds its problems to the context's. Once there is one, an error of any other kind is
# taken to follow from it.
gather_problems <- function(context, code) {
  faulty_tables <- absent <- character()
  note <- function(problem) {
    if (isTRUE(context$fitting)) {
      return()
    }
    if (!inherits(problem, "leadline_bad_input")) {
      return(if (length(context$problems)) invokeRestart("leadline_give_up"))
    }
    cause <- innermost(problem)
    text <- problem_text(cause)
    follows <- follows_absent_column(cause, absent) ||
      (is.null(cause$table) && any(vapply(faulty_tables, grepl, NA, text, fixed = TRUE)))
    absent <<- c(absent, cause[["absent"]])
    key <- if (is.null(cause$table)) problem_text(problem) else text
    if (!follows && !key %in% names(context$problems)) context$problems[[key]] <- problem
    faulty_tables <<- c(faulty_tables, sprintf("`%s`", cause$table))
    if (length(context$problems) < max_problems) tryInvokeRestart("leadline_go_on")
    invokeRestart("leadline_give_up")
  }
  withRestarts(withCallingHandlers(code, error = note), leadline_give_up = function() NULL)
}

# With an empty column in place of an `absent` one, only a fault in particular cells is sure to be real.
follows_absent_column <- function(cause, absent) {
  if (!length(absent) || !is.null(cause[["absent"]])) {
    return(FALSE)
  }
  is.null(cause[["table"]]) || (any(absent %in% key_columns) && !isTRUE(cause[["alone"]]))
}

# As gather_problems(), in silence, for a check that may have been made already from another place in the file.
gather_further_problems <- function(context, place, code) {
  before <- context$problems
  gather_problems(context, at_place(context, place, suppressWarnings(suppressMessages(code))))
  causes <- vapply(context$problems, function(problem) problem_text(innermost(problem)), "")
  context$problems <- context$problems[seq_along(causes) <= length(before) | !duplicated(causes)]
}

abort_problems <- function(problems, call) {
  if (length(problems) == 1) rlang::cnd_signal(problems[[1]])
  texts <- vapply(problems, conditionMessage, "")
  rlang::abort(
    paste(collapse = "\n\n", c(
      paste0("There are ", if (length(problems) >= max_problems) "at least ", length(problems), " problems."),
      paste0(seq_along(texts), ". ", texts)
    )),
    class = unique(unlist(lapply(problems, function(problem) grep("^leadline_", class(problem), value = TRUE)))),
    problems = unname(problems), call = call
  )
}

# A function stops at the first table that it cannot use. These look at each one alone.
table_checks <- function() {
  own_years <- function(data) sort(unique(suppressWarnings(as.integer(data[["year"]]))))
  list(
    "fit_production catch" = function(data) read_catch(data, call = NULL),
    "fit_production index" = function(data) read_index(data, 0:9999, "index", NULL),
    "status_indicator data" = read_indicator_data,
    "empirical_rule catch" = function(data) read_catch(data, every_year = FALSE, call = NULL),
    "fit_delay tows" = function(data) read_tows(data, NULL, FALSE, NULL),
    "fit_delay mature" = function(data) read_mature(data, own_years(data), NULL),
    "age_data catch" = function(data) read_catch_at_age(data, NULL),
    "age_data surveys" = function(data) read_surveys_at_age(data, NULL),
    "age_data biology" = function(data) read_biology_at_age(data, NULL),
    "age_data landings" = function(data) read_bounded_landings(data, NULL)
  )
}

check_each_table <- function(context) {
  checks <- table_checks()
  for (key in intersect(names(checks), names(context$tables))) {
    gather_further_problems(context, sub(" .*", "", key), checks[[key]](context$tables[[key]]))
  }
}

# A model stops at the first setting that it cannot use, and needs its tables. These look at each setting alone.
check_each_setting <- function(given, context) {
  check <- function(name, keys, checker) {
    for (key in intersect(names(Filter(Negate(has_unreadable), given[[name]])), keys)) {
      gather_further_problems(context, name, checker(given[[name]][key]))
    }
  }
  keys <- c("model", "p_lim", "bounds", "control", "dynamic_process", "fixed_se", "catch_cv", "seed")
  check("fit_production", keys, function(setting) {
    usual <- list(catch = new_table(year = 1:3, catch = 1), index = new_table(year = 1:3, value = 1), seed = 1)
    up_to_fitting(call_by_name("fit_production", replace(usual, names(setting), setting)))
  })
  keys <- c("model", "mortality", "q_biomass", "q_recruit", "bias_terms", "first_year", "last_year")
  check("fit_delay", keys, function(setting) {
    defaults <- lapply(formals(fit_delay)[keys], eval, topenv())
    usual <- c(replace(defaults, "model", "tow"), list(mesh = structure(list(), class = "leadline_mesh")))
    check_delay_arguments(replace(usual, names(setting), setting), NULL)
  })
  if (!is.null(given[["fit_delay"]])) {
    check("decision_table", c("growth", "mortality", "process_error", "female_share"), function(setting) {
      key <- names(setting)
      switch(key,
        process_error = check_flag(setting[[1]], key, NULL),
        female_share = check_number(setting[[1]], min = 0, max = 1, arg = key, call = NULL),
        check_choice(setting[[1]], eval(formals(project.leadline_delay)[[key]]), key, NULL)
      )
    })
  }
}

# What can be told of the sections that follow the fit, without it. `years` are the fit's, if known.
check_later_sections <- function(given, context, years = NULL) {
  # The catches can be checked while the mature fraction waits for a step.
  if (rlang::is_bare_list(given[["decision_table"]])) given$decision_table$mature <- NULL
  check <- function(name, code) {
    if (!is.null(given[[name]]) && !has_unreadable(given[[name]])) {
      gather_problems(context, at_place(context, name, code))
    }
  }
  check("catch_advice", check_advice_settings(given$catch_advice))
  check("decision_table", check_catches(given$decision_table[["catch"]], NULL))
  check("retro", check_numbers(
    given$retro[["peels"]] %||% 1, min = 1, max = if (length(years)) length(years) - 1 else Inf, whole = TRUE,
    arg = "peels", call = NULL
  ))
  for (name in intersect(names(point_colours), names(given$reference_points))) {
    check("reference_points", for (rule in simple_rules(as_reference_rule(
      given$reference_points[[name]], name, NULL
    ))) {
      # Year 1 stands in for `all`.
      wanted <- setdiff(rule[["years"]], 1)
      if (length(years) && !any(wanted %in% years)) check_reference_years(wanted, toupper(name), years, NULL)
    })
  }
}
