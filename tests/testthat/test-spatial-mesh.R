tows <- withr::with_seed(1, data.frame(X = runif(400, 400, 600), Y = runif(400, 5600, 5750)))
xy <- c("X", "Y")
square <- list(loc = cbind(c(0, 1, 1, 0), c(0, 0, 1, 1)), graph = list(tv = rbind(c(1, 2, 3), c(4, 3, 1))))
middle <- data.frame(X = 0.5, Y = 0.25)

expect_refused <- function(code, pattern) expect_error(code, pattern, class = "leadline_bad_input")

test_that("a supplied mesh is kept as plain data, in any of its forms", {
  mesh <- make_mesh(middle, xy, mesh = square)
  expect_identical(mesh$mesh, list(loc = square$loc, graph = list(tv = rbind(1:3, c(4L, 3L, 1L))), n = 4L))
  expect_identical(mesh$loc_xy, cbind(X = 0.5, Y = 0.25))
  foreign <- structure(list(manifold = "R2", loc = cbind(square$loc, 0), graph = square$graph), class = "fm_mesh_2d")
  for (form in list(foreign, mesh, mesh$mesh)) expect_identical(make_mesh(middle, xy, mesh = form), mesh)
})

test_that("a faulty mesh is refused with its rows", {
  supply <- function(loc = square$loc, tv = square$graph$tv, ...) {
    make_mesh(middle, xy, mesh = list(loc = loc, graph = list(tv = tv), ...))
  }
  expect_refused(supply(tv = square$graph$tv - 1), "do not exist.*rows 1, 2")
  expect_refused(supply(tv = rbind(1:3, c(1, 3, 3.5))), "do not exist.*row 2")
  expect_refused(supply(tv = rbind(square$graph$tv, c(1, 1, 2))), "no area.*row 3")
  expect_refused(supply(tv = rbind(square$graph$tv, 3:1)), "overlap")
  expect_refused(supply(loc = rbind(square$loc, 5)), "no triangle uses.*row 5")
  expect_refused(supply(loc = rbind(square$loc, 1)), "duplicated.*row 5")
  expect_refused(supply(loc = replace(square$loc, 2, NA)), "missing.*row 2")
  expect_refused(supply(loc = cbind(square$loc, 1)), "sphere")
  expect_refused(supply(manifold = "S2"), "sphere")
  expect_refused(supply(spde_barrier = list()), "Barrier")
  expect_refused(make_mesh(middle, xy, mesh = 3), "mesh of triangles")
  expect_warning(make_mesh(tows, xy, mesh = square), "400 rows.*outside.*X 0 to 1", class = "leadline_outside_mesh")
})

test_that("edges are inside, and points beyond them have no weight", {
  mesh <- make_mesh(middle, xy, mesh = square)
  found <- locate_points(mesh, c(0.5, 1 + 1e-15, 0, 1 + 1e-8, NA), c(0.25, 0.5, 1, 0.5, 0))
  expect_identical(found$triangle, c(1L, 1L, 2L, NA, NA))
  expect_identical(found$outside, c(FALSE, FALSE, FALSE, TRUE, TRUE))
  expect_equal(found$weights, cbind(c(0.5, 0.25, 0.25), c(0, 0.5, 0.5), c(1, 0, 0), 0, 0))
})

test_that("every type covers the data, reproduces a plane, and ignores row order and R's seed", {
  withr::local_seed(3)
  before <- .Random.seed
  for (size in list(list(cutoff = 12, seed = 42), list(n_knots = 50), list(n_knots = 120, type = "cutoff_search"))) {
    mesh <- do.call(make_mesh, c(list(tows, xy), size))
    found <- locate_points(mesh, tows$X, tows$Y)
    plane <- drop(mesh$mesh$loc %*% c(2, -3))
    expect_equal(colSums(found$weights * plane[t(mesh$mesh$graph$tv[found$triangle, ])]), 2 * tows$X - 3 * tows$Y)
    expect_identical(do.call(make_mesh, c(list(tows[order(tows$Y), ], xy), size))$mesh, mesh$mesh)
    expect_false(identical(do.call(make_mesh, c(list(tows, xy), replace(size, "seed", 1)))$mesh, mesh$mesh))
    expect_identical(make_mesh(tows, xy, mesh = mesh$mesh)$mesh, mesh$mesh)
  }
  expect_identical(.Random.seed, before)
})

