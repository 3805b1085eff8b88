spoil <- function(column, value, row = 5, data = sdm_tows) {
  data[[column]][row] <- value
  data
}

test_that("an offset in the formula is refused, and points to the argument", {
  expect_refusal(fit_plain(count ~ z + offset(effort)), "`offset` argument")
  expect_refusal(fit_plain(count ~ z + stats::offset(effort)), "`offset` argument")
  expect_refusal(fit_fields(count ~ z, spatial_varying = ~ 0 + z + offset(effort)), "`offset` argument")
})

test_that("a missing or infinite value is refused by column and row", {
  for (column in c("year", "X", "z", "vessel", "depth")) {
    expect_refusal(fit_fields(normal ~ z + s(depth) + (1 | vessel), spoil(column, NA)), paste0(column, ".*row 5"))
  }
  expect_refusal(fit_plain(normal ~ log(depth), spoil("depth", 0)), "log\\(depth\\).*row 5")
  expect_refusal(fit_plain(normal ~ s(log(depth)), spoil("depth", 0)), "log\\(depth\\).*row 5")
  expect_refusal(fit_plain(normal ~ z, spoil("effort", -Inf), offset = "effort"), "offset.*row 5")
  expect_refusal(fit_plain(normal ~ z, spoil("weight", -1), weights = "weight"), "weights.*row 5")
  expect_refusal(fit_plain(normal ~ depth, spoil("depth", "deep")), "depth.*row 5")
})

test_that("a row with no response is left out, with a message, and later rows keep their numbers", {
  tows <- spoil("count", NA, 2)
  expect_message(
    fit <- fit_fields(count ~ z, tows, family = poisson(), offset = tows$effort), "1 row.*count.*2",
    class = "leadline_missing_response"
  )
  expect_equal(logLik(fit), logLik(fit_fields(count ~ z, tows[-2, ], family = poisson(), offset = "effort")))
  expect_equal(nobs(fit), nrow(tows) - 1)
  expect_refusal(suppressMessages(fit_plain(count ~ z, spoil("z", NA, data = tows))), "row 5")
})

test_that("extra times add latent states and no data", {
  for (type in c("iid", "ar1")) {
    fit <- fit_fields(count ~ z, family = poisson(), spatiotemporal = type)
    longer <- update(fit, extra_time = 2015:2017)
    expect_equal(logLik(longer), logLik(fit))
    expect_equal(summary(longer)$estimates, summary(fit)$estimates, tolerance = 1e-4)
  }
  forecast <- function(year) predict(longer, replace(sdm_grid, "year", year))$epsilon_st
  expect_equal(
    forecast(2015), forecast(2014) * subset(tidy(longer, "ran_pars"), term == "rho")$estimate, tolerance = 1e-6
  )
  expect_message(
    fit_fields(normal ~ z, sdm_tows[sdm_tows$year != 2012, ], spatial = "off", spatiotemporal = "rw"),
    class = "leadline_uneven_time"
  )
})

test_that("a response that the family cannot have is refused by row", {
  refuses <- function(column, value, family, rule) {
    expect_refusal(fit_plain(stats::reformulate("z", column), spoil(column, value), family = family), rule)
  }
  refuses("biomass", -1, tweedie(), "negative.*5")
  refuses("positive", 0, Gamma("log"), "above zero.*5")
  refuses("count", 1.5, nbinom2(), "whole.*5")
  refuses("share", 1, Beta(), "below 1.*5")
  refuses("present", 2, binomial(), "0 to 1.*5")
  refuses("present", 0.5, binomial(), "trials.*5")
  refuses("normal", Inf, gaussian(), "normal.*5")
  expect_refusal(fit_plain(positive ~ z, family = delta_gamma()), "no zeros")
  expect_refusal(fit_plain(0 * count ~ z, family = poisson()), "0 in every row")
})

test_that("terms and options that are not supported are refused by name", {
  expect_refusal(fit_plain(normal ~ te(X, Y)), "te.*t2")
  expect_refusal(fit_plain(normal ~ breakpt(z)), "breakpt")
  expect_refusal(fit_plain(normal ~ (z | vessel)), "random slope")
  expect_refusal(fit_plain(normal ~ s(z):gear), "inside another term")
  expect_refusal(fit_plain(normal ~ s(z, id = 1)), "uses id")
  expect_refusal(fit_plain(normal ~ s(depth * day)), "I\\(depth \\* day\\)")
  expect_refusal(fit_plain(normal ~ s(cbind(X, Y))), "matrix")
  expect_refusal(fit_plain(normal ~ s(trials)), "cannot be built")
  expect_refusal(fit_plain(normal ~ s(day, bs = "cc"), knots = list(days = c(0, 12))), "days.*no smooth")
  expect_refusal(fit_plain(count ~ z, family = stats::quasipoisson()), "quasipoisson")
  expect_refusal(fit_plain(count ~ z, family = poisson("sqrt")), "sqrt")
  expect_refusal(fit_plain(normal ~ z, bayesian = TRUE), "bayesian")
  expect_refusal(sdmTMBcontrol(quadratic_roots = TRUE), "quadratic_roots")
  expect_message(sdmTMBcontrol(newton_loops = 2), "newton_loops")
})

