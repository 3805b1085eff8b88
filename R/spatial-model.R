# From the arguments of fit_sdm() to a checked model, and from that to what Rust takes.

max_sdm_latents <- 2e6
max_sdm_parameters <- 2000

# The recipes that a component uses, by their keys in the book.
learn_component <- function(component, book) {
  call <- book$call
  env <- environment(component$formula)
  parts <- split_formula(component$formula, book$data, "formula", call)
  varying <- function(arg) {
    if (is.null(component[[arg]])) {
      return(NULL)
    }
    own <- split_formula(component[[arg]], book$data, arg, call)
    if (length(own$smooths) || length(own$groups)) {
      abort_input("{.arg {arg}} cannot hold a smooth or a random intercept.", call = call)
    }
    key <- add_linear_recipe(book, own$fixed, "varying")
    if (!ncol(book$values[[key]])) abort_input("{.arg {arg}} has no terms.", call = call)
    key
  }
  keys <- list(
    fixed = add_linear_recipe(book, parts$fixed, "fixed"),
    smooths = vapply(parts$smooths, function(term) {
      add_recipe(book, paste("smooth", deparse1(term)), learn_smooth(term, book$data, env, book$knots, book$rows, call))
    }, ""),
    groups = unlist(Map(function(name, expressions) {
      add_recipe(book, paste("groups", name), learn_groups(name, expressions, book$data, env, book$rows, call))
    }, names(parts$groups), parts$groups), use.names = FALSE),
    time_varying = varying("time_varying"), spatial_varying = varying("spatial_varying")
  )
  names <- book$recipes[[keys$spatial_varying %||% ""]]$names
  if (identical(names, "(Intercept)")) {
    abort_input(c(
      "{.arg spatial_varying} has only an intercept.", i = "Use {.code spatial = \"on\"} in its place."
    ), call = call)
  }
  if (component$spatial == "off" && "(Intercept)" %in% names) {
    cli::cli_inform(c(
      i = "The intercept of {.arg spatial_varying} has no field, since {.arg spatial} is {.val off}.",
      i = "Turn it on, or start the formula with {.code ~ 0 +}."
    ), class = "leadline_varying_intercept")
  }
  keys
}

# mgcv would pass over knots under a mistyped name.
refuse_unused_knots <- function(book) {
  smoothed <- unlist(lapply(Filter(function(x) x$kind == "smooth", book$recipes), function(x) names(x$expressions)))
  unused <- setdiff(rlang::names2(book$knots), smoothed)
  if (length(unused)) {
    abort_input(c(
      "{.arg knots} has {.val {unused}}, which no smooth uses.",
      i = "Name them after a smooth's variable, as in {.code list(day = c(0, 365))}."
    ), call = book$call)
  }
}

# The columns whose coefficients have no distribution to hold them must be told apart by the data.
# Those that have a `prior` are held by it.
refuse_aliased_columns <- function(component, keys, book, used, call, prior = NULL) {
  smooths <- lapply(keys$smooths, function(key) `colnames<-`(book$values[[key]][[1]], book$recipes[[key]]$names))
  walks <- if (component$time_varying_type == "rw" && !is.null(keys$time_varying)) book$values[[keys$time_varying]]
  fixed <- book$values[[keys$fixed]]
  if (!is.null(prior)) fixed <- fixed[, !rep_len(prior$given, ncol(fixed)), drop = FALSE]
  columns <- do.call(cbind, c(list(fixed), unname(smooths), list(walks)))
  decomposition <- qr(columns[used, , drop = FALSE], tol = 1e-10)
  aliased <- colnames(columns)[utils::tail(decomposition$pivot, ncol(columns) - decomposition$rank)]
  if (length(aliased)) {
    abort_input(c(
      "The data cannot tell {.field {aliased}} apart from the other terms.",
      i = "Remove a term that repeats others, or a level or combination of levels that has no rows.",
      i = if (!all(used)) "Rows with no weight do not count, nor, with {.arg reml}, do zeros in a positive component.",
      i = if (!is.null(walks)) "A term in {.arg time_varying} must not be in {.arg formula} too, intercept included."
    ), call = call)
  }
  decomposition
}

