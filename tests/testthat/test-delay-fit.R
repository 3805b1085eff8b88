tow_stock <- withr::with_seed(1, simulate_delay_stock("tow"))
spatial_stock <- withr::with_seed(2, simulate_delay_stock("spatial", years = 2014:2023, tows = 40, knots = 9))
tow_fit <- fit_simulated_delay(tow_stock, mature = 0.6, seed = 1)
spatial_fit <- fit_simulated_delay(spatial_stock, mature = 0.6, seed = 1)

series_of <- function(fit, quantity = "biomass") as.data.frame(trajectory(fit, quantity))
notes_of <- function(fit) with(as.data.frame(sanity(fit)), check[is.na(ok)])

test_that("each model recovers a simulated stock from its defaults", {
  for (case in list(list(tow_fit, tow_stock), list(spatial_fit, spatial_stock))) {
    expect_true(sanity(case[[1]])$all_ok)
    expect_lt(mean(abs(log(series_of(case[[1]])$estimate / case[[2]]$truth$biomass))), 0.15)
    expect_output(print(case[[1]]), "passed its checks")
  }
  expect_lt(mean(abs(log(series_of(update(tow_fit, model = "index"))$estimate / tow_stock$truth$biomass))), 0.15)
})

test_that("a year with no survey has an estimate, with a wider interval, and is the same as rows of NA", {
  for (fit in list(tow_fit, spatial_fit, update(tow_fit, model = "index"))) {
    tows <- fit$arguments$tows
    absent <- update(fit, tows = tows[tows$year != 2020, ])
    width <- function(fit) with(series_of(fit), log(upper / lower)[year == 2020])
    expect_equal(series_of(absent)$year, series_of(fit)$year)
    expect_gt(width(absent), width(fit))
    tows[tows$year == 2020, c("biomass", "recruits")] <- NA
    blank <- suppressMessages(update(fit, tows = tows), "leadline_missing_response")
    expect_equal(logLik(blank), logLik(absent))
  }
})

test_that("data with no empty tow have no chance of a catch to estimate", {
  for (fit in list(tow_fit, spatial_fit)) {
    full <- update(fit, tows = subset(fit$arguments$tows, biomass > 0 & recruits > 0))
    expect_true(sanity(full)$all_ok)
    expect_false(any(c("p_biomass", "p_recruits") %in% tidy(full)$term))
  }
})

test_that("each knot grows at its stratum's rate, and the tow model at their mean by area", {
  knots <- spatial_stock$arguments$knots
  growth <- merge(
    data.frame(year = 2014:2023, recruit_growth = 3), data.frame(stratum = c("west", "east"), growth = 1:2)
  )
  fit <- update(spatial_fit, growth = growth)
  rates <- ifelse(knots$stratum == "west", 1, 2)
  states <- split(predict(fit), ~year)
  expected <- with(states[["2017"]], rates * (biomass - catch) + 3 * recruits) * exp(-series_of(fit, "m")$estimate[5])
  expect_equal(states[["2018"]]$biomass_error, log(states[["2018"]]$biomass / expected))

  expect_message(pooled <- update(fit, model = "tow", mesh = NULL), "Averaging")
  mean_growth <- data.frame(year = 2014:2023, growth = weighted.mean(rates, knots$area), recruit_growth = 3)
  expect_equal(logLik(pooled), logLik(update(pooled, growth = mean_growth)))
})

test_that("a catch above a knot's biomass gives a finite fit, and a warning that names the knot and year", {
  states <- predict(spatial_fit)
  for (year in c(2018, 2023)) {
    for (multiple in c(1.2, 2, 10)) {
      catch <- spatial_stock$arguments$catch
      row <- catch$year == year & catch$knot == 4
      catch$catch[row] <- multiple * states$biomass[row]
      expect_warning(
        fit <- suppressWarnings(update(spatial_fit, catch = catch), "leadline_unsound_fit"),
        paste0("at knot 4 in ", year, "\\."), class = "leadline_overdrawn"
      )
      expect_true(is.finite(logLik(fit)) && sanity(fit)$gradients_ok)
      expect_match(as.data.frame(sanity(fit), lang = "fr")$message, paste("4 en", year), all = FALSE)
    }
  }
})

