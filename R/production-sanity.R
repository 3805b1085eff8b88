#' @export
sanity.leadline_production <- function(object, ...) { # nolint: object_name.
  fit <- open_fit(object)
  control <- fit$arguments$control
  table <- fit$convergence
  rhat <- min(control$rhat, 1.01)
  ess <- max(control$ess, 1000)
  # A missing diagnostic means that the chains never moved.
  unmixed <- table$term[is.na(table$rhat) | table$rhat > rhat]
  sparse <- table$term[is.na(table$ess_bulk) | table$ess_bulk < ess]
  divergent <- length(fit$sampler$divergent)
  limited <- terms_at_a_limit(fit)
  overdrawn <- overdrawn_years(fit)
  bounded <- active_soft_bounds(fit)
  new_sanity(list(
    new_check("rhat", !length(unmixed), terms = unmixed, worst = max(table$rhat), target = rhat),
    new_check("ess", !length(sparse), terms = sparse, worst = floor(min(table$ess_bulk)), target = ess),
    new_check(
      "divergences", !divergent, count = divergent, draws = draw_count(fit), terms = terms_behind_divergences(fit)
    ),
    new_check("limits", !length(limited), terms = limited),
    new_check("catch", !length(overdrawn), years = as.character(overdrawn)),
    if (length(bounded)) new_check("soft_bounds", NA, terms = bounded)
  ))
}

# The parameters whose values at divergences stand furthest from their usual ones.
terms_behind_divergences <- function(fit) {
  divergent <- fit$sampler$divergent
  if (!length(divergent)) {
    return(character())
  }
  draws <- fit$draws$parameters[, free_terms(fit), drop = FALSE]
  last <- length(fit$model$years)
  draws <- log(cbind(draws, fit$draws$b_bmsy[, last]))
  colnames(draws)[ncol(draws)] <- sprintf("b_bmsy[%d]", fit$model$years[last])
  shift <- abs(colMeans(scale(draws)[divergent, , drop = FALSE]))
  shift <- sort(shift[is.finite(shift)], decreasing = TRUE)
  names(utils::head(shift[shift >= shift[1] / 2], 3))
}

# A prior that spans orders of magnitude was meant to say nothing, so its limit should not matter.
terms_at_a_limit <- function(fit) {
  wide <- Filter(function(prior) is_flat(prior) && prior$upper > 1000 * prior$lower, fit$model$priors)
  piled <- vapply(names(wide), function(term) {
    draws <- log(fit$draws$parameters[, term])
    near <- stats::sd(draws) / 4
    mean(draws > log(wide[[term]]$upper) - near | draws < log(wide[[term]]$lower) + near) > 0.025
  }, NA)
  names(wide)[piled]
}

# A function that gives the fixed Bmsy over one year's own K.
own_capacity_ratio <- function(fit) {
  fraction <- parameter_draws(fit, "bmsy") / parameter_draws(fit, "K")
  changes <- identical(fit$model$productivity$parameter, "K")
  function(year) if (changes) fraction * exp(-fit$draws$productivity[, year]) else fraction
}

# Years after which the expected B / K sits on the model's floor in most draws: there, the size of
# the catch no longer matters to the model.
overdrawn_years <- function(fit) {
  years <- fit$model$years
  to_own_k <- own_capacity_ratio(fit)
  floored <- vapply(seq_along(years)[-1], function(year) {
    mean(fit$draws$b_bmsy[, year] * to_own_k(year - 1) < 0.001001 * exp(fit$draws$deviation[, year]))
  }, 0)
  years[which(floored > 0.5)]
}

active_soft_bounds <- function(fit) {
  bounds <- fit$model$bounds
  beyond <- function(draws, limits) mean(draws < limits[1] | draws > limits[2]) >= 0.1
  free <- free_terms(fit)
  limits <- c(
    list(K = bounds$K, sigma2 = c(0, bounds$sigma^2)),
    lapply(rlang::set_names(free[startsWith(free, "tau2[")]), function(term) c(0, bounds$tau^2))
  )
  terms <- Filter(function(term) beyond(parameter_draws(fit, term), limits[[term]]), intersect(names(limits), free))
  to_own_k <- own_capacity_ratio(fit)
  years <- fit$model$years
  held <- vapply(
    seq_along(years), function(year) beyond(fit$draws$b_bmsy[, year] * to_own_k(year), bounds$depletion), NA
  )
  c(terms, sprintf("B/K[%d]", years[held]))
}
