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

grid$depth <- round(190 + field(40, 60))
strata <- aggregate(area ~ stratum, grid, sum)

# Recruits are of age 1, and the biomass is ages 2 to 5. Lengths are in mm and weights in grams.
ages <- 1:5
length_at <- function(age) 30 * (1 - exp(-0.3 * (age + 0.19)))
mean_length <- length_at(ages)
sd_length <- c(0.5, 0.9, 0.9, 0.9, 0.9)
grams <- function(length, depth = 190) 0.0006 * length^3 * (depth / 190)^-0.05
weight_at_age <- grams(mean_length)
transition <- 21.6 + 0.4 * sin((years - 2006) / 3) - 0.03 * (years - 2015)

# Densities are in kg per square km. Recruitment is high at first, and then falls as the water warms.
recruit_tonnes <- approx(c(2005, 2008, 2011, 2014, 2018, 2024), c(2000, 3300, 1900, 2800, 1500, 800), years)$y
warming <- (years - 2005) / 19
temperature <- data.frame(
  year = years, bottom_temperature = round(2.3 + 1.2 * warming + rnorm(20, 0, 0.3), 2),
  surface_temperature = round(0.4 + warming + rnorm(20, 0, 0.5), 2)
)
as_density <- function(pattern, tonnes) 1000 * tonnes * pattern / sum(pattern * grid$area)
habitat <- field(0.35, 70)
biomass <- as_density(exp(habitat), 48000)
shares <- proportions(c(1, 0.55, 0.3, 0.35) * weight_at_age[-1])
nursery <- habitat
positions <- function(cells, digits) {
  round(grid[cells, c("X", "Y")] + runif(2 * length(cells), -0.4 * side, 0.4 * side), digits)
}
observe <- function(density, p, sd) {
  rbinom(length(density), 1, p) * rlnorm(length(density), log(density / p) - sd^2 / 2, sd)
}
tally <- function(rows) {
  rows <- aggregate(list(count = rows$tow), rows, length)
  rows[do.call(order, rows), ]
}

# Each tow's catch in kg, with 30 of its shrimp measured, and up to 50 from a belly bag 1 m wide.
survey <- function(t, biomass, recruits, shares) {
  cells <- unlist(lapply(split(seq_len(nrow(grid)), grid$stratum), sample, 8))
  tows <- data.frame(
    year = years[t], tow = seq_along(cells), positions(cells, 1), stratum = grid$stratum[cells],
    depth = grid$depth[cells], distance = round(rnorm(length(cells), 1.25, 0.06), 2),
    wing_spread = round(rnorm(length(cells), 17.4, 0.6), 1)
  )
  km <- 1.852 * tows$distance
  tows$catch <- round(observe(biomass[cells], 0.99, 0.6) * km * tows$wing_spread / 1000, 1)
  tows$bag_count <- round(observe(0.6 * recruits[cells], 0.85, 0.8) * km / weight_at_age[1])
  tows$groundfish <- round(observe(rep(20 + 25 * warming[t], length(cells)), 0.9, 0.8))
  tow <- rep(which(tows$catch > 0), each = 30)
  age <- sample(ages[-1], length(tow), TRUE, shares / weight_at_age[-1])
  size <- rnorm(length(tow), mean_length[age], sd_length[age])
  sex <- ifelse(rlogis(length(tow), transition[t], 0.3) < size, "F", "M")
  bagged <- rep(tows$tow, pmin(tows$bag_count, 50))
  small <- pmin(round(rnorm(length(bagged), mean_length[1], sd_length[1])), 10)
  list(
    tows = tows, lengths = tally(data.frame(year = years[t], tow, length = round(size), sex)),
    bag = tally(data.frame(year = years[t], tow = bagged, length = small))
  )
}

# The fleet favours dense cells. Whole kilograms keep each survey year's total as published. Only four vessels
# fish in 2020, so that the rule of five has something to withhold.
skill <- rnorm(10, 0, 0.2)
fishery <- function(t, biomass, shares, records = 40) {
  cells <- sample(nrow(grid), records, replace = TRUE, prob = biomass^1.3)
  vessel <- sample(rep_len(sample(10, if (years[t] == 2020) 4 else 8), records))
  day <- sort(sample(if (t < length(years)) c(14:180, 290:360) else 14:180, records))
  catch <- drop(rmultinom(1, 1000 * landings$catch[t], rgamma(records, 6))) / 1000
  rate <- 0.45 * (biomass[cells] / 4000)^0.5 * exp(skill[vessel] + 0.15 * cos(day / 58) + rnorm(records, 0, 0.2))
  count <- 453.6 / weighted.mean(weight_at_age[3:5], (shares / weight_at_age[-1])[-1] * c(0.1, 0.5, 1))
  logbook <- data.frame(
    date = as.Date(paste0(years[t], "-06-01")) + day, positions(cells, 0), stratum = grid$stratum[cells],
    vessel, licence = vessel + 10, holder = pmin(vessel, 9), catch, effort = round(catch / rate, 1),
    count = round(rnorm(records, count, 4))
  )
  list(logbook = logbook, cells = cells)
}

found <- list()
for (t in seq_along(years)) {
  nursery <- habitat + 0.8 * (nursery - habitat) + field(0.25, 120)
  recruits <- as_density(exp(nursery), recruit_tonnes[t] * rlnorm(1, 0, 0.2))
  fished <- fishery(t, biomass, shares)
  found[[t]] <- c(survey(t, biomass, recruits, shares), fished["logbook"])
  # Shrimp move, so a record draws on the cells around it.
  reach <- exp(-(distance[, fished$cells] / 12)^2) * biomass
  removed <- 1000 * drop(proportions(reach, 2) %*% fished$logbook$catch) / grid$area
  stopifnot(all(removed < biomass))
  # Every cell has the same ages. The oldest shrimp gain weight along the curve, but are measured as age 5.
  gains <- grams(length_at(ages + 1)) / weight_at_age
  grown <- gains * c(sum(recruits), shares * sum(biomass - removed))
  biomass <- exp(-0.44 * rlnorm(1, 0, 0.45) + field(0.15, 60)) *
    (sum(gains[-1] * shares) * (biomass - removed) + gains[1] * recruits)
  shares <- proportions(c(grown[1:3], sum(grown[4:5])))
}
gather <- function(name) do.call(rbind, lapply(found, `[[`, name))

weights <- data.frame(length = round(runif(150, 8, 27), 1), depth = sample(grid$depth, 150))
weights$weight <- signif(grams(weights$length, weights$depth) * rlnorm(150, 0, 0.07), 3)

save_table(grid[c("X", "Y", "area", "stratum")], "grid.csv")
save_table(strata, "strata.csv")
save_table(gather("tows"), "tows.csv")
save_table(gather("lengths"), "lengths.csv")
save_table(gather("bag"), "belly-bag.csv")
save_table(weights, "weights.csv")
save_table(gather("logbook"), "logbook.csv")
save_table(temperature, "temperature.csv")
