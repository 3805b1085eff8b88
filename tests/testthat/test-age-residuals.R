tables <- age_tables()
correlated <- quiet_age(tables, age_model(
  f_walk("5+"), catch = catch_lognormal(correlation = "ar1"), mean_ages = 3:5,
  surveys = list(spring = survey_at_age(q = "3+", correlation = "ar1"), fall = survey_at_age(q = "all"))
))

# That fit's equations. `states` are log N at six ages and then log F at five, each for 18 years.
plain_equations <- function(states, rows, values) {
  log_n <- matrix(states[1:108], 6)
  log_f <- matrix(states[-(1:108)], 5)
  f <- exp(log_f[c(1:5, 5), ])
  z <- f + tables$biology$m
  alive <- exp(log_n - z)[, -18]
  cell <- cbind(rows$age, rows$year - 2006)
  surveys <- tables$surveys
  timing <- surveys$timing[match(paste(rows$fleet, rows$year), paste(surveys$survey, surveys$year))]
  q <- values[ifelse(rows$fleet == "fall", "q[fall]", paste0("q[spring, ", c(1, 2, "3+")[pmin(rows$age, 3)], "]"))]
  list(
    n_errors = log_n[, -1] - rbind(log_n[1, -18], log(alive[1:4, ]), log(alive[5, ] + alive[6, ])),
    f_steps = log_f[, -1] - log_f[, -18],
    expected = log_n[cell] + ifelse(rows$fleet == "catch", log(f / z * (1 - exp(-z)))[cell], log(q) - timing * z[cell])
  )
}

plain_covariance <- function(rows, values) {
  rho <- c(catch = values[["rho_observation[catch]"]], spring = values[["rho_observation[spring]"]], fall = 0)
  group <- paste(rows$fleet, rows$year)
  outer(group, group, "==") * rho[as.character(rows$fleet)]^abs(outer(rows$age, rows$age, "-")) *
    tcrossprod(values[paste0("sd_observation[", rows$fleet, "]")])
}

test_that("residuals are those of dense algebra on the model made linear", {
  found <- residuals(correlated)
  order <- order(found$year, found$fleet, found$age)
  rows <- found[order, ]
  values <- coef(correlated)
  mode <- log(c(at_age(correlated, "n")$estimate, subset(at_age(correlated, "f"), age < 6)$estimate))
  n_sd <- values[c("sd_abundance[1]", rep("sd_abundance[2+]", 5))]
  f_root <- t(chol(values[["sd_f"]]^2 * values[["rho_f"]]^abs(outer(1:5, 1:5, "-"))))
  whitened <- function(states) {
    parts <- plain_equations(states, rows, values)
    c(parts$n_errors / n_sd, forwardsolve(f_root, parts$f_steps), parts$expected)
  }
  at_mode <- unname(whitened(mode))
  slopes <- vapply(seq_along(mode), function(i) (whitened(replace(mode, i, mode[i] + 1e-6)) - at_mode) / 1e-6, at_mode)
  process <- seq_len(11 * 17)
  # The first year's states are vague, and the process errors make the rest.
  from_errors <- slopes[-process, ] %*% solve(rbind(slopes[process, ], diag(0.01, 198)[c(1:6, 109:113), ]))
  surprise <- log(rows$observed) - at_mode[-process] + from_errors[, process] %*% at_mode[process]
  root <- t(chol(tcrossprod(from_errors) + plain_covariance(rows, values)))
  expect_equal(unname(is.na(rows$residual)), unname(diag(root) > 8))
  expect_equal(sum(is.na(rows$residual)), 11)
  expect_lt(max(abs(rows$residual - forwardsolve(root, surprise)), na.rm = TRUE), 0.005)
  expect_equal(log(rows$expected), at_mode[-process])
  expect_equal(
    residuals(correlated, "pearson")$residual[order],
    unname((log(rows$observed) - at_mode[-process]) / sqrt(diag(plain_covariance(rows, values))))
  )
  expect_equal(residuals(correlated, "process")$residual, at_mode[1:102])
})

test_that("a censored residual is a quantile of the chance between its limits", {
  shares <- c(0.1, 0.5, 0.9)
  expect_equal(normal_between(rep(-Inf, 3), 1, shares), stats::qnorm((1 - shares) * stats::pnorm(1)))
  chance <- (stats::pnorm(normal_between(rep(0.5, 3), 2, shares)) - stats::pnorm(0.5)) / diff(stats::pnorm(c(0.5, 2)))
  expect_equal(chance, shares)
  expect_equal(normal_between(c(50, -60), c(60, -50), 0.5), c(50, -50), tolerance = 1e-3)
})

