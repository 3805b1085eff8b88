# The `steps` of assessment.yml, which turn raw tables into a model's inputs. Each is a function's name with its
# arguments, and later steps and sections use its result by the step's name.

step_functions <- c(
  "tow_density", "belly_bag_recruits", "compare_belly_bag", "stratified_index", "ogive_index", "area_occupied",
  "habitat_association", "fit_length_weight", "raise_lengths", "fit_mixture", "abundance_at_age",
  "fit_von_bertalanffy", "growth_rates", "mature_fraction", "transition_length", "maximum_length",
  "assign_survey_year", "survey_landings", "standardize_cpue", "fishing_effort", "area_fished", "catch_per_trap",
  "count_per_pound", "catch_female_share", "catch_female_length", "exploitation_rate", "trajectory",
  "stack_indicators"
)

# Arguments of those functions that take a table or another step's result, and those that may take a value instead.
step_inputs <- c(
  "tows", "strata", "grid", "lengths", "trawl", "fish", "recruits", "logbook", "samples", "data", "fit", "set", "catch",
  "biomass"
)
step_inputs_or_values <- c("length_weight", "recruit_length_weight", "curve", "start", "mature", "female_share")

# Keeps each result in `context$steps`.
run_steps <- function(node, context) {
  if (is.null(node)) {
    return(NULL)
  }
  at_place(context, "steps", {
    if (!is.list(node) || !rlang::is_named(node) || any(grepl("[./\\\\]|^fit$", names(node)))) {
      abort_input(c(
        "Each step needs a name, with a function under it.",
        i = "A name cannot hold a dot or a slash, as files do, and {.field fit} is kept for the model."
      ), call = NULL)
    }
  })
  context$steps <- NULL
  for (name in names(node)) {
    result <- gather_problems(context, can_go_on(run_step(node[[name]], c("steps", name), context), unreadable))
    context$steps[[name]] <- result %||% unreadable
  }
}

run_step <- function(node, place, context) {
  at_place(context, place, {
    if (!is.list(node) || length(node) != 1) {
      abort_input("It must be one function's name, with the arguments indented under it.", call = NULL)
    }
    check_names(node, step_functions, "a step", call = NULL)
  })
  name <- names(node)
  place <- c(place, name)
  method <- context$method
  on.exit(context$method <- method)
  context$method <- step_vocabulary(name, node[[1]])
  supplied <- if (name == "stack_indicators") context$privacy[c("minimum", "totals")]
  arguments <- settings_arguments(node[[1]], name, place, context, names(supplied), optional = "quantity")
  if (name == "stack_indicators") arguments <- lapply(arguments, without_withheld_catch, context$privacy$withheld)
  run <- if (isTRUE(context$rehearsing) || length(context$problems)) rehearse_step else run_section
  whole <- TRUE
  result <- withCallingHandlers(
    run(name, arguments, context, as.list(supplied), place),
    leadline_absent_column = function(condition) whole <<- FALSE
  )
  if (whole) result else unreadable
}

# Runs a step in silence, as far as it can go with nothing fitted. It is `unreadable` if that is not to its end.
rehearse_step <- function(name, arguments, context, supplied, place) {
  waiting <- names(Filter(has_unreadable, arguments))
  # Any relation of weight to length will do to check the samples, and any series to check an indicator's name.
  arguments[intersect(waiting, c("length_weight", "recruit_length_weight"))] <- list(list(a = 0.001, b = 3))
  series <- if (name == "stack_indicators") setdiff(waiting, names(formals(name)))
  arguments[series] <- list(new_table(year = 1, value = 1))
  result <- tryCatch(
    suppressWarnings(suppressMessages(run_section(name, arguments, context, supplied, place))),
    leadline_before_fitting_step = function(condition) unreadable
  )
  if (length(series)) unreadable else result
}

# What settings_arguments() needs to know of a step's function.
step_vocabulary <- function(name, node) {
  each <- function(keys, reader) rlang::rep_named(keys, list(reader))
  if (name == "stack_indicators") {
    series <- setdiff(names(node), names(formals(name)))
    return(list(dots = list(stack_indicators = series), readers = each(c(series, "set"), settings_input)))
  }
  columns <- c("density", "variable", "name", "by", "xy_cols", "effects", if (name == "tow_density") "catch")
  readers <- c(
    each(columns, settings_columns), each(setdiff(step_inputs, columns), settings_input),
    each(step_inputs_or_values, settings_input_or_value), list(tow_area = settings_column_or_number)
  )
  list(dots = list(trajectory = c("age", "stratum")), readers = readers)
}

is_step_name <- function(node, context) rlang::is_string(node) && node %in% names(context$steps)

is_step_call <- function(node) is.list(node) && length(node) == 1 && rlang::names2(node) %in% step_functions

is_file_name <- function(node) rlang::is_string(node) && grepl("\\.[A-Za-z]{3,4}$", node)

# An earlier step, a step written in place, or a table.
settings_input <- function(node, place, context) {
  if (is.list(node) && !identical(names(node), "read_data")) {
    result <- run_step(node, place, context)
    context$inner_fits <- c(context$inner_fits, fits_among(list(result)))
    return(result)
  }
  found <- is_step_name(node, context) || paste(place, collapse = " ") %in% names(context$tables)
  if (!found && rlang::is_string(node) && !file.exists(beside(context$path, node))) {
    known <- names(context$steps)
    at_place(context, place, abort_input(c(
      "There is no file, and no earlier step, called {.val {node}}.",
      i = if (length(known) && !is_file_name(node)) "Did you mean {.val {nearest_name(node, known)}}?"
    ), call = NULL))
  }
  settings_table(node, place, context)
}

settings_input_or_value <- function(node, place, context) {
  input <- is_step_name(node, context) || is_step_call(node) || is_file_name(node) || "read_data" %in% names(node)
  (if (input) settings_input else settings_object)(node, place, context)
}

# The fits among the steps, whose failed checks head a report like those of the model.
step_fits <- function(x) c(fits_among(x[["steps"]]), x[["inner_fits"]])

fits_among <- function(steps) {
  fits <- lapply(steps, function(step) if (inherits(step, "leadline_trajectory")) step[["fit"]] else step)
  Filter(function(fit) inherits(fit, "leadline_fit"), fits)
}

step_figures <- list(
  leadline_mixture = 4.2, leadline_growth_curve = 3, leadline_growth_rates = 3, leadline_mature_fraction = 2.8
)

# The biology that the steps estimated. Nothing from logbooks is drawn here.
step_blocks <- function(x, lang) {
  blocks <- lapply(unname(x[["steps"]]), function(step) {
    kind <- intersect(class(step), names(step_figures))[1]
    if (is.na(kind)) {
      return(NULL)
    }
    years <- if (kind == "leadline_mixture") list(years = drawn_years(NULL, step$terms$year, mapped_years))
    figure <- rlang::inject(autoplot(step, !!!years, lang = lang))
    figure_block(figure, translate(sub("leadline", "steps_caption", kind), lang), step_figures[[kind]])
  })
  if (any(lengths(blocks))) c(list(heading_block(translate("steps_heading", lang))), blocks)
}
