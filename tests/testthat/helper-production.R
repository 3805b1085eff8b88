# Simulated stocks and shared fits. The production benchmarks use the simulations too.

known_priors <- function() {
  list(
    K = prior_lognormal(1000, sd_log = 0.3), r = prior_lognormal(0.4, sd_log = 0.25),
    psi = prior_lognormal(0.8, sd_log = 0.15), sigma2 = prior_inverse_gamma(4, 0.02),
    q = prior_lognormal(0.01, sd_log = 0.5), tau2 = prior_inverse_gamma(4, 0.06)
  )
}

# A Schaefer stock drawn from known_priors(). The catch does not depend on the stock, and a collapse
# is judged on the index alone, so neither tells the model anything that it does not condition on.
simulate_stock <- function(years = 1991:2020, indices = 2) {
  n <- length(years)
  catch <- 20 + 70 * sin(pi * seq_len(n) / 30)^2
  repeat {
    truth <- c(
      K = stats::rlnorm(1, log(1000), 0.3), r = stats::rlnorm(1, log(0.4), 0.25),
      psi = stats::rlnorm(1, log(0.8), 0.15), sigma2 = 1 / stats::rgamma(1, 4, 0.02)
    )
    p <- truth[["psi"]] * stats::rlnorm(1, 0, sqrt(truth[["sigma2"]]))
    for (t in seq_len(n)) {
      expected <- max(p[t] + truth[["r"]] * p[t] * (1 - p[t]) - catch[t] / truth[["K"]], 0.001)
      p[t + 1] <- expected * stats::rlnorm(1, 0, sqrt(truth[["sigma2"]]))
    }
    q <- stats::rlnorm(indices, log(0.01), 0.5)
    tau2 <- 1 / stats::rgamma(indices, 4, 0.06)
    values <- outer(truth[["K"]] * p[-(n + 1)], q) * stats::rlnorm(n * indices, 0, rep(sqrt(0.01 + tau2), each = n))
    if (min(values[, 1]) > 0.05 * values[1, 1]) break
  }
  list(
    catch = data.frame(year = years, catch = catch),
    index = data.frame(year = years, series = rep(paste0("s", seq_len(indices)), each = n), value = c(values)),
    truth = c(
      truth, q = q[1], tau2 = tau2[1], msy = truth[["r"]] * truth[["K"]] / 4, b_bmsy = 2 * p[n],
      next_b_bmsy = 2 * p[n + 1]
    )
  )
}

# The share of the posterior below each true value. It is uniform over stocks if the sampler is right.
truth_ranks <- function(stock, ...) {
  fit <- suppressWarnings(classes = "leadline_unsound_fit", fit_production(
    stock$catch, stock$index, priors = known_priors(), bounds = list(depletion = c(0, Inf), sigma = Inf, tau = Inf), ...
  ))
  draws <- cbind(
    fit$draws$parameters[, c("K", "r", "psi", "sigma2", "q[1]", "tau2[1]", "msy")],
    fit$draws$b_bmsy[, nrow(stock$catch) + 0:1]
  )
  list(
    rank = stats::setNames(colMeans(sweep(draws, 2, stock$truth, "<")), names(stock$truth)),
    error = log(apply(draws, 2, stats::median) / stock$truth),
    sound = sanity(fit)$all_ok
  )
}

once <- function(make) {
  value <- NULL
  function() {
    if (is.null(value)) value <<- make()
    value
  }
}

# Catch covers 1991-2020. The second index starts late, has a gap, and ends in 2015.
test_stock <- once(function() {
  stock <- withr::with_seed(4, simulate_stock())
  index <- stock$index
  stock$index <- index[index$series == "s1" | index$year %in% setdiff(1996:2015, 2005), ]
  stock
})

fit_test_stock <- function(catch = test_stock()$catch, index = test_stock()$index, priors = known_priors(),
                           control = list(draws = 2000), seed = 1, ...) {
  fit_production(catch, index, priors = priors, control = control, seed = seed, ...)
}

test_fit <- once(function() fit_test_stock(control = list(draws = 4000)))

test_retro <- once(function() retro(test_fit(), peels = 3))

draws_of <- function(fit, term) fit$draws$parameters[, term]

# Arguments replace the defaults whole.
test_jabba_input <- function(...) {
  stock <- test_stock()
  wide <- lapply(split(stock$index, stock$index$series), function(one) one$value[match(stock$catch$year, one$year)])
  arguments <- list(
    catch = stock$catch, cpue = data.frame(year = stock$catch$year, wide), r.prior = c(0.4, 0.25),
    K.prior = c(1000, 0.3), psi.prior = c(0.8, 0.15), assessment = "stock", scenario = "base", verbose = FALSE
  )
  arguments[...names()] <- list(...)
  do.call("build_jabba", arguments)
}

fit_jabba_briefly <- function(input, ...) fit_jabba(input, ni = 1500, nb = 0, nt = 1, verbose = FALSE, ...)

test_jabba <- once(function() fit_jabba_briefly(test_jabba_input(), save.all = TRUE))

test_hindcast <- once(function() hindcast_jabba(test_jabba_input(), test_jabba(), quickmcmc = FALSE, peels = 1:2))

# The message must hold every one of the pieces, as text or as a pattern, however it was wrapped.
expect_refusal <- function(code, ...) {
  error <- testthat::expect_error(code, class = "leadline_bad_input")
  message <- gsub("\\s+", " ", conditionMessage(error))
  for (piece in c(...)) {
    as_text <- grepl(piece, message, fixed = TRUE)
    testthat::expect_match(message, piece, fixed = as_text, perl = !as_text)
  }
}

# Starts `code(...)` in a new R process that has the leadline under test, installed or not.
start_r_process <- function(code, ...) {
  environment(code) <- globalenv()
  callr::r_bg(function(path, code, arguments) {
    if (dir.exists(file.path(path, "Meta"))) {
      library(leadline, lib.loc = dirname(path))
    } else {
      pkgload::load_all(path, compile = FALSE, helpers = FALSE, quiet = TRUE)
    }
    do.call(code, arguments)
  }, list(getNamespaceInfo("leadline", "path"), code, list(...)))
}

process_result <- function(process) {
  on.exit(process$kill())
  process$wait(120000)
  process$get_result()
}

# Draws on a PDF device, which warns of any character outside Latin-1, and returns the text drawn.
figure_text <- function(figure) {
  withr::local_pdf(NULL)
  testthat::expect_silent(
    table <- if (inherits(figure, "patchwork")) patchwork::patchworkGrob(figure) else ggplot2::ggplotGrob(figure)
  )
  labels <- function(grob) {
    own <- if (inherits(grob, "text")) as.character(grob$label)
    c(own, unlist(lapply(c(grob$grobs, grob$children), labels), use.names = FALSE))
  }
  labels(table)
}
