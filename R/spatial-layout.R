# Lays out one component of a model: its parameters, latent values and effects. Parameters have
# sdmTMB's internal names and positions, so that its `start` and `map` carry over.

# `widths` has, for each internal name that is a matrix, its number of rows: a column is a component.
new_layout <- function(book, steps, vertices, extent, widths, options) {
  rlang::new_environment(c(options, list(
    book = book, steps = length(steps), vertices = vertices, extent = extent, widths = widths,
    table = new_parameter_table(), latent = numeric(), effects = list(), natural = list()
  )))
}

# A parameter of the component being laid out.
add_own <- function(layout, name, term, start, row = seq_along(term), ...) {
  position <- if (name %in% c("b_j", "b_j2", "thetaf", "ln_student_df")) row else own_position(layout, name, row)
  model <- if (layout$family$delta) layout$model else NA_integer_
  add_parameters(layout$table, name, term, start, position, model, ...)
}

own_position <- function(layout, name, row) (layout$model - 1L) * (layout$widths[[name]] %||% 1L) + row

add_latents <- function(layout, start) {
  first <- length(layout$latent)
  layout$latent <- c(layout$latent, start)
  list(latent = first)
}

add_effect <- function(layout, kind, first, ...) {
  layout$effects <- c(layout$effects, list(list(kind = kind, model = layout$model, first = first, ...)))
}

# What tidy() reports: `scale` applied to `constant` plus a weighted sum of parameters. `reach` is the
# typical size of the covariate that a standard deviation multiplies.
add_natural <- function(layout, term, parameters, weights = 1, constant = 0, scale = "log", group = NA_character_,
                        reach = 1) {
  entry <- list(
    term = term, group = group, model = layout$model, parameters = parameters + 1L, weights = weights,
    constant = constant, scale = scale, reach = reach
  )
  layout$natural <- c(layout$natural, list(entry))
}

grouped_term <- function(term, group) ifelse(is.na(group), term, paste(term, group))

# Latent values that follow a series, and the effect that reads them.
add_random <- function(layout, kind, length, series, spread, ...) {
  size <- length * if (kind %in% field_kinds) layout$vertices else 1L
  first <- add_latents(layout, numeric(size))
  block <- list(first = first$latent, length = length, series = series, spread = spread)
  add_effect(layout, kind, first, size = size, block = block, ...)
}

# The typical size of a column's values, where they are not zero.
column_sizes <- function(values) {
  sizes <- sqrt(colSums(values^2) / colSums(values != 0))
  replace(sizes, !is.finite(sizes), 1)
}

add_coefficients <- function(layout, kind, recipe, set, name, terms, start, values, row = seq_along(terms)) {
  if (!length(terms)) {
    return(invisible())
  }
  first <- if (layout$reml) {
    add_latents(layout, rep_len(start, length(terms)))
  } else {
    unit <- layout$unit / column_sizes(values)
    list(parameter = add_own(layout, name, terms, start, row, role = "location", unit = unit)[1])
  }
  add_effect(layout, kind, first, recipe = recipe, set = set, terms = terms)
}

add_fields <- function(layout, component, varying) {
  spatial <- component$spatial == "on" || !is.null(varying)
  yearly <- component$spatiotemporal != "off"
  if (!spatial && !yearly) {
    return(invisible())
  }
  anisotropy <- if (layout$anisotropy) {
    add_own(layout, "ln_H_input", rep("anisotropy", 2), 0, key = paste("ln_H_input", 1:2))[1]
  }
  log_kappa <- log(sqrt(8) / (layout$extent / 6))
  rows <- which(c(spatial, yearly))
  shared <- component$share_range || length(rows) == 1
  terms <- if (shared) rep("range", length(rows)) else c("range_O", "range_E")
  keys <- paste("ln_kappa", layout$model, if (shared) 1 else rows)
  kappas <- add_own(layout, "ln_kappa", terms, log_kappa, rows, key = keys)
  for (kappa in kappas) add_natural(layout, "range", kappa, -1, log(8) / 2)

  field <- function(name, term, kappa, sd, row = 1L, group = NA_character_, reach = 1) {
    tau <- add_own(layout, name, grouped_term(term, group), -log(sqrt(4 * pi) * sd / reach) - log_kappa, row)
    add_natural(layout, term, c(tau, kappa), c(-1, -1), -log(4 * pi) / 2, group = group, reach = reach)
    list(field = list(log_tau = tau, log_kappa = kappa, anisotropy = anisotropy))
  }
  sd <- layout$unit * layout$start$field_sd
  if (component$spatial == "on") {
    add_random(layout, "spatial", 1L, "independent", field("ln_tau_O", "sigma_O", kappas[1], sd))
  }
  if (yearly) {
    spread <- field("ln_tau_E", "sigma_E", kappas[length(kappas)], sd / 2)
    series <- switch(component$spatiotemporal,
      iid = "independent", rw = "walk_from_zero", ar1 = add_correlation(layout, "ar1_phi", "rho")
    )
    add_random(layout, "spatiotemporal", layout$steps, series, spread, level = "time")
  }
  # An intercept there is the spatial field, which `spatial` turns on or off.
  skipped <- !is.null(varying) && "(Intercept)" %in% layout$book$recipes[[varying]]$names
  each_varying_column(layout, varying, function(column, name, size) {
    if (name == "(Intercept)") {
      return()
    }
    spread <- field("ln_tau_Z", "sigma_Z", kappas[1], sd / 2, column - skipped, name, size)
    add_random(layout, "spatial_varying", 1L, "independent", spread, recipe = varying, set = column, name = name)
  })
}