test_that("ordinary exploitation raises no alarm", {
  for (seed in 1:5) {
    stock <- withr::with_seed(seed, simulate_delay_stock("spatial", years = 2014:2023, tows = 40, knots = 9))
    expect_no_warning(fit_simulated_delay(stock, seed = 1))
  }
})

test_that("spawning biomass is biomass times each year's mature fraction, and f is catch over biomass", {
  mature <- data.frame(year = 2023:2005, mature = seq(0.4, 0.76, 0.02))
  fit <- update(tow_fit, mature = mature)
  expect_equal(series_of(fit, "ssb")[-1], series_of(fit)[-1] * rev(mature$mature))
  expect_equal(trajectory(fit, "ssb")$draws, sweep(trajectory(fit)$draws, 2, rev(mature$mature), `*`))
  expect_equal(series_of(fit, "f")$upper, tow_stock$arguments$catch$catch / series_of(fit)$lower)
  expect_error(trajectory(update(fit, mature = NULL), "ssb"), "mature fraction", class = "leadline_bad_input")
})

test_that("knots sum to the stock, and draws have the intervals that are reported", {
  biomass <- trajectory(spatial_fit)
  expect_equal(unname(rowsum(predict(spatial_fit)$biomass, predict(spatial_fit)$year)[, 1]), biomass$estimate)
  expect_equal(apply(biomass$draws, 2, quantile, 0.975, names = FALSE), biomass$upper, tolerance = 0.02)
})

test_that("the order of rows does not matter", {
  tables <- spatial_stock$arguments[c("tows", "catch", "growth", "knots")]
  shuffled <- withr::with_seed(1, lapply(tables, function(table) table[sample.int(nrow(table)), ]))
  fit <- rlang::inject(update(spatial_fit, !!!shuffled))
  expect_equal(logLik(fit), logLik(spatial_fit))
  expect_equal(series_of(fit), series_of(spatial_fit), tolerance = 1e-4)
  in_order <- function(fit) without_row_names(predict(fit)[order(predict(fit)$year, predict(fit)$knot), ])
  expect_equal(in_order(fit), in_order(spatial_fit), tolerance = 1e-4)
})

test_that("update() moves between models, and gives what a fresh call would", {
  for (model in c("tow", "index")) {
    expect_message(updated <- update(spatial_fit, model = model), "does not use")
    expect_identical(
      updated$estimate, fit_simulated_delay(spatial_stock, model = model, mesh = NULL, seed = 1)$estimate
    )
    expect_identical(update(updated, model = "spatial"), spatial_fit)
  }
})

test_that("the index model's indices are stratified means times areas", {
  given <- spatial_stock$arguments
  tows <- merge(given$tows, given$knots[c("knot", "stratum")])
  means <- merge(
    aggregate(cbind(biomass, recruits) ~ year + stratum, tows, mean), aggregate(area ~ stratum, given$knots, sum)
  )
  totals <- aggregate(cbind(biomass = biomass * area, recruits = recruits * area) / 1000 ~ year, means, sum)
  from_tows <- update(spatial_fit, tows = tows, model = "index", mesh = NULL)
  expect_equal(logLik(from_tows), logLik(update(from_tows, tows = totals, knots = NULL)))
  expect_warning(update(from_tows, tows = totals), "leave out", class = "leadline_delay_units")
})

test_that("last_year gives the fit of the data up to that year", {
  earlier <- lapply(tow_stock$arguments[c("tows", "catch", "growth")], function(table) table[table$year <= 2019, ])
  expect_identical(update(tow_fit, last_year = 2019)$estimate, rlang::inject(update(tow_fit, !!!earlier))$estimate)
})

test_that("parameters can be held, an SD even at zero", {
  fit <- update(tow_fit, fixed = list(sd_biomass = 0, m0 = 0.3))
  held <- tidy(fit)[match(c("sd_biomass", "m0"), tidy(fit)$term), ]
  expect_equal(held$estimate, c(exp(least_log_sd), 0.3))
  expect_equal(held$std.error, c(NA_real_, NA_real_))
  expect_equal(attr(logLik(fit), "df"), attr(logLik(tow_fit), "df") - 2)
  expect_equal(tidy(tow_fit)$std.error[4], coef(tow_fit)[["m0"]] * sqrt(vcov(tow_fit)["m0", "m0"]))
})

