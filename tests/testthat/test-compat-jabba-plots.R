test_that("each figure is written under JABBA's file name", {
  folder <- withr::local_tempdir()
  write <- function(plot, x, ...) plot(x, ..., as.png = TRUE, output.dir = folder, verbose = FALSE)
  plots <- list(
    Kobe = jbplot_kobe, Fits = jbplot_cpuefits, logFits = jbplot_logfits, Residuals = jbplot_residuals,
    Posteriors = jbplot_ppdist, ProcDev = jbplot_procdev, SPphase = jbplot_spphase, Landings = jbplot_catch,
    Catch.fit = jbplot_catcherror
  )
  for (plot in plots) expect_s3_class(write(plot, test_jabba()), "ggplot")
  expect_named(write(jbplot_trj, test_jabba(), type = c("B", "FFmsy")), c("B", "FFmsy"))
  expect_s3_class(write(jbplot_summary, test_hindcast()), "patchwork")
  expect_equal(write(jbplot_runstest, test_jabba()), jbrunstest(test_jabba()))
  expect_equal(write(jbplot_retro, test_hindcast()), jbretro(test_hindcast(), forecast = FALSE))
  expect_equal(write(jbplot_hcxval, test_hindcast()), jbmase(test_hindcast(), verbose = FALSE))
  expect_setequal(list.files(folder), c(
    paste0(c(names(plots), "B", "FFmsy", "ResRunsTests"), "_stock_base.png"),
    "Summary_stock.png", "Retro_base.png", "hcxaval_stock.png"
  ))
})

test_that("titles and series can be chosen", {
  withr::local_pdf(NULL)
  expect_true("Tonnes" %in% figure_text(jbplot_trj(test_jabba(), "B", ylabs = "Tonnes")))
  expect_true("Biomass (t)" %in% figure_text(jbplot_trj(test_jabba(), "B")))
  figures <- jbplot_cpuefits(test_jabba(), single.plots = TRUE)
  expect_equal(range(figures$Fits_s2$data$year), c(1996, 2015))
  expect_true("s2" %in% figure_text(figures$Fits_s2))
})

test_that("jbplot_ensemble() draws fits and forecasts, and gives back their draws", {
  withr::local_pdf(NULL)
  forecast <- fw_jabba(test_jabba(), imp.values = 1, nyears = 3, thin = 10)
  figure <- jbplot_ensemble(forecast, subplots = 1)
  expect_equal(
    figure$data$estimate[figure$data$run == "100%" & figure$data$year == 2023],
    median(forecast$stock[forecast$run == "100%" & forecast$year == 2023])
  )
  fits <- list(full = test_jabba(), peeled = test_hindcast()[[2]])
  expect_true(all(names(fits) %in% figure_text(jbplot_ensemble(fits, subplots = 2))))
  joint <- jbplot_ensemble(fits, joint = TRUE, kbout = TRUE, plot = FALSE)
  expect_equal(joint$B, c(fits$full$kbtrj$B, fits$peeled$kbtrj$B))
  expect_equal(unique(joint$run), "Joint")
  expect_refusal(jbplot_ensemble(fits, bref = "b0"), "bref")
})

test_that("settings of base graphics are mentioned, and unknown ones refused", {
  withr::local_pdf(NULL)
  expect_message(jbplot_procdev(test_jabba(), add = TRUE), "`add` has no effect")
  expect_message(jbplot_summary(test_jabba(), "B", legend.loc = "top"), "legend.loc")
  expect_message(jbpar(mfrow = c(2, 2), plot.cex = 0.7), "base graphics only")
  expect_refusal(jbpar(mfrw = c(2, 2)), "mfrw")
  expect_refusal(jbplot_summary(test_jabba(), "B", colour = "red"), "colour")
  expect_refusal(jbplot_trj(test_jabba(), "SSB"), "type", "SSB")
  expect_refusal(jbplot_kobe(test_fit()), "fit_jabba")
})
