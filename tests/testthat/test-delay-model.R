delay_case <- function(model, seed, ...) {
  stock <- withr::with_seed(seed, if (model == "spatial") {
    simulate_delay_stock(model, years = 2016:2021, tows = 20, knots = 4)
  } else {
    simulate_delay_stock(model, years = 2008:2023, tows = 20)
  })
  given <- stock$arguments
  # A year with no survey, a tow with no sample of recruits, and growth that differs by stratum.
  given$tows <- given$tows[given$tows$year != 2019, ]
  given$tows$recruits[3] <- NA
  if (model == "index") {
    given$tows <- stats::aggregate(cbind(biomass, recruits) ~ year, given$tows, function(x) 6.5 * mean(x))
    given$knots <- NULL
  }
  if (model == "spatial") {
    given$growth <- merge(given$growth, data.frame(stratum = c("west", "east"), factor = c(0.9, 1.1)))
    given$growth[c("growth", "recruit_growth")] <- given$growth[c("growth", "recruit_growth")] * given$growth$factor
    corners <- cbind(c(-60, 220, 220, -60), c(-60, -60, 140, 140))
    triangles <- rbind(
      c(1, 2, 4), c(1, 4, 3), c(5, 6, 2), c(5, 2, 1), c(6, 7, 4), c(6, 4, 2), c(7, 8, 3), c(7, 3, 4), c(8, 5, 1),
      c(8, 1, 3)
    )
    mesh <- list(loc = rbind(cbind(given$knots$x, given$knots$y), corners), graph = list(tv = triangles))
    given$mesh <- make_mesh(given$knots, c("x", "y"), mesh = mesh)
  }
  suppressMessages(fit_simulated_delay(list(arguments = given), seed = 1, ...), "leadline_missing_response")
}

delay_objective <- function(fit, points) {
  run_job(likelihood_objective_(delay_core(fit$model), as.matrix(points), 1L), "", "")
}

both_priors <- list(q_biomass = prior_shifted_beta(0.7, 6, 9), q_recruit = prior_shifted_beta(0.3, 3, 7))
cases <- list(
  index = delay_case("index", 1),
  index_document = delay_case("index", 2, bias_terms = FALSE, first_year = "estimated"),
  index_fixed = delay_case("index", 3, mortality = 0.35, q_biomass = 0.8, q_recruit = 0.6),
  tow = delay_case("tow", 4),
  tow_document = delay_case("tow", 5, bias_terms = FALSE, first_year = "estimated"),
  tow_walk = delay_case("tow", 6, mortality = "random_walk"),
  tow_walk_estimated = delay_case("tow", 7, mortality = "random_walk", first_year = "estimated"),
  tow_constant = rlang::inject(delay_case("tow", 8, mortality = "constant", !!!both_priors)),
  spatial_document = delay_case("spatial", 9, bias_terms = FALSE),
  spatial_walk = delay_case("spatial", 10, mortality = "random_walk", q_recruit = 0.6)
)

# Parameters away from the maximum, and from any limit, where every term of the likelihood matters.
off_maximum <- function(fit) {
  parameters <- fit$model$parameters
  parameters$start + 0.2 * sin(seq_len(nrow(parameters))) * !is.na(parameters$slot)
}

test_that("gradients agree with differences", {
  for (name in names(cases)) {
    fit <- cases[[name]]
    point <- off_maximum(fit)[free_rows(fit$model$parameters)]
    steps <- diag(1e-4, length(point))
    differences <- (delay_objective(fit, point + steps)$value - delay_objective(fit, point - steps)$value) / 2e-4
    expect_equal(as.vector(delay_objective(fit, point)$gradient), differences, tolerance = 1e-5, label = name)
  }
})

test_that("every form of the models agrees with TMB", {
  skip_on_cran()
  skip_if_not_installed("TMB")
  compile_delay_reference(test_path("fixtures", "delay.cpp"), "-O0 -g0 -w")
  for (name in names(cases)) {
    fit <- cases[[name]]
    parameters <- fit$model$parameters
    theta <- off_maximum(fit)
    values <- rlang::set_names(delay_natural(parameters, theta), parameters$name)
    objective <- reference_delay(fit$arguments, values, fit$model$latent)
    expect_equal(delay_objective(fit, theta[free_rows(parameters)])$value, c(objective$fn()), label = name)

    # TMB finds its own maximum. It has no limits, so a parameter at one of ours is held there.
    held <- parameters$name[which(fit$estimate$at_bound[parameters$slot])]
    start <- coef(fit) * ifelse(startsWith(parameters$name, "sd_") & !parameters$name %in% held, 1.1, 1)
    theirs <- fit_reference_delay(reference_delay(fit$arguments, start, fit$model$latent, held))
    expect_lt(abs(logLik(fit) - theirs$log_lik), 1e-4, label = name)
    estimates <- unlist(reference_delay_parameters(coef(fit), reference_delay_data(fit$arguments)))
    errors <- unlist(as.list(theirs$report, "Std. Error")[1:9])
    distance <- (estimates - unlist(as.list(theirs$report, "Estimate")[1:9])) / errors
    expect_lt(max(abs(distance[!is.na(errors)])), 0.01, label = name)

    series <- do.call(rbind, lapply(c("biomass", "recruitment", "m"), function(x) as.data.frame(trajectory(fit, x))))
    expect_lt(max(abs(log(series$estimate) - theirs$series)), 2e-3, label = name)
    se_log <- log(series$upper / series$lower) / (2 * qnorm(0.975))
    expect_lt(max(abs(se_log - sqrt(diag(theirs$covariance))) / (se_log + 0.01)), 0.01, label = name)
  }
})
