# Speed of the production model on one thread, against JABBA if it is installed, and at ten times
# the usual size.
#   Rscript bench/production.R
# Run it from the package's root, with leadline installed. Each fit has an R process of its own.

library(leadline)
source("tests/testthat/helper-production.R")

# `fit()` is timed, and `draws()` turns its result into an array of iteration, chain and parameter.
measure <- function(package, fit, draws, data) {
  callr::r(function(package, fit, draws, data) {
    options(leadline.threads = 1)
    library(package, character.only = TRUE)
    used <- system.time(result <- fit(data))
    status <- if (file.exists("/proc/self/status")) readLines("/proc/self/status")
    peak <- as.numeric(gsub("\\D", "", grep("^VmHWM", status, value = TRUE)))[1] / 1024
    ess <- min(apply(draws(result), 3, posterior::ess_bulk))
    c(cpu_s = sum(used[c("user.self", "sys.self")]), peak_mb = peak, ess = ess)
  }, list(package, fit, draws, data))
}

our_draws <- function(fit) {
  posterior::subset_draws(posterior::as_draws_array(fit), c("K", "r", "psi", "sigma2", "q"))
}

# JABBA returns its draws shuffled, so they are taken in order from its call to JAGS.
fit_with_jabba <- function(data) {
  suppressMessages(trace(
    "jags", exit = quote(assign("chains", returnValue()$BUGSoutput$sims.array, globalenv())),
    where = asNamespace("R2jags"), print = FALSE
  ))
  fit_jabba(do.call(build_jabba, data))
  get("chains", globalenv())
}

jabba_draws <- function(chains) chains[, , grep("^(K|r|psi|sigma2|q(\\[.*)?)$", dimnames(chains)[[3]])]

simulated_tables <- function(years, indices) {
  stock <- simulate_stock(years, indices)
  list(
    catch = stock$catch, cpue = data.frame(year = years, split(stock$index$value, stock$index$series)),
    r.prior = c(0.4, 0.25), K.prior = c(1000, 0.3), psi.prior = c(0.8, 0.15), igamma = c(4, 0.02)
  )
}

set.seed(1)
example <- function(name) read_data(system.file("examples", "gulf-shrimp", name, package = "leadline"))
cases <- list(
  "Gulf shrimp" = list(
    catch = example("landings.csv")[1:2], cpue = example("survey.csv"), r.prior = c(0.4, 0.3),
    K.prior = c(140000, 0.5), psi.prior = c(0.2, 0.4), igamma = c(4, 0.05), fixed.obsE = 0.15, add.catch.CV = FALSE
  ),
  "30 years, 3 indices" = simulated_tables(1991:2020, 3)
)
has_jabba <- nzchar(system.file(package = "JABBA"))
if (!has_jabba) cat("JABBA is not installed, so there is no ratio.\n")
print(round(t(sapply(cases, function(data) {
  ours <- measure("leadline", function(data) fit_jabba(do.call(build_jabba, data)), our_draws, data)
  if (!has_jabba) {
    return(ours)
  }
  theirs <- measure("JABBA", fit_with_jabba, jabba_draws, data)
  c(ours, jabba = theirs, ratio = ours[["ess"]] / ours[["cpu_s"]] / (theirs[["ess"]] / theirs[["cpu_s"]]))
})), 2))

sizes <- data.frame(years = c(30, 300, 30, 300), indices = c(3, 3, 30, 30))
print(cbind(sizes, round(t(mapply(function(years, indices) {
  stock <- simulate_stock(2020 - years + seq_len(years), indices)
  data <- list(catch = stock$catch, index = stock$index, priors = known_priors(), seed = 1)
  measure("leadline", function(data) do.call(fit_production, data), our_draws, data)
}, sizes$years, sizes$indices)), 2)), row.names = FALSE)
