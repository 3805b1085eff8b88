#' Spawners and yield per recruit
#'
#' `f_spr()` finds the mean F that leaves a share of the spawning biomass that a recruit would give
#' with no fishing. `per_recruit()` gives the whole curve. Selectivity, M, weights and maturity are their
#' means over the chosen years. That F rises with M, so the default years get a warning if their M is over
#' 1.2 times the long-term mean.
#'
#' @inheritParams project.leadline_age
#' @param fit A fit from [fit_age()].
#' @param share The shares to leave: 0.4 gives F40%.
#' @param f Mean F values.
#' @return `f_spr()` returns a row for each `share`, with its `f` and the 95% limits `lower` and `upper`
#'   that follow from the errors in selectivity and M. Where no F leaves so little, because fish spawn
#'   before they are caught, `f` is `NA`, with a warning. `per_recruit()` returns `f`, `ssb`, `share`
#'   and `yield`.
#' @examples
#' fit <- fit_age(example_age_data())
#' f_spr(fit, c(0.3, 0.4))
#' per_recruit(fit, f = c(0, 0.2, 0.4))
#' @export
f_spr <- function(fit, share = 0.4, average = 3, average_years = NULL) {
  fit <- open_age(fit)
  share <- check_numbers(share, above = 0, max = 1)
  conditions <- age_conditions(fit, average, average_years, rlang::current_env(), yield = FALSE)
  if (missing(average) && is.null(average_years)) warn_if_m_is_high(fit, conditions$years)
  table <- stack_tables(lapply(share, function(share) {
    solve <- function(rates) {
      rates <- lapply(rates[c("selectivity", "m")], as.matrix)
      found <- call_core(age_f_for_spawners_(conditions$schedule, rates$selectivity, rates$m, share))
      replace(found$f, !found$met, Inf)
    }
    limits <- stats::quantile(solve(conditions), c(0.025, 0.975), names = FALSE, type = 1)
    new_table(share = share, f = solve(conditions$estimates), lower = limits[1], upper = limits[2])
  }))
  unmet <- !is.finite(table$f)
  if (any(unmet)) {
    cli::cli_warn(c(
      "No F up to 5 at any age brings spawners per recruit down to {share[unmet]}.",
      i = "{.fn per_recruit} gives the curve."
    ), class = "leadline_unmet_target")
    table[unmet, -1] <- NA
  }
  table
}

# F from spawners per recruit rises with M, and so would allow more fishing just when the stock can bear least.
warn_if_m_is_high <- function(fit, years) {
  m <- peel_estimates(fit, "m")
  ratio <- mean(m$estimate[m$year %in% years]) / mean(m$estimate)
  if (isTRUE(ratio > 1.2)) {
    cli::cli_warn(c(
      "M in {format_years(years)} is {signif(ratio, 2)} times its long-term mean, which raises this F.",
      i = "Consider {.fn f_spr} with {.arg average_years} from a time of ordinary M."
    ), class = "leadline_high_m")
  }
}

#' @rdname f_spr
#' @export
per_recruit <- function(fit, f = seq(0, 1.5, 0.01), average = 3, average_years = NULL) {
  fit <- open_age(fit)
  f <- check_numbers(f, min = 0, max = 100)
  conditions <- age_conditions(fit, average, average_years, rlang::current_env(), draws = FALSE)
  rates <- conditions$estimates
  found <- call_core(age_per_recruit_(conditions$schedule, rates$selectivity, rates$m, c(0, f)))
  new_table(f = f, ssb = found$ssb[-1], share = found$ssb[-1] / found$ssb[1], yield = found$catch[-1])
}

age_forecast_options <- c("average", "average_years", "recruitment", "last_catch")

#' @rdname decision_table
#' @section Age-structured models:
#' The table is of spawning biomass unless told otherwise, and adds the median `f` that takes each catch.
#' `exploitation` is the catch over the total biomass at the start of its year. See [project.leadline_age()].
#' @export
decision_table.leadline_age <- function(fit, catch, points = NULL, quantity = NULL, ...) { # nolint: object_name.
  fit <- open_fit(fit)
  catch <- check_catches(catch)
  if (!is.null(points)) check_points(points)
  quantity <- check_choice(quantity %||% points$quantity %||% "ssb", c("ssb", "biomass"), "quantity")
  future <- rlang::inject(age_future(fit, 2, !!!check_names(rlang::list2(...), age_forecast_options, "...")))
  table <- stack_tables(lapply(catch, function(amount) {
    projection <- forecast_age(future, list(list(is_catch = TRUE, value = amount), list(is_catch = FALSE)))
    draws <- projection$draws
    after <- new_trajectory(projection$years[2], draws[[quantity]][, 2, drop = FALSE], quantity, fit$id)
    status <- if (!is.null(points)) stock_status(projection, points)[2, ]
    row <- decision_row(amount, draws[[quantity]][, 1], after, amount / stats::median(draws$biomass[, 1]), status)
    cbind(row, f = stats::median(draws$f[, 1]))
  }))
  table$zones_of <- points$quantity
  warn_if_unsound(fit)
  table
}

# Returns a function of a rule, which gives what advice_basis() does. The catch is not linear in F, so
# it is found at the rule's own removal.
age_advice_basis <- function(fit, f_ref, options, call) {
  fit <- open_fit(fit, call = call)
  check_names(options, age_forecast_options, "...", call)
  future <- rlang::inject(age_future(fit, 1, !!!options, call = call))
  if (is.null(f_ref)) {
    f_ref <- f_spr(fit, 0.4, average_years = future$years)$f
    warn_if_m_is_high(fit, future$years)
    if (is.na(f_ref)) {
      abort_input("There is no F40% for a removal of 1 to stand for, so give {.arg f_ref}.", call = call)
    }
    cli::cli_inform(
      c(i = "A removal of 1 is taken as F40%, {signif(f_ref, 3)}. Set another with {.arg f_ref}."),
      class = "leadline_f_ref"
    )
  }
  f_ref <- check_number(f_ref, above = 0, max = 5, call = call)
  at_f <- function(f) forecast_age(future, list(list(is_catch = FALSE, value = f)))$draws
  status_quo <- at_f(future$last_f)
  function(rule) {
    quantity <- check_choice(rule$quantity %||% "ssb", c("ssb", "biomass"), "quantity", call)
    status <- stats::median(status_quo[[quantity]])
    removal <- predict(rule, status)
    catch <- as.vector(at_f(removal * f_ref)$catch)
    list(
      year = future$first_year, status = status, full_catch = if (removal > 0) catch / removal else catch,
      source = fit, quantity = quantity, columns = list(f = removal * f_ref)
    )
  }
}
