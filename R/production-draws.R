# The posterior draws of a production fit, as matrices with a row for each draw.

draw_count <- function(fit) nrow(fit$draws$parameters)

parameter_draws <- function(fit, term) fit$draws$parameters[, term]

free_terms <- function(fit) names(Filter(Negate(is_fixed), fit$model$priors))

production_quantities <- c("b_bmsy", "biomass", "depletion", "f", "f_fmsy", "catch", "surplus", "process_deviation")

production_status_quantities <- c("b_bmsy", "biomass", "depletion", "b_bmsy_moving")

# A column for each year of the data.
yearly_draws <- function(fit, quantity) {
  years <- length(fit$model$years)
  switch(quantity,
    b_bmsy = fit$draws$b_bmsy[, seq_len(years)],
    biomass = yearly_draws(fit, "b_bmsy") * parameter_draws(fit, "bmsy"),
    depletion = yearly_draws(fit, "b_bmsy") * (parameter_draws(fit, "bmsy") / parameter_draws(fit, "K")),
    catch = fit$draws$catch %||% matrix(fit$model$catch, draw_count(fit), years, byrow = TRUE),
    f = yearly_draws(fit, "catch") / yearly_draws(fit, "biomass"),
    f_fmsy = yearly_draws(fit, "f") / parameter_draws(fit, "fmsy"),
    surplus = yearly_draws(fit, "catch") +
      (fit$draws$b_bmsy[, -1] - yearly_draws(fit, "b_bmsy")) * parameter_draws(fit, "bmsy"),
    process_deviation = fit$draws$deviation,
    moving_draws(fit, quantity)
  )
}

# The stock at the start of the year after the data, process error included.
forecast_draws <- function(fit, quantity) {
  unit <- if (quantity == "b_bmsy_moving") 1 / last_productivity(fit, "K") else bmsy_draws(fit, quantity)
  fit$draws$b_bmsy[, length(fit$model$years) + 1] * unit
}

# Bmsy in the units of `quantity`, or NULL if that is not a measure of biomass.
bmsy_draws <- function(fit, quantity) {
  switch(quantity,
    b_bmsy = ,
    b_bmsy_moving = rep(1, draw_count(fit)),
    biomass = parameter_draws(fit, "bmsy"),
    depletion = parameter_draws(fit, "bmsy") / parameter_draws(fit, "K")
  )
}

#' @rdname trajectory
#' @export
trajectory.leadline_production <- function(fit, quantity = "b_bmsy", ...) { # nolint: object_name.
  rlang::check_dots_empty()
  fit <- open_fit(fit)
  quantity <- check_choice(quantity, c(production_quantities, "index", moving_quantities))
  if (quantity == "index") {
    if (!identical(fit$model$series$quantity[1], "biomass")) {
      abort_input("This fit has no index.")
    }
    draws <- yearly_draws(fit, "biomass") * parameter_draws(fit, fit$model$series$q[1])
  } else {
    draws <- yearly_draws(fit, quantity)
  }
  new_trajectory(fit$model$years, draws, quantity, fit$id, bmsy = bmsy_draws(fit, quantity))
}

#' @exportS3Method posterior::as_draws
as_draws.leadline_production <- function(x, ...) { # nolint: object_name.
  fit <- open_fit(x)
  quantities <- c("biomass", "b_bmsy", "f", "f_fmsy", "process_deviation", if (!is.null(fit$draws$catch)) "catch")
  values <- do.call(cbind, c(list(fit$draws$parameters), lapply(quantities, yearly_draws, fit = fit)))
  years <- fit$model$years
  variables <- c(colnames(fit$draws$parameters), sprintf("%s[%d]", rep(quantities, each = length(years)), years))
  chains <- fit$arguments$control$chains
  dim(values) <- c(nrow(values) / chains, chains, ncol(values))
  dimnames(values) <- list(NULL, NULL, variables)
  posterior::as_draws_array(values)
}

# Returns a function that gives the log of what one series measures, before its catchability. The
# indices all measure biomass, so that is worked out once.
log_state_reader <- function(fit) {
  series <- fit$model$series
  years <- length(fit$model$years)
  log_biomass <- if (any(series$quantity == "biomass")) log(yearly_draws(fit, "biomass"))
  function(row) {
    if (series$quantity[row] == "biomass") {
      return(log_biomass)
    }
    earlier <- sum(series$quantity[seq_len(row - 1)] != "biomass")
    fit$draws$log_auxiliary[, earlier * years + seq_len(years)]
  }
}

# A year with no observation gets the series' usual error.
yearly_known_variance <- function(model, name) {
  seen <- model$observations[model$observations$series == name, ]
  variance <- seen$known_variance[match(model$years, seen$year)]
  replace(variance, is.na(variance), stats::median(seen$known_variance))
}

# Summaries of each series in every year.
predict_series <- function(fit) {
  model <- fit$model
  log_state <- log_state_reader(fit)
  lapply(rlang::set_names(seq_len(NROW(model$series)), model$series$name), function(row) {
    series <- model$series[row, ]
    seen <- model$observations[model$observations$series == series$name, ]
    place <- match(model$years, seen$year)
    summary <- production_predict_(
      log_state(row), log(parameter_draws(fit, series$q)), parameter_draws(fit, series$tau2),
      yearly_known_variance(model, series$name), log(replace(seen$value, !seen$fitted, NA)[place]), fit$arguments$seed
    )
    summary <- lapply(summary, function(values) replace(values, is.nan(values), NA))
    c(summary, list(observed = seen$value[place], fitted = seen$fitted[place] %in% TRUE))
  })
}

# Surplus against biomass, at the posterior medians.
production_curve <- function(fit, points = 200) {
  terms <- c("K", "m", "fmsy", "bmsy", "msy")
  usual <- as.list(rlang::set_names(summarise_draws(fit$draws$parameters[, terms])$estimate, terms))
  depletion <- seq(1e-9, 1, length.out = points)
  growth <- if (usual$m == 1) -log(depletion) else -expm1((usual$m - 1) * log(depletion)) / (usual$m - 1)
  surplus <- usual$fmsy * usual$m * usual$K * depletion * growth * pmin(1, depletion / fit$model$p_lim)
  structure(new_table(biomass = usual$K * depletion, surplus = surplus), medians = usual)
}
