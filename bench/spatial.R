# Time and peak memory of a fit and its bias-corrected index: against sdmTMB if it is installed, on
# two threads, and with ten times the tows or the grid.
#   Rscript bench/spatial.R
# Run it from the package's root, with leadline installed. Each fit has an R process of its own.

source("bench/spatial-survey.R")

measure <- function(survey, package = "leadline", threads = 1, cutoff = 5, triangulation = NULL) {
  callr::r(function(survey, package, threads, cutoff, triangulation) {
    options(leadline.threads = threads)
    library(package, character.only = TRUE)
    loadNamespace("mgcv")
    mesh <- if (is.null(triangulation)) {
      make_mesh(survey$tows, c("X", "Y"), cutoff = cutoff)
    } else {
      make_mesh(survey$tows, c("X", "Y"), mesh = triangulation)
    }
    fitting <- system.time(
      fit <- sdmTMB(density ~ 0 + factor(year) + s(depth), survey$tows, mesh, time = "year", family = delta_gamma())
    )
    summing <- system.time(index <- get_index(predict(fit, survey$grid, return_tmb_object = TRUE), bias_correct = TRUE))
    cpu <- function(used) sum(used[c("user.self", "sys.self")])
    status <- if (file.exists("/proc/self/status")) readLines("/proc/self/status")
    costs <- c(
      vertices = mesh$mesh$n, fit_cpu_s = cpu(fitting), index_cpu_s = cpu(summing),
      wall_s = (fitting + summing)[["elapsed"]],
      peak_mb = as.numeric(gsub("\\D", "", grep("^VmHWM", status, value = TRUE)))[1] / 1024
    )
    list(costs = costs, index = index, triangulation = mesh$mesh)
  }, list(survey, package, threads, cutoff, triangulation), env = c(callr::rcmd_safe_env(), OPENBLAS_NUM_THREADS = "1"))
}

show <- function(results) print(round(t(sapply(results, `[[`, "costs")), 2))
survey <- function(...) withr::with_seed(1, simulate_survey(...))

usual <- survey(2000, 7000, 9)
first <- measure(usual)
on_same_mesh <- function(survey, ...) measure(survey, triangulation = first$triangulation, ...)
show(list(
  "2,000 tows, 7,000 cells, 9 years" = first, "two threads" = on_same_mesh(usual, threads = 2),
  "ten times the tows" = on_same_mesh(survey(20000, 7000, 9)),
  "ten times the grid" = on_same_mesh(survey(2000, 70000, 9))
))

if (nzchar(system.file(package = "sdmTMB"))) {
  # Smaller, so that sdmTMB's bias correction fits in a laptop's memory.
  small <- survey(1000, 1000, 5)
  peer <- measure(small, "sdmTMB", cutoff = 8)
  ours <- measure(small, triangulation = peer$triangulation)
  show(list(sdmTMB = peer, leadline = ours))
  cat(
    "CPU ratio", round(sum(peer$costs[2:3]) / sum(ours$costs[2:3]), 1), "\nLargest relative difference in the index",
    signif(max(abs(ours$index$est / peer$index$est - 1)), 2), "and in its error",
    signif(max(abs(ours$index$se / peer$index$se - 1)), 2), "\n"
  )
} else {
  cat("sdmTMB is not installed, so there is no ratio.\n")
}
