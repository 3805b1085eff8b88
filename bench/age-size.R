# The time and memory of one age-structured fit at the size of 3Ps cod, and at ten times its cells.
#   Rscript bench/age-size.R
# Run it with leadline and callr installed.

library(leadline)

# A stock with two surveys, and the kinds of error that model 11 has.
simulate_stock <- function(ages, years) {
  noise <- function(sd, count = ages * years) exp(rnorm(count, sd = sd))
  level <- exp(as.vector(arima.sim(list(ar = 0.95), years, sd = 0.1)))
  m <- 2.6 / ages
  f <- m * plogis(15 * (seq_len(ages) / ages - 0.25)) %o% level * noise(0.05)
  n <- matrix(1e5 * exp(-cumsum(c(0, f[-ages, 1] + m))), ages, years)
  for (year in seq_len(years)[-1]) {
    alive <- n[, year - 1] * exp(-f[, year - 1] - m)
    n[, year] <- c(n[1, year - 1], head(alive, -2), sum(tail(alive, 2))) * noise(c(0.2, rep(0.1, ages - 1)), ages)
  }
  cells <- data.frame(year = rep(2020 - years + seq_len(years), each = ages), age = seq_len(ages))
  weight <- 10 * (cells$age / ages)^2
  catch <- n * f / (f + m) * -expm1(-f - m)
  landed <- colSums(catch * weight) * noise(0.04, years)
  survey <- function(name) cbind(survey = name, cells, index = c(n * exp(-(f + m) / 2)) * noise(0.4), timing = 0.5)
  age_data(
    cbind(cells, catch = c(catch) * noise(0.2), weight = weight), rbind(survey("a"), survey("b")),
    cbind(cells, weight = weight, maturity = as.numeric(cells$age > ages / 3), m = m),
    data.frame(year = unique(cells$year), landings = landed, lower = 0.9 * landed, upper = 1.1 * landed)
  )
}

# Each size has a process of its own, so that the peak of memory is its own. Only Linux reports that.
time_size <- function(data) {
  library(leadline)
  options(leadline.threads = 1)
  cpu <- function(code) sum(system.time(code)[c("user.self", "sys.self")])
  older <- paste0(round(0.6 * max(data$ages)), "+")
  model <- age_model(f_walk(older), catch = catch_logits(), surveys = survey_at_age(q = older))
  seconds <- c(cpu(fit <- fit_age(data, model, seed = 1)), cpu(residuals(fit)), cpu(project(fit, f = 0.1)))
  peak <- if (file.exists("/proc/self/status")) grep("VmHWM", readLines("/proc/self/status"), value = TRUE) else NA
  sprintf(
    "%2d ages %3d years: fit %.1f, residuals %.1f, draws and forecast %.1f CPU s; %.0f MB; sound %s\n",
    length(data$ages), length(fit$model$years), seconds[1], seconds[2], seconds[3],
    as.numeric(gsub("\\D", "", peak)) / 1024, sanity(fit)$all_ok
  )
}

for (size in list(c(13, 60), c(26, 300), c(52, 150))) {
  cat(callr::r(time_size, list(withr::with_seed(1, simulate_stock(size[1], size[2])))))
}
