# A Kalman filter over the states' departures from their estimates: log biomass at each site, log
# recruits at each site, and mortality. The survival equation is linearised at those estimates.
#
# The fit's own Hessian will not serve. Its curvature in log mortality depends on later data, and
# can leave an early observation with a negative variance.

# Stands for a flat density.
flat_variance <- 1e6

process_covariance <- function(fit, process) {
  values <- exp(fit$estimate$theta[c(process$sd, process$range) + 1])
  if (is.null(process$range)) matrix(values^2) else call_core(knot_covariance_(fit$model$field, values[1], values[2]))
}

# The noise that a process adds to the departures: its `mean` by year, and its `covariance` after the `first`.
# `expected` is what each year's `logs` lead to in the next.
process_steps <- function(fit, process, logs, expected) {
  covariance <- process_covariance(fit, process)
  flat <- is.null(process$level)
  first <- if (flat) logs[, 1] else rep(fit$estimate$theta[process$level + 1], nrow(logs))
  list(
    mean = cbind(first, expected[, -ncol(logs), drop = FALSE]) - process$bias * covariance[1] / 2 - logs,
    covariance = covariance, first = if (flat) matrix(flat_variance) else covariance
  )
}

# A departure is `carried` into the next year or not. `effect` is how far a unit of it lowers log biomass.
mortality_steps <- function(fit) {
  form <- fit$model$spec$mortality
  m <- series_estimate(fit, "m")
  if (names(form) == "random_walk") {
    return(c(process_steps(fit, form[[1]], t(log(m)), t(log(m))), list(carried = 1, effect = m)))
  }
  average <- m
  variance <- 0
  if (names(form) == "independent") {
    # Taken on its own scale, a lognormal rate has a mean and a variance that owe nothing to its estimate.
    spread <- process_covariance(fit, form[[1]])[1]
    average <- exp(fit$estimate$theta[form[[1]]$level + 1] + (1 - form[[1]]$bias) * spread / 2)
    variance <- average^2 * expm1(spread)
  }
  list(mean = t(average - m), covariance = variance, first = variance, carried = 0, effect = rep(1, length(m)))
}

# Returns a function that takes the filter's `mean` and `covariance` into a year.
state_stepper <- function(fit) {
  model <- fit$model
  sites <- nrow(model$catch)
  logs <- lapply(stages, function(stage) matrix(fit$estimate$latent[state_places(model, stage)], sites))
  parts <- list(model$growth * exp(logs[[1]]), model$recruit_growth * exp(logs[[2]]))
  grown <- parts[[1]] + parts[[2]] - model$growth * model$catch / site_tonnes(model, model$kind)
  # Nothing follows the last year, whose catch may be anything.
  grown[, ncol(grown)] <- NA
  mortality <- mortality_steps(fit)
  steps <- list(
    process_steps(fit, model$spec$biomass, logs[[1]], sweep(log(grown), 2, c(series_estimate(fit, "m")[-1], NA))),
    process_steps(fit, model$spec$recruits, logs[[2]], logs[[2]]), mortality
  )
  places <- list(seq_len(sites), sites + seq_len(sites), 2 * sites + 1)
  function(state, year) {
    mean <- unlist(lapply(steps, function(step) step$mean[, year]), use.names = FALSE)
    covariance <- diag(0, length(mean))
    for (part in 1:3) {
      covariance[places[[part]], places[[part]]] <- steps[[part]][[if (year == 1) "first" else "covariance"]]
    }
    if (year == 1) {
      return(list(mean = mean, covariance = covariance))
    }
    carry <- diag(c(parts[[1]][, year - 1] / grown[, year - 1], rep(1, sites), mortality$carried))
    carry[cbind(places[[1]], places[[2]])] <- parts[[2]][, year - 1] / grown[, year - 1]
    die <- diag(length(mean))
    die[places[[1]], places[[3]]] <- -mortality$effect[year]
    list(
      mean = drop(die %*% (carry %*% state$mean + mean)),
      covariance = die %*% tcrossprod(carry %*% tcrossprod(state$covariance, carry) + covariance, die)
    )
  }
}

# The `mean` residual of each year, series and site against its prediction from those before it: the
# `error` and its `variance`, of which `noise` is the survey's own.
one_step_cells <- function(fit, logs) {
  cells <- logs[!duplicated(logs$place), c("series", "year", "site", "place", "sd")]
  sums <- unname(rowsum(cbind(1, logs$error), logs$place, reorder = FALSE))
  cells$mean <- sums[, 2] / sums[, 1]
  cells$noise <- cells$sd^2 / sums[, 1]
  cells$error <- cells$variance <- NA_real_
  step <- state_stepper(fit)
  state <- NULL
  for (year in seq_along(fit$model$years)) {
    state <- step(state, year)
    rows <- which(cells$year == fit$model$years[year])
    if (!length(rows)) next
    seen <- cells$site[rows] + (cells$series[rows] == "recruits") * nrow(fit$model$catch)
    root <- t(chol(state$covariance[seen, seen] + diag(cells$noise[rows], length(rows))))
    surprises <- forwardsolve(root, cells$mean[rows] - state$mean[seen])
    gain <- forwardsolve(root, state$covariance[seen, , drop = FALSE])
    state <- list(mean = state$mean + drop(crossprod(gain, surprises)), covariance = state$covariance - crossprod(gain))
    cells$error[rows] <- surprises * diag(root)
    cells$variance[rows] <- diag(root)^2
  }
  cells$variance[starting_cells(fit$model$spec, cells)] <- Inf
  cells
}

# Each flat starting value uses up one cell.
starting_cells <- function(spec, cells) {
  if (!is.null(spec$biomass$level)) {
    return(integer())
  }
  biomass <- which(cells$series == "biomass")
  recruits <- match("recruits", cells$series)
  used <- 1 + (names(spec$mortality) == "random_walk")
  c(recruits, biomass[seq_len(used + (recruits > biomass[used + 1]))])
}
