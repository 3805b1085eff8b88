#' Fit a spatial or spatiotemporal model
#'
#' A generalised linear mixed model with Matérn random fields, fitted by maximum likelihood with the
#' Laplace approximation. The model and the arguments are those of sdmTMB (Anderson, Ward, English,
#' Barnett and Thorson), and `sdmTMB()` is the same function. See [sdmTMB_migration] for what differs.
#'
#' In a delta model, `formula`, `spatial`, `spatiotemporal`, `share_range`, `time_varying`,
#' `time_varying_type` and `spatial_varying` can each be a list of two, one for each component.
#'
#' @section Limits:
#' Up to 2,000 parameters and 2 million random effects, with a factor of at most 8 GB.
#'
#' @param formula Any R formula, with mgcv's smooths `s()` and `t2()` and random intercepts such as
#'   `(1 | vessel)`.
#' @param data A data frame. A row with no response is left out, with a message. Any other missing
#'   value is an error.
#' @param mesh From [make_mesh()]. Rows are placed on it by their coordinates.
#' @param time The name of the column of times. Numbers are in their own order, even if held as text
#'   or a factor. Other factors follow their levels, and other text the alphabet.
#' @param family One of the [families], or [gaussian()], [binomial()], [poisson()] or [Gamma()].
#' @param spatial `"on"` for a field that is the same at all times, or `"off"`.
#' @param spatiotemporal A field for each time: independent (`"iid"`, the default when there is a
#'   `time`), `"ar1"`, a random walk (`"rw"`), or `"off"`.
#' @param share_range Whether those two fields have one range.
#' @param time_varying A formula such as `~ 0 + depth`, whose coefficients change over time.
#' @param time_varying_type A random walk from anywhere (`"rw"`, so the terms must not be in
#'   `formula`), one from zero (`"rw0"`), or `"ar1"` about zero.
#' @param spatial_varying A formula whose coefficients are fields with mean zero. Its intercept is
#'   the spatial field, which `spatial` turns on or off.
#' @param weights,offset A number for each row, or the name of a column. Weights multiply each row's
#'   log density; for a binomial proportion they are the trials. With `cbind(successes, failures)` they multiply
#'   the trials, so the log-likelihood differs from that of [glm()] by a constant.
#' @param extra_time Times without data at which to have random effects, for gaps or forecasts.
#' @param reml Whether to integrate over the coefficients too.
#' @param silent `FALSE` says what the fit cost when it is done.
#' @param anisotropy Whether correlation may reach further in one direction. All fields share it.
#' @param control From `sdmTMBcontrol()`.
#' @param priors From [sdmTMBpriors()].
#' @param knots Knots for smooths, as in [mgcv::gam()].
#' @param previous_fit A fit of the same terms, from whose estimates to start.
#' @param do_index,predict_args,index_args With `do_index = TRUE`, the arguments of
#'   [predict()][predict.leadline_sdm] and [get_index()] that `get_index(fit)` and `trajectory(fit)` use.
#' @param bayesian,do_fit,experimental Only their defaults are supported.
#' @return A fit: plain R data that can be saved with [saveRDS()]. It warns if it fails [sanity()].
#'   See [sdm_methods], [likelihood_methods], [predict()][predict.leadline_sdm] and [get_index()].
#' @examples
#' set.seed(1)
#' tows <- data.frame(X = runif(400, 0, 100), Y = runif(400, 0, 100), year = rep(2020:2023, 100))
#' tows$count <- rnbinom(400, size = 2, mu = exp(1 + sin(tows$X / 12) + cos(tows$Y / 15)))
#' mesh <- make_mesh(tows, c("X", "Y"), cutoff = 10)
#' fit <- fit_sdm(
#'   count ~ 0 + factor(year), tows, mesh, time = "year", family = nbinom2(),
#'   spatiotemporal = "off"
#' )
#' fit
#'
#' grid <- replicate_df(expand.grid(X = seq(5, 95, 10), Y = seq(5, 95, 10)), "year", 2020:2023)
#' get_index(predict(fit, grid, return_tmb_object = TRUE), area = 100)
#' @export
fit_sdm <- function(formula, data, mesh = NULL, time = NULL, family = stats::gaussian(), spatial = "on",
                    spatiotemporal = NULL, share_range = TRUE, time_varying = NULL, time_varying_type = "rw",
                    spatial_varying = NULL, weights = NULL, offset = NULL, extra_time = NULL, reml = FALSE,
                    silent = TRUE, anisotropy = FALSE, control = sdmTMBcontrol(), priors = sdmTMBpriors(),
                    knots = NULL, bayesian = FALSE, previous_fit = NULL, do_fit = TRUE, do_index = FALSE,
                    predict_args = NULL, index_args = NULL, experimental = NULL) {
  call <- rlang::current_env()
  rlang::check_required(formula)
  rlang::check_required(data)
  # Unlike mget(), get() reports an argument that cannot be evaluated.
  prepared <- prepare_sdm(lapply(rlang::set_names(names(formals(fit_sdm))), get, envir = call), call)
  arguments <- prepared$arguments
  model <- prepared$model
  previous <- previous_estimate(previous_fit, model, call, names(arguments$control$start))
  settings <- list(max_iterations = arguments$control$iter.max, hessian = arguments$control$getsd)
  warm_up <- is.null(previous) && !reml && arguments$control$multiphase &&
    !any(c("b_j", "b_j2", "bs", "ln_phi") %in% names(arguments$control$start))
  estimate <- run_job(
    sdm_fit_(core_model(model, prepared$mesh, previous), settings, warm_up, thread_count()),
    "Fitting", c("The model could not be fitted.", i = "Check the link, the offset and any starting values."), call
  )
  if (!silent) {
    cli::cli_inform("Fitted in {estimate$iterations} steps and {estimate$effort$factorisations} factorisations.")
  }
  warn_if_unsound(new_sdm_fit(prepared, estimate))
}

