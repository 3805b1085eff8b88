#' Long-term simulations for B0, Bmsy and Fmsy
#'
#' Carries a delay-difference stock far into the future at constant exploitation rates, for every
#' setting in every productivity period. The defaults are the design of the eastern Scotian Shelf
#' shrimp framework (DFO Research Document 2025/063), and `msy_settings()` gives its six settings.
#'
#' @section The model:
#' \deqn{B_t = e^{-m_t} [g_{t-1} (B_{t-1} - C_{t-1}) + g^R_{t-1} R_{t-1}] \tau_t}
#'
#' The catch is \eqn{C_t = F B_t}, so F is an exploitation rate. Spawning biomass \eqn{S_t} is the
#' mature fraction of \eqn{B_t}, before the catch. \eqn{\log \tau_t} is normal: see `process_sd`. Every run
#' starts from the estimates of the history's last year, and all rates F meet the same random numbers.
#'
#' B0 is the median over all runs and kept years with no fishing. Fmsy is the value in `f` with the
#' highest mean yield, MSY is that mean, and Bmsy is the median biomass there. Collapsed runs count
#' in all of them. Curves and autoregressions are taken as known: compare settings to judge them.
#' So are a fit's yearly mortalities, which vary less than the true rates.
#'
#' @section Settings:
#' `settings` has a row for each setting, perhaps named in `setting`, and these columns:
#' * `recruitment`: `"ricker"` is \eqn{\alpha S e^{-\beta S}}, fitted by least squares to log
#'   recruits per spawner, with \eqn{\beta} no less than 0. `"hockey_stick"` has the period's mean
#'   recruitment as its mean, and falls in a line to zero below the lowest spawning biomass of the
#'   whole history whose recruitment is known. Recruitment belongs to the period of its spawning year.
#' * `recruitment_error`: lognormal errors that are autoregressive of order 0 to 9 (`"ar0"` to
#'   `"ar9"`), or `"none"`.
#' * `m`, `growth`, `recruit_growth` and `mature`: `"resample"` draws one of the period's years,
#'   `"joint"` draws the same year for every rate so marked, `"mean"` holds the period's mean, and
#'   `"ar0"` to `"ar9"` are normal autoregressions on the natural scale.
#'
#' An autoregression has the coefficients of [stats::ar()] (Yule-Walker) and the mean and variance
#' of the period's values. It needs two more years than its order. A rate drawn below 0, or a mature
#' fraction above 1, is moved to that limit, and biomass stops at a million times the history's highest.
#'
#' @param x A delay-difference fit, or a data frame with a row for each year: `year`, `biomass`,
#'   `recruitment` and `catch` in one unit of weight; `m`; the multipliers `growth` and
#'   `recruit_growth`; the `mature` fraction; and perhaps `process_error`, the log deviation of
#'   biomass. A year's catch and growth act after it, and its `m` and process error before it, so the
#'   first year's `m` and process error may be `NA`. So may the last year's catch and growth, which
#'   then come from F and the period's mean.
#' @param settings A data frame of assumptions: see below.
#' @param periods A named list of productivity periods. Each is the years from which rates,
#'   recruitment and process error are taken, or `list(years = , m = )` to give mortality its own.
#'   By default there is one, of all years.
#' @param f Exploitation rates to try. 0 is always among them.
#' @param runs The number of runs of each setting and period. `runs * keep * length(f)` can be at
#'   most 125 million, which fills 2 GB.
#' @param years The length of a run, the history included.
#' @param keep How many last years are summarised.
#' @param lag The years from spawning to recruitment.
#' @param process_sd The SD of \eqn{\log \tau}. Its mean is then 0. By default a fit gives its own SD
#'   and mean: those of the total over knots, at the last year's shares, if it is spatial. A data frame
#'   gives the root mean square of the period's process errors, or 0 if there are none. Estimated errors
#'   are shrunk towards 0, so a model's own estimate of the SD is usually larger.
#' @param seed A seed. By default it is drawn from R's random stream.
#' @return `summary()` gives a row for each `period`, `setting` and `point`: `b0`, `bmsy`, `ssb0`,
#'   `ssbmsy`, `msy` and `fmsy`. Its `estimate` has a Monte Carlo standard error `mc_error`, and 95%
#'   of the simulated years lie from `lower` to `upper`. For `fmsy` those two are instead the range
#'   of rates whose mean yield is within two Monte Carlo errors of the highest.
#'
#'   `as.data.frame()` gives a row for each `period`, `setting`, `f` and `quantity` (`yield`,
#'   `biomass` or `ssb`), with `mean`, `mean_error`, `sd`, `median`, `median_error`, `lower` and `upper`.
#'
#'   The result also holds three tables:
#'   * `stability`: at each `f`, the share of runs `collapsed` (biomass under 1% of the history's
#'     highest in any kept year) and the `drift` of biomass between the halves of the kept years, as
#'     a fraction, with its `drift_error`.
#'   * `truncation`: the `count` and `share` of each `series`' values that were moved to a limit.
#'   * `parameters`: the fitted curves and autoregressions, where `sd` is that of the innovations.
#'
#'   There is a warning if Fmsy is the lowest or highest positive rate tried, if biomass at F = 0 or
#'   Fmsy drifts by over 2% and three standard errors or over 10% of those runs collapse, if a
#'   Ricker curve has no density dependence, if biomass grows without limit, or if over 1% of a
#'   rate was truncated.
#' @seealso [ref_simulated()] for reference points, and [autoplot.leadline_msy()] for figures.
#' @examples
#' # A made-up stock.
#' set.seed(1)
#' stock <- data.frame(
#'   year = 2005:2024, biomass = seq(40000, 21000, by = -1000), recruitment = rlnorm(20, 7, 0.4),
#'   m = rlnorm(20, -1, 0.1), growth = rnorm(20, 1.3, 0.03), recruit_growth = rnorm(20, 4, 0.2),
#'   mature = runif(20, 0.5, 0.6), catch = 2000
#' )
#' msy <- simulate_msy(stock, msy_settings()[3:4, ], f = seq(0, 0.3, by = 0.02), runs = 200)
#' msy
#' autoplot(msy)
#' ref_simulated(msy, "b0", fraction = 0.2, quantity = "ssb")
#' @export
simulate_msy <- function(x, settings = msy_settings(), periods = NULL, f = seq(0, 0.05, by = 0.005), runs = 5000,
                         years = 220, keep = 50, lag = 1, process_sd = NULL, seed = NULL) {
  call <- rlang::current_env()
  history <- read_history(stock_history(x), call)
  settings <- read_msy_settings(settings, call)
  periods <- read_periods(periods, history$year, call)
  lag <- check_count(lag, max = 100)
  if (nrow(history) < lag + 3) {
    abort_input("{.arg x} has {nrow(history)} year{?s}, and a {.arg lag} of {lag} needs at least {lag + 3}.")
  }
  process <- if (!is.null(process_sd)) list(mean = 0, sd = check_number(process_sd, min = 0, max = 5))
  if (inherits(x, "leadline_delay")) {
    warn_if_unsound(x)
    process <- process %||% total_process_error(x)
    # The first year's rate acts on nothing, so the data did not estimate it.
    history$m[1] <- NA
  }
  design <- longterm_design(history, f, runs, years, keep, lag, call)
  pairs <- stock_recruit_pairs(history, lag)
  labels <- new_table(period = rep(names(periods), each = nrow(settings)), setting = settings$setting)
  scenarios <- unname(Map(function(period, setting) {
    scenario <- list(setting = settings[settings$setting == setting, ], period = periods[[period]], name = period)
    build_scenario(c(scenario, call = call), history, pairs, process)
  }, labels$period, labels$setting))
  design$seed <- resolve_seed(seed)
  found <- run_job(
    longterm_simulate_(design, scenarios, thread_count()),
    sprintf("Simulating %.0f runs:", as.numeric(design$runs) * nrow(labels)), "The simulation failed."
  )
  parameters <- lapply(scenarios, scenario_parameters)
  result <- c(
    longterm_tables(found, labels, design),
    list(
      parameters = cbind(repeat_rows(labels, vapply(parameters, nrow, 0L)), stack_tables(parameters)),
      settings = settings, periods = periods, pairs = pairs, runs = design$runs, years = as.integer(years),
      keep = design$keep, lag = lag, seed = design$seed
    )
  )
  result <- structure(result, class = "leadline_msy")
  warn_of_msy(msy_cautions(result))
  result
}

