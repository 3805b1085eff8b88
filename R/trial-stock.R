# The true stocks of a trial, each one draw of the fit, and the model that assesses them.

# What the trial needs of a fit's history, for the draws in `rows`:
#   biomass      a column for each year of the data, and then the trial's first
#   catch        each year's
#   populations  function(scenario), which gives each replicate's dynamics as Rust takes them
trial_truth <- function(fit, rows, last_catch, call) {
  if (inherits(fit, "leadline_delay")) {
    return(delay_truth_draws(fit, rows, last_catch, call))
  }
  if (!is.null(last_catch)) abort_input("{.arg last_catch} is only for a delay-difference model.", call = call)
  production_truth_draws(fit, rows)
}

production_truth_draws <- function(fit, rows) {
  draws <- fit$draws$parameters[rows, , drop = FALSE]
  last <- length(fit$model$years)
  populations <- function(scenario) {
    recent <- scenario$productivity == "recent"
    # No observation follows the last year, so the data say nothing of its own productivity.
    window <- if (recent) last - seq_len(scenario$recent_years) else last
    level <- function(name) {
      factors <- productivity_factors(fit, if (scenario$productivity != "average") name)
      draws[, name] * exp(rowMeans(log(factors[rows, window, drop = FALSE])))
    }
    columns <- new_table(
      r = level("r"), k = level("K"), m = draws[, "m"], p_lim = fit$model$p_lim,
      sigma = scenario$process_error * sqrt(draws[, "sigma2"]), dynamic_process = fit$model$dynamic_process,
      drift = if (recent) rowMeans(fit$draws$deviation[rows, window + 1, drop = FALSE]) else 0,
      fixed_k = draws[, "K"], bmsy = draws[, "bmsy"], fmsy = draws[, "fmsy"]
    )
    .mapply(function(...) list(production = list(...)), columns, NULL)
  }
  list(
    biomass = fit$draws$b_bmsy[rows, , drop = FALSE] * draws[, "bmsy"], catch = fit$model$catch,
    populations = populations
  )
}

# The fit's last catch is what has been landed since its last survey, which may be a small part of that year's.
whole_year_catches <- function(fit, last_catch, call) {
  catch <- colSums(fit$model$catch)
  last <- length(catch)
  if (!is.null(last_catch)) {
    catch[last] <- check_number(last_catch, min = 0, call = call)
  } else if (is.na(catch[last])) {
    catch[last] <- catch[last - 1]
    cli::cli_inform(
      c(i = "The fit has no catch for {max(fit$model$years)}, so the trial repeats that of the year before."),
      class = "leadline_nothing_landed"
    )
  } else if (catch[last] < 0.75 * catch[last - 1]) {
    cli::cli_warn(c(
      "The trial takes the {format_number(catch[last])} t landed since the last survey as that year's whole catch.",
      i = "The year before had {format_number(catch[last - 1])} t. Give the whole catch as {.arg last_catch}."
    ), class = "leadline_partial_catch")
  }
  catch
}

delay_truth_draws <- function(fit, rows, last_catch, call) {
  draws <- lapply(delay_draws(fit, call)[c("biomass", "recruitment")], function(all) all[rows, , drop = FALSE])
  catch <- whole_year_catches(fit, last_catch, call)
  last <- length(catch)
  by_year <- function(values) matrix(values[-last], length(rows), last - 1, byrow = TRUE)
  rates <- lapply(stock_growth(fit), by_year)
  recruits <- rates$recruit_growth * draws$recruitment[, -last]
  # Natural mortality and process error together, as each draw had them.
  survival <- draws$biomass[, -1] / (rates$growth * pmax(draws$biomass[, -last] - by_year(catch), 0) + recruits)
  populations <- function(scenario) {
    window <- last - seq_len(if (scenario$productivity == "recent") scenario$recent_years else last - 1)
    usual <- if (scenario$process_error) identity else function(values) exp(mean(log(values)))
    lapply(seq_along(rows), function(row) {
      list(delay = list(
        carry = usual(survival[row, window] * rates$growth[row, window]),
        influx = usual(survival[row, window] * recruits[row, window]),
        breakpoint = min(draws$biomass[row, ]), lag = scenario$recruit_lag
      ))
    })
  }
  first <- pmax(project(fit, landed = catch[[last]])$unfished[rows], 1e-6 * draws$biomass[, last])
  list(biomass = unname(cbind(draws$biomass, first)), catch = unname(catch), populations = populations)
}

# The production model that is refitted each year.
trial_assessment <- function(fit, given, truth, seed, call) {
  if (!is.null(given)) {
    assessment <- open_production(given, "assessment", call)
    if (max(assessment$model$years) != max(fit$model$years)) {
      abort_input("{.arg assessment} must end in {max(fit$model$years)}, as {.arg fit} does.", call = call)
    }
    if (!is.null(assessment$model$productivity)) {
      abort_input("{.arg assessment} must have constant productivity, as the refits do.", call = call)
    }
    return(warn_if_unsound(assessment))
  }
  if (inherits(fit, "leadline_delay")) {
    return(production_for_delay(fit, truth$catch, seed))
  }
  if (is.null(fit$model$productivity)) {
    return(fit)
  }
  cli::cli_inform(
    c(i = "The true stock's productivity changes, but the model that is refitted takes it as constant."),
    class = "leadline_constant_refit"
  )
  update(fit, productivity = NULL)
}

