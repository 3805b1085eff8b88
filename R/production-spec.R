# A checked production model in the form that Rust takes. Places and years count from zero.

series_for_core <- function(model, row, q_terms, tau2_terms) {
  series <- model$series[row, ]
  seen <- model$observations[model$observations$series == series$name & model$observations$fitted, ]
  list(
    year = seen$year - model$years[1],
    log_value = log(seen$value),
    known_variance = seen$known_variance,
    q = match(series$q, q_terms) - 1L,
    tau2 = match(series$tau2, tau2_terms) - 1L
  )
}

# A prior on status goes last, as a series of one observation.
auxiliary_for_core <- function(model, q_terms, tau2_terms) {
  auxiliary <- lapply(which(model$series$quantity != "biomass"), function(row) {
    observations <- series_for_core(model, row, q_terms, tau2_terms)
    list(observations = observations, quantity = model$series$quantity[row], lag = model$series$lag[row])
  })
  prior <- model$status_prior
  if (is.null(prior)) {
    return(auxiliary)
  }
  observations <- list(
    year = prior$year - model$years[1], log_value = log(prior$median), known_variance = prior$sd_log^2,
    q = length(q_terms), tau2 = length(tau2_terms)
  )
  c(auxiliary, list(list(observations = observations, quantity = prior$quantity, lag = 0L)))
}

# The names of the parameters, in the order in which Rust records them.
core_terms <- function(model) {
  terms <- names(model$priors)
  list(
    stock = c("K", "r", "psi", "m", "sigma2"),
    q = c(terms[startsWith(terms, "q")], "one"),
    tau2 = c(terms[startsWith(terms, "tau2")], "zero"),
    productivity = intersect("sd_productivity", terms)
  )
}

production_spec <- function(model) {
  terms <- core_terms(model)
  priors <- lapply(c(model$priors, list(one = as_prior(1), zero = as_prior(0, allow_zero = TRUE))), prior_for_core)
  q_terms <- utils::head(terms$q, -1)
  tau2_terms <- utils::head(terms$tau2, -1)
  list(
    catch = model$catch,
    catch_error = model$catch_error,
    catch_sd = model$catch_sd,
    index = lapply(which(model$series$quantity == "biomass"), series_for_core, model = model, q_terms, tau2_terms),
    auxiliary = auxiliary_for_core(model, q_terms, tau2_terms),
    priors = c(
      rlang::set_names(priors[terms$stock], tolower(terms$stock)),
      list(q = unname(priors[terms$q]), tau2 = unname(priors[terms$tau2]))
    ),
    walls = list(
      depletion = model$bounds$depletion, k = model$bounds$K, sigma = model$bounds$sigma,
      tau = ifelse(startsWith(terms$tau2, "tau2["), model$bounds$tau, Inf)
    ),
    p_lim = model$p_lim,
    process_start = model$process_start - model$years[1],
    dynamic_process = model$dynamic_process,
    productivity = productivity_for_core(model)
  )
}
