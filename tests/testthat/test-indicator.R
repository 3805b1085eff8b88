# The tables are from DFO Research Document 2012/006.
gulf_table <- function(name, stock) {
  table <- read.csv(test_path("fixtures", paste0("gulf-", name, ".csv")))
  table[table$stock == stock, ]
}

# Whatever the document's text says, its table for the Estuary has 1995-1999 as the base, and the
# survey alone in 1993.
gulf_indicator <- function(stock) {
  data <- gulf_table("indices", stock)
  data <- data[!(stock == "Estuary" & data$year == 1993 & data$source == "fishery"), ]
  suppressMessages(status_indicator(data, if (stock == "Estuary") 1995:1999 else 1990:1999))
}

gulf_points <- list(
  "Sept-Iles" = c(0.532, 1.330, 1.662), Esquiman = c(0.453, 1.343, 1.678),
  Anticosti = c(0.620, 1.152, 1.440), Estuary = c(0.654, 1.120, 1.400)
)

for (stock in names(gulf_points)) {
  test_that(paste("the indicator and reference points are the published ones for", stock), {
    indicator <- gulf_indicator(stock)
    published <- gulf_table("published", stock)
    expect_equal(indicator$year, published$year)
    expect_lt(max(abs(indicator$estimate - published$indicator)), if (stock == "Estuary") 0.015 else 0.011)

    points <- suppressMessages(reference_points(
      indicator,
      lrp = ref_average(ref_min(1982:1989), ref_min(1990:1999)),
      usr = ref_mean(1996:2002, fraction = 0.8), trp = ref_mean(1996:2002)
    ))
    expect_equal(round(as.data.frame(points)$estimate, 3), gulf_points[[stock]])
  })
}

small_indices <- data.frame(
  year = c(1:3, 1:3, 1:2), sex = rep(c("male", "female"), c(3, 5)),
  source = rep(c("survey", "fishery"), c(6, 2)), value = c(1, 4, 6, 2, 8, 4, 9, 1)
)

test_that("sources are averaged within a sex, whatever the order and case of the rows", {
  expected <- (c(1, 4, 6) / 2 + c((2 / 4 + 9 / 3) / 2, (8 / 4 + 1 / 3) / 2, 4 / 4)) / 2
  expect_equal(status_indicator(small_indices, 1:2)$estimate, expected)
  shuffled <- small_indices[8:1, ]
  shuffled$sex[1] <- "Female"
  expect_equal(status_indicator(shuffled, 1:2)$estimate, expected)
})

test_that("a year that lacks a sex has no indicator", {
  expect_warning(indicator <- status_indicator(small_indices[-3, ], 1:2), class = "leadline_indicator_gap")
  expect_equal(indicator$year, 1:2)
})

test_that("bad indicator data are refused", {
  expect_refusal(status_indicator(small_indices, 3), "female fishery", "base years")
  expect_refusal(status_indicator(small_indices[c(1:8, 2), ], 1:2), "more than one row", "2 and 9")
  expect_refusal(status_indicator(transform(small_indices, value = value - 1), 1:2), "value", "Row 1")
  expect_refusal(status_indicator(read.csv(test_path("fixtures", "gulf-indices.csv")), 1990:1999), "one stock")
  expect_warning(status_indicator(small_indices[1:6, ], c(1, 3)), class = "leadline_two_years")
})

test_that("the empirical rule is the regression of next year's catch through the origin", {
  indicator <- gulf_indicator("Sept-Iles")
  catch <- withr::with_seed(1, data.frame(year = 2010:1980, catch = runif(31, 4000, 16000)))
  rule <- empirical_rule(indicator, catch, years = 1990:2009)
  status <- indicator$estimate[indicator$year %in% 1990:2009]
  line <- summary(lm(catch$catch[match(1991:2010, catch$year)] ~ 0 + status))$coefficients
  expect_equal(c(rule$slope, rule$se), unname(line[1, 1:2]))
  expect_output(print(rule), "1990-2009")

  zone <- zone_rule(reference_points(indicator, lrp = 1, usr = 3))
  expect_equal(predict(rule, c(0.5, 2, 4), zone), line[1] * c(0, 1, 4))
  last <- indicator$estimate[indicator$year == 2010]
  advice <- catch_advice(rule, list(zone = zone))
  expect_equal(advice$advice, line[1] * last * (last - 1) / 2)
  expect_equal(advice$year, 2011)

  expect_refusal(catch_advice(rule, gulf_rules()), "b_bmsy", "own reference points")
  expect_refusal(empirical_rule(indicator, catch, years = 1990:1991), "at least three years")
})

test_that("advice from an indicator that ends before the catch says so", {
  indicator <- as_trajectory(data.frame(year = 2001:2005, estimate = 1:5))
  rule <- empirical_rule(indicator, data.frame(year = 2001:2008, catch = 11:18))
  expect_warning(catch_advice(rule, harvest_rule(1:2, 0:1)), "2006", class = "leadline_stale_advice")
})

test_that("a series with rows but no values is named", {
  data <- data.frame(year = 1:3, sex = rep(c("male", "female"), each = 3), source = "survey", value = NA)
  data$value[1:3] <- c(1, 4, 6)
  expect_warning(status_indicator(data, 1:2), "female survey", class = "leadline_empty_series")
})
