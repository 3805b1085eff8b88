test_that("peels go by calendar year, so an index that ended earlier loses nothing", {
  counts <- sapply(test_retro()$fits, function(fit) table(residuals(fit)$series))
  expect_equal(counts, rbind(s1 = 30:27, s2 = 19))
  index <- test_stock()$index
  direct <- fit_test_stock(index = index[index$year <= 2018, ], control = list(draws = 4000))
  expect_identical(test_retro()$fits[[3]]$draws, direct$draws)
})

test_that("a peel carries every option", {
  fit <- fit_test_stock(model = "fox", catch_cv = 0.2, p_lim = 0.2, fixed_se = 0.15, tau2_groups = c(1, 1))
  peel <- retro(fit, 1)$fits[[2]]
  kept <- setdiff(names(fit$arguments), "last_index_year")
  expect_identical(peel$arguments[kept], fit$arguments[kept])
})

test_that("Mohn's rho is the mean relative error in each peel's last year", {
  for (lead in 0:1) {
    biomass <- sapply(test_retro()$fits, function(fit) trajectory(fit, "biomass")$estimate)
    rows <- 29:27 + lead
    expected <- mean(biomass[cbind(rows, 2:4)] / biomass[rows, 1] - 1)
    expect_equal(mohn_rho(test_retro(), lead)[["biomass"]], expected)
  }
  expect_output(print(test_retro()), "2017-2020")
  table <- as.data.frame(test_retro())
  expect_equal(table$year[table$forecast & table$quantity == "f" & table$peel == 2], 2019:2020)
})

test_that("MASE compares one-year predictions with the last observation", {
  observed <- log(test_stock()$index$value[1:30])
  predicted <- mapply(
    function(fit, row) median(log(trajectory(fit, "index")$draws[, row])), test_retro()$fits[-1], 30:28
  )
  error <- mean(abs(predicted - observed[30:28]))
  naive <- abs(diff(observed[27:30]))
  skill <- hindcast_skill(test_retro(), naive_floor = 0.2)
  expect_equal(skill$n, c(3, 0))
  expect_equal(skill$mase, c(error / mean(naive), NA))
  expect_equal(skill$mase_adjusted[1], error / mean(pmax(naive, 0.2)))
})

test_that("peels that withhold nothing, or everything, are called out", {
  index <- test_stock()$index
  fit <- fit_test_stock(index = index[index$year <= 2019, ])
  expect_warning(retro(fit, 2), "nothing is withheld by peel 1\\.", class = "leadline_idle_peel")
  expect_refusal(retro(fit, 30), "peels", "29")
  expect_refusal(retro(fit_test_stock(index = NULL, priors = known_priors()[1:4])), "catch alone")
})

test_that("a series that a peel removes altogether does not disturb the rest", {
  index <- rbind(test_stock()$index, data.frame(year = 2020, series = "new", value = 3))
  priors <- known_priors()[names(known_priors()) != "q"]
  peeled <- retro(fit_test_stock(index = index, priors = priors), 1)
  expect_true(sanity(peeled$fits[[2]])$all_ok)
  expect_true(all(is.finite(mohn_rho(peeled))))
  expect_equal(hindcast_skill(peeled)$n, c(1, 0, 0))
  expect_equal(is.na(tidy(peeled$fits[[2]])$estimate), tidy(peeled$fits[[2]])$term == "q[3]")
})