each_varying_column <- function(layout, recipe, add) {
  values <- if (!is.null(recipe)) layout$book$values[[recipe]]
  for (column in seq_len(ncol(values) %||% 0)) {
    add(column, colnames(values)[column], column_sizes(values)[[column]])
  }
}

add_correlation <- function(layout, name, term, row = 1L, group = NA_character_) {
  parameter <- add_own(layout, name, grouped_term(term, group), 0.5, row)
  add_natural(layout, term, parameter, scale = "correlation", group = group)
  list(autoregressive = parameter)
}

add_log_sd <- function(layout, name, term, sd, row, group = NA_character_, reach = 1, benign = FALSE) {
  parameter <- add_own(layout, name, grouped_term(term, group), log(sd / reach), row, benign = benign)
  add_natural(layout, term, parameter, group = group, reach = reach)
  list(log_sd = parameter)
}

add_time_varying <- function(layout, type, recipe) {
  each_varying_column(layout, recipe, function(column, name, size) {
    spread <- add_log_sd(layout, "ln_tau_V", "sigma_V", 0.3 * layout$unit, column, name, size)
    series <- switch(type,
      rw = "walk_from_anywhere", rw0 = "walk_from_zero",
      ar1 = add_correlation(layout, "rho_time_unscaled", "rho_time", column, name)
    )
    add_random(
      layout, "time_varying", layout$steps, series, spread, recipe = recipe, set = column, level = "time", name = name
    )
  })
}

add_smooths <- function(layout, keys) {
  fixed <- random <- 0L
  for (key in keys) {
    recipe <- layout$book$recipes[[key]]
    values <- layout$book$values[[key]]
    add_coefficients(
      layout, "smooth_fixed", key, 1L, "bs", recipe$names, 0, values[[1]], fixed + seq_along(recipe$names)
    )
    fixed <- fixed + length(recipe$names)
    for (set in seq_along(recipe$penalised)) {
      random <- random + 1L
      sd <- 0.5 * layout$unit / sqrt(mean(rowSums(values[[set + 1]]^2)))
      term <- paste0("sd__", names(recipe$penalised)[set])
      spread <- add_log_sd(layout, "ln_smooth_sigma", term, sd, random, benign = TRUE)
      add_random(layout, "smooth", recipe$penalised[[set]], "independent", spread, recipe = key, set = set + 1L)
    }
  }
}

add_dispersion <- function(layout, family) {
  found <- list()
  if (!family %in% c("binomial", "poisson")) {
    found$log_phi <- add_own(layout, "ln_phi", "phi", log(layout$start$phi))
    add_natural(layout, "phi", found$log_phi)
  }
  if (family == "tweedie") {
    found$shape <- add_own(layout, "thetaf", "tweedie_p", 0)
    add_natural(layout, "tweedie_p", found$shape, scale = "power")
  }
  if (family == "student") {
    df <- layout$family$df
    key <- if (is.null(df)) "ln_student_df" else NA_character_
    found$shape <- add_own(layout, "ln_student_df", "student_df", log((df %||% 5) - 1), key = key, benign = TRUE)
    add_natural(layout, "student_df", found$shape, scale = "df")
  }
  found
}

# `keys` names the component's recipes. Effects that touch every row go last, where Rust shares
# their bookkeeping between rows.
lay_out_component <- function(layout, model, component, keys, start) {
  rlang::env_bind(layout, model = model, start = start, unit = start$unit)
  before <- length(layout$latent)
  add_fields(layout, component, keys$spatial_varying)
  for (number in seq_along(keys$groups)) {
    recipe <- layout$book$recipes[[keys$groups[number]]]
    spread <- add_log_sd(layout, "re_cov_pars", "sd__(Intercept)", 0.5 * start$unit, number, recipe$name)
    add_random(
      layout, "groups", length(recipe$levels), "independent", spread, level = keys$groups[number], name = recipe$name
    )
  }
  add_time_varying(layout, component$time_varying_type, keys$time_varying)
  values <- layout$book$values[[keys$fixed]]
  add_coefficients(
    layout, "fixed", keys$fixed, NULL, c("b_j", "b_j2")[model], colnames(values), start$coefficients, values
  )
  add_smooths(layout, keys$smooths)
  family <- layout$family$family[model]
  about <- list(family = tolower(family), link = layout$family$link[model], latents = length(layout$latent) - before)
  c(about, add_dispersion(layout, family))
}
