expect_like_glmmtmb <- function(fit, peer, model = 1) {
  expect_equal(coef(fit, model), glmmTMB::fixef(peer)$cond, tolerance = 2e-3)
  expect_equal(vcov(fit, model = model), stats::vcov(peer)$cond, tolerance = 5e-3)
}

peer_fit <- function(formula, family, data = sdm_tows, ...) {
  # The weights and the offset are read from the data.
  suppressWarnings(rlang::inject(glmmTMB::glmmTMB(formula, data, family, !!!rlang::enexprs(...))))
}

test_that("each family with a random intercept, weights and an offset agrees with glmmTMB", {
  skip_if_not_installed("glmmTMB")
  cases <- list(
    list("normal", gaussian()), list("steady", gaussian("log")), list("count", poisson()),
    list("count", nbinom1(), glmmTMB::nbinom1()), list("count", nbinom2(), glmmTMB::nbinom2()),
    list("positive", Gamma("log")), list("biomass", tweedie(), glmmTMB::tweedie()),
    list("share", Beta(), glmmTMB::beta_family()), list("share", Beta("cloglog"), glmmTMB::beta_family("cloglog")),
    list("present", binomial()), list("present", binomial("cloglog")), list("heavy", student(), glmmTMB::t_family())
  )
  tows <- transform(sdm_tows, weight = trials %% 2 + 1)
  for (case in cases) {
    formula <- stats::reformulate(c("z", "(1 | vessel)"), case[[1]])
    fit <- fit_plain(formula, tows, family = case[[2]], weights = "weight", offset = "effort")
    peer <- peer_fit(formula, case[[length(case)]], tows[rep(seq_len(nrow(tows)), tows$weight), ], offset = effort)
    expect_equal(log_lik(fit), log_lik(peer), tolerance = 1e-7, label = case[[2]]$family)
    expect_equal(attr(logLik(fit), "df"), attr(logLik(peer), "df"))
    expect_like_glmmtmb(fit, peer)
    expect_equal(sigma(fit), if (case[[2]]$family == "Gamma") sigma(peer)^-2 else sigma(peer), tolerance = 2e-3)
  }
})

test_that("the other links agree with glm()", {
  cases <- list(
    list(steady ~ z, gaussian("inverse")), list(steady ~ z, Gamma()), list(steady ~ z, Gamma("identity")),
    list(rare ~ z, binomial("log")), list(round(steady) ~ z, poisson("identity"))
  )
  for (case in cases) {
    peer <- stats::glm(case[[1]], case[[2]], sdm_tows, epsilon = 1e-13)
    fit <- fit_plain(case[[1]], family = case[[2]])
    expect_equal(coef(fit), coef(peer), tolerance = 1e-6)
    expect_equal(fitted(fit), unname(fitted(peer)), tolerance = 1e-6)
  }
  expect_refusal(fitted(fit, model = 1), "predict")
  expect_refusal(sigma(fit, model = 1), "tidy")
})

test_that("a lognormal model is a normal one of the log, about the mean", {
  fit <- fit_plain(positive ~ z, family = lognormal())
  peer <- stats::lm(log(positive) ~ z, sdm_tows)
  expect_equal(log_lik(fit), log_lik(peer) - sum(log(sdm_tows$positive)))
  expect_equal(coef(fit), coef(peer) + c(sigma(fit)^2 / 2, 0), tolerance = 1e-6)
})

test_that("a Student model can be given its degrees of freedom", {
  fit <- fit_plain(heavy ~ z, family = student(df = 3))
  expect_equal(
    log_lik(fit), sum(stats::dt((sdm_tows$heavy - fitted(fit)) / sigma(fit), 3, log = TRUE) - log(sigma(fit)))
  )
  expect_equal(attr(logLik(fit), "df"), 3)
})

test_that("families keep their digits as they near the normal and the Poisson", {
  at <- function(formula, family, ...) {
    control <- sdmTMBcontrol(start = list(...), map = lapply(list(...), function(value) NA))
    log_lik(fit_plain(formula, family = family, control = control))
  }
  limit <- log_lik(stats::glm(count ~ z, poisson(), sdm_tows))
  expect_equal(at(count ~ z, nbinom2(), ln_phi = 30), limit, tolerance = 1e-9)
  expect_equal(at(count ~ z, nbinom1(), ln_phi = -30), limit, tolerance = 1e-9)
  expect_equal(
    at(normal ~ z, student(), ln_student_df = 30), log_lik(stats::lm(normal ~ z, sdm_tows)), tolerance = 1e-9
  )

  fit <- fit_plain(count ~ z, family = nbinom2(), control = sdmTMBcontrol(list(ln_phi = 10), list(ln_phi = NA)))
  expect_equal(
    log_lik(fit), sum(stats::dnbinom(sdm_tows$count, exp(10), mu = fitted(fit), log = TRUE)), tolerance = 1e-10
  )
})

