tows <- withr::with_seed(1, within(square_tows(240, years = 6), {
  effort <- runif(240, -1, 1)
  count <- rpois(240, exp(0.5 * x + effort))
  weight <- (count > 0) * rlnorm(240, x + effort, 0.5)
  fold <- sample(c("a", "b", "c"), 240, TRUE)
}))

validate <- function(formula = count ~ x, data = tows, family = poisson(), ...) {
  sdmTMB_cv(formula, data, family = family, spatial = "off", spatiotemporal = "off", ...)
}

test_that("rows left out are scored with their own offsets and weights, as by glm()", {
  tows$w <- rep(1:2, 120)
  tows$count[7] <- NA
  expect_message(found <- validate(data = tows, fold_ids = "fold", offset = tows$effort, weights = "w"), "Leaving out")
  kept <- tows[-7, ]
  for (fold in c("a", "b", "c")) {
    out <- kept$fold == fold
    other <- glm(count ~ x + offset(effort), poisson(), kept[!out, ], weights = w)
    mu <- unname(predict(other, kept[out, ], type = "response"))
    expect_equal(found$data$cv_predicted[out], mu, tolerance = 1e-5)
    expect_equal(found$data$cv_loglik[out], kept$w[out] * dpois(kept$count[out], mu, log = TRUE), tolerance = 1e-5)
  }
  expect_equal(found$fold_loglik, as.vector(tapply(found$data$cv_loglik, kept$fold, sum)))
  expect_equal(found$sum_loglik, sum(found$data$cv_loglik))
  expect_equal(tidy(found)$estimate[tidy(found)$cv_split == 3], unname(coef(other)), tolerance = 1e-5)
  expect_output(print(found), "239 rows in 3 folds.*Every fold passed")
})

test_that("forecasts of a delta model see only the past, and score both components", {
  found <- validate(
    weight ~ x, family = delta_lognormal(), time = "year", offset = "effort", lfo = TRUE, lfo_forecast = 2,
    lfo_validations = 3
  )
  expect_setequal(found$data$year, 2004:2006)
  past <- tows[tows$year <= 2002, ]
  ahead <- tows[tows$year == 2004, ]
  p <- predict(glm(weight > 0 ~ x, binomial(), past), ahead, type = "response")
  positive <- lm(log(weight) ~ x + offset(effort), past[past$weight > 0, ])
  density <- dlnorm(ahead$weight, predict(positive, ahead), sqrt(mean(residuals(positive)^2)))
  expect_equal(found$fold_loglik[1], sum(log(ifelse(ahead$weight > 0, p * density, 1 - p))), tolerance = 1e-5)
})

test_that("random folds share each time evenly, and repeat with the seed", {
  run <- function(...) withr::with_seed(1, validate(time = "year", k_folds = 4, ...))
  found <- run()
  expect_true(all(table(found$data$year, found$data$cv_fold) == 10))
  expect_identical(found$models[[2]]$data$cv_fold, found$data$cv_fold)
  lean <- run(save_models = FALSE, use_initial_fit = TRUE)
  expect_equal(lean$data, found$data, tolerance = 1e-5)
  expect_error(tidy(lean), "save_models", class = "leadline_bad_input")
})

test_that("a field improves the score of data that have one, on one mesh or one for each fold", {
  mesh <- square_mesh(tows, 15)
  data <- sdmTMB_simulate(~1, tows, mesh, B = 0, range = 40, sigma_O = 1, phi = 0.3, seed = 1)
  score <- function(...) sdmTMB_cv(observed ~ 1, data, fold_ids = tows$fold, ...)$sum_loglik
  without <- score(spatial = "off")
  expect_gt(score(mesh = mesh), without + 50)
  expect_gt(score(mesh_args = list(xy_cols = c("X", "Y"), cutoff = 15, margin = 30)), without + 50)
})

test_that("a failed or unsound fold is never silent", {
  tows$rare <- tows$fold == "b" & tows$x > 0
  expect_warning(found <- validate(count ~ rare, tows, fold_ids = "fold"), "Fold b", class = "leadline_failed_fold")
  expect_identical(is.na(found$fold_loglik), c(FALSE, TRUE, FALSE))
  expect_identical(found[c("sum_loglik", "converged")], list(sum_loglik = NA_real_, converged = FALSE))
  expect_warning(expect_setequal(tidy(found)$cv_split, c(1, 3)), "no estimates")
  expect_output(print(found), "could not be fitted")
  expect_error(validate(count ~ factor(year), fold_ids = "year"), "No fold", class = "leadline_failed_fold")
  expect_warning(
    found <- validate(fold_ids = "fold", control = sdmTMBcontrol(iter.max = 0, multiphase = FALSE)), "Fold a",
    class = "leadline_unsound_fit"
  )
  expect_false(found$converged)
})

test_that("bad folds are refused", {
  refused <- function(pattern, ...) expect_error(validate(...), pattern, class = "leadline_bad_input")
  refused("each of the 240", fold_ids = 1:3)
  refused("row 2", fold_ids = replace(tows$fold, 2, NA))
  refused("two different", fold_ids = rep(1, 240))
  refused("at most 40", time = "year", k_folds = 50)
  refused("needs 7", time = "year", lfo = TRUE, lfo_validations = 6)
  refused("Give `time`", lfo = TRUE)
  refused("not both", time = "year", lfo = TRUE, fold_ids = "fold")
  refused("offset", ofset = "effort")
})

test_that("settings for forecasts are not ignored in silence", {
  expect_warning(sdmTMB_cv(normal ~ 1, sdm_tows, spatial = "off", fold_ids = "gear", lfo_forecast = 2), "lfo = TRUE")
})
