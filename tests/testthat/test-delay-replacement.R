# A stock whose log replacement ratio is `slope` times log(relative F / 0.1), plus noise.
replacement_stock <- function(slope = -0.4, noise = 0.05) {
  withr::local_seed(1)
  relative_f <- stats::rlnorm(30, log(0.08), 0.5)
  index <- stats::rlnorm(30, 7, 0.1)
  catch <- rep(100, 30)
  for (t in 7:30) {
    index[t] <- mean(index[t - 4:6]) * exp(slope * log(relative_f[t] / 0.1) + noise * stats::rnorm(1))
    catch[t] <- relative_f[t] * mean(index[t - 0:2])
  }
  data.frame(year = 1991:2020, estimate = index, catch = catch, relative_f = relative_f)
}

ratio_of <- function(stock, catch = stock[c("year", "catch")], ...) {
  replacement_ratio(as_trajectory(stock[c("year", "estimate")]), catch, ...)
}

test_that("a stock without noise gives back its slope and stable relative F", {
  stock <- replacement_stock(noise = 0)
  result <- expect_silent(ratio_of(stock))
  expect_equal(result$slope[["estimate"]], -0.4)
  expect_equal(unname(result$stable_f), rep(0.1, 3))
  table <- as.data.frame(result)
  expect_equal(table$year[table$used], 1997:2020)
  expect_equal(table$relative_f[7:30], stock$relative_f[7:30])
})

test_that("the regression is that of lm(), and its band crosses zero at the limits", {
  result <- ratio_of(replacement_stock())
  line <- stats::lm(log(replacement_ratio) ~ log(relative_f), as.data.frame(result))
  expect_equal(c(result$intercept, result$slope[["estimate"]]), unname(stats::coef(line)))
  expect_equal(unname(result$slope[-1]), unname(stats::confint(line)[2, ]))
  expect_equal(log(result$p_value), log(summary(line)$coefficients[2, 4]))
  expect_equal(result$r_squared, summary(line)$r.squared)
  band <- stats::predict(line, data.frame(relative_f = result$stable_f), interval = "confidence")
  expect_equal(unname(diag(band)), c(0, 0, 0))
})

test_that("years are matched by value, and those left out are named", {
  stock <- replacement_stock()
  catch <- rbind(stock[30:1, c("year", "catch")], data.frame(year = 1980, catch = 5))
  expect_equal(ratio_of(stock, catch), ratio_of(stock))
  expect_message(result <- ratio_of(stock[stock$year != 2005, ], catch), "2006-2007, 2009-2011")
  expect_equal(utils::tail(result$table, 1), utils::tail(ratio_of(stock)$table, 1), ignore_attr = TRUE)
  expect_message(ratio_of(transform(stock, catch = replace(catch, 20, 0))), "2010")
  other <- suppressWarnings(ratio_of(stock, index_lags = 1, parent_lags = 2))$table
  expect_equal(other$relative_f[-1], stock$catch[-1] / stock$estimate[-30])
  expect_equal(other$replacement_ratio[-(1:2)], stock$estimate[-(1:2)] / stock$estimate[1:28])
})

test_that("a slope that is positive or unclear gives no stable relative F", {
  expect_warning(rising <- ratio_of(replacement_stock(0.4)), "not negative")
  expect_true(all(is.na(rising$stable_f)))
  expect_output(print(rising), "not negative")
  expect_warning(unclear <- ratio_of(replacement_stock(-0.1, noise = 0.4)), "from zero")
  expect_true(all(is.na(unclear$stable_f)))
  expect_match(figure_text(autoplot(unclear, lang = "fr")), "La pente", all = FALSE)
  expect_match(figure_text(autoplot(ratio_of(replacement_stock()))), "Stable relative F: 0", all = FALSE)
})

test_that("bad input is refused", {
  stock <- replacement_stock()
  expect_error(replacement_ratio(stock, stock), "must be a trajectory", class = "leadline_bad_input")
  expect_error(replacement_ratio(as_trajectory(stock[1:2], "f"), stock), "size", class = "leadline_bad_input")
  expect_error(ratio_of(stock[1:8, ]), "there are 2", class = "leadline_bad_input")
  expect_error(ratio_of(stock, parent_lags = 0), "parent_lags", class = "leadline_bad_input")
  expect_error(ratio_of(transform(stock, catch = estimate / 10), index_lags = 0), "same in every year")
})
