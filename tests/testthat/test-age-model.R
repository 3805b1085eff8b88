tables <- age_tables()
base <- age_model(f_walk("5+"), mean_ages = 3:5)
offsets <- data.frame(age = c(1, 4, 4), offset = c(0.2, -0.3, 0.1), first_year = c(2008, 2008, 2020), last_year = 2012)
offsets$last_year[3] <- 2024
models <- list(
  sam_like = base,
  walk_equal = update(base, f = f_walk("4+", sd = c("2-3", "4+"), correlation = "equal"), process_sd = c("2-3", "4+")),
  walk_independent = update(base, f = f_walk(correlation = "none"), plus_group = FALSE),
  walk_breaks = update(base, f = f_walk("5+", breaks = c(2012, 2016))),
  walk_decoupled = update(base, f = f_walk("5+", breaks = 2016, decouple = "1-2")),
  ar1 = update(base, f = f_ar1(mean = "4+")),
  ar1_breaks = update(base, f = f_ar1("5+", sd = "2+", mean = "3+", breaks = 2016)),
  separable = update(base, f = f_separable()),
  separable_breaks = update(base, f = f_separable("4+", breaks = 2016)),
  logistic = update(base, f = f_logistic()),
  logistic_blocks = update(base, f = f_logistic(blocks = 2016, breaks = 2018)),
  logistic_dome = update(base, f = f_logistic(blocks = 2016, dome = TRUE, by_block = "all")),
  logistic_deviations = update(base, f = f_logistic(blocks = 2016, dome = TRUE, deviations = TRUE)),
  m_by_age = update(base, m = m_constant(c("1" = 0.5, "2+" = 0.25))),
  m_series = update(base, m = m_given(age_condition)),
  m_driven = update(base, m = m_covariate(age_condition, NULL, c("1-2", "3+"), 2010:2020)),
  shared_q = update(base, surveys = list(
    spring = survey_at_age(q = "5+", q_with = "fall", q_with_ages = "2-3", sd = "2+"),
    fall = survey_at_age(q = "3+", offsets = offsets)
  )),
  censored = update(base, surveys = survey_at_age(zero_limit = c("1-5" = 31, "6" = 35), sd = "4+")),
  year_effects = update(base, surveys = list(
    spring = survey_at_age(year_effects = "each", zero_limit = 31), fall = survey_at_age(year_effects = "all")
  )),
  grouped_effects = update(base, surveys = survey_at_age(year_effects = c("1-2", "3+"))),
  correlated = update(base, catch = catch_lognormal("2+", "ar1"), surveys = list(
    spring = survey_at_age(correlation = c("1-2", "3+")), fall = survey_at_age(correlation = "ar1", plus_group = TRUE)
  )),
  fewer_ages = update(base, catch = catch_lognormal(ages = "2+"), surveys = list(spring = survey_at_age(ages = "1-5"))),
  logits = update(base, catch = catch_logits()),
  logits_grouped = update(base, catch = catch_logits(c("2-3", "4+"), ages = "2+", landings_sd = 0.05)),
  logits_correlated = update(base, catch = catch_logits("each", "ar1")),
  hybrid = hybrid_age_model()
)
# The stock has no year effects and no dome, so some of these fits are rightly flagged.
fits <- lapply(models, function(model) suppressWarnings(quiet_age(tables, model)))
fits$exact_landings <- quiet_age(within(tables, landings <- landings[c("year", "landings")]), models$logits)
fits$peeled <- quiet_age(tables, models$hybrid, peel = 3, fixed = c(sd_f = 0.2))

age_objective <- function(fit, points) {
  run_job(likelihood_objective_(age_core(fit$model, fit$estimate), as.matrix(points), 1L), "", "")
}

# Parameters away from the maximum, and from any limit, where every term of the likelihood matters.
off_maximum <- function(fit) {
  parameters <- fit$model$parameters
  theta <- ifelse(parameters$role == "spread" | parameters$benign, parameters$start, fit$estimate$theta)
  theta + 0.1 * sin(seq_along(theta)) * !is.na(parameters$slot)
}

reference_of <- function(fit) {
  given <- tables
  given$landings <- given$landings[names(fit$arguments$data$landings)]
  reference_age_at(fit, given) # nolint: object_usage.
}

