test_that("a landing belongs to the last survey that began on or before its day", {
  logbook <- data.frame(date = as.Date(c("2010-05-31", "2010-06-01", "2011-05-31", "2011-06-02", "2012-06-01")))
  logbook$catch <- 2^(0:4)
  for (start in c("June 1", "1er juin", "1-Jun", "Jun. 1")) {
    expect_identical(assign_survey_year(logbook, start)$year, c(2009L, 2010L, 2010L, 2011L, 2012L))
  }
  tows <- data.frame(date = c("2011-06-09", "2011-06-02", "2010-05-30"))
  expect_message(found <- survey_landings(logbook, tows, "kg"), "no date in 2012")
  expect_equal(unclass(found)[1:2], list(year = 2010:2012, catch = c(7, 8, 16) / 1000))
})

test_that("a time keeps the day of its own zone, and a year without records is named", {
  late <- data.frame(date = as.POSIXct("2024-05-31 23:30", tz = "Etc/GMT+3"), Year = 2024)
  expect_identical(assign_survey_year(late, "June 1")[-1], data.frame(year = 2023L))
  expect_identical(assign_survey_year(data.frame(date = "2024-05-31 23:30-03:00"), "June 1")$year, 2023L)
  logbook <- data.frame(date = c("2020-07-01", "2022-07-01"), catch = 3)
  expect_warning(found <- survey_landings(logbook, "June 1"), "2021")
  expect_identical(trajectory(found)$estimate, c(3, 0, 3))
  expect_bilingual_figure(found)
})

test_that("a date that could be read two ways is refused by its row", {
  logbook <- data.frame(date = c("2024-03-20", "07/07/2024", "05/07/2024"), catch = 1, effort = 1)
  expect_refusal(survey_landings(logbook, "June 1"), "Row 3", "05/07/2024", "date_order")
  expect_refusal(fishing_effort(logbook), "Row 3", "date_order")
  expect_identical(survey_landings(logbook, "June 1", date_order = "dmy")$catch, c(1, 2))
  expect_identical(survey_landings(logbook, "June 1", date_order = "mdy")$catch, c(2, 1))
  expect_refusal(assign_survey_year(logbook[1, ], "06-01"), "start", "date_order")
  for (date in list("01/02/24", "2024-02-30", 45444, NA)) {
    expect_refusal(assign_survey_year(data.frame(date = date), "June 1"), "Row 1")
  }
  expect_refusal(assign_survey_year(data.frame(date = c("13/01/2024", "01/13/2024")), "June 1"), "Row 2")
})

test_that("the logbook indicators are what a hand calculation gives", {
  logbook <- data.frame(
    year = c(2023, 2023, 2023, 2023, 2024), X = c(0.2, 0.7, 1.5, 2.5, 0.5), Y = 0.5, effort = c(1, 9, 2, 4, 1),
    catch = c(0.9, 1, 0.6, 1, 0.1), traps = c(100, 100, 200, 100, 50), count = c(50, NA, 60, 70, 55)
  )
  expect_equal(fishing_effort(logbook)$estimate, c(16, 1))
  # The cells' rates in 2023 are 190, 300 and exactly 250.
  expect_equal(area_fished(logbook)$estimate, c(1, 0))
  expect_equal(area_fished(logbook, 150, cell_size = 2)$estimate, c(8, 0))
  expect_equal(catch_per_trap(logbook)$estimate, c(7, 2))
  expect_message(expect_equal(count_per_pound(logbook)$estimate, c(60, 55)), "without a count: 2")
  expect_warning(fishing_effort(transform(logbook, effort = replace(effort, 2, NA))), "2023 is too low")
  # At 60 degrees a minute is a nautical mile by half of one.
  north <- data.frame(year = 2024, Longitude = -60, Latitude = 60, cpue = 300)
  expect_equal(area_fished(north)$estimate, 1.852^2 / 2, tolerance = 2e-3)
  expect_refusal(area_fished(transform(north, Latitude = 4530)), "decimal degrees")
  expect_bilingual_figure(area_fished(logbook))
})

