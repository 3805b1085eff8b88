#' Results of a production model
#'
#' @description
#' * `tidy()` has a row for each parameter and for Fmsy, Bmsy and MSY: its median (`estimate`),
#'   standard deviation (`std.error`), interval, `rhat` and `ess_bulk`, and the `series` it is for.
#'   `coef()` and `confint()` give those medians and intervals alone.
#' * `glance()` is one row about the whole fit.
#' * `predict()` gives each series in every year: the median and 95% interval of its expected value,
#'   and the interval of a new observation (`predictive_lower`, `predictive_upper`).
#' * `residuals()` gives each fitted observation's `residual`, the log of observed over expected,
#'   and that divided by its standard deviation (`standardised`).
#' * `simulate()` gives a matrix of posterior predictive replicates, with a row for each row of
#'   `residuals()`.
#' * `vcov()` is the posterior covariance of the free parameters.
#'
#' `posterior::as_draws_array()` and its kin give the draws, with yearly values named as in
#' `b_bmsy[2010]`.
#'
#' @param x,object A fit from [fit_production()] or [fit_jabba()].
#' @param conf.level The probability within the interval.
#' @param nsim The number of replicates.
#' @param seed A whole number. By default R's random stream is used.
#' @param ... Not used.
#' @return A data frame or a matrix, as described above.
#' @examples
#' fit <- example_fit()
#' tidy(fit)
#' glance(fit)
#' head(residuals(fit))
#' @name production_methods
NULL

#' @rdname production_methods
#' @export
tidy.leadline_production <- function(x, conf.level = 0.95, ...) { # nolint: object_name_linter. broom's name.
  rlang::check_dots_empty()
  fit <- open_fit(x)
  draws <- fit$draws$parameters
  terms <- colnames(draws)
  summary <- summarise_draws(draws, check_number(conf.level, above = 0, below = 1))
  checked <- fit$convergence[match(terms, fit$convergence$term), ]
  series <- fit$model$series
  new_table(
    term = terms,
    estimate = summary$estimate,
    std.error = unname(apply(draws, 2, stats::sd)),
    conf.low = summary$lower,
    conf.high = summary$upper,
    rhat = checked$rhat,
    ess_bulk = checked$ess_bulk,
    series = vapply(terms, function(term) {
      users <- series$name[series$q == term | series$tau2 == term]
      if (length(users)) toString(users) else NA_character_
    }, "", USE.NAMES = FALSE)
  )
}

#' @rdname production_methods
#' @export
glance.leadline_production <- function(x, ...) {
  fit <- open_fit(x)
  new_table(
    model = fit$model$shape,
    nobs = nobs(fit),
    chains = fit$arguments$control$chains,
    draws = draw_count(fit),
    max_rhat = max(fit$convergence$rhat),
    min_ess_bulk = min(fit$convergence$ess_bulk),
    divergences = length(fit$sampler$divergent),
    saturated = fit$sampler$saturated,
    converged = sanity(fit)$all_ok
  )
}

#' @export
coef.leadline_production <- function(object, ...) {
  table <- tidy(object)
  rlang::set_names(table$estimate, table$term)
}

#' @export
logLik.leadline_production <- function(object, ...) {
  abort_input(c(
    "A production model is Bayesian, so it has no maximised likelihood or AIC.",
    i = "Compare models with {.fn retro} and {.fn hindcast_skill}."
  ))
}

#' @export
nobs.leadline_production <- function(object, ...) {
  sum(open_fit(object)$model$observations$fitted)
}

#' @rdname production_methods
#' @export
vcov.leadline_production <- function(object, ...) {
  fit <- open_fit(object)
  stats::cov(fit$draws$parameters[, free_terms(fit), drop = FALSE])
}

require_series <- function(fit, call = rlang::caller_env()) {
  if (is.null(fit$model$series)) {
    abort_input("This model was fitted to the catch alone, so it has no observations.", call = call)
  }
  fit
}

#' @rdname production_methods
#' @export
predict.leadline_production <- function(object, ...) {
  rlang::check_dots_empty()
  fit <- require_series(open_fit(object))
  prediction_table(predict_series(fit), fit$model$years)
}

prediction_table <- function(predictions, years) {
  stack_tables(Map(function(name, found) {
    new_table(
      series = name, year = years, observed = found$observed, fitted = found$fitted,
      estimate = found$expected[1, ], lower = found$expected[2, ], upper = found$expected[3, ],
      predictive_lower = found$predictive[2, ], predictive_upper = found$predictive[3, ], sd = found$error_sd
    )
  }, names(predictions), predictions))
}

#' @rdname production_methods
#' @export
residuals.leadline_production <- function(object, ...) {
  rlang::check_dots_empty()
  table <- predict(object)
  table <- table[table$fitted, ]
  residual <- log(table$observed / table$estimate)
  new_table(
    series = table$series, year = table$year, observed = table$observed, expected = table$estimate,
    residual = residual, standardised = residual / table$sd
  )
}

#' @rdname production_methods
#' @export
simulate.leadline_production <- function(object, nsim = 1, seed = NULL, ...) {
  rlang::check_dots_empty()
  fit <- require_series(open_fit(object))
  nsim <- check_count(nsim, max = 1e6)
  log_state <- log_state_reader(fit)
  observations <- fit$model$observations[fit$model$observations$fitted, ]
  replicates <- with_optional_seed(seed, {
    draws <- sample.int(draw_count(fit), nsim, replace = nsim > draw_count(fit))
    lapply(seq_len(nrow(fit$model$series)), function(row) {
      series <- fit$model$series[row, ]
      seen <- observations[observations$series == series$name, ]
      expected <- log_state(row)[draws, match(seen$year, fit$model$years), drop = FALSE] +
        log(parameter_draws(fit, series$q)[draws])
      sd <- sqrt(outer(parameter_draws(fit, series$tau2)[draws], seen$known_variance, "+"))
      t(exp(expected + sd * stats::rnorm(length(sd))))
    })
  })
  structure(do.call(rbind, replicates), dimnames = list(paste(observations$series, observations$year), NULL))
}

#' @export
describe_fit.leadline_production <- function(fit, lang) { # nolint: object_name.
  series <- NROW(fit$model$series)
  model <- translate(
    if (series == 0) "fit_catch_only" else if (series == 1) "fit_one_series" else "fit_many_series", lang,
    model = translate(paste0("model_", fit$model$shape), lang),
    first = min(fit$model$years), last = max(fit$model$years), series = series,
    draws = format_number(draw_count(fit), lang, decimals = 0), chains = fit$arguments$control$chains
  )
  paste(c(model, describe_productivity(fit, lang)), collapse = " ")
}
