# An assessment by an age-structured model.

# The sections whose own estimates of mortality are shown beside the model's.
mortality_sections <- c("fit_condition", "fit_tagging")

assess_age <- function(given, sections, context) {
  check_age_sections(given, context)
  data <- age_data_from_settings(given, context)
  fit_section <- function(name, supplied = list()) {
    arguments <- given[[name]]
    if ("seed" %in% names(formals(name))) arguments$seed <- arguments[["seed"]] %||% context$seed
    run_section(name, arguments, context, supplied[intersect(names(supplied), names(formals(name)))])
  }
  run <- function(name, ...) if (!is.null(given[[name]])) run_section(name, given[[name]], context, list(...))
  companions <- rlang::set_names(intersect(mortality_sections, names(given)))
  # Every model's input is checked before any is fitted.
  for (name in companions) up_to_fitting(fit_section(name, list(data = data)))
  model <- run_section("age_model", given[["age_model"]], context)
  before_fitting(up_to_fitting(fit_section("fit_age", list(data = data, model = model)))[["years"]])
  others <- lapply(companions, fit_section, list(data = data))
  # The sections are read again as what they refer to comes to exist: the series for M, the fit, and its points.
  context$condition <- others[["fit_condition"]]
  given <- sections(stand_in_points())
  model <- run_section("age_model", given[["age_model"]], context)
  fit <- context$fit <- fit_section("fit_age", list(data = data, model = model))
  context$years <- fit$model$years
  given <- sections(stand_in_points())
  points <- run("reference_points", x = fit)
  given <- sections(points)
  peeled <- run("retro", fit = fit)
  extras <- list(
    retro = peeled, leave_out = run("leave_out", fit = fit),
    comparison = compare_from_settings(given[["fit_age_models"]], fit, peeled, context)
  )
  c(
    list(fit = fit, points = points, status = stock_status(fit, points)),
    age_advice_from_settings(given[["catch_advice"]], fit, context),
    age_decision_from_settings(given[["decision_table"]], fit, points, context),
    Filter(Negate(is.null), extras), others
  )
}

# Runs a fitting function's checks, in silence since they will be run again.
up_to_fitting <- function(code) {
  tryCatch(suppressWarnings(suppressMessages(code)), leadline_before_fitting = identity)
}

check_age_sections <- function(given, context) {
  refuse <- function(place, ...) at_place(context, place, abort_input(c(...), call = NULL))
  if (!is.null(context$needs_condition) && is.null(given[["fit_condition"]])) {
    refuse(context$needs_condition, "It needs a {.field fit_condition} section.")
  }
  model <- run_section("age_model", given[["age_model"]], context)
  other_age_models(given[["fit_age_models"]]$models, model, context)
}

age_data_from_settings <- function(given, context) {
  if (sum(c("age_data", "read_lowestoft") %in% names(given)) != 1) {
    at_place(context, NULL, {
      abort_input("An age model needs either an {.field age_data} or a {.field read_lowestoft} section.", call = NULL)
    })
  }
  at_place(context, "reference_points", {
    check_choice(given$reference_points$quantity %||% "ssb", c("ssb", "biomass"), "quantity", call = NULL)
  })
  arguments <- given[["read_lowestoft"]]
  if (is.null(arguments)) {
    return(run_section("age_data", given[["age_data"]], context))
  }
  folder <- at_place(context, "read_lowestoft", check_string(arguments$path, "path", call = NULL))
  arguments$path <- beside(context$path, folder)
  data <- run_section("read_lowestoft", arguments, context)
  paths <- unlist(lowestoft_paths(arguments$path, arguments$files, NULL))
  context$inputs[file.path(folder, as_utf8(basename(paths)))] <- unname(tools::md5sum(paths))
  data
}

other_age_models <- function(models, base, context) {
  Map(function(name, parts) {
    if (inherits(parts, "leadline_age_model")) {
      return(parts)
    }
    at_place(context, c("fit_age_models", "models", name), rlang::inject(update(base, !!!parts)))
  }, names(models), models)
}

# The other models see the same years, surveys and held values as the assessment's own, which comes first.
compare_from_settings <- function(arguments, fit, peeled, context) {
  if (is.null(arguments)) {
    return(NULL)
  }
  models <- other_age_models(arguments$models, fit$arguments$model, context)
  at_place(context, "fit_age_models", {
    peels <- check_age_model_peels(arguments$peels %||% 5, length(fit$model$years), call = NULL)
    fits <- fit_each_age_model(models, fit$arguments[c("data", "peel", "without", "fixed", "seed")])
    compare_fits(c(list(base = if (identical(peeled$peels, 0:peels)) peeled else fit), fits), peels = peels)
  })
}

# What a forecast assumed, for the report to say.
age_forecast_basis <- function(fit, arguments) {
  years <- fit$model$years
  list(
    years = arguments[["average_years"]] %||% utils::tail(years, arguments[["average"]] %||% 3),
    recruitment = arguments[["recruitment"]], last_catch = arguments[["last_catch"]], last_year = max(years),
    uncaught = last_catch_year(fit$model) < max(years)
  )
}

age_advice_from_settings <- function(arguments, fit, context) {
  if (is.null(arguments)) {
    return(list(advice = NULL))
  }
  spr <- context[["spr"]]
  if (is.null(arguments$f_ref)) {
    spr <- arguments[intersect(names(arguments), c("average", "average_years"))]
    if (length(spr)) warn_if_m_is_high(fit, age_forecast_basis(fit, spr)$years)
    arguments$f_ref <- run_section("f_spr", spr, context, list(fit = fit), "catch_advice")$f
  }
  if (!is.null(spr)) spr <- list(share = spr$share %||% 0.4, years = age_forecast_basis(fit, spr)$years)
  if (!is.null(spr) && is.na(arguments$f_ref)) {
    at_place(context, "catch_advice", abort_input(
      "No F leaves {spr$share} of the spawners per recruit, so give {.field f_ref} as a number.", call = NULL
    ))
  }
  advice <- advise_from_settings(arguments, fit, "ssb", context)
  c(advice, list(f_ref = arguments$f_ref, forecast = c(age_forecast_basis(fit, arguments), list(spr = spr))))
}

age_decision_from_settings <- function(arguments, fit, points, context) {
  if (is.null(arguments)) {
    return(NULL)
  }
  overdrawn <- FALSE
  table <- withCallingHandlers(
    # The fit has already warned if it is unsound.
    suppressWarnings(
      run_section("decision_table", arguments, context, list(fit = fit, points = points)), "leadline_unsound_fit"
    ),
    leadline_overdrawn = function(warning) overdrawn <<- TRUE
  )
  list(
    decision_table = table,
    decision = c(age_forecast_basis(fit, arguments), quantity = table$quantity[1], overdrawn = overdrawn)
  )
}
