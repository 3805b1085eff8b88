# Checks the arguments of fit_sdm(), and reads its response.

# One value for each component, from one for all or a list of one each.
per_component <- function(value, count, check, arg, call) {
  values <- if (rlang::is_bare_list(value) || (is.atomic(value) && length(value) == 2)) as.list(value) else list(value)
  if (!length(values) %in% c(1, count)) {
    abort_input(c(
      "{.arg {arg}} has {length(values)} values, but the model has {count} component{?s}.",
      i = "Only a delta family takes a list of two."
    ), call = call)
  }
  rep_len(lapply(values, check, arg = arg, call = call), count)
}

choice_or_flag <- function(choices) {
  function(value, arg, call) {
    if (rlang::is_bool(value)) c("off", choices[1])[value + 1] else check_choice(value, choices, arg, call)
  }
}

# What each component has, with every option spelt out.
read_sdm_components <- function(arguments, family, call) {
  count <- length(family$family)
  each <- function(name, check, default = NULL) per_component(arguments[[name]] %||% default, count, check, name, call)
  formula <- function(two_sided) {
    function(value, arg, call) if (!is.null(value) || two_sided) check_formula(value, two_sided, arg, call)
  }
  options <- list(
    formula = each("formula", formula(TRUE)),
    spatial = each("spatial", choice_or_flag(c("on", "off")), "on"),
    spatiotemporal = each(
      "spatiotemporal", choice_or_flag(c("iid", "ar1", "rw", "off")), if (is.null(arguments$time)) "off" else "iid"
    ),
    share_range = each("share_range", check_flag),
    time_varying = each("time_varying", formula(FALSE)),
    time_varying_type = each("time_varying_type", function(value, ...) check_choice(value, c("rw", "rw0", "ar1"), ...)),
    spatial_varying = each("spatial_varying", formula(FALSE))
  )
  if (length(unique(lapply(options$formula, rlang::f_lhs))) > 1) {
    abort_input("Both formulas of a delta model must have the same response.", call = call)
  }
  components <- lapply(seq_len(count), function(number) lapply(options, `[[`, number))
  needing_time <- c(
    spatiotemporal = any(options$spatiotemporal != "off"), time_varying = any(lengths(options$time_varying) > 0),
    extra_time = !is.null(arguments$extra_time)
  )
  if (is.null(arguments$time) && any(needing_time)) {
    abort_input(
      "{.arg {names(which(needing_time))}} needs {.arg time}: the name of a column, such as {.val year}.", call = call
    )
  }
  components
}

has_field <- function(component) {
  component$spatial == "on" || component$spatiotemporal != "off" || !is.null(component$spatial_varying)
}

read_sdm_mesh <- function(mesh, components, call) {
  if (is.null(mesh) && any(vapply(components, has_field, NA))) {
    abort_input(c(
      "A model with random fields needs a {.arg mesh}.",
      i = "Make one with {.fn make_mesh}, or set {.arg spatial} and {.arg spatiotemporal} to {.val off}."
    ), call = call)
  }
  if (inherits(mesh, "sdmTMBmesh") && is.null(mesh$spde_barrier)) {
    xy <- matrix(as.numeric(mesh$loc_xy), ncol = 2, dimnames = list(NULL, mesh$xy_cols))
    return(new_mesh(xy, read_triangulation(mesh$mesh, call)))
  }
  if (!is.null(mesh)) check_class(mesh, "leadline_mesh", "from {.fn make_mesh}, without barriers", "mesh", call)
}

# An offset, a weight or an area: one number for each row, or the name of a column.
row_values <- function(value, data, default, arg, call, min = -Inf, rows = seq_len(nrow(data)), recycle = FALSE) {
  if (is.null(value)) {
    return(rep(default, length(rows)))
  }
  if (rlang::is_string(value)) {
    require_columns(data, value, "data", call)
    value <- data[[value]]
  }
  if (!is.numeric(value) || !length(value) %in% c(nrow(data), if (recycle) 1)) {
    abort_input(c(
      "{.arg {arg}} must be a column's name, or a number for each of the {nrow(data)} rows.",
      x = "It is {describe_value(value)}."
    ), call = call)
  }
  value <- rep_len(as.numeric(value), nrow(data))[rows]
  bad <- !is.finite(value) | value < min
  if (any(bad)) {
    abort_input(c(
      "{.arg {arg}} must be finite{describe_range(min, Inf, -Inf, Inf)}.",
      x = "It is not in {cli::qty(sum(bad))}row{?s} {format_rows(rows[bad])}.",
      i = "Correct the values, or remove those rows."
    ), call = call)
  }
  value
}

