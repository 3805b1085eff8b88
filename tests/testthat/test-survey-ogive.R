striped <- function(name) read_data(system.file("examples", "striped-shrimp", name, package = "leadline"))
tows <- transform(subset(striped("tows.csv"), year > 2020), density = shrimp)
grid <- striped("grid.csv")

test_that("effective areas sum to the domain, and a constant density is exact", {
  index <- ogive_index(transform(tows, density = 2.5), grid, c(4, 42, 2))
  expect_equal(as.vector(tapply(index$effective_areas$area, tows$year, sum)), rep(sum(grid$area), 2), tolerance = 1e-12)
  expect_equal(c(index$estimate, index$lower, index$upper), rep(2.5 * sum(grid$area), 6), tolerance = 1e-12)
})

test_that("the total, the map and the interval follow the equations", {
  last <- tows[tows$year == 2022, ]
  for (bandwidth in list(c(4, 42, 2), c(2.5, 20, Inf))) {
    index <- ogive_index(last, grid, bandwidth, draws = 20000, seed = 1)
    hand <- ogive_by_hand(last, grid, bandwidth)
    expect_equal(index$effective_areas$area, unname(hand$areas))
    expect_equal(index$estimate, sum(hand$areas * last$density))
    expect_equal(index$map$density, as.vector(hand$at_cells %*% last$density))
  }
  totals <- withr::with_seed(1, {
    apply(hand$at_tows, 1, function(weights) sample(last$density, 20000, TRUE, weights)) %*% hand$areas
  })
  reflected <- pmax(0, 2 * sqrt(index$estimate) - sqrt(totals))^2
  expect_equal(c(index$lower, index$upper), unname(stats::quantile(reflected, c(0.025, 0.975))), tolerance = 0.01)
  shuffled <- ogive_index(last[100:1, ], grid, c(v = Inf, s = 2.5, h = 20), draws = 20000, seed = 1)
  expect_equal(shuffled$draws, index$draws)
})

test_that("the bandwidth's scores are those of refits without each tow", {
  some <- tows[1:30, ]
  index <- ogive_index(some, grid, seed = 1)
  chosen <- merge(index$candidates, as.list(index$bandwidth))
  expect_equal(chosen$error, with(index$candidates, min(error[uniform])))
  y <- some$density
  scores <- vapply(1:30, function(out) {
    weights <- drop(ogive_by_hand(some[-out, ], cbind(some[out, ], area = 1), index$bandwidth)$at_cells)
    others <- y[-out]
    error <- sum(weights * abs(others - y[out])) - sum(outer(weights, weights) * abs(outer(others, others, `-`))) / 2
    c(error, sum(weights[others < y[out]]), sum(weights[others <= y[out]]))
  }, numeric(3))
  expect_equal(chosen$error, mean(scores[1, ]) / mean(y))
  below <- function(u) {
    mean(ifelse(u >= scores[3, ] - 1e-12, 1, pmax(0, (u - scores[2, ]) / (scores[3, ] - scores[2, ]))))
  }
  expect_equal(chosen$gap, max(abs(vapply(1:39 / 40, below, 0) - 1:39 / 40)))
  expect_identical(withr::with_options(list(leadline.threads = 2), ogive_index(some, grid, seed = 1)), index)
})

test_that("tows and grids that do not belong together are refused", {
  run <- function(tows, grid, bandwidth = c(4, 42, 2)) ogive_index(tows, grid, bandwidth)
  expect_match(error_text(run(tows, transform(grid, X = X * 1000, Y = Y * 1000)[1:2, ])), "far from the grid")
  expect_match(error_text(run(transform(tows, Y = Y * 1000), grid)), "metres")
  expect_match(error_text(run(transform(tows, depth = -depth), grid)), "Row 1 .year 2021")
  expect_match(error_text(run(tows, grid[names(grid) != "depth"])), "`grid` has no depth")
  expect_match(error_text(run(tows, rbind(grid, grid))), "repeats a cell")
  expect_match(error_text(run(tows[1:101, ], grid)), "2022")
  expect_match(error_text(run(tows, grid, c(42, 4, 2))), "order")
  half <- subset(tows, year == 2021 | Y < 6700)
  expect_match(survey_warning(run(half, grid), "leadline_unsampled_cells"), "In 2022")
})

test_that("area occupied counts cells, and only those with a tow", {
  tows <- data.frame(year = rep(2020:2021, c(5, 2)), X = 600 + c(1, 9, 10, 25, 28, 1, 11), Y = 5003)
  tows$density <- c(0, 3, 0, 1, 2, 0, 0)
  found <- area_occupied(tows)
  expect_equal(as.data.frame(found)[-(3:4)], data.frame(
    year = 2020:2021, estimate = c(2 / 3, 0), cells = c(3, 2), occupied = c(2, 0), area = c(200, 0)
  ))
  expect_equal(area_occupied(transform(tows, present = density > 0), 20, "present")$estimate, c(1, 0))
  expect_equal(nrow(autoplot(found, "map", lang = "fr")$data), 5)
})

test_that("density maps add up to near the simulated truth", {
  truth <- utils::tail(utils::read.csv(test_path("fixtures", "striped-shrimp-truth.csv"))$shrimp, 2)
  maps <- density_map(tows, grid, ~ poly(depth, 2), density = "shrimp", cutoff = 25)
  map <- as.data.frame(maps)
  expect_equal(as.vector(tapply(map$density * grid$area, map$year, sum)), truth, tolerance = 0.2)
  expect_gt(stats::cor(map$density, ogive_index(tows, grid, c(4, 20, 2))$map$density), 0.8)
  expect_equal(nrow(autoplot(maps, years = 2022)$data), nrow(grid))
  expect_match(error_text(autoplot(maps, years = 2030)), "2030")
})

test_that("a row for each sex of a tow gets a warning", {
  tows <- expand.grid(year = 2020, X = 1:4, Y = 1:3, sex = c("F", "M"), depth = 100, density = 1)
  grid <- expand.grid(X = 1:4, Y = 1:3, depth = 100, area = 1)
  expect_warning(ogive_index(tows, grid, c(4, 2, 2), draws = 100), "2020", class = "leadline_pooled_classes")
})
