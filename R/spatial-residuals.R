#' Residuals of a spatial model
#'
#' Randomised quantile residuals (Dunn and Smyth 1996) are standard normal if the model is right,
#' whatever its family. They are random, so use [set.seed()] to repeat them.
#'
#' | `type` | Residual | Random effects |
#' |---|---|---|
#' | `"mle-mvn"` | quantile | one draw, given the data (Waagepetersen 2006) |
#' | `"mle-eb"` | quantile | their estimates, which make the residuals too narrow |
#' | `"response"` | observed less expected | their estimates |
#' | `"pearson"` | the same over its standard deviation, times the root of the weight | their estimates |
#'
#' As in [glm()], Pearson residuals of `gaussian()` and `Gamma()` models leave out the dispersion.
#' Quantile residuals take no account of `weights`, except as binomial trials.
#'
#' @param object A fit from [fit_sdm()].
#' @param type Which residuals.
#' @param model The component of a delta model: 1 or 2.
#' @param ... Not supported.
#' @return A number for each row that was fitted. It is `NA` for an empty tow in the second component
#'   of a delta model, and for a binomial row with no trials.
#' @examples
#' counts <- data.frame(n = rnbinom(200, size = 2, mu = 5))
#' fit <- fit_sdm(n ~ 1, counts, family = nbinom2(), spatial = "off")
#' sd(residuals(fit))
#' autoplot(fit, "residuals")
#' @export
residuals.leadline_sdm <- function(object, type = c("mle-mvn", "mle-eb", "response", "pearson"), model = 1, ...) {
  call <- rlang::current_env()
  refuse_options(rlang::names2(Filter(Negate(is.null), list(...))), c("type", "model"))
  fit <- open_sdm(object)
  if (identical(type, "mle-laplace")) type <- "mle-eb"
  type <- check_choice(type, c("mle-mvn", "mle-eb", "response", "pearson"))
  family <- fit$model$family
  if (family$delta && missing(model)) {
    cli::cli_inform(c(i = "These are the residuals of presence. {.code model = 2} gives those of the catches."))
  }
  model <- check_component(model, fit)
  values <- if (type == "mle-mvn") conditional_draws(fit, 1, call) else estimated_values(fit)
  rows <- fit$model$rows
  predictors <- lapply(evaluate_predictors(fit, rows, whole_predictors(rows, family), values), as.vector)
  given <- c(fitted_dispersion(fit, model), list(mu = component_means(family, predictors)[[model]]))
  refuse_impossible_means(given$mu, family$family[model], call)
  given$trials <- fitted_trials(fit, call)
  distribution <- observation_distribution(family$family[model])

  y <- fit$model$response
  absent <- given$trials == 0 | (model == 2 & y == 0)
  if (family$delta && model == 1) y <- as.numeric(y > 0)
  difference <- y - expected_values(family, predictors, fitted_phi(fit))[[model]]
  found <- switch(type,
    response = difference,
    pearson = difference * sqrt(fit$model$weights / distribution$variance(given)),
    quantile_residuals(if (distribution$step == 1) round(y * given$trials) else y, distribution, given)
  )
  if (type == "pearson" && family$family[model] == "student" && given$shape <= 2) {
    abort_input("With 2 degrees of freedom or fewer there is no variance, and so no Pearson residual.")
  }
  replace(found, absent, NA)
}

# The parameters and then the latent values, as one column.
estimated_values <- function(fit) as.matrix(c(fit$estimate$theta, fit$estimate$latent))

# The same, with the latent values drawn given the data and the estimated parameters.
conditional_draws <- function(fit, count, call) {
  if (!length(fit$estimate$latent)) {
    return(estimated_values(fit)[, rep(1, count), drop = FALSE])
  }
  joint_draws(fit, count, root = matrix(0, length(fit$estimate$gradient), 0), call = call)
}

# Works in logs and from the nearer tail, so that an outlier has a finite residual.
quantile_residuals <- function(y, distribution, given) {
  share <- stats::runif(length(y))
  tail <- function(lower) {
    at <- distribution$tail(y, given, lower)
    if (distribution$step == 0) {
      return(at)
    }
    before <- distribution$tail(y - distribution$step, given, lower)
    larger <- pmax(at, before, -.Machine$double.xmax)
    pmin(0, larger + log(share * exp(at - larger) + (1 - share) * exp(before - larger)))
  }
  below <- tail(TRUE)
  ifelse(below < log(0.5), stats::qnorm(below, log.p = TRUE), -stats::qnorm(tail(FALSE), log.p = TRUE))
}
