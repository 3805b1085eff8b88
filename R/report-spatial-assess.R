# Runs an assessment that rests on a spatial model's index.

assess_spatial <- function(given, sections, context) {
  check_spatial_sections(given, context)
  model <- spatial_arguments(given, context)
  rehearse_spatial(model, given, context)
  # It is quick, so any fault in it shows before the fits.
  local <- if (!is.null(given$ogive_index)) {
    run_section("ogive_index", given$ogive_index, context, list(seed = context$seed))
  }
  rehearse_signs(given, model, local, context)
  before_fitting()
  correction <- list(bias_correct = given$get_index$bias_correct %||% TRUE)
  fit <- run_section("fit_sdm", at_place(context, "fit_sdm", without_unobserved_years(model)), context)
  index <- at_place(context, "fit_sdm", {
    refuse_constant_index(trajectory(fit, bias_correct = correction$bias_correct), fit, NULL)
  })
  points <- run_section("reference_points", given$reference_points, context, list(x = index))
  # The other responses may have been recorded in years when the stock was not.
  template <- fit
  template$arguments$predict_args <- model$predict_args
  companion <- function(name) {
    if (!is.null(given[[name]])) run_section(name, given[[name]], context, c(list(fit = template), correction))
  }
  series <- list(eggs = companion("egg_index"), predators = companion("predator_index"))
  series$local <- local
  signs <- Filter(Negate(is.null), series)
  bad <- c(eggs = "low", predators = "high", local = "low")[names(signs)]
  c(
    list(fit = fit, points = points, status = stock_status(index, points)),
    advise_from_index(index, points, given, sections, context),
    list(index = index, relative_status = relative_status(index, points)),
    series,
    list(
      size_filter = attr(model$data, "size_filter"),
      warning_signs = if (length(signs)) {
        run_section("warning_signs", given$warning_signs, context, list(x = signs, bad = bad))
      }
    )
  )
}

sign_sections <- c("egg_index", "predator_index", "ogive_index")

check_spatial_sections <- function(given, context) {
  check_index_advice(given, context)
  refuse <- function(place, message) at_place(context, place, abort_input(message, call = NULL))
  model <- given$fit_sdm
  if (is.null(model[["time"]])) refuse("fit_sdm", "An index needs {.field time}: the column of years.")
  if (!"newdata" %in% names(model$predict_args) || !"area" %in% names(model$index_args)) {
    refuse("fit_sdm", c(
      "An index needs a grid, and the area of its cells.",
      i = "Give {.field newdata} under {.field predict_args}, and {.field area} under {.field index_args}."
    ))
  }
  if (!is.null(given$size_filter) && !all(given$size_filter$density %in% given$predator_index$taxa)) {
    refuse("size_filter", "{.field density} must be one of the {.field taxa} of {.field predator_index}.")
  }
  if (!is.null(given$warning_signs) && !any(sign_sections %in% names(given))) {
    refuse("warning_signs", "There are no signs without one of the sections {.field {sign_sections}}.")
  }
  at_place(context, "get_index", check_flag(given$get_index$bias_correct %||% TRUE, "bias_correct", call = NULL))
}

# The arguments of fit_sdm(), with the tows filtered, the mesh made and the grid repeated over years.
spatial_arguments <- function(given, context) {
  model <- c(given$fit_sdm, do_index = TRUE)
  if (!is.null(given$size_filter)) {
    context$files$size_filter <- context$files$fit_sdm
    model$data <- run_section("size_filter", given$size_filter, context, list(data = model$data))
  }
  years <- at_place(context, "fit_sdm", {
    check_formula_columns(model, model$data)
    year_column(named_columns(model$data, c(year = check_string(model$time, "time", call = NULL)), NULL))
  })
  if (!is.null(model$mesh)) model$mesh <- mesh_from_sorted_tows(model$mesh, model$data, context)
  grid <- model$predict_args$newdata
  if (!model$time %in% names(grid)) {
    model$predict_args$newdata <- replicate_df(grid, model$time, sort(unique(years)))
  }
  ungridded <- setdiff(years, model$predict_args$newdata[[model$time]])
  if (length(ungridded)) {
    cli::cli_warn(c(
      "The grid has no cells for {format_years(ungridded)}, so there is no index then, though there are tows.",
      i = "A grid without a {.field {model$time}} column is repeated for every year."
    ), class = "leadline_missing_years")
  }
  for (name in c("fit_sdm", "egg_index", "predator_index")) {
    at_place(context, name, check_formula_columns(given[[name]], model$data))
    at_place(context, c("fit_sdm", "predict_args"), check_grid_columns(grid, given[[name]], model))
  }
  if (!is.null(model$mesh)) at_place(context, c("fit_sdm", "predict_args"), refuse_distant_grid(grid, model$mesh))
  model
}

