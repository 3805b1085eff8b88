#' Reference points
#'
#' Applies a rule for each reference point to a stock's trajectory. A rule picks its years on the
#' point estimates and is then evaluated on every draw, so zone probabilities keep the correlation
#' between a stock and its own reference points.
#'
#' @param x A fit or a [trajectory()].
#' @param lrp,usr,trp [Rules][reference_rules] for the limit reference point, the upper stock
#'   reference and the target. A plain number is a fixed value.
#' @param quantity The trajectory of a fit to use. A production model's is `"b_bmsy"` unless you
#'   say otherwise, so a fixed value in tonnes needs `"biomass"`.
#' @return Reference points. `as.data.frame()` gives `point`, `estimate`, `lower` and `upper`.
#' @examples
#' fit <- example_fit()
#' reference_points(fit, lrp = ref_bmsy(0.4), usr = ref_bmsy(0.8), trp = ref_bmsy(1))
#' reference_points(fit, lrp = ref_min(1990:1999), quantity = "biomass")
#' @export
reference_points <- function(x, lrp, usr = NULL, trp = NULL, quantity = NULL) {
  rlang::check_required(lrp)
  call <- rlang::current_env()
  series <- status_trajectory(x, quantity)
  refuse_other_than_size(series$quantity, call)
  rules <- c(list(lrp = lrp), Filter(Negate(is.null), list(usr = usr, trp = trp)))
  rules <- Map(function(rule, name) as_reference_rule(rule, name, call), rules, names(rules))
  points <- Map(function(rule, name) evaluate_reference(rule, toupper(name), series, call), rules, names(rules))
  estimates <- vapply(points, `[[`, 0, "estimate")
  low <- estimates[-1][estimates[-1] <= estimates[["lrp"]]]
  if (length(low)) {
    abort_input(c(
      "The {toupper(names(low)[1])} ({signif(low[[1]], 4)}) is not above the LRP ({signif(estimates[['lrp']], 4)}).",
      i = "Check the rules and their years."
    ))
  }
  draws <- do.call(cbind, lapply(points, `[[`, "draws"))
  structure(
    list(
      estimate = estimates, draws = draws, years = lapply(points, `[[`, "years"), rules = rules,
      quantity = series$quantity, id = series$id
    ),
    class = "leadline_reference_points"
  )
}

other_than_size <- c(
  "f", "f_fmsy", "m", "z", "catch", "surplus", "process_deviation", "f_fmsy_moving", "r", "fmsy", "advice"
)

# Zones take more to be better, so on fishing pressure they would call overfishing healthy.
refuse_other_than_size <- function(quantity, call) {
  if (quantity %in% other_than_size) {
    abort_input(c(
      "Reference points need a measure of the stock's size, not {.val {quantity}}.",
      i = "Use a quantity such as {.val biomass} or {.val b_bmsy}."
    ), call = call)
  }
}

evaluate_reference <- function(rule, name, series, call) {
  parts <- simple_rules(rule)
  if (is.null(series$bmsy) && "bmsy" %in% vapply(parts, `[[`, "", "type")) {
    abort_input(c(
      "The {name} needs Bmsy, which this trajectory of {.val {series$quantity}} does not have.",
      i = "Use a production model's biomass, or {.code as_trajectory(data, quantity = \"b_bmsy\")}."
    ), call = call)
  }
  for (part in parts) check_reference_years(part[["years"]], name, series$year, call)
  bmsy <- if (is.null(series$bmsy)) numeric() else c(stats::median(series$bmsy), series$bmsy)
  point <- call_core(
    reference_point_(reference_rule_for_core(rule), series$year, series$estimate, series$draws, bmsy),
    paste("The", name, "cannot be found."), call
  )
  warn_if_far(point$estimate, name, series)
  point
}

# So far that the two are probably in different units.
is_far_from <- function(value, series) {
  value > 30 * max(series$estimate) || value < min(series$estimate) / 100
}

warn_if_far <- function(value, name, series) {
  if (is_far_from(value, series)) {
    cli::cli_warn(c(
      "The {name} ({signif(value, 4)}) is far from every value of {.val {series$quantity}}.",
      i = "Check its units, or set {.arg quantity}."
    ), class = "leadline_reference_units")
  }
}

check_reference_years <- function(wanted, name, years, call) {
  absent <- setdiff(wanted, years)
  if (!length(absent)) {
    return(invisible())
  }
  if (length(absent) == length(wanted)) {
    abort_input(c(
      "The {name} uses {format_years(wanted)}, but the series covers {format_years(years)}.",
      i = "Choose years that the series has."
    ), call = call)
  }
  # A gap is ordinary. Years beyond the ends may mean that the point will move as data are added.
  tell <- if (any(absent < min(years) | absent > max(years))) cli::cli_warn else cli::cli_inform
  tell(
    "The series has no value for {format_years(absent)}, so the {name} uses its other years.",
    class = "leadline_reference_years"
  )
}

check_points <- function(points, call = rlang::caller_env()) {
  check_class(points, "leadline_reference_points", "the result of {.fn reference_points}", call = call)
}

#' @export
as.data.frame.leadline_reference_points <- function(x, ...) {
  limits <- summarise_draws(x$draws)
  new_table(point = names(x$estimate), estimate = unname(x$estimate), lower = limits$lower, upper = limits$upper)
}

#' @export
print.leadline_reference_points <- function(x, ...) {
  cat("Reference points for ", x$quantity, "\n", sep = "")
  print_estimates(cbind(as.data.frame(x), rule = vapply(x$rules, describe_reference_rule, "", lang = "en")))
  invisible(x)
}
