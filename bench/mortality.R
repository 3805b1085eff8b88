# The time of the condition and tagging models at the document's size, against the same models in TMB.
#   Rscript bench/mortality.R [condition] [tagging]
# Run it from the package's root, with leadline and TMB installed. Both sides start from the same values
# and end with the errors of yearly mortality. TMB's compilation is not counted.

library(leadline)
source("tests/testthat/helper-mortality-reference.R")
options(leadline.threads = 1)

cpu <- function(code) sum(system.time(code)[c("user.self", "sys.self")])

time_fit <- function(label, fitter, arguments, repeats = 3) {
  seconds <- numeric(repeats)
  for (run in seq_len(repeats)) {
    seconds[run] <- cpu(trajectory(fit <- suppressMessages(do.call(fitter, arguments)), "m"))
  }
  cat(sprintf(
    "%-32s %7d observations %7.2f CPU s  logLik %.4f  sound %s\n", label, nobs(fit), median(seconds), logLik(fit),
    sanity(fit)$all_ok
  ))
  invisible(list(fit = fit, seconds = median(seconds)))
}

# `reference` makes TMB's objective from the starting values.
time_tmb <- function(ours, reference) {
  parameters <- ours$fit$model$parameters
  seconds <- cpu({
    objective <- reference(free_theta(ours$fit, parameters$start)) # nolint: object_usage.
    rows <- match(names(objective$par), parameters$name)
    rows[is.na(rows)] <- grep("^area_", parameters$name)
    # TMB's objective is NaN where the seasonal series is not stationary.
    best <- suppressWarnings(nlminb(
      objective$par, objective$fn, objective$gr, lower = parameters$lower[rows], upper = parameters$upper[rows],
      scale = 1 / parameters$unit[rows], control = list(iter.max = 500, eval.max = 1000)
    ))
    TMB::sdreport(objective, best$par)
  })
  cat(sprintf(
    "TMB %.1f CPU s in %d iterations, logLik %.4f: leadline is %.1f times faster\n", seconds, best$iterations,
    -best$objective, seconds / ours$seconds
  ))
}

load_mortality_reference("tests/testthat/fixtures/mortality.cpp", "-O2 -g0 -w", safebounds = FALSE)

models <- if (length(commandArgs(TRUE))) commandArgs(TRUE) else c("condition", "tagging")

if ("condition" %in% models) {
  fish <- simulate_condition(seed = 1)
  ours <- time_fit("condition", fit_condition, list(fish, length_breaks = c(45, 60)))
  time_tmb(ours, function(theta) reference_condition(fish, c(45, 60), theta))
  sampling <- aggregate(cbind(fish = set) ~ year + month, fish, function(sets) 10 * length(sets))
  time_fit("ten times the fish", fit_condition, list(simulate_condition(sampling = sampling, seed = 1)), 1)
}

if ("tagging" %in% models) {
  ours <- time_fit("tagging", fit_tagging, simulate_tagging(seed = 1))
  time_tmb(ours, function(theta) reference_tagging(ours$fit$arguments, theta))
  time_fit("ten times the tags", fit_tagging, simulate_tagging(tags = 866380, seed = 1), 1)
}
