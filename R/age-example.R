#' A small simulated stock at age
#'
#' Six ages, 25 years and two surveys, for trying [fit_age()] and [fit_surba()]. The catch is in
#' thousands, weights are in kilograms and landings in tonnes. For a stock of full size, see the
#' `cod-3ps` example of [use_example()].
#'
#' @param seed Each seed gives another stock.
#' @return Data as from [age_data()]. Its attribute `truth` has each year's true `ssb`, `recruitment`,
#'   and `f` over ages 3 to 5.
#' @examples
#' example_age_data()
#' @export
example_age_data <- function(seed = 1) {
  with_fixed_stream(check_count(seed, min = 0), {
    ages <- 1:6
    years <- 2000:2024
    noise <- function(sd, count = length(ages) * length(years)) exp(stats::rnorm(count, sd = sd))
    steps <- matrix(log(noise(0.08)), length(ages)) + rep(log(noise(0.13, length(years))), each = length(ages))
    f <- 0.45 * stats::plogis(1.5 * (ages - 2.5)) * exp(t(apply(steps, 1, cumsum)))
    z <- f + 0.2
    n <- matrix(20000 * exp(-cumsum(c(0, z[-6, 1]))), length(ages), length(years))
    for (year in seq_along(years)[-1]) {
      alive <- n[, year - 1] * exp(-z[, year - 1])
      n[, year] <- c(n[1, year - 1], alive[1:4], sum(alive[5:6])) * noise(c(0.3, rep(0.1, 5)), 6)
    }
    cells <- new_table(year = rep(years, each = length(ages)), age = ages)
    biology <- cbind(cells, weight = 0.15 * ages^1.6, maturity = stats::plogis(2 * (ages - 3)), m = 0.2)
    catch <- n * f / z * -expm1(-z)
    survey <- function(name, q, timing, sd) {
      cbind(survey = name, cells, index = signif(as.vector(q * n * exp(-timing * z)) * noise(sd), 4), timing = timing)
    }
    surveys <- rbind(survey("spring", 0.002 * pmin(ages, 3), 0.3, 0.25), survey("fall", 0.004, 0.8, 0.35))
    landed <- round(colSums(catch * biology$weight) * noise(0.04, length(years)))
    data <- age_data(
      cbind(cells, catch = signif(as.vector(catch) * noise(0.15), 4), weight = biology$weight),
      surveys[surveys$survey == "spring" | (surveys$age <= 4 & surveys$year >= 2008), ], biology,
      new_table(year = years, landings = landed, lower = 0.92 * landed, upper = 1.08 * landed)
    )
    ssb <- colSums(n * biology$weight * biology$maturity)
    structure(data, truth = new_table(year = years, ssb = ssb, recruitment = n[1, ], f = colMeans(f[3:5, ])))
  })
}
