#' Simulate a spatial model from its parameters
#'
#' Draws random fields and observations from the model of [fit_sdm()], without a fit. A field has the
#' stated range and standard deviation only where the mesh's edges are well below the range and its
#' boundary is about a range away: see `cutoff` and `margin` in [make_mesh()]. For a delta model,
#' simulate each component and multiply them.
#'
#' @inheritParams fit_sdm
#' @param formula The fixed effects, such as `~ 1 + depth`, without smooths or random intercepts.
#' @param data A data frame of coordinates, times and covariates.
#' @param family One of the [families], but not a delta family.
#' @param B A coefficient for each column of the formula's model matrix: in their order, or with all their names.
#' @param range The distance at which correlation falls to about 0.14. With two, the spatial range is
#'   first and the spatiotemporal one second.
#' @param rho The correlation of the spatiotemporal field between times: none by default, AR(1)
#'   between -1 and 1, and a random walk at 1.
#' @param sigma_O,sigma_E The standard deviations of the spatial and spatiotemporal fields. `NULL` or
#'   zero leaves a field out.
#' @param sigma_Z,sigma_V Those of the `spatial_varying` and `time_varying` coefficients: one for all,
#'   or one for each.
#' @param phi,tweedie_p,df The dispersion, Tweedie's power, and Student's degrees of freedom.
#' @param fixed_re Fields to use in place of drawn ones: `omega_s`, `epsilon_st` or `zeta_s`, each
#'   with a row for each vertex and a column for each time or coefficient.
#' @param seed Makes the result repeatable, and leaves R's own random numbers alone.
#' @param time_varying_type A random walk whose first value is zero (`"rw"`) or one step from zero
#'   (`"rw0"`), or `"ar1"`.
#' @param rho_time The correlation of `"ar1"` coefficients.
#' @param weights,offset A number for each row, or the name of a column. Weights are binomial trials.
#' @param ... Not supported.
#' @return A data frame of the time and coordinates; the fields `omega_s`, `epsilon_st` and `zeta_s`
#'   (`zeta_s.1` and so on, if there are several); the expected response `mu`; the predictor `eta`; the
#'   simulated `observed`; and the columns of the model matrix.
#' @examples
#' tows <- data.frame(X = runif(600, 0, 100), Y = runif(600, 0, 100), year = rep(2021:2023, 200))
#' mesh <- make_mesh(tows, c("X", "Y"), cutoff = 8, margin = 30)
#' simulated <- sdmTMB_simulate(
#'   ~1, tows, mesh, poisson(), time = "year", B = 1, range = 30, sigma_O = 0.6,
#'   sigma_E = 0.3, seed = 1
#' )
#' head(simulated)
#' @export
# nolint start: object_name.
sdmTMB_simulate <- function(formula, data, mesh, family = stats::gaussian(), time = NULL, B = NULL, range = NULL,
                            rho = NULL, sigma_O = NULL, sigma_E = NULL, sigma_Z = NULL, phi = NULL, tweedie_p = NULL,
                            df = NULL, fixed_re = list(), seed = NULL, time_varying = NULL, time_varying_type = "rw",
                            sigma_V = NULL, rho_time = NULL, spatial_varying = NULL, weights = NULL, offset = NULL,
                            extra_time = NULL, ...) {
  # nolint end
  call <- rlang::current_env()
  refuse_options(rlang::names2(Filter(Negate(is.null), list(...))), names(formals(sdmTMB_simulate)))
  rlang::check_required(mesh)
  given <- lapply(rlang::set_names(setdiff(names(formals(sdmTMB_simulate)), "...")), get, envir = call)
  given$fixed_re <- Filter(Negate(is.null), check_names(fixed_re, names(field_effects)))
  given$time_varying_type <- check_choice(time_varying_type, c("rw", "rw0", "ar1"))
  truth <- true_model(given, call)
  trials <- simulated_trials(truth, weights, truth$data, TRUE, call)
  rows <- truth$model$rows
  with_optional_seed(seed, {
    values <- hold_effects(truth, renew_effects(truth, estimated_values(truth), call), given, call)
    observed <- draw_observations(truth, rows, values, trials, 1L, TRUE, call)
  })
  truth$estimate$latent <- values[-seq_along(truth$estimate$theta)]
  parts <- prediction_columns(truth, rows, "link", 1L)
  slopes <- parts[startsWith(names(parts), "zeta_s")]
  names(slopes) <- if (length(slopes) == 1) "zeta_s" else sprintf("zeta_s.%d", seq_along(slopes))
  mu <- expected_values(truth$model$family, list(parts$est), fitted_phi(truth))[[1]]
  columns <- c(
    as.list(truth$data)[c(time, truth$arguments$mesh$xy_cols)],
    parts[intersect(c("omega_s", "epsilon_st"), names(parts))],
    slopes, list(mu = mu, eta = parts$est, observed = observed)
  )
  design <- as.data.frame(stats::model.matrix(truth$model$recipes[[1]]$terms, truth$data))
  do.call(new_table, c(columns, design[setdiff(names(design), names(columns))]))
}

field_effects <- c(omega_s = "spatial", epsilon_st = "spatiotemporal", zeta_s = "spatial_varying")

