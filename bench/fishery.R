# Speed and memory of the catch-rate models on simulated logbooks, against lme4 and glm(), and of the
# rule of five.
#   Rscript bench/fishery.R
# Run it from the package's root, with leadline installed. Each case has an R process of its own, and
# its memory is that whole process's peak, data included.

measure <- function(work, rows, vessels = 200) {
  callr::r(function(work, rows, vessels) {
    library(leadline)
    source("tests/testthat/helper-biology.R")
    set.seed(1)
    logbook <- simulate_logbook(rows, 1995:2024, vessels, strata = 20) # nolint: object_usage.
    used <- system.time(result <- work(logbook))
    status <- if (file.exists("/proc/self/status")) readLines("/proc/self/status")
    peak <- as.numeric(gsub("\\D", "", grep("^VmHWM", status, value = TRUE)))[1] / 1024
    cost <- c(rows = rows, vessels = vessels, cpu_s = sum(used[c("user.self", "sys.self")]), peak_mb = peak)
    list(cost = cost, result = unname(result))
  }, list(work, rows, vessels))
}

mixed <- function(logbook) leadline::standardize_cpue(logbook)$estimate

with_lme4 <- function(logbook) {
  exp(lme4::fixef(lme4::lmer(
    log(cpue) ~ 0 + factor(year) + (1 | month) + (1 | vessel) + (1 | fleet) + (1 | stratum), logbook,
    control = lme4::lmerControl(calc.derivs = FALSE)
  )))
}

fixed <- function(logbook) {
  leadline::standardize_cpue(logbook, "glm", reference = list(vessel = "V100", month = 6, stratum = 14))$estimate
}

with_glm <- function(logbook) {
  fit <- stats::glm(cpue ~ vessel + factor(year) + factor(month) + factor(stratum), data = logbook)
  stats::predict(fit, data.frame(year = 1995:2024, vessel = "V100", month = 6, stratum = 14))
}

withholding <- function(logbook) {
  table <- leadline::rule_of_five(logbook, c("year", "month", "stratum"), "cpue", totals = TRUE)
  c(nrow(table), sum(table$withheld))
}

cases <- list(
  "mixed, leadline" = measure(mixed, 1e6), "mixed, lme4" = measure(with_lme4, 1e6),
  "GLM, leadline" = measure(fixed, 1e5), "GLM, glm()" = measure(with_glm, 1e5),
  "mixed, leadline, many vessels" = measure(mixed, 1e6, 10000), "mixed, leadline, many rows" = measure(mixed, 1e7),
  "rule of five, three ways" = measure(withholding, 4e4)
)
costs <- as.data.frame(t(sapply(cases, `[[`, "cost")))
print(format(costs, digits = 2, scientific = FALSE))
for (pair in list(1:2, 3:4)) {
  cat(sprintf(
    "%s takes %.0f times as long; the indices differ by at most %.1e of their value\n", names(cases)[pair[2]],
    costs$cpu_s[pair[2]] / costs$cpu_s[pair[1]], max(abs(cases[[pair[1]]]$result / cases[[pair[2]]]$result - 1))
  ))
}
cat("Figures in the three-way table, and those withheld:", cases[[7]]$result, "\n")