test_that("arguments that do not fit together are refused", {
  expect_refusal(fit_plain(normal ~ dept), "dept.*depth")
  expect_refusal(fit_plain(normal ~ sdm_tows$z), "not a column")
  expect_refusal(fit_plain(~z), "must be a formula")
  expect_refusal(fit_plain(normal ~ z, sdm_tows[0, ]), "with rows")
  expect_refusal(fit_sdm(normal ~ z, sdm_tows), "needs a `mesh`")
  expect_refusal(fit_plain(normal ~ z, spatiotemporal = "ar1"), "needs `time`")
  expect_refusal(fit_plain(normal ~ z, anisotropy = TRUE), "needs a random field")
  expect_refusal(fit_fields(normal ~ z, spatial = list("on", "off")), "list of two")
  expect_refusal(fit_plain(list(catch ~ z, biomass ~ z), family = delta_gamma()), "same response")
  expect_refusal(fit_plain(normal ~ z, offset = 1:3), "480 rows")
  expect_refusal(fit_plain(normal ~ z + I(2 * z)), "I\\(2 \\* z\\)")
  expect_refusal(fit_fields(normal ~ z, time_varying = ~ 0 + z), "must not be in `formula`")
  expect_refusal(fit_fields(normal ~ z, transform(sdm_tows, X = 1000 * X)), "outside the mesh")
  expect_refusal(fit_fields(normal ~ z, transform(sdm_tows, X = 50, Y = 50)), "one place")
  expect_refusal(fit_plain(normal ~ z, control = 3), "sdmTMBcontrol")
  expect_refusal(fit_plain(normal ~ z, predict_args = 3), "predict_args")
  expect_refusal(fit_plain(normal ~ z, do_index = TRUE), "go together")
  expect_refusal(fit_fields(normal ~ z, extra_time = 2015:2e5), "2,000,000 random effects")
})

test_that("the intercept of spatial_varying is the spatial field", {
  fit <- function(...) allow_unsound(fit_fields(normal ~ z, spatiotemporal = "off", ...))
  expect_equal(logLik(fit(spatial_varying = ~z)), logLik(fit(spatial_varying = ~ 0 + z)))
  expect_message(without <- fit(spatial_varying = ~z, spatial = "off"), class = "leadline_varying_intercept")
  expect_equal(predict(without, sdm_grid), predict(fit(spatial_varying = ~ 0 + z, spatial = "off"), sdm_grid))
  expect_refusal(fit(spatial_varying = ~1), "only an intercept")
})

test_that("the order of the rows and the type of the times change nothing", {
  index <- function(as_time, rows = seq_len(nrow(sdm_tows))) {
    fit <- fit_fields(count ~ z, transform(sdm_tows[rows, ], year = as_time(year)), family = poisson())
    grid <- transform(sdm_grid[rev(seq_len(nrow(sdm_grid))), ], year = as_time(year))
    found <- get_index(on_grid(fit, grid), area = 1)
    expect_equal(found$year, as_time(2011:2014))
    expect_equal(get_index_sims(predict(fit, grid, nsim = 2))$year, found$year)
    found[c("est", "se")]
  }
  withr::local_seed(1)
  expected <- index(identity)
  expect_equal(index(identity, sample(nrow(sdm_tows))), expected, tolerance = 1e-5)
  for (as_time in c(factor, function(x) sprintf("%05d", x), function(x) as.Date(paste0(x, "-06-01")))) {
    expect_equal(index(as_time), expected)
  }
})

test_that("the units of the response change only the units of the answer", {
  fit <- fit_fields(normal ~ z)
  for (unit in c(1e-3, 1e6)) {
    scaled <- expect_no_warning(fit_fields(normal ~ z, transform(sdm_tows, normal = normal * unit)))
    expect_equal(predict(scaled)$est / unit, predict(fit)$est, tolerance = 1e-4)
  }
})

test_that("times held as text or a factor are in the order of their numbers", {
  tows <- transform(sdm_tows, number = year - 2003, text = as.character(year - 2003), season = month.abb[year - 2010])
  tows$level <- factor(tows$text)
  walk <- function(time, data = tows) {
    allow_unsound(fit_plain(normal ~ 1, data, time = time, spatiotemporal = "off", time_varying = ~ 0 + z))
  }
  for (time in c("text", "level")) expect_equal(log_lik(walk(time)), log_lik(walk("number")))
  expect_message(walk("level", tows[tows$number != 9, ]), class = "leadline_uneven_time")
  expect_message(walk("season"), class = "leadline_text_time")
  forecast <- sdmTMB_cv(
    normal ~ 1, tows, time = "text", spatial = "off", spatiotemporal = "off", lfo = TRUE, lfo_validations = 1
  )
  expect_equal(unique(forecast$data$number), 11)
})