# Something like a fit, whose estimates are the given parameters.
true_model <- function(given, call) {
  family <- read_family(given$family, call)
  if (family$delta) {
    abort_input(
      c("A delta family cannot be simulated at once.", i = "Simulate each component, and multiply them."), call = call
    )
  }
  formula <- given$formula
  check_formula(formula, rlang::is_formula(formula, lhs = TRUE), "formula", call)
  if (any(calls_within(formula) %in% c(smooth_makers, "|", "||"))) {
    abort_input(c(
      "{.arg formula} cannot hold a smooth or a random intercept here.",
      i = "Work out its effect, and give that as {.arg offset}."
    ), call = call)
  }
  has <- function(sd, field) {
    !is.null(given$fixed_re[[field]]) || check_number(given[[sd]] %||% 0, min = 0, arg = sd, call = call) > 0
  }
  rho <- check_number(given[["rho"]] %||% 0, above = -1, max = 1, arg = "rho", call = call)
  arguments <- lapply(formals(fit_sdm)[-(1:2)], eval, topenv())
  passed <- c("mesh", "time", "time_varying", "spatial_varying", "offset", "extra_time")
  arguments[passed] <- given[passed]
  arguments$spatial <- has("sigma_O", "omega_s")
  series <- if (rho == 0) "iid" else if (rho == 1) "rw" else "ar1"
  arguments$spatiotemporal <- if (has("sigma_E", "epsilon_st")) series else "off"
  arguments$time_varying_type <- sub("^rw$", "rw0", given$time_varying_type)
  arguments$share_range <- FALSE
  # The design does not depend on the response, so any that the family allows will do.
  arguments$data <- check_rows(given$data, "data", call)
  stand_ins <- switch(family$family, binomial = 0:1, Beta = c(0.3, 0.6), 1:2)
  arguments$data$.response <- rep_len(stand_ins, nrow(arguments$data))
  arguments$formula <- rlang::new_formula(quote(.response), rlang::f_rhs(formula), environment(formula))
  arguments$family <- family
  prepared <- prepare_sdm(arguments, call)
  given["df"] <- list(given[["df"]] %||% family[["df"]])
  estimate <- list(theta = true_parameters(prepared$model, given, call), latent = prepared$model$latent)
  list(
    arguments = prepared$arguments, model = prepared$model, estimate = estimate, data = prepared$data,
    spde = prepared$mesh
  )
}

# The parameters on their internal scales. Each that the model has must be given, and no other.
true_parameters <- function(model, given, call) {
  names <- model$parameters$name
  theta <- model$parameters$start
  read <- function(arg, name, ..., unused = NULL) {
    count <- sum(names == name)
    value <- given[[arg]]
    if (!count && !all(value %in% unused)) {
      abort_input("{.arg {arg}} is given, but the model has no term that uses it.", call = call)
    }
    if (count) check_numbers(value, size = unique(c(1, count)), ..., arg = arg, call = call) else numeric()
  }
  columns <- model$parameters$term[names == "b_j"]
  if (length(given$B) != length(columns)) {
    abort_input("{.arg B} needs {length(columns)} value{?s}, for {.field {columns}}.", call = call)
  }
  if (setequal(names(given$B), columns)) given$B <- given$B[columns]
  theta[names == "b_j"] <- read("B", "b_j")
  theta[names == "ln_phi"] <- log(read("phi", "ln_phi", above = 0))
  theta[names == "thetaf"] <- stats::qlogis(read("tweedie_p", "thetaf", above = 1, below = 2) - 1)
  theta[names == "ln_student_df"] <- log(read("df", "ln_student_df", above = 1) - 1)
  theta[names == "ln_tau_V"] <- log(read("sigma_V", "ln_tau_V", above = 0))
  theta[names == "rho_time_unscaled"] <- 2 * atanh(read("rho_time", "rho_time_unscaled", above = -1, below = 1))
  walks <- model$components[[1]]$spatiotemporal == "rw"
  theta[names == "ar1_phi"] <- 2 * atanh(read("rho", "ar1_phi", unused = c(0, if (walks) 1)))
  if (!any(names == "ln_kappa")) {
    read("sigma_Z", "ln_tau_Z", unused = 0)
    return(theta)
  }
  kappa <- rep_len(sqrt(8) / check_numbers(given$range, size = 1:2, above = 0, arg = "range", call = call), 2)
  theta[names == "ln_kappa"] <- log(kappa)[model$parameters$position[names == "ln_kappa"]]
  letters <- c(omega_s = "O", epsilon_st = "E", zeta_s = "Z")
  for (field in setdiff(names(letters), names(given$fixed_re))) {
    name <- paste0("ln_tau_", letters[[field]])
    sd <- read(paste0("sigma_", letters[[field]]), name, above = 0, unused = 0)
    theta[names == name] <- -log(sqrt(4 * pi) * kappa[1 + (field == "epsilon_st")] * sd)
  }
  theta
}

# Puts in the fields of `fixed_re`, and starts each "rw" coefficient at zero.
hold_effects <- function(truth, values, given, call) {
  for (field in names(given$fixed_re)) {
    places <- unlist(lapply(own_effects(truth, 1, field_effects[[field]]), latent_places, fit = truth))
    arg <- paste0("fixed_re$", field)
    values[places] <- check_numbers(given$fixed_re[[field]], size = length(places), arg = arg, call = call)
  }
  for (effect in if (given$time_varying_type == "rw") own_effects(truth, 1, "time_varying")) {
    places <- latent_places(truth, effect)
    values[places] <- values[places] - values[places[1]]
  }
  values
}