#' @rdname fit_sdm
#' @export
sdmTMB <- fit_sdm # nolint: object_name.

new_sdm_fit <- function(prepared, estimate) {
  arguments <- prepared$arguments
  new_fit(
    c("leadline_sdm", "leadline_likelihood"), "fit_sdm", arguments,
    model = prepared$model, estimate = estimate, data = prepared$data, spde = prepared$mesh, time = arguments$time,
    family = family_object(arguments$family), formula = arguments$formula, gradients = estimate$gradient,
    pos_def_hessian = !is.null(estimate$covariance) && !ncol(estimate$flat)
  )
}

# The checked `arguments`, the `model`, the rows of `data` that it uses, and the `mesh` if it has fields.
prepare_sdm <- function(arguments, call) {
  arguments <- check_sdm_arguments(arguments, call)
  for (arg in c("formula", "time_varying", "spatial_varying")) {
    detach <- function(x) if (rlang::is_formula(x)) detach_formula(x, arguments$data, arg, call) else x
    given <- arguments[[arg]]
    arguments[arg] <- list(if (rlang::is_bare_list(given)) lapply(given, detach) else detach(given))
  }
  family <- arguments$family
  components <- read_sdm_components(arguments, family, call)
  arguments["mesh"] <- list(read_sdm_mesh(arguments$mesh, components, call))
  observed <- read_response(components[[1]]$formula, arguments$data, family, arguments$weights, call)
  data <- if (length(observed$rows) < nrow(arguments$data)) take_rows(arguments$data, observed$rows) else arguments$data
  list(
    arguments = arguments, model = sdm_model(arguments, components, family, observed, data, call), data = data,
    mesh = if (any(vapply(components, has_field, NA))) arguments$mesh
  )
}

check_sdm_arguments <- function(arguments, call) {
  for (name in c("reml", "silent", "anisotropy", "bayesian", "do_fit", "do_index")) {
    check_flag(arguments[[name]], name, call)
  }
  refused <- c(
    bayesian = arguments$bayesian, do_fit = !arguments$do_fit, experimental = !is.null(arguments$experimental)
  )
  refuse_options(names(which(refused)), "", call)
  arguments$data <- check_rows(arguments$data, "data", call)
  arguments$family <- read_family(arguments$family, call)
  control <- arguments$control
  if (!inherits(control, "leadline_sdm_control")) {
    if (!is.null(control)) check_class(control, "list", "from {.fn sdmTMBcontrol}", "control", call)
    arguments$control <- do.call("sdmTMBcontrol", as.list(control))
  }
  check_names(arguments$predict_args %||% list(), c("newdata", "offset", "re_form_iid"), "predict_args", call)
  if (!inherits(arguments$priors, "leadline_sdm_priors")) {
    priors <- check_names(arguments$priors %||% list(), names(formals(sdmTMBpriors)), "priors", call)
    arguments$priors <- do.call("sdmTMBpriors", priors)
  }
  has_grid <- !is.null(arguments$predict_args$newdata)
  if (arguments$do_index != has_grid || (!arguments$do_index && length(arguments$index_args))) {
    abort_input("{.code do_index = TRUE} and {.code predict_args = list(newdata = grid)} go together.", call = call)
  }
  check_names(arguments$index_args %||% list(), "area", "index_args", call)
  # The earlier fit only sets where the search starts, and would double the size of this one.
  arguments["previous_fit"] <- list(NULL)
  arguments
}

