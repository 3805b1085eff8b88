catch <- test_stock()$catch
index <- test_stock()$index

with_cell <- function(table, column, row, value) {
  table[[column]][row] <- value
  table
}

# The sampler cannot start with this option, so a refusal of anything else came before any fitting.
withr::local_options(leadline.threads = 0)

test_that("a bad table is refused with its column, its row and a remedy", {
  expect_refusal(fit_test_stock(), "leadline.threads")
  expect_refusal(fit_test_stock(catch[-5, ]), "1995", "year", "row 4", "Add a row")
  expect_refusal(fit_test_stock(with_cell(catch, "year", 5, NA)), "year", "Row 5", "Fill in")
  expect_refusal(fit_test_stock(catch[c(1:30, 7), ]), "year 1997", "7 and 31", "one total")
  expect_refusal(fit_test_stock(with_cell(catch, "catch", 3, -1)), "catch", "Row 3", "negative", "using 0")
  expect_refusal(fit_test_stock(with_cell(catch, "catch", 3, NA)), "catch", "Row 3", "missing", "using 0")
  expect_refusal(fit_test_stock(with_cell(catch, "catch", 4, "n/a")), "catch", "Row 4", "n/a", "Replace the text")
  expect_refusal(fit_test_stock(index = with_cell(index, "value", 6, 0)), "value", "Row 6", "not zero")
  expect_refusal(fit_test_stock(index = with_cell(index, "value", 6, "<5")), "value", "Row 6", "Replace the text")
  expect_refusal(fit_test_stock(index = index[c("year", "value")]), "year 1996", "6 and 31", "series")
  expect_refusal(fit_test_stock(index = with_cell(cbind(index, cv = 0.2), "cv", 2, NA)), "cv", "Row 2", "an error")
})

test_that("an index year with no catch is named", {
  expect_refusal(fit_test_stock(index = transform(index, year = year + 1)), "no catch for 2021", "Row 30", "1991-2020")
})

test_that("an impossible prior is refused", {
  expect_refusal(prior_lognormal(-1, cv = 0.2), "median", "above 0")
  expect_refusal(prior_lognormal(1), "cv", "sd_log")
  expect_refusal(prior_range(0.8, 0.2), "upper", "above 0.8")
  expect_refusal(prior_beta(0.9, 0.5), "must be below 0.333")
  expect_refusal(prior_inverse_gamma(0, 1), "shape")
  expect_refusal(fit_test_stock(priors = list(K = prior_lognormal(10, cv = 0.2))), "K", "units of the catch")
  expect_refusal(fit_test_stock(priors = list(r = prior_uniform())), "r", "finite limits")
  expect_refusal(fit_test_stock(priors = list(r = c(0.4, 0.2))), "priors$r", "prior_lognormal")
  expect_refusal(fit_test_stock(priors = list(k = 1000)), "Did you mean K")
  expect_refusal(fit_test_stock(priors = list(q = list(s3 = 1))), "s3")
  expect_refusal(fit_test_stock(priors = list(status = prior_status(0.5, 0.2, year = 2030))), "2020")
  expect_refusal(fit_test_stock(priors = list(tau2 = 0), fixed_se = 0), "no error at all")
})

test_that("no option is ignored", {
  expect_refusal(fit_test_stock(priors = list(m = 1.5)), "pella")
  expect_refusal(fit_test_stock(catch_error = "under"), "catch_cv")
  expect_refusal(fit_test_stock(cbind(catch, cv = 0.1), catch_cv = 0.2), "not both")
  expect_refusal(fit_test_stock(index = NULL), "cannot be set without")
  expect_refusal(fit_test_stock(q_groups = c(s1 = "a")), "one group for each series")
  expect_refusal(fit_test_stock(control = list(chain = 2)), "Did you mean chains")
  expect_refusal(fit_test_stock(bounds = list(sigma2 = 1)), "Did you mean sigma")
  expect_refusal(fit_test_stock(control = list(max_draws = 1e8)), "GB", "max_draws")
})

test_that("tables are matched by year, never by row", {
  withr::local_options(leadline.threads = 1)
  mixed <- index[order(index$series, -index$year), ]
  mixed <- rbind(mixed, data.frame(year = 2021, series = "s1", value = NA))
  expect_identical(fit_test_stock(catch[30:1, ], mixed, control = list(draws = 4000))$draws, test_fit()$draws)
})

test_that("series in a group share a parameter, and a prior goes to the series that it names", {
  withr::local_options(leadline.threads = 1)
  priors <- modifyList(known_priors(), list(q = NULL))
  table <- tidy(fit_test_stock(priors = c(priors, list(q = list(s2 = 0.0123))), tau2_groups = c(s2 = "a", s1 = "a")))
  expect_equal(table$series[startsWith(table$term, "tau2")], "s1, s2")
  expect_equal(table$estimate[table$series %in% "s2"], 0.0123)
})

test_that("a fixed number that names one series is not given to the others", {
  priors_of <- function(given) priors_by_group(given, prior_uniform(), c("s1", "s2"), FALSE, "q", NULL)
  expect_equal(priors_of(c(s2 = 1)), list(prior_uniform(), as_prior(1)))
  expect_equal(priors_of(c("q[1]" = 1)), list(as_prior(1), as_prior(1)))
  expect_refusal(priors_of(c(s1 = 1, s3 = 2)), "s3")
})
