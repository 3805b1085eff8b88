# Interval coverage of fit_production() when r or K changes, for stocks simulated from its priors.
#   Rscript bench/productivity-coverage.R [stocks of each kind]
# Run it from the package's root, with leadline installed.

library(leadline)
source("tests/testthat/helper-production.R")
options(leadline.threads = 1, cli.progress_show_after = Inf, width = 120)

stocks <- as.integer(c(commandArgs(trailingOnly = TRUE), 200)[1])
years <- 1991:2020
n <- length(years)
ahead <- 10
catch <- c(20 + 70 * sin(pi * seq_len(n) / n)^2, rep(40, ahead))
set.seed(1)
covariate <- data.frame(year = years, value = seq_len(n) / 10 + rnorm(n, 0, 0.5))

# Each `logs()` draws the yearly log factors. A walk goes on after the data, and the others stay as they end.
held <- function(logs) c(logs, rep(logs[n], ahead))
walk <- function() cumsum(rnorm(n + ahead, 0, rlnorm(1, log(0.1), 0.5)))
kinds <- list(
  r_walk = list(model = productivity_walk("r"), logs = walk),
  K_walk = list(model = productivity_walk("K"), logs = walk),
  r_periods = list(
    model = productivity_periods(2006), logs = function() held(rnorm(2, 0, 0.5)[1 + (years >= 2006)])
  ),
  r_covariate = list(
    model = productivity_covariate(covariate), logs = function() held(rnorm(1, 0, 0.5) * c(scale(covariate$value)))
  )
)

# As in simulate_stock(), the catch does not depend on the stock and a collapse is judged on the index alone.
simulate_changing <- function(kind) {
  repeat {
    logs <- kind$logs()
    factor <- function(name) exp((logs - mean(logs[seq_len(n)])) * (kind$model$parameter == name))
    fixed <- c(r = rlnorm(1, log(0.4), 0.25), K = rlnorm(1, log(1000), 0.3))
    r <- fixed[["r"]] * factor("r")
    k <- fixed[["K"]] * factor("K")
    errors <- rlnorm(n + ahead, 0, sqrt(1 / rgamma(1, 4, 0.02)))
    b <- k[1] * rlnorm(1, log(0.8), 0.15) * errors[1]
    for (t in seq_len(n + ahead - 1)) {
      b[t + 1] <- max(b[t] + r[t] * b[t] * (1 - b[t] / k[t]) - catch[t], 0.001 * k[t]) * errors[t + 1]
    }
    index <- rlnorm(1, log(0.01), 0.5) * b[seq_len(n)] * rlnorm(n, 0, sqrt(0.01 + 1 / rgamma(1, 4, 0.06)))
    if (min(index) > 0.05 * index[1]) break
  }
  list(index = index, truth = c(
    fixed, last_msy = r[n] * k[n] / 4, b_bmsy = 2 * b[n] / fixed[["K"]], b_bmsy_moving = 2 * b[n] / k[n],
    catch_at_fmsy = fixed[["r"]] / 2 * b[n + 1], biomass_in_5 = b[n + 5], biomass_in_10 = b[n + ahead]
  ))
}

# The share of the posterior below each true value, and whether the fit passed its checks.
ranks_of <- function(stock, productivity) {
  fit <- suppressWarnings(classes = "leadline_unsound_fit", fit_production(
    data.frame(year = years, catch = catch[seq_len(n)]), data.frame(year = years, value = stock$index),
    priors = known_priors(), bounds = list(depletion = c(0, Inf), sigma = Inf, tau = Inf),
    productivity = productivity, control = list(draws = 2000)
  ))
  last <- function(quantity) trajectory(fit, quantity)$draws[, n]
  projection <- suppressWarnings(classes = "leadline_overdrawn", project(fit, catch = catch[-seq_len(n)]))
  future <- trajectory(projection, "biomass")$draws
  draws <- cbind(
    fit$draws$parameters[, c("r", "K")], last("msy"), last("b_bmsy"), last("b_bmsy_moving"),
    draws_of(fit, "fmsy") * future[, 1], future[, c(5, ahead)]
  )
  c(setNames(colMeans(sweep(draws, 2, stock$truth, "<")), names(stock$truth)), sound = sanity(fit)$all_ok)
}

for (name in names(kinds)) {
  found <- replicate(stocks, ranks_of(simulate_changing(kinds[[name]]), kinds[[name]]$model))
  ranks <- found[rownames(found) != "sound", ]
  covered <- function(level) rowMeans(abs(ranks - 0.5) < level / 2)
  cat(sprintf("\n%s: %d stocks, of which %d failed a check and were kept\n", name, stocks, sum(!found["sound", ])))
  print(round(data.frame(
    cover_50 = covered(0.5), cover_80 = covered(0.8), cover_95 = covered(0.95), below_35th = rowMeans(ranks < 0.35)
  ), 3))
}
cat(sprintf(
  "\nA 95%% coverage has a standard error of %.3f. CPU time: %.0f s.\n", sqrt(0.95 * 0.05 / stocks), proc.time()[[1]]
))
