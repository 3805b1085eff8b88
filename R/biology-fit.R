# What the small fits share: mixtures, growth curves and catch-rate models. Each stores its `terms`
# (term, estimate, std.error), their degrees of freedom, its log-likelihood and its checks.

new_regression <- function(class, fitter, arguments, terms, log_lik, df, nobs, checks, ..., error_df = Inf) {
  fit <- new_fit(
    c(class, "leadline_regression"), fitter, arguments,
    terms = terms, log_lik = log_lik, df = df, nobs = nobs, checks = checks, error_df = error_df, ...
  )
  warn_if_unsound(fit)
}

own_arguments <- function(fitter, call) {
  lapply(rlang::set_names(names(formals(fitter))), get, envir = call)
}

#' Results of a mixture, a growth curve or a catch-rate model
#'
#' Fits from [fit_mixture()], [fit_von_bertalanffy()] and [fit_cpue()] answer `tidy()`, `glance()`,
#' `coef()`, `confint()`, `logLik()`, [sanity()] and [update()][update.leadline_fit]. Intervals are
#' the estimate plus or minus a multiple of its standard error.
#'
#' @param x,object A fit.
#' @param conf.level The intervals' coverage.
#' @param ... Not used.
#' @return `tidy()` gives a row for each parameter, and `glance()` one row for the fit.
#' @examples
#' sizes <- data.frame(age = 1:6, length = c(9.1, 15.2, 19.8, 22.7, 25.2, 26.5))
#' tidy(fit_von_bertalanffy(sizes))
#' @name regression_methods
#' @export
tidy.leadline_regression <- function(x, conf.level = 0.95, ...) { # nolint: object_name.
  rlang::check_dots_empty()
  fit <- open_fit(x)
  terms <- fit$terms
  reach <- terms$std.error * stats::qt((1 + check_number(conf.level, above = 0, below = 1)) / 2, fit$error_df)
  terms$conf.low <- terms$estimate - reach
  terms$conf.high <- terms$estimate + reach
  terms
}

#' @rdname regression_methods
#' @export
glance.leadline_regression <- function(x, ...) { # nolint: object_name.
  new_table(
    nobs = nobs(x), df = x$df, logLik = x$log_lik, AIC = stats::AIC(x), BIC = stats::BIC(x),
    converged = sanity(x)$all_ok
  )
}

#' @rdname regression_methods
#' @export
logLik.leadline_regression <- function(object, ...) {
  fit <- open_fit(object)
  structure(fit$log_lik, df = fit$df, nobs = fit$nobs, class = "logLik")
}

#' @export
nobs.leadline_regression <- function(object, ...) open_fit(object)$nobs

#' @export
coef.leadline_regression <- function(object, ...) {
  terms <- open_fit(object)$terms
  rlang::set_names(terms$estimate, terms$term)
}

#' @export
vcov.leadline_regression <- function(object, ...) open_fit(object)$covariance

#' @export
sanity.leadline_regression <- function(object, ...) { # nolint: object_name.
  new_sanity(open_fit(object)$checks)
}

# A list of `nsim` tables, each made by `draw()`.
simulated_tables <- function(draw, rows, nsim, seed, call = rlang::caller_env()) {
  nsim <- check_count(nsim, max = 1e6, call = call)
  check_result_size(rows, nsim, "nsim", call)
  with_optional_seed(seed, lapply(seq_len(nsim), function(...) draw()), call)
}

no_trajectory <- function(what, remedy, call = rlang::caller_env()) {
  abort_input(c(paste(what, "is not a yearly series."), i = remedy), call = call)
}
