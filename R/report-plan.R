# The steps of assess(): read each stock's settings into a plan, check it, and run it.

check_plans <- function(plans, call) {
  problems <- do.call(c, unname(lapply(plans, function(plan) {
    plan$context <- rlang::env_clone(plan$context)
    # A plan whose steps wait to be fitted has been checked as far as it can be.
    if (!length(plan$context$problems) && !has_unreadable(plan$given)) run_checked(plan, fit = FALSE)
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
  plan$settings <- settings[intersect(names(method$sections), names(settings))]
  plan$steps <- settings[["steps"]]
  plan$lights <- settings[["traffic_light"]]
  read_inputs(plan, rehearsing = TRUE)
}

# Runs the steps and reads the sections. A rehearsal fits no step, and checks all that it can without.
read_inputs <- function(plan, rehearsing) {
  context <- plan$context
  context$rehearsing <- rehearsing
  on.exit(context$rehearsing <- FALSE)
  seeded <- function(code) gather_problems(context, withr::with_seed(context$seed %||% 1, code))
  before <- length(context$problems)
  seeded(run_steps(plan$steps, context))
  sound_steps <- length(context$problems) == before
  # Every section is read with stand-in points, so that a slip shows before anything is fitted.
  context$points <- stand_in_points()
  plan$given <- Map(function(name) {
    gather_problems(context, read_section(name, plan$settings, context)) %||% unreadable
  }, names(plan$settings))
  # A rehearsal that is not the last reading leaves the rule's messages to that one.
  again <- rehearsing && !is.null(plan$steps)
  if (!length(context$problems)) {
    quietly <- if (again) suppressMessages else identity
    context$privacy <- gather_problems(context, quietly(catch_privacy(plan$given, context))) %||% context$privacy
  }
  if (rehearsing) seeded(assess_lights(plan$lights, context))
  if (again || length(context$problems)) rehearse_method(plan, sound_steps)
  plan
}

rehearse_method <- function(plan, sound_steps) {
  context <- plan$context
  # The spatial checks read their sections directly, so they need them whole.
  unread <- if (is.null(plan$given[["fit_sdm"]])) function(section) identical(section, unreadable) else has_unreadable
  if (sound_steps && !any(vapply(plan$given, unread, NA))) {
    plan$context <- rlang::env_clone(context)
    suppressWarnings(suppressMessages(run_checked(plan, fit = FALSE)))
    follows <- grepl(class(unreadable), names(plan$context$problems), fixed = TRUE)
    context$problems <- plan$context$problems[!follows]
  }
  check_each_table(context)
  check_later_sections(plan$given, context)
  check_each_setting(plan$given, context)
}

# Runs the steps for real, once no stock has a problem.
fit_steps <- function(plans) {
  stepped <- !vapply(plans, function(plan) is.null(plan$steps), NA)
  faulty <- function(plan) length(plan$context$problems) > 0
  # Those with steps have been rehearsed already.
  if (any(stepped)) for (plan in Filter(Negate(faulty), plans[!stepped])) rehearse_method(plan, TRUE)
  if (!any(vapply(plans, faulty, NA))) plans[stepped] <- lapply(plans[stepped], read_inputs, rehearsing = FALSE)
  plans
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
    check_each_setting(plan$given, context)
    if (!fit || length(context$problems)) invokeRestart("leadline_give_up")
    context$fitting <- TRUE
  }
  results <- gather_problems(context, withCallingHandlers(
    withr::with_seed(plan$about$seed %||% 1, context$method$run(plan$given, sections, context)),
    leadline_before_fitting = inputs_passed,
    leadline_unreadable_input = function(condition) invokeRestart("leadline_give_up")
  ))
  if (length(context$problems)) {
    check_each_table(context)
    check_each_setting(plan$given, context)
  }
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
