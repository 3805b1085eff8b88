small_stock <- function(model, seed = 1, ...) {
  withr::with_seed(seed, simulate_delay_stock(if (model == "spatial") model else "tow", ...))
}

# The model, linearised by hand at the fitted states, as a normal distribution of the log
# observations, which are then predicted one at a time. Mortality is constant.
sequential_residuals <- function(fit, table) {
  value <- as.list(coef(fit))
  model <- fit$model
  sites <- nrow(model$catch)
  cells <- length(model$catch)
  spatial <- model$kind == "spatial"
  tonnes <- if (spatial) model$knots$area / 1000 else 1
  states <- predict(fit)
  mode <- log(c(states$biomass, states$recruits) / tonnes)
  errors <- function(x) {
    biomass <- matrix(x[seq_len(cells)], sites)
    recruits <- matrix(x[-seq_len(cells)], sites)
    grown <- log(model$growth * (exp(biomass) - model$catch / tonnes) + model$recruit_growth * exp(recruits))
    before <- function(first, later) cbind(log(first), later[, -ncol(later), drop = FALSE])
    c(biomass - before(value$biomass0, grown - value$m0), recruits - before(value$recruits0, recruits))
  }
  slopes <- vapply(seq_along(mode), function(i) {
    step <- 1e-5 * (seq_along(mode) == i)
    (errors(mode + step) - errors(mode - step)) / 2e-5
  }, mode)
  field <- function(sd, range) diag(cells / sites) %x% (if (spatial) knot_covariance_(model$field, sd, range) else sd^2)
  noise <- diag(1:0) %x% field(value$sd_biomass, value$range_biomass) +
    diag(0:1) %x% field(value$sd_recruits, value$range_recruits)
  centre <- mode - solve(slopes, errors(mode))
  spread <- solve(slopes, t(solve(slopes, noise)))

  young <- table$series == "recruits"
  site <- if (spatial) match(table$knot, model$knots$knot) else 1
  state <- young * cells + (table$year - model$years[1]) * sites + site
  unit <- if (model$kind == "tow") 1000 / 6500 else 1
  scale <- ifelse(young, 0.6 / (value$p_recruits %||% 1), 1 / (value$p_biomass %||% 1))
  surprise <- log(table$observed / unit / scale) - centre[state]
  joint <- spread[state, state] + diag(ifelse(young, value$sd_survey_recruits, value$sd_survey_biomass)^2)
  turn <- order(table$year, !young, site + 0 * young, table$row)
  forwardsolve(t(chol(joint[turn, turn])), surprise[turn])[order(turn)]
}

test_that("one-step residuals are those of a sequential calculation", {
  for (model in c("index", "tow", "spatial")) {
    fit <- fit_simulated_delay(
      small_stock(model, years = 2010:2019, tows = 20, knots = 9), model = model, mortality = "constant",
      q_recruit = 0.6, first_year = "estimated", bias_terms = FALSE
    )
    table <- residuals(fit, "osa")
    expect_lt(max(abs(table$residual - sequential_residuals(fit, table))), 1e-5)
  }
})

test_that("a year's one-step residual under varying mortality is that of draws from the model", {
  # With a precise index of one year, the next is predicted by the process alone.
  held <- list(sd_survey_biomass = 0.001, sd_survey_recruits = 0.001, sd_biomass = 0.1, sd_m = 0.3, m0 = 0.35)
  stock <- small_stock("tow", tows = 500)
  fit <- fit_simulated_delay(stock, model = "index", q_recruit = 0.6, fixed = held)
  states <- predict(fit)
  grown <- stock$arguments$growth$growth * (states$biomass - states$catch) + 3 * states$recruits
  change <- withr::with_seed(1, rnorm(1e6, -0.1^2 / 2, 0.1) - 0.35 * rlnorm(1e6, -0.3^2 / 2, 0.3))
  expected <- (log(states$biomass[-1] / grown[-19]) - mean(change)) / sd(change)
  expect_equal(residuals(fit, "osa")$residual[2:19], expected, tolerance = 0.005)

  # A walk that barely moves is a constant rate, learnt from the years so far.
  held$sd_m <- 0.001
  walk <- update(fit, mortality = "random_walk", fixed = held[names(held) != "m0"])
  losses <- log(states$biomass[-1] / grown[-19])
  expected <- (losses[-1] - cumsum(losses)[-18] / 1:17) / (0.1 * sqrt(1 + 1 / 1:17))
  expect_equal(residuals(walk, "osa")$residual[3:19], expected, tolerance = 0.005)
})

test_that("one-step residuals of simulated stocks are standard normal and uncorrelated", {
  found <- lapply(1:15, function(seed) {
    fit <- fit_simulated_delay(small_stock("tow", seed, tows = 15), fixed = list(sd_m = 0.48, sd_biomass = 0.01))
    list(tows = stats::na.omit(residuals(fit, "osa")$residual), years = yearly_residuals(fit)$residual)
  })
  for (level in c("tows", "years")) {
    values <- unlist(lapply(found, `[[`, level))
    expect_gt(stats::ks.test(values, "pnorm")$p.value, 0.01)
    expect_lt(abs(stats::cor(values[-1], values[-length(values)])), 3 / sqrt(length(values)))
  }
})

