# Speed and memory of the Scotian Shelf design (6 settings, 4 periods, 11 rates, 5,000 runs of 220
# years) on a made-up history, against the same loop in vectorised R.
#   Rscript bench/longterm.R
# Run it from the package's root, with leadline installed. Each case has an R process of its own,
# and the figures are medians of three rounds.

# `simulate()` returns the median spawning biomass of each period, setting and rate.
measure <- function(simulate, threads = 1) {
  callr::r(function(simulate, threads) {
    library(leadline)
    source("tests/testthat/helper-longterm.R")
    options(leadline.threads = threads)
    set.seed(1)
    used <- system.time(result <- simulate())
    status <- if (file.exists("/proc/self/status")) readLines("/proc/self/status")
    peak <- as.numeric(gsub("\\D", "", grep("^VmHWM", status, value = TRUE)))[1] / 1024
    cost <- c(wall_s = used[["elapsed"]], cpu_s = sum(used[c("user.self", "sys.self")]), peak_mb = peak)
    list(cost = cost, result = result)
  }, list(simulate, threads))
}

# nolint start: object_usage.
with_leadline <- function() {
  curves <- as.data.frame(suppressWarnings(simulate_msy(longterm_history(), periods = longterm_periods)))
  curves[curves$quantity == "ssb", c("median", "median_error")]
}

in_r <- function() {
  history <- longterm_history()
  unlist(lapply(longterm_periods, function(period) {
    lapply(1:6, function(setting) {
      kept <- simulate_in_r(history, msy_settings()[setting, ], period, seq(0, 0.05, by = 0.005), 5000, 220, 50)
      lapply(kept, summarise_in_r)$ssb[, "median"]
    })
  }))
}
# nolint end

# The cases take turns, so that other work on the machine weighs on all alike.
rounds <- replicate(3, simplify = FALSE, list(
  "vectorised R" = measure(in_r),
  "leadline, 1 thread" = measure(with_leadline),
  "leadline, all cores" = measure(with_leadline, NULL)
))
cases <- rounds[[1]]
costs <- sapply(rounds, function(round) t(sapply(round, `[[`, "cost")), simplify = "array")
costs <- as.data.frame(apply(costs, 1:2, stats::median))
costs$wall_speedup <- costs$wall_s[1] / costs$wall_s
costs$cpu_speedup <- costs$cpu_s[1] / costs$cpu_s
print(round(costs, 1))

ours <- cases[[2]]$result
gaps <- (ours$median - cases[[1]]$result) / (sqrt(2) * ours$median_error)
cat("\nThe same on any number of threads:", identical(ours, cases[[3]]$result), "\n")
cat("Largest gap from R among", length(gaps), "medians:", round(max(abs(gaps)), 1), "Monte Carlo errors\n")
