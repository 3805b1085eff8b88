# fit_condition() and fit_tagging() in TMB, from fixtures/mortality.cpp. Nothing here uses leadline's own
# reading of the tables. bench/mortality.R uses this too.

# Compiles once in a session.
load_mortality_reference <- function(source = testthat::test_path("fixtures", "mortality.cpp"), flags = "-O0 -g0 -w",
                                     ...) {
  if (!"mortality" %in% names(getLoadedDLLs())) {
    code <- readLines(source)
    withr::local_dir(withr::local_tempdir(.local_envir = globalenv()))
    withr::local_envvar(R_TESTS = "", MAKEFLAGS = "-s")
    writeLines(code, "mortality.cpp")
    TMB::compile("mortality.cpp", flags = flags, libinit = FALSE, ...)
    dyn.load(TMB::dynlib(file.path(getwd(), "mortality")))
  }
}

# `theta` has the free parameters on their internal scales, and `held` the values of all the others.
mortality_objective <- function(data, theta, held, random) {
  held <- held[setdiff(names(held), names(theta))]
  TMB::MakeADFun(
    data, c(as.list(theta), as.list(held), random), lapply(held, function(value) factor(NA)),
    random = names(random)[lengths(random) > 0], DLL = "mortality", silent = TRUE
  )
}

free_theta <- function(fit, values = fit$estimate$theta) {
  stats::setNames(values, fit$model$parameters$name)[!is.na(fit$model$parameters$slot)]
}

# The parts of the model are those whose parameters are in `theta`.
reference_condition <- function(fish, breaks, theta) {
  fulton <- "mean" %in% names(theta)
  relative <- exp(stats::residuals(stats::lm(log(weight) ~ log(length), fish)))
  month <- 12 * (fish$year - min(fish$year)) + fish$month - 1
  group <- rowSums(outer(fish$length, breaks, `>=`))
  set <- as.integer(factor(paste(month, fish$set))) - 1
  months <- 12 * (diff(range(fish$year)) + 1)
  sets <- (max(set) + 1) * "sd_set" %in% names(theta)
  # Without volatility, the Laplace approximation over the sets is exact.
  volatile <- "sd_volatility" %in% names(theta)
  data <- list(
    is_tagging = 0, integrated_sets = sets * volatile, month = month,
    value = if (fulton) 100 * 1000 * fish$weight / fish$length^3 else relative,
    group = group, set = set, share = as.vector(table(group)) / nrow(fish), threshold = if (fulton) 0.65 else 0.85
  )
  off <- c(
    mean = 1, ar_month = 0, ar_year = 0, cosine = 0, sine = 0, cor_length = 0, sd_set = 0, ar_volatility = 0,
    sd_volatility = 0
  )
  mortality_objective(data, theta, off, list(
    k = matrix(0, length(breaks) + 1, months), v = numeric(months * volatile), set_effect = numeric(sets * !volatile)
  ))
}

# The tables with their defaults filled in, less the small experiments and groups.
reference_tags <- function(given) {
  tags <- lapply(given[c("releases", "returns")], function(table) {
    table$reward <- if (is.null(table$reward)) "low" else table$reward
    table
  })
  releases <- tags$releases
  large <- stats::ave(releases$released, releases$experiment, FUN = sum) >= given$min_experiment &
    stats::ave(releases$released, releases$experiment, releases$age, FUN = sum) >= given$min_group
  releases <- releases[large, ]
  years <- min(releases$year):max(tags$returns$year)
  key <- function(table) paste(table$experiment, table$age, table$reward)
  by <- list(factor(key(tags$returns), key(releases)), factor(tags$returns$year, years))
  list(releases = releases, years = years, returned = tapply(tags$returns$returned, by, sum, default = 0))
}

# `given` is every argument of fit_tagging(), with tables in order of year.
reference_tagging <- function(given, theta) {
  tags <- reference_tags(given)
  releases <- tags$releases
  years <- tags$years
  left <- 1 - (releases$month - 0.5) / 12
  fishing <- if (is.null(given$landings)) left else mapply(function(year, month) {
    own <- given$landings[given$landings$year == year, ]
    sum(own$landings * ((own$month > month) + (own$month == month) / 2)) / sum(own$landings)
  }, releases$year, releases$month)
  since <- outer(-releases$year, years, `+`)
  time <- pmax(since + left - 0.5, 0) * (since > 0) + left / 2 * (since == 0)
  loss <- if (is.null(given$tag_loss)) c(rate = 0, shape = 1) else given$tag_loss
  age <- since + releases$age - min(releases$age)
  weights <- function(plus) {
    last <- max(0, min(plus - min(releases$age), max(age)))
    proportions(tapply(tags$returned, list(factor(pmin(age, last), 0:last), col(age)), sum, default = 0), 2)
  }
  areas <- startsWith(names(theta), "area_")
  rate <- if (is.data.frame(given$reporting)) given$reporting$rate else if (is.numeric(given$reporting)) given$reporting
  covariance <- given$reporting_covariance
  if (!is.null(covariance)) covariance <- diag(1 / (rate - rate^2)) %*% covariance %*% diag(1 / (rate - rate^2))
  data <- list(
    is_tagging = 1, experiment = as.integer(factor(releases$experiment)) - 1, first_year = releases$year - years[1],
    first_age = releases$age - min(releases$age), high = as.integer(releases$reward == "high"),
    area = rep_len(match(paste0("area_", releases$area), names(theta)[areas], 0), nrow(releases)),
    survivors = releases$released * rep_len(given$tagging_survival, 12)[releases$month], time_left = left,
    fishing_left = fishing, returned = tags$returned, f_weight = weights(given$f_plus_age),
    retained = (loss[["shape"]] / (loss[["shape"]] + loss[["rate"]] * time))^loss[["shape"]],
    m_weight = weights(given$m_plus_age), m_start = given$m_start, high_reporting = given$high_reporting,
    outside_rate = if (length(rate)) rep_len(rate, length(years)) else numeric(),
    outside_covariance = if (is.null(covariance)) diag(1) else covariance, overdispersed = 1 * given$overdispersed
  )
  off <- c(cor_age_f = 0, cor_age_m = 0, sd_release = 0, dispersion = 0, reporting = 0)
  mortality_objective(data, c(list(area_effect = unname(theta[areas])), theta[!areas]), off, list(
    f_error = 0 * data$f_weight, later_log_m = 0 * data$m_weight[, -1, drop = FALSE] + log(given$m_start),
    release_effect = numeric((max(data$experiment) + 1) * given$release_effect),
    reporting_error = numeric(NROW(covariance))
  ))
}
