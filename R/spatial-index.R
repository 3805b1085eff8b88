#' An index, centre of gravity or area occupied
#'
#' * `get_index()` sums area times expected density over the cells of each time.
#' * `get_cog()` is the mean position, weighted by area times density.
#' * `get_eao()` is the effective area occupied: the index divided by the density-weighted mean
#'   density.
#'
#' Standard errors are by the delta method, and carry the uncertainty of the random effects and of
#' the parameters. Bias correction (Thorson and Kristensen 2016) gives the expected value over the
#' random effects, not the value at their mode. It needs no refit, and leaves `se` as it is.
#'
#' @param obj The result of `predict(fit, grid, return_tmb_object = TRUE)`, or a fit made with
#'   `do_index = TRUE`.
#' @param bias_correct Whether to correct the estimates.
#' @param level The probability within the interval.
#' @param area Each cell's area: one number, a number for each row, or a column's name. By default 1.
#' @param format `"long"` for a row for each coordinate, or `"wide"`.
#' @param silent Accepted for old scripts.
#' @param ... Not supported.
#' @return A data frame with a row for each time: `est`, its limits `lwr` and `upr`, and `se`. For
#'   the index and the area, `se` is that of `log_est`; the index also has `se_natural`.
#'   [as_trajectory()] of an index keeps the correlation between years.
#' @inherit fit_sdm examples
#' @export
get_index <- function(obj, bias_correct = TRUE, level = 0.95, area = NULL, silent = TRUE, ...) {
  z <- normal_quantile(level)
  grid <- read_grid(obj, area, ...)
  totals <- grid_totals(grid, list(list(weights = grid$area, power = 1L)), check_flag(bias_correct))
  found <- derive_totals(grid, totals, powers = 1, bias_correct)
  index <- log_scale_table(grid, found, z)
  index$se_natural <- index$est * index$se
  index$type <- "index"
  correlation <- found$covariance / tcrossprod(index$se)
  dimnames(correlation) <- rep(list(as.character(grid$times)), 2)
  structure(index, time = names(index)[1], correlation = correlation)
}

#' @rdname get_index
#' @export
get_cog <- function(obj, bias_correct = FALSE, level = 0.95, format = c("long", "wide"), area = NULL, silent = TRUE,
                    ...) {
  z <- normal_quantile(level)
  format <- check_choice(format, c("long", "wide"))
  grid <- read_grid(obj, area, ...)
  axes <- grid$fit$arguments$mesh$xy_cols
  if (is.null(axes)) {
    abort_input("A centre of gravity needs coordinates, and this fit has no mesh to name them.")
  }
  require_columns(grid$data, axes, "newdata", rlang::current_env())
  # Measured from beyond the grid's edge, every moment is positive and keeps its digits.
  origins <- vapply(grid$data[axes], function(x) min(x) - diff(range(x)) - 1, 0)
  weights <- c(list(grid$area), Map(function(x, origin) grid$area * (x - origin), unname(grid$data[axes]), origins))
  totals <- grid_totals(grid, lapply(weights, function(x) list(weights = x, power = 1L)), check_flag(bias_correct))
  tables <- lapply(1:2, function(axis) {
    found <- derive_totals(grid, totals, powers = c(-1, axis == 1:2), bias_correct)
    est <- found$estimate + origins[[axis]]
    se <- found$at_mode * sqrt(diag(found$covariance))
    new_table(est = est, lwr = est - z * se, upr = est + z * se, se = se)
  })
  if (format == "long") {
    long <- lapply(1:2, function(axis) cbind(time_table(grid), tables[[axis]], coord = c("X", "Y")[axis], type = "cog"))
    return(do.call(rbind, long))
  }
  wide <- Map(function(table, suffix) rlang::set_names(table, paste0(names(table), suffix)), tables, c("_x", "_y"))
  cbind(time_table(grid), wide[[1]], wide[[2]], type = "cog")
}

