# Simulates the tables of the scotian-shelf-shrimp example. Run it from the package's root.
#
# landings.csv is not simulated: it holds the trawl and trap landings and TAC, in tonnes, of DFO Research
# Document 2025/063. They are by calendar year, and each is taken here as caught between that year's survey
# and the next. The domain, its strata and everything else are made up.

set.seed(2025)
folder <- file.path("inst", "examples", "scotian-shelf-shrimp")
save_table <- function(table, name) write.csv(table, file.path(folder, name), row.names = FALSE, quote = FALSE)
landings <- read.csv(file.path(folder, "landings.csv"))
years <- landings$year

side <- 5
grid <- expand.grid(X = seq(602.5, 800, side), Y = seq(4902.5, 5020, side))
east <- (grid$X - 700) / 85
north <- (grid$Y - 4960 - 10 * sin(2.5 * east)) / 43
grid <- grid[east^2 + north^2 < 1, ]
grid$area <- side^2
grid$stratum <- ifelse(grid$Y > 4975, "north", as.character(cut(grid$X, c(0, 675, 725, Inf), c("west", "mid", "east"))))

distance <- as.matrix(dist(grid[c("X", "Y")]))
field <- function(sd, range) {
  scaled <- pmax(sqrt(8) * distance / range, 1e-8)
  sd * drop(rnorm(nrow(grid)) %*% chol(scaled * besselK(scaled, 1) + diag(1e-8, nrow(grid))))
}

growth <- expand.grid(stratum = sort(unique(grid$stratum)), year = years)[2:1]
yearly <- function(sd) rep(rnorm(length(years), 0, sd), each = 4) + rnorm(nrow(growth), 0, sd / 2)
growth$growth <- round(1.3 * exp(yearly(0.03)), 3)
growth$recruit_growth <- round(4 * exp(yearly(0.06)), 2)

# A large share of old males raises the next year's mature fraction.
mature <- data.frame(year = years, mature = 0.55, age4_males = NA)
for (t in seq_along(years)) {
  mature$age4_males[t] <- round(0.7 * exp(rnorm(1, 0, 0.3) - 4 * (mature$mature[t] - 0.55)), 2)
  change <- 0.15 * (mature$age4_males[t] - 0.72) + rnorm(1, 0, 0.015)
  if (t < length(years)) mature$mature[t + 1] <- round(mature$mature[t] + change, 3)
}

# Densities are in kg per square km. Recruitment is high at first, and then falls.
recruit_tonnes <- approx(c(2005, 2008, 2011, 2014, 2018, 2024), c(2000, 3300, 1900, 2800, 1500, 800), years)$y
as_density <- function(pattern, tonnes) 1000 * tonnes * pattern / sum(pattern * grid$area)
habitat <- field(0.35, 70)
biomass <- as_density(exp(habitat), 48000)
nursery <- habitat
positions <- function(cells) {
  round(grid[cells, c("X", "Y")] + runif(2 * length(cells), -side / 2, side / 2), 1)
}
observe <- function(density, p, sd) {
  rbinom(length(density), 1, p) * rlnorm(length(density), log(density / p) - sd^2 / 2, sd)
}

tows <- logbook <- NULL
for (t in seq_along(years)) {
  nursery <- habitat + 0.8 * (nursery - habitat) + field(0.25, 120)
  recruits <- as_density(exp(nursery), recruit_tonnes[t] * rlnorm(1, 0, 0.2))
  cells <- unlist(lapply(split(seq_len(nrow(grid)), grid$stratum), sample, 15))
  tows <- rbind(tows, data.frame(
    year = years[t], positions(cells), stratum = grid$stratum[cells],
    biomass = round(observe(biomass[cells], 0.99, 0.7)), recruits = round(observe(0.6 * recruits[cells], 0.81, 1), 1)
  ))
  # The fleet favours dense cells. Whole kilograms keep each year's total as published.
  cells <- sample(nrow(grid), 80, replace = TRUE, prob = biomass^1.3)
  catch <- drop(rmultinom(1, 1000 * landings$catch[t], rgamma(80, 6))) / 1000
  logbook <- rbind(logbook, data.frame(year = years[t], positions(cells), catch = catch))
  # Shrimp move, so a record draws on the cells around it.
  reach <- exp(-(distance[, cells] / 12)^2) * biomass
  removed <- 1000 * drop(proportions(reach, 2) %*% catch) / grid$area
  rates <- growth[match(paste(years[t], grid$stratum), paste(growth$year, growth$stratum)), ]
  survival <- exp(-0.36 * rlnorm(1, 0, 0.35))
  stopifnot(all(removed < biomass))
  biomass <- survival * (rates$growth * (biomass - removed) + rates$recruit_growth * recruits) * exp(field(0.15, 60))
}

save_table(grid, "grid.csv")
save_table(tows, "tows.csv")
save_table(logbook, "logbook.csv")
save_table(growth, "growth.csv")
save_table(mature, "mature.csv")