#' A reference point from long-term simulations
#'
#' Turns a fraction of a simulated B0 or Bmsy into a fixed rule for [reference_points()], averaged
#' over settings. It repeats any warning of [simulate_msy()] that bears on the value.
#'
#' @param x The result of [simulate_msy()].
#' @param point `"b0"` or `"bmsy"`.
#' @param fraction A multiplier: 0.2 for 20%.
#' @param quantity `"ssb"` or `"biomass"`: that of the trajectory to which the rule will apply.
#' @param period The productivity period, which must be named if there are several.
#' @param settings The settings to average. By default, all.
#' @return A rule, as from [ref_fixed()].
#' @inherit simulate_msy examples
#' @export
ref_simulated <- function(x, point, fraction, quantity, period = NULL, settings = NULL) {
  check_class(x, "leadline_msy", "the result of {.fn simulate_msy}")
  rlang::check_required(point)
  rlang::check_required(fraction)
  rlang::check_required(quantity)
  point <- check_choice(check_string(point), c("b0", "bmsy"), "point")
  quantity <- check_choice(check_string(quantity), c("ssb", "biomass"), "quantity")
  fraction <- check_fraction(fraction)
  if (is.null(period) && length(x$periods) > 1) {
    abort_input(c("{.arg period} must say which period to use.", i = "Choose from {.val {names(x$periods)}}."))
  }
  period <- period %||% names(x$periods)
  settings <- as.character(settings %||% x$settings$setting)
  if (!rlang::is_string(period) || !period %in% names(x$periods)) {
    abort_input(c("{.arg period} cannot be {describe_value(period)}.", i = "Choose from {.val {names(x$periods)}}."))
  }
  if (!length(settings) || !all(settings %in% x$settings$setting)) {
    abort_input(c(
      "{.arg settings} cannot be {describe_value(settings)}.",
      i = "Choose from {.val {x$settings$setting}}."
    ))
  }
  chosen <- function(table) table[table$period == period & table$setting %in% settings, ]
  cautions <- chosen(msy_cautions(x))
  warn_of_msy(cautions[cautions$point %in% c(point, "both"), ])
  points <- chosen(x$points)
  ref_fixed(fraction * mean(points$estimate[points$point == if (quantity == "ssb") paste0("ss", point) else point]))
}
