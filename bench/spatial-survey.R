# The simulated survey that the spatial benchmarks share. It uses none of leadline's own fields.

# A Matern field with a standard deviation of one, as a sum of waves drawn from its spectrum.
new_field <- function(range, waves = 300) {
  frequencies <- sqrt(8) / range * matrix(rnorm(2 * waves), 2) / rep(sqrt(rchisq(waves, 2)), each = 2)
  phases <- runif(waves, 0, 2 * pi)
  function(x, y) sqrt(2 / waves) * rowSums(cos(cbind(x, y, 1) %*% rbind(frequencies, phases)))
}

# Tows in a square of 100 km, a grid of about `cells` cells for each year, and the true `index`.
simulate_survey <- function(tows, cells, years, response = c("delta", "tweedie")) {
  depth <- function(x, y) (x + 15 * sin(y / 12)) / 50 - 1
  spatial <- new_field(40)
  yearly <- replicate(years, new_field(40))
  levels <- rnorm(years, 0.5, 0.3)
  describe <- function(rows) {
    rows$depth <- depth(rows$X, rows$Y)
    rows$eta <- levels[rows$year] + 0.5 * rows$depth - rows$depth^2
    for (year in seq_len(years)) {
      own <- rows[rows$year == year, ]
      rows$eta[rows$year == year] <- own$eta + 0.8 * spatial(own$X, own$Y) + 0.5 * yearly[[year]](own$X, own$Y)
    }
    rows
  }
  data <- describe(data.frame(X = runif(tows, 0, 100), Y = runif(tows, 0, 100), year = rep_len(seq_len(years), tows)))
  side <- round(sqrt(cells))
  centres <- (seq_len(side) - 0.5) * 100 / side
  grid <- describe(expand.grid(X = centres, Y = centres, year = seq_len(years), KEEP.OUT.ATTRS = FALSE))
  mean <- exp(data$eta)
  if (match.arg(response) == "delta") {
    data$density <- rbinom(tows, 1, plogis(data$eta)) * rgamma(tows, 1.5, 1.5 / mean)
    expected <- plogis(grid$eta) * exp(grid$eta)
  } else {
    # Power 1.5 and dispersion 2.
    data$density <- rgamma(tows, rpois(tows, sqrt(mean)), 1 / sqrt(mean))
    expected <- exp(grid$eta)
  }
  list(tows = data, grid = grid[c("X", "Y", "year", "depth")], index = as.vector(rowsum(expected, grid$year)))
}