#' @rdname get_index
#' @export
get_eao <- function(obj, bias_correct = FALSE, level = 0.95, area = NULL, silent = TRUE, ...) {
  z <- normal_quantile(level)
  grid <- read_grid(obj, area, ...)
  ones <- as.numeric(grid$area > 0)
  wanted <- Map(
    function(weights, power) list(weights = weights, power = power), list(grid$area, ones, ones), c(1L, 1L, 2L)
  )
  totals <- grid_totals(grid, wanted, check_flag(bias_correct))
  cbind(log_scale_table(grid, derive_totals(grid, totals, powers = c(1, 1, -1), bias_correct), z), type = "eoa")
}

# The fit, and the cells to sum: their design, `data`, `area`, and `groups` among the `times`.
read_grid <- function(obj, area, ..., call = rlang::caller_env()) {
  refuse_options(rlang::names2(list(...)), c("bias_correct", "level", "area"), call)
  if (inherits(obj, "leadline_sdm") && open_fit(obj, call = call)$arguments$do_index) {
    given <- obj$arguments$predict_args
    area <- area %||% obj$arguments$index_args$area
    obj <- list(fit_obj = obj, rows = prediction_rows(obj, given$newdata, given$offset, NULL, given$re_form_iid, call))
  } else if (!inherits(obj, "leadline_prediction")) {
    abort_input(c(
      "{.arg obj} must be predictions for a grid, not {describe_value(obj)}.",
      i = "Use {.code predict(fit, newdata = grid, return_tmb_object = TRUE)}."
    ), call = call)
  }
  fit <- open_fit(obj$fit_obj, call = call)
  if (fit$model$family$delta && any(obj[["model"]] %in% 1:2)) {
    cli::cli_warn(c(
      "The predictions are of component {obj$model}, but the totals are of both components together.",
      i = "For one alone, use {.fn get_index_sims} on {.code predict(model = , type = \"response\", nsim = )}."
    ), class = "leadline_both_components")
  }
  data <- obj$rows$data
  if (!is.null(obj$data) && nrow(obj$data) != nrow(data)) {
    abort_input(c(
      "Rows were added to the predictions or removed from them.",
      i = "Predict on the rows that you want, or give the others an {.arg area} of zero."
    ), call = call)
  }
  if (!is.null(fit$time)) {
    require_columns(data, fit$time, "newdata", call)
    refuse_missing_values(data[fit$time], seq_len(nrow(data)), "newdata", call)
  }
  values <- if (is.null(fit$time)) numeric(nrow(data)) else data[[fit$time]]
  times <- sort(unique(values), method = "radix")
  if (is.null(area) && "area" %in% names(obj$data %||% data)) {
    cli::cli_warn(c(
      "The grid has an {.field area} column, but every cell is given an area of 1.",
      i = "Give {.code area = \"area\"} to use the column, or {.code area = 1} if that is meant."
    ), class = "leadline_unused_area")
  }
  area <- row_values(area, obj$data %||% data, 1, "area", call, min = 0, recycle = TRUE)
  if (any(area != area[1]) && is_reordered(obj$data, data)) {
    abort_input(c(
      "The rows of the predictions were put in another order, so {.arg area} may not match their cells.",
      i = "Add the areas to the grid before {.fn predict}, and leave the order of its result alone."
    ), call = call)
  }
  grid <- list(
    fit = fit, rows = obj$rows, data = data, area = area, times = times, groups = match(values, times), call = call
  )
  warn_odd_grid(grid)
  grid
}

# Whether a column has its old values in a new order, as after merge().
is_reordered <- function(new, old) {
  moved <- function(x, y) is.numeric(x) && !identical(x, y) && identical(sort(x), sort(y))
  shared <- names(Filter(is.numeric, old[intersect(names(new), names(old))]))
  any(vapply(shared, function(name) moved(new[[name]], old[[name]]), NA))
}

