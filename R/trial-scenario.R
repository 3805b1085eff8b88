#' What may go wrong in a trial
#'
#' A scenario for [evaluate_rules()]. With no arguments, the stock is as the fit has it, there is a
#' survey and advice every year, and the advice is caught exactly.
#'
#' | `productivity` | A production model | A delay-difference model |
#' |---|---|---|
#' | `"estimated"` | r and K as fitted; the last year's if they change | Rates from any past year |
#' | `"average"` | r and K of the whole series | The same |
#' | `"recent"` | Recent r and K, and the recent mean process deviation | Rates from recent years |
#' | `"declining"` | r or K goes in a line to `factor` times its estimate | So does recruitment |
#' | `"switching"` | r or K jumps between its estimate and `factor` times that | So does recruitment |
#'
#' The true stock is always judged against the fit's reference points, which a scenario does not move.
#'
#' @param productivity See the table.
#' @param factor What productivity is multiplied by in the trial's last year, or in the second regime.
#' @param parameter Whether `factor` acts on `"r"` or `"K"` of a production model.
#' @param recent_years How many last years count as recent.
#' @param regime_years The mean length of a regime.
#' @param survey_bias What multiplies the surveys and indicators of the trial, relative to the real
#'   ones. The assessment is not told. Give one number, or one for each year.
#' @param missed_surveys The chance that a year has no survey: one number, or one for each year.
#' @param catch_bias The mean catch over the advice, such as 1.2 for 20% too much: one number, or one
#'   for each year.
#' @param catch_cv The CV of the catch about that mean.
#' @param catch_reported Whether the assessment is told the true catch, or takes it to be the advice.
#'   Either way it applies its own `catch_cv` and `catch_error` to that figure.
#' @param max_change The most that advice may change at a time, as a fraction; or two numbers, for a
#'   fall and a rise. The first change is from the last TAC, or else the last catch. A limit under 1
#'   on falls keeps a fishery from ever closing. A closed one reopens at what the rule says.
#' @param advice_interval Advice is given in the first year and then every this many years.
#' @param process_error,survey_error `FALSE` removes that noise from the years of the trial.
#' @param recruit_lag For a delay-difference model, the years from spawning to recruitment.
#' @return A scenario.
#' @examples
#' list(
#'   warming = trial_scenario("declining", factor = 0.5),
#'   stable_quota = trial_scenario(max_change = 0.15, advice_interval = 2)
#' )
#' @export
trial_scenario <- function(productivity = c("estimated", "average", "recent", "declining", "switching"), factor = 0.5,
                           parameter = c("r", "K"), recent_years = 10, regime_years = 10, survey_bias = 1,
                           missed_surveys = 0, catch_bias = 1, catch_cv = 0, catch_reported = TRUE, max_change = Inf,
                           advice_interval = 1, process_error = TRUE, survey_error = TRUE, recruit_lag = 1) {
  scenario <- list(
    productivity = check_choice(productivity, c("estimated", "average", "recent", "declining", "switching")),
    factor = check_number(factor, above = 0, max = 10), parameter = check_choice(parameter, c("r", "K")),
    recent_years = check_count(recent_years), regime_years = check_number(regime_years, min = 1),
    survey_bias = check_numbers(survey_bias, above = 0, max = 10),
    missed_surveys = check_numbers(missed_surveys, min = 0, max = 1),
    catch_bias = check_numbers(catch_bias, above = 0, max = 10), catch_cv = check_number(catch_cv, min = 0, max = 5),
    catch_reported = check_flag(catch_reported),
    max_change = check_numbers(max_change, size = 1:2, above = 0, finite = FALSE),
    advice_interval = check_count(advice_interval), process_error = check_flag(process_error),
    survey_error = check_flag(survey_error), recruit_lag = check_count(recruit_lag, max = 100)
  )
  if (any(scenario$max_change > 5 & is.finite(scenario$max_change))) {
    abort_input(c("{.arg max_change} is {describe_value(max_change)}.", i = "Give a fraction: 0.15 for 15%."))
  }
  used_by <- list(
    factor = c("declining", "switching"), parameter = c("declining", "switching"), recent_years = "recent",
    regime_years = "switching"
  )
  for (name in intersect(names(used_by), names(match.call()))) {
    if (!scenario$productivity %in% used_by[[name]]) {
      abort_input("{.arg {name}} has no effect unless {.arg productivity} is {.or {.val {used_by[[name]]}}}.")
    }
  }
  structure(scenario, class = "leadline_scenario")
}

#' @export
print.leadline_scenario <- function(x, ...) {
  writeLines(strwrap(describe_scenario(x, "en")))
  invisible(x)
}

