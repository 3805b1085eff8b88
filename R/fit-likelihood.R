# What all fits by maximum likelihood share. Such a fit has `model$parameters`, and an `estimate` as
# the engine returned it: `theta`, `latent`, `objective`, `gradient`, `covariance`, `flat` and so on.

#' Results of a fit by maximum likelihood
#'
#' * `logLik()` is the Laplace approximation with every constant, and any priors. `AIC()` and
#'   `BIC()` follow from it.
#' * `glance()` is one row about the whole fit.
#' * `profile()` refits with one parameter held at each of several values.
#'
#' @param object,x,fitted A fit.
#' @param parameter A coefficient's name, or an internal name with its position, such as
#'   `"ln_phi[2]"`. An unknown one gets an error that lists them.
#' @param values Where to hold it, on its internal scale. By default, 13 values over three standard
#'   errors either side of the estimate.
#' @param ... Not used.
#' @return `profile()` returns a data frame of `value` and `log_lik`, which is `NA`, with a warning,
#'   where the refit failed.
#' @examples
#' counts <- data.frame(n = c(0, 3, 1, 8, 2, 0, 14, 5, 1, 4))
#' fit <- fit_sdm(n ~ 1, counts, family = nbinom2(), spatial = "off")
#' glance(fit)
#' profile(fit, "ln_phi")
#' @name likelihood_methods
NULL

#' @rdname likelihood_methods
#' @export
logLik.leadline_likelihood <- function(object, ...) {
  fit <- open_fit(object)
  df <- length(fit$estimate$gradient) + (fit$model$integrated %||% 0L)
  structure(-fit$estimate$objective, df = df, nobs = nobs(fit), class = "logLik")
}

#' @export
nobs.leadline_likelihood <- function(object, ...) {
  open_fit(object)$model$nobs
}

#' @export
extractAIC.leadline_likelihood <- function(fit, scale = 0, k = 2, ...) {
  c(attr(logLik(fit), "df"), stats::AIC(fit, k = k))
}

#' @export
df.residual.leadline_likelihood <- function(object, ...) {
  nobs(object) - attr(logLik(object), "df")
}

#' @rdname likelihood_methods
#' @export
glance.leadline_likelihood <- function(x, ...) { # nolint: object_name.
  log_lik <- logLik(x)
  new_table(
    nobs = nobs(x), df = attr(log_lik, "df"), logLik = as.numeric(log_lik), AIC = stats::AIC(x), BIC = stats::BIC(x),
    max_gradient = max_gradient(x), iterations = as.integer(x$estimate$iterations), converged = sanity(x)$all_ok
  )
}

# The observations that enter the likelihood. AICs can be compared only where these are the same.
observations_used <- function(fit) {
  UseMethod("observations_used")
}

max_gradient <- function(fit) max(0, abs(fit$estimate$gradient[!fit$estimate$at_bound]))

#' @rdname likelihood_methods
#' @export
profile.leadline_likelihood <- function(fitted, parameter, values = NULL, ...) {
  rlang::check_dots_empty()
  fit <- open_fit(fitted)
  rows <- free_rows(fit$model$parameters)
  free <- fit$model$parameters[rows, ]
  addresses <- list(
    sprintf("%s[%d]", free$name, free$position), free$name, ifelse(free$role == "location", free$term, "")
  )
  slot <- which(Reduce(`|`, lapply(addresses, `==`, check_string(parameter))))
  if (length(slot) != 1) {
    abort_input(c(
      "{.val {parameter}} does not name one free parameter.", i = "Choose from {.val {addresses[[1]]}}."
    ))
  }
  estimate <- fit$estimate$theta[rows[slot]]
  error <- min(sqrt(free_covariance(fit)[slot, slot]), free$unit[slot] * 2, na.rm = TRUE)
  values <- sort(check_numbers(values %||% (estimate + error * seq(-3, 3, 0.5))))
  # Each side walks away from the estimate, so that every refit starts near its answer.
  side <- function(values) if (length(values)) profile_objective(fit, slot, values)
  objective <- c(rev(side(rev(values[values < estimate]))), side(values[values >= estimate]))
  if (anyNA(objective)) {
    cli::cli_warn("The model could not be refitted at {signif(values[is.na(objective)], 4)}.")
  }
  new_table(value = values, log_lik = replace(-objective, is.na(objective), NA))
}

profile_objective <- function(fit, slot, values) {
  core <- core_at_estimates(fit)
  run_job(likelihood_profile_(core, slot, values, thread_count()), "Profiling", "The profile failed.", NULL)$objective
}

# The model as the engine takes it, started at the fit's estimates.
core_at_estimates <- function(fit) {
  UseMethod("core_at_estimates")
}

# The estimate, or the error of a search that failed. `remedy` ends that error's message.
try_maximum <- function(core, remedy, call, iterations = 200, hessian = TRUE) {
  settings <- list(max_iterations = iterations, hessian = hessian)
  failed <- c("The model could not be fitted.", i = remedy)
  tryCatch(
    run_job(likelihood_fit_(core, settings, thread_count()), "Fitting", failed, call), leadline_core_error = identity
  )
}

