# The distribution of an observation, for residuals and simulations. Each function takes `given`: the
# mean parameter `mu`, and `phi`, `shape` (Tweedie's power or Student's df) and `trials` as needed.
#
# `tail(y, given, lower)` is the log of P(Y <= y), or of P(Y > y). `step` is the gap below a value
# that has a probability of its own. `variance` leaves out the dispersion where glm() does.

# A distribution that R has, from the arguments that R's functions take after the first.
r_distribution <- function(cdf, random, arguments, variance, step = 0) {
  list(
    tail = function(y, given, lower) do.call(cdf, c(list(y), arguments(given), lower.tail = lower, log.p = TRUE)),
    draw = function(given) do.call(random, c(length(given$mu), arguments(given))),
    variance = variance, step = step
  )
}

# Tweedie's distribution is a Poisson number of gamma weights.
tweedie_parts <- function(given) {
  p <- given$shape
  list(
    rate = given$mu^(2 - p) / (given$phi * (2 - p)), shape = (2 - p) / (p - 1),
    scale = given$phi * (p - 1) * given$mu^(p - 1)
  )
}

tweedie_tail <- function(y, given, lower) {
  parts <- tweedie_parts(given)
  # The terms that matter lie between the number of weights expected and the number that y suggests.
  suggested <- tweedie_parts(replace(given, "mu", list(pmax(y, 0))))$rate
  vapply(seq_along(y), function(row) {
    rate <- parts$rate[row]
    if (y[row] <= 0) {
      return(stats::ppois(if (y[row] < 0) -1 else 0, rate, lower.tail = lower, log.p = TRUE))
    }
    ends <- range(rate, suggested[row])
    counts <- seq(max(1, floor(ends[1] - 8 * sqrt(ends[1]))), ends[2] + 8 * sqrt(ends[2]) + 10)
    terms <- c(if (lower) -rate, stats::dpois(counts, rate, log = TRUE) + stats::pgamma(
      y[row], counts * parts$shape, scale = parts$scale[row], lower.tail = lower, log.p = TRUE
    ))
    min(0, max(terms) + log(sum(exp(terms - max(terms)))))
  }, 0)
}

tweedie_draw <- function(given) {
  parts <- tweedie_parts(given)
  count <- length(given$mu)
  stats::rgamma(count, stats::rpois(count, parts$rate) * parts$shape, scale = parts$scale)
}

nbinom_above <- function(y, given) stats::pnbinom(y, given$phi, mu = given$mu, lower.tail = FALSE, log.p = TRUE)

truncated_nbinom_distribution <- function() {
  list(
    tail = function(y, given, lower) {
      above <- nbinom_above(pmax(y, 0), given) - nbinom_above(0, given)
      if (lower) log(-expm1(above)) else above
    },
    draw = function(given) {
      above <- nbinom_above(0, given) + log(stats::runif(length(given$mu)))
      pmax(1, stats::qnbinom(above, given$phi, mu = given$mu, lower.tail = FALSE, log.p = TRUE))
    },
    variance = function(given) {
      mean <- given$mu / exp(nbinom_above(0, given))
      mean * (1 + given$mu * (1 + 1 / given$phi) - mean)
    },
    step = 1
  )
}

observation_distribution <- function(family) {
  switch(family,
    gaussian = r_distribution(stats::pnorm, stats::rnorm, function(x) list(x$mu, x$phi), function(x) 1),
    Gamma = r_distribution(stats::pgamma, stats::rgamma, function(x) list(x$phi, x$phi / x$mu), function(x) x$mu^2),
    lognormal = r_distribution(
      stats::plnorm, stats::rlnorm, function(x) list(log(x$mu) - x$phi^2 / 2, x$phi),
      function(x) x$mu^2 * expm1(x$phi^2)
    ),
    Beta = r_distribution(
      stats::pbeta, stats::rbeta, function(x) list(x$mu * x$phi, (1 - x$mu) * x$phi),
      function(x) x$mu * (1 - x$mu) / (1 + x$phi)
    ),
    binomial = r_distribution(
      stats::pbinom, stats::rbinom, function(x) list(x$trials, x$mu), function(x) x$mu * (1 - x$mu), step = 1
    ),
    poisson = r_distribution(stats::ppois, stats::rpois, function(x) list(x$mu), function(x) x$mu, step = 1),
    nbinom1 = r_distribution(
      stats::pnbinom, stats::rnbinom, function(x) list(x$mu / x$phi, mu = x$mu), function(x) x$mu * (1 + x$phi),
      step = 1
    ),
    nbinom2 = r_distribution(
      stats::pnbinom, stats::rnbinom, function(x) list(x$phi, mu = x$mu), function(x) x$mu + x$mu^2 / x$phi, step = 1
    ),
    truncated_nbinom2 = truncated_nbinom_distribution(),
    student = list(
      tail = function(y, x, lower) stats::pt((y - x$mu) / x$phi, x$shape, lower.tail = lower, log.p = TRUE),
      draw = function(x) x$mu + x$phi * stats::rt(length(x$mu), x$shape),
      variance = function(x) if (x$shape > 2) x$phi^2 * x$shape / (x$shape - 2) else NaN, step = 0
    ),
    tweedie = list(
      tail = tweedie_tail, draw = tweedie_draw, variance = function(x) x$phi * x$mu^x$shape,
      step = .Machine$double.xmin
    )
  )
}

# A component's `phi` and `shape`, at the estimates.
fitted_dispersion <- function(fit, model) {
  component <- fit$model$spec$components[[model]]
  shape <- fit$estimate$theta[component[["shape"]] + 1]
  list(
    phi = fitted_phi(fit, model = model), shape = 1 + if (component$family == "tweedie") stats::plogis(shape) else exp(
      shape
    )
  )
}

# Weights are the trials of a binomial model, unless they are not whole and so weigh single trials,
# or the response has its own.
fitted_trials <- function(fit, call) {
  weights <- fit$model$weights
  if (!identical(fit$model$family$family, "binomial")) {
    return(1)
  }
  formula <- fit$model$components[[1]]$formula
  response <- eval(rlang::f_lhs(formula), fit$data, environment(formula))
  if (NCOL(response) == 2) weights <- unname(rowSums(response)) * (weights > 0)
  if (all(abs(weights - round(weights)) < 1e-6)) {
    return(round(weights))
  }
  if (!all(fit$model$response %in% 0:1)) {
    abort_input("The {.arg weights} of this binomial model are not whole numbers of trials.", call = call)
  }
  1
}

# An identity or inverse link, or a log link of a probability, can leave the family's range.
refuse_impossible_means <- function(mu, family, call) {
  bad <- !is.finite(mu) | (mu < 0 & !family %in% c("gaussian", "student")) | (mu > 1 & family == "binomial")
  rows <- which(rowSums(as.matrix(bad)) > 0)
  if (length(rows)) {
    abort_input(c(
      "The mean is impossible for the {family} family in {cli::qty(length(rows))}row{?s} {format_rows(rows)}.",
      i = "Check the covariates and the offset, or use the family's default link."
    ), call = call)
  }
}
