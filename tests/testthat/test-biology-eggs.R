fecundity <- function(mm) mm^3.2715 / 10^1.455
tows <- data.frame(year = c(2021, 2021, 2022, 2022), tow = c(1, 2, 1, 2), swept = c(0.02, 0.03, 0.025, 0.04))
lengths <- data.frame(year = c(2022, 2021, 2021), tow = c(2, 1, 1), length = c(25, 20, 22), count = c(3, 10, 5))
by_hand <- c(10 * fecundity(20) + 5 * fecundity(22), 0, 0, 3 * fecundity(25))

test_that("eggs are summed by tow, and a tow without females has none", {
  expect_equal(egg_production(lengths, tows), cbind(tows, eggs = by_hand))
  expect_equal(egg_production(lengths, tows, "swept")$eggs, by_hand / tows$swept)
  expect_equal(egg_production(lengths, tows, intercept = 1, slope = 2)$eggs, c(64200, 0, 0, 18750))
  densities <- stats::setNames(lengths, c("Ann\u00e9e", "trait", "longueur", "densit\u00e9"))
  expect_equal(egg_production(densities, tows)$eggs, by_hand)
  expect_match(error_text(egg_production(densities, tows, "swept")), "densities already")
  sexed <- cbind(lengths, sex = c("Femelle", "F", "male"))
  expect_equal(egg_production(sexed, tows)$eggs, c(10 * fecundity(20), by_hand[-1]))
  large <- egg_production(data.frame(tow = 1e5, length = 20, count = 1), data.frame(tow = 100000L))
  expect_equal(large$eggs, fecundity(20))
})

test_that("what was not measured is not taken for zero", {
  unmeasured <- rbind(lengths, data.frame(year = 2021, tow = 2, length = NA, count = NA))
  expect_warning(found <- egg_production(unmeasured, tows), "1 tow was not measured")
  expect_equal(found$eggs, replace(by_hand, 2, NA))
  expect_warning(found <- egg_production(lengths[-1, ], tows), "2 tows were not measured")
  expect_equal(found$eggs, replace(by_hand, 3:4, NA))
})

test_that("faults in the lengths are named", {
  said <- function(...) error_text(egg_production(transform(lengths, ...), tows))
  for (unit in c(0.1, 10)) expect_match(said(length = length * unit), "5 to 50 mm.*Row 1.*millimetres")
  expect_match(said(length = c(25, NA, 22)), "length.*missing.*Row 2")
  expect_match(said(tow = c(2, 7, 1)), "one of the tows.*Row 2")
  expect_match(said(count = -count), "negative")
  expect_match(said(count = NULL), "either a count or a density")
  expect_match(said(year = NULL), "no year column")
  expect_match(said(sex = "transitional"), "female or male")
  expect_match(error_text(egg_production(lengths, tows[1:2, -1])), "needs a year")
  expect_match(error_text(egg_production(lengths, tows[c(1:4, 1), ])), "must not repeat.*Row 5")
  expect_match(error_text(egg_production(lengths, tows, 0)), "above zero")
})
