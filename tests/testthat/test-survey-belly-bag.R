tows <- data.frame(year = 2023, tow = 1:3, distance = 2, bag_count = c(200, 2, 0), depth = c(100, 200, 300))
lengths <- data.frame(year = 2023, tow = c(1, 1, 1, 2), length = c(8, 10, 14, 9), count = c(30, 10, 10, 2))

test_that("the subsample is raised to the bag, and measured weights are kept", {
  found <- belly_bag_recruits(lengths, tows, c(0.001, 3), "km")
  grams <- c(30 * 0.512 + 10, 2 * 0.729, 0)
  expect_equal(found$recruits, grams * c(4, 1, 1) / 1000 / 0.002)
  expect_equal(found$recruit_numbers, c(160, 2, 0) / 0.002)
  weighed <- belly_bag_recruits(cbind(lengths, weight = c(20, NA, NA, NA)), tows, c(b = 3, a = 0.001), "km")
  expect_equal(weighed$recruits[1], (20 + 10 + 3 * grams[1]) / 2)
  by_depth <- belly_bag_recruits(lengths, tows, function(rows) 1e-5 * rows$depth * rows$length^3, "km", width = 2)
  expect_equal(by_depth$recruits, found$recruits * 1:3 / 2)
})

test_that("a bag that cannot be raised is named", {
  run <- function(counts) belly_bag_recruits(lengths, transform(tows, bag_count = counts), c(0.001, 3), "km")
  expect_match(survey_warning(found <- run(c(NA, 2, 5)), "leadline_unmeasured_tows"), "rows 1, 3")
  expect_equal(is.na(found$recruits), c(TRUE, FALSE, TRUE))
  expect_match(error_text(run(c(20, 2, 0))), "Row 1 .year 2023")
  expect_match(error_text(belly_bag_recruits(lengths, tows[-2, ], c(0.001, 3), "km")), "Row 4")
  expect_match(error_text(belly_bag_recruits(lengths, tows, c(3, 0.001), "km")), "exponent")
  expect_match(error_text(belly_bag_recruits(cbind(lengths, weight = 0.01), tows, c(0.001, 3), "km")), "grams")
})

test_that("the corrected trawl has the bag's lengths, and a power law is recovered", {
  count <- c(4, 8, 20, 40, 100)
  noise <- c(1.01, 0.99, 1, 1.01, 0.99)
  tows <- data.frame(year = 2023, tow = 1:5, bag_count = count)
  bag <- data.frame(year = 2023, tow = 1:5, length = rep(c(12, 20), each = 5), count = c(0.75 * count, 0.25 * count))
  trawl <- data.frame(year = 2023, tow = 1:5, length = 20.5, count = noise * count^2, weight = 10 * noise * count^2)
  found <- compare_belly_bag(bag, tows, trawl, c(0.001, 3))
  expect_equal(found$pairs$corrected, noise * count^2 * (0.75 * 1.728 + 0.25 * 10) / 1000)
  expect_equal(found$regressions$slope[c(2, 4)], c(2, 2), tolerance = 0.01)
  expect_equal(found$regressions$r_squared[1], stats::cor(count, noise * count^2)^2)
  expect_equal(autoplot(found, lang = "fr")[[2]]$data, found$pairs)
})

test_that("counts are read under any usual name, and an unknown one gets a warning", {
  tows <- data.frame(year = 2023, tow = 1, distance = 1, bag_count = 100)
  recruits <- function(name) {
    lengths <- rlang::set_names(data.frame(2023, 1, c(8, 14), c(45, 5)), c("year", "tow", "length", name))
    belly_bag_recruits(lengths, tows, c(0.0006, 3), "km")$recruit_numbers
  }
  for (name in c("count", "Number", "N")) expect_equal(recruits(name), 90000)
  expect_warning(recruits("measured"), "measured", class = "leadline_unused_column")
})
