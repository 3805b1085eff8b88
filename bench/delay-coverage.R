# Convergence, bias and the coverage of 95% intervals for the three delay-difference models, from their
# defaults, on stocks simulated with tables 12 and 13 of DFO Research Document 2025/063.
#   Rscript bench/delay-coverage.R [replicates]
# Run it from the package's root, with leadline installed. Every seed counts, sound or not.

library(leadline)
source("tests/testthat/helper-delay.R")
options(leadline.threads = 1)

replicates <- as.integer(c(commandArgs(TRUE), 100)[1])

score <- function(fit, truth, quantity) {
  series <- tryCatch(trajectory(fit, quantity), error = function(problem) list(estimate = NA, lower = NA, upper = NA))
  # The first year's mortality acts on nothing.
  years <- seq(1 + (quantity == "m"), length(truth))
  # An interval that is missing does not cover.
  covered <- (series$lower[years] < truth[years] & truth[years] < series$upper[years]) %in% TRUE
  c(bias = mean(series$estimate[years] / truth[years] - 1), coverage = mean(covered), last = covered[length(years)])
}

# The year after the fit, which the simulated stock also has.
score_projection <- function(fit, truth) {
  table <- tryCatch(suppressWarnings(decision_table(fit, 0)), error = function(problem) NULL)
  c(
    coverage = isTRUE(table$lower < truth[20] && truth[20] < table$upper),
    p_decline = c(table$p_decline, NA)[1], declined = truth[20] < truth[19]
  )
}

replicate_once <- function(seed, model) {
  stock <- withr::with_seed(seed, simulate_delay_stock(model, 2005:2024)) # nolint: object_usage.
  stock$arguments[c("last_year", "seed")] <- list(2023, seed)
  warned <- FALSE
  fit <- tryCatch(
    withCallingHandlers(fit_simulated_delay(stock), warning = function(problem) { # nolint: object_usage.
      warned <<- warned || inherits(problem, "leadline_overdrawn")
      invokeRestart("muffleWarning")
    }),
    error = function(problem) NULL
  )
  sound <- !is.null(fit) && sanity(fit)$all_ok
  if (!sound) cat("The", model, "model did not pass on seed", seed, "\n")
  at_zero <- function(name) !is.null(fit) && coef(fit)[[name]] < 0.01
  quantities <- c(biomass = "biomass", recruitment = "recruitment", m = "m")
  c(
    sound = sound, catch_warning = warned, no_sd_m = at_zero("sd_m"), no_survey_error = at_zero("sd_survey_biomass"),
    unlist(lapply(quantities, function(quantity) score(fit, stock$truth[[quantity]][1:19], quantity))),
    next_year = score_projection(fit, stock$truth$biomass)
  )
}

for (model in c("index", "tow", "spatial")) {
  scores <- sapply(seq_len(replicates), replicate_once, model)
  cat(model, "\n")
  error <- apply(scores, 1, sd, na.rm = TRUE) / sqrt(replicates)
  print(round(cbind(mean = rowMeans(scores, na.rm = TRUE), se = error, missing = rowSums(is.na(scores))), 3))
}