test_that("port samples count in proportion to their landings", {
  samples <- data.frame(
    year = 2024, sample = c(1, 1, 2, 2), sex = c("F", "M", "transitional", "male"), length = c(26, 20, 22, 18),
    count = c(10, 20, 10, 60), weight = c(10, 5, 6, 3)
  )
  expect_equal(catch_female_share(samples)$estimate, 160 / 440)
  expect_equal(catch_female_share(samples, transitional = FALSE)$estimate, 100 / 440)
  expect_equal(catch_female_length(samples)$estimate, 24)
  samples$catch <- c(3, 3, 1, 1)
  expect_equal(catch_female_share(samples)$estimate, 0.75 * 0.5 + 0.25 * 0.25)
  expect_equal(catch_female_length(samples)$estimate, weighted.mean(c(26, 22), c(3 / 200, 1 / 240)))
  expect_refusal(catch_female_share(transform(samples, catch = 1:4)), "Row 2", "same throughout")
  expect_refusal(catch_female_share(samples[-6]), "length_weight")
})

test_that("exploitation is matched by year and carries the biomass's error", {
  catch <- data.frame(year = 2024:2021, catch = c(400, 300, 200, 100))
  biomass <- as_trajectory(data.frame(year = 2022:2024, estimate = 2000, cv = 0.2), "biomass")
  total <- exploitation_rate(catch, biomass)
  expect_equal(total$estimate, c(0.1, 0.15, 0.2))
  expect_equal(total$upper, c(200, 300, 400) / biomass$lower, tolerance = 1e-3)
  shares <- data.frame(year = 2024:2023, female_share = c(0.6, 0.3))
  expect_message(female <- exploitation_rate(catch, biomass, shares, mature = 0.5), "2022")
  expect_equal(female$estimate, c(0.09, 0.24))
  expect_refusal(exploitation_rate(catch, biomass, 0.5), "spawning biomass")
  expect_refusal(exploitation_rate(catch, biomass, 55, 0.5), "from 0 to 1")
  expect_warning(exploitation_rate(transform(catch, catch = 1000 * catch), biomass), "units")
  expect_bilingual_figure(female)
})

test_that("effort is the time at fishing speed, whether speed is recorded or worked out", {
  # Two half hours at 2.4 knots, a run at 8, a night in port, and another half hour at 2.4.
  track <- data.frame(
    vessel = 1, time = ISOdate(2024, 6, 1) + 1800 * c(0, 1, 2, 3, 48, 49), Y = 5,
    X = 1.852 * cumsum(c(0, 1.2, 1.2, 4, 0, 1.2))
  )
  grid <- function(x, ...) effort_grid(x, cell_size = 10, minimum = 0, ...)
  expect_equal(unclass(grid(track[6:1, ]))[c("x", "effort")], list(x = c(5, 15), effort = c(1, 0.5)))
  expect_message(expect_equal(grid(track[c(1, 1:6), ])$effort, c(1, 0.5)), "repeated")
  expect_equal(grid(transform(track, speed = c(2.2, 2.5, 2.6, 2.3, 0, 2.3)))$effort, c(1, 1))
  expect_message(expect_equal(grid(track, logbook = data.frame(vessel = 1, date = "2024-06-02"))$x, 15), "no logbook")
  degrees <- with(track, data.frame(vessel, time = format(time), longitude = X / 1.852 / 30, latitude = 60))
  expect_equal(trajectory(grid(degrees))$estimate, 1.5)
  expect_bilingual_figure(grid(degrees))
})

test_that("degrees under other names are not taken for kilometres in silence", {
  logbook <- data.frame(year = 2024, LON_DD = c(-60, -59.5), LAT_DD = c(45, 45.3), cpue = 400)
  expect_warning(area_fished(logbook, xy_cols = c("LON_DD", "LAT_DD")), class = "leadline_degrees")
})

test_that("records that were entered twice get a warning", {
  logbook <- data.frame(date = as.Date("2023-06-01") + 0:19, vessel = 1:4, catch = 2, effort = 3)
  expect_no_warning(survey_landings(logbook[c(1:20, 3), ], "June 1"))
  twice <- rbind(logbook, logbook)
  expect_warning(survey_landings(twice, "June 1"), "20 records of 2023", class = "leadline_repeated_records")
  expect_warning(assign_survey_year(twice, "June 1"), class = "leadline_repeated_records")
  expect_warning(fishing_effort(twice), class = "leadline_repeated_records")
})

test_that("tonnes of catch over kilograms of biomass get a warning", {
  biomass <- data.frame(year = 2023:2024, estimate = 2e7)
  rate <- function(catch) exploitation_rate(data.frame(year = 2023:2024, catch = catch), biomass)
  expect_warning(rate(c(2400, 500)), "under 0.1%", class = "leadline_catch_units")
  expect_no_warning(rate(c(2.4e6, 500)))
  expect_no_warning(rate(0))
})
