# Speed of the stratified bootstrap and the habitat test against the same thing in plain R, and of ogive mapping.
#   Rscript bench/survey.R
# Run it from the package's root, with leadline installed. Times are CPU seconds on one thread, the least of three
# rounds. leadline's are for the whole call, checks included.

library(leadline)
source("tests/testthat/helper-survey.R")
options(leadline.threads = 1)
set.seed(1)
resamples <- 10000

timed <- function(run, rounds = 3) {
  seconds <- Inf
  for (round in seq_len(rounds)) seconds <- min(seconds, sum(system.time(result <- run())[1:2]))
  list(seconds = seconds, result = result)
}

# Every resample of a stratum is drawn in one call, which is as fast as R goes.
bootstrap_in_r <- function(tows, strata) {
  vapply(split(tows, tows$year), function(year) {
    means <- vapply(split(year$density, year$stratum)[strata$stratum], function(density) {
      .colMeans(sample(density, (length(density) - 1) * resamples, TRUE), length(density) - 1, resamples)
    }, numeric(resamples))
    stats::quantile(means %*% strata$area, c(0.025, 0.975))[[2]]
  }, 0)
}

permutation_in_r <- function(tows, strata) {
  vapply(split(tows, tows$year), function(year) {
    year <- year[order(year$temperature), ]
    counts <- stats::ave(year$density, year$stratum, FUN = length)
    weight <- proportions(strata$area[match(year$stratum, strata$stratum)] / counts)
    excess <- weight * (year$density / sum(weight * year$density) - 1)
    ends <- which(!duplicated(year$temperature, fromLast = TRUE))
    gap <- function(values) max(abs(cumsum(values)[ends]))
    gaps <- vapply(seq_len(resamples), function(draw) gap(excess[sample.int(length(excess))]), 0)
    (1 + sum(gaps >= gap(excess) - 1e-12)) / (resamples + 1)
  }, 0)
}

compare <- function(name, years, strata) {
  made <- made_up_survey(seq_len(years), stats::setNames(rep_len(c(3, 6, 9), strata), paste0("s", seq_len(strata))))
  ours <- list(
    timed(function() stratified_index(made$tows, made$strata, interval = "bootstrap", draws = resamples)$upper),
    timed(function() habitat_association(made$tows, made$strata, "temperature", resamples)$p)
  )
  theirs <- lapply(c(bootstrap_in_r, permutation_in_r), function(run) timed(function() run(made$tows, made$strata), 2))
  stopifnot(abs(ours[[1]]$result / theirs[[1]]$result - 1) < 0.03, abs(ours[[2]]$result - theirs[[2]]$result) < 0.03)
  seconds <- function(runs) vapply(runs, `[[`, 0, "seconds")
  data.frame(
    survey = name, task = c("bootstrap", "permutation"), r = seconds(theirs), leadline = seconds(ours),
    ratio = seconds(theirs) / seconds(ours)
  )
}

print(rbind(compare("30 years of 180 tows", 30, 30), compare("10 years of 1,800 tows", 10, 300)), digits = 3)

for (size in list(c(tows = 100, cells = 2000), c(tows = 1000, cells = 20000))) {
  places <- function(n) data.frame(X = runif(n, 400, 700), Y = runif(n, 6000, 6300), depth = runif(n, 100, 600))
  tows <- cbind(places(20 * size[["tows"]]), year = 1:20, density = rlnorm(20 * size[["tows"]]))
  grid <- cbind(places(size[["cells"]]), area = 1)
  seconds <- function(bandwidth) timed(function() ogive_index(tows, grid, bandwidth), 1)$seconds
  cat("Ogive mapping, 20 years of", size[1], "tows,", size[2], "cells: ")
  cat(seconds(c(4, 42, 2)), "s, or", seconds(NULL), "s choosing\n")
}
