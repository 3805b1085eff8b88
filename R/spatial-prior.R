#' Priors for `fit_sdm()`
#'
#' A prior is a penalty: its log density, with no Jacobian, is added to the log-likelihood and so to
#' [logLik()]. Each applies to both components of a delta model. Use `NA` for no prior.
#'
#' `pc_matern()` is the penalised-complexity prior of Fuglstad and others (2019). It turns anisotropy
#' off. Where the two fields share a range and both have a prior, the range takes the spatial one.
#'
#' @param matern_s,matern_st `pc_matern()` priors on the spatial and the spatiotemporal field.
#' @param phi,ar1_rho,tweedie_p `normal()` or `halfnormal()` priors on the dispersion, the
#'   correlation of the fields between years, and the Tweedie power.
#' @param b A `normal()` or `mvnormal()` prior with an entry for each coefficient, smooths aside.
#' @param sigma_V A `gamma_cv()` prior with an entry for each time-varying coefficient.
#' @param ... Not supported: sdmTMB's priors on thresholds.
#' @param range_gt,range_prob The range is below `range_gt` with probability `range_prob`.
#' @param sigma_lt,sigma_prob The standard deviation is above `sigma_lt` with probability `sigma_prob`.
#' @param location The mean.
#' @param scale The standard deviation, or for `mvnormal()` the covariance matrix.
#' @param cv The coefficient of variation.
#' @return `sdmTMBpriors()` returns the `priors` of [fit_sdm()], and the others return its parts.
#' @examples
#' sdmTMBpriors(matern_s = pc_matern(range_gt = 10, sigma_lt = 5), b = normal(c(NA, 0), c(NA, 1)))
#' @export
sdmTMBpriors <- function(matern_s = NULL, matern_st = NULL, phi = NULL, ar1_rho = NULL, # nolint: object_name.
                         tweedie_p = NULL, b = NULL, sigma_V = NULL, ...) { # nolint: object_name.
  refuse_options(rlang::names2(list(...)), names(formals(sdmTMBpriors)))
  wanted <- list(
    matern_s = "pc_matern", matern_st = "pc_matern", phi = "normal", ar1_rho = "normal", tweedie_p = "normal",
    b = c("normal", "mvnormal"), sigma_V = "gamma_cv"
  )
  priors <- Filter(Negate(is.null), mget(names(wanted)))
  for (name in names(priors)) {
    if (!inherits(priors[[name]], "leadline_sdm_prior") || !priors[[name]]$density %in% wanted[[name]]) {
      abort_input("{.arg {name}} must come from {.fn {wanted[[name]][1]}}, not {describe_value(priors[[name]])}.")
    }
  }
  structure(Filter(function(prior) any(prior$given), priors), class = "leadline_sdm_priors")
}

refuse_options <- function(given, known, call = rlang::caller_env()) {
  if (length(given)) {
    nearest <- nearest_name(given[1], setdiff(known, "..."))
    abort_input(c(
      if (all(nzchar(given))) "{.arg {given}} {?is/are} not supported." else "There are too many unnamed arguments.",
      i = if (utils::adist(given[1], nearest) <= 2) "Did you mean {.arg {nearest}}?",
      i = "{.code ?sdmTMB_migration} lists what differs from sdmTMB."
    ), call = call)
  }
}

# `values` are vectors of one length, in which an entry is either all given or all NA.
new_sdm_prior <- function(density, values, positive, ..., call = rlang::caller_env()) {
  size <- max(lengths(values))
  given <- !is.na(values[[1]])
  for (name in names(values)) {
    if (!length(values[[name]]) %in% c(1, size) || any(is.na(values[[name]]) != !given)) {
      abort_input(
        "{.arg {names(values)}} must have the same length, and be {.code NA} in the same places.", call = call
      )
    }
    known <- values[[name]][!is.na(values[[name]])]
    if (length(known)) check_numbers(known, above = if (name %in% positive) 0 else -Inf, arg = name, call = call)
  }
  values <- lapply(values, function(x) rep_len(as.numeric(x), size))
  structure(c(list(density = density, given = rep_len(given, size), ...), values), class = "leadline_sdm_prior")
}

#' @rdname sdmTMBpriors
#' @export
pc_matern <- function(range_gt, sigma_lt, range_prob = 0.05, sigma_prob = 0.05) {
  check_number(range_prob, above = 0, below = 1)
  check_number(sigma_prob, above = 0, below = 1)
  values <- list(range_gt = range_gt, sigma_lt = sigma_lt)
  new_sdm_prior("pc_matern", values, names(values), range_prob = range_prob, sigma_prob = sigma_prob)
}

#' @rdname sdmTMBpriors
#' @export
normal <- function(location = 0, scale = 1) new_sdm_prior("normal", list(location = location, scale = scale), "scale")

#' @rdname sdmTMBpriors
#' @export
halfnormal <- function(location = 0, scale = 1) normal(location, scale)

