# Simulated stocks, with the estimates in tables 12 and 13 of DFO Research Document 2025/063. The
# growth rates, the strata and the catches are made up.

delay_truth <- list(
  spatial = list(
    sd_survey = c(0.93, 1.30), p = c(0.998, 0.81), q = 0.58, m0 = 0.36, sd_m = 0.44, level = c(8866, 30.3),
    log_kappa = c(-2.94, -4.76), log_tau = c(2.69, 4.02)
  ),
  tow = list(
    sd_survey = c(1.13, 1.65), p = c(0.998, 0.81), q = 0.60, m0 = 0.35, sd_m = 0.48, level = c(68186, 508),
    sd = c(7.26e-5, 0.69)
  )
)

simulated_knots <- function(count) {
  side <- ceiling(sqrt(count))
  knots <- data.frame(
    knot = seq_len(count), x = 160 * ((seq_len(count) - 1) %% side + stats::runif(count, 0.2, 0.8)) / side,
    y = 80 * ((seq_len(count) - 1) %/% side + stats::runif(count, 0.2, 0.8)) / side, area = 6500 / count
  )
  knots$stratum <- ifelse(knots$x < 80, "west", "east")
  knots
}

# The covariance of a Matern field of smoothness 1.
matern_covariance <- function(knots, log_kappa, log_tau) {
  scaled <- exp(log_kappa) * as.matrix(stats::dist(knots[c("x", "y")]))
  ifelse(scaled == 0, 1, scaled * besselK(scaled, 1)) / (4 * pi * exp(2 * log_kappa + 2 * log_tau))
}

# The arguments of fit_delay(), and the `truth`. Errors other than fields have a mean of one.
simulate_delay_stock <- function(model = "tow", years = 2005:2023, tows = 60, knots = 25) {
  spatial <- model == "spatial"
  truth <- delay_truth[[if (spatial) "spatial" else "tow"]]
  knots <- if (spatial) simulated_knots(knots) else data.frame(knot = 1, area = 6500)
  unit_mean <- function(count, sd) exp(stats::rnorm(count, -sd^2 / 2, sd))
  errors <- lapply(1:2, function(stage) {
    if (!spatial) {
      return(matrix(unit_mean(length(years), truth$sd[stage]), 1))
    }
    root <- t(chol(matern_covariance(knots, truth$log_kappa[stage], truth$log_tau[stage])))
    exp(root %*% matrix(stats::rnorm(nrow(knots) * length(years)), nrow(knots)))
  })
  growth <- data.frame(year = years, growth = 1.42 * unit_mean(length(years), 0.03), recruit_growth = 3)
  m <- truth$m0 * unit_mean(length(years), truth$sd_m)
  tonnes <- if (spatial) knots$area / 1000 else 1
  biomass <- errors[[1]] * truth$level[1] * tonnes
  recruits <- matrix(t(apply(errors[[2]], 1, cumprod)), nrow(knots)) * truth$level[2] * tonnes
  rates <- matrix(stats::runif(length(biomass), 0.02, 0.1), nrow(knots))
  for (year in seq_along(years)[-1]) {
    grown <- growth$growth[year - 1] * biomass[, year - 1] * (1 - rates[, year - 1]) + 3 * recruits[, year - 1]
    biomass[, year] <- exp(-m[year]) * grown * errors[[1]][, year]
  }

  sample <- data.frame(year = rep(years, each = tows), knot = sample.int(nrow(knots), tows * length(years), TRUE))
  cells <- cbind(sample$knot, match(sample$year, years))
  observe <- function(stage, expected) {
    density <- expected[cells] * 1000 / knots$area[sample$knot] / truth$p[stage]
    density * unit_mean(nrow(sample), truth$sd_survey[stage]) * stats::rbinom(nrow(sample), 1, truth$p[stage])
  }
  sample$biomass <- observe(1, biomass)
  sample$recruits <- observe(2, truth$q * recruits)
  arguments <- list(
    tows = sample,
    catch = data.frame(year = rep(years, each = nrow(knots)), knot = knots$knot, catch = c(rates * biomass)),
    growth = growth, knots = knots, model = model,
    mesh = if (spatial) make_mesh(knots, c("x", "y"), cutoff = 4, margin = 100)
  )
  truth <- data.frame(year = years, biomass = colSums(biomass), recruitment = colSums(recruits), m = m)
  list(arguments = arguments, truth = truth)
}

fit_simulated_delay <- function(stock, ...) {
  arguments <- stock$arguments
  changes <- list(...)
  arguments[names(changes)] <- changes
  do.call("fit_delay", arguments)
}