check_rows <- function(data, arg, call) {
  if (!is.data.frame(data) || !nrow(data)) {
    abort_input("{.arg {arg}} must be a data frame with rows, not {describe_value(data)}.", call = call)
  }
  if (anyDuplicated(names(data))) {
    abort_input(
      "{.arg {arg}} has more than one column called {.field {names(data)[anyDuplicated(names(data))]}}.", call = call
    )
  }
  if (inherits(data, "sf")) class(data) <- "data.frame"
  as.data.frame(data)
}

# Parameters that are fixed, or whose names are among those `started` by the user, keep their values.
previous_estimate <- function(previous, model, call, started = NULL) {
  if (is.null(previous)) {
    return(NULL)
  }
  previous <- open_sdm(previous, "previous_fit", call)
  same <- c("name", "position", "term")
  if (!identical(previous$model$parameters[same], model$parameters[same])) {
    abort_input("{.arg previous_fit} has other parameters than this model, so it cannot give the start.", call = call)
  }
  kept <- is.na(model$parameters$slot) | model$parameters$name %in% started
  list(
    theta = ifelse(kept, model$parameters$start, previous$estimate$theta),
    latent = if (length(previous$estimate$latent) == length(model$latent)) previous$estimate$latent
  )
}

open_sdm <- function(fit, arg = rlang::caller_arg(fit), call = rlang::caller_env()) {
  open_fit(check_class(fit, "leadline_sdm", "a fit from {.fn fit_sdm}", arg, call), arg, call)
}

#' @rdname fit_sdm
#' @param start,map,lower,upper Lists by sdmTMB's internal names, such as `b_j`, `ln_kappa`,
#'   `ln_tau_O`, `ln_tau_E` and `ln_phi`, in its shapes: a column for each component. In `map`, `NA`
#'   fixes a parameter at its `start` (or at zero, without one), and equal levels share a value.
#' @param iter.max The most steps that the optimiser takes.
#' @param getsd `FALSE` skips the Hessian, and so every standard error.
#' @param multiphase Whether to start from a fit without random effects.
#' @param ... sdmTMB's settings for its own optimiser are accepted, and a message says that they have
#'   no effect. Its other options are refused.
#' @export
sdmTMBcontrol <- function(start = NULL, map = NULL, lower = NULL, upper = NULL, # nolint: object_name.
                          iter.max = 500, getsd = TRUE, multiphase = TRUE, ...) { # nolint: object_name.
  idle <- c(
    "eval.max", "normalize", "nlminb_loops", "newton_loops", "profile", "get_joint_precision", "parallel",
    "suppress_nlminb_warnings"
  )
  given <- rlang::names2(Filter(function(value) !is.null(value) && !isFALSE(value), list(...)))
  refuse_options(setdiff(given, idle), names(formals(sdmTMBcontrol)))
  if (length(given)) {
    cli::cli_inform(c(i = "leadline has its own optimiser, so {.arg {given}} {?has/have} no effect."))
  }
  control <- list(
    start = start, map = map, lower = lower, upper = upper, iter.max = check_count(iter.max, min = 0),
    getsd = check_flag(getsd), multiphase = check_flag(multiphase)
  )
  structure(control, class = "leadline_sdm_control")
}

#' @export
update.leadline_sdm <- function(object, formula., ...) { # nolint: object_name.
  changes <- rlang::list2(...)
  if (!missing(formula.)) changes$formula <- formula.
  old <- open_fit(object)$arguments$formula
  revise <- function(old, new) {
    if (!"." %in% all.vars(new)) {
      return(new)
    }
    revised <- stats::update(old, new)
    environment(revised) <- rlang::env_clone(environment(old), parent = environment(new))
    revised
  }
  if (rlang::is_formula(changes$formula)) {
    changes$formula <- if (is.list(old)) lapply(old, revise, changes$formula) else revise(old, changes$formula)
  }
  rlang::inject(update.leadline_fit(object, !!!changes))
}

#' @export
core_at_estimates.leadline_sdm <- function(fit) fitted_core(fit) # nolint: object_name.
