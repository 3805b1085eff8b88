#' Productivity that changes
#'
#' For the `productivity` argument of [fit_production()]: `r` or `K` follows a random walk, switches
#' between given periods, or follows a covariate such as bottom temperature.
#'
#' A year's value acts from the start of that year to the start of the next. It is the model's `r`
#' or `K` times a factor whose geometric mean over the years is 1. So the parameter and its prior
#' are those of the whole series, and so are the **fixed** reference points, which status, advice
#' and reports use unless you ask for the **moving** ones: see [moving_points()].
#'
#' With a changing `K`, `psi`, `p_lim` and the bounds on depletion are relative to each year's own
#' `K`, and by default there is no upper bound. Projections keep the last year's productivity, and
#' add nothing for further change. A [prior_status()] and [auxiliary_series()] are relative to the
#' fixed `K`, Bmsy and Fmsy.
#'
#' @param parameter `"r"` or `"K"`.
#' @param sd A number or a [prior][priors], which [tidy()][production_methods] calls
#'   `sd_productivity`. It is the SD of a yearly step in the log of the parameter, the prior SD of
#'   each period's log, or the prior SD of `productivity_slope`: the change in the log for each
#'   standard deviation of the covariate.
#' @param starts The first year of each period after the first.
#' @param data A data frame with `year` and `value`, or a [trajectory()] such as a
#'   [predator_index()]. It is taken as exact, and must have every year that it acts on.
#' @param lag How many years later the covariate acts.
#' @return An object for [fit_production()]. A random walk can cover up to 200 years.
#' @seealso [productivity_skill()] to see whether the change helps to forecast.
#' @examples
#' fit <- update(example_fit(), productivity = productivity_periods(2003))
#' tail(as.data.frame(trajectory(fit, "r")))
#' @name productivity
NULL

new_productivity <- function(kind, parameter, sd, ..., call = rlang::caller_env()) {
  sd <- as_prior(sd, arg = "sd", call = call)
  refuse_improper(sd, "sd", call)
  parameter <- check_choice(parameter, c("r", "K"), "parameter", call)
  structure(list(kind = kind, parameter = parameter, sd = sd, ...), class = "leadline_productivity")
}

#' @rdname productivity
#' @export
productivity_walk <- function(parameter = c("r", "K"), sd = prior_lognormal(0.1, sd_log = 0.5)) {
  new_productivity("walk", parameter, sd)
}

#' @rdname productivity
#' @export
productivity_periods <- function(starts, parameter = c("r", "K"), sd = 0.5) {
  rlang::check_required(starts)
  starts <- check_years(starts)
  new_productivity("periods", parameter, sd, starts = starts)
}

#' @rdname productivity
#' @export
productivity_covariate <- function(data, parameter = c("r", "K"), lag = 0, sd = 0.5) {
  rlang::check_required(data)
  if (inherits(data, "leadline_trajectory")) data <- as.data.frame(data)[c("year", "estimate")]
  columns <- list(year = "year", value = c("value", "estimate", "index"), stock = "stock")
  table <- input_table(data, columns, c("year", "value"), "data", rlang::current_env())
  refuse_several_stocks(table)
  covariate <- new_table(year = year_column(table), value = number_column(table, "value", missing = NULL))
  refuse_repeats(table, covariate["year"], "Give one value for each year.")
  mention_unused_columns(table)
  lag <- check_count(lag, min = 0, max = 100)
  new_productivity("covariate", parameter, sd, data = without_row_names(covariate[order(covariate$year), ]), lag = lag)
}

# Adds to a checked model the `basis` of the log factors, with a row for each year, and the `terms`
# that are checked for convergence, each with the year whose factor stands for it.
with_productivity <- function(model, arguments, call) {
  given <- arguments[["productivity"]]
  if (is.null(given)) {
    return(model)
  }
  wanted <- "from {.fn productivity_walk}, {.fn productivity_periods} or {.fn productivity_covariate}"
  check_class(given, "leadline_productivity", wanted, "productivity", call)
  if (given$parameter == "K" && model$dynamic_process) {
    abort_input("{.arg dynamic_process} needs a constant {.field K}. Let {.field r} change instead.", call = call)
  }
  # A K that falls leaves the stock above it, and the usual bound would hide the fall.
  if (given$parameter == "K" && is.null(arguments$bounds$depletion)) model$bounds$depletion[2] <- Inf
  design <- switch(given$kind, walk = walk_design, periods = periods_design, covariate = covariate_design)
  model$productivity <- c(unclass(given)[c("kind", "parameter")], design(given, model$years, call))
  model$priors$sd_productivity <- given$sd
  model
}

