# One model with every kind of field and effect, and the same in dense matrices.
everything <- fit_fields(
  count ~ z + (1 | vessel), family = poisson(), spatiotemporal = "ar1", share_range = FALSE, anisotropy = TRUE,
  spatial_varying = ~ 0 + z, time_varying = ~ 0 + z, time_varying_type = "rw0", offset = "effort"
)

dense_rows <- function(rows, offset) {
  at <- dense_projection(sdm_mesh$mesh, rows)
  random <- cbind(at, by_year(at, rows), rows$z * at, by_year(rows$z, rows), diag(8)[rows$vessel, ])
  function(values) list(fixed = drop(cbind(1, rows$z) %*% values$b_j) + offset, random = random)
}

dense_everything <- local({
  tows <- dense_rows(sdm_tows, sdm_tows$effort)
  cells <- dense_rows(sdm_grid, 0)
  function(theta = everything$estimate$theta, ...) {
    values <- internal_values(everything, theta)
    field <- function(log_tau, kappa) dense_precision(sdm_mesh$mesh, log_tau, values$ln_kappa[kappa], values$ln_H_input)
    series <- solve(stats::toeplitz((2 * stats::plogis(values$ar1_phi) - 1)^(0:3)))
    precision <- block_diagonal(
      field(values$ln_tau_O, 1), kronecker(series, field(values$ln_tau_E, 2)), field(values$ln_tau_Z, 1),
      solve(outer(1:4, 1:4, pmin)) / exp(2 * values$ln_tau_V), diag(exp(-2 * values$re_cov_pars), 8)
    )
    found <- dense_laplace(sdm_tows$count, tows(values), precision, cells(values), ...)
    c(found, list(design = cells(values)$random, eta = cells(values)$fixed + drop(cells(values)$random %*% found$mode)))
  }
})

dense <- dense_everything()
yearly_sum <- function(x) as.vector(rowsum(x, sdm_grid$year))

test_that("a model with every kind of field has the Laplace likelihood of its equations", {
  expect_equal(log_lik(everything), dense$log_lik, tolerance = 1e-9)
  expect_equal(on_grid(everything)$data$est, dense$eta, tolerance = 1e-6)

  values <- internal_values(everything)
  sd <- function(log_tau, kappa) 1 / (sqrt(4 * pi) * exp(log_tau + values$ln_kappa[kappa]))
  expect_equal(tidy(everything, "ran_pars")$estimate, c(
    sqrt(8) / exp(values$ln_kappa), sd(values$ln_tau_O, 1), sd(values$ln_tau_E, 2), sd(values$ln_tau_Z, 1),
    2 * stats::plogis(values$ar1_phi) - 1, exp(values$re_cov_pars), exp(values$ln_tau_V)
  ))
})

test_that("errors of predictions, the index, the centre and the area are the delta method's", {
  summaries <- function(eta) {
    density <- exp(eta)
    total <- yearly_sum(sdm_grid$area * density)
    centre <- function(x) yearly_sum(x * sdm_grid$area * density) / total
    occupied <- total * yearly_sum(density) / yearly_sum(density^2)
    c(eta, log(total), centre(sdm_grid$X), centre(sdm_grid$Y), log(occupied))
  }
  by_eta <- differences(summaries, dense$eta)
  by_latent <- by_eta %*% dense$design
  moved <- function(theta) dense_everything(theta, mode = dense$mode)$eta
  by_theta <- by_eta %*% differences(moved, everything$estimate$theta, 1e-4)
  covariance <- by_latent %*% solve(dense$hessian, t(by_latent)) +
    by_theta %*% vcov(everything, complete = TRUE) %*% t(by_theta)

  predicted <- on_grid(everything, se_fit = TRUE)
  index <- get_index(predicted, bias_correct = FALSE, area = "area")
  centre <- get_cog(predicted, area = "area")
  occupied <- get_eao(predicted, area = "area")
  expect_equal(
    c(predicted$data$est, index$log_est, centre$est, occupied$log_est), summaries(dense$eta), tolerance = 1e-7
  )
  errors <- c(predicted$data$est_se, index$se, centre$se, occupied$se)
  expect_lt(max(abs(errors / sqrt(diag(covariance)) - 1)), 1e-4)
  years <- nrow(sdm_grid) + 1:4
  expect_equal(unname(attr(index, "correlation")), stats::cov2cor(covariance[years, years]), tolerance = 1e-4)
})