warn_odd_grid <- function(grid) {
  fit <- grid$fit
  axes <- intersect(fit$arguments$mesh$xy_cols, names(grid$data))
  repeats <- if (length(axes) == 2) {
    nrow(grid$data) - length(distinct_rows(c(as.list(grid$data[axes]), list(grid$groups)), nrow(grid$data))$first)
  }
  if (isTRUE(repeats > 0)) {
    cli::cli_warn(c(
      "{repeats} of the grid's {nrow(grid$data)} cells repeat others, and all fall into one total.",
      i = if (is.null(fit$time)) "The model has no {.arg time}. Refit with it to get an index for each year.",
      i = if (!is.null(fit$time)) "Give each cell once for each {.field {fit$time}}."
    ), class = "leadline_repeated_cells")
  }
  areas <- as.vector(rowsum(grid$area, grid$groups))
  if (min(areas) < 0.999 * max(areas)) {
    cli::cli_warn(c(
      "The grid's area differs between times, from {signif(min(areas), 4)} to {signif(max(areas), 4)}.",
      i = "The totals are not comparable unless that is meant. {.fn replicate_df} repeats a grid for every time."
    ), class = "leadline_uneven_grid")
  }
}

grid_totals <- function(grid, totals, bias) {
  request <- list(
    design = grid$rows$design, predictors = whole_predictors(grid$rows, grid$fit$model$family), totals = totals,
    groups = grid$groups, count = length(grid$times), bias = bias
  )
  run_job(sdm_totals_(fitted_core(grid$fit), request, thread_count()), "Summing", "The totals failed.", grid$call)
}

# For each time, the product of the totals raised to `powers`, and the covariance of its log.
derive_totals <- function(grid, totals, powers, bias_correct) {
  count <- length(grid$times)
  powers <- rep(powers, each = count)
  owner <- diag(count)[rep_len(seq_len(count), length(powers)), , drop = FALSE]
  unusable <- grid$times[colSums(owner * !(is.finite(totals$estimate) & totals$estimate > 0)) > 0]
  if (length(unusable)) {
    abort_input(c(
      "The total is not a positive number for {as.character(unusable)}, so it has no log.",
      i = "Check {.arg area}, and that the grid's covariates are in the data's units.",
      i = "Use a link that keeps densities positive."
    ), call = grid$call)
  }
  slopes <- owner * powers / totals$estimate
  at_mode <- exp(colSums(owner * powers * log(totals$estimate)))
  conditional <- crossprod(slopes, totals$conditional %*% slopes)
  # The second-order expansion of the product in its totals.
  curvature <- diag(conditional) - colSums(slopes * diag(totals$conditional) / totals$estimate)
  estimate <- at_mode * (1 + if (bias_correct) colSums(slopes * totals$bias) + curvature / 2 else 0)
  covariance <- propagate(grid$fit, totals$sensitivity %*% slopes, conditional)
  unknown <- grid$times[is.na(diag(covariance))]
  if (length(unknown)) {
    cli::cli_warn(c(
      "There is no standard error for {as.character(unknown)}, for want of one for a parameter.",
      i = "{.fn sanity} names it."
    ), class = "leadline_no_error")
  }
  if (!all(estimate > 0)) {
    abort_input(c(
      "The bias correction for {as.character(grid$times[!estimate > 0])} is larger than the estimate.",
      i = "The random effects are too uncertain for it. Simplify the model, or use {.code bias_correct = FALSE}."
    ), call = grid$call)
  }
  list(estimate = estimate, at_mode = at_mode, covariance = covariance)
}

time_table <- function(grid) {
  rlang::set_names(new_table(grid$times), grid$fit$time %||% "_sdmTMB_time")
}

log_scale_table <- function(grid, found, z) {
  est <- found$estimate
  se <- sqrt(diag(found$covariance))
  cbind(
    time_table(grid),
    new_table(est = est, lwr = est * exp(-z * se), upr = est * exp(z * se), log_est = log(est), se = se)
  )
}

