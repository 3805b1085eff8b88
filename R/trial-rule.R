#' An empirical rule for a trial
#'
#' Pairs an [empirical_rule()] with the [harvest_rule()] that scales it, so that [evaluate_rules()]
#' can test it beside rules that rest on a model. It advises as [catch_advice()] does, from the latest
#' indicator, and its slope is never refitted.
#'
#' The indicator is simulated as proportional to the true biomass, with the constant and the
#' lognormal error that relate its past values to that replicate's history.
#'
#' @param x An [empirical_rule()].
#' @param rule A [harvest_rule()] on the indicator. By default the usual harvest is always taken.
#' @return A rule for [evaluate_rules()].
#' @examples
#' fit <- example_fit()
#' survey <- as_trajectory(fit$arguments$index[c("year", "value")])
#' points <- reference_points(survey, ref_mean(1996:2002, 0.4), ref_mean(1996:2002, 0.8))
#' by_survey <- indicator_rule(empirical_rule(survey, fit$arguments$catch), zone_rule(points))
#' evaluate_rules(fit, list(survey = by_survey), years = 10, replicates = 100)
#' @export
indicator_rule <- function(x, rule = harvest_rule(0, 1)) {
  check_class(x, "leadline_empirical_rule", "from {.fn empirical_rule}")
  check_class(rule, "leadline_harvest_rule", "from {.fn harvest_rule}")
  call <- rlang::current_env()
  refuse_other_units(rule, "rule", advice_basis(x, rule$quantity, call)$source, call)
  structure(list(empirical = x, rule = rule), class = "leadline_indicator_rule")
}

is_indicator_rule <- function(rule) inherits(rule, "leadline_indicator_rule")

check_trial_rules <- function(rules, call) {
  classes <- c("leadline_harvest_rule", "leadline_indicator_rule", "leadline_empirical_rule")
  if (inherits(rules, classes)) rules <- list(rule = rules)
  if (!is_named_list(rules)) check_rules(rules, call)
  Map(function(name, rule) {
    check_class(rule, classes, "from {.fn harvest_rule} or {.fn indicator_rule}", paste0("rules$", name), call)
    if (inherits(rule, "leadline_empirical_rule")) indicator_rule(rule) else rule
  }, names(rules), rules)
}

# In the order in which a refit gives them.
trial_rule_quantities <- c("b_bmsy", "biomass", "depletion")

# A production model has no spawning biomass, so a rule on it is read at the usual mature fraction.
model_rule <- function(rule, name, fit, judged_on, call) {
  if (identical(rule$quantity, "ssb") && inherits(fit, "leadline_delay")) {
    rule <- harvest_rule(rule$status / usual_mature(fit, call), rule$removal, "biomass")
  }
  arg <- paste0("rules$", name, "$quantity")
  rule$quantity <- check_choice(rule$quantity %||% "b_bmsy", trial_rule_quantities, arg, call)
  refuse_other_units(rule, name, trajectory(judged_on, rule$quantity), call)
  rule
}

usual_mature <- function(fit, call) mean(require_mature(fit, call), na.rm = TRUE)

# `gauge` is the indicator's place among a stock's gauges, from zero.
trial_rule_for_core <- function(rule, gauge, quantile) {
  if (!is_indicator_rule(rule)) {
    basis <- list(model = match(rule$quantity, trial_rule_quantities) - 1L)
    return(list(curve = unclass(rule)[c("status", "removal")], basis = basis))
  }
  now <- advice_basis(rule$empirical, NULL, NULL)
  # An uncertain indicator keeps the margin that its last value has.
  slope <- if (now$status > 0) stats::quantile(now$full_catch, quantile, names = FALSE) / now$status
  basis <- list(indicator = list(gauge = gauge, slope = slope %||% rule$empirical$slope, last = now$status))
  list(curve = unclass(rule$rule)[c("status", "removal")], basis = basis)
}

indicator_gauge <- function(rule, name, fit, truth, call) {
  series <- rule$empirical$indicator
  if (max(series$year) > max(fit$model$years)) {
    abort_input(c(
      "The indicator of rule {.val {name}} runs to {max(series$year)}, which is within the trial.",
      i = "End it by {max(fit$model$years)}, as the fit does."
    ), call = call)
  }
  warn_if_stale(max(series$year) + 1L, max(fit$model$years))
  gauge_from_history(series$year, series$estimate, name, fit, truth, call)
}
