retro_stock <- withr::with_seed(2, simulate_delay_stock(tows = 30))
retro_fit <- fit_simulated_delay(retro_stock, bias_terms = FALSE, q_recruit = 0.7, fixed = list(sd_m = 0.3), seed = 1)
peeled <- retro(retro_fit, 7)

test_that("a peel is the fit to the data of its time, with every option", {
  early <- lapply(retro_stock$arguments[c("tows", "catch", "growth")], function(table) table[table$year <= 2020, ])
  direct <- rlang::inject(
    fit_simulated_delay(retro_stock, !!!early, bias_terms = FALSE, q_recruit = 0.7, fixed = list(sd_m = 0.3))
  )
  table <- as.data.frame(peeled)
  for (quantity in c("biomass", "recruitment", "m")) {
    expected <- as.data.frame(trajectory(direct, quantity))
    expect_equal(table[table$peel == 3 & table$quantity == quantity, names(expected)], expected, ignore_attr = TRUE)
  }
})

test_that("the full and five-year rho are mean relative differences", {
  full <- trajectory(retro_fit, "m")$estimate
  errors <- vapply(
    1:7, function(peel) trajectory(peeled$fits[[peel + 1]], "m")$estimate[19 - peel] / full[19 - peel], 0
  )
  expect_equal(mohn_rho(peeled)[["m"]], mean(errors) - 1)
  expect_equal(mohn_rho(peeled, peels = 5)[["m"]], mean(errors[1:5]) - 1)
  expect_equal(mohn_rho(peeled, peels = c(2, 7))[["m"]], mean(errors[c(2, 7)]) - 1)
  expect_output(print(peeled), "all peels.*five years")
  expect_error(mohn_rho(peeled, peels = 8), "has 1-7", class = "leadline_bad_input")
  expect_error(mohn_rho(peeled, lead = 1), "projection_skill", class = "leadline_bad_input")
  expect_error(hindcast_skill(peeled), "projection_skill", class = "leadline_bad_input")
  expect_error(retro(retro_fit, 16), "no more than 15", class = "leadline_bad_input")
  expect_match(autoplot(peeled, lang = "fr")[[3]]$labels$subtitle, "sur cinq ans")
})

test_that("index and spatial fits are peeled by calendar year, over a year with no survey", {
  stock <- withr::with_seed(1, simulate_delay_stock("spatial", 2012:2023, 40, 9))
  stock$arguments$tows <- stock$arguments$tows[stock$arguments$tows$year != 2022, ]
  for (model in c("index", "spatial")) {
    fit <- suppressMessages(fit_simulated_delay(stock, model = model, mortality = 0.36))
    found <- expect_silent(retro(fit, 3))
    expect_equal(vapply(found$fits, function(fit) max(predict(fit)$year), 0), 2023:2020)
    expect_named(mohn_rho(found), c("biomass", "recruitment"))
    expect_message(skill <- projection_skill(found, "mean"), "2022: there was no survey")
    expect_equal(as.data.frame(skill)$year, c(2021, 2023))
    expect_equal(as.data.frame(skill)$landed[1], with(stock$arguments$catch, sum(catch[year == 2020])))
  }
})

test_that("an unsound or failed peel is never silent", {
  heavy <- retro_fit
  heavy$arguments$catch$catch[18] <- 1e7
  expect_warning(found <- retro(heavy, 1), "Peel 1", class = "leadline_unsound_fit")
  expect_output(print(found), "failed their checks")
  expect_match(autoplot(found)[[3]]$labels$caption, "2022")
  expect_warning(skill <- projection_skill(found), "checks: 2022", class = "leadline_unsound_fit")
  expect_false(any(as.data.frame(skill)$converged))
  heavy$arguments$catch$catch[18] <- -1
  expect_error(retro(heavy, 1), "Peel 1 could not be fitted")
})

test_that("projections use the landed catch and only the growth that was known", {
  skill <- projection_skill(peeled, mortality = "mean", process_error = FALSE)
  table <- as.data.frame(skill)
  states <- utils::tail(predict(peeled$fits[[3]]), 1)
  known <- retro_stock$arguments$growth$growth[1:16]
  rates <- c(known[16], mean(known), stats::median(known))
  survival <- exp(-mean(trajectory(peeled$fits[[3]], "m")$estimate[-1]))
  by_hand <- survival * (rates * (states$biomass - states$catch) + 3 * states$recruits)
  rows <- table[table$year == 2022, ]
  # The median of the draws is near the projection of the estimates, and nearer still in ratio.
  expect_equal(rows$projected, by_hand, tolerance = 0.03)
  expect_equal(rows$projected / rows$projected[1], by_hand / by_hand[1], tolerance = 0.002)
  expect_equal(rows$error, rows$projected / utils::tail(predict(peeled$fits[[2]])$biomass, 1) - 1)
  expect_equal(summary(skill)$absolute_error, as.vector(tapply(abs(table$error), table$growth, mean)))
  expect_output(print(skill), "2017-2023")
  expect_equal(ggplot2::layer_data(autoplot(skill, lang = "fr")[[1]])$y, table$projected, ignore_attr = TRUE)
  expect_error(projection_skill(peeled, "best"), "growth", class = "leadline_bad_input")
  expect_error(projection_skill(retro_fit), "retro", class = "leadline_bad_input")
  expect_message(expect_error(projection_skill(retro(retro_fit, c(2, 4))), "No projection"), "no fit ends then")
})
