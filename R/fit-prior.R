#' Priors
#'
#' Priors for the positive parameters of a model. Wherever a prior is asked for, a plain number
#' fixes the parameter at that value.
#'
#' * `prior_lognormal()` is centred on its **median**. Give its spread as `cv` or as `sd_log`.
#' * `prior_range()` is the lognormal that has `lower` and `upper` two standard deviations either
#'   side of its median. It does not truncate.
#' * `prior_uniform()` is flat in the parameter, and `prior_log_uniform()` in its log.
#' * `prior_beta()` is for a parameter between 0 and 1.
#' * `prior_inverse_gamma()` is for a variance whose reciprocal is Gamma(`shape`, rate `scale`).
#' * `prior_status()` is a lognormal prior on the stock's status in one year.
#'
#' @param median,mean The centre of the prior.
#' @param cv The coefficient of variation.
#' @param sd_log The standard deviation of the log, which is `sqrt(log(1 + cv^2))`.
#' @param lower,upper Limits, in the parameter's own units.
#' @param shape,scale The parameters of the inverse gamma.
#' @param year The year that the prior is about.
#' @param quantity B/K (`"depletion"`), B/Bmsy or F/Fmsy.
#' @return A prior, for the `priors` argument of [fit_production()].
#' @examples
#' prior_lognormal(140000, cv = 0.5)
#' prior_range(0.2, 0.8)
#' prior_status(0.5, cv = 0.3, year = 2010)
#' @name priors
NULL

new_prior <- function(family, ...) {
  structure(list(family = family, ...), class = "leadline_prior")
}

resolve_spread <- function(cv, sd_log, call = rlang::caller_env()) {
  if (is.null(cv) == is.null(sd_log)) {
    abort_input("Give the prior's spread as either {.arg cv} or {.arg sd_log}.", call = call)
  }
  if (is.null(cv)) {
    return(check_number(sd_log, above = 0, call = call))
  }
  cv_to_sd_log(check_number(cv, above = 0, call = call))
}

check_limits <- function(lower, upper, ..., call = rlang::caller_env()) {
  check_number(lower, min = 0, ..., call = call)
  check_number(upper, above = lower, finite = FALSE, call = call)
  list(lower = as.numeric(lower), upper = as.numeric(upper))
}

#' @rdname priors
#' @export
prior_lognormal <- function(median, cv = NULL, sd_log = NULL, lower = 0, upper = Inf) {
  limits <- check_limits(lower, upper)
  median <- check_number(median, above = 0)
  sd_log <- resolve_spread(cv, sd_log)
  new_prior("lognormal", median = median, sd_log = sd_log, lower = limits$lower, upper = limits$upper)
}

#' @rdname priors
#' @export
prior_range <- function(lower, upper) {
  check_number(lower, above = 0)
  check_number(upper, above = lower)
  prior_lognormal(sqrt(lower) * sqrt(upper), sd_log = log(upper / lower) / 4)
}

#' @rdname priors
#' @export
prior_uniform <- function(lower = 0, upper = Inf) {
  limits <- check_limits(lower, upper)
  new_prior("uniform", lower = limits$lower, upper = limits$upper)
}

#' @rdname priors
#' @export
prior_log_uniform <- function(lower = 0, upper = Inf) {
  limits <- check_limits(lower, upper)
  new_prior("log_uniform", lower = limits$lower, upper = limits$upper)
}

#' @rdname priors
#' @export
prior_beta <- function(mean, cv) {
  check_number(mean, above = 0, below = 1)
  check_number(cv, above = 0)
  shape1 <- (1 - mean) / cv^2 - mean
  if (shape1 <= 0) {
    abort_input(c(
      "No beta distribution has a mean of {mean} and a CV of {cv}.",
      i = "With that mean, {.arg cv} must be below {signif(sqrt((1 - mean) / mean), 3)}."
    ))
  }
  new_prior("beta", shape1 = shape1, shape2 = shape1 * (1 - mean) / mean)
}

#' @rdname priors
#' @export
prior_inverse_gamma <- function(shape, scale) {
  shape <- check_number(shape, above = 0)
  scale <- check_number(scale, above = 0)
  new_prior("inverse_gamma", shape = shape, scale = scale)
}

