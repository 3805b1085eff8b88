#' Natural mortality from fish condition
#'
#' The seasonal model of annex C in DFO's assessment framework for 3Ps cod, fitted by maximum
#' likelihood with the Laplace approximation. It fills in the months that have no sample, and turns
#' the chance of being in poor condition into yearly mortality: see `trajectory(fit, "m")`. The
#' defaults are the model that the document chose, which has every part but the harmonic.
#'
#' @section The model:
#' The mean condition of length group \eqn{l} in month \eqn{t} is \eqn{\mu = \alpha + k + h}, where
#' \deqn{k_{t,l} = \phi_1 k_{t-1,l} + \phi_2 k_{t-12,l} + \xi_{t,l}}{
#' k[t, l] = phi1 k[t-1, l] + phi2 k[t-12, l] + xi[t, l]}
#' and \eqn{h} is a cosine and a sine of the month. A fish's condition is normal about \eqn{\mu} plus
#' its set's effect, and the log of its SD is a first-order autoregression over months.
#'
#' | Parameter | Meaning |
#' |---|---|
#' | `mean` | \eqn{\alpha}, which is held at 1 for relative condition |
#' | `ar_month`, `ar_year` | \eqn{\phi_1} and \eqn{\phi_2} |
#' | `cosine`, `sine` | The harmonic's coefficients |
#' | `sd_process`, `cor_length` | The SD of \eqn{\xi}, and its correlation between neighbouring groups |
#' | `sd_set`, `sd_fish` | The SD between sets, and the usual SD between the fish of a set |
#' | `ar_volatility`, `sd_volatility` | The coefficient and the innovations' SD of the log of that SD |
#'
#' The annex does not say how the series start, or what its length groups are. Here both series are
#' stationary from the first January, and the sets' effects are integrated out exactly.
#'
#' @section Mortality:
#' With \eqn{p} the chance that a fish is below `threshold` in a month, that month's mortality is
#' \eqn{-\log(1 - p)}{-log(1 - p)}. A year's is `base` plus the sum over its twelve months. Length groups
#' count by their shares of all the fish. Since this is very sensitive to the threshold, its trend
#' deserves more trust than its level.
#'
#' The trajectory is the median and the 95% interval of 2,000 joint draws of the states and the
#' parameters. The document puts the fitted states into the formula instead, which gives less where months
#' have no sample; [predict()][condition_methods] has those values. The length-weight curve is taken as exact.
#'
#' @section Limits:
#' 3 to 150 years, and up to 12 length groups.
#'
#' @param fish A data frame with a row for each fish: `year`, `month`, `set`, `length` and gutted
#'   `weight`. A set's name need only differ from the others of its month. A fish with no length or no
#'   weight is left out, with a message. An impossible weight is an error.
#' @param condition `"relative"` is weight over what the length-weight curve gives. `"fulton"` is 100
#'   times grams over cm cubed.
#' @param threshold The condition below which a fish dies: by default 0.85, or 0.65 for Fulton's K.
#' @param base The yearly mortality from other causes.
#' @param length_groups How many length groups there are, with about equal numbers of fish.
#' @param length_breaks Instead, the lengths in cm at which each new group starts.
#' @param last_month,same_month Whether the mean follows last month's, and that of the same month last year.
#' @param correlated Whether the length groups are correlated.
#' @param harmonic Whether there is also a fixed seasonal cycle.
#' @param set_effect Whether sets have a random effect. Without one, `set` is not needed.
#' @param volatility Whether the SD between fish changes from month to month.
#' @param between_sets Whether the variance between sets counts in the chance of being below the
#'   threshold. In the document it does not, so the chance is below the share of such fish in the samples.
#' @param length_weight `c(a, b)`, for a weight in kg of `a * length^b` with the length in cm. By default
#'   it is the regression of log weight on log length, so new data move every year's relative condition.
#' @param min_length Fish shorter than this, in cm, are left out with a message.
#' @param length_unit,weight_unit The units of `fish`: `"cm"`, `"mm"` or `"m"`, and `"kg"`, `"g"` or `"lb"`.
#' @param fixed,start Named lists of parameters' values to hold, or to start from.
#' @param last_year The last year modelled. Later data are left out, and years after the data are forecast.
#' @param seed A whole number, which sets the draws of the fit's trajectories. By default it comes
#'   from R's random stream.
#' @return A fit: plain R data that can be saved with [saveRDS()]. See [condition_methods],
#'   [mortality_methods] and [likelihood_methods].
#' @examples
#' fish <- simulate_condition(2011:2018, seed = 1)
#' fit <- fit_condition(fish)
#' fit
#' trajectory(fit, "m")
#' BIC(fit, update(fit, same_month = FALSE))
#' @export
fit_condition <- function(fish, condition = "relative", threshold = NULL, base = 0.2, length_groups = 3,
                          length_breaks = NULL, last_month = TRUE, same_month = TRUE, correlated = TRUE,
                          harmonic = FALSE, set_effect = TRUE, volatility = TRUE, between_sets = FALSE,
                          length_weight = NULL, min_length = 20, length_unit = "cm", weight_unit = "kg",
                          fixed = list(), start = list(), last_year = NULL, seed = NULL) {
  call <- rlang::current_env()
  rlang::check_required(fish)
  arguments <- check_condition_arguments(mortality_arguments(fit_condition, call), call)
  model <- condition_model(arguments, call)
  before_fitting(model$years)
  fit <- new_fit(
    c("leadline_condition", "leadline_mortality", "leadline_likelihood"), "fit_condition", arguments,
    model = model, estimate = maximise_mortality(model, call)
  )
  fit$states <- condition_states(fit, call)
  warn_if_unsound(fit)
}