# predict() only warns, and a report would not show it. Outside the mesh there is no field.
refuse_distant_grid <- function(grid, mesh) {
  xy <- as.matrix(grid[mesh$xy_cols])
  outside <- which(locate_points(mesh, xy[, 1], xy[, 2])$outside)
  if (length(outside)) {
    abort_input(c(
      "The grid reaches outside the mesh in {cli::qty(length(outside))}row{?s} {format_rows(outside)}.",
      x = "The grid spans {describe_extent(xy, mesh$xy_cols)}.",
      x = "The mesh spans {describe_extent(mesh$mesh$loc, mesh$xy_cols)}.",
      i = "Give both in one unit, trim the grid, or widen the {.field margin} of the mesh."
    ), call = NULL)
  }
}

settings_formulas <- function(section) {
  unlist(section[intersect(c("formula", "time_varying", "spatial_varying"), names(section))])
}

# A name that is not a column would be looked up in the R session.
check_formula_columns <- function(section, tows) {
  require_columns(tows, unlist(lapply(settings_formulas(section), all.vars)), "data", NULL)
}

check_grid_columns <- function(grid, section, model) {
  with_groups <- !identical(model$predict_args$re_form_iid, NA)
  variables <- function(part) {
    if (!is.call(part)) {
      all.vars(part)
    } else if (with_groups || !identical(part[[1]], quote(`|`))) {
      unlist(lapply(as.list(part)[-1], variables))
    }
  }
  covariates <- unlist(lapply(settings_formulas(section), function(formula) variables(rlang::f_rhs(formula))))
  needed <- setdiff(c(covariates, model$mesh$xy_cols), model$time)
  require_columns(grid, needed, "newdata", NULL)
  refuse_missing_values(grid[needed], seq_len(nrow(grid)), "newdata", NULL)
  table <- list(values = grid, labels = rlang::set_names(names(grid)), arg = "newdata", call = NULL)
  for (name in names(Filter(is.numeric, model$data[needed]))) number_column(table, name)
  if (is.character(model$index_args$area)) require_columns(grid, model$index_args$area, "newdata", NULL)
  row_values(model$index_args$area, grid, 1, "area", NULL, min = 0, recycle = TRUE)
}

# Only the mesh sees the tows sorted, so an error about a row still gives its place in the file.
mesh_from_sorted_tows <- function(arguments, tows, context) {
  place <- c("fit_sdm", "mesh", "make_mesh")
  context$files[[paste(place, collapse = " ")]] <- context$files$fit_sdm
  xy <- at_place(context, place, coordinate_matrix(coordinate_table(tows, arguments$xy_cols, "data", "xy_cols", NULL)))
  run_section("make_mesh", arguments, context, list(data = tows[order(xy[, 1], xy[, 2]), ]), place)
}

# Everything that can be checked without a fit. What is worth saying is said when it is done for real.
rehearse_spatial <- function(model, given, context) {
  quietly <- function(place, code) at_place(context, place, suppressWarnings(suppressMessages(code)))
  prepare <- function(arguments) {
    defaults <- lapply(Filter(Negate(rlang::is_missing), formals(fit_sdm)), eval, topenv())
    prepare_sdm(c(arguments, defaults[setdiff(names(defaults), names(arguments))]), NULL)
  }
  quietly("fit_sdm", prepare(model))
  if (!is.null(given$egg_index)) {
    quietly("egg_index", prepare(rlang::inject(egg_arguments(model, !!!given$egg_index, call = NULL))))
  }
  if (!is.null(given$predator_index)) {
    quietly("predator_index", {
      plan <- rlang::inject(predator_plan(model, !!!given$predator_index, call = NULL))
      # One family that suits the taxon is enough: the others are set aside when their turn comes.
      for (arguments in plan$arguments) {
        for (family in plan$families) {
          problem <- rlang::catch_cnd(prepare(replace(arguments, "family", list(family))), "error")
          if (is.null(problem)) break
        }
        if (!is.null(problem)) stop(problem)
      }
    })
  }
  years <- sort(unique(model$predict_args$newdata[[model$time]]))
  quietly("reference_points", for (name in intersect(names(point_colours), names(given$reference_points))) {
    for (rule in simple_rules(as_reference_rule(given$reference_points[[name]], name, NULL))) {
      check_reference_years(rule[["years"]], toupper(name), years, NULL)
    }
  })
  if (!is.null(given$empirical_rule)) {
    quietly("empirical_rule", read_catch(given$empirical_rule$catch, every_year = FALSE, call = NULL))
  }
}

rehearse_signs <- function(given, model, local, context) {
  flat <- as_trajectory(new_table(year = unique(model$predict_args$newdata[[model$time]]), estimate = 1))
  signs <- list(eggs = flat, predators = flat, local = local)[sign_sections %in% names(given)]
  if (length(signs)) {
    at_place(context, "warning_signs", suppressWarnings(suppressMessages(
      rlang::inject(warning_signs(signs, rep("low", length(signs)), !!!given$warning_signs))
    )))
  }
}
