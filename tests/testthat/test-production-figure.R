test_that("every figure draws cleanly, and the French one has no English word or decimal point", {
  fit <- test_fit()
  points <- reference_points(fit, ref_bmsy(0.4), ref_bmsy(0.8), ref_bmsy(1))
  indices <- subset(read.csv(test_path("fixtures", "gulf-indices.csv")), stock == "Esquiman")
  indicator <- status_indicator(indices, 1990:1999)
  limits <- reference_points(indicator, 0.45, 1.34)
  rule <- empirical_rule(indicator, data.frame(year = 1982:2010, catch = 100 * 1:29, tac = 2000))
  types <- c("summary", "index", "residuals", "priors", "process", "kobe", "production")
  figures <- function(lang) {
    c(lapply(types, function(type) autoplot(fit, type, points = points, unit = "t", lang = lang)), list(
      autoplot(test_retro(), lang = lang), autoplot(test_retro(), "hindcast", lang = lang),
      autoplot(project(fit, catch = 50, years = 3, seed = 1), points = points, lang = lang),
      autoplot(gulf_rules()$C, points = points, lang = lang), autoplot(rule, points = limits, lang = lang),
      indicator_summary_figure(indicator, rule$catch, limits, "t", lang), zones_figure(stock_status(fit, points), lang)
    ))
  }
  text <- lapply(c(en = "en", fr = "fr"), function(lang) unlist(lapply(figures(lang), figure_text)))
  words <- lapply(text, function(text) unlist(regmatches(text, gregexpr("[A-Za-z]{3,}", text))))
  alike <- c("TAC", "MASE", "Mohn", "production", "variance", "initial", "Exploitation", "exploitation")
  expect_equal(setdiff(intersect(words$en, words$fr), alike), character())
  expect_match(text$en, "[0-9]\\.[0-9]", all = FALSE)
  expect_no_match(text$fr, "[0-9]\\.[0-9]")
})

test_that("the zones of a stock with no USR fill each year's bar", {
  status <- stock_status(test_fit(), reference_points(test_fit(), ref_bmsy(0.4)))
  bars <- zones_figure(status, "en")$data
  expect_equal(levels(bars$zone), c("Critical zone", "Above the LRP"))
  expect_equal(bars$p, c(status$p_critical, 1 - status$p_critical))
})

test_that("a narrow panel always has two labels or more, clear of its edges", {
  for (limits in list(c(7e4, 4.1e5), c(0.55, 1.78), c(0.19, 0.21), c(0, 1.3e6))) {
    breaks <- inner_breaks(limits)
    expect_gte(sum(breaks >= limits[1] & breaks <= limits[2] - 0.1 * diff(limits)), 2)
  }
})

test_that("the Kobe figure gives the last year's share of each quadrant", {
  fit <- test_fit()
  safe <- mean(trajectory(fit)$draws[, 30] > 1 & trajectory(fit, "f_fmsy")$draws[, 30] <= 1)
  expect_true(paste0("High biomass, low F (", format_percent(safe, "en"), ")") %in% figure_text(autoplot(fit, "kobe")))
})

test_that("a projection of one year is drawn, and a figure with nothing to show is refused", {
  expect_true("2021" %in% figure_text(autoplot(project(test_fit(), catch = 50))))
  fixed <- fit_test_stock(priors = list(K = 1000, r = 0.4, psi = 0.8, sigma2 = 0.01))
  expect_refusal(autoplot(fixed, "priors"), "no free parameter")
})