most_length_groups <- 12

check_condition_arguments <- function(arguments, call) {
  choices <- list(
    condition = c("relative", "fulton"), length_unit = names(centimetres_per), weight_unit = names(kilograms_per)
  )
  for (name in names(choices)) arguments[[name]] <- check_choice(arguments[[name]], choices[[name]], name, call)
  for (name in c("last_month", "same_month", "correlated", "harmonic", "set_effect", "volatility", "between_sets")) {
    check_flag(arguments[[name]], name, call)
  }
  for (name in c("base", "min_length")) check_number(arguments[[name]], min = 0, arg = name, call = call)
  check_count(arguments$length_groups, max = most_length_groups, arg = "length_groups", call = call)
  if (!is.null(arguments$threshold)) check_number(arguments$threshold, above = 0, arg = "threshold", call = call)
  if (!is.null(arguments$length_breaks)) {
    breaks <- check_numbers(arguments$length_breaks, above = 0, arg = "length_breaks", call = call)
    if (is.unsorted(breaks, strictly = TRUE) || length(breaks) >= most_length_groups) {
      abort_input("{.arg length_breaks} must be up to {most_length_groups - 1} increasing lengths.", call = call)
    }
  }
  if (arguments$condition == "relative" && "mean" %in% names(arguments$start)) {
    abort_input(c(
      "The {.field mean} of relative condition is not estimated, so it has no {.arg start}.",
      i = "To hold it at a value other than 1, use {.arg fixed}."
    ), call = call)
  }
  if (!is.null(arguments$length_weight)) {
    check_numbers(arguments$length_weight, size = 2, above = 0, arg = "length_weight", call = call)
    if (arguments$condition == "fulton") abort_input("Fulton's K does not use {.arg length_weight}.", call = call)
  }
  arguments
}

# The fish of each length group in each set, as their count, mean and sum of squares.
condition_samples <- function(fish) {
  key <- fish$set_number * most_length_groups + fish$group
  sample <- match(key, unique(key))
  first <- !duplicated(sample)
  total <- function(values) as.vector(rowsum(values, sample))
  count <- as.numeric(tabulate(sample))
  mean <- total(fish$condition) / count
  new_table(
    time = fish$time[first], group = fish$group[first], set = fish$set_number[first], count = count, mean = mean,
    squares = total((fish$condition - mean[sample])^2)
  )
}

condition_spec <- function(table, arguments, samples, groups, level) {
  add <- function(...) add_natural_parameter(table, ...)
  add_sd <- function(name, start, ...) add(name, start, "log", level * c(1e-4, 1), ...)
  add_lag <- function(name, steps, start) {
    list(steps = steps, coefficient = add(name, start, "identity", c(-0.999, 0.999), unit = 0.2))
  }
  add_level <- function(name, start, ...) add(name, start, "identity", c(-Inf, Inf), role = "location", ...)
  spare <- sum(samples$count - 1)
  within <- if (spare >= 10) sqrt(sum(samples$squares) / spare) else stats::sd(samples$mean)
  list(
    mean = if (arguments$condition == "fulton") add_level("mean", level) else add_level("mean", 1, key = NA_character_),
    lags = c(
      list(), if (arguments$last_month) list(add_lag("ar_month", 1, 0.2)),
      if (arguments$same_month) list(add_lag("ar_year", 12, 0.6))
    ),
    harmonic = if (arguments$harmonic) list(cosine = add_level("cosine", 0), sine = add_level("sine", 0)),
    sd_process = add_sd("sd_process", within / 3, benign = TRUE),
    correlation = if (arguments$correlated && groups > 1) {
      add("cor_length", 0.7, "correlation", c(-0.9, 0.999), benign = TRUE)
    },
    sd_set = if (arguments$set_effect) add_sd("sd_set", within / 3, benign = TRUE),
    sd_fish = add_sd("sd_fish", within),
    volatility = if (arguments$volatility) {
      list(
        coefficient = add("ar_volatility", 0.4, "identity", c(-0.9, 0.98), unit = 0.3, benign = TRUE),
        sd = add("sd_volatility", 0.06, "log", c(0.001, 2), benign = TRUE)
      )
    }
  )
}

