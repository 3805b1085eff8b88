# Bias and the coverage of 95% intervals for the condition and tagging models, at the document's size.
#   Rscript bench/mortality-coverage.R [condition] [tagging]

library(leadline)
options(leadline.threads = 1)
replicates <- 80

score <- function(table, truth) {
  c(bias = mean(table$estimate / truth - 1), coverage = mean(table$lower <= truth & truth <= table$upper))
}

covers <- function(fit, truth) {
  limits <- confint(fit, names(truth))
  # A parameter at its limit has no interval, which counts as a miss.
  setNames((limits[, 1] <= truth & truth <= limits[, 2]) %in% TRUE, names(truth))
}

condition <- function(seed) {
  fish <- simulate_condition(seed = seed)
  fit <- suppressWarnings(fit_condition(fish, length_breaks = c(45, 60), seed = seed))
  m <- as.data.frame(trajectory(fit, "m"))
  truth <- attr(fish, "truth")$m
  months <- predict(fit)
  shares <- proportions(rowSums(matrix(months$fish, 3)))
  plug_in <- 0.2 - colSums(matrix(log1p(-shares %*% matrix(months$p_below, 3)), 12))
  early <- m$year < 1995
  c(
    sound = sanity(fit)$all_ok, m = score(m, truth), before_1995 = score(m[early, ], truth[early]),
    from_1995 = score(m[!early, ], truth[!early]), plug_in_bias = mean(plug_in / truth - 1),
    covers(fit, c(ar_month = 0.16, ar_year = 0.83, cor_length = 0.74, ar_volatility = 0.45, sd_volatility = 0.05))
  )
}

tagging <- function(seed) {
  study <- simulate_tagging(seed = seed)
  fit <- suppressWarnings(suppressMessages(do.call(fit_tagging, c(study, seed = seed))))
  rates <- predict(fit)
  truth <- attr(study, "truth")
  yearly <- function(kind, years) {
    weighted <- rowsum(truth[[kind]] * rates$returned, rates$year) / rowsum(rates$returned, rates$year)
    score(as.data.frame(trajectory(fit, kind))[years, ], weighted[years])
  }
  by_age <- function(kind, rows) {
    table <- setNames(rates[paste0(kind, c("", "_lower", "_upper"))], c("estimate", "lower", "upper"))
    score(table[rows, ], truth[[kind]][rows])
  }
  c(
    sound = sanity(fit)$all_ok, f = yearly("f", 1:21), m = yearly("m", -1), f_by_age = by_age("f", TRUE),
    m_by_age = by_age("m", rates$year > 1997 & rates$age <= 8), steady = coef(fit)[["sd_m"]] < 0.02,
    covers(fit, c(area_A = 0.8, area_C = 1.3, sd_release = 0.4, dispersion = 0.1, sd_f = 0.4, sd_m = 0.35))
  )
}

for (model in if (length(commandArgs(TRUE))) commandArgs(TRUE) else c("condition", "tagging")) {
  results <- sapply(seq_len(replicates), model)
  cat("\n", model, ", ", replicates, " replicates\n", sep = "")
  print(round(cbind(mean = rowMeans(results), se = apply(results, 1, sd) / sqrt(replicates)), 3))
}
