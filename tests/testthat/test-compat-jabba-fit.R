test_that("the result has JABBA's fields, in JABBA's shapes", {
  fit <- test_jabba()
  draws <- fit$settings$mcmc$nsaved
  expect_equal(draws, glance(fit)$draws)
  shapes <- list(
    pars = c(9, 7), estimates = c(13, 3), est.catch = c(30, 4), cpue.hat = c(30, 5, 2), cpue.ppd = c(30, 5, 2),
    PPC = c(2 * draws, 3), timeseries = c(30, 3, 7), refpts = c(2, 7), pfunc = c(500, 10), diags = c(49, 12),
    residuals = c(2, 30), std.residuals = c(2, 30), stats = c(6, 2), pars_posterior = c(draws, 7),
    refpts_posterior = c(draws, 4), kobe = c(draws, 6), flqs = c(124, 8), kbtrj = c(30 * draws, 11)
  )
  expect_equal(lapply(unclass(fit)[names(shapes)], dim), shapes)
  expect_equal(rownames(fit$pars), c("K", "r", "q.1", "q.2", "psi", "sigma2", "tau2.1", "tau2.2", "m"))
  expect_equal(dim(fit$posteriors$CPUE), c(draws, 30, 2))
})

test_that("the fields agree with the draws", {
  fit <- test_jabba()
  quantities <- c(B = "biomass", F = "f", BBmsy = "b_bmsy", FFmsy = "f_fmsy", BB0 = "depletion")
  for (name in names(quantities)) {
    expected <- as.matrix(as.data.frame(trajectory(fit, quantities[[name]]))[-1])
    expect_equal(fit$timeseries[, , name], expected, ignore_attr = TRUE)
  }
  expect_equal(fit$estimates["MSY", "mu"], round(median(with(fit$pars_posterior, r * K / 4)), 3))
  expect_equal(fit$estimates["H_Hmsy.cur", "mu"], round(median(fit$kobe$harvest), 3))
  expect_equal(fit$kbtrj$stock[fit$kbtrj$year == 2020], fit$kobe$stock)
  expect_equal(max(fit$pfunc$SP), fit$refpts$fmsy[1] * fit$refpts$bmsy[1], tolerance = 1e-4)

  table <- residuals(fit)
  expect_equal(fit$diags$residual, table$residual)
  expect_equal(fit$std.residuals[cbind(table$series, table$year)], table$standardised)
  expect_equal(fit$stats$Value[c(1, 5)], c(49, round(100 * sqrt(sum(table$residual^2) / 40), 1)))
  errors <- sweep(log(fit$posteriors$Ihat[, , 1]), 2, log(table$observed[1:30])) / fit$posteriors$TOE[, , 1]
  expect_equal(fit$PPC$Dx[fit$PPC$name == "s1"], rowSums(errors^2))
})

test_that("the tests of stationarity see draws in their true order", {
  withr::local_seed(1)
  p <- replicate(300, stationarity_tests(rlnorm(2000), chains = 1))
  expect_lt(max(abs(rowMeans(p < 0.1) - 0.1)), 0.06)
  expect_lt(max(stationarity_tests(rlnorm(2000, seq(0, 1, length.out = 2000)), chains = 1)), 0.001)
  # The 5% point of the Cramer-von Mises distribution.
  expect_equal(cramer_von_mises_tail(0.46136), 0.05, tolerance = 1e-3)
})

test_that("catch-only and auxiliary models have their fields", {
  alone <- fit_jabba_briefly(test_jabba_input(cpue = NULL), save.all = TRUE)
  expect_equal(rownames(alone$pars), c("K", "r", "psi", "sigma2", "m"))
  expect_refusal(jbrunstest(alone), "catch alone")

  z <- data.frame(year = 2011:2020, z = 0.25)
  fit <- fit_jabba_briefly(test_jabba_input(auxiliary = z, auxiliary.lag = 2), save.all = TRUE)
  mortality <- 1 - (1 - fit$refpts_posterior$Fmsy) * (1 - fit$posteriors$H[, 28:29])
  expect_equal(fit$posteriors$Ahat[, 30, 1], fit$pars_posterior$qA * rowMeans(mortality))
  expect_equal(rownames(fit$residuals), c("s1", "s2", "z"))
})

test_that("files are written under JABBA's names, and unused arguments are mentioned", {
  folder <- withr::local_tempdir()
  expect_message(
    fit_jabba_briefly(
      test_jabba_input(), init.K = 900, save.trj = FALSE, save.jabba = TRUE, save.csvs = TRUE, output.dir = folder
    ),
    "no effect"
  )
  expect_true(all(c("stock_base_jabba.rdata", "Estimates_stock_base.csv") %in% list.files(folder)))
  expect_refusal(fit_jabba(test_jabba_input(), save.csvs = TRUE, output.dir = file.path(folder, "no")), "output.dir")
})

