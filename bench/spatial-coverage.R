# How often the 95% interval of an index holds the true total, in simulated surveys.
#   Rscript bench/spatial-coverage.R [replicates]
# Run it from the package's root, with leadline installed. Every fit counts, sound or not.

library(leadline)
source("bench/spatial-survey.R")

replicates <- as.integer(c(commandArgs(TRUE), 100)[1])
families <- list(tweedie = tweedie(), delta = delta_gamma())

replicate_once <- function(seed, response) {
  survey <- withr::with_seed(seed, simulate_survey(750, 900, 5, response)) # nolint: object_usage.
  mesh <- make_mesh(survey$tows, c("X", "Y"), cutoff = 8)
  fit <- suppressWarnings(classes = "leadline_unsound_fit", fit_sdm(
    density ~ 0 + factor(year) + poly(depth, 2), survey$tows, mesh, time = "year", family = families[[response]]
  ))
  predicted <- predict(fit, survey$grid, return_tmb_object = TRUE)
  score <- function(bias_correct) {
    index <- get_index(predicted, bias_correct)
    # An interval that is missing does not cover.
    covered <- (index$lwr < survey$index & survey$index < index$upr) %in% TRUE
    c(coverage = mean(covered), bias = mean(index$est / survey$index - 1))
  }
  c(corrected = score(TRUE), plain = score(FALSE), sound = sanity(fit)$all_ok)
}

for (response in names(families)) {
  scores <- sapply(seq_len(replicates), replicate_once, response)
  cat(response, "\n")
  print(round(rbind(mean = rowMeans(scores), se = apply(scores, 1, sd) / sqrt(replicates)), 3))
}
