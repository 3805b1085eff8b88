# An assessment by a delay-difference model, and how its settings are read.

decision_options <- c("quantity", "landed", "growth", "mortality", "process_error", "mature", "female_share")

# `catch`, `growth` and `settings` are tables in one section and plain values in another.
delay_readers <- function() {
  table_or_value <- function(node, place, context) {
    plain <- place[1] %in% c("decision_table", "reference_points")
    (if (plain) settings_object else settings_table)(node, place, context)
  }
  each <- function(keys, reader) rlang::rep_named(keys, list(reader))
  c(
    each(c("catch", "growth", "settings"), table_or_value),
    each(c("tows", "knots", "grid", "boundary", "tac", "mixture"), settings_table),
    each(c("lrp", "usr", "trp"), settings_delay_rule),
    list(xy_cols = settings_columns, mature = settings_mature, years = settings_years)
  )
}

# Until there is a fit, "all" has a stand-in.
settings_years <- function(node, place, context) {
  if (identical(node, "all")) context$years %||% 1 else settings_object(node, place, context)
}

settings_mature <- function(node, place, context) {
  if (place[1] == "decision_table" && identical(names(node), "predict_mature")) {
    return(construct_from_settings("predict_mature", node[[1]], c(place, "predict_mature"), context))
  }
  if (rlang::is_string(node) && grepl("^[-+.,0-9]+$", node)) {
    return(settings_object(node, place, context))
  }
  if (place[1] == "decision_table") {
    at_place(context, place, abort_input("It must be a number, or {.code predict_mature:} with a table.", call = NULL))
  }
  settings_table(node, place, context)
}

settings_delay_rule <- function(node, place, context) {
  if (!identical(names(node), "ref_simulated")) {
    return(settings_object(node, place, context))
  }
  place <- c(place, "ref_simulated")
  arguments <- settings_arguments(node[[1]], "ref_simulated", place, context, "x")
  context$simulated <- c(context$simulated, tolower(arguments$quantity))
  if (is.null(context$msy)) 1 else run_section("ref_simulated", arguments, context, list(x = context$msy), place)
}

assess_delay <- function(given, sections, context) {
  quantity <- check_delay_sections(given, context)
  knots <- if (!is.null(given$make_knots)) {
    run_section("make_knots", given$make_knots, context, given$fit_delay["tows"])
  }
  arguments <- if (is.null(knots)) given$fit_delay else at_knots(given, knots, context)
  arguments$seed <- arguments$seed %||% context$seed
  # It goes with the catch, so that the fit and any refit can be reported alone.
  privacy <- context$privacy
  if (is.data.frame(arguments$catch) && (isTRUE(privacy$counted) || isTRUE(privacy$minimum == 0))) {
    attr(arguments$catch, "privacy") <- privacy
  }
  fit <- run_section("fit_delay", arguments, context)
  run <- function(name, ...) {
    if (!is.null(given[[name]])) run_section(name, given[[name]], context, list(...))
  }
  # The sections are read again as what they refer to comes to exist: the years, then the simulations.
  context$years <- fit$model$years
  given <- sections(stand_in_points())
  context$msy <- run("simulate_msy", x = fit)
  given <- sections(stand_in_points())
  points <- run("reference_points", x = fit)
  # The fit has already warned if it is unsound.
  advice <- suppressWarnings(run("decision_table", fit = fit, points = points), "leadline_unsound_fit")
  extras <- list(
    knots = knots, decision = if (!is.null(advice)) decision_basis(fit, given$decision_table, quantity),
    tac = given$autoplot$tac, retro = run("retro", fit = fit),
    replacement_ratio = run("replacement_ratio", x = trajectory(fit, quantity)), simulate_msy = context$msy,
    simulated_points = if (length(context$simulated)) TRUE
  )
  c(
    list(fit = fit, points = points, status = stock_status(fit, points), advice = advice),
    Filter(Negate(is.null), extras),
    trial_from_settings(sections(points), fit, points, context)
  )
}

# Returns the quantity of the reference points.
check_delay_sections <- function(given, context) {
  refuse <- function(place, ...) at_place(context, place, abort_input(c(...), call = NULL))
  if (!all(unlist(context$unit) %in% c("t", "tm", "tonnes"))) {
    refuse("unit", "A delay-difference model works in tonnes.", i = "Write {.code unit: t}.")
  }
  if (is.null(given$make_knots) && !is.null(given$assign_knots)) {
    refuse("assign_knots", "It needs a {.field make_knots} section.")
  }
  if (is.null(given$make_knots) && identical(given$fit_delay[["model"]], "spatial")) {
    refuse("fit_delay", "The spatial model needs a {.field make_knots} section.")
  }
  if (!is.null(given$make_knots) && !is.null(given$fit_delay[["knots"]])) {
    refuse("fit_delay", "Give {.field knots} or a {.field make_knots} section, not both.")
  }
  quantity <- at_place(context, "reference_points", {
    check_choice(given$reference_points$quantity %||% "biomass", c("biomass", "ssb"), "quantity", call = NULL)
  })
  if (length(context$simulated) && is.null(given$simulate_msy)) {
    refuse("reference_points", "{.field ref_simulated} needs a {.field simulate_msy} section.")
  }
  if (any(context$simulated != quantity)) {
    refuse("reference_points", "{.field ref_simulated} must have the same {.field quantity} as this section.")
  }
  if (!is.null(given$autoplot$tac)) at_place(context, "autoplot", read_tac(given$autoplot$tac, NULL))
  quantity
}

# The arguments of fit_delay(), with the tows and the catch assigned to knots.
at_knots <- function(given, knots, context) {
  arguments <- given$fit_delay
  assign <- function(type, options) {
    supplied <- list(data = arguments[[type]], knots = knots, type = type)
    run_section("assign_knots", options, context, supplied, c("fit_delay", type))
  }
  spatial <- identical(tolower(arguments[["model"]] %||% "spatial"), "spatial")
  arguments$tows <- assign("tows", list())
  # The other models can do with yearly totals.
  if (spatial || any(knots$mesh$xy_cols %in% names(arguments$catch))) {
    arguments$catch <- assign("catch", given$assign_knots)
  }
  c(arguments, knots[c("knots", if (spatial) "mesh")])
}

# What the decision table assumed, for the report to say.
decision_basis <- function(fit, arguments, quantity) {
  options <- arguments[setdiff(names(arguments), c("catch", "quantity"))]
  projection <- suppressMessages(rlang::inject(project(fit, !!!options)))
  list(
    quantity = tolower(arguments$quantity %||% quantity), landed = projection$landed, mature = projection$mature,
    female_share = projection$female_share, growth = tolower(options$growth %||% "median"),
    mortality = tolower(options$mortality %||% "model"), process_error = options$process_error %||% TRUE
  )
}