#' @rdname trajectory
#' @param newdata,area,bias_correct For a spatial model, the grid and the arguments of [get_index()].
#'   A fit made with `do_index = TRUE` has its own grid.
#' @export
trajectory.leadline_sdm <- function(fit, quantity = "index", newdata = NULL, area = NULL, # nolint: object_name.
                                    bias_correct = TRUE, ...) {
  rlang::check_dots_empty()
  fit <- open_fit(fit)
  check_choice(quantity, "index")
  if (is.null(fit$time) || (is.null(newdata) && !fit$arguments$do_index)) {
    abort_input(c(
      "An index needs a model with {.arg time}, and a grid.",
      i = "Use {.code trajectory(fit, newdata = grid, area = )}, or {.fn as_trajectory} of {.fn get_index}."
    ))
  }
  grid <- if (is.null(newdata)) fit else predict(fit, newdata, return_tmb_object = TRUE)
  # The same draws every time, so that reference points from one call match the status from another.
  withr::with_seed(1, as_trajectory(get_index(grid, bias_correct, area = area)))
}

#' An index from draws
#'
#' Sums each draw of the predictions within each time. Unlike [get_index()], this can follow any
#' summary, but it is slower and carries Monte Carlo error.
#'
#' @param obj A matrix from `predict(fit, grid, nsim = )`.
#' @param level The probability within the interval.
#' @param return_sims Whether to return every draw of the index.
#' @param area One number, or one for each row.
#' @param est_function Summarises the draws of one time.
#' @param area_function,agg_function How area enters a prediction, and how those are totalled. The
#'   defaults suit predictions on the log scale or the response scale.
#' @return A data frame like that of [get_index()], or with `return_sims` one of the time, `.value`
#'   and `.iteration`.
#' @examples
#' counts <- data.frame(year = rep(2021:2022, each = 20), n = rpois(40, 5))
#' fit <- fit_sdm(
#'   n ~ factor(year), counts, time = "year", family = poisson(), spatial = "off",
#'   spatiotemporal = "off"
#' )
#' get_index_sims(predict(fit, data.frame(year = 2021:2022), nsim = 200), area = 10)
#' @export
get_index_sims <- function(obj, level = 0.95, return_sims = FALSE, area = 1, est_function = stats::median,
                           area_function = NULL, agg_function = NULL) {
  link <- attr(obj, "link")
  if (!is.matrix(obj) || is.null(link)) {
    abort_input("{.arg obj} must be the matrix from {.code predict(fit, grid, nsim = )}, not {describe_value(obj)}.")
  }
  if (!link %in% c("log", "response", "identity") && (is.null(area_function) || is.null(agg_function))) {
    abort_input("These draws are on the {link} scale. Predict with {.code type = \"response\"}.")
  }
  tail <- (1 - check_number(level, above = 0, below = 1)) / 2
  area <- check_numbers(area, size = unique(c(1, nrow(obj))), min = 0)
  area_function <- area_function %||% if (link == "log") function(x, area) x + log(area) else `*`
  agg_function <- agg_function %||% if (link == "log") function(x) sum(exp(x)) else sum
  labels <- rownames(obj) %||% rep("0", nrow(obj))
  times <- attr(obj, "times") %||% 0
  area <- rep_len(area, nrow(obj))
  if (!setequal(labels, as.character(times))) {
    abort_input("The row names of {.arg obj} must be the times that {.fn predict} gave them.")
  }
  totals <- lapply(split(seq_along(labels), labels)[as.character(times)], function(rows) {
    apply(area_function(obj[rows, , drop = FALSE], area[rows]), 2, agg_function)
  })
  each <- function(summary) vapply(totals, summary, 0, USE.NAMES = FALSE)
  table <- if (check_flag(return_sims)) {
    new_table(rep(times, each = ncol(obj)), .value = unlist(totals, use.names = FALSE), .iteration = seq_len(ncol(obj)))
  } else {
    new_table(
      times, est = each(est_function), lwr = each(function(x) stats::quantile(x, tail)),
      upr = each(function(x) stats::quantile(x, 1 - tail)), log_est = each(function(x) mean(log(x))),
      se = each(function(x) stats::sd(log(x)))
    )
  }
  names(table)[1] <- attr(obj, "time") %||% "_sdmTMB_time"
  structure(table, time = names(table)[1])
}
