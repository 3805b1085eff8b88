counts <- fit_fields(count ~ 0 + factor(year) + z + (1 | vessel), family = poisson(), offset = "effort")

test_that("new rows are predicted as the same rows were when fitted", {
  tows <- transform(sdm_tows, deep = depth > 200, name = as.character(vessel), rank = ordered(trials %% 3))
  degree <- 2
  formulas <- c(
    normal ~ relevel(gear, "old") * z + relevel(factor(year), "2013"), normal ~ poly(z, degree) + scale(depth),
    normal ~ s(scale(depth)) + deep + rank + name, normal ~ gear + t2(depth, day, by = gear, k = 3),
    normal ~ s(log(depth), by = deep) + (1 | name:gear)
  )
  rows <- which(tows$year > 2012)[1:30]
  for (formula in formulas) {
    fit <- fit_plain(formula, tows)
    expect_equal(predict(fit, tows[rows, ])$est, predict(fit)$est[rows])
    expect_equal(predict(fit, tows[3, ])$est, predict(fit)$est[3])
  }
})

test_that("a term that depends on the other rows is not worked out anew", {
  for (term in c("I(z - mean(z))", "I(year - min(year))", "as.numeric(factor(year))", "s(I(depth / max(depth)))")) {
    expect_refusal(predict(fit_plain(stats::reformulate(term, "normal")), sdm_grid), "depends on the other rows")
  }
})

test_that("both components of a delta model have their intercepts and time-varying terms", {
  terms <- function(formula, data = sdm_tows, ...) {
    allow_unsound(fit_plain(formula, data, time = "year", spatiotemporal = "off", time_varying = ~ 0 + z, ...))
  }
  fit <- terms(catch ~ (1 | vessel), family = delta_gamma())
  presence <- terms(present ~ (1 | vessel), family = binomial())
  size <- terms(catch ~ (1 | vessel), sdm_tows[sdm_tows$catch > 0, ], family = Gamma("log"))
  for (found in list(predict(fit), predict(fit, sdm_tows))) {
    expect_equal(found$est1, predict(presence)$est, tolerance = 1e-4)
    expect_equal(found$est2, predict(size, sdm_tows)$est, tolerance = 1e-4)
  }
  expect_equal(fitted(fit), fitted(presence) * predict(size, sdm_tows, type = "response")$est, tolerance = 1e-4)
  expect_equal(predict(fit, model = 2)$est, predict(fit)$est2)
})

test_that("a delta prediction and its error come from both components, with or without the fields", {
  fit <- fit_fields(catch ~ z, family = delta_gamma(), spatiotemporal = "off")
  for (re_form in list(NULL, NA)) {
    each <- function(model) predict(fit, sdm_grid, se_fit = TRUE, re_form = re_form, model = model)
    encounter <- stats::plogis(each(1)$est)
    expect_equal(each(NA)$est, log(encounter) + each(2)$est)
    expect_equal(each(NA)$est_se, sqrt(((1 - encounter) * each(1)$est_se)^2 + each(2)$est_se^2), tolerance = 1e-6)
  }
  columns <- cbind(1, sdm_grid$z)
  expect_equal(each(2)$est, drop(columns %*% coef(fit, 2)))
  expect_equal(each(2)$est_se, sqrt(rowSums(columns %*% vcov(fit, model = 2) * columns)))
})

test_that("predict() says when it takes the offset as zero", {
  expect_message(without <- predict(counts, sdm_tows), class = "leadline_zero_offset")
  expect_equal(expect_silent(predict(counts))$est, without$est + sdm_tows$effort)
  expect_equal(expect_silent(predict(counts, sdm_tows, offset = "effort")), predict(counts))
})

test_that("a vessel that the fit never saw is named, unless the population is asked for", {
  grid <- transform(sdm_grid, vessel = "Teleost")
  expect_refusal(on_grid(counts, grid), "Teleost.*re_form_iid")
  effects <- tidy(counts, "ran_vals")
  expect_equal(
    on_grid(counts, grid, re_form_iid = NA)$data$est,
    on_grid(counts)$data$est - effects$estimate[match(sdm_grid$vessel, effects$level_ids)]
  )
})

test_that("a grid in other units gets a warning with the count and both extents", {
  grid <- transform(sdm_grid, X = X * 1000, Y = Y * 1000)
  expect_warning(
    found <- on_grid(counts, grid)$data, "144 of its 144 rows.*90,?000.*mesh spans",
    class = "leadline_outside_mesh"
  )
  expect_equal(found$est_rf, numeric(nrow(grid)))
})

test_that("bad rows and options of a prediction are refused", {
  expect_refusal(on_grid(counts, sdm_grid[names(sdm_grid) != "z"]), "lacks the column z")
  expect_refusal(on_grid(counts, transform(sdm_grid, year = 2020)), "2020")
  expect_refusal(on_grid(counts, transform(sdm_grid, z = replace(z, 7, NA))), "z.*row 7")
  expect_refusal(on_grid(counts, transform(sdm_grid, z = as.character(z))), "numeric in the fit")
  expect_refusal(predict(counts, type = "response", se_fit = TRUE), "link scale")
  expect_refusal(predict(counts, se.fit = TRUE), "se_fit")
  expect_refusal(predict(counts, model = 2), "model")
  expect_refusal(predict(counts, re_form = ~z), "re_form")
  expect_refusal(predict(counts, nsim = 1e8), "limit")
})

test_that("rows from an earlier prediction lose its errors", {
  expect_named(predict(counts, predict(counts, se_fit = TRUE), offset = 0), names(predict(counts)))
})

test_that("draws have the estimates as means and the errors as spreads, and follow the seed", {
  draw <- function(count, ...) withr::with_seed(1, predict(counts, sdm_grid, offset = 0, nsim = count, ...))
  draws <- draw(2000)
  expected <- on_grid(counts, se_fit = TRUE)$data
  expect_lt(max(abs(rowMeans(draws) - expected$est) / expected$est_se), 0.1)
  expect_lt(max(abs(apply(draws, 1, stats::sd) / expected$est_se - 1)), 0.07)
  expect_equal(draw(3)[, ], (draw(3, sims_var = "est_non_rf") + draw(3, sims_var = "est_rf"))[, ])
  expect_equal(
    get_index_sims(draws, area = sdm_grid$area)$se, get_index(on_grid(counts), area = "area")$se, tolerance = 0.1
  )
  expect_equal(get_index_sims(draw(20, type = "response"), area = 2), get_index_sims(draw(20), area = 2))
})

test_that("holding a vague parameter does not widen the draws of one that is tied to it", {
  covariance <- matrix(c(30, 24, 24, 20), 2)
  fit <- list(
    estimate = list(covariance = covariance, gradient = c(0, 0)),
    model = list(parameters = data.frame(slot = 1:2, role = "spread", unit = 1))
  )
  expect_equal(tcrossprod(covariance_root(fit)), diag(c(0, 1 / solve(covariance)[2, 2])))
})

test_that("a factor of new rows has the codes that it had in the data", {
  fit <- fit_plain(normal ~ as.numeric(year), transform(sdm_tows, year = factor(year)))
  expected <- unname(coef(fit)[1] + coef(fit)[2] * 3:4)
  for (year in list(factor(2013:2014), 2013:2014)) expect_equal(predict(fit, data.frame(year))$est, expected)
})
