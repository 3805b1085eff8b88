# Speed of a closed-loop trial on one thread, against JABBA if it is installed, and how close its
# refits are to the sampler.
#   Rscript bench/trial.R [JABBA fits to time] [refits to compare]
# Run it from the package's root, with leadline installed. The cost of 20 JABBA fits is scaled from
# those that are timed.

library(leadline)
options(leadline.threads = 1, cli.progress_show_after = Inf, width = 120)
counts <- replace(c(jabba = 3, refits = 40), seq_along(commandArgs(TRUE)), as.numeric(commandArgs(TRUE)))
cpu <- function(code) sum(system.time(code)[c("user.self", "sys.self")])

example <- function(name) read_data(system.file("examples", "gulf-shrimp", name, package = "leadline"))
stock <- list(
  catch = example("landings.csv")[1:2], cpue = example("survey.csv"), r.prior = c(0.4, 0.3), K.prior = c(140000, 0.5),
  psi.prior = c(0.2, 0.4), igamma = c(4, 0.05), fixed.obsE = 0.15, add.catch.CV = FALSE, verbose = FALSE
)
fit <- fit_jabba(do.call(build_jabba, stock), verbose = FALSE, seed = 1)
seconds <- cpu(trial <- evaluate_rules(fit, gulf_rules(), years = 20, replicates = 500, seed = 1))
print(c(colSums(summary(trial)[c("refits", "failed_refits")]), cpu_s = seconds))

if (nzchar(system.file(package = "JABBA"))) {
  each <- callr::r(function(stock, fits, cpu) {
    library(JABBA)
    replicate(fits, cpu(fit_jabba(do.call(build_jabba, stock))))
  }, list(stock, counts[["jabba"]], cpu))
  print(c(jabba_cpu_s = each, trial_in_jabba_fits = seconds / mean(each), share_of_20 = seconds / (20 * mean(each))))
} else {
  cat("JABBA is not installed, so there is no ratio.\n")
}

checked <- check_refits(trial, counts[["refits"]])
errors <- with(checked, cbind(status / status_sampler, full_catch / full_catch_sampler, advice / advice_sampler) - 1)
colnames(errors) <- c("status", "full_catch", "advice")
cat("\nRefits against the sampler, in percent\n")
print(round(100 * apply(errors, 2, function(error) {
  error <- error[is.finite(error)]
  c(mean = mean(error), median_size = median(abs(error)), largest = max(abs(error)))
}), 1))

cat("\nTen times the replicates, with one rule\n")
print(c(refits = 1e5, cpu_s = cpu(evaluate_rules(fit, gulf_rules()$D, years = 20, replicates = 5000, seed = 1))))
