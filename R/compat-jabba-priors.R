# JABBA's prior arguments, as the priors that they define.

jabba_priors <- function(given, tables, call) {
  pair <- function(name) check_numbers(given[[name]], size = 2, above = 0, arg = name, call = call)
  psi <- pair("psi.prior")
  priors <- list(
    r = jabba_r_prior(given, call),
    K = jabba_k_prior(given, max(tables$total$catch), call),
    psi = if (given$psi.dist == "beta") jabba_beta(psi, call) else prior_lognormal(psi[1], cv = psi[2]),
    sigma2 = if (isTRUE(given$sigma.proc)) {
      prior_inverse_gamma(pair("igamma")[1], pair("igamma")[2])
    } else {
      check_number(given$sigma.proc, above = 0, arg = "sigma.proc", call = call)^2
    }
  )
  if (startsWith(given$model.type, "Pella")) {
    m <- jabba_shape(check_number(given$BmsyK, min = 0.07, max = 0.78, arg = "BmsyK", call = call))
    priors$m <- if (given$model.type == "Pella_m") prior_lognormal(m, sd_log = given$shape.CV) else m
  }
  priors$status <- jabba_status_prior(given$b.prior, tables$total$year, call)
  if (!is.null(tables$index)) {
    priors$q <- jabba_q_priors(given, max(jabba_sets(given$sets.q, tables$index, "sets.q", call)), call)
    if (!given$sigma.est) priors$tau2 <- 0
  }
  priors
}

jabba_r_prior <- function(given, call) {
  value <- given$r.prior
  if (given$r.dist == "range" && is.character(value)) {
    ranges <- list(High = c(0.6, 1.5), Medium = c(0.2, 0.8), Low = c(0.05, 0.5), "Very low" = c(0.015, 0.1))
    value <- ranges[[check_choice(value, names(ranges), "r.prior", call)]]
  }
  value <- check_numbers(value, size = 2, above = 0, arg = "r.prior", call = call)
  if (given$r.dist == "lnorm") {
    return(prior_lognormal(value[1], sd_log = value[2]))
  }
  check_interval(value, "r.prior", call)
  prior_range(value[1], value[2])
}

jabba_k_prior <- function(given, largest_catch, call) {
  if (given$K.dist == "lnorm") {
    value <- check_numbers(
      given$K.prior %||% (8 * max(largest_catch, 1e-9)), size = 1:2, above = 0, arg = "K.prior", call = call
    )
    if (isTRUE(value[2] > value[1] && value[2] > 10)) {
      abort_input(
        c("{.arg K.prior} has a CV of {value[2]}.", i = "For two limits, use {.code K.dist = \"range\"}."), call = call
      )
    }
    return(prior_lognormal(value[1], cv = c(value, 1)[2]))
  }
  limits <- check_interval(
    check_numbers(given$K.prior, size = 2, above = 0, arg = "K.prior", call = call), "K.prior", call
  )
  centred <- prior_range(limits[1], limits[2])
  prior <- prior_lognormal(centred$median * exp(centred$sd_log^2 / 2), sd_log = centred$sd_log)
  cli::cli_inform(c(
    "!" = "As in JABBA, the range in {.arg K.prior} gives a prior with its median at {signif(prior$median, 4)}.",
    i = "The middle of the range, on the log scale, is {signif(centred$median, 4)}."
  ), class = "leadline_jabba_quirk")
  prior
}

# JABBA takes the first shape from a grid, at the point whose CV is nearest the one asked for.
jabba_beta <- function(value, call) {
  mean <- check_number(value[1], below = 1, arg = "psi.prior[1]", call = call)
  exact <- (1 - mean) / value[2]^2 - mean
  if (exact <= 0) {
    abort_input("No beta distribution has the mean and CV in {.arg psi.prior}. Lower the CV.", call = call)
  }
  near <- 0.0001 + 0.001 * pmin(pmax(floor((exact - 0.0001) / 0.001) + 0:1, 0), 999999)
  shape1 <- near[which.min(abs(sqrt((1 - mean) / (near + mean)) - value[2]))]
  new_prior("beta", shape1 = shape1, shape2 = shape1 * (1 - mean) / mean)
}

jabba_shape <- function(bmsy_fraction) {
  grid <- setdiff(100:10000, 1000) / 1000
  grid[which.min(abs(grid^(-1 / (grid - 1)) - bmsy_fraction))]
}

jabba_q_priors <- function(given, count, call) {
  priors <- rlang::set_names(rep(list(prior_uniform(given$q_bounds[1], given$q_bounds[2])), count), seq_len(count))
  if (is.null(given$q1.prior)) {
    return(priors)
  }
  if (given$q1.dist == "range") {
    limits <- check_interval(given$q1.prior, "q1.prior", call)
    priors[[1]] <- prior_uniform(limits[1], limits[2])
  } else {
    value <- check_numbers(given$q1.prior, size = 2, above = 0, arg = "q1.prior", call = call)
    priors[[1]] <- prior_lognormal(value[1] / sqrt(1 + value[2]^2), cv = value[2])
  }
  priors
}

# `b.prior` mixes numbers and a word in one vector, so it usually arrives as text.
jabba_status_prior <- function(setting, years, call) {
  if (is.null(setting) || as.character(setting[[1]]) %in% c("FALSE", "0")) {
    return(NULL)
  }
  if (length(setting) != 4) {
    abort_input(
      "{.arg b.prior} must be a median, a CV, a year and a type, as in {.code c(0.5, 0.3, 2010, \"bk\")}.", call = call
    )
  }
  # Under options(OutDec = ","), c() has written those numbers with a comma.
  numbers <- suppressWarnings(as.numeric(chartr(",", ".", unlist(setting[1:3]))))
  check_numbers(numbers[1:2], size = 2, above = 0, arg = "b.prior[1:2]", call = call)
  type <- check_choice(setting[[4]], c("bk", "bbmsy", "ffmsy"), "b.prior[4]", call)
  year <- numbers[3]
  if (!year %in% years) {
    year <- max(years)
    cli::cli_inform(c(
      i = "The year of {.arg b.prior} is not in the data, so the prior applies to {as.character(year)}."
    ))
  }
  prior_status(numbers[1], sd_log = numbers[2], year = year, quantity = jabba_quantities[[type]])
}
