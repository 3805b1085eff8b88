# The model in dense matrices and plain R, from its equations (Lindgren, Rue and Lindstrom 2011).

dense_precision <- function(mesh, log_tau, log_kappa, stretch = c(0, 0)) {
  adjugate <- matrix(c((1 + stretch[2]^2) / exp(stretch[1]), -stretch[2], -stretch[2], exp(stretch[1])), 2)
  mass <- numeric(mesh$n)
  stiffness <- matrix(0, mesh$n, mesh$n)
  for (corners in asplit(mesh$graph$tv, 1)) {
    edges <- mesh$loc[corners[c(3, 1, 2)], 1:2] - mesh$loc[corners[c(2, 3, 1)], 1:2]
    area <- abs(det(edges[1:2, ])) / 2
    mass[corners] <- mass[corners] + area / 3
    stiffness[corners, corners] <- stiffness[corners, corners] + edges %*% adjugate %*% t(edges) / (4 * area)
  }
  operator <- exp(2 * log_kappa) * diag(mass) + stiffness
  exp(2 * log_tau) * operator %*% (operator / mass)
}

dense_projection <- function(mesh, rows) {
  weights <- matrix(0, nrow(rows), mesh$n)
  for (corners in asplit(mesh$graph$tv, 1)) {
    shares <- cbind(rows$X, rows$Y, 1) %*% solve(cbind(mesh$loc[corners, 1:2], 1))
    inside <- rowSums(shares < -1e-12) == 0
    weights[inside, ] <- 0
    weights[inside, corners] <- shares[inside, ]
  }
  weights
}

# The columns once for each year, and zero in the rows of other years.
by_year <- function(columns, rows, years = 2011:2014) {
  do.call(cbind, lapply(years, function(year) (rows$year == year) * columns))
}

block_diagonal <- function(...) {
  blocks <- list(...)
  owner <- rep(seq_along(blocks), vapply(blocks, nrow, 0L))
  whole <- matrix(0, length(owner), length(owner))
  for (number in seq_along(blocks)) whole[owner == number, owner == number] <- blocks[[number]]
  whole
}

log_determinant <- function(x) 2 * sum(log(diag(chol(x))))

# The Laplace approximation for Poisson counts, with `tilt` times a sum over `cells` added to the
# joint negative log density. `tows` and `cells` each have a `fixed` part and a `random` design.
dense_laplace <- function(y, tows, precision, cells = tows, tilt = 0, mode = numeric(ncol(precision))) {
  design <- rbind(tows$random, cells$random)
  fixed <- c(tows$fixed, cells$fixed)
  multiplier <- c(rep(1, length(y)), rep_len(tilt, length(cells$fixed)))
  for (iteration in 1:100) {
    mean <- multiplier * exp(fixed + drop(design %*% mode))
    hessian <- precision + crossprod(design, mean * design)
    step <- drop(solve(hessian, precision %*% mode + crossprod(design, mean) - crossprod(tows$random, y)))
    if (max(abs(step)) < 1e-10) break
    mode <- mode - step / max(1, abs(step))
  }
  joint <- sum(stats::dpois(y, mean[seq_along(y)], log = TRUE)) - sum(mean[-seq_along(y)]) -
    sum(mode * precision %*% mode) / 2
  list(log_lik = joint + (log_determinant(precision) - log_determinant(hessian)) / 2, mode = mode, hessian = hessian)
}

dense_normal_density <- function(residuals, covariance) {
  -(length(residuals) * log(2 * pi) + log_determinant(covariance) + sum(residuals * solve(covariance, residuals))) / 2
}

# A column for each element of `at`.
differences <- function(of, at, step = 1e-5) {
  step <- rep_len(step, length(at))
  do.call(cbind, lapply(seq_along(at), function(place) {
    change <- replace(0 * at, place, step[place])
    (of(at + change) - of(at - change)) / (2 * step[place])
  }))
}

# The parameters by their internal names.
internal_values <- function(fit, theta = fit$estimate$theta) split(theta, fit$model$parameters$name)