test_that("the bias correction is the slope of the likelihood when the index is added to it", {
  tilted <- function(tilt) {
    -dense_everything(tilt = tilt[sdm_grid$year - 2010] * sdm_grid$area, mode = dense$mode)$log_lik
  }
  corrected <- get_index(on_grid(everything), area = "area")
  expect_equal(corrected$est, drop(differences(tilted, numeric(4))), tolerance = 1e-6)
  expect_equal(corrected$se, get_index(on_grid(everything), FALSE, area = "area")$se)
})

test_that("where the posterior is normal, each correction is the second-order term of the posterior mean", {
  fit <- fit_fields(positive ~ z, family = lognormal(), spatiotemporal = "off")
  values <- internal_values(fit)
  tows <- dense_projection(sdm_mesh$mesh, sdm_tows)
  hessian <- dense_precision(sdm_mesh$mesh, values$ln_tau_O, values$ln_kappa) + crossprod(tows) / sigma(fit)^2
  cells <- sdm_grid[sdm_grid$year == 2011, ]
  predicted <- on_grid(fit, cells)
  # Small steps each way along the axes of the posterior.
  axes <- dense_projection(sdm_mesh$mesh, cells) %*% solve(chol(hessian))
  density <- exp(predicted$data$est + 2e-3 * cbind(0, axes, -axes))
  shift <- function(get) get(predicted, TRUE, area = 1)$est[1] - get(predicted, FALSE, area = 1)$est[1]
  expect_shift <- function(get, of) {
    expect_equal(shift(get), sum(of(density) - of(density)[1]) / 8e-6, tolerance = 1e-4)
  }
  expect_shift(get_index, colSums)
  # Measured from the centre, or rounding would swamp the second differences.
  east <- cells$X - stats::weighted.mean(cells$X, density[, 1])
  expect_shift(get_cog, function(density) colSums(east * density) / colSums(density))
  expect_shift(get_eao, function(density) colSums(density)^2 / colSums(density^2))
})

test_that("independent and random-walk fields have the dense normal likelihood", {
  at <- dense_projection(sdm_mesh$mesh, sdm_tows)
  step <- sdm_tows$year - 2010
  for (type in c("iid", "rw")) {
    fit <- fit_fields(normal ~ z, spatiotemporal = type, time_varying = ~ 0 + z + day, time_varying_type = "ar1") |>
      allow_unsound()
    values <- internal_values(fit)
    field <- function(log_tau) at %*% solve(dense_precision(sdm_mesh$mesh, log_tau, values$ln_kappa[1]), t(at))
    slope <- function(x, place) {
      tcrossprod(x) * exp(2 * values$ln_tau_V[place]) * tanh(values$rho_time_unscaled[place] / 2)^abs(
        outer(step, step, "-")
      )
    }
    covariance <- field(values$ln_tau_O) + field(values$ln_tau_E) * outer(
      step, step, if (type == "rw") pmin else "=="
    ) +
      slope(sdm_tows$z, 1) + slope(sdm_tows$day, 2) + diag(sigma(fit)^2, nrow(at))
    residuals <- sdm_tows$normal - drop(cbind(1, sdm_tows$z) %*% coef(fit))
    expect_equal(log_lik(fit), dense_normal_density(residuals, covariance), tolerance = 1e-9)
  }
})

