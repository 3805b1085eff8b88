# The steps of assess(): read each stock's settings into a plan, check it, and run it.

check_plans <- function(plans, call) {
  problems <- do.call(c, unname(lapply(plans, function(plan) {
    plan$context <- rlang::env_clone(plan$context)
    if (!length(plan$context$problems)) run_checked(plan, fit = FALSE)
    plan$context$problems
  })))
  # A fault in what the stocks share is said once.
  shared <- duplicated(gsub("For [^\n]*\n", "", vapply(problems, conditionMessage, "")))
  if (length(problems)) abort_problems(problems[!shared], call)
}

# A plan for each stock, named if there are several.
plan_folder <- function(path, call) {
  folders <- stock_folders(path)
  if (!length(folders)) {
    return(plan_file(find_settings(path, call), call))
  }
  plans <- Map(function(name, folder) {
    context <- new_settings_context(folder, call)
    found <- gather_problems(context, plan_file(find_settings(folder, call), call)) %||% list(list(context = context))
    rlang::set_names(found, if (is.null(names(found))) name else paste0(name, "/", names(found)))
  }, names(folders), folders)
  do.call(c, unname(plans))
}

plan_file <- function(path, call) {
  file <- read_settings(path, call)
  if (!"stocks" %in% names(file$values)) {
    return(list(plan_assessment(file$values, file$text, path, call)))
  }
  stocks <- stock_settings(file$values, path, call)
  Map(
    function(name, settings) plan_assessment(settings, file$text, path, call, name, names(stocks)), names(stocks),
    stocks
  )
}

# Reads the settings and their tables. Any problems are in the plan's context.
plan_assessment <- function(settings, text, path, call, stock = NULL, all_stocks = NULL, tables = list()) {
  context <- new_settings_context(path, call)
  rlang::env_bind(context, stock = stock, all_stocks = all_stocks, tables = tables)
  read <- function(code) gather_problems(context, at_place(context, NULL, code))
  plan <- list(context = context, text = text)
  method <- context$method <- read(assessment_method(settings))
  if (is.null(method)) {
    return(plan)
  }
  plan$about <- list(
    stock = read(settings_text(settings[["stock"]] %||% folder_name(path), "stock")),
    note = read(settings_text(settings[["note"]], "note")),
    unit = read(settings_text(settings[["unit"]] %||% method[["unit"]], "unit")),
    seed = read(resolve_seed(settings_value(settings[["seed"]]), call = NULL))
  )
  context$seed <- plan$about$seed
  context$unit <- plan$about$unit
  context$privacy <- gather_problems(context, privacy_settings(settings[["rule_of_five"]], context))
  gather_problems(context, withr::with_seed(context$seed %||% 1, run_steps(settings[["steps"]], context)))
  plan$settings <- settings[intersect(names(method$sections), names(settings))]
  # Every section is read once with stand-in points, so that a slip shows before anything is fitted.
  context$points <- stand_in_points()
  plan$given <- Map(function(name) {
    gather_problems(context, read_section(name, plan$settings, context)) %||% unreadable
  }, names(plan$settings))
  plan$lights <- settings[["traffic_light"]]
  gather_problems(context, assess_lights(plan$lights, context))
  if (!length(context$problems)) context$privacy <- gather_problems(context, catch_privacy(plan$given, context))
  if (length(context$problems)) {
    check_each_table(context)
    check_later_sections(plan$given, context)
  }
  plan
}

folder_name <- function(path) as_utf8(basename(dirname(normalizePath(path, mustWork = FALSE))))

read_section <- function(name, settings, context) {
  settings_arguments(settings[[name]], name, name, context, context$method$sections[[name]])
}

# Runs the method. It stops short of fitting if it has met a problem by then, or if `fit` is false.
run_checked <- function(plan, fit = TRUE) {
  context <- plan$context
  sections <- function(points) {
    context$points <- points
    Map(read_section, names(plan$settings), MoreArgs = list(settings = plan$settings, context = context))
  }
  check_later_sections(plan$given, context)
  inputs_passed <- function(condition) {
    if (isTRUE(context$fitting)) {
      return()
    }
    check_later_sections(plan$given, context, condition$years)
    if (!fit || length(context$problems)) invokeRestart("leadline_give_up")
    context$fitting <- TRUE
  }
  results <- gather_problems(context, withCallingHandlers(
    withr::with_seed(plan$about$seed, context$method$run(plan$given, sections, context)),
    leadline_before_fitting = inputs_passed
  ))
  if (length(context$problems)) check_each_table(context)
  results
}

run_assessment <- function(plan) {
  context <- plan$context
  results <- if (!length(context$problems)) run_checked(plan)
  if (length(context$problems)) abort_problems(context$problems, context$call)
  results$traffic_light <- withr::with_seed(plan$about$seed, assess_lights(plan$lights, context, results$fit))
  for (name in c("steps", "inner_fits", "privacy")) if (length(context[[name]])) results[[name]] <- context[[name]]
  inputs <- c(rlang::set_names(unname(tools::md5sum(context$path)), basename(context$path)), context$inputs)
  record <- list(
    settings = plan$text, inputs = new_table(file = as_utf8(names(inputs)), md5 = unname(inputs)),
    format = assessment_format, version = leadline_version(), r_version = as.character(getRversion()),
    tables = context$tables
  )
  record$stock_key <- context$stock
  structure(c(results, plan$about, record), class = c(context$method$class, "leadline_assessment"))
}
