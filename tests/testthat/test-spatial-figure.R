tows <- withr::with_seed(1, within(square_tows(600, years = 2), {
  group <- factor(sample(c("a", "b"), 600, TRUE))
  depth <- runif(600, 50, 300)
  catch <- rbinom(600, 1, plogis(1 + 2 * sin(X / 15))) * rgamma(600, 5, 5 / exp(cos(Y / 15) + sin(depth / 50)))
}))
mesh <- square_mesh(tows, 14)
fit <- fit_sdm(catch ~ s(depth, k = 5), tows, mesh, time = "year", family = delta_gamma(), spatiotemporal = "off")
grid <- replicate_df(expand.grid(X = seq(5, 95, 10), Y = seq(5, 95, 10), depth = 100), "year", 2001:2002)

test_that("every figure draws in both languages", {
  withr::local_seed(1)
  withr::local_pdf(NULL)
  for (type in c("mesh", "map", "smooths", "anisotropy", "residuals", "index")) {
    for (lang in c("en", "fr")) expect_silent(print(autoplot(fit, type, newdata = grid, lang = lang)))
  }
  expect_silent(print(autoplot(fit, "map", grid[grid$X != 45, ], "omega_s", model = 2)))
  expect_silent(print(autoplot(fit, "map")))
  expect_identical(autoplot(fit, "residuals", lang = "fr")$scales$get_scales("y")$name, "R\u00e9sidu quantile")
})

test_that("maps and the index show the predictions", {
  predicted <- predict(fit, grid, type = "response", return_tmb_object = TRUE)
  expect_equal(autoplot(fit, "map", grid)$data$value, predicted$data$est)
  expect_equal(autoplot(fit, "map", grid, "omega_s", model = 2)$data$value, predicted$data$omega_s2[grid$year == 2001])
  expect_equal(autoplot(fit, "index", grid, area = 100)$data$upper, get_index(predicted, area = 100)$upr)
  refused <- function(pattern, ...) expect_error(autoplot(fit, ...), pattern, class = "leadline_bad_input")
  refused("hide each other", "map", rbind(grid, transform(grid, depth = 200)))
  refused("needs `model`", "map", grid, "omega_s")
  refused("no map of", "map", grid, "epsilon_st", model = 1)
  refused("newdata", "index")
  refused("cannot change", "index", grid, model = 1)
})

test_that("smooths and their intervals are mgcv's", {
  tows$y <- withr::with_seed(
    1, rnorm(600, sin(tows$depth / 40) * (tows$group == "a") + sin(tows$X * tows$Y / 2000), 0.3)
  )
  formula <- y ~ group + s(log(depth), by = group, k = 6) + s(X, Y, k = 15)
  smooth <- fit_without_fields(formula, tows, gaussian(), reml = TRUE)
  other <- mgcv::gam(formula, data = tows, method = "REML")
  figures <- autoplot(smooth, "smooths")
  curves <- figures[[1]]$data
  rows <- data.frame(depth = exp(curves$x), group = curves$group, X = 0, Y = 0)
  terms <- predict(other, rows, type = "terms", se.fit = TRUE)
  expect_equal(curves$estimate, unname(rowSums(terms$fit[, 2:3])), tolerance = 0.01)
  expect_equal(curves$upper - curves$estimate, 1.96 * unname(rowSums(terms$se.fit[, 2:3])), tolerance = 0.1)
  surface <- figures[[2]]$data
  terms <- predict(other, data.frame(depth = 100, group = "a", X = surface$x, Y = surface$y), type = "terms")
  expect_equal(surface$estimate, unname(terms[, 4]), tolerance = 0.01)
  withr::local_pdf(NULL)
  expect_silent(print(figures))
  expect_error(plot_smooth(smooth), "autoplot", class = "leadline_bad_input")
})

test_that("plot_smooth() holds the other covariates at typical values", {
  formula <- catch ~ factor(year) + x + s(depth, k = 5)
  positive <- tows[tows$catch > 0, ]
  smooth <- fit_without_fields(formula, positive, Gamma("log"), reml = TRUE)
  found <- plot_smooth(smooth, n = 20, return_data = TRUE)
  rows <- data.frame(year = 2001, x = mean(positive$x), depth = found$depth)
  other <- as.vector(predict(mgcv::gam(formula, Gamma("log"), positive, method = "REML"), rows))
  expect_equal(found$est, other, tolerance = 0.01)
  expect_equal(plot_smooth(smooth, n = 20, ggplot = TRUE)$data$estimate, exp(other), tolerance = 0.01)
})

test_that("the ellipse is where the field's correlation is the same in every direction", {
  lattice <- expand.grid(X = seq(0, 100, 2.5), Y = seq(0, 100, 2.5))
  fine <- make_mesh(lattice, c("X", "Y"), cutoff = 2, margin = 20)
  control <- sdmTMBcontrol(
    start = list(ln_H_input = c(0.6, 0.7), ln_kappa = log(sqrt(8) / 20)), map = list(ln_H_input = NA, ln_kappa = NA)
  )
  held <- fit_sdm(catch ~ 1, tows, fine, anisotropy = TRUE, control = control)
  axes <- plot_anisotropy(held, return_data = TRUE)
  ends <- complex(real = c(0, axes$a, 0), imaginary = c(0, 0, axes$b)) * exp(1i * axes$angle)
  rows <- data.frame(X = 50 + Re(ends), Y = 50 + Im(ends))
  draws <- simulate(held, 2500, seed = 1, newdata = rows, re_form = NA, observation_error = FALSE)
  expect_gt(axes$a / axes$b, 2)
  expect_lt(max(abs(cor(t(draws))[1, 2:3] - sqrt(8) * besselK(sqrt(8), 1))), 0.06)
  expect_equal(range(with(plot_anisotropy(held)$data, sqrt(x^2 + y^2))), c(axes$b, axes$a))
})

test_that("a map leaves out the random intercepts that the index does", {
  fit <- fit_fields(
    count ~ factor(year) + (1 | vessel), family = poisson(), spatial = "off", spatiotemporal = "off", do_index = TRUE,
    predict_args = list(newdata = sdm_grid, re_form_iid = NA), index_args = list(area = 1)
  )
  map <- autoplot(fit, "map")$data
  expect_equal(as.vector(rowsum(map$value, map$time)), get_index(fit, bias_correct = FALSE)$est)
})