test_that("update() with another year of data fits that year", {
  arguments <- test_jabba()$arguments
  longer <- update(
    test_jabba(), catch = rbind(arguments$catch, transform(arguments$catch[30, ], year = 2021)),
    index = rbind(arguments$index, transform(arguments$index[30, ], year = 2021))
  )
  expect_equal(nobs(longer), 50)
})

test_that("hindcasts peel by year, with the run length asked for", {
  hc <- test_hindcast()
  expect_named(hc, c("base", "-2020", "-2019"))
  expect_equal(hc[[3]]$settings$mcmc$ni, 1500)
  expect_equal(with(hc[[3]]$diags, paste(name, year)[hindcast]), c("s1 2019", "s1 2020"))
  expect_refusal(hindcast_jabba(test_jabba_input(model.type = "Fox"), test_jabba()), "not the full fit")
  expect_refusal(jbretro(rev(hc)), "hindcast_jabba")
})

test_that("jbretro(), jbmase() and jbrunstest() follow from the fields", {
  hc <- test_hindcast()
  biomass <- sapply(hc, function(fit) unname(fit$timeseries[, "mu", "B"]))
  bias <- function(rows) biomass[cbind(rows, 2:3)] / biomass[rows, 1] - 1
  rho <- jbretro(hc)
  expect_equal(rho$Mohns.rho$B, c(bias(29:28), mean(bias(29:28))))
  expect_equal(rho$Forecast.rho$B[1:2], bias(30:29))
  expect_equal(rownames(rho$Mohns.rho), c("2020", "2019", "rho.mu"))

  error <- mean(abs(c(hc[[2]]$diags$residual[30], hc[[3]]$diags$residual[29])))
  mase <- error / mean(abs(diff(log(hc[[1]]$diags$obs[28:30]))))
  expect_message(table <- jbmase(hc), "nothing to predict")
  expect_equal(table[c("Index", "MASE")], data.frame(Index = c("s1", "s2", "joint"), MASE = c(mase, NA, mase)))
  expect_equal(mean(abs(jbmase(hc, index = 1, residuals = TRUE)$resids$Pred.Res)), error)

  expect_equal(jbrunstest(hc[[1]], 2, "two.sided")$runs.p, round(runs_test(hc[[1]], "two.sided")$p[2], 3))
})

test_that("fw_jabba() applies the initial values, then each run's", {
  fit <- test_jabba()
  table <- fw_jabba(
    fit, "Catch", "abs", initial = c(30, 40), imp.yr = 3, imp.values = c(0, 60), nyears = 4, stochastic = FALSE
  )
  expect_named(table, names(fit$kbtrj))
  expect_equal(levels(table$run), c("base", "C0", "C60"))
  run <- table[table$run == "C60" & table$type == "prj", ]
  expect_equal(run$Catch[run$iter == 1], c(30, 40, 60, 60))
  expect_equal(run$B, c(project(fit, catch = c(30, 40, 60, 60), process_error = FALSE)$biomass))
})

test_that("fw_jabba() honours nsq, a negative rho, calendar years and pooled fits", {
  fit <- test_jabba()
  last <- function(table, run, column) table[[column]][table$run == run & table$year == max(table$year)]
  ratio <- fw_jabba(fit, "Catch", "ratio", imp.yr = 2021, imp.values = 0.5, nyears = 1, nsq = 5)
  expect_equal(unique(last(ratio, "50%", "Catch")), mean(tail(fit$catch, 5)) / 2)
  msy <- fw_jabba(fit, imp.yr = 1, imp.values = 0.8, nyears = 1, stochastic = FALSE, AR1 = TRUE, rho = -0.5)
  expect_equal(range(last(msy, "80%", "H")), rep(0.8 * fit$refpts$fmsy[1], 2))
  expect_equal(last(msy, "80%", "Bdev"), -0.5 * last(msy[msy$type == "fit", ], "base", "Bdev"))

  pooled <- fw_jabba(test_hindcast()[1:2], nyears = 2, thin = 10)
  expect_equal(levels(pooled$run), c("joint", "Fsq", paste0(8:12 * 10, "%")))
  expect_length(last(pooled, "Fsq", "B"), sum(ceiling(sapply(test_hindcast()[1:2], function(fit) nrow(fit$kobe)) / 10)))
  expect_message(fw_jabba(fit, imp.yr = 2020, nyears = 2, thin = 10), "are not used")
})

test_that("built-in projections take the interim catch until the TAC begins", {
  input <- test_jabba_input(projection = TRUE, TACs = c(20, 50), TACint = 35, imp.yr = 2022, pyrs = 3)
  table <- fit_jabba_briefly(input)$kbtrj
  expect_equal(table$Catch[table$run == "C50" & table$type == "prj" & table$iter == 1], c(35, 50, 50))
})
