made <- made_up_survey()

design_weights <- function(tows, strata) {
  proportions(strata$area[match(tows$stratum, strata$stratum)] / stats::ave(tows$year, tows$stratum, FUN = length))
}

test_that("the gap and the quantiles follow their definitions, ties included", {
  tows <- transform(made$tows, temperature = round(temperature))
  found <- habitat_association(tows, made$strata, "temperature", level = 0.5)
  for (year in split(tows, tows$year)) {
    row <- found[found$year == year$year[1], ]
    weight <- design_weights(year, made$strata)
    expect_equal(row$d, habitat_gap(weight, year$density, year$temperature))
    at <- function(weight, p) sort(year$temperature)[cumsum(proportions(weight)[order(year$temperature)]) >= p][1]
    expect_equal(c(row$used_median, row$available_upper), c(at(weight * year$density, 0.5), at(weight, 0.75)))
  }
})

test_that("p is that of every possible pairing, and counts the observed one", {
  tows <- data.frame(year = 2020, stratum = c(1, 1, 2, 2, 2), density = c(9, 4, 1, 0, 2), depth = c(50, 60, 60, 90, 70))
  strata <- data.frame(stratum = 1:2, area = c(1, 3))
  weight <- design_weights(tows, strata)
  orders <- expand.grid(rep(list(1:5), 5))
  orders <- orders[apply(orders, 1, anyDuplicated) == 0, ]
  gaps <- apply(orders, 1, function(order) habitat_gap(weight, tows$density, tows$depth[order]))
  found <- habitat_association(tows, strata, "depth", permutations = 2e5, seed = 1)
  expect_equal(found$p, mean(gaps >= found$d - 1e-12), tolerance = 0.02)
  sharp <- data.frame(year = 2020, stratum = 1, depth = 1:60, density = rep(1:0, each = 30))
  expect_equal(habitat_association(sharp, strata[1, ], "depth", permutations = 99)$p, 1 / 100)
  expect_equal(habitat_association(transform(sharp, density = 3), strata[1, ], "depth")$p, 1)
})

test_that("the test holds its level, whatever the threads", {
  null <- made_up_survey(1:400, seed = 2)
  null$tows$temperature <- withr::with_seed(3, sample(null$tows$temperature))
  run <- function() habitat_association(null$tows, null$strata, "temperature", permutations = 199, seed = 1)
  expect_gt(stats::binom.test(sum(run()$p <= 0.1), 400, 0.1)$p.value, 0.01)
  expect_identical(withr::with_options(list(leadline.threads = 2), run()), run())
})

test_that("what cannot be used is named", {
  run <- function(tows, ...) habitat_association(tows, made$strata, "temperature", seed = 1, ...)
  gap <- replace(made$tows, "temperature", list(replace(made$tows$temperature, 7, NA)))
  expect_match(survey_warning(found <- run(gap), "leadline_unmeasured_tows"), "row 7.*2018")
  expect_equal(found$d, run(made$tows[-7, ])$d)
  empty <- transform(made$tows, density = density * (year != 2019))
  expect_match(survey_warning(found <- run(empty), "leadline_no_catch"), "2019")
  expect_equal(is.na(found$p + found$used_median), c(FALSE, TRUE, FALSE))
  expect_equal(found$available_median, run(made$tows)$available_median)
  expect_match(survey_warning(run(made$tows[-(1:4), ]), "leadline_unsampled_stratum"), "north in 2018")
  expect_match(error_text(habitat_association(made$tows, made$strata, "salinity")), "no salinity column")
  sizes <- run(rbind(cbind(made$tows, size = "large"), cbind(made$tows, size = "small")), by = "size")
  expect_equal(sizes$d, rep(run(made$tows)$d, 2))
  for (type in c("quantiles", "curves")) {
    expect_equal(levels(ggplot2::ggplot_build(autoplot(sizes, type))$layout$layout$panel), c("large", "small"))
  }
})
