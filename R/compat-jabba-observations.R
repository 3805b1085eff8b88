# The fields of a JABBA result that compare the model with its observations.

jabba_observation_fields <- function(fit, labels, parameter_count, predictive_check) {
  deviance <- jabba_deviance(fit)
  statistics <- function(n, sdnr, rmse) {
    values <- c(
      n, parameter_count, n - parameter_count, round(sdnr, 2), round(rmse, 1),
      round(mean(deviance) + stats::var(deviance) / 2, 1)
    )
    new_table(Stastistic = c("N", "p", "DF", "SDNR", "RMSE", "DIC"), Value = values)
  }
  if (is.null(fit$model$series)) {
    nothing <- "A catch-only model has no observations."
    return(list(diags = nothing, residuals = nothing, stats = statistics(NA, NA, NA)))
  }
  years <- fit$model$years
  predictions <- predict_series(fit)
  table <- prediction_table(predictions, years)
  residual <- log(table$observed / table$estimate)
  by_series <- function(values) {
    t(matrix(ifelse(table$fitted, values, NA), length(years), dimnames = list(years, names(predictions))))
  }
  residuals <- by_series(residual)
  standardised <- by_series(residual / table$sd)
  n <- sum(table$fitted)
  seen <- !is.na(table$observed)
  fields <- list(
    cpue.hat = jabba_prediction_array(predictions, "expected", years),
    cpue.ppd = jabba_prediction_array(predictions, "predictive", years),
    diags = rlang::inject(new_table(
      !!!labels, name = table$series[seen], year = table$year[seen], season = 1, obs = table$observed[seen],
      hat = table$estimate[seen], hat.lci = table$lower[seen], hat.uci = table$upper[seen], residual = residual[seen],
      retro.peels = max(years) - fit$model$last_index_year, hindcast = !table$fitted[seen]
    )),
    residuals = residuals,
    std.residuals = standardised,
    stats = statistics(
      n, sqrt(sum(standardised^2, na.rm = TRUE) / max(n - 1, 0)),
      if (n > parameter_count) 100 * sqrt(sum(residuals^2, na.rm = TRUE) / (n - parameter_count)) else NA
    )
  )
  if (predictive_check) {
    # A replicate's standardised residuals are standard normal, so their squares sum to a chi-square.
    fields$PPC <- stack_tables(Map(function(name, found) {
      new_table(name = name, Dx = found$discrepancy, Dy = stats::rchisq(draw_count(fit), sum(found$fitted)))
    }, names(predictions), predictions))
  }
  fields
}

jabba_prediction_array <- function(predictions, part, years) {
  values <- lapply(predictions, function(found) c(t(found[[part]]), found$error_sd))
  array(
    unlist(values), c(length(years), 5, length(values)),
    list(years, c("mu", "lci", "uci", "se", "obserror"), names(values))
  )
}

# JAGS counts JABBA's soft penalties as observations, so their constants are part of its deviance.
jabba_deviance <- function(fit) {
  model <- fit$model
  observed <- model$observations$value[model$observations$fitted]
  years <- length(model$years)
  walls <- years + 2 + max(1, sum(startsWith(names(model$priors), "tau2[")))
  status_terms <- if (is.null(model$status_prior)) {
    years * log(2 * pi * 0.1^2)
  } else {
    years * log(2 * pi) + (years - 1) * 2 * log(model$status_prior$sd_log)
  }
  constant <- sum(log(2 * pi * observed^2)) + walls * log(2 * pi / 1000) + status_terms
  constant - 2 * (fit$draws$log_likelihood + fit$draws$log_penalty)
}

# Arrays of draw, year and series: the expected value, its error, and a new observation.
jabba_series_posteriors <- function(fit, names, indices) {
  model <- fit$model
  rows <- which((model$series$quantity == "biomass") == indices)
  if (!length(rows)) {
    return(list())
  }
  log_state <- log_state_reader(fit)
  shape <- c(draw_count(fit), length(model$years), length(rows))
  expected <- array(
    unlist(lapply(rows, function(row) exp(log_state(row)) * parameter_draws(fit, model$series$q[row]))), shape
  )
  error <- array(unlist(lapply(rows, function(row) {
    sqrt(outer(parameter_draws(fit, model$series$tau2[row]), yearly_known_variance(model, model$series$name[row]), "+"))
  })), shape)
  rlang::set_names(list(expected, error, expected * exp(error * stats::rnorm(length(error)))), names)
}
