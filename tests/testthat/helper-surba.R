# A stock that follows SURBA's equations, seen by a trawl survey with known catchability and by a later one.
# bench/surba.R uses this too.
surba_q <- c("1" = 0.2, "2" = 0.6, "3+" = 1)

simulate_surba_stock <- function(ages = 1:7, years = 1996:2020, effect_sd = 0) {
  walk <- function(count, sd) cumsum(stats::rnorm(count, sd = sd))
  log_f <- log(0.5) + walk(length(years), 0.12)
  z <- exp(outer(walk(length(ages), 0.12), log_f, `+`))
  n <- matrix(100 * exp(-0.5 * ages + stats::rnorm(length(z), sd = 0.5)), length(ages))
  for (year in seq_along(years)[-1]) n[-1, year] <- utils::head(n[, year - 1] * exp(-z[, year - 1]), -1)
  cells <- data.frame(year = rep(years, each = length(ages)), age = ages)
  survey <- function(name, q, timing) {
    noise <- stats::rnorm(length(z), sd = 0.25) + rep(stats::rnorm(length(years), sd = effect_sd), each = length(ages))
    cbind(survey = name, cells, index = c(q * n * exp(noise - timing * z)), timing = timing)
  }
  trawl <- survey("trawl", surba_q[pmin(ages, 3)], 0.3)
  line <- survey("line", 0.01 * ages, 0.8)
  biology <- cbind(cells, weight = 0.1 * ages^2, maturity = stats::plogis(ages - 4))
  list(
    surveys = rbind(trawl, line[line$age %in% 3:5 & line$year > max(years) - 12, ]), biology = biology, z = z,
    ssb = colSums(n * biology$weight * biology$maturity), recruitment = n[1, ]
  )
}

surba_data <- function(stock) age_data(surveys = stock$surveys, biology = stock$biology)

compile_surba_reference <- function(source) {
  if (!"surba" %in% names(getLoadedDLLs())) {
    folder <- tempfile("surba")
    dir.create(folder)
    file.copy(source, folder)
    withr::with_dir(folder, withr::with_envvar(c(R_TESTS = "", MAKEFLAGS = "-s"), {
      TMB::compile("surba.cpp", flags = "-O0 -g0", libinit = FALSE)
      dyn.load(TMB::dynlib(file.path(folder, "surba")))
    }))
  }
}

# Fits fixtures/surba.cpp, from the raw tables and its own starting values. `sd` is each age's group.
fit_surba_reference <- function(stock, breaks = NULL, last_f = 3, plus_group = FALSE, year_effects = FALSE, limit = 0,
                                offset = 0, sd = 1, mean_ages = 2:6, last_unseen = FALSE) {
  rows <- stock$surveys
  ages <- max(rows$age)
  years <- seq(min(rows$year), max(rows$year))
  survey <- match(rows$survey, unique(rows$survey))
  count <- max(survey)
  data <- list(
    age = rows$age - 1, year = rows$year - years[1], survey = survey - 1, index = rows$index, timing = rows$timing,
    known_log_q = (survey == 1) * (log(surba_q[pmin(rows$age, 3)]) + offset), limit = limit,
    fresh = as.integer(years %in% c(years[1], breaks)), last_f = last_f, plus_group = as.integer(plus_group),
    year_effects = as.integer(year_effects), last_unseen = as.integer(last_unseen),
    spawning_weight = matrix(stock$biology$weight * stock$biology$maturity, ages), in_mean = 1 * (1:ages %in% mean_ages)
  )
  seen <- unclass(table(factor(rows$age, 1:ages), survey)) > 0
  free <- function(wanted, key = seq_along(wanted)) factor(ifelse(wanted, key, NA))
  map <- list(
    log_s = free(1:ages != ceiling(ages / 2)), log_f = free(years < max(years) | last_f == 0),
    effect = free(rep(year_effects, length(years) * count)), log_sd_effect = free(rep(year_effects, count)),
    log_q = free(seen & col(seen) > 1), log_sd = free(seen, 100 * col(seen) + sd)
  )
  parameters <- list(
    log_first = 4.5 - 0.5 * (1:ages), log_recruits = rep(4, length(years) - 1), log_s = numeric(ages),
    log_f = rep(-0.7, length(years)), effect = matrix(0, length(years), count), log_q = -3 * (col(seen) > 1),
    log_sd = matrix(-0.5, ages, count), log_sd_effect = rep(-1, count), log_sd_f = -2, log_sd_s = -2
  )
  random <- c("log_first", "log_recruits", "log_s", "log_f", if (year_effects) "effect")
  model <- TMB::MakeADFun(data, parameters, map, random = random, DLL = "surba", silent = TRUE)
  # The SD of a process has the same floor as in leadline.
  lower <- ifelse(names(model$par) %in% c("log_sd_f", "log_sd_s", "log_sd_effect"), -7, -Inf)
  found <- stats::nlminb(model$par, model$fn, model$gr, lower = lower, control = list(iter.max = 500, eval.max = 1000))
  list(log_lik = -found$objective, df = length(found$par), series = summary(TMB::sdreport(model), "report"))
}

# For a new stock, each quantity's log errors and whether its intervals hold the truth, and the residuals.
score_surba <- function(seed) {
  stock <- withr::with_seed(seed, simulate_surba_stock())
  fit <- suppressWarnings(fit_surba(surba_data(stock), q = surba_q, last_f = 0, seed = 1))
  truth <- cbind(ssb = stock$ssb, recruitment = stock$recruitment, z = colMeans(stock$z[2:6, ]))
  log <- vapply(colnames(truth), function(name) fit$series$log[fit$series$quantity == name], truth[, 1])
  se <- vapply(colnames(truth), function(name) fit$series$se[fit$series$quantity == name], truth[, 1])
  list(
    error = log - log(truth), covered = abs(log - log(truth)) < stats::qnorm(0.975) * se,
    residual = residuals(fit)$residual, sound = sanity(fit)$all_ok
  )
}
