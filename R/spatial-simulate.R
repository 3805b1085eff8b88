#' Simulate from a fitted spatial model
#'
#' New observations at the estimated parameters. A delta model draws both of its components for every
#' row, so a tow that was empty can have a catch. To simulate without a fit, see [sdmTMB_simulate()].
#'
#' @inheritParams predict.leadline_sdm
#' @param nsim The number of simulations.
#' @param seed Makes the result repeatable, and leaves R's own random numbers alone.
#' @param type The random effects are at their estimates (`"mle-eb"`), or are drawn given the data
#'   (`"mle-mvn"`), which is the better choice for checking a fit.
#' @param newdata The rows to simulate; by default, those that were fitted.
#' @param re_form `NA` or `~ 0` draws new fields, random intercepts and time-varying coefficients for
#'   each simulation, without regard to the data. Smooths are kept, as is the first value of an `"rw"`
#'   coefficient.
#' @param mle_mvn_samples Whether `"mle-mvn"` makes a `"single"` draw for all the simulations, or
#'   `"multiple"`: one each.
#' @param observation_error `FALSE` gives the expected response in place of an observation.
#' @param size Binomial trials: a number for each row, one for all, or a column's name. The fitted
#'   rows keep their own; `newdata` needs it if the fit had trials.
#' @param silent Accepted for old scripts.
#' @return A matrix with a column for each simulation, of at most 4 GB. Binomial values are numbers of
#'   successes. With `newdata`, it can go to [get_index_sims()].
#' @examples
#' counts <- data.frame(n = rnbinom(200, size = 1, mu = 3))
#' fit <- fit_sdm(n ~ 1, counts, family = poisson(), spatial = "off")
#'
#' # This model cannot make as many zeros as were seen.
#' mean(counts$n == 0)
#' range(colMeans(simulate(fit, 100) == 0))
#' @export
simulate.leadline_sdm <- function(object, nsim = 1, seed = NULL, type = c("mle-eb", "mle-mvn"), model = NA,
                                  newdata = NULL, re_form = NULL, mle_mvn_samples = c("single", "multiple"),
                                  observation_error = TRUE, size = NULL, offset = NULL, re_form_iid = NULL,
                                  silent = FALSE, ...) {
  call <- rlang::current_env()
  given <- Filter(function(x) !is.null(x) && !isFALSE(x), list(...))
  refuse_options(rlang::names2(given), names(formals(simulate.leadline_sdm)))
  fit <- open_sdm(object)
  nsim <- check_count(nsim)
  type <- check_choice(type, c("mle-eb", "mle-mvn"))
  samples <- check_choice(mle_mvn_samples, c("single", "multiple"))
  model <- check_component(model, fit, combined = TRUE)
  check_flag(observation_error)
  renew <- leaves_out(re_form, "re_form", call)
  rows <- prediction_rows(fit, newdata, offset, NULL, re_form_iid, call)
  check_result_size(nrow(rows$data), nsim, "nsim")
  trials <- simulated_trials(fit, size, rows$data, !is.null(newdata), call)

  found <- matrix(0, nrow(rows$data), nsim)
  # Batches bound the memory, and let an interrupt through.
  batch <- max(1, 1e6 %/% max(nrow(found), length(fit$estimate$latent)))
  bar <- cli::cli_progress_bar("Simulating", total = nsim)
  with_optional_seed(seed, {
    shared <- if (type == "mle-eb") estimated_values(fit) else if (samples == "single") conditional_draws(fit, 1, call)
    for (columns in split(seq_len(nsim), (seq_len(nsim) - 1) %/% batch)) {
      count <- length(columns)
      values <- if (is.null(shared)) conditional_draws(fit, count, call) else shared[, rep(1, count), drop = FALSE]
      if (renew) values <- renew_effects(fit, values, call)
      found[, columns] <- draw_observations(fit, rows, values, trials, model, observation_error, call)
      advance_bar(bar, inc = count)
    }
  })
  found <- structure(found, type = type, mle_mvn_samples = samples)
  if (is.null(newdata)) {
    return(found)
  }
  times <- if (!is.null(fit$time)) rows$data[[fit$time]]
  if (length(times)) rownames(found) <- as.character(times)
  structure(found, time = fit$time, times = if (length(times)) sort(unique(times), method = "radix"), link = "response")
}

simulated_trials <- function(fit, size, data, is_new, call) {
  if (is.null(size)) {
    trials <- fitted_trials(fit, call)
    if (is_new && any(trials > 1)) {
      abort_input("The fit has binomial trials, so {.arg newdata} needs them too, as {.arg size}.", call = call)
    }
    return(if (is_new) 1 else trials)
  }
  if (!identical(fit$model$family$family, "binomial")) {
    abort_input("Only a binomial model has trials.", call = call)
  }
  size <- row_values(size, data, 1, "size", call, min = 0, recycle = TRUE)
  check_numbers(size, whole = TRUE, call = call)
}

# Where an effect's latent values are, among the parameters and then the latent values.
latent_places <- function(fit, effect) length(fit$estimate$theta) + effect$first$latent + seq_len(effect$size)

# `values` with new random effects in each column.
renew_effects <- function(fit, values, call) {
  for (effect in Filter(function(x) x$kind %in% c(field_kinds, "groups", "time_varying"), fit$model$effects)) {
    places <- latent_places(fit, effect)
    drawn <- independent_steps(fit, effect, ncol(values), call)
    series <- effect$block$series
    # A walk from anywhere has no distribution for its start, so only its steps are drawn.
    if (identical(series, "walk_from_anywhere")) drawn[, 1, ] <- values[places[1], ]
    if (!identical(series, "independent")) drawn <- follow_series(drawn, series, fit$estimate$theta)
    values[places, ] <- drawn
  }
  values
}

# An array by vertex, step and draw. One step's field is factorised once, however many steps there are.
independent_steps <- function(fit, effect, count, call) {
  block <- effect$block
  shape <- c(effect$size / block$length, block$length, count)
  block$series <- "independent"
  if (effect$kind %in% field_kinds) {
    count <- count * block$length
    block$length <- 1L
  }
  drawn <- run_job(
    sdm_new_effects_(fitted_core(fit), list(block), count, resolve_seed(NULL)), "Drawing", "The draws failed.", call
  )
  array(drawn$draws[-seq_along(fit$estimate$theta), ], shape)
}

# Turns independent steps into a stationary AR(1) series, or into a random walk.
follow_series <- function(steps, series, theta) {
  kept <- if (is.list(series)) tanh(theta[series$autoregressive + 1] / 2) else 1
  added <- if (is.list(series)) sqrt(1 - kept^2) else 1
  for (step in seq_len(dim(steps)[2])[-1]) steps[, step, ] <- kept * steps[, step - 1, ] + added * steps[, step, ]
  steps
}

# For each column of `values`, an observation in each row, or without `error` its expected value.
draw_observations <- function(fit, rows, values, trials, model, error, call) {
  family <- fit$model$family
  predictors <- evaluate_predictors(fit, rows, whole_predictors(rows, family), values)
  if (!error) {
    return(trials * combine_predictors(family, predictors, fitted_phi(fit), "response", model))
  }
  means <- component_means(family, predictors)
  Reduce(`*`, lapply(if (is.na(model)) 1:2 else model, function(number) {
    refuse_impossible_means(means[[number]], family$family[number], call)
    given <- c(fitted_dispersion(fit, number), list(mu = as.vector(means[[number]]), trials = trials))
    observation_distribution(family$family[number])$draw(given)
  }))
}
