#' Catch advice for next year
#'
#' Follows DFO Science Response 2023/044. The stock is projected to the start of the year after the
#' data, with process error. Each rule is read once, at the median of that status. The catch is then
#' the rule's F/Fmsy times Fmsy times biomass in every draw, and the advice is a low quantile of it.
#'
#' With an [empirical_rule()], the rule is read at the last year's indicator, and scales the harvest
#' that has usually followed such a value. An exact indicator has no spread, so its `median` and
#' `advice` are the same.
#'
#' With an age model, the rule is read at next year's spawning biomass, and its removal is a multiple of
#' `f_ref`. The table adds the mean `f` that results.
#'
#' @param fit A production model, an age model, or an [empirical_rule()].
#' @param f_ref For an age model, the mean F that a removal of 1 stands for. By default F40%, from [f_spr()].
#' @param ... For an age model, the options of [its forecast][project.leadline_age].
#' @param rules A named list of [harvest rules][harvest_rule], or one rule.
#' @param quantile The quantile of the catch to advise.
#' @return A data frame with a row for each rule: `rule`, `status`, `removal`, the `median` catch,
#'   the `advice`, and the `year` that it is for. Advice from a fit that failed its checks comes
#'   with a warning.
#' @examples
#' catch_advice(example_fit(), gulf_rules())
#' @export
catch_advice <- function(fit, rules, quantile = 0.35, f_ref = NULL, ...) {
  rlang::check_required(rules)
  rules <- check_rules(rules)
  quantile <- check_number(quantile, above = 0, below = 1)
  call <- rlang::current_env()
  if (inherits(fit, "leadline_age")) {
    basis_of <- age_advice_basis(fit, f_ref, rlang::list2(...), call)
  } else {
    rlang::check_dots_empty()
    if (!is.null(f_ref)) abort_input("{.arg f_ref} is only for an age model.")
    basis_of <- function(rule) advice_basis(fit, rule$quantity, call)
  }
  advice <- stack_tables(Map(function(name, rule) {
    basis <- basis_of(rule)
    refuse_other_units(rule, name, trajectory(basis$source, basis$quantity), call)
    found <- call_core(rule_advice_(unclass(rule)[c("status", "removal")], basis$status, basis$full_catch, quantile))
    rlang::inject(new_table(rule = name, !!!found, year = basis$year, !!!basis$columns))
  }, names(rules), rules))
  if (inherits(fit, "leadline_fit")) warn_if_unsound(fit)
  if (inherits(fit, "leadline_empirical_rule")) warn_if_stale(advice$year[1], max(fit$catch$year))
  advice
}

# A rule in the wrong units is flat wherever the stock is, and would advise one of its extremes.
refuse_other_units <- function(rule, name, series, call) {
  top <- max(rule$status)
  if (length(unique(rule$removal)) > 1 && top > 0 && is_far_from(top, series)) {
    abort_input(c(
      "Rule {.val {name}} has its last point at {top}, far from any {.val {series$quantity}} that the stock has had.",
      i = "Set {.arg quantity} in {.fn harvest_rule}: {.val biomass} for points in tonnes, {.val b_bmsy} for ratios."
    ), call = call)
  }
}

warn_if_stale <- function(year, last_catch_year) {
  if (year <= last_catch_year) {
    cli::cli_warn(c(
      "This advice is for {year}, but the catch is already known up to {last_catch_year}.",
      i = "Bring the indicator up to date."
    ), class = "leadline_stale_advice")
  }
}

# The year advised on, the status at which rules are read, and draws of the catch at a removal of 1.
advice_basis <- function(fit, quantity, call) {
  UseMethod("advice_basis")
}

#' @export
advice_basis.default <- function(fit, quantity, call) {
  abort_input(c(
    "{.arg fit} must be a production model, an age model or an empirical rule, not {describe_value(fit)}.",
    i = if (inherits(fit, "leadline_delay")) {
      "Advice from a delay-difference model is a {.fn decision_table}."
    } else {
      "To advise from an indicator or an index, pass it to {.fn empirical_rule} with the catch."
    }
  ), call = call)
}

#' @export
advice_basis.leadline_production <- function(fit, quantity, call) {
  fit <- open_fit(fit, call = call)
  quantity <- check_choice(quantity %||% "b_bmsy", production_status_quantities, "quantity", call)
  fmsy <- parameter_draws(fit, "fmsy") * if (quantity == "b_bmsy_moving") last_productivity(fit, "r") else 1
  list(
    year = max(fit$model$years) + 1L,
    status = stats::median(forecast_draws(fit, quantity)),
    full_catch = fmsy * forecast_draws(fit, "biomass"),
    source = fit,
    quantity = quantity
  )
}

#' @export
advice_basis.leadline_empirical_rule <- function(fit, quantity, call) {
  series <- fit$indicator
  if (!is.null(quantity) && quantity != series$quantity) {
    abort_input(c(
      "The rule is for {.val {quantity}}, but the indicator is {.val {series$quantity}}.",
      i = "Build the rule from the indicator's own reference points, as in {.code gulf_rules(points)}."
    ), call = call)
  }
  last <- length(series$year)
  list(
    year = series$year[last] + 1L, status = series$estimate[last], full_catch = fit$slope * series$draws[, last],
    source = series, quantity = series$quantity
  )
}
