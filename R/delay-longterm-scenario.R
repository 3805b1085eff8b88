# One setting in one period, as the core simulates it.

# Each driver has its own random stream, but for those resampled jointly.
driver_streams <- c(
  joint = 0L, m = 1L, growth = 2L, recruit_growth = 3L, mature = 4L, recruitment_error = 5L, process_error = 6L
)

resampled_driver <- function(values, stream) {
  list(resample = list(values = values, stream = driver_streams[[stream]]))
}

# It goes on from the last of `values`.
autoregressive_driver <- function(fit, values, stream) {
  start <- rev(utils::tail(values, length(fit$coefficients)))
  list(autoregressive = c(fit, list(start = start, stream = driver_streams[[stream]])))
}

autoregressive_order <- function(method) match(method, autoregressions) - 1

years_needed <- function(method) if (method %in% autoregressions) autoregressive_order(method) + 2 else 1

# `scenario` holds the `setting`, the `period`, its `name` and the `call`.
require_years <- function(scenario, used, needed, what) {
  if (sum(used) < needed) {
    abort_input(c(
      "Setting {.val {scenario$setting$setting}} needs {needed} year{?s} of {what}.",
      x = "Period {.val {scenario$name}} has {sum(used)}.",
      i = "Lengthen the period, or choose a simpler method in {.arg settings}."
    ), call = scenario$call)
  }
}

rate_driver <- function(rate, history, scenario) {
  method <- scenario$setting[[rate]]
  rates <- if (method == "joint") history_rates[scenario$setting[history_rates] == "joint"] else rate
  if (method == "joint" && "m" %in% rates && !identical(scenario$period$m, scenario$period$years)) {
    abort_input(c(
      "Setting {.val {scenario$setting$setting}} resamples {.field m} jointly with other rates.",
      x = "Period {.val {scenario$name}} gives {.field m} years of its own.",
      i = "Resample {.field m} alone, or give it the period's years."
    ), call = scenario$call)
  }
  used <- history$year %in% scenario$period[[if (rate == "m") "m" else "years"]] & stats::complete.cases(history[rates])
  require_years(scenario, used, years_needed(method), rate)
  values <- history[[rate]]
  if (method %in% autoregressions) {
    fit <- fit_autoregression(values, used, autoregressive_order(method))
    return(autoregressive_driver(fit, ifelse(is.na(values), fit$mean, values), rate))
  }
  resampled_driver(if (method == "mean") mean(values[used]) else values[used], if (method == "joint") method else rate)
}

process_error_sd <- function(history, scenario) {
  if (is.null(history[["process_error"]])) {
    return(0)
  }
  used <- history$year %in% scenario$period$years & !is.na(history$process_error)
  require_years(scenario, used, 1, "process_error")
  sqrt(mean(history$process_error[used]^2))
}

last_growth <- function(rate, history, period) {
  last <- history[[rate]][nrow(history)]
  if (is.na(last)) mean(history[[rate]][history$year %in% period$years], na.rm = TRUE) else last
}

build_scenario <- function(scenario, history, pairs, process) {
  setting <- scenario$setting
  noisy <- setting$recruitment_error != "none"
  used <- pairs$year %in% scenario$period$years
  needed <- max(3, years_needed(setting$recruitment_error))
  require_years(scenario, used, needed, "spawning biomass whose recruitment is known")
  recruitment <- fit_stock_recruit(pairs, used, setting$recruitment, noisy)
  independent <- function(sd, mean = 0) list(mean = mean, coefficients = numeric(), sd = sd)
  errors <- independent(0)
  if (noisy) errors <- fit_autoregression(recruitment$errors, used, autoregressive_order(setting$recruitment_error))
  process <- do.call(independent, process %||% list(sd = process_error_sd(history, scenario)))
  drivers <- lapply(rlang::set_names(history_rates), rate_driver, history, scenario)
  drivers$recruitment_error <- autoregressive_driver(errors, recruitment$errors, "recruitment_error")
  drivers$process_error <- autoregressive_driver(process, numeric(), "process_error")
  list(
    curve = rlang::set_names(list(recruitment$curve), setting$recruitment), drivers = drivers,
    growth = last_growth("growth", history, scenario$period),
    recruit_growth = last_growth("recruit_growth", history, scenario$period)
  )
}

# What was fitted for a scenario, a row for each number.
scenario_parameters <- function(scenario) {
  fits <- Filter(Negate(is.null), lapply(scenario$drivers, `[[`, "autoregressive"))
  values <- lapply(fits, function(fit) {
    centred <- fit$stream == driver_streams[["recruitment_error"]] ||
      (fit$stream == driver_streams[["process_error"]] && fit$mean == 0)
    c(
      if (!centred) c(mean = fit$mean),
      rlang::set_names(fit$coefficients, sprintf("ar%d", seq_along(fit$coefficients))), sd = fit$sd
    )
  })
  values <- c(list(recruitment = unlist(scenario$curve[[1]])), values)
  new_table(
    series = rep(names(values), lengths(values)), term = unlist(lapply(values, names), use.names = FALSE),
    estimate = unlist(values, use.names = FALSE)
  )
}
