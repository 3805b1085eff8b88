# The models of fit_delay() in TMB, from fixtures/delay.cpp. Nothing here uses leadline's own reading
# of the tables. bench/delay.R uses this too.

compile_delay_reference <- function(source, flags, ...) {
  folder <- tempfile("delay")
  dir.create(folder)
  file.copy(source, folder)
  # R CMD check's start-up file is not in that folder.
  withr::local_envvar(R_TESTS = "", MAKEFLAGS = "-s")
  withr::with_dir(folder, TMB::compile("delay.cpp", flags = flags, libinit = FALSE, ...))
  dyn.load(TMB::dynlib(file.path(folder, "delay")))
}

# The lumped mass matrix D, the stiffness matrix G and G D^-1 G of a mesh, triangle by triangle.
reference_elements <- function(vertices, triangles) {
  mass <- numeric(nrow(vertices))
  stiffness <- diag(0, nrow(vertices))
  for (row in seq_len(nrow(triangles))) {
    corners <- triangles[row, ]
    edges <- vertices[corners[c(3, 1, 2)], 1:2] - vertices[corners[c(2, 3, 1)], 1:2]
    area <- abs(det(edges[1:2, ])) / 2
    mass[corners] <- mass[corners] + area / 3
    stiffness[corners, corners] <- stiffness[corners, corners] + tcrossprod(edges) / (4 * area)
  }
  elements <- list(mass = diag(mass), stiffness = stiffness, stiffness2 = stiffness %*% (stiffness / mass))
  lapply(elements, function(dense) {
    places <- which(dense != 0, arr.ind = TRUE)
    Matrix::sparseMatrix(places[, 1], places[, 2], x = dense[places], dims = dim(dense), repr = "T")
  })
}

# `given` is every argument of fit_delay(). The index model needs yearly totals, and the spatial one
# needs a vertex at each knot.
reference_delay_data <- function(given) {
  spatial <- given$model == "spatial"
  knots <- given$knots
  years <- seq(min(given$tows$year), max(given$tows$year))
  sites <- if (spatial) nrow(knots) else 1
  site <- function(table) if (spatial) match(table$knot, knots$knot) else rep(1, nrow(table))
  tonnes <- if (spatial) knots$area / 1000 else 1
  catch <- tapply(
    given$catch$catch, list(factor(site(given$catch), seq_len(sites)), factor(given$catch$year, years)), sum,
    default = 0
  )
  rates <- function(name) {
    t(vapply(seq_len(sites), function(site) {
      own <- given$growth
      if (!is.null(own$stratum)) own <- own[own$stratum == knots$stratum[site], ]
      own[[name]][match(years, own$year)]
    }, as.numeric(years)))
  }
  values <- as.matrix(given$tows[c("biomass", "recruits")]) * if (given$model == "tow") sum(knots$area) / 1000 else 1
  caught <- which(values > 0, arr.ind = TRUE)
  by_year <- function(counted) apply(counted, 2, tapply, factor(given$tows$year, years), sum, na.rm = TRUE, default = 0)
  mesh <- if (spatial) given$mesh$mesh else list(loc = rbind(0, diag(2)), graph = list(tv = rbind(1:3)))
  vertex <- if (spatial) mapply(function(x, y) which(mesh$loc[, 1] == x & mesh$loc[, 2] == y), knots$x, knots$y) else 1
  priors <- lapply(given[c("q_biomass", "q_recruit")], function(q) if (is.numeric(q)) c(q, 0, 0) else unlist(q))
  c(reference_elements(mesh$loc, mesh$graph$tv), list(
    spatial = as.integer(spatial), mortality = match(given$mortality, c("independent", "random_walk"), 0),
    bias = as.integer(given$bias_terms), flat = as.integer(!spatial && !identical(given$first_year, "estimated")),
    landings = catch / tonnes, growth = rates("growth"), recruit_growth = rates("recruit_growth"), tonnes = tonnes,
    value = values[caught], stage = caught[, 2] - 1, site = site(given$tows)[caught[, 1]] - 1,
    year = given$tows$year[caught[, 1]] - years[1], tows = by_year(!is.na(values)), positive = by_year(values > 0),
    has_zeros = as.integer(colSums(values == 0, na.rm = TRUE) > 0), q_prior = do.call(rbind, priors),
    vertex = vertex - 1
  ))
}

# TMB's parameters from those of coef(), with NA for any that the model does not have.
reference_delay_parameters <- function(values, data) {
  pair <- function(prefix) unname(values[paste0(prefix, c("biomass", "recruits"))])
  kappa <- sqrt(8) / pair("range_")
  list(
    log_sd_survey = log(pair("sd_survey_")), logit_p = stats::qlogis(pair("p_")),
    logit_q = unname(stats::qlogis(values[c("q_biomass", "q_recruit")] - data$q_prior[, 1])),
    log_level = log(unname(values[c("biomass0", "recruits0")])),
    log_sd = if (data$spatial) c(NA, NA) else log(pair("sd_")), log_kappa = log(kappa),
    log_tau = -log(sqrt(4 * pi) * kappa * pair("sd_")), log_m0 = log(unname(values["m0"])),
    log_sd_m = log(unname(values["sd_m"]))
  )
}

# Where the random effects start, from log states. Fields of zero could leave a knot less than its catch.
reference_delay_states <- function(latent, data, parameters) {
  cells <- length(data$landings)
  states <- lapply(0:1, function(stage) matrix(latent[stage * cells + seq_len(cells)], nrow(data$landings)))
  log_m <- latent[-seq_len(2 * cells)]
  if (data$spatial) {
    last <- ncol(data$landings)
    grown <- data$growth * (exp(states[[1]]) - data$landings) + data$recruit_growth * exp(states[[2]])
    m <- exp(if (length(log_m)) log_m[-1] else parameters$log_m0)
    expected <- list(log(grown[, -last]) - rep(m, each = nrow(grown)), states[[2]][, -last])
    states <- lapply(1:2, function(stage) {
      field <- matrix(0, nrow(data$mass), last)
      field[data$vertex + 1, ] <- states[[stage]] - cbind(parameters$log_level[stage], expected[[stage]])
      field
    })
  }
  list(yearly_log_m = log_m, u_biomass = states[[1]], u_recruits = states[[2]])
}

# A TMB objective that starts at `values`, named as by coef(), and `latent`. The `held` values stay.
reference_delay <- function(given, values, latent, held = character()) {
  data <- reference_delay_data(given)
  parameters <- reference_delay_parameters(values, data)
  free <- reference_delay_parameters(replace(values, held, NA), data)
  # The SD and range of a field share tau, so a held range leaves it free.
  free$log_tau <- ifelse(c("sd_biomass", "sd_recruits") %in% held, NA, parameters$log_tau)
  map <- lapply(free, function(start) factor(ifelse(is.na(start), NA, seq_along(start))))
  if (is.numeric(given$mortality)) map$log_m0 <- factor(NA)
  random <- reference_delay_states(latent, data, parameters)
  TMB::MakeADFun(
    data, c(lapply(parameters, function(start) replace(start, is.na(start), 0)), random), map,
    random = names(random)[lengths(random) > 0], DLL = "delay", silent = TRUE
  )
}

# The maximum, with the logs of biomass, recruitment and mortality, and their covariance.
fit_reference_delay <- function(objective) {
  best <- stats::nlminb(objective$par, objective$fn, objective$gr, control = list(iter.max = 500, eval.max = 1000))
  report <- TMB::sdreport(objective, best$par)
  list(log_lik = -best$objective, report = report, series = unname(report$value), covariance = report$cov)
}