#' @rdname sdmTMBpriors
#' @export
gamma_cv <- function(location, cv) new_sdm_prior("gamma_cv", list(location = location, cv = cv), c("location", "cv"))

#' @rdname sdmTMBpriors
#' @export
mvnormal <- function(location = 0, scale = diag(length(location))) {
  given <- !is.na(location)
  valid <- is.numeric(scale) && identical(dim(as.matrix(scale)), rep(length(location), 2)) && {
    used <- unname(as.matrix(scale)[given, given, drop = FALSE])
    !any(given) || (!anyNA(used) && isSymmetric(used) && min(eigen(used, only.values = TRUE)$values) > 0)
  }
  if (!valid) {
    abort_input("{.arg scale} must be a covariance matrix, with a row for each of {.arg location}.")
  }
  new_sdm_prior("mvnormal", list(location = location), NULL, covariance = as.matrix(scale))
}

# For each component, its priors as Rust takes them.
sdm_priors <- function(priors, effects, components, parameters, call) {
  found <- lapply(seq_along(components), function(model) {
    own <- Filter(function(effect) effect$model == model, effects)
    made <- Map(function(name, prior) prior_terms(name, prior, own, components[[model]], call), names(priors), priors)
    fields <- lapply(made[c("matern_s", "matern_st")], function(terms) unlist(terms[[1]]$penalty$parameters)[2] + 1L)
    if (all(lengths(fields) == 1) && isTRUE(parameters$slot[fields[[1]]] == parameters$slot[fields[[2]]])) {
      made$matern_st[[1]]$penalty$density$matern["range_rate"] <- list(NULL)
    }
    made
  })
  unused <- Filter(function(name) all(vapply(found, function(made) !length(made[[name]]), NA)), names(priors))
  if (length(unused)) {
    abort_input("The model has nothing for the {.arg {unused}} prior{?s} to act on. Remove {?it/them}.", call = call)
  }
  lapply(found, function(made) do.call(c, unname(made)) %||% list())
}

prior_terms <- function(name, prior, effects, component, call) {
  of_kind <- function(kind) Filter(function(effect) effect$kind == kind, effects)
  penalty <- function(parameters, ...) {
    if (length(parameters)) list(list(penalty = list(parameters = as.list(parameters), density = list(...))))
  }
  check_size <- function(size, what) {
    if (length(prior$given) != size) {
      abort_input(
        "The {.arg {name}} prior has {length(prior$given)} entr{?y/ies}, but needs {size}: {what}.", call = call
      )
    }
  }
  if (!name %in% c("b", "sigma_V")) check_size(1, "it serves every component")
  normal_on <- function(parameter, of) {
    penalty(parameter, normal = list(mean = prior$location, sd = prior$scale, of = of))
  }
  block <- function(kind) if (length(of_kind(kind))) of_kind(kind)[[1]]$block
  switch(name,
    matern_s = , matern_st = penalty(
      unname(unlist(block(if (name == "matern_s") "spatial" else "spatiotemporal")$spread$field[1:2])),
      matern = list(
        range_rate = -prior$range_gt * log(prior$range_prob), sd_rate = -log(prior$sigma_prob) / prior$sigma_lt
      )
    ),
    phi = normal_on(component$log_phi, "positive"),
    tweedie_p = normal_on(if (component$family == "tweedie") component$shape, "tweedie_power"),
    ar1_rho = normal_on(as.list(block("spatiotemporal")$series)$autoregressive, "correlation"),
    sigma_V = if (length(of_kind("time_varying"))) {
      check_size(length(of_kind("time_varying")), "one for each time-varying coefficient")
      do.call(c, Map(function(effect, mean, cv) {
        penalty(effect$block$spread$log_sd, gamma = list(shape = cv^-2, scale = mean * cv^2))
      }, of_kind("time_varying")[prior$given], prior$location[prior$given], prior$cv[prior$given]))
    },
    b = if (length(of_kind("fixed"))) {
      fixed <- of_kind("fixed")[[1]]
      check_size(length(fixed$terms), toString(fixed$terms))
      given <- which(prior$given)
      if (is.null(prior$covariance) && any(prior$scale[given] != 1) && fixed$model == 1) {
        cli::cli_inform(c(
          i = "The {.arg scale} of the {.arg b} prior is a standard deviation, as sdmTMB documents it.",
          i = "sdmTMB 0.7.4 uses it as a variance. To repeat such a fit, give its square root."
        ), class = "leadline_prior_scale")
      }
      covariance <- (prior$covariance %||% diag(prior$scale^2, length(prior$scale)))[given, given]
      list(list(coefficients = list(
        variables = lapply(given - 1L, function(shift) lapply(fixed$first, `+`, shift)),
        mean = as.list(prior$location[given]), covariance = as.list(as.numeric(covariance))
      )))
    }
  )
}