is_maximum <- function(found) !inherits(found, "error") && isTRUE(found$shortfall < 1e-4) && !found$saddle

#' @export
vcov.leadline_likelihood <- function(object, ...) {
  fit <- open_fit(object)
  names <- fit$model$parameters$term[free_rows(fit$model$parameters)]
  `dimnames<-`(propagate(fit, diag(length(names))), list(names, names))
}

# The covariance of the free parameters, leaving out the directions that the data do not determine.
free_covariance <- function(fit) {
  count <- length(fit$estimate$gradient)
  fit$estimate$covariance %||% matrix(NaN, count, count)
}

# The covariance of quantities with these derivatives: a row for each free parameter and a column
# for each quantity. It is NaN for a quantity that moves where the data say nothing.
propagate <- function(fit, sensitivity, conditional = 0) {
  covariance <- conditional + crossprod(sensitivity, free_covariance(fit) %*% sensitivity)
  drift <- sqrt(colSums(crossprod(fit$estimate$flat, sensitivity)^2))
  unknown <- which(drift > 0.01 * sqrt(pmax(diag(covariance), 0)))
  covariance[unknown, ] <- covariance[, unknown] <- NaN
  covariance
}

# The covariance of weighted sums of the parameters, with a row of `weights` for each parameter. A
# sum of parameters that all sit at their limits has no error, which is not an error of zero.
covariance_of_sums <- function(fit, weights) {
  slots <- fit$model$parameters$slot
  sensitivity <- rowsum(weights[!is.na(slots), , drop = FALSE], slots[!is.na(slots)])
  covariance <- propagate(fit, sensitivity)
  moving <- colSums(sensitivity != 0)
  limited <- moving > 0 & moving == colSums(sensitivity != 0 & fit$estimate$at_bound)
  covariance[limited, ] <- covariance[, limited] <- NaN
  covariance
}

# A matrix R with R R' the covariance of the free parameters, for draws. A variance at zero has a
# huge error on the log scale, and draws of it would swamp everything else, so it is held.
covariance_root <- function(fit, call = rlang::caller_env()) {
  covariance <- free_covariance(fit)
  if (anyNA(covariance)) {
    abort_input("Draws need standard errors: refit without {.code getsd = FALSE}.", call = call)
  }
  free <- fit$model$parameters[free_rows(fit$model$parameters), ]
  held <- free$role == "spread" & diag(covariance) > 25 * free$unit^2
  # Conditioning, since the others' errors may be large only along a ridge that they share with it.
  for (slot in which(held)) {
    if (covariance[slot, slot] > 25 * free$unit[slot]^2) {
      covariance <- covariance - tcrossprod(covariance[, slot]) / covariance[slot, slot]
      covariance[slot, ] <- covariance[, slot] <- 0
    }
  }
  matrix_root(covariance)
}

matrix_root <- function(covariance) {
  if (!length(covariance)) {
    return(covariance)
  }
  # On the scale of correlations, small variances keep their digits.
  sd <- sqrt(pmax(diag(covariance), .Machine$double.xmin))
  parts <- eigen(covariance / sd / rep(sd, each = length(sd)), symmetric = TRUE)
  sd * parts$vectors %*% (sqrt(pmax(parts$values, 0)) * t(parts$vectors))
}

normal_quantile <- function(level, arg = rlang::caller_arg(level), call = rlang::caller_env()) {
  stats::qnorm((1 + check_number(level, above = 0, below = 1, arg = arg, call = call)) / 2)
}

# The checks of any likelihood fit.
likelihood_checks <- function(fit, gradient_thresh = 0.001, big_sd = 100) {
  estimate <- fit$estimate
  free <- fit$model$parameters[free_rows(fit$model$parameters), ]
  named <- function(chosen) parameter_labels(free[which(chosen), ])
  shares <- abs(estimate$flat) / free$unit
  flat <- rowSums(shares > 0.1 * rep(apply(shares, 2, max, 0), each = nrow(shares))) > 0
  vague <- !flat & sqrt(diag(free_covariance(fit))) > big_sd * free$unit
  steep <- !estimate$at_bound & !abs(estimate$gradient) <= gradient_thresh
  has_errors <- !is.null(estimate$covariance)
  idle <- (flat | vague %in% TRUE | estimate$at_bound) & free$benign & !(estimate$saddle & flat)
  list(
    new_check("optimiser", isTRUE(estimate$shortfall < 1e-4), iterations = estimate$iterations),
    new_check("gradients", !any(steep), terms = named(steep), worst = max_gradient(fit), target = gradient_thresh),
    if (estimate$saddle) new_check("saddle", FALSE, terms = named(flat)),
    if (has_errors) new_check("hessian", !estimate$saddle && !any(flat & !idle), terms = named(flat & !idle)),
    if (has_errors) new_check("se_magnitude", !any(vague & !idle), terms = named(vague & !idle)),
    if (!has_errors) new_check("no_errors", FALSE),
    if (any(idle)) new_check("idle", NA, terms = named(idle)),
    if (any(estimate$at_bound & !idle)) new_check("bounds", NA, terms = named(estimate$at_bound & !idle))
  )
}
