# How often the 95% intervals of ogive mapping and of the stratified index hold the true total.
#   Rscript bench/survey-coverage.R
# Each replicate is a new shelf of 900 cells, surveyed for 5 years. Density has a preferred depth, a lasting field
# and a yearly one. A tow is empty one time in five, and otherwise lognormal about its cell's density.

library(leadline)
options(leadline.threads = 1)
set.seed(1)
replicates <- 200
years <- 1:5

grid <- expand.grid(X = seq(405, 695, 10), Y = seq(6005, 6295, 10))
grid$depth <- 150 + 1.2 * (grid$X - 400) + 40 * sin(grid$Y / 25)
grid$area <- 100
grid$stratum <- paste(cut(grid$depth, stats::quantile(grid$depth, 0:5 / 5), include.lowest = TRUE), grid$Y > 6150)
strata <- stats::aggregate(area ~ stratum, grid, sum)
scaled <- pmax(sqrt(8) * as.matrix(stats::dist(grid[c("X", "Y")])) / 90, 1e-8)
root <- chol(scaled * besselK(scaled, 1) + diag(1e-8, nrow(grid)))

one_survey <- function(tows_per_stratum, field_sd, tow_sd) {
  field <- function() field_sd / sqrt(2) * drop(stats::rnorm(nrow(grid)) %*% root)
  lasting <- field() - ((grid$depth - 300) / 110)^2 / 2
  density <- vapply(years, function(year) exp(lasting + field()), lasting)
  tows <- do.call(rbind, lapply(years, function(year) {
    cells <- unlist(lapply(split(seq_len(nrow(grid)), grid$stratum), sample, tows_per_stratum))
    error <- stats::rbinom(length(cells), 1, 0.8) / 0.8 * stats::rlnorm(length(cells), -tow_sd^2 / 2, tow_sd)
    cbind(grid[cells, ], year = year, density = density[cells, year] * error)
  }))
  truth <- colSums(density * grid$area)
  indices <- list(
    "ogive, bandwidth chosen" = suppressWarnings(ogive_index(tows, grid, draws = 1000), "leadline_bandwidth"),
    "ogive, (4, 42, 2)" = ogive_index(tows, grid, c(4, 42, 2), draws = 1000),
    "stratified, t" = stratified_index(tows, strata, draws = 100),
    "stratified, bootstrap" = stratified_index(tows, strata, interval = "bootstrap", draws = 1000)
  )
  t(vapply(indices, function(index) {
    c(
      covered = mean(index$lower <= truth & truth <= index$upper), truth_above = mean(truth > index$upper),
      bias = mean(index$estimate / truth - 1), squared_error = mean((index$estimate / truth - 1)^2)
    )
  }, numeric(4)))
}

cases <- list(
  "100 tows, moderate" = c(10, 0.7, 0.6), "100 tows, patchy" = c(10, 1.2, 1.2), "40 tows, moderate" = c(4, 0.7, 0.6)
)
for (name in names(cases)) {
  means <- rowMeans(replicate(replicates, do.call(one_survey, as.list(cases[[name]]))), dims = 2)
  cat("\n", name, "\n")
  print(round(cbind(means[, 1:3], rmse = sqrt(means[, 4])), 3))
}
