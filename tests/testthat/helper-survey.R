# A stratified survey with skewed catches, empty tows and unequal allocation.
made_up_survey <- function(years = 2018:2020, tows = c(north = 4, mid = 9, south = 6), seed = 1) {
  withr::with_seed(seed, {
    strata <- data.frame(stratum = names(tows), area = round(stats::runif(length(tows), 200, 3000)))
    rows <- data.frame(year = rep(years, each = sum(tows)), tow = seq_len(sum(tows)), stratum = rep(names(tows), tows))
    rows$temperature <- round(stats::runif(nrow(rows), 0, 6), 1)
    rows$density <- stats::rbinom(nrow(rows), 1, 0.85) * stats::rlnorm(nrow(rows), -(rows$temperature - 2)^2 / 8, 0.7)
    list(tows = rows, strata = strata)
  })
}

# Ogive mapping of one year, straight from its equations.
ogive_by_hand <- function(tows, grid, bandwidth) {
  kernel <- function(from) {
    km <- sqrt(outer(from$X, tows$X, `-`)^2 + outer(from$Y, tows$Y, `-`)^2)
    1 / (1 + (km / bandwidth[2] + abs(outer(sqrt(from$depth), sqrt(tows$depth), `-`)) / bandwidth[3])^bandwidth[1])
  }
  weights <- function(from) proportions(sweep(kernel(from), 2, rowSums(kernel(tows)), `/`), 1)
  list(areas = colSums(weights(grid) * grid$area), at_tows = weights(tows), at_cells = weights(grid))
}

# The gap between used and available habitat in one year, straight from its equation.
habitat_gap <- function(weight, density, habitat) {
  excess <- weight * (density / sum(weight * density) - 1)
  max(abs(vapply(unique(habitat), function(limit) sum(excess[habitat <= limit]), 0)))
}

one_line <- function(condition) gsub("\\s+", " ", cli::ansi_strip(conditionMessage(condition)))

survey_warning <- function(code, class) one_line(testthat::expect_warning(code, class = class))
