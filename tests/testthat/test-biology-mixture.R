shrimp <- withr::with_seed(1, simulate_shrimp_survey())
sizes <- shrimp$fish[c("year", "length")]

test_that("mixtures agree with mixtools on finely binned data", {
  skip_if_not_installed("mixtools")
  withr::local_seed(2)
  mode <- sample(3, 2000, TRUE, c(0.2, 0.5, 0.3))
  size <- rnorm(2000, c(10, 15, 19)[mode], c(0.8, 1, 1.3)[mode])
  start <- c(9, 15, 20)
  peer <- function(x, mu, sigma = rep(1, 3), ...) {
    capture.output(found <- mixtools::normalmixEM(x, rep(1 / 3, 3), mu, sigma, epsilon = 1e-10, ...))
    found
  }
  ours <- function(...) unname(coef(fit_mixture(data.frame(year = 2024, length = round(size, 2)), start, ...)))
  cases <- list(
    list("free", peer(size, start)), list("shared", peer(size, start, sd.constr = rep("a", 3))),
    list(0.9, peer(size, start, sd.constr = rep(0.9, 3)))
  )
  for (case in cases) {
    expect_lt(max(abs(ours(sd = case[[1]]) - unlist(case[[2]][c("lambda", "mu", "sigma")]))), 1e-3)
  }
  # Lognormal modes are normal on the log scale, and a shared CV is a shared SD there.
  for (sd in c("free", "cv")) {
    logs <- peer(log(size), log(start), rep(0.07, 3), sd.constr = if (sd == "cv") rep("a", 3))
    means <- exp(logs$mu + logs$sigma^2 / 2)
    known <- c(logs$lambda, means, means * sqrt(expm1(logs$sigma^2)))
    expect_lt(max(abs(ours(sd = sd, family = "lognormal") - known)), 1e-3)
  }
})

test_that("coarse classes have the likelihood and errors of a plain multinomial model", {
  counts <- as.data.frame(table(length = floor(sizes$length)), responseName = "count", stringsAsFactors = FALSE)
  counts <- data.frame(year = 2024, length = as.numeric(counts$length), count = counts$count)
  fit <- fit_mixture(counts, c(9, 15, 19, 23), sd = "shared", length_at = "lower")
  objective <- function(p) {
    chance <- function(edge) outer(edge, p[4:7], function(edge, mean) pnorm(edge, mean, p[8]))
    -sum(counts$count * log((chance(counts$length + 1) - chance(counts$length)) %*% c(p[1:3], 1 - sum(p[1:3]))))
  }
  terms <- tidy(fit)[c(1:3, 5:9), ]
  expect_equal(as.numeric(logLik(fit)), -objective(terms$estimate))
  expect_equal(terms$std.error, sqrt(diag(solve(optimHess(terms$estimate, objective)))), tolerance = 1e-3)
  # Lengths in tenths, rounded down, begin a twentieth below their class.
  expect_lt(max(abs(terms$estimate[4:8] - c(shrimp_means + 0.05, 0.9))), 0.07)
  middles <- fit_mixture(transform(counts, length = length + 0.5), c(9, 15, 19, 23), sd = "shared")
  expect_equal(coef(middles), coef(fit), tolerance = 1e-6)
})

test_that("abundance at age is the stratified total of each age, with its error", {
  skip_if_not_installed("survey")
  # Modes this far apart leave no doubt about any animal's age.
  fish <- transform(shrimp$fish, length = round(length - shrimp_means[age] + 12 * age, 1), density = 7)
  fish <- fish[fish$year == 2024 & fish$tow != 2, ]
  tows <- shrimp$tows[shrimp$tows$year == 2024, ]
  fit <- fit_mixture(fish, 12 * 1:4, tows = tows, strata = shrimp$strata)
  tows$old <- vapply(tows$tow, function(tow) 7 * sum(fish$tow == tow & fish$age >= 3), 0)
  design <- survey::svydesign(~1, strata = ~stratum, weights = ifelse(tows$tow <= 4, 750, 125), data = tows)
  known <- survey::svytotal(~old, design)
  found <- abundance_at_age(fit, plus_group = 3)
  expect_equal(c(found$abundance[3], found$se[3]), unname(c(coef(known), survey::SE(known))), tolerance = 1e-5)
  expect_equal(trajectory(found, age = 3)$estimate, found$abundance[3])
  expect_refusal(trajectory(fit), "Choose one")
})

test_that("an empty mode is noted, and a mode that takes another age's place fails", {
  young <- sizes[shrimp$fish$age < 3, ]
  fit <- fit_mixture(young, c(9, 15, 24), fixed_means = TRUE)
  expect_match(as.data.frame(sanity(fit))$message, "empty in 2021-2024", all = FALSE)
  expect_identical(trajectory(fit, age = 3)$estimate, rep(0, 4))
  expect_warning(fit_mixture(young, c(7, 10)), "another age", class = "leadline_unsound_fit")
})

test_that("a mixture answers the verbs, in any row order and in French", {
  fit <- fit_mixture(sizes, c(9, 15, 19, 23))
  french <- setNames(sizes[rev(seq_len(nrow(sizes))), ], c("Ann\u00e9e", "LONGUEUR"))
  expect_equal(coef(update(fit, lengths = french)), coef(fit))
  expect_output(print(summary(fit)), "4 normal modes")
  expect_equal(glance(fit)$df, 28)
  expect_equal(sqrt(diag(vcov(fit))), setNames(tidy(fit)$std.error, tidy(fit)$term))
  rows <- residuals(fit)
  expect_equal(sd(rows$residual[rows$expected > 0.002]), 1, tolerance = 0.12)
  expect_equal(coef(update(fit, lengths = simulate(fit, seed = 1)[[1]])), coef(fit), tolerance = 0.01)
  expect_equal(trajectory(fit, "mean_length", age = 2)$estimate, rep(shrimp_means[2], 4), tolerance = 0.01)
  expect_bilingual_figure(fit)
  expect_bilingual_figure(abundance_at_age(fit))
})

test_that("bad lengths and settings are refused", {
  expect_refusal(fit_mixture(sizes, c(15, 9)), "must increase")
  expect_refusal(fit_mixture(sizes, c(90, 150)), "same unit")
  expect_refusal(fit_mixture(sizes, c(9, 15), bin_width = 0.25), "multiple")
  expect_refusal(fit_mixture(data.frame(year = 2024, length = 9 + sqrt(1:50)), 12), "bin_width")
  expect_refusal(fit_mixture(transform(sizes, length = replace(length, 7, NA)), 12), "Row 7")
  expect_refusal(fit_mixture(sizes, 12, strata = shrimp$strata), "needs `tows`")
  expect_warning(maximum_length(data.frame(year = 2024, tow = 1:2, length = 9:10, nb = 0:1)), "in nb")
})

test_that("years measured to a coarser step are refused where their modes would shift", {
  size <- stats::qnorm(stats::ppoints(500), rep(c(10, 15), each = 500), 0.9)
  lengths <- function(cut) data.frame(year = rep(2023:2024, each = 1000), length = c(cut(size), cut(size * 10) / 10))
  expect_match(error_text(fit_mixture(lengths(floor), c(9, 15), length_at = "lower")), "2023 are in coarser steps")
  expect_match(error_text(fit_mixture(lengths(round), c(9, 15), bin_width = 1)), "steps of 1,")
  expect_equal(abundance_at_age(fit_mixture(lengths(round), c(9, 15)))$mean_length, c(10, 15, 10, 15), tolerance = 0.01)
})
