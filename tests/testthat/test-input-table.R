test_that("an optional column is found in any case and spacing", {
  tows <- data.frame(catch = 120, distance = 1, `Wing spread` = 12, check.names = FALSE)
  expect_equal(tow_density(tows, "km", wing_spread = 17.4)$density, 10000)
  series <- data.frame(year = 2001:2003, value = 1:3)
  for (name in c("Lag", "D\u00e9calage")) {
    set <- rlang::set_names(data.frame("a", "high", "x", 1), c("indicator", "good", "characteristic", name))
    expect_equal(stack_indicators(a = series, set = set)$lag, rep(1, 3))
  }
  expect_equal(column_places(c("x", "X", "y"), list(a = "X", b = "Y", c = "z")), list(a = 2L, b = 3L, c = integer()))
})

test_that("labels that differ only in case get a warning", {
  data <- stack_indicators(data.frame(year = 2001:2009, biomass = 1:9, survey_cv = 9:1))
  data$characteristic[1:9] <- "Abundance"
  expect_warning(traffic_light(data, 2001:2009), "Abundance", class = "leadline_near_labels")
  logbook <- expand.grid(year = 2021:2024, vessel = c("Marie B", "MARIE B", "Luc"))
  logbook$cpue <- exp(sin(1:12))
  expect_warning(fit_cpue(logbook, "glm", "vessel"), "MARIE B", class = "leadline_near_labels")
})