test_that("a survey error of zero is noted as making intervals too narrow", {
  fit <- update(tow_fit, model = "index")
  expect_lt(coef(fit)[["sd_survey_recruits"]], 0.01)
  checks <- as.data.frame(sanity(fit))
  expect_equal(checks$check[grepl("sd_survey_recruits", checks$message)], "exact_survey")
  expect_false("exact_survey" %in% notes_of(tow_fit))
})

test_that("a constant mortality that is held is not called estimated", {
  describe <- function(...) describe_fit(update(tow_fit, ...), "en")
  expect_match(describe(mortality = "constant", fixed = list(m0 = 0.35)), "is fixed")
  expect_match(describe(mortality = 0.35), "is fixed")
  expect_match(describe(mortality = "constant"), "is estimated")
})

test_that("an index says when it cannot use the strata of one table", {
  knots <- data.frame(stratum = 1:2, area = c(500, 6000))
  expect_message(update(tow_fit, model = "index", knots = knots), "not stratified: only `knots`")
  tows <- cbind(tow_stock$arguments$tows, stratum = 1:2)
  expect_message(update(tow_fit, model = "index", tows = tows), "not stratified: only `tows`")
  expect_no_message(update(tow_fit, model = "index", tows = tows, knots = knots))
})

test_that("a fit says which of its intervals fell short in simulation", {
  expect_output(print(tow_fit), "too narrow")
  expect_true("narrow_spatial" %in% notes_of(spatial_fit))
  expect_true("narrow_index" %in% notes_of(update(tow_fit, model = "index", mortality = 0.35)))
  expect_false("narrow_tow" %in% notes_of(update(tow_fit, mortality = 0.35)))
  steady <- fit_simulated_delay(withr::with_seed(5, simulate_delay_stock("index")), seed = 1)
  checks <- as.data.frame(sanity(steady))
  expect_equal(checks$check[grepl("sd_m", checks$message)], "steady_m")
})

test_that("a biomass that is far from the mean of the tows is pointed out", {
  expect_true(sanity(tow_fit)$tow_level_ok && sanity(spatial_fit)$tow_level_ok)
  tows <- tow_stock$arguments$tows
  tows$biomass[seq(1, nrow(tows), by = 30)] <- 1
  expect_warning(fit <- update(tow_fit, tows = tows), "probably overstated", class = "leadline_unsound_fit")
  expect_gt(mean(series_of(fit)$estimate / tow_stock$truth$biomass), 1.3)

  fit <- update(tow_fit, bias_terms = FALSE)
  share <- mean(series_of(fit)$estimate / series_of(tow_fit)$estimate)
  expect_match(as.data.frame(sanity(fit))$message, paste0("median tow, and is ", round(100 * share), "%"), all = FALSE)
})

test_that("a start that runs up a spike of the Laplace approximation is passed over", {
  expect_true(sanity(fit_simulated_delay(withr::with_seed(32, simulate_delay_stock("index")), seed = 1))$all_ok)
})

test_that("an SD at its limit leaves no rounding in the gradient", {
  for (seed in c(21, 26)) {
    stock <- withr::with_seed(seed, simulate_delay_stock("tow", 2005:2024))
    expect_lt(glance(fit_simulated_delay(stock, last_year = 2023, seed = 1))$max_gradient, 1e-4)
  }
})

test_that("units that are out by a thousand are caught, either way", {
  catch <- tow_stock$arguments$catch
  expect_warning(update(tow_fit, catch = transform(catch, catch = catch * 1000)), "Check the units")
  expect_warning(fit <- update(tow_fit, catch = transform(catch, catch = catch / 1000)), class = "leadline_delay_units")
  expect_true("light_catch" %in% notes_of(fit))
  expect_warning(update(tow_fit, knots = data.frame(area = 6500e6)), class = "leadline_delay_units")
  expect_no_warning(update(tow_fit, catch = transform(catch, catch = 0)))
})