test_that("the tables have what the cases are meant to test", {
  expect_gt(sum(fits$censored$model$observations$censored), 3)
  landings <- subset(fits$logits$model$observations, fleet == "landings")
  expect_equal(c(sum(!landings$censored), sum(landings$lower == -Inf)), c(2, 1))
  expect_false(any(fits$exact_landings$model$observations$censored))
})

test_that("gradients agree with differences", {
  for (name in names(fits)) {
    fit <- fits[[name]]
    point <- off_maximum(fit)[free_rows(fit$model$parameters)]
    steps <- diag(1e-4, length(point))
    differences <- (age_objective(fit, point + steps)$value - age_objective(fit, point - steps)$value) / 2e-4
    expect_equal(as.vector(age_objective(fit, point)$gradient), differences, tolerance = 1e-5, label = name)
  }
})

test_that("every option has TMB's parameters, likelihood and gradient, at the maximum and away from it", {
  skip_if_not_installed("TMB")
  load_age_reference()
  for (name in names(fits)) {
    fit <- fits[[name]]
    reference <- reference_of(fit)
    rows <- free_rows(fit$model$parameters)
    order <- match(reference$terms, fit$model$parameters$term[rows])
    expect_equal(sort(order, na.last = TRUE), seq_along(rows), label = name)
    expect_equal(attr(logLik(fit), "df"), length(reference$par), label = name)
    expect_equal(nobs(fit), length(reference$env$data$obs) + length(reference$env$data$upper), label = name)
    expect_lt(abs(reference$fn(reference$par) + logLik(fit)), 1e-5, label = name)
    expect_lt(max(abs(reference$gr(reference$par))[!fit$estimate$at_bound[order]]), 0.005, label = name)
    point <- off_maximum(fit)[rows]
    ours <- age_objective(fit, point)
    expect_lt(abs(reference$fn(point[order]) - ours$value), 1e-6, label = name)
    expect_equal(as.vector(reference$gr(point[order])), ours$gradient[order], tolerance = 1e-6, label = name)
  }
})

test_that("series, their errors and the fitted values are TMB's", {
  skip_if_not_installed("TMB")
  load_age_reference()
  for (name in c("hybrid", "logistic_blocks")) {
    fit <- fits[[name]]
    reference <- reference_of(fit)
    report <- TMB::sdreport(reference, reference$par)
    quantities <- c("ssb", "biomass", "recruitment", "f", "m", "z", "catch")
    ours <- do.call(rbind, lapply(quantities, function(quantity) as.data.frame(trajectory(fit, quantity))))
    expect_equal(log(ours$estimate), unname(report$value), tolerance = 1e-6, label = name)
    expect_equal(log(ours$upper / ours$estimate) / stats::qnorm(0.975), report$sd, tolerance = 1e-3, label = name)
    inside <- !reference$terms %in% tidy(fit)$term[fit$estimate$at_bound]
    covariance <- unname(vcov(fit)[reference$terms, reference$terms])
    expect_equal(covariance[inside, inside], unname(report$cov.fixed)[inside, inside], tolerance = 5e-3, label = name)
    reference$fn(reference$par)
    reported <- reference$report()
    expect_equal(at_age(fit, "f")$estimate, as.vector(reported$f), tolerance = 1e-6, label = name)
    expect_equal(at_age(fit, "selectivity")$estimate, as.vector(proportions(reported$f, 2)), tolerance = 1e-6)
    predicted <- subset(predict(fit), fleet != "landings")
    logged <- predicted$fleet != "catch" | name != "hybrid"
    expect_equal(predicted$expected, ifelse(logged, exp(reported$expected), reported$expected), tolerance = 1e-6)
  }
})

test_that("M follows its covariate, standardised over the reference years and filled in before it starts", {
  fit <- fits$hybrid
  reference <- age_condition$value[1:11]
  x <- (c(rep(mean(reference[1:5]), 3), age_condition$value) - mean(reference)) / stats::sd(reference)
  effects <- coef(fit)[c("m_effect[1-2]", "m_effect[3+]")][c(1, 1, 2, 2, 2, 2)]
  expect_equal(at_age(fit, "m")$estimate, as.vector(0.2 * exp(effects %o% x)))
})
