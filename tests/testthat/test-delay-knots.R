square_grid <- function() {
  grid <- expand.grid(X = seq(602, 700, 4), Y = seq(4902, 4960, 4))
  cbind(grid, area = 16, stratum = ifelse(grid$X < 640, "west", "east"))
}

scattered <- function(count, seed = 1) {
  withr::with_seed(seed, data.frame(X = stats::runif(count, 600, 700), Y = stats::runif(count, 4900, 4960)))
}

by_brute_force <- function(rows, knots) {
  distance <- outer(rows$X, knots$X, `-`)^2 + outer(rows$Y, knots$Y, `-`)^2
  if (!is.null(knots$stratum)) distance[outer(rows$stratum, knots$stratum, `!=`)] <- Inf
  knots$knot[apply(distance, 1, which.min)]
}

test_that("knots divide each stratum among them, and are vertices of the mesh", {
  made <- make_knots(scattered(300), 10, square_grid())
  expect_equal(c(table(made$knots$stratum)), c(east = 6, west = 4))
  expect_equal(c(tapply(made$knots$area, made$knots$stratum, sum)), c(east = 3600, west = 2400))
  expect_equal(made$cells$knot, by_brute_force(made$cells, made$knots))
  expect_equal(made$knots$area, 16 * tabulate(made$cells$knot))
  vertices <- made$mesh$mesh$loc
  expect_true(all(paste(made$knots$X, made$knots$Y) %in% paste(vertices[, 1], vertices[, 2])))
  expect_false(any(locate_points(made$mesh, made$cells$X, made$cells$Y)$outside))
  expect_output(print(made), "10 knots over 6,000 square km")
})

test_that("knots do not depend on the order of rows", {
  tows <- scattered(300)
  grid <- square_grid()
  expect_identical(make_knots(tows[300:1, ], 9, grid[rev(seq_len(nrow(grid))), ]), make_knots(tows, 9, grid))
})

test_that("the nearest place is that of a full search", {
  from <- rlang::set_names(scattered(2000, 2), c("x", "y"))
  from$x[1:5] <- 0
  to <- rlang::set_names(scattered(150, 3), c("x", "y"))
  distance <- sqrt(outer(from$x, to$x, `-`)^2 + outer(from$y, to$y, `-`)^2)
  found <- nearest_places(from, to)
  expect_equal(found, list(place = apply(distance, 1, which.min), distance = apply(distance, 1, min)))
})

test_that("a boundary gives its exact area, and a faulty one is refused", {
  halves <- data.frame(
    X = c(600, 700, 700, 600, 700, 600, 600), Y = c(4900, 4900, 4960, 4900, 4960, 4960, 4900),
    stratum = rep(c("a", "b"), c(3, 4))
  )
  made <- make_knots(scattered(200), 8, boundary = halves)
  expect_equal(c(tapply(made$knots$area, made$knots$stratum, sum)), c(a = 3000, b = 3000))
  expect_equal(made$cells$stratum == "a", made$cells$Y - 4900 < 0.6 * (made$cells$X - 600))
  box <- data.frame(X = c(600, 700, 700, 600), Y = c(4900, 4900, 4960, 4957))
  expect_equal(sum(make_knots(scattered(200), 5, boundary = box[c(1:4, 1), ])$knots$area), 5850)
  said <- function(boundary) error_text(make_knots(scattered(200), 8, boundary = boundary))
  expect_match(said(box[c(1, 3, 2, 4), ]), "not a simple outline")
  expect_match(said(rbind(cbind(box, polygon = 1), cbind(box + 5, polygon = 2))), "overlap")
  expect_match(said(box * 1000), "metres")
  expect_match(said(data.frame(X = c(-61, -58, -58), Y = c(44, 44, 46))), "degrees")
})

test_that("wrong units and impossible requests are refused", {
  tows <- scattered(100)
  grid <- square_grid()
  said <- function(...) error_text(make_knots(...))
  expect_match(said(tows * 1000, 5, grid), "far outside")
  expect_match(said(data.frame(X = tows$X / 100 - 66, Y = tows$Y / 111), 5, grid), "far outside")
  expect_match(said(tows, 5, transform(grid, area = area * 1e6)), "square kilometres")
  expect_match(said(tows, 5, rbind(grid, grid)), "repeats a cell")
  expect_match(said(tows, 5), "grid")
  expect_match(said(tows[tows$X > 650, ], 5, grid), "west")
  expect_match(said(tows, 101, grid), "100 positions")
  expect_match(said(cbind(tows, stratum = "north"), 5, grid), "must name a stratum")
})

test_that("tows go to the nearest knot of their stratum", {
  made <- make_knots(scattered(300), 10, square_grid())
  tows <- assign_knots(scattered(200, 4), made)
  expect_equal(tows$stratum, ifelse(tows$X < 640, "west", "east"))
  expect_equal(tows$knot, by_brute_force(tows, made$knots))
  labelled <- assign_knots(cbind(scattered(200, 4), stratum = "west"), made)
  expect_equal(labelled$knot, by_brute_force(labelled, made$knots))
  expect_match(error_text(assign_knots(tows, made)), "already has")
  expect_match(error_text(assign_knots(data.frame(X = c(650, NA), Y = 4930), made)), "Row 2")
})

test_that("no catch is lost", {
  made <- make_knots(scattered(300), 6, square_grid()[1:3])
  log <- cbind(scattered(100, 5), year = 2020:2021, catch = 1:100)
  summed <- assign_knots(log, made, "catch")
  expected <- tapply(log$catch, list(factor(by_brute_force(log, made$knots), 1:6), log$year), sum, default = 0)
  expect_equal(summed$catch, as.vector(expected))
  yearly <- function(table) c(tapply(table$catch, table$year, sum))

  log$X[100] <- 900
  expect_warning(summed <- assign_knots(log, made, "catch"), "100 t", class = "leadline_outside_domain")
  expect_equal(yearly(summed), yearly(log))

  log$X[100] <- NA
  expect_match(error_text(assign_knots(log, made, "catch")), "100 t.*no position")
  expect_message(summed <- assign_knots(log, made, "catch", "share"), class = "leadline_unlocated")
  expect_equal(summed$catch[7:12], assign_knots(log[-100, ], made, "catch")$catch[7:12] * 2550 / 2450)
  expect_match(describe_stray_catch(summed, "en"), "^100.t of the catch had no position")

  log$X[log$year == 2021] <- NA
  expect_match(error_text(assign_knots(log, made, "catch", "share")), "2021")
  kilograms <- transform(log[log$year == 2020, ], catch = 1000 * catch)
  expect_warning(assign_knots(kilograms, made, "catch"), class = "leadline_catch_units")
})
