# SURBA's coverage, bias and residuals on simulated stocks.
# Run from the top of the repository: Rscript bench/surba.R [stocks]

library(leadline)
options(leadline.threads = 1)
source("tests/testthat/helper-surba.R")
count <- as.integer(c(commandArgs(TRUE), 100)[1])

scores <- lapply(seq_len(count), score_surba)
pooled <- function(name) do.call(rbind, lapply(scores, `[[`, name))
cat(sum(pooled("sound")), "of", count, "fits passed their checks\n")
print(round(rbind(coverage = colMeans(pooled("covered")), bias = colMeans(pooled("error"))), 3))
residuals <- stats::na.omit(c(pooled("residual")))
cat("Residuals: mean", round(mean(residuals), 3), "and SD", round(stats::sd(residuals), 3), "\n")