test_that("binomial trials can be weights or a second column", {
  peer <- stats::glm(cbind(successes, trials - successes) ~ z, binomial(), sdm_tows)
  expect_equal(logLik(fit_plain(cbind(successes, trials - successes) ~ z, family = binomial())), logLik(peer))
  expect_equal(logLik(fit_plain(successes / trials ~ z, family = binomial(), weights = "trials")), logLik(peer))
})

test_that("a delta model is its two halves, with the offset in the second", {
  skip_if_not_installed("glmmTMB")
  cases <- list(
    list("catch", delta_gamma(), Gamma("log")), list("count", delta_truncated_nbinom2(), glmmTMB::truncated_nbinom2())
  )
  for (case in cases) {
    tows <- transform(sdm_tows, y = sdm_tows[[case[[1]]]])
    fit <- fit_plain(list(y ~ z + (1 | vessel), y ~ day + (1 | vessel)), tows, family = case[[2]], offset = "effort")
    presence <- peer_fit(y > 0 ~ z + (1 | vessel), binomial(), tows)
    size <- peer_fit(y ~ day + (1 | vessel) + offset(effort), case[[3]], tows[tows$y > 0, ])
    expect_equal(log_lik(fit), log_lik(presence) + log_lik(size), tolerance = 1e-7)
    expect_like_glmmtmb(fit, presence)
    expect_like_glmmtmb(fit, size, model = 2)
  }
})

test_that("the mean of a truncated count is that of its distribution", {
  fit <- fit_plain(count ~ z, family = delta_truncated_nbinom2())
  parts <- predict(fit, sdm_tows[1, ])
  chances <- stats::dnbinom(1:5000, size = sigma(fit), mu = exp(parts$est2))
  expect_equal(exp(parts$est), stats::plogis(parts$est1) * stats::weighted.mean(1:5000, chances))
  expect_equal(get_index(on_grid(fit, sdm_tows[1, ]))$est, exp(parts$est))
})

test_that("a Poisson-link model has the likelihood of its equations", {
  densities <- list(
    function(y, mean, phi) stats::dgamma(y, phi, phi / mean, log = TRUE),
    function(y, mean, phi) stats::dlnorm(y, log(mean) - phi^2 / 2, phi, log = TRUE)
  )
  families <- list(delta_gamma(type = "poisson-link"), delta_lognormal(type = "poisson-link"))
  for (number in 1:2) {
    fit <- fit_plain(biomass ~ z, family = families[[number]], offset = "effort", weights = "weight")
    groups <- exp(drop(cbind(1, sdm_tows$z) %*% coef(fit)) + sdm_tows$effort)
    mean <- groups * exp(drop(cbind(1, sdm_tows$z) %*% coef(fit, 2)))
    caught <- log(1 - exp(-groups)) + densities[[number]](sdm_tows$biomass, mean / (1 - exp(-groups)), sigma(fit))
    expect_equal(log_lik(fit), sum(sdm_tows$weight * ifelse(sdm_tows$biomass > 0, caught, -groups)))
    expect_equal(fitted(fit), mean)
  }
})

test_that("nested intercepts and REML agree with glmmTMB", {
  skip_if_not_installed("glmmTMB")
  for (reml in c(FALSE, TRUE)) {
    fit <- fit_plain(normal ~ z + (1 | vessel / gear), reml = reml)
    peer <- peer_fit(normal ~ z + (1 | vessel / gear), gaussian(), REML = !!reml)
    expect_equal(log_lik(fit), log_lik(peer), tolerance = 1e-8)
    expect_like_glmmtmb(fit, peer)
    values <- subset(tidy(fit, "ran_vals"), group_name == "vessel")
    expected <- subset(as.data.frame(glmmTMB::ranef(peer)), grpvar == "vessel")
    expect_equal(values$estimate, expected$condval, tolerance = 1e-3)
    expect_equal(values$std.error, expected$condsd, tolerance = 1e-3)
    expected <- predict(peer, sdm_grid, se.fit = TRUE)
    found <- predict(fit, sdm_grid, se_fit = TRUE)
    expect_equal(c(found$est, found$est_se), unname(c(expected$fit, expected$se.fit)), tolerance = 1e-3)
  }
})

test_that("smooths predict as mgcv's do", {
  formulas <- c(
    normal ~ s(depth), normal ~ gear + s(depth, by = gear), normal ~ s(depth, by = z), normal ~ s(X, Y, k = 20),
    normal ~ t2(X, Y, k = 4), normal ~ t2(X, Y, k = 3), normal ~ s(day, bs = "cc", k = 6) + s(depth, bs = "cr"),
    normal ~ z + s(vessel, bs = "re")
  )
  for (formula in formulas) {
    knots <- if ("day" %in% all.vars(formula)) list(day = c(0, 12))
    fit <- fit_plain(formula, reml = TRUE, knots = knots)
    peer <- mgcv::gam(formula, data = sdm_tows, method = "REML", knots = knots)
    expect_equal(
      predict(fit, sdm_grid)$est, as.vector(predict(peer, sdm_grid)), tolerance = 5e-3, label = deparse1(formula)
    )
  }
})