max_walk_years <- 200

# Cosines are the principal components of a walk about its mean. The data inform the slow ones and
# leave the rest at their prior, which samples far better than yearly steps.
walk_design <- function(given, years, call) {
  count <- length(years)
  if (count > max_walk_years) {
    abort_input("A random walk can cover {max_walk_years} years, not {count}.", call = call)
  }
  angles <- pi * seq_len(count - 1) / count
  basis <- sweep(cos(outer(seq_len(count) - 0.5, angles)), 2, sqrt(2 * count) * sin(angles / 2), `/`)
  list(basis = basis, terms = rlang::set_names(seq_len(count), sprintf("productivity_factor[%d]", years)))
}

periods_design <- function(given, years, call) {
  if (any(given$starts <= min(years) | given$starts > max(years))) {
    abort_input(c(
      "The periods must start after {min(years)} and by {max(years)}, not in {format_years(given$starts)}.",
      i = "Give {.arg starts} the first year of each period but the first."
    ), call = call)
  }
  period <- findInterval(years, given$starts)
  members <- outer(period, unique(period), `==`)
  labels <- sprintf("productivity_factor[%s]", vapply(split(years, period), format_years, ""))
  list(basis = sweep(members, 2, colMeans(members)), terms = rlang::set_names(which(!duplicated(period)), labels))
}

covariate_design <- function(given, years, call) {
  values <- given$data$value[match(years - given$lag, given$data$year)]
  if (anyNA(values)) {
    abort_input(c(
      "The covariate of {.arg productivity} has no value for {format_years(years[is.na(values)] - given$lag)}.",
      i = "Give it for {format_years(years - given$lag)}, filling any gap as you see fit."
    ), call = call)
  }
  if (stats::sd(values) == 0) {
    abort_input("The covariate of {.arg productivity} is the same in every year.", call = call)
  }
  standard <- (values - mean(values)) / stats::sd(values)
  list(basis = matrix(standard), terms = c(productivity_slope = which.max(abs(standard))))
}

productivity_for_core <- function(model) {
  changes <- model$productivity
  if (!is.null(changes)) {
    list(
      varies = tolower(changes$parameter), basis = as.vector(t(changes$basis)),
      sd = prior_for_core(model$priors$sd_productivity)
    )
  }
}

# The few numbers that describe the change, as further parameters. A walk has none.
productivity_effects <- function(log_factors, changes) {
  chosen <- `colnames<-`(log_factors[, changes$terms, drop = FALSE], names(changes$terms))
  switch(changes$kind, periods = exp(chosen), covariate = chosen / changes$basis[changes$terms])
}

# Each year's factor on those of `parameters` that change, with a row for each draw.
productivity_factors <- function(fit, parameters = c("r", "K")) {
  if (isTRUE(fit$model$productivity$parameter %in% parameters)) {
    exp(fit$draws$productivity)
  } else {
    matrix(1, draw_count(fit), length(fit$model$years))
  }
}

last_productivity <- function(fit, parameter) {
  if (identical(fit$model$productivity$parameter, parameter)) {
    exp(fit$draws$productivity[, length(fit$model$years)])
  } else {
    1
  }
}

moving_quantities <- c("r", "K", "fmsy", "bmsy", "msy", "b_bmsy_moving", "f_fmsy_moving")

moving_draws <- function(fit, quantity) {
  switch(quantity,
    r = ,
    fmsy = parameter_draws(fit, quantity) * productivity_factors(fit, "r"),
    K = ,
    bmsy = parameter_draws(fit, quantity) * productivity_factors(fit, "K"),
    msy = parameter_draws(fit, quantity) * productivity_factors(fit),
    b_bmsy_moving = yearly_draws(fit, "b_bmsy") / productivity_factors(fit, "K"),
    f_fmsy_moving = yearly_draws(fit, "f_fmsy") / productivity_factors(fit, "r")
  )
}