# A Schaefer model of the same survey, with priors that put it on the delay-difference model's scale.
production_for_delay <- function(fit, catch, seed) {
  biomass <- series_estimate(fit, "biomass")
  observed <- survey_means(fit, "biomass")$observed
  seen <- which(observed > 0)
  index <- observed[seen] * exp(mean(log(biomass / observed)[seen]))
  capacity <- 1.5 * max(biomass)
  fit_production(
    new_table(year = fit$model$years, catch = catch), new_table(year = fit$model$years[seen], value = index),
    priors = list(
      K = prior_lognormal(capacity, sd_log = 0.5), r = prior_lognormal(0.3, sd_log = 0.5),
      psi = prior_lognormal(biomass[1] / capacity, sd_log = 0.5), sigma2 = prior_inverse_gamma(4, 0.1),
      q = prior_lognormal(1, sd_log = 0.2)
    ),
    seed = seed
  )
}

# An index that has had no value for this many years is taken to have ended.
lapsed_index_years <- 5

# The rows of the model's series that go on into the trial.
continuing_series <- function(model) {
  seen <- model$observations
  recent <- seen$series[seen$fitted & seen$year > model$last_index_year - lapsed_index_years]
  which(model$series$name %in% recent & model$series$quantity == "biomass")
}

max_refit_parameters <- 50

assessment_for_core <- function(assessment, call) {
  model <- assessment$model
  remedy <- "Give {.arg assessment} another production model of this stock."
  if (any(model$series$quantity != "biomass")) {
    abort_input(c("A trial cannot refit a model with auxiliary series.", i = remedy), call = call)
  }
  if (length(free_terms(assessment)) > max_refit_parameters) {
    abort_input(c("A trial can refit up to {max_refit_parameters} parameters.", i = remedy), call = call)
  }
  continuing <- continuing_series(model)
  if (!length(continuing)) {
    abort_input(
      c("A trial needs an index with a value in the last {lapsed_index_years} years.", i = remedy), call = call
    )
  }
  ended <- model$series$name[-continuing]
  if (length(ended)) {
    cli::cli_inform(
      c(i = "The trial does not continue {.val {ended}}, with no value in the last {lapsed_index_years} years."),
      class = "leadline_lapsed_index"
    )
  }
  medians <- c(apply(assessment$draws$parameters, 2, stats::median), one = 1, zero = 0)
  list(
    spec = production_spec(model), parameters = unname(log(medians[unlist(core_terms(model))])),
    states = log(summarise_draws(yearly_draws(assessment, "depletion"))$estimate),
    most_steps = getOption("leadline.refit_steps", 100L)
  )
}

# How each continuing index reads each true stock: its `log_q` and `sd`, with what the refit is told.
survey_gauges <- function(assessment, fit, truth, rows, call) {
  model <- assessment$model
  kept <- c("series", "year", "value")
  own <- inherits(fit, "leadline_production") && identical(model$observations[kept], fit$model$observations[kept])
  lapply(continuing_series(model), function(row) {
    name <- model$series$name[row]
    seen <- model$observations$series == name
    usual_variance <- function(model) stats::median(model$observations$known_variance[seen])
    gauge <- if (own) {
      list(
        log_q = log(parameter_draws(fit, fit$model$series$q[row])[rows]),
        sd = sqrt(usual_variance(fit$model) + parameter_draws(fit, fit$model$series$tau2[row])[rows])
      )
    } else {
      gauge_from_history(model$observations$year[seen], model$observations$value[seen], name, fit, truth, call)
    }
    c(gauge, list(name = name, series = row - 1L, known_variance = usual_variance(model)))
  })
}

# For a series that the fit has no parameters for: how it has stood to each draw's biomass.
gauge_from_history <- function(years, values, name, fit, truth, call) {
  usable <- years %in% fit$model$years & values > 0
  if (sum(usable) < 5) {
    abort_input("{.val {name}} needs positive values in 5 of the fit's years to be simulated.", call = call)
  }
  biomass <- truth$biomass[, match(years[usable], fit$model$years), drop = FALSE]
  gaps <- sweep(-log(biomass), 2, log(values[usable]), `+`)
  list(log_q = rowMeans(gaps), sd = apply(gaps, 1, stats::sd))
}

stocks_for_core <- function(truth, gauges, scenario) {
  populations <- truth$populations(scenario)
  part <- function(name) matrix(vapply(gauges, `[[`, numeric(length(populations)), name), length(populations))
  log_q <- part("log_q")
  sd <- part("sd") * scenario$survey_error
  biomass <- truth$biomass[, utils::tail(seq_len(ncol(truth$biomass)), scenario$recruit_lag + 1), drop = FALSE]
  lapply(seq_along(populations), function(row) {
    list(
      replicate = row, biomass = biomass[row, ], population = populations[[row]], log_q = as.list(log_q[row, ]),
      sd = as.list(sd[row, ])
    )
  })
}