test_that("sizes and margins are honoured", {
  mesh <- make_mesh(tows, xy, cutoff = 12, margin = 40)
  expect_gte(min(dist(mesh$mesh$loc[seq_len(mesh$settings$knots), ])), 12)
  expect_equal(range(mesh$mesh$loc[, 1]), range(tows$X) + c(-40, 40))
  expect_message(same <- make_mesh(tows, xy, cutoff = 12, convex = 40), class = "leadline_convex_outline")
  expect_identical(same, mesh)
  expect_identical(make_mesh(tows, xy, n_knots = 50)$mesh$loc[1:50, ], kmeans_knots(as.matrix(tows), 50))
  expect_equal(make_mesh(tows, xy, "cutoff_search", n_knots = 150)$mesh$n, 150, tolerance = 0.03)
  expect_warning(make_mesh(tows[1:10, ], xy, n_knots = 50), "has 10 knots")
  expect_warning(make_mesh(tows, xy, "cutoff_search", n_knots = 5), "more knots")
})

test_that("without a seed, cutoff keeps each row that is far enough from those kept before", {
  places <- data.frame(X = c(0, 6, 12, 0), Y = c(0, 0, 0, 20))
  knots <- function(rows) {
    mesh <- make_mesh(places[rows, ], xy, cutoff = 10)
    mesh$mesh$loc[seq_len(mesh$settings$knots), 1]
  }
  expect_identical(knots(1:4), c(0, 12, 0))
  expect_identical(knots(c(2, 1, 3, 4)), c(6, 0))
  expect_identical(make_mesh(places, xy, "cutoff", cutoff = 10), make_mesh(places, xy, cutoff = 10))
})

test_that("no option is ignored", {
  expect_refused(make_mesh(tows, xy, cutoff = 9, fmesher_func = absent, max.edge = 3), "fmesher_func.*max.edge")
  expect_refused(make_mesh(tows, xy, cutoff = 9, concave = 3), "concave")
  expect_refused(make_mesh(tows, xy, cutof_ = 9), "Did you mean `cutoff`")
  expect_refused(make_mesh(tows, xy, cutoff = 9, n_knots = 30), "not both")
  expect_refused(make_mesh(tows, xy, cutoff = 9, margin = 9, convex = 9), "not both")
  expect_refused(make_mesh(tows, xy, "kmeans", cutoff = 9), "takes `n_knots`")
  expect_refused(make_mesh(middle, xy, cutoff = 9, mesh = square), "`cutoff` cannot change")
  expect_refused(make_mesh(tows, xy), "needs a size")
})

test_that("bad coordinates and sizes are explained", {
  with_y <- function(y) make_mesh(data.frame(X = tows$X, Y = y), xy, cutoff = 10)
  expect_refused(with_y(replace(tows$Y, 7, NA)), "Y.*missing.*Row 7")
  expect_refused(with_y(replace(tows$Y, 7, Inf)), "Y.*finite.*Row 7")
  expect_refused(with_y(replace(tows$Y, 7, "5600 km")), "Y.*numbers.*Row 7")
  expect_refused(with_y(tows$X / 3), "on a line")
  expect_refused(make_mesh(tows[c(1, 1, 1), ], xy, cutoff = 1), "one place")
  expect_refused(make_mesh(tows, c("X", "y"), cutoff = 1), "no y column")
  expect_refused(make_mesh(tows, xy, cutoff = 10000), "only 2.. across")
  expect_refused(make_mesh(tows, xy, cutoff = 10, margin = 20000), "margin of 20000")
  expect_refused(make_mesh(expand.grid(X = 1:230, Y = 1:230), xy, cutoff = 0.5), "50,000 vertices")
  expect_warning(make_mesh(data.frame(X = -tows$X / 8, Y = tows$Y / 115), xy, cutoff = 1), class = "leadline_degrees")
  expect_no_warning(make_mesh(expand.grid(X = 1:20, Y = 1:20), xy, cutoff = 3))
})

test_that("a mesh prints, and draws each edge once in either language", {
  mesh <- suppressWarnings(make_mesh(rbind(middle, 2), xy, mesh = square))
  expect_output(print(mesh), "4 vertices and 2 triangles.*1.00 to 1.41.*with 1 outside")
  expect_output(print(make_mesh(tows, xy, n_knots = 20)), "20 by k-means")
  figure <- autoplot(mesh, lang = "fr")
  expect_identical(figure$labels$subtitle, "4 sommets et 2 triangles")
  expect_identical(nrow(ggplot2::layer_data(figure, 1)), 5L)
  expect_identical(ggplot2::layer_data(figure, 2)$colour, series_colours(2))
  withr::local_pdf(NULL)
  expect_s3_class(plot(mesh), "ggplot")
})