# The `response` and `weights` of the `rows` that have a response.
read_response <- function(formula, data, family, weights, call) {
  name <- deparse1(rlang::f_lhs(formula))
  values <- eval(rlang::f_lhs(formula), data, environment(formula))
  binomial <- identical(family$family, "binomial")
  trials <- 1
  if (binomial && NCOL(values) == 2) {
    trials <- rowSums(values)
    values <- ifelse(trials == 0 & values[, 1] == 0, 0, values[, 1] / trials)
  } else if (binomial && is.factor(values) && nlevels(values) == 2) {
    values <- as.integer(values) - 1
  }
  if (NCOL(values) != 1 || NROW(values) != nrow(data)) {
    abort_input("The response {.field {name}} must have one value for each row of {.arg data}.", call = call)
  }
  values <- if (is.logical(values)) as.numeric(values) else drop(values)
  table <- list(values = list(y = values), labels = c(y = name), arg = "data", call = call)
  refuse_rows(table, "y", is.nan(values), "must be a number", "Correct the value, or make it {.code NA}.")
  values <- number_column(table, "y", missing = NULL)
  rows <- which(!is.na(values))
  if (length(rows) < length(values)) {
    cli::cli_inform(
      c(i = "Leaving out {sum(is.na(values))} row{?s} with no {.field {name}}: {format_rows(which(is.na(values)))}."),
      class = "leadline_missing_response"
    )
  }
  weights <- row_values(weights, data, 1, "weights", call, min = 0, rows = rows) * rep_len(trials, nrow(data))[rows]
  check_response_values(table, values, replace(values, rows, weights), family)
  if (!any(weights > 0)) {
    abort_input("{.arg data} has no row with a response and a weight above zero.", call = call)
  }
  list(name = name, response = values[rows], weights = weights, rows = rows)
}

check_response_values <- function(table, y, weights, family) {
  name <- family$family[length(family$family)]
  refuse <- function(bad, rule, remedy) {
    refuse_rows(table, "y", bad, paste(rule, "in a", family_label(family), "model"), remedy)
  }
  fractional <- function(x) abs(x - round(x)) > 1e-6 * pmax(1, x)
  if (!name %in% c("gaussian", "student")) {
    refuse(y < 0, "must not be negative", "Correct the value.")
  }
  if (!family$delta && name %in% c("Gamma", "lognormal", "truncated_nbinom2", "Beta")) {
    refuse(y == 0, "must be above zero", "For data with zeros, use a delta family or {.fn tweedie}.")
  }
  if (name %in% c("poisson", "nbinom1", "nbinom2", "truncated_nbinom2")) {
    refuse(fractional(y), "must be whole numbers", "Model the counts, with an {.arg offset} for effort.")
  }
  if (name == "Beta") refuse(y >= 1, "must be below 1", "Give proportions between 0 and 1.")
  if (name == "binomial") {
    refuse(y > 1 | weights < 0, "must be from 0 to 1", "Give proportions, with the trials as {.arg weights}.")
    refuse(
      y > 0 & y < 1 & fractional(y * weights), "must be a share of whole trials", "Give the trials as {.arg weights}."
    )
  }
  seen <- y[which(weights > 0)]
  if (length(seen) && all(seen == seen[1])) {
    abort_input("{.field {table$labels}} is {seen[1]} in every row.", call = table$call)
  }
  if (length(seen) && family$delta && all(seen > 0)) {
    abort_input(c(
      "{.field {table$labels}} has no zeros.", i = "Use the family of the positive part, not a delta family."
    ), call = table$call)
  }
}

# Times as numbers, though they be held as text or a factor, or NULL if they are not numbers.
time_numbers <- function(times) {
  numbers <- if (is.numeric(times)) times else suppressWarnings(as.numeric(as.character(times)))
  if (!anyNA(numbers)) numbers
}

# The distinct times, with "9" before "10".
sorted_times <- function(values) {
  times <- unique(values)
  times[order(time_numbers(times) %||% times, method = "radix")]
}

# The time steps, in order. `data` has every row, so a year with no response is still a step.
read_time_steps <- function(data, time, extra_time, components, call) {
  if (is.null(time)) {
    return(NULL)
  }
  require_columns(data, check_string(time, call = call), "data", call)
  refuse_missing_values(data[time], seq_len(nrow(data)), "data", call)
  values <- data[[time]]
  if (!is.null(extra_time) && !is.numeric(values)) {
    abort_input("{.arg extra_time} needs {.field {time}} to be numbers.", call = call)
  }
  if (!is.null(extra_time)) values <- c(values, check_numbers(extra_time, call = call))
  steps <- sorted_times(values)
  serial <- vapply(components, function(x) x$spatiotemporal %in% c("ar1", "rw") || !is.null(x$time_varying), NA)
  if (any(serial) && is.character(steps) && is.null(time_numbers(steps))) {
    cli::cli_inform(c(
      i = "{.field {time}} is text, so its steps are in alphabetical order: {.val {steps}}.",
      i = "For another order, make it a number or a factor."
    ), class = "leadline_text_time")
  }
  if (any(serial) && length(unique(signif(diff(time_numbers(steps) %||% 0), 8))) > 1) {
    cli::cli_inform(c(
      i = "{.field {time}} is unevenly spaced, but neighbours are taken as one step apart.",
      i = "{.arg extra_time} can fill the gaps."
    ), class = "leadline_uneven_time")
  }
  if (is.factor(steps)) droplevels(steps) else steps
}
