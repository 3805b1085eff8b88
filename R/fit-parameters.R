# The table of a likelihood model's parameters, as the engine takes it.
#
# A row has the `name` and `position` by which `start` and `map` address it, a `term` and a `model`
# by which messages name it, and a `key`. Rows with one key share a value, and a key of NA fixes it.

new_parameter_table <- function() {
  rlang::new_environment(list(rows = list(), count = 0L))
}

# Adds a row for each of `term`, and returns their numbers from zero. A `benign` parameter can sit at
# its limit without harm to the fit.
add_parameters <- function(table, name, term, start, position = seq_along(term), model = NA_integer_,
                           role = "spread", unit = 1, key = paste(name, position), benign = FALSE) {
  numbers <- table$count + seq_along(term) - 1L
  table$rows <- c(table$rows, list(new_table(
    name = name, position = position, term = term, model = model, start = unname(start), role = role,
    unit = unname(unit), lower = -Inf, upper = Inf, key = key, benign = benign
  )))
  table$count <- table$count + length(term)
  numbers
}

# Applies the user's `start`, `map`, `lower` and `upper`. `sizes` is each name's full length.
settle_parameters <- function(parameters, control, sizes, call) {
  for (setting in c("start", "lower", "upper", "map")) {
    given <- check_names(control[[setting]] %||% list(), unique(parameters$name), setting, call)
    for (name in names(given)) {
      rows <- which(parameters$name == name)
      values <- check_parameter_setting(given[[name]], setting, name, sizes[[name]], call)[parameters$position[rows]]
      if (setting == "map") {
        parameters$key[rows] <- ifelse(is.na(values), NA, paste(name, "level", values))
      } else {
        parameters[[setting]][rows] <- values
      }
    }
  }
  parameters$slot <- match(parameters$key, unique(parameters$key[!is.na(parameters$key)]))
  free <- !is.na(parameters$slot)
  for (column in c("start", "lower", "upper")) {
    combine <- list(start = mean, lower = max, upper = min)[[column]]
    if (anyDuplicated(parameters$slot[free])) {
      parameters[[column]][free] <- stats::ave(parameters[[column]][free], parameters$slot[free], FUN = combine)
    }
  }
  crossed <- parameters$name[parameters$lower > parameters$upper]
  if (length(crossed)) {
    abort_input("{.arg lower} is above {.arg upper} for {.field {unique(crossed)}}.", call = call)
  }
  parameters
}

check_parameter_setting <- function(values, setting, name, size, call) {
  arg <- paste0(setting, "$", name)
  if (setting != "map") {
    # A bound may be infinite on either side.
    checked <- if (setting != "start" && is.numeric(values)) replace(values, is.infinite(values), 0) else values
    check_numbers(checked, size = unique(c(1, size)), arg = arg, call = call)
    return(rep_len(as.numeric(values), size))
  }
  if (!is.atomic(values) || !length(values) %in% c(1, size)) {
    abort_input(c(
      "{.arg {arg}} must be a factor of length {size}, not {describe_value(values)}.",
      i = "{.code NA} fixes a parameter at its start, and equal levels share a value."
    ), call = call)
  }
  rep_len(as.character(values), size)
}

# The first row of each free parameter.
free_rows <- function(parameters) {
  match(seq_len(max(0, parameters$slot, na.rm = TRUE)), parameters$slot)
}

# "sigma_O (model 2)", in a form that translation can finish.
parameter_labels <- function(parameters) {
  force(parameters)
  function(lang) {
    unique(unlist(Map(function(term, model) {
      if (is.na(model)) term else translate("term_in_model", lang, term = term, model = model)
    }, parameters$term, parameters$model), use.names = FALSE)) %||% character()
  }
}