condition_model <- function(arguments, call) {
  fish <- read_fish(arguments, call)
  years <- check_mortality_years(c(fish$year, arguments$last_year), "fish", call)
  curve <- condition_curve(fish, arguments, call)
  breaks <- condition_breaks(fish$length, arguments, call)
  fish$condition <- fish$weight / curve_weight(curve, fish$length)
  fish$group <- findInterval(fish$length, breaks) + 1L
  fish$time <- 12L * (fish$year - years[1]) + fish$month
  fish$set_number <- cumsum(c(TRUE, diff(fish$time) != 0 | fish$set[-1] != fish$set[-nrow(fish)]))
  level <- mean(fish$condition)
  threshold <- arguments$threshold %||% c(relative = 0.85, fulton = 0.65)[[arguments$condition]]
  check_condition_values(fish$condition, threshold, call)
  samples <- condition_samples(fish)
  table <- new_parameter_table()
  spec <- c(
    list(months = 12L * length(years), groups = length(breaks) + 1L),
    condition_spec(table, arguments, samples, length(breaks) + 1, level)
  )
  list(
    years = years, fish = fish, curve = curve, breaks = breaks, threshold = threshold, nobs = nrow(fish),
    shares = tabulate(fish$group) / nrow(fish), core = list(kind = "condition", spec = spec, samples = samples),
    parameters = start_stationary(settle_natural_parameters(table, arguments, call), arguments, call),
    latent = numeric(spec$months * (spec$groups + arguments$volatility))
  )
}

check_condition_values <- function(condition, threshold, call) {
  if (stats::sd(condition) < 1e-3 * mean(condition)) {
    abort_input(c(
      "Every fish in {.arg fish} has the same condition.", i = "Give weights that were measured, not worked out."
    ), call = call)
  }
  if (mean(condition < threshold) > 0.5) {
    abort_input(c(
      "{round(100 * mean(condition < threshold))}% of the fish are below the threshold of {threshold}.",
      i = "Their median condition is {signif(stats::median(condition), 3)}. Check {.arg threshold} and the units."
    ), call = call)
  }
  if (threshold < min(condition, mean(condition) - 5 * stats::sd(condition))) {
    cli::cli_warn(c(
      "No fish comes near the threshold of {threshold}, so M is just {.arg base}.",
      i = "Their median condition is {signif(stats::median(condition), 3)}. Check {.arg threshold} and the units."
    ), class = "leadline_far_threshold")
  }
}

# Lowers the default start of one lag to leave room for the user's value of the other.
start_stationary <- function(parameters, arguments, call) {
  lags <- parameters$name %in% c("ar_month", "ar_year")
  given <- lags & parameters$name %in% c(names(arguments$fixed), names(arguments$start))
  room <- 1 - sum(abs(parameters$start[given]))
  if (room <= 0) {
    abort_input("The sizes of {.field ar_month} and {.field ar_year} must sum to less than 1.", call = call)
  }
  parameters$start[lags & !given] <- parameters$start[lags & !given] * room
  parameters
}

condition_draw_pairs <- 1000

# Each month's states with their errors, and draws of the yearly series.
condition_states <- function(fit, call) {
  model <- fit$model
  spec <- model$core$spec
  starvation <- list(
    threshold = model$threshold, shares = as.list(model$shares), between_sets = fit$arguments$between_sets,
    pairs = condition_draw_pairs, seed = fit$arguments$seed
  )
  found <- run_job(
    condition_summary_(mortality_core(model, fit$estimate), starvation, covariance_root(fit, call)), "Drawing",
    "The draws failed.", call
  )
  values <- c(coef(fit), cosine = 0, sine = 0)
  angle <- 2 * pi * seq_len(spec$months) / 12
  level <- values[["mean"]] + values[["cosine"]] * cos(angle) + values[["sine"]] * sin(angle)
  cells <- spec$months * spec$groups
  volatility <- if (fit$arguments$volatility) found$latent[cells + seq_len(spec$months)] else numeric(spec$months)
  by_year <- function(draws) matrix(draws, ncol = length(model$years), byrow = TRUE)
  list(
    mean = matrix(found$latent[seq_len(cells)] + rep(level, each = spec$groups), spec$groups),
    mean_error = matrix(found$mean_errors, spec$groups),
    sd = values[["sd_fish"]] * exp(volatility), log_sd_error = found$log_sd_errors,
    draws = list(m = by_year(found$mortality) + fit$arguments$base, condition = by_year(found$condition))
  )
}