#' @rdname priors
#' @export
prior_status <- function(median, cv = NULL, sd_log = NULL, year, quantity = c("depletion", "b_bmsy", "f_fmsy")) {
  prior <- list(
    median = check_number(median, above = 0),
    sd_log = resolve_spread(cv, sd_log),
    year = check_count(year, min = 0),
    quantity = check_choice(quantity, c("depletion", "b_bmsy", "f_fmsy"))
  )
  structure(prior, class = "leadline_status_prior")
}

as_prior <- function(x, allow_zero = FALSE, arg = rlang::caller_arg(x), call = rlang::caller_env()) {
  if (inherits(x, "leadline_prior")) {
    return(x)
  }
  if (!is.numeric(x) || length(x) != 1) {
    abort_input(c(
      "{.arg {arg}} must be a prior or one fixed number, not {describe_value(x)}.",
      i = "For example, {.code prior_lognormal(median = 0.4, cv = 0.3)}."
    ), call = call)
  }
  new_prior("fixed", value = check_number(x, min = 0, above = if (allow_zero) -Inf else 0, arg = arg, call = call))
}

is_fixed <- function(prior) prior$family == "fixed"

is_flat <- function(prior) prior$family %in% c("uniform", "log_uniform")

is_proper <- function(prior) {
  !is_flat(prior) || (is.finite(prior$upper) && (prior$family == "uniform" || prior$lower > 0))
}

prior_for_core <- function(prior) {
  rlang::set_names(list(unclass(prior)[-1]), prior$family)
}

# The density of a prior at `x`, or NA if it is improper.
prior_density <- function(prior, x) {
  if (!is_proper(prior)) {
    return(rep(NA_real_, length(x)))
  }
  limits <- c(prior$lower, prior$upper)
  inside <- if (is.null(limits)) TRUE else x >= limits[1] & x <= limits[2]
  inside * switch(prior$family,
    lognormal = stats::dlnorm(x, log(prior$median), prior$sd_log) /
      diff(stats::plnorm(limits, log(prior$median), prior$sd_log)),
    uniform = 1 / diff(limits),
    log_uniform = 1 / (x * diff(log(limits))),
    beta = stats::dbeta(x, prior$shape1, prior$shape2),
    inverse_gamma = stats::dgamma(1 / x, prior$shape, rate = prior$scale) / x^2
  )
}

# The quantiles of a prior, or NA if it is improper.
prior_quantile <- function(prior, p) {
  if (!is_proper(prior)) {
    return(rep(NA_real_, length(p)))
  }
  limits <- c(prior$lower, prior$upper)
  switch(prior$family,
    fixed = rep(prior$value, length(p)),
    lognormal = {
      kept <- stats::plnorm(limits, log(prior$median), prior$sd_log)
      stats::qlnorm(kept[1] + p * diff(kept), log(prior$median), prior$sd_log)
    },
    uniform = limits[1] + p * diff(limits),
    log_uniform = limits[1] * (limits[2] / limits[1])^p,
    beta = stats::qbeta(p, prior$shape1, prior$shape2),
    inverse_gamma = 1 / stats::qgamma(1 - p, prior$shape, rate = prior$scale)
  )
}

describe_prior <- function(prior, lang = "en") {
  numbers <- lapply(unclass(prior)[-1], format_number, lang = lang, digits = 6, drop_zeros = TRUE)
  key <- prior$family
  if (key == "lognormal") {
    numbers$cv <- format_number(sd_log_to_cv(prior$sd_log), lang, drop_zeros = TRUE)
    if (prior$lower > 0 || is.finite(prior$upper)) key <- "truncated"
  }
  if (is_flat(prior) && prior$lower == 0 && prior$upper == Inf) key <- paste0(key, "_open")
  rlang::inject(translate(paste0("prior_", key), lang, !!!numbers))
}

#' @export
print.leadline_prior <- function(x, ...) {
  cat("Prior: ", describe_prior(x), "\n", sep = "")
  invisible(x)
}

#' @export
print.leadline_status_prior <- function(x, ...) {
  cat(
    "Prior on ", x$quantity, " in ", x$year, ": ", describe_prior(prior_lognormal(x$median, sd_log = x$sd_log)), "\n",
    sep = ""
  )
  invisible(x)
}
