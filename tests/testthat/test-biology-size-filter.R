tows <- data.frame(fish = c(5, 6, 7, 0, NA), kg = c(1, 0.043, 0.572, 0, NA), n = c(2, 1, 13, NA, NA))

test_that("tows of small fish are set to zero, and those at the limit are kept", {
  found <- size_filter(tows, "fish", "kg", "n")
  expect_equal(found$fish, c(5, 0, 7, 0, NA))
  expect_equal(attr(found, "size_filter")$small, 1)
  expect_equal(size_filter(tows, "fish", "kg", "n", min_weight = 0.1)$fish, c(5, 0, 0, 0, NA))
  expect_warning(size_filter(transform(tows, kg = 1000 * kg), "fish", "kg", "n"), "kilograms")
  expect_match(error_text(size_filter(tows, "fish", "kg", "number")), "lacks the column number")
})

test_that("a catch without a count is never guessed at", {
  for (count in c(NA, 0)) {
    tows$n[1] <- count
    expect_match(error_text(size_filter(tows, "fish", "kg", "n")), "n in .*Row 1.*uncounted")
    for (choice in c("keep", "zero", "missing")) {
      expect_message(found <- size_filter(tows, "fish", "kg", "n", uncounted = choice), "1 tow")
      expect_equal(found$fish, c(c(keep = 5, zero = 0, missing = NA)[[choice]], 0, 7, 0, NA))
    }
  }
})
