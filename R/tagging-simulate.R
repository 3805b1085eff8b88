#' Simulate a tagging study
#'
#' Draws releases at ages 4 to 12, and the fate of each fish under the model of [fit_tagging()]. The
#' default is as large as the study in annex B of DFO's assessment framework for 3Ps cod, and like it has few
#' releases from 2004 to 2006. The experiments, rates and landings are not real.
#'
#' @param years The years of the study, with no gap.
#' @param tags How many fish are tagged in all, in experiments of about 600.
#' @param f,m The rates: one number, or one for each year, for all ages. By default they vary at random over
#'   ages and years, about 0.2 and 0.4, and M starts at 0.4.
#' @param complete Whether the study has every complication: death from tagging, tag loss, one tag in
#'   five with a high reward, uncertain reporting of the rest, a fishing season, effects of five areas and of
#'   the year of release, and overdispersion.
#' @param seed A seed. By default, R's random stream is used.
#' @return A list of the arguments of [fit_tagging()] that describe the study, so
#'   `do.call(fit_tagging, study)` fits it. Its attribute `"truth"` has `f` and `m` by `year` and `age`.
#' @examples
#' study <- simulate_tagging(2010:2017, tags = 8000, seed = 1)
#' head(study$releases)
#' head(study$returns)
#' @export
simulate_tagging <- function(years = 1997:2017, tags = 86638, f = NULL, m = NULL, complete = TRUE, seed = NULL) {
  call <- rlang::current_env()
  years <- check_years(years)
  if (!identical(check_mortality_years(years, "years", call), years)) abort_input("{.arg years} must have no gap.")
  tags <- check_count(tags, min = 100 * length(years), max = 1e7)
  yearly <- function(rate, arg) {
    if (!is.null(rate)) check_numbers(rate, unique(c(1, length(years))), min = 0.001, max = 5, arg = arg, call = call)
  }
  rates <- list(f = yearly(f, "f"), m = yearly(m, "m"))
  check_flag(complete)
  with_optional_seed(seed, draw_tagging_study(years, tags, rates, complete))
}

simulated_area_effects <- c(A = 0.8, B = 1, C = 1.3, D = 0.6, E = 0.5)

draw_releases <- function(years, tags, complete) {
  effort <- ifelse(years <= 2003, 8, ifelse(years <= 2006, 0.7, 2.2)) * stats::runif(length(years), 0.7, 1.3)
  count <- pmax(1, round(tags / 600 * effort / sum(effort)))
  experiments <- new_table(
    experiment = paste(rep(years, count), sequence(count), sep = "-"), year = rep(years, count),
    month = sample(4:11, sum(count), TRUE, c(4, 4, 3, 2, 1, 1, 1, 2))
  )
  if (complete) experiments$area <- rep_len(c("B", "C", "A", "B", "D", "C", "B", "E"), sum(count))
  sizes <- rep(effort / count, count) * stats::rgamma(sum(count), 3)
  kinds <- expand.grid(reward = c("low", if (complete) "high"), age = 4:12, stringsAsFactors = FALSE)
  shares <- stats::dgamma(kinds$age - 3, 3.5) * ifelse(kinds$reward == "high", 1, 4)
  releases <- cbind(experiments[rep(seq_len(sum(count)), each = nrow(kinds)), ], kinds[2:1], row.names = NULL)
  releases$released <- as.vector(stats::rmultinom(1, tags, outer(shares, sizes)))
  without_row_names(releases[releases$released > 0, ])
}

# Log rates about zero, with a row for each age. `first` is the first year's, if that is given.
draw_rate_departures <- function(ages, years, sd, over_ages, over_years, first = NULL) {
  errors <- sd * crossprod(chol(neighbour_correlation(ages, over_ages)), matrix(stats::rnorm(ages * years), ages))
  errors[, 1] <- first %||% errors[, 1]
  for (year in seq_len(years)[-1]) {
    errors[, year] <- over_years * errors[, year - 1] + sqrt(1 - over_years^2) * errors[, year]
  }
  errors
}