test_that("ordinary residuals follow the observation equation and point to their rows", {
  stock <- small_stock("spatial", years = 2012:2019, tows = 30, knots = 9)
  tows <- stock$arguments$tows[withr::with_seed(1, sample(240)), ]
  fit <- fit_simulated_delay(stock, tows = tows, mortality = "constant")
  table <- residuals(fit)
  expect_named(table, c("year", "series", "knot", "row", "observed", "expected", "residual", "standardised"))
  expect_equal(nrow(table), sum(tows[c("biomass", "recruits")] > 0))
  young <- table[table$series == "recruits", ]
  expect_equal(young$observed, tows$recruits[young$row])
  expect_equal(young$knot, as.character(tows$knot[young$row]))
  states <- predict(fit)
  states <- states[match(paste(young$year, young$knot), paste(states$year, states$knot)), ]
  value <- as.list(coef(fit))
  average <- value$q_recruit * 1000 * states$recruits / states$area / value$p_recruits
  expect_equal(young$expected, average * exp(-value$sd_survey_recruits^2 / 2))
  expect_equal(young$standardised, log(young$observed / young$expected) / value$sd_survey_recruits)
  expect_error(residuals(fit, "pearson"), "type", class = "leadline_bad_input")
})

test_that("only the observations that start a flat first year have no one-step residual", {
  stock <- small_stock("tow")
  absent <- function(...) {
    table <- residuals(fit_simulated_delay(stock, ...), "osa")
    paste(table$series, table$year)[is.na(table$residual)]
  }
  expect_equal(absent(), c("biomass 2005", "recruits 2005"))
  expect_equal(absent(model = "index"), c("biomass 2005", "recruits 2005"))
  expect_equal(absent(mortality = "random_walk"), c("biomass 2005", "biomass 2006", "recruits 2005"))
  expect_length(absent(first_year = "estimated"), 0)
  stock$arguments$tows$recruits[stock$arguments$tows$year < 2008] <- NA
  expect_equal(suppressMessages(absent()), c("biomass 2005", "biomass 2006", "recruits 2008"))
})

test_that("the runs test and the figure take delay fits", {
  stock <- small_stock("tow")
  index <- fit_simulated_delay(stock, model = "index")
  table <- stats::na.omit(residuals(index, "osa")[c("series", "residual")])
  runs <- tapply(table$residual, table$series, function(values) 1 + sum(diff(sign(values)) != 0))
  expect_equal(runs_test(index)$runs, as.vector(runs))
  tow <- fit_simulated_delay(stock)
  expect_equal(runs_test(tow)$n, c(18, 18))
  counts <- fit_sdm(n ~ 1, data.frame(n = c(0, 3, 1, 8, 2)), family = poisson(), spatial = "off")
  expect_error(runs_test(counts), "fit_delay", class = "leadline_bad_input")
  for (lang in languages) {
    expect_equal(nrow(ggplot2::layer_data(delay_residuals_figure(index, lang)[[2]], 2)), 36)
    expect_equal(nrow(ggplot2::layer_data(delay_residuals_figure(tow, lang)[[1]], 1)), 38)
  }
})

test_that("simulated surveys have the fitted means and zeros, and can be refitted", {
  stock <- small_stock("tow", years = 2012:2019)
  stock$arguments$tows$recruits[3] <- NA
  fit <- suppressMessages(fit_simulated_delay(stock))
  surveys <- simulate(fit, 300, seed = 1)
  expect_identical(surveys[1:2], simulate(fit, 2, seed = 1))
  expect_equal(which(is.na(surveys[[1]]$recruits)), 3)
  tows <- stack_tables(surveys)
  expect_equal(as.vector(tapply(tows$biomass, tows$year, mean)) * 6.5, predict(fit)$biomass, tolerance = 0.02)
  expect_equal(mean(tows$recruits > 0, na.rm = TRUE), coef(fit)[["p_recruits"]], tolerance = 0.005)
  expect_error(simulate(fit, 0), "nsim", class = "leadline_bad_input")

  stock <- small_stock("spatial", years = 2012:2019, knots = 9)
  for (model in c("index", "spatial")) {
    fit <- suppressMessages(fit_simulated_delay(stock, model = model, mortality = "constant"))
    refit <- function() suppressMessages(update(fit, tows = simulate(fit, seed = 1)[[1]]))
    # The index model's survey is one density a year, which could be mistaken for tonnes.
    if (model == "index") expect_warning(again <- refit(), class = "leadline_delay_units") else again <- refit()
    expect_equal(trajectory(again)$estimate, trajectory(fit)$estimate, tolerance = 0.25)
  }
})
