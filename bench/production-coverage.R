# Recovery and interval coverage of fit_production(), for stocks simulated from its priors.
#   Rscript bench/production-coverage.R [stocks]
# Run it from the package's root, with leadline installed.

library(leadline)
source("tests/testthat/helper-production.R")

stocks <- as.integer(c(commandArgs(trailingOnly = TRUE), 2000)[1])
set.seed(1)
results <- replicate(stocks, truth_ranks(simulate_stock(), control = list(draws = 2000)), simplify = FALSE)
ranks <- sapply(results, `[[`, "rank")
errors <- sapply(results, `[[`, "error")
covered <- function(level) rowMeans(abs(ranks - 0.5) < level / 2)

print(round(data.frame(
  cover_50 = covered(0.5), cover_80 = covered(0.8), cover_95 = covered(0.95), below_35th = rowMeans(ranks < 0.35),
  median_log_error = apply(errors, 1, median), rmse_log = sqrt(rowMeans(errors^2))
), 3))
cat(sprintf(
  "\n%d stocks, of which %d failed a check and were kept. A 95%% coverage has a standard error of %.3f.\n",
  stocks, sum(!sapply(results, `[[`, "sound")), sqrt(0.95 * 0.05 / stocks)
))
