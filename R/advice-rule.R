#' Harvest control rules
#'
#' A rule gives the removal rate as a function of the stock's status: straight lines between its
#' points, and flat beyond the ends. For a production model, status is B/Bmsy and removal is F/Fmsy.
#' For an [empirical_rule()], removal is the share of the usual harvest.
#'
#' `zone_rule()` sets the removal at the limit reference point and at the upper stock reference.
#'
#' `gulf_rules()` are the four rules proposed for Gulf of St. Lawrence shrimp in DFO Science
#' Response 2023/044. All reach 1 at the USR. At the LRP and below it:
#'
#' | Rule | At the LRP | Below the LRP |
#' |---|---|---|
#' | A | 0.5 | stays at 0.5 |
#' | B | 0.5 | falls to 0 at half the LRP |
#' | C | 0.25 | falls to 0 at zero biomass |
#' | D | 0 | no directed fishing |
#'
#' @param status Increasing values of status. A repeated value makes a step, and a stock exactly on
#'   the step takes the first of its removals. For `predict()`, where to read the rule.
#' @param removal The removal at each status. For `zone_rule()`, at the LRP and at the USR.
#' @param quantity The [trajectory()] in whose units `status` is; by default the fit's usual one, whatever
#'   the reference points are on. For a production model that is `"b_bmsy"`.
#' @param points From [reference_points()], with a USR. Without them, the Gulf rules use 0.4 and 0.8
#'   of Bmsy.
#' @param object A rule.
#' @param ... Not used.
#' @return A rule, or for `gulf_rules()` a named list of them. `predict()` returns removals.
#' @examples
#' rule <- harvest_rule(status = c(0.4, 0.8), removal = c(0, 1))
#' predict(rule, c(0.2, 0.6, 1.5))
#' sapply(gulf_rules(), predict, status = 0.44)
#' @export
harvest_rule <- function(status, removal, quantity = NULL) {
  status <- check_numbers(status, min = 0)
  removal <- check_numbers(removal, size = length(status), min = 0, max = 5)
  if (is.unsorted(status)) {
    abort_input(c(
      "{.arg status} must increase, but is {describe_value(status)}.", i = "List the points from low to high."
    ))
  }
  if (!is.null(quantity)) check_string(quantity)
  structure(list(status = status, removal = removal, quantity = quantity), class = "leadline_harvest_rule")
}

zone_limits <- function(points, call = rlang::caller_env()) {
  if (!"usr" %in% names(check_points(points, call)$estimate)) {
    abort_input("This rule needs an upper stock reference: give {.arg usr} to {.fn reference_points}.", call = call)
  }
  unname(points$estimate[c("lrp", "usr")])
}

#' @rdname harvest_rule
#' @export
zone_rule <- function(points, removal = c(0, 1)) {
  limits <- zone_limits(points)
  harvest_rule(limits, removal, points$quantity)
}

#' @rdname harvest_rule
#' @export
gulf_rules <- function(points = NULL) {
  limits <- if (is.null(points)) c(0.4, 0.8) else zone_limits(points)
  quantity <- points$quantity %||% "b_bmsy"
  list(
    A = harvest_rule(limits, c(0.5, 1), quantity),
    B = harvest_rule(c(limits[1] / 2, limits), c(0, 0.5, 1), quantity),
    C = harvest_rule(c(0, limits), c(0, 0.25, 1), quantity),
    D = harvest_rule(limits, c(0, 1), quantity)
  )
}

#' @rdname harvest_rule
#' @export
predict.leadline_harvest_rule <- function(object, status, ...) {
  rlang::check_dots_empty()
  if (!is.numeric(status)) {
    abort_input("{.arg status} must be numbers, not {describe_value(status)}.")
  }
  call_core(rule_removal_(unclass(object)[c("status", "removal")], as.numeric(status)))
}

#' @export
as.data.frame.leadline_harvest_rule <- function(x, ...) {
  new_table(status = x$status, removal = x$removal)
}

#' @export
print.leadline_harvest_rule <- function(x, ...) {
  cat("Harvest rule", if (!is.null(x$quantity)) paste(" on", x$quantity), ", flat beyond its ends\n", sep = "")
  print_estimates(as.data.frame(x))
  invisible(x)
}

check_rules <- function(rules, call = rlang::caller_env()) {
  if (inherits(rules, "leadline_harvest_rule")) {
    return(list(rule = rules))
  }
  if (!rlang::is_bare_list(rules) || !length(rules) || !rlang::is_named(rules) || anyDuplicated(names(rules))) {
    abort_input(c(
      "{.arg rules} must be a list of rules, each with its own name.",
      i = "For example, {.code gulf_rules()} or {.code list(mine = harvest_rule(c(0.4, 0.8), c(0, 1)))}."
    ), call = call)
  }
  for (name in names(rules)) {
    check_class(rules[[name]], "leadline_harvest_rule", "from {.fn harvest_rule}", paste0("rules$", name), call)
  }
  rules
}