test_that("the gradient agrees with differences for each family and term", {
  cases <- list(
    list(normal ~ s(depth), gaussian(), spatiotemporal = "ar1", anisotropy = TRUE, share_range = FALSE),
    list(steady ~ z, gaussian("log"), spatiotemporal = "rw"), list(steady ~ z, gaussian("inverse")),
    list(heavy ~ z + (1 | vessel), student()), list(present ~ t2(depth, day, k = 3), binomial("cloglog")),
    list(successes / trials ~ 1, binomial(), weights = "trials", time_varying = ~ 0 + z),
    list(count ~ z, poisson(), time_varying = ~ 1 + z, time_varying_type = "ar1", extra_time = 2015),
    list(count ~ z, nbinom1(), spatial_varying = ~ 0 + z + day), list(count ~ s(depth), nbinom2(), reml = TRUE),
    list(count + 1 ~ z, truncated_nbinom2()), list(steady ~ z, Gamma("identity")), list(share ~ z, Beta()),
    list(positive ~ z, lognormal(), time_varying = ~ 1, time_varying_type = "rw0", priors = sdmTMBpriors(
      sigma_V = gamma_cv(0.3, 0.5), b = mvnormal(c(0, 0), matrix(c(1, 0.3, 0.3, 1), 2))
    )),
    list(biomass ~ z, tweedie(), spatiotemporal = "ar1", weights = "weight", priors = sdmTMBpriors(
      pc_matern(10, 2), pc_matern(10, 1), phi = halfnormal(), ar1_rho = normal(), tweedie_p = normal(1.5, 0.2)
    )),
    list(catch ~ z, delta_gamma(), anisotropy = TRUE), list(count ~ z, delta_truncated_nbinom2()),
    list(biomass ~ z + (1 | vessel), delta_lognormal(type = "poisson-link"), offset = "effort"),
    list(biomass ~ z, delta_gamma(type = "poisson-link"), reml = TRUE)
  )
  for (case in cases) {
    control <- sdmTMBcontrol(iter.max = 1, getsd = FALSE)
    fit <- allow_unsound(rlang::inject(fit_fields(case[[1]], family = case[[2]], !!!case[-(1:2)], control = control)))
    parameters <- fit$model$parameters
    rows <- free_rows(parameters)
    objective <- function(points) run_job(likelihood_objective_(fitted_core(fit), points, 1), "", "")
    steps <- 1e-4 * parameters$unit[rows]
    found <- objective(fit$estimate$theta[rows] + cbind(0, diag(steps), -diag(steps)))
    slopes <- (found$value[1 + seq_along(rows)] - found$value[1 + length(rows) + seq_along(rows)]) / 2
    expect_lt(max(abs(found$gradient[, 1] * steps - slopes)) / 1e-4, 1e-3, label = family_label(fit$model$family))
  }
})

test_that("a fit recovers the parameters that made its data", {
  withr::local_seed(1)
  # It takes a long series to tell a lasting field from one that changes slowly.
  sites <- data.frame(X = stats::runif(80, 0, 100), Y = stats::runif(80, 0, 100))
  tows <- transform(replicate_df(sites, "year", 1:12), z = stats::rnorm(960))
  fields <- matern_root(sites, range = 60) %*% matrix(stats::rnorm(80 * 13), 80)
  yearly <- 0.5 * fields[, -1] %*% chol(stats::toeplitz(0.4^(0:11)))
  tows$n <- stats::rnbinom(960, size = 4, mu = exp(2 + 0.4 * tows$z + 0.7 * fields[, 1] + as.vector(yearly)))
  mesh <- make_mesh(tows, c("X", "Y"), cutoff = 8)
  fit <- fit_sdm(n ~ z, tows, mesh, time = "year", family = nbinom2(), spatiotemporal = "ar1")
  found <- summary(fit)$estimates
  truth <- c("(Intercept)" = 2, z = 0.4, range = 60, phi = 4, sigma_O = 0.7, sigma_E = 0.5, rho = 0.4)
  expect_equal(found$term, names(truth))
  expect_lt(max(abs(found$estimate - truth) / found$std.error), 3)
})
