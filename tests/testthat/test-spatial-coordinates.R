gulf <- data.frame(longitude = c(-64.2, -63, -61.8), latitude = c(48.9, 49.3, 48.4))

test_that("UTM coordinates match sf's to a micrometre", {
  skip_if_not_installed("sf")
  withr::local_seed(1)
  for (code in c(32601, 32609, 32620, 32660, 32733, 32759, 26920)) {
    longitude <- (6 * (code %% 100) - 183 + runif(200, -8, 8) + 180) %% 360 - 180
    places <- data.frame(longitude, latitude = runif(200, -80, 84))
    from <- if (code < 32600) 4269 else 4326
    want <- sf::st_coordinates(sf::st_transform(sf::st_as_sf(places, coords = 1:2, crs = from), code))
    got <- add_utm_columns(places, ll_crs = from, utm_crs = code, units = "m")
    expect_lt(max(abs(as.matrix(got[c("X", "Y")]) - want)), 1e-6)
  }
})

test_that("the zone is guessed aloud, and the default is kilometres", {
  expect_message(got <- add_utm_columns(gulf), "20N.*32620")
  expect_equal(got$X[2], 500)
  expect_identical(add_utm_columns(gulf, utm_crs = "EPSG:32620"), got)
  expect_equal(add_utm_columns(transform(gulf, longitude = longitude + 360), utm_crs = 32620)[3:4], got[3:4])
  guess <- function(longitude, latitude) suppressMessages(get_crs(data.frame(longitude, latitude)))
  expect_identical(guess(170, -40), 32759)
  expect_warning(expect_identical(guess(c(-130, -125, -124), 50), 32610), "zones 9, 10")
  expect_warning(expect_identical(guess(3, c(-1, 1, 2)), 32631), "equator")
})

test_that("positions and systems that cannot be projected are refused", {
  expect_error(add_utm_columns(gulf, utm_crs = 3005), "`utm_crs` cannot be 3005")
  expect_error(add_utm_columns(gulf, ll_crs = 4267), "`ll_crs` cannot be 4267")
  expect_error(add_utm_columns(gulf, c("latitude", "longitude")), "longitude first")
  expect_error(add_utm_columns(transform(gulf, latitude = latitude * 100)), "latitude.*Row 1 has 4890")
  expect_error(add_utm_columns(transform(gulf, latitude = c(1, NA, 1))), "latitude.*Row 2")
  expect_error(add_utm_columns(abs(gulf), utm_crs = 32620), "too far.*west are negative")
  expect_error(add_utm_columns(cbind(gulf, X = 1)), "already has the column X")
  expect_warning(add_utm_columns(gulf, utm_crs = 32616), "more than 1%")
})

test_that("replicate_df() stacks whole copies and keeps column types", {
  grid <- data.frame(X = 1:2, area = factor(c("b", "a")), row.names = c("p", "q"))
  want <- data.frame(X = c(1:2, 1:2), area = factor(c("b", "a", "b", "a")), year = c(2021, 2021, 2019, 2019))
  expect_identical(replicate_df(grid, "year", c(2021, 2019)), want)
  expect_identical(replicate_df(want[1:2, ], "year", c(2021, 2019)), want)
  grid$scaled <- cbind(3:4, 5:6)
  expect_identical(replicate_df(grid, "year", 1:2)$scaled, rbind(grid$scaled, grid$scaled))
})

test_that("replicate_df() will not count a cell twice", {
  expect_error(replicate_df(gulf, "year", c(2020, 2020)), "2020 more than once")
  expect_error(replicate_df(replicate_df(gulf, "year", 1:2), "year", 1:2), "already has several")
  expect_error(replicate_df(gulf, "year", c(2020, NA)), "none missing")
})
