# Simulates the striped-shrimp example: a trawl survey of a made-up shelf, 2005 to 2022.
# Run from the package's root. It uses nothing of leadline, so its truth can test the package.

set.seed(2022)
folder <- file.path("inst", "examples", "striped-shrimp")
years <- 2005:2022
tows_per_year <- 100

# The shelf is a slanted band, in UTM kilometres, that deepens to the east.
on_shelf <- function(x, y) abs(x - 500 + 0.3 * (y - 6750)) < 75
depth_at <- function(x, y) round(330 + 2.2 * (x - 500 + 0.3 * (y - 6750)) + 45 * sin(y / 22) * cos(x / 35))

grid <- expand.grid(X = seq(395, 605, 10), Y = seq(6645, 6855, 10))
grid <- grid[on_shelf(grid$X, grid$Y), ]
grid$depth <- depth_at(grid$X, grid$Y)
grid$area <- 100

cells <- sample(nrow(grid), tows_per_year * length(years), replace = TRUE)
tows <- data.frame(
  year = rep(years, each = tows_per_year), tow = seq_len(tows_per_year),
  X = round(grid$X[cells] + runif(length(cells), -5, 5), 1), Y = round(grid$Y[cells] + runif(length(cells), -5, 5), 1)
)
tows$depth <- depth_at(tows$X, tows$Y)
tows$tow_area <- round(runif(nrow(tows), 0.02, 0.028), 3)

# Tows and cells share each field, so both are simulated at once.
every_cell <- cbind(year = rep(years, each = nrow(grid)), grid[rep(seq_len(nrow(grid)), length(years)), ])
places <- rbind(tows[c("year", "X", "Y", "depth")], every_cell[c("year", "X", "Y", "depth")])
is_tow <- seq_len(nrow(places)) <= nrow(tows)
step <- match(places$year, years)

# A Matern field of smoothness 1, as a sum of random waves. It reaches further north than east.
field <- function(rows, range, sd, waves = 400) {
  frequency <- matrix(rnorm(2 * waves), 2) * rep(sqrt(8) / range / sqrt(rchisq(waves, 2)), each = 2)
  phase <- cbind(places$X[rows] * 1.25, places$Y[rows] / 1.25) %*% frequency
  sd * sqrt(2 / waves) * rowSums(cos(phase + rep(runif(waves, 0, 2 * pi), each = length(rows))))
}
lasting <- function(range, sd) field(seq_len(nrow(places)), range, sd)
yearly <- function(range, sd) unsplit(lapply(split(seq_along(step), step), field, range, sd), step)
dome <- function(best, width) -((places$depth - best) / width)^2 / 2
total <- function(density) as.vector(tapply(density[!is_tow] * every_cell$area, every_cell$year, sum))

# The expected density everywhere, and what each tow found, in tonnes per square kilometre.
delta_lognormal <- function(presence, log_mean, sd_log) {
  caught <- rbinom(nrow(tows), 1, plogis(presence[is_tow]))
  list(
    expected = plogis(presence) * exp(log_mean),
    found = signif(caught * rlnorm(nrow(tows), log_mean[is_tow] - sd_log^2 / 2, sd_log), 3)
  )
}
tweedie <- function(log_mean, phi, power) {
  mean <- exp(log_mean[is_tow])
  groups <- rpois(length(mean), mean^(2 - power) / (phi * (2 - power)))
  found <- rgamma(length(mean), groups * (2 - power) / (power - 1), scale = phi * (power - 1) * mean^(power - 1))
  list(expected = exp(log_mean), found = signif(found, 3))
}

# Low at first, with a second dip in 2010 from which the stock recovers.
level <- c(0.13, 0.4, 0.8, 1, 0.8, 0.6, 0.8, 1.1, 1.6, 1.8, 1.7, 1.5, 1.3, 1.1, 1.2, 1, 1.3, 1.9)
shrimp <- delta_lognormal(
  1.3 + dome(280, 110) + lasting(110, 1), log(2.5 * level[step]) + dome(290, 110) + lasting(110, 0.7) + yearly(
    70, 0.45
  ),
  0.6
)
tows$shrimp <- shrimp$found

trend <- function(...) log(approx(seq(2005, 2022, length.out = ...length()), c(...), years)$y)[step]
predators <- list(
  greenland_halibut = tweedie(trend(0.8, 1.3, 1, 1.5) + dome(450, 150) + lasting(110, 0.6), 1.1, 1.4),
  redfish = delta_lognormal(0.9 + dome(380, 130) + lasting(110, 1), trend(0.8, 1.6, 1, 2.2) + lasting(110, 0.7), 0.7),
  skates = delta_lognormal(0.2 + lasting(110, 1), trend(0.3, 0.25, 0.3) + dome(300, 170) + lasting(110, 0.6), 0.7),
  grenadiers = delta_lognormal(0.9 + dome(480, 140) + lasting(110, 1), trend(0.2, 0.3, 0.2) + lasting(110, 0.6), 0.7)
)
tows[names(predators)] <- lapply(predators, `[[`, "found")

# From 2018, many tows without large redfish hold a shoal of small ones.
small <- tows$redfish == 0 & runif(nrow(tows)) < ifelse(tows$year >= 2018, 0.7, 0.1)
tows$redfish[small] <- signif(rlnorm(sum(small), log(3), 0.6), 3)
tows$redfish_kg <- signif(1000 * tows$redfish * tows$tow_area, 3)
fish_kg <- ifelse(small, runif(nrow(tows), 0.01, 0.035), runif(nrow(tows), 0.08, 0.3))
tows$redfish_count <- ceiling(tows$redfish_kg / fish_kg)

# Females are 60% of the weight and weigh 7 g. Their lengths are counted in 2 mm classes.
classes <- seq(17, 29, 2)
mean_length <- 22.3 + 0.8 * sin((years - 2009) / 2.5)
shares <- sapply(mean_length, function(mean) proportions(dnorm(classes, mean, 2.2)))
females_per_tonne <- 0.6 * 1e6 / 7
lengths <- do.call(rbind, lapply(which(tows$shrimp > 0), function(row) {
  females <- round(tows$shrimp[row] * tows$tow_area[row] * females_per_tonne * rlnorm(1, -0.02, 0.2))
  count <- rmultinom(1, females, shares[, step[row]])
  data.frame(year = tows$year[row], tow = tows$tow[row], length = classes, count = count)[count > 0, ]
}))
eggs_per_female <- colSums(shares * 10^(3.2715 * log10(classes) - 1.455))

truth <- data.frame(
  year = years, shrimp = total(shrimp$expected), eggs = total(shrimp$expected) * females_per_tonne * eggs_per_female,
  lapply(predators, function(taxon) total(taxon$expected))
)

save <- function(table, ...) utils::write.csv(table, file.path(...), row.names = FALSE, quote = FALSE)
save(tows, folder, "tows.csv")
save(lengths, folder, "lengths.csv")
save(grid, folder, "grid.csv")
save(grid[grid$Y < 6730, ], folder, "local-grid.csv")
save(signif(truth, 5), "tests", "testthat", "fixtures", "striped-shrimp-truth.csv")
