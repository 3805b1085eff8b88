#' Simulate samples of fish condition
#'
#' Draws lengths and gutted weights from the model of [fit_condition()], with three length groups that
#' divide at 45 and 60 cm. By default the months sampled and their relative numbers of fish are those
#' of tables C1 and C2 in DFO's assessment framework for 3Ps cod, where 218 of 492 months have a sample,
#' and the parameters are those of its table C4. The fish are not real.
#'
#' @param years The years to keep. By default, all that have samples: 1978 to 2018.
#' @param sampling A data frame with `year`, `month` and the number of `fish`. The default has 31,402 fish.
#' @param parameters A named list that replaces any of `ar_month` (0.16), `ar_year` (0.83), `cor_length`
#'   (0.74), `sd_process` (0.02), `sd_set` (0.03), `sd_fish` (0.08), `ar_volatility` (0.45) and
#'   `sd_volatility` (0.05).
#' @param shift What is added to mean condition: one number, or one for each year from the first to the last.
#' @param set_size About how many fish there are in a set.
#' @param seed A seed. By default, R's random stream is used.
#' @return A data frame with `year`, `month`, `set`, `length` in cm and `weight` in kg. Its attribute
#'   `"truth"` has each `year`'s mortality `m`, for a base of 0.2 and a threshold of 0.85 times the
#'   length-weight regression of these fish.
#' @examples
#' fish <- simulate_condition(2014:2018, seed = 1)
#' table(fish$year, fish$month)
#' attr(fish, "truth")
#' @export
simulate_condition <- function(years = NULL, sampling = NULL, parameters = list(), shift = 0, set_size = 10,
                               seed = NULL) {
  call <- rlang::current_env()
  sampling <- if (is.null(sampling)) cod_condition_sampling() else read_condition_sampling(sampling, call)
  if (!is.null(years)) sampling <- sampling[sampling$year %in% check_years(years), ]
  sampling <- sampling[sampling$fish > 0, ]
  if (!nrow(sampling)) abort_input("There is no sample in those {.arg years}.")
  years <- check_mortality_years(sampling$year, "sampling", call)
  check_result_size(5, sum(sampling$fish), "sampling")
  values <- c(
    ar_month = 0.16, ar_year = 0.83, cor_length = 0.74, sd_process = 0.02, sd_set = 0.03, sd_fish = 0.08,
    ar_volatility = 0.45, sd_volatility = 0.05
  )
  for (name in names(check_names(parameters, names(values)))) {
    values[[name]] <- check_number(parameters[[name]], min = 0, below = 1, arg = paste0("parameters$", name))
  }
  if (values[["ar_month"]] + values[["ar_year"]] >= 1) {
    abort_input("{.field ar_month} and {.field ar_year} must sum to less than 1.")
  }
  shift <- rep_len(check_numbers(shift, size = unique(c(1, length(years))), min = -0.5, max = 0.5), length(years))
  set_size <- check_count(set_size)
  with_optional_seed(seed, draw_condition_samples(sampling, years, as.list(values), shift, set_size))
}

cod_condition_sampling <- function() {
  counts <- utils::read.csv(system.file("extdata", "cod-condition-sampling.csv", package = "leadline", mustWork = TRUE))
  fish <- as.vector(t(counts[-1]))
  # The tables list more fish than the document fitted.
  fish <- diff(c(0, round(cumsum(fish) * 31402 / sum(fish))))
  new_table(year = rep(counts$year, each = 12), month = 1:12, fish = fish)
}

read_condition_sampling <- function(data, call) {
  columns <- list(year = "year", month = "month", fish = c("fish", "poissons"))
  table <- input_table(data, with_user_spellings(columns, data), names(columns), "sampling", call)
  sampling <- new_table(year = year_column(table), month = month_numbers(table), fish = tally_column(table, "fish"))
  refuse_repeats(table, sampling[c("year", "month")], "Give one number for each month.")
  sampling
}

# The last `size` rows of autoregressions that have run long enough to forget their start.
draw_autoregressions <- function(size, coefficients, covariance) {
  errors <- matrix(stats::rnorm((size + 6000) * nrow(covariance)), ncol = nrow(covariance)) %*% chol(covariance)
  matrix(stats::filter(errors, coefficients, "recursive"), ncol = nrow(covariance))[-(1:6000), , drop = FALSE]
}

neighbour_correlation <- function(size, correlation) correlation^abs(outer(seq_len(size), seq_len(size), `-`))

draw_condition_samples <- function(sampling, years, values, shift, set_size) {
  months <- 12 * length(years)
  lags <- c(values$ar_month, numeric(10), values$ar_year)
  departures <- draw_autoregressions(months, lags, neighbour_correlation(3, values$cor_length))
  mean <- 1 + rep(shift, each = 12) + values$sd_process * departures
  sd <- values$sd_fish * exp(values$sd_volatility * draw_autoregressions(months, values$ar_volatility, diag(1))[, 1])
  sample <- rep(seq_len(nrow(sampling)), sampling$fish)
  time <- (12 * (sampling$year - years[1]) + sampling$month)[sample]
  sets <- ceiling(sampling$fish / set_size)
  set <- (cumsum(sets) - sets)[sample] + sequence(sampling$fish) %% sets[sample] + 1
  length <- round(20 + stats::rgamma(length(time), shape = 4.5, scale = 7.5))
  group <- findInterval(length, c(45, 60)) + 1
  expected <- mean[cbind(time, group)] + stats::rnorm(sum(sets), 0, values$sd_set)[set]
  condition <- stats::rnorm(length(time), expected, sd[time])
  # Relative condition is measured against the regression, whatever the true curve.
  usual <- exp(stats::lm.fit(cbind(1, log(length)), log(condition))$fitted.values)
  usual <- tapply(usual, factor(group, 1:3), base::mean, default = 1)
  below <- stats::pnorm((rep(0.85 * usual, each = months) - mean) / sd) %*% (tabulate(group, 3) / length(group))
  fish <- new_table(
    year = sampling$year[sample], month = sampling$month[sample], set = as.integer(set), length = length,
    weight = signif(6e-6 * length^3.05 * condition, 4)
  )
  structure(fish, truth = new_table(year = years, m = 0.2 - colSums(matrix(log1p(-below), 12))))
}