# Rough values from which to start one component. `unit` is a large change in its predictor.
rough_start <- function(family, model, observed, offset, columns) {
  name <- family$family[model]
  link <- family$link[model]
  seen <- observed$weights > 0 & (model == 1 | observed$response > 0)
  y <- observed$response[seen]
  if (family$delta && model == 1) y <- as.numeric(y > 0)
  offset <- if (model == offset_component(family)) offset[seen] else 0
  centre <- if (link == "identity") mean(y - offset) else mean(y)
  if (is_poisson_link(family) && model == 1) centre <- -log1p(-centre)
  if (link %in% c("log", "inverse")) centre <- abs(centre)
  typical_offset <- if (link == "identity") 0 else log(mean(exp(offset - max(offset)))) + max(offset)
  level <- stats::make.link(link)$linkfun(centre) - typical_offset
  spread <- max(stats::sd(y), 1e-3 * abs(centre), na.rm = TRUE)
  coefficients <- if (ncol(columns)) qr.coef(qr(columns, tol = 1e-10), rep(level, nrow(columns)))
  list(
    coefficients = replace(coefficients, is.na(coefficients), 0), field_sd = if (link == "inverse") 0.1 else 0.7,
    unit = switch(link, identity = spread, inverse = 1 / centre, 1),
    phi = switch(name, gaussian = , student = spread, tweedie = spread^2 / centre^1.5 / 2, Beta = 3, 1)
  )
}

# The times at which every tow has a catch, or none has, and that have a coefficient to themselves.
separated_times <- function(family, observed, times, decomposition) {
  counts_zeros <- family$delta || family$family %in% c("binomial", "poisson", "nbinom1", "nbinom2", "tweedie")
  if (is.null(times) || !counts_zeros) {
    return(list())
  }
  used <- observed$weights > 0
  times <- times[used]
  y <- observed$response[used]
  alone <- function(candidates) {
    as.character(Filter(function(time) max(abs(qr.resid(decomposition, as.numeric(times == time)))) < 1e-6, candidates))
  }
  saturates <- family$family[1] == "binomial"
  full <- if (family$delta) y > 0 else y == 1
  list(
    all_caught = if (saturates) alone(setdiff(as.character(times), as.character(times[!full]))),
    none_caught = alone(setdiff(as.character(times), as.character(times[y > 0])))
  )
}

parameter_widths <- function(keys, book) {
  most <- function(count) max(vapply(keys, function(own) as.integer(count(own)), 0L))
  columns <- function(key, but = NULL) if (is.null(key)) 0 else length(setdiff(book$recipes[[key]]$names, but))
  in_smooths <- function(field) most(function(own) sum(lengths(lapply(book$recipes[own$smooths], `[[`, field))))
  walks <- most(function(own) columns(own$time_varying))
  list(
    ln_kappa = 2L, ln_H_input = 2L, ln_tau_Z = most(function(own) columns(own$spatial_varying, "(Intercept)")),
    ln_tau_V = walks, rho_time_unscaled = walks, re_cov_pars = most(function(own) length(own$groups)),
    bs = in_smooths("names"), ln_smooth_sigma = in_smooths("penalised")
  )
}

# `observed` is from read_response(), and `data` holds its rows.
sdm_model <- function(arguments, components, family, observed, data, call) {
  steps <- read_time_steps(arguments$data, arguments$time, arguments$extra_time, components, call)
  offset <- row_values(arguments$offset, arguments$data, 0, "offset", call, rows = observed$rows)
  mesh <- if (any(vapply(components, has_field, NA))) arguments$mesh
  located <- if (!is.null(mesh)) locate_rows(mesh, data, observed$rows, "data", call)
  variables <- unlist(
    lapply(components, function(x) lapply(x[c("formula", "time_varying", "spatial_varying")], all.vars))
  )
  refuse_missing_values(as.list(data)[intersect(variables, names(data))], observed$rows, "data", call)
  book <- new_recipe_book(data, observed$rows, arguments$knots, call)
  keys <- lapply(components, learn_component, book)
  refuse_unused_knots(book)
  decompositions <- lapply(seq_along(components), function(model) {
    # A coefficient with no data has no error, but an integral over it has no value at all.
    used <- observed$weights > 0 & (model == 1 | !arguments$reml | observed$response > 0)
    refuse_aliased_columns(components[[model]], keys[[model]], book, used, call, arguments$priors[["b"]])
  })

  extent <- if (!is.null(mesh)) sqrt(sum(vapply(data[mesh$xy_cols], function(x) diff(range(x)), 0)^2))
  if (isTRUE(extent == 0)) {
    abort_input("Every row of {.arg data} is at one place, so no field can be estimated.", call = call)
  }
  options <- list(
    family = family, reml = arguments$reml, anisotropy = wants_anisotropy(arguments, !is.null(mesh), call)
  )
  layout <- new_layout(book, steps, mesh$mesh$n, extent, parameter_widths(keys, book), options)
  refuse_huge_model(
    length(steps) * as.numeric(mesh$mesh$n) * sum(lapply(components, `[[`, "spatiotemporal") != "off"), 0, call
  )
  laid_out <- lapply(seq_along(components), function(model) {
    start <- rough_start(family, model, observed, offset, book$values[[keys[[model]]$fixed]])
    c(lay_out_component(layout, model, components[[model]], keys[[model]], start), unit = start$unit)
  })
  refuse_huge_model(length(layout$latent), layout$table$count, call)

  times <- if (!is.null(steps)) data[[arguments$time]]
  rows <- learnt_rows(layout$effects, book, if (!is.null(steps)) match(times, steps), located, offset)
  parameters <- settle_sdm_parameters(layout, arguments$control, call)
  list(
    family = family, time = arguments$time, steps = steps, extent = extent, components = components,
    recipes = book$recipes, effects = layout$effects, natural = layout$natural, rows = rows,
    spec = sdm_spec(laid_out, rows, family, sdm_priors(arguments$priors, layout$effects, laid_out, parameters, call)),
    units = vapply(laid_out, `[[`, 0, "unit"), parameters = parameters, latent = layout$latent,
    response_name = observed$name, response = observed$response, weights = observed$weights,
    nobs = sum(observed$weights > 0),
    integrated = if (arguments$reml) length(unlist(lapply(layout$effects, `[[`, "terms"))),
    separated = separated_times(family, observed, times, decompositions[[1]])
  )
}