#' Fixed and moving reference points
#'
#' When [productivity] changes, so do Fmsy or Bmsy, and MSY. `moving_points()` sets each year's
#' beside the fixed ones of the whole series. `autoplot(fit, "productivity")` draws both.
#'
#' Status and advice use the fixed points, as DFO Science Response 2023/044 does: a Bmsy that falls
#' with the stock can make a depleted stock look healthy. To use the moving points, give
#' `quantity = "b_bmsy_moving"` to [reference_points()] or [harvest_rule()]. Such a rule's removal is
#' a share of the last year's Fmsy.
#'
#' `productivity_skill()` scores the [hindcasts][hindcast_skill] of the model, and of the same model
#' with constant productivity. The change helps if its `mase` is the lower. A covariate and the
#' periods are known even in the years withheld, which flatters them.
#'
#' @param fit A fit from [fit_production()] with a `productivity`. For `productivity_skill()`, its
#'   [retro()] also serves.
#' @param years The years to show; by default, all.
#' @param peels As in [retro()].
#' @return `moving_points()` returns a row for each `year` and `quantity`, with the medians `fixed`
#'   and `moving` and their 95% limits. `productivity_skill()` returns the rows of [hindcast_skill()]
#'   for each `productivity`: `"constant"` and `"changing"`.
#' @examples
#' fit <- update(example_fit(), productivity = productivity_walk("r"))
#' moving_points(fit, 2010)
#' @export
moving_points <- function(fit, years = NULL) {
  fit <- require_productivity(open_production(fit))
  all <- fit$model$years
  years <- sort(unique(check_numbers(years %||% all, min = min(all), max = max(all), whole = TRUE, arg = "years")))
  shown <- match(years, all)
  stack_tables(lapply(moving_quantities, function(quantity) {
    name <- sub("_moving", "", quantity)
    fixed <- summarise_draws(if (name == quantity) parameter_draws(fit, name) else yearly_draws(fit, name)[, shown])
    moving <- summarise_draws(moving_draws(fit, quantity)[, shown])
    new_table(
      year = all[shown], quantity = name, fixed = fixed$estimate, fixed_lower = fixed$lower, fixed_upper = fixed$upper,
      moving = moving$estimate, moving_lower = moving$lower, moving_upper = moving$upper
    )
  }))
}

require_productivity <- function(fit, call = rlang::caller_env()) {
  if (is.null(fit$model$productivity)) {
    abort_input(c(
      "This model's productivity is constant.",
      i = "Refit with {.code update(fit, productivity = productivity_walk())}."
    ), call = call)
  }
  fit
}

#' @rdname moving_points
#' @export
productivity_skill <- function(fit, peels = 5) {
  peeled <- inherits(fit, "leadline_retro")
  if (peeled && !missing(peels)) abort_input("{.arg fit} has its own peels. Leave out {.arg peels}.")
  full <- require_productivity(open_production(if (peeled) fit$fits[[1]] else fit, "fit"))
  changing <- if (peeled) fit else retro(full, peels)
  cases <- rlang::set_names(changing$last_years, paste("With constant productivity, peel", changing$peels))
  constant <- refit_each(cases, function(year) update(full, productivity = NULL, last_index_year = year))
  stack_tables(list(
    cbind(productivity = "constant", hindcast_skill(new_retro(unname(constant), changing$peels, cases[[1]]))),
    cbind(productivity = "changing", hindcast_skill(changing))
  ))
}

describe_productivity <- function(fit, lang) {
  changes <- fit$model$productivity
  if (!is.null(changes)) translate(paste0("productivity_", changes$kind), lang, name = changes$parameter)
}

productivity_figure <- function(fit, unit, lang) {
  points <- moving_points(fit)
  labels <- translate(c("productivity_fixed", "productivity_moving"), lang)
  panels <- lapply(c(fit$model$productivity$parameter, "msy", "b_bmsy", "f_fmsy"), function(quantity) {
    rows <- points[points$quantity == quantity, ]
    runs <- new_table(
      run = rep(labels, each = nrow(rows)), year = rows$year, estimate = c(rows$fixed, rows$moving),
      lower = c(rows$fixed_lower, rows$moving_lower), upper = c(rows$fixed_upper, rows$moving_upper)
    )
    overlay_figure(runs, quantity, unit, lang)
  })
  arrange_figures(panels, tags = TRUE)
}
