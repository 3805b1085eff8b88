test_that("entities are counted, not rows, and each kind must reach five", {
  records <- with_owners(data.frame(year = 2024, vessel = rep(1:5, 20), catch = 1))
  passes <- function(...) !rule_of_five(transform(records, ...))$withheld
  expect_true(passes())
  expect_false(passes(holder = pmin(holder, 4)))
  expect_false(passes(licence = replace(licence, licence == 5, NA)))
  expect_false(passes(vessel = c("A1", "a 01", "B", "C", "D")))
  expect_false(passes(catch = as.numeric(vessel != 5)))
  expect_message(rule_of_five(records[1:3]), "counts only vessel")
  expect_refusal(rule_of_five(records[c(1, 3)]), "who fished")
  wide <- with_owners(expand.grid(year = 1:101, stratum = 1:100, vessel = 1, catch = 1))
  expect_refusal(rule_of_five(wide, c("year", "stratum")), "limit is 10000")
})

test_that("the smallest other cell masks a lone one, and two cells of the same few do not mask each other", {
  records <- with_owners(data.frame(stratum = rep(1:4, c(9, 6, 7, 2)), vessel = c(1:9, 1:6, 1:7, 1:2), catch = 1))
  expect_equal(
    rule_of_five(records, "stratum", totals = TRUE),
    data.frame(stratum = c(1:4, NA), catch = c(9, NA, 7, NA, 24), withheld = c(FALSE, TRUE, FALSE, TRUE, FALSE))
  )
  again <- function(ids) {
    rule_of_five(rbind(records, with_owners(data.frame(stratum = 5, vessel = ids, catch = 1))), "stratum")
  }
  expect_identical(which(again(1:3)$withheld), c(2L, 4L, 5L))
  expect_identical(which(again(3:5)$withheld), 4:5)
})

test_that("no figure with too few vessels can be solved for, in tables of two and three ways", {
  withr::local_seed(1)
  complements <- 0
  for (trial in 1:30) {
    by <- c("year", "stratum", "fleet")[seq_len(2 + trial %% 2)]
    rows <- sample(40:250, 1)
    records <- with_owners(data.frame(
      year = sample(4, rows, TRUE, 1:4), stratum = sample(4, rows, TRUE, (1:4)^2), fleet = sample(2, rows, TRUE),
      vessel = sample(12, rows, TRUE), catch = rexp(rows)
    ))
    table <- rule_of_five(records, by, totals = TRUE)
    covers <- Reduce(`&`, lapply(by, function(name) outer(table[[name]], records[[name]], `==`) | is.na(table[[name]])))
    few <- apply(covers, 1, function(own) length(unique(records$vessel[own])) < 5)
    expect_equal(table$catch, replace(drop(covers %*% records$catch), table$withheld, NA))
    unexplained <- qr.resid(qr(t(covers[!table$withheld, , drop = FALSE] + 0)), t(covers[few, , drop = FALSE] + 0))
    expect_true(all(table$withheld[few], colSums(unexplained^2) > 1e-6))
    complements <- complements + sum(table$withheld & !few)
  }
  expect_gt(complements, 30)
})

test_that("a series loses its thin years and its records", {
  logbook <- with_owners(withr::with_seed(1, simulate_logbook(800)))
  logbook$holder[logbook$year == 2024] <- "one firm"
  index <- standardize_cpue(logbook)
  expect_message(public <- rule_of_five(index), "Withholding 2024")
  expect_equal(as.data.frame(public), as.data.frame(index)[1:9, ])
  expect_identical(public$draws, index$draws[, 1:9])
  expect_null(public$fit)
  expect_match(autoplot(public)$labels$caption, "2024")
  expect_error(suppressMessages(rule_of_five(index, minimum = 99)), class = "leadline_all_withheld")

  landings <- survey_landings(transform(logbook, date = paste0(year, "-07-01"), catch = cpue / 1000), "June 1")
  hidden <- function(x, ...) suppressMessages(rule_of_five(x, ...))
  expect_identical(which(is.na(hidden(landings)$catch)), 10L)
  expect_identical(which(is.na(hidden(landings, totals = TRUE)$catch)), c(which.min(landings$catch[1:9]), 10L))
  expect_identical(hidden(exploitation_rate(landings, data.frame(year = 2015:2024, estimate = 900)))$withheld, 2024L)
  samples <- data.frame(year = rep(2022:2023, each = 10), sample = 1:5, sex = c("F", "M"), length = 20, weight = 5)
  share <- catch_female_share(transform(samples, vessel = ifelse(year == 2022, 1, sample)))
  female <- exploitation_rate(landings, data.frame(year = 2022:2023, estimate = 900), share, mature = 0.5)
  expect_identical(hidden(female)$withheld, 2022L)
  expect_refusal(rule_of_five(as_trajectory(data.frame(year = 2024, estimate = 1))), "who fished")
})

test_that("a map withholds by default, with a cell to mask the rest of the year's total", {
  positions <- data.frame(vessel = c(1:7, 1:6, 1), X = rep(1:3, c(7, 6, 1)), Y = 0, speed = 2.3)
  positions <- with_owners(positions)
  positions$time <- ISOdate(2024, 6, 1) + 3600 * positions$X
  expect_message(grid <- effort_grid(positions), "2 of 3 cells")
  expect_equal(c(grid$x, grid$effort, trajectory(grid)$estimate), c(1.5, 7, 14))
  expect_match(autoplot(grid)$labels$caption, "withheld")
  expect_equal(effort_grid(positions, minimum = 0)$effort, c(7, 6, 1))
  expect_identical(rule_of_five(grid), grid)
  expect_refusal(rule_of_five(effort_grid(positions, minimum = 0)), "minimum = 5")
})

test_that("female exploitation does not give away a withheld share when the catch is a plain table", {
  samples <- data.frame(year = rep(2021:2022, each = 20), sample = 1:5, length = 20, sex = c("F", "F", "M", "F"))
  samples$vessel <- samples$licence <- samples$holder <- ifelse(samples$year == 2021, 1, samples$sample)
  share <- catch_female_share(samples, list(a = 0.0006, b = 3))
  years <- data.frame(year = 2021:2022)
  rate <- exploitation_rate(cbind(years, catch = 10), cbind(years, estimate = 100), share, 0.5)
  expect_equal(stack_indicators(female_exploitation = rate)$withheld, c(TRUE, FALSE))
})