describe_scenario <- function(scenario, lang, delay = FALSE) {
  number <- function(x) paste(unique(format_number(range(x), lang, drop_zeros = TRUE)), collapse = "\u2013")
  say <- function(key, x = NULL, ...) translate(paste0("trial_", key), lang, n = if (!is.null(x)) number(x), ...)
  limits <- rep_len(scenario$max_change, 2)
  paste(c(
    say(
      scenario$productivity, scenario$factor, name = if (delay) say("recruitment") else scenario$parameter,
      recent = scenario$recent_years, length = number(scenario$regime_years)
    ),
    if (any(scenario$survey_bias != 1)) say("survey_bias", scenario$survey_bias),
    if (any(scenario$missed_surveys > 0)) say("missed", 100 * mean(scenario$missed_surveys)),
    if (any(scenario$catch_bias != 1)) say("catch_bias", scenario$catch_bias),
    if (scenario$catch_cv > 0) say("catch_cv", scenario$catch_cv),
    if (!scenario$catch_reported) say("unreported"),
    if (limits[1] < 1) say("most_fall", 100 * limits[1]),
    if (is.finite(limits[2])) say("most_rise", 100 * limits[2]),
    if (scenario$advice_interval > 1) say("interval", scenario$advice_interval),
    if (!scenario$process_error) say("no_process_error"),
    if (!scenario$survey_error) say("no_survey_error")
  ), collapse = " ")
}

check_scenarios <- function(scenarios, fit, years, call) {
  if (inherits(scenarios, "leadline_scenario")) scenarios <- list(base = scenarios)
  if (!is_named_list(scenarios)) {
    abort_input(c(
      "{.arg scenarios} must be a scenario, or a list of them with a name for each.",
      i = "For example, {.code list(base = trial_scenario(), poor = trial_scenario(\"recent\"))}."
    ), call = call)
  }
  for (name in names(scenarios)) {
    arg <- paste0("scenarios$", name)
    scenario <- check_class(scenarios[[name]], "leadline_scenario", "from {.fn trial_scenario}", arg, call)
    for (key in c("survey_bias", "missed_surveys", "catch_bias")) {
      check_numbers(scenario[[key]], size = unique(c(1, years)), arg = paste0(arg, "$", key), call = call)
    }
    if (scenario$productivity == "recent") {
      most <- length(fit$model$years) - 1
      check_count(scenario$recent_years, max = most, arg = paste0(arg, "$recent_years"), call = call)
    }
    if (scenario$parameter == "K" && inherits(fit, "leadline_delay")) {
      abort_input("{.arg {arg}} changes {.field K}, which a delay-difference model does not have.", call = call)
    }
    if (scenario$recruit_lag != 1 && !inherits(fit, "leadline_delay")) {
      abort_input("{.arg {arg}} sets {.field recruit_lag}, which a production model does not have.", call = call)
    }
  }
  scenarios
}

# A scenario that no rule can feel would show every rule as robust to it.
warn_of_idle_scenarios <- function(trial) {
  empirical <- vapply(trial$rules, is_indicator_rule, NA)
  refitted <- !is.null(trial$assessment) && !all(empirical)
  surveyed <- refitted || any(empirical)
  for (name in names(trial$scenarios)) {
    scenario <- trial$scenarios[[name]]
    idle <- c(
      survey_bias = !surveyed && any(scenario$survey_bias != 1),
      missed_surveys = !surveyed && any(scenario$missed_surveys > 0),
      catch_reported = !refitted && !scenario$catch_reported
    )
    if (any(idle)) {
      cli::cli_warn(c(
        "In scenario {.val {name}}, {.arg {names(which(idle))}} can change no rule's advice.",
        i = "No rule rests on a refitted model."
      ), class = "leadline_idle_scenario")
    }
  }
}

warn_if_reporting_stops <- function(fit, scenarios) {
  if (identical(fit$model$catch_error, "under") && all(vapply(scenarios, `[[`, NA, "catch_reported"))) {
    excess <- signif(sum(colMeans(yearly_draws(fit, "catch"))) / sum(fit$model$catch), 3) # nolint: object_usage.
    cli::cli_warn(c(
      "The fit's true catch is {excess} times the reported one, but in every scenario the under-reporting stops.",
      i = "To let it go on, add {.code trial_scenario(catch_bias = {excess}, catch_reported = FALSE)}."
    ), class = "leadline_reporting_stops")
  }
}

is_named_list <- function(x) rlang::is_bare_list(x) && length(x) > 0 && rlang::is_named(x) && !anyDuplicated(names(x))

scenario_for_core <- function(scenario, years) {
  decline <- if (scenario$productivity == "declining") 1 - scenario$factor else 0
  limits <- rep_len(scenario$max_change, 2)
  list(
    varies = tolower(scenario$parameter), productivity = 1 - decline * seq_len(years) / years, regime = scenario$factor,
    switch_chance = if (scenario$productivity == "switching") 1 / scenario$regime_years else 0,
    survey_bias = rep_len(scenario$survey_bias, years), missed_chance = rep_len(scenario$missed_surveys, years),
    catch_bias = rep_len(scenario$catch_bias, years), catch_sd = cv_to_sd_log(scenario$catch_cv),
    catch_reported = scenario$catch_reported, most_fall = limits[1], most_rise = limits[2],
    interval = scenario$advice_interval
  )
}
