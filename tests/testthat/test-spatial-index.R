tweedie_fit <- fit_fields(biomass ~ 0 + factor(year) + z, family = tweedie())

test_that("a model without time warns of a grid that is stacked over years", {
  fit <- fit_sdm(count ~ z, sdm_tows, sdm_mesh, family = poisson())
  expect_warning(
    stacked <- get_index(on_grid(fit), area = 1), "108 of the grid's 144", class = "leadline_repeated_cells"
  )
  expect_equal(stacked$est, 4 * get_index(on_grid(fit, sdm_grid[sdm_grid$year == 2011, ]), area = 1)$est)
})

test_that("a grid that differs between years gets a warning", {
  expect_warning(get_index(on_grid(tweedie_fit, sdm_grid[-1, ]), area = 1), class = "leadline_uneven_grid")
})

test_that("an index is the sum of area times expected density in each family of two parts", {
  for (family in list(delta_gamma(), delta_lognormal(type = "poisson-link"))) {
    fit <- allow_unsound(fit_fields(biomass ~ z, family = family, spatiotemporal = "off", offset = "effort"))
    predicted <- on_grid(fit, type = "response")
    expected <- rowsum(sdm_grid$area * predicted$data$est, sdm_grid$year)
    expect_equal(get_index(predicted, FALSE, area = "area")$est, as.vector(expected))
  }
})

test_that("the corrected index of a delta model adds the corrections of its halves", {
  half <- function(formula, ...) fit_fields(formula, spatiotemporal = "off", ...)
  cell <- sdm_grid[8, ]
  index <- function(fit, corrected) get_index(on_grid(fit, cell), corrected, area = 1)$est
  ratio <- function(fit) index(fit, TRUE) / index(fit, FALSE) - 1
  size <- half(catch ~ z, data = sdm_tows[sdm_tows$catch > 0, ], family = Gamma("log"))
  expect_equal(
    ratio(half(catch ~ z, family = delta_gamma())), ratio(half(present ~ z, family = binomial())) + ratio(size),
    tolerance = 1e-4
  )
})

test_that("do_index keeps a grid with the fit, and a trajectory follows the index", {
  fit <- update(tweedie_fit, do_index = TRUE, predict_args = list(newdata = sdm_grid), index_args = list(area = "area"))
  index <- get_index(fit)
  expect_equal(index, get_index(on_grid(tweedie_fit), area = sdm_grid$area))
  expect_equal(as.data.frame(trajectory(fit))$estimate, index$est)
  expect_equal(trajectory(fit), trajectory(tweedie_fit, newdata = sdm_grid, area = "area"))
})

test_that("the centre of gravity has the same numbers in both formats", {
  wide <- get_cog(on_grid(tweedie_fit), format = "wide", area = 1)
  expect_equal(c(wide$est_x, wide$est_y), get_cog(on_grid(tweedie_fit), area = 1)$est)
})

test_that("a corrected index of 20,000 cells in 19 years needs no splitting", {
  tows <- transform(sdm_tows, year = rep_len(2001:2019, nrow(sdm_tows)))
  fit <- allow_unsound(fit_fields(count ~ 0 + factor(year) + s(X), tows, family = nbinom2()))
  cells <- expand.grid(X = seq(1, 99, length.out = 200), Y = seq(1, 99, length.out = 100))
  index <- get_index(on_grid(fit, replicate_df(cells, "year", 2001:2019)), area = 1)
  expect_true(all(is.finite(c(index$est, index$se))))
  alone <- get_index(on_grid(fit, transform(cells, year = 2010)), area = 1)
  expect_equal(c(index$est[10], index$se[10]), c(alone$est, alone$se))
})

test_that("bad input to an index is refused", {
  predicted <- on_grid(tweedie_fit)
  expect_refusal(get_index(predicted$data), "return_tmb_object")
  expect_refusal(get_index(tweedie_fit), "return_tmb_object")
  expect_refusal(get_index(predicted, area = 1:2), "144 rows")
  expect_refusal(get_index(predicted, area = -1), "area")
  expect_refusal(get_index(predicted, area = 0), "not a positive number")
  expect_refusal(get_index(predicted, level = 95, area = 1), "level")
  expect_refusal(get_index(predicted, bias.correct = TRUE, area = 1), "bias_correct")
  expect_refusal(get_index(replace(predicted, "data", list(predicted$data[-1, ]))), "removed")
  expect_refusal(get_index_sims(predicted), "nsim")
  expect_refusal(get_index_sims(predict(fit_plain(present ~ z, family = binomial()), nsim = 2)), "logit scale")
})

test_that("areas cannot be read from predictions whose rows were reordered", {
  predicted <- on_grid(tweedie_fit)
  index <- get_index(predicted, area = "area")$est
  predicted$data$area <- 2 * predicted$data$area
  expect_equal(get_index(predicted, area = "area")$est, 2 * index)
  predicted$data <- predicted$data[order(predicted$data$year, predicted$data$depth), ]
  expect_refusal(get_index(predicted, area = "area"), "another order")
  expect_equal(get_index(predicted, area = 4), get_index(on_grid(tweedie_fit), area = 4))
})

test_that("a total is not taken in silence from something other than what was predicted", {
  fit <- fit_plain(count ~ z, sdm_tows[sdm_tows$count > 0, ], family = truncated_nbinom2())
  expect_refusal(get_index_sims(predict(fit, nsim = 2)), "type = .response")
  delta <- fit_plain(catch ~ z, family = delta_gamma())
  expect_warning(get_index(on_grid(delta, model = 1), area = 1), class = "leadline_both_components")
})