refuse_huge_model <- function(latents, parameters, call) {
  if (isTRUE(latents > max_sdm_latents) || parameters > max_sdm_parameters) {
    abort_input(c(
      "The model has over {format_number(max_sdm_latents)} random effects or {max_sdm_parameters} parameters.",
      i = "Use a coarser mesh or fewer time steps, and check that no covariate was read as a factor by mistake."
    ), call = call)
  }
}

wants_anisotropy <- function(arguments, has_fields, call) {
  if (arguments$anisotropy && !has_fields) {
    abort_input("{.arg anisotropy} needs a random field.", call = call)
  }
  has_prior <- !is.null(arguments$priors$matern_s) || !is.null(arguments$priors$matern_st)
  if (arguments$anisotropy && has_prior) {
    cli::cli_warn("A {.fn pc_matern} prior is for isotropic fields, so {.arg anisotropy} is turned off.")
  }
  arguments$anisotropy && !has_prior
}

learnt_rows <- function(effects, book, times, located, offset) {
  grouping <- vapply(book$recipes, function(recipe) recipe$kind == "groups", NA)
  by_column <- startsWith(names(book$recipes), "varying")
  tables <- Map(learnt_tables, book$recipes[!grouping], book$values[!grouping], by_column[!grouping])
  tables <- lapply(
    tables, lapply, function(table) replace(table, "values", list(matrix(table$values, nrow(table$values))))
  )
  assemble_design(effects, tables, c(if (!is.null(times)) list(time = times), book$values[grouping]), located, offset)
}

settle_sdm_parameters <- function(layout, control, call) {
  if (!layout$table$count) {
    abort_input("The model has no parameter to estimate. Add a term, or set {.code reml = FALSE}.", call = call)
  }
  parameters <- stack_tables(layout$table$rows)
  # Where the mesh cannot show a field, its anisotropy would run off and stall the other parameters.
  stretches <- parameters$name == "ln_H_input"
  parameters$upper[stretches] <- c(5, 12)
  parameters$lower[stretches] <- -parameters$upper[stretches]
  count <- length(layout$family$family)
  sizes <- lapply(rlang::set_names(unique(parameters$name)), function(name) {
    whole <- name %in% c("b_j", "b_j2", "thetaf", "ln_student_df")
    if (whole) sum(parameters$name == name) else count * (layout$widths[[name]] %||% 1)
  })
  # A parameter that is fixed with no start takes sdmTMB's value, not our guess from the data.
  unstarted <- parameters$name %in% setdiff(names(control$map), names(control$start)) & !is.na(parameters$key)
  parameters <- settle_parameters(parameters, control, sizes, call)
  unstarted <- unstarted & is.na(parameters$slot)
  parameters$start[unstarted] <- ifelse(parameters$name[unstarted] == "ln_student_df", log(2), 0)
  parameters
}

sdm_spec <- function(laid_out, rows, family, priors) {
  predictors <- whole_predictors(rows, family)
  components <- lapply(seq_along(laid_out), function(model) {
    own <- Filter(function(effect) effect$model == model && !is.null(effect$block), rows$effects)
    c(
      laid_out[[model]],
      list(predictor = predictors[[model]], blocks = lapply(own, `[[`, "block"), priors = priors[[model]])
    )
  })
  list(components = components, poisson_link = is_poisson_link(family))
}

# A model for Rust, starting from the estimates if there are any.
core_model <- function(model, mesh, estimate = NULL) {
  parameters <- model$parameters
  parameters$start <- estimate$theta %||% parameters$start
  list(
    kind = "sdm", spec = model$spec, parameters = parameters,
    latent = estimate$latent %||% model$latent, mesh = mesh$mesh,
    design = model$rows$design, response = model$response, weights = model$weights
  )
}

fitted_core <- function(fit) core_model(fit$model, fit$spde, fit$estimate)
