# What a long-term simulation takes from a fit, beyond its history.

# The `mean` and `sd` of the log of the whole stock's process error, as the model has them. Errors at
# knots partly cancel in the total, which keeps their mean on the natural scale and so gains on the log.
total_process_error <- function(fit) {
  process <- fit$model$spec$biomass
  covariance <- process_covariance(fit, process)
  shares <- proportions(site_states(fit, "biomass")[, length(fit$model$years)])
  variance <- sum(shares * covariance %*% shares)
  list(mean = ((1 - process$bias) * sum(shares * diag(covariance)) - variance) / 2, sd = sqrt(variance))
}