# What is known from outside the study. The true reporting rates are drawn about these.
tagging_complications <- function(years) {
  rate <- seq(0.8, 0.6, length.out = length(years))
  season <- c(8, 7, 2, 0.5, 3, 11, 14, 6, 10, 9, 20, 6)
  covariance <- 0.15^2 * neighbour_correlation(length(years), 0.7) * tcrossprod(rate * (1 - rate))
  list(
    tagging_survival = c(rep(0.97, 6), rep(0.78, 4), 0.97, 0.97), tag_loss = c(rate = 0.3, shape = 0.15),
    reporting = new_table(year = years, rate = rate), reporting_covariance = covariance, reference_area = "B",
    landings = new_table(
      year = rep(years, each = 12), month = 1:12, landings = round(season * stats::rlnorm(12 * length(years), 4.5, 0.3))
    )
  )
}

draw_tagging_study <- function(years, tags, rates, complete) {
  count <- length(years)
  truth <- new_table(year = rep(years, each = 11), age = 4:14)
  truth$f <- 0.2 * exp(as.vector(draw_rate_departures(11, count, 0.4, 0.9, 0.7)))
  truth$m <- 0.4 * exp(as.vector(draw_rate_departures(5, count, 0.35, 0.9, 0.6, first = 0)[pmin(1:11, 5), ]))
  for (kind in names(Filter(Negate(is.null), rates))) truth[[kind]] <- rep(rep_len(rates[[kind]], count), each = 11)
  releases <- draw_releases(years, tags, complete)
  known <- if (complete) tagging_complications(years)
  exposed <- releases
  exposed$fishing <- if (complete) fishing_left(known$landings, releases, NULL) else time_left(releases$month)
  cells <- tag_cells(exposed, max(years), known$tagging_survival %||% 1, known$tag_loss)
  place <- 11 * (cells$year - years[1]) + age_place(cells$age, 4:14)
  f <- truth$f[place]
  reported <- 1
  if (complete) {
    experiment <- match(releases$experiment, unique(releases$experiment))
    mixing <- stats::rnorm(max(experiment), 0, 0.4)[experiment][cells$release] * (cells$since == 0)
    f <- f * unname(simulated_area_effects[releases$area])[cells$release] * exp(mixing)
    rate <- stats::plogis(stats::qlogis(known$reporting$rate) + draw_rate_departures(1, count, 0.15, 0, 0.7)[1, ])
    reported <- ifelse(releases$reward[cells$release] == "high", 1, rate[cells$year - years[1] + 1])
  }
  returns <- draw_returns(releases, cells, reported * tagged_catch(cells, f, truth$m[place]), 0.1 * complete)
  if (!complete) releases$reward <- NULL
  structure(c(list(releases = releases, returns = returns, m_start = truth$m[1]), known), truth = truth)
}

# A table of returns in which no fish comes back twice. Zeros are left out, but for one that marks the last year.
draw_returns <- function(releases, cells, expected, dispersion) {
  chance <- expected / releases$released[cells$release]
  if (dispersion > 0) chance <- chance * stats::rgamma(length(chance), 1 / dispersion, scale = dispersion)
  left <- releases$released
  unspent <- rep(1, nrow(releases))
  returned <- numeric(nrow(cells))
  for (rows in split(seq_len(nrow(cells)), cells$since)) {
    release <- cells$release[rows]
    returned[rows] <- stats::rbinom(length(rows), left[release], pmin(1, chance[rows] / pmax(unspent[release], 1e-12)))
    left[release] <- left[release] - returned[rows]
    unspent[release] <- unspent[release] - chance[rows]
  }
  kept <- returned > 0 | seq_along(returned) == length(returned)
  keys <- releases[cells$release[kept], c("experiment", "age", if (any(releases$reward == "high")) "reward")]
  do.call(new_table, c(keys, list(year = cells$year[kept], returned = returned[kept])))
}