test_that("one-step residuals are standard normal where the model is right, censored ones too", {
  table <- do.call(rbind, lapply(1:8, function(seed) {
    data <- example_age_data(seed)
    limit <- stats::quantile(data$surveys$index, 0.15, names = FALSE)
    data$surveys$index[data$surveys$index < limit] <- 0
    model <- age_model(catch = catch_logits(), surveys = survey_at_age(q = "3+", zero_limit = limit))
    fit <- suppressWarnings(quiet_age(data, model, seed = seed))
    stats::na.omit(subset(residuals(fit), fleet != "catch", c(fleet, censored, residual)))
  }))
  expect_gt(mean(table$censored[table$fleet != "landings"]), 0.1)
  for (part in split(table$residual, table$fleet == "landings")) {
    expect_gt(stats::ks.test(part, "pnorm")$p.value, 0.01)
    expect_equal(stats::sd(part), 1, tolerance = 0.12)
  }
  fit <- hybrid_age_fit()
  expect_identical(residuals(fit), residuals(fit))
  expect_equal(is.na(residuals(fit, "pearson")$residual), predict(fit)$censored)
})

test_that("simulated observations have the fitted medians and covariances, and gaps stay gaps", {
  rows <- predict(correlated)
  sets <- simulate(correlated, 400, seed = 1)
  errors <- vapply(sets, function(data) {
    values <- c(data$catch$catch, data$surveys$index)
    log(values[which(values > 0)] / rows$expected)
  }, rows$expected)
  wanted <- unname(plain_covariance(rows, coef(correlated)))
  sd <- sqrt(diag(wanted))
  expect_lt(max(abs(rowMeans(errors) / sd)) * sqrt(400), 4)
  expect_lt(max(abs(tcrossprod(errors) / 400 - wanted) / tcrossprod(sd)) * sqrt(400), 5.5)
  linked <- wanted != 0 & row(wanted) != col(wanted)
  expect_equal(sum((tcrossprod(errors) / 400 * wanted)[linked]) / sum(wanted[linked]^2), 1, tolerance = 0.15)
  expect_equal(is.na(sets[[1]]$surveys$index), is.na(tables$surveys$index))
  expect_identical(simulate(correlated, 1, seed = 1), sets[1])
})

test_that("simulated logits, zeros and landings follow their part of the model", {
  fit <- hybrid_age_fit()
  rows <- predict(fit)
  sets <- simulate(fit, 300, seed = 2)
  logits <- vapply(sets, function(data) {
    catch <- matrix(data$catch$catch, 6)
    as.vector(log(catch[-6, ] / apply(catch, 2, function(at_age) rev(cumsum(rev(at_age))))[-1, ]))
  }, numeric(90))
  sd <- coef(fit)[c("sd_observation[catch, 1]", rep("sd_observation[catch, 2+]", 4))]
  errors <- (logits - rows$expected[rows$fleet == "catch"]) / sd
  expect_lt(max(abs(mean(errors)), abs(stats::sd(errors) - 1)), 0.02)
  spring <- rows[rows$fleet == "spring", ]
  chance <- stats::pnorm(log(ifelse(spring$age == 1, 20, 31) / spring$expected) / coef(fit)[["sd_observation[spring]"]])
  expect_equal(mean(vapply(sets, function(data) sum(data$surveys$index %in% 0), 0)), sum(chance), tolerance = 0.05)
  bounds <- lapply(c("lower", "upper", "landings"), function(name) sapply(sets, function(data) data$landings[[name]]))
  expected <- rows$expected[rows$fleet == "landings"]
  expect_equal(bounds[[2]][1, ] / bounds[[1]][1, ], rep(1.08 / 0.92, 300))
  expect_equal(rowMeans(log(bounds[[1]] * bounds[[2]]))[1:3] / 2, log(expected[1:3]), tolerance = 1e-3)
  expect_equal(stats::sd(log(bounds[[3]][4, ] / expected[4])), 0.02, tolerance = 0.15)
  expect_true(sanity(suppressMessages(update(fit, data = sets[[1]])))$all_ok)
})
