# Convergence, bias and the coverage of 95% intervals for model 11 of the 3Ps cod framework, from its default
# start, on stocks from simulate_cod_3ps().
#   Rscript bench/age-coverage.R [replicates] [landings_sd]
# Run it with leadline installed. Every seed counts, sound or not, and a missing interval does not cover.

library(leadline)
options(leadline.threads = 1)

replicates <- as.integer(c(commandArgs(TRUE), 100)[1])
landings_sd <- as.numeric(c(commandArgs(TRUE)[-1], 0.02)[1])
quantities <- c("ssb", "recruitment", "f", "m")
covers <- function(lower, truth, upper) (lower < truth & truth < upper) %in% TRUE

replicate_once <- function(seed) {
  cod <- simulate_cod_3ps(seed)
  offsets <- catchability_offsets(cod$offshore, cod$combined, 1983:1996, "8+")
  model <- cod_3ps_models(cod$condition, offsets)$C11
  model <- update(model, catch = catch_logits(model$catch$sd, landings_sd = landings_sd))
  fit <- tryCatch(
    suppressMessages(suppressWarnings(fit_age(cod[c("catch", "surveys", "biology", "landings")], model, seed = seed))),
    error = function(problem) NULL
  )
  series <- t(vapply(quantities, function(quantity) {
    truth <- attr(cod, "truth")[[quantity]]
    # These are trajectory()'s estimates and limits, without the time of its draws.
    found <- if (is.null(fit)) list(estimate = NA, lower = NA, upper = NA) else leadline:::peel_estimates(fit, quantity)
    covered <- covers(found$lower, truth, found$upper)
    errors <- found$estimate / truth - 1
    c(bias = mean(errors), coverage = mean(covered), last_bias = tail(errors, 1), last_coverage = tail(covered, 1))
  }, numeric(4)))
  truth <- attr(cod, "parameters")
  found <- if (is.null(fit)) list(estimate = NA, conf.low = NA, conf.high = NA) else tidy(fit)
  if (!is.null(fit)) found <- found[match(names(truth), found$term), ]
  list(
    fitted = !is.null(fit), sound = !is.null(fit) && sanity(fit)$all_ok, series = series,
    parameters = cbind(truth, estimate = found$estimate, coverage = covers(found$conf.low, truth, found$conf.high))
  )
}

seconds <- system.time(results <- lapply(seq_len(replicates), replicate_once))
part <- function(name) simplify2array(lapply(results, `[[`, name))
cat(sprintf(
  "%d stocks in %.0f CPU s: %d fitted, and %d passed every check\n\n", replicates,
  sum(seconds[c("user.self", "sys.self")]), sum(part("fitted")), sum(part("sound"))
))
for (name in c("series", "parameters")) print(round(apply(part(name), 1:2, mean, na.rm = TRUE), 3))