test_that("bad input is refused by name", {
  refused <- function(pattern, ...) expect_error(update(spatial_fit, ...), pattern, class = "leadline_bad_input")
  given <- spatial_stock$arguments
  edited <- function(table, column, value) `[<-`(given[[table]], 2, column, value)
  refused("no recruits column", tows = given$tows[1:3])
  refused("Row 2.*-1", tows = edited("tows", "biomass", -1))
  refused("Row 2.*99", tows = edited("tows", "knot", 99))
  refused("200 years", tows = edited("tows", "year", 214))
  refused("at least 4 years", tows = given$tows[given$tows$year > 2020, ])
  refused("one row a year", tows = given$tows[!duplicated(given$tows$year), ])
  refused("no row for 2016", catch = given$catch[given$catch$year != 2016, ])
  refused("more than one row", catch = given$catch[c(1, seq_len(nrow(given$catch))), ])
  refused("no knot column", catch = given$catch[-2])
  refused("must not be missing", catch = edited("catch", "catch", NA))
  refused("no row for 2015", growth = given$growth[-2, ])
  refused("1.2 for a gain", growth = edited("growth", "growth", 142))
  refused("stratum east", growth = cbind(given$growth, stratum = "west"))
  refused("must be positive", knots = edited("knots", "area", 0))
  refused("Knot 2 is outside", knots = edited("knots", "x", 1e5))
  refused("same place", knots = edited("knots", c("x", "y"), given$knots[1, c("x", "y")]))
  refused("needs `knots`", knots = NULL)
  refused("mesh", mesh = NULL)
  refused("mature", mature = 60)
  refused("no value for 2014", mature = data.frame(year = 2015:2023, mature = 0.6))
  refused("mortality", mortality = "ar1")
  refused("first_year", first_year = "flat")
  refused("prior_shifted_beta", q_recruit = prior_range(0.2, 0.8))
  refused("Did you mean sd_m", fixed = list(sd_mm = 0.2))
  refused("fixed\\$q_recruit", fixed = list(q_recruit = 0.4))
  expect_error(prior_shifted_beta(shape1 = 1), "shape1", class = "leadline_bad_input")
})

test_that("data that are not used are mentioned", {
  given <- spatial_stock$arguments
  expect_message(update(spatial_fit, tows = given$tows[given$tows$year > 2014, ]), "catch of 2014")
  expect_message(update(spatial_fit, growth = merge(given$growth, list(stratum = c("west", "east", "north")))), "north")
})

test_that("two threads give the answers of one", {
  fits <- lapply(1:2, function(threads) withr::with_options(list(leadline.threads = threads), update(spatial_fit)))
  expect_identical(fits[[1]], fits[[2]])
})

test_that("a saved fit does in a new R process, with another generator, what it did in this one", {
  skip_if_not_installed("callr")
  use <- function(path, kind) {
    withr::local_seed(1, .rng_kind = kind)
    lapply(readRDS(path), function(fit) {
      list(
        tidy(fit), predict(fit), trajectory(fit, "ssb"), decision_table(fit, 500), update(fit, mortality = 0.3)$series
      )
    })
  }
  path <- withr::local_tempfile(fileext = ".rds")
  saveRDS(list(tow_fit, spatial_fit), path)
  expect_identical(process_result(start_r_process(use, path, "L'Ecuyer-CMRG")), use(path, "Mersenne-Twister"))
})

# Never remake this file: it stands for the fits that users have saved. It holds fits of small
# simulated stocks, and what leadline 0.1.0 said of them.
test_that("fits saved in format 1 open and give the answers that they gave then", {
  for (saved in readRDS(test_path("fixtures", "delay-format-1.rds"))) {
    fit <- saved$fit
    expect_equal(fit$format, 1)
    expect_equal(tidy(fit)[names(saved$tidy)], saved$tidy)
    expect_equal(predict(fit)[names(saved$predict)], saved$predict)
    expect_equal(series_of(fit, "ssb"), saved$ssb)
    expect_equal(decision_table(fit, c(0, 500))[names(saved$decisions)], saved$decisions, tolerance = 1e-3)
    expect_equal(logLik(update(fit)), logLik(fit), tolerance = 1e-6)
  }
})

test_that("a catch above the biomass of a knot with no later tow still gives a mode", {
  stock <- withr::with_seed(3, simulate_delay_stock("spatial", 2005:2016, tows = 45, knots = 9))
  tows <- stock$arguments$tows
  catch <- stock$arguments$catch
  catch$catch[catch$knot == 5 & catch$year == 2015] <- 3 * stock$truth$biomass[11] / 9
  expect_warning(
    fit <- suppressWarnings(
      fit_simulated_delay(stock, tows = tows[tows$knot != 5 | tows$year < 2016, ], catch = catch, mortality = 0.36),
      classes = "leadline_unsound_fit"
    ),
    "knot 5 in 2015"
  )
  expect_true(is.finite(logLik(fit)))
  expect_true(sanity(fit)$gradients_ok)
})
