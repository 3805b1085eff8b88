# How often the 95% intervals of the biology and catch-rate series hold the simulated truth.
#   Rscript bench/biology-coverage.R
# Run it from the package's root, with leadline installed.

library(leadline)
source("tests/testthat/helper-biology.R")
set.seed(1)

covers <- function(series, truth) series$lower <= truth & truth <= series$upper

# Each year is a replicate: 60 tows of 150 shrimp, whose mix of ages differs by tow.
survey <- simulate_shrimp_survey(1:400, tows_each = 60)
lengths <- survey$fish[c("year", "tow", "length", "sex")]
modes <- fit_mixture(lengths, c(9, 15, 19, 23))
pooled <- fit_mixture(lengths[c("year", "length")], c(9, 15, 19, 23))
shares <- c(4, 8, 8, 6) / 26
sizes <- seq(1, 35, by = 0.01)
mass <- sizes^3 * drop(outer(sizes, shrimp_means, dnorm, 0.9) %*% shares)

rates <- replicate(400, {
  index <- standardize_cpue(simulate_logbook())
  change <- quantile(log(index$draws[, 10] / index$draws[, 1]), c(0.025, 0.975))
  truth <- logbook_year_effect(c(2015, 2024))
  c(covers(index, exp(truth[2]))[10], change[1] <= diff(truth) && diff(truth) <= change[2])
})

print(round(cbind(coverage = c(
  "abundance at age 3, errors between tows" = mean(covers(trajectory(modes, age = 3), 9000 * shares[3])),
  "abundance at age 3, tows not named" = mean(covers(trajectory(pooled, age = 3), 9000 * shares[3])),
  "mean length at age 3" = mean(covers(trajectory(modes, "mean_length", age = 3), shrimp_means[3])),
  "length at sex transition" = mean(covers(transition_length(lengths), 21)),
  "mature fraction" = mean(covers(
    trajectory(mature_fraction(lengths, shrimp_weight)), weighted.mean(plogis(sizes, 21, 0.7), mass)
  )),
  "catch rate in the last year" = mean(rates[1, ]),
  "its ratio to the first year" = mean(rates[2, ])
)), 3))
