# Turns a section of assessment.yml into the arguments of the function that it is named after.

# With its method's own, the only functions that a settings file can name inside a section.
settings_constructors <- c(
  "prior_lognormal", "prior_range", "prior_uniform", "prior_log_uniform", "prior_beta", "prior_inverse_gamma",
  "prior_status", "auxiliary_series", "sampler_control", "ref_fixed", "ref_bmsy", "ref_mean", "ref_min", "ref_max",
  "ref_recovery", "ref_average", "harvest_rule", "zone_rule", "gulf_rules"
)

# Arguments that are tables, and so file names in the settings.
table_arguments <- c("catch", "index", "data")

# Holds what the sections share: the file's path, the files read so far, and values made on the way.
new_settings_context <- function(path, call) {
  rlang::new_environment(list(
    path = path, call = call, inputs = character(), files = list(), tables = list(), problems = list()
  ))
}

at_place <- function(context, place, code) {
  in_settings(context$path, place, context$call, code, context$files[[paste(place, collapse = " ")]], context$stock)
}

# `supplied` are the arguments that the assessment fills in itself.
# `optional` are those that have no default, but that the function can do without.
settings_arguments <- function(node, name, place, context, supplied = character(), optional = character()) {
  defaults <- c(formals(name), rlang::rep_named(context$method$dots[[name]], list(NULL)))
  defaults <- defaults[setdiff(names(defaults), c("...", supplied))]
  # A lone value is the first argument, as in `ref_bmsy: 0.4`.
  if (length(node) && !rlang::is_named(node)) node <- rlang::set_names(list(node), names(defaults)[1])
  at_place(context, place, {
    node <- node %||% list()
    unknown <- setdiff(names(node), names(defaults))
    for (key in unknown) can_go_on(check_names(node[key], names(defaults), name, call = NULL))
    absent <- setdiff(names(Filter(rlang::is_missing, defaults)), c(names(Filter(Negate(is.null), node)), optional))
    absent <- setdiff(absent, vapply(unknown, nearest_name, "", names(defaults)))
    if (length(absent)) can_go_on(abort_input("{.field {absent}} must be given.", call = NULL))
    node[absent] <- list(NULL)
  })
  Map(function(key, value) {
    if (key %in% c(unknown, absent)) {
      unreadable
    } else if (key %in% table_arguments && is.null(context$method$readers[[key]])) {
      can_go_on(settings_table(value, c(place, key), context), unreadable)
    } else {
      settings_item(key, value, place, context)
    }
  }, names(node), node)
}

settings_item <- function(key, node, place, context) {
  reader <- if (is.character(key) && !is.null(node)) context$method$readers[[key]]
  can_go_on((reader %||% settings_object)(node, c(place, key), context), unreadable)
}

settings_object <- function(node, place, context) {
  if (identical(node, "gulf_rules")) node <- list(gulf_rules = NULL)
  if (is.null(node)) {
    at_place(context, place, abort_input(c("It has no value.", i = "Give one, or remove the key."), call = NULL))
  }
  if (!is.list(node)) {
    return(at_place(context, place, settings_value(node)))
  }
  if (length(node) == 1 && rlang::names2(node) %in% c(settings_constructors, context$method$constructors)) {
    return(construct_from_settings(names(node), node[[1]], c(place, names(node)), context))
  }
  at_place(context, place, refuse_stray_constructors(rlang::names2(node)))
  keys <- names(node) %||% seq_along(node)
  values <- rlang::set_names(
    Map(function(key, item) settings_item(key, item, place, context), keys, node), names(node)
  )
  types <- unique(vapply(values, typeof, ""))
  if (is.null(names(node)) && length(types) == 1 && types != "list") unlist(values) else values
}

refuse_stray_constructors <- function(keys) {
  stray <- grep("^(prior|ref)_|_rules?$", keys, value = TRUE)[1]
  if (stray %in% settings_constructors) {
    abort_input(c("{.field {stray}} must stand alone here.", i = "Indent its arguments under it."), call = NULL)
  }
  if (length(keys) == 1 && grepl("^(prior|ref)_", stray)) {
    abort_input(c(
      "There is no {.field {stray}}.", i = "Did you mean {.field {nearest_name(stray, settings_constructors)}}?"
    ), call = NULL)
  }
}

construct_from_settings <- function(name, node, place, context) {
  if (name == "ref_average") {
    rules <- settings_object(node, place, context)
    if (has_unreadable(rules)) {
      return(unreadable)
    }
    return(at_place(context, place, ref_average(!!!if (is.object(rules)) list(rules) else as.list(rules))))
  }
  supplied <- if ("points" %in% names(formals(name))) list(points = context$points)
  run_section(name, settings_arguments(node, name, place, context, names(supplied)), context, supplied, place)
}

run_section <- function(name, arguments, context, supplied = list(), place = name) {
  arguments <- c(supplied, arguments)
  if (has_unreadable(arguments)) {
    rlang::signal("", "leadline_unreadable_input")
    return(unreadable)
  }
  at_place(context, place, if (length(arguments)) call_by_name(name, arguments) else do.call(name, list()))
}

# A file name, `read_data:` with its arguments, or the name of a step.
settings_table <- function(node, place, context) {
  if (is_step_name(node, context)) {
    return(context$steps[[node]])
  }
  key <- paste(place, collapse = " ")
  if (!is.null(context$tables[[key]])) {
    return(context$tables[[key]])
  }
  at_place(context, place, {
    given <- if (is.list(node)) check_names(node, "read_data", "the table", call = NULL)$read_data else node
    known <- setdiff(names(formals(read_data)), "...")
    arguments <- check_names(if (is.list(given)) given else list(path = given), known, "read_data")
    file <- check_string(arguments$path, "path", call = NULL)
    arguments <- Map(read_data_setting, names(arguments), arguments)
    arguments$path <- beside(context$path, file)
    context$tables[[key]] <- rows_of_stock(
      call_by_name("read_data", arguments), context$stock, context$all_stocks, file
    )
  })
  context$inputs[file] <- unname(tools::md5sum(arguments$path))
  section <- paste(utils::head(place, -1), collapse = " ")
  context$files[[section]] <- c(context$files[[section]], rlang::set_names(list(file), place[length(place)]))
  context$tables[[key]]
}

# A sheet called 2023-24, or a column called `no`, is still a name.
read_data_setting <- function(key, value) {
  numbers <- key == "skip_rows" || (key == "sheet" && all(grepl("^[0-9]{1,3}$", value)))
  unlist(if (numbers) lapply(value, settings_value) else value)
}

beside <- function(path, file) {
  absolute <- grepl("^([/\\\\~]|[A-Za-z]:[/\\\\])", file)
  # In the C locale R cannot translate marked text to a file name, but passes unmarked bytes through.
  if (!l10n_info()[["UTF-8"]] && .Platform$OS.type == "unix") Encoding(file) <- "unknown"
  if (absolute) file else file.path(dirname(path), file)
}
