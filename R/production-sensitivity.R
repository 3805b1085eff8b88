#' How much do the priors matter?
#'
#' Refits a production model under other priors, and compares the results that advice rests on.
#'
#' @param fit A fit from [fit_production()].
#' @param scenarios A named list, each item a list of [priors] to replace the fit's. By default the
#'   priors on `r`, `K`, `psi`, `m` and `sigma2` are each moved down, and then up, by about one of
#'   their standard deviations. A fixed value, a flat prior or a vague variance prior is not moved.
#' @return A data frame with `scenario`, `term`, `estimate`, `lower`, `upper`, `change` (relative to
#'   the base fit) and `converged`. The terms are `K`, `r`, `msy`, and the last year's `b_bmsy` and
#'   `f_fmsy`. [autoplot()] draws it.
#' @examples
#' prior_sensitivity(example_fit(), list(slow = list(r = prior_lognormal(0.2, cv = 0.3))))
#' @export
prior_sensitivity <- function(fit, scenarios = NULL) {
  fit <- open_production(fit)
  scenarios <- scenarios %||% shifted_priors(fit$model$priors)
  check_names(scenarios, setdiff(names(scenarios), "base"))
  for (name in names(scenarios)) {
    check_names(scenarios[[name]], production_prior_names, paste0("scenarios$", name))
  }
  fits <- c(list(base = fit), refit_each(scenarios, function(priors) update(fit, priors = priors)))
  table <- stack_tables(Map(function(name, fit) {
    last <- length(fit$model$years)
    draws <- cbind(
      fit$draws$parameters[, c("K", "r", "msy")],
      b_bmsy = yearly_draws(fit, "b_bmsy")[, last], f_fmsy = yearly_draws(fit, "f_fmsy")[, last]
    )
    cbind(scenario = name, term = colnames(draws), summarise_draws(draws), change = NA, converged = sanity(fit)$all_ok)
  }, names(fits), fits))
  table$change <- table$estimate / table$estimate[match(table$term, table$term)] - 1
  structure(table, class = c("leadline_sensitivity", class(table)))
}

shifted_priors <- function(priors) {
  scenarios <- list()
  for (term in c("r", "K", "psi", "m", "sigma2")) {
    for (direction in c("lower", "higher")) {
      moved <- shift_prior(priors[[term]], if (direction == "lower") -1 else 1)
      if (!is.null(moved)) scenarios[[paste(term, direction)]] <- rlang::set_names(list(moved), term)
    }
  }
  scenarios
}

shift_prior <- function(prior, sds) {
  if (prior$family == "lognormal") {
    prior$median <- prior$median * exp(sds * prior$sd_log)
  } else if (prior$family == "inverse_gamma" && prior$shape >= 1) {
    prior$scale <- prior$scale * exp(sds * sqrt(trigamma(prior$shape)))
  } else if (prior$family == "beta") {
    total <- prior$shape1 + prior$shape2
    mean <- stats::plogis(
      log(prior$shape1 / prior$shape2) + sds * min(1, sqrt(trigamma(prior$shape1) + trigamma(prior$shape2)))
    )
    prior[c("shape1", "shape2")] <- list(total * mean, total * (1 - mean))
  } else {
    return(NULL)
  }
  prior
}
