# What the condition and tagging models share. Each has a few named parameters, and yearly series
# that end in the last year of its data.

parameter_scales <- list(
  identity = list(natural = identity, internal = identity, slope = function(x) 1),
  log = list(natural = exp, internal = log, slope = exp),
  logit = list(natural = stats::plogis, internal = stats::qlogis, slope = stats::dlogis),
  correlation = list(
    natural = function(x) tanh(x / 2), internal = function(x) 2 * atanh(x), slope = function(x) 2 * stats::dlogis(x)
  )
)

rescale_parameters <- function(parameters, values, way = "natural") {
  vapply(seq_along(values), function(row) parameter_scales[[parameters$scale[row]]][[way]](values[row]), 0)
}

# Adds one parameter, whose start and limits are on its natural scale, and returns its number from zero.
add_natural_parameter <- function(table, name, start, scale, limits, ...) {
  internal <- parameter_scales[[scale]]$internal
  number <- add_parameters(table, name, name, internal(min(max(start, limits[1]), limits[2])), ...)
  table$rows[[length(table$rows)]][c("lower", "upper", "scale")] <- c(as.list(internal(limits)), scale)
  number
}

# The finished table, with the user's `start` and `fixed`.
settle_natural_parameters <- function(table, arguments, call) {
  parameters <- stack_tables(table$rows)
  for (arg in c("start", "fixed")) {
    for (name in names(check_names(arguments[[arg]], parameters$name, arg, call))) {
      row <- match(name, parameters$name)
      scale <- parameter_scales[[parameters$scale[row]]]
      limits <- signif(scale$natural(c(parameters$lower[row], parameters$upper[row])), 10)
      value <- check_number(
        arguments[[arg]][[name]], min = limits[1], max = limits[2], arg = paste0(arg, "$", name), call = call
      )
      parameters$start[row] <- scale$internal(value)
      if (arg == "fixed") parameters$key[row] <- NA
    }
  }
  if (all(is.na(parameters$key))) {
    abort_input("{.arg fixed} must leave at least one parameter to estimate.", call = call)
  }
  settle_parameters(parameters, list(), list(), call)
}

# What Rust takes, starting from any estimate.
mortality_core <- function(model, estimate = NULL) {
  core <- c(model$core, list(parameters = model$parameters, latent = estimate$latent %||% model$latent))
  core$parameters$start <- estimate$theta %||% model$parameters$start
  core
}

maximise_mortality <- function(model, call) {
  remedy <- "Switch off some of its parts, or give a {.arg start}."
  run <- function(start) try_maximum(mortality_core(model, start), remedy, call, iterations = 300)
  settled <- function(found) is_maximum(found) && max_gradient(list(estimate = found)) < 1e-3
  first <- run(NULL)
  if (settled(first)) {
    return(first)
  }
  # With few data, a large SD can lead to where the states' mode splits, and the likelihood has a spike.
  parameters <- model$parameters
  calmer <- parameters$start - 1.5 * (parameters$scale == "log" & parameters$benign & !is.na(parameters$slot))
  # A fresh search from the same place forgets the curvature that it learnt on the way to a limit.
  others <- Filter(settled, lapply(c(list(list(theta = calmer)), if (!inherits(first, "error")) list(first)), run))
  if (length(others)) {
    return(others[[which.min(vapply(others, `[[`, 0, "objective"))]])
  }
  if (inherits(first, "error")) rlang::cnd_signal(first)
  first
}

# The arguments of the function whose frame this is, with a seed.
mortality_arguments <- function(fitter, frame) {
  arguments <- mget(names(formals(fitter)), envir = frame)
  arguments$seed <- resolve_seed(arguments$seed, frame)
  if (!is.null(arguments$last_year)) check_count(arguments$last_year, 0, 9999, "last_year", frame)
  arguments
}

month_numbers <- function(table) {
  months <- number_column(table, "month")
  refuse_rows(table, "month", !months %in% 1:12, "must be whole months from 1 to 12", "Write January as 1.")
  as.integer(months)
}

tally_column <- function(table, name) {
  counts <- number_column(table, name)
  refuse_rows(table, name, counts < 0 | counts != round(counts), "must be whole numbers from 0", "Correct the value.")
  counts
}

#' Results of a condition or a tagging model
#'
#' * `tidy()` has a row for each parameter, on its natural scale. A fixed parameter, or one at a
#'   limit, has no error.
#' * `vcov()` is the covariance of the free parameters on their internal scales: logs of SDs, rates
#'   and ratios, and logits of correlations (2 atanh) and of a reporting rate.
#' * [retro()] cuts the data off at each peel's last year, and compares mortality. A tagging model's peels
#'   keep its reference area.
#'
#' See also [condition_methods], [tagging_methods] and [likelihood_methods].
#'
#' @param x,object A fit from [fit_condition()] or [fit_tagging()].
#' @param conf.level The probability within the interval.
#' @param ... Not used.
#' @return A data frame or a matrix, as described above.
#' @examples
#' fit <- fit_condition(simulate_condition(2010:2018, seed = 1))
#' tidy(fit)
#' @name mortality_methods
NULL

#' @rdname mortality_methods
#' @export
tidy.leadline_mortality <- function(x, conf.level = 0.95, ...) { # nolint: object_name.
  rlang::check_dots_empty()
  fit <- open_fit(x)
  parameters <- fit$model$parameters
  at <- function(change, ...) rescale_parameters(parameters, fit$estimate$theta + change, ...)
  error <- sqrt(diag(covariance_of_sums(fit, diag(nrow(parameters)))))
  error[is.na(parameters$slot) | is.nan(error)] <- NA
  z <- normal_quantile(conf.level)
  new_table(
    term = parameters$name, estimate = at(0), std.error = error * at(0, "slope"), conf.low = at(-z * error),
    conf.high = at(z * error)
  )
}

#' @export
coef.leadline_mortality <- function(object, ...) {
  fit <- open_fit(object)
  rlang::set_names(rescale_parameters(fit$model$parameters, fit$estimate$theta), fit$model$parameters$name)
}

#' @rdname mortality_methods
#' @export
vcov.leadline_mortality <- function(object, ...) {
  fit <- open_fit(object)
  free <- fit$model$parameters$name[!is.na(fit$model$parameters$slot)]
  structure(propagate(fit, diag(length(free))), dimnames = list(free, free))
}

#' @export
core_at_estimates.leadline_mortality <- function(fit) mortality_core(fit$model, fit$estimate) # nolint: object_name.

#' @export
retro.leadline_mortality <- function(fit, peels = 5, ...) { # nolint: object_name.
  rlang::check_dots_empty()
  fit <- open_fit(fit)
  years <- fit$model$years
  if (length(years) <= least_mortality_years) {
    abort_input("{.arg fit} has no year to spare: a peel needs {least_mortality_years} years.")
  }
  # A condition model can run past its last sample.
  seen <- fit$model[["fish"]]$year %||% years
  peels <- check_peel_depths(peels, max(years), seen, years[least_mortality_years], count = length(peels) == 1)
  # The area with the most tags can change with the years, and F would then be another area's.
  held <- if (length(fit$model[["areas"]]) > 1) list(reference_area = fit$model$areas[1])
  refits <- refit_each(rlang::set_names(max(years) - peels, paste("Peel", peels)), function(year) {
    # The full fit has said these already.
    suppressWarnings(
      suppressMessages(update(fit, last_year = year, !!!held), classes = "leadline_left_out"),
      classes = c("leadline_first_year", "leadline_far_threshold")
    )
  })
  quantities <- c(if (inherits(fit, "leadline_tagging")) "f", "m")
  new_retro(c(list(fit), unname(refits)), c(0L, peels), max(years), quantities, "leadline_mortality_retro")
}

least_mortality_years <- 3

most_mortality_years <- 150

check_mortality_years <- function(years, arg, call) {
  count <- max(years) - min(years) + 1
  if (count < least_mortality_years || count > most_mortality_years) {
    abort_input(c(
      "The years of {.arg {arg}} run from {min(years)} to {max(years)}.",
      i = "The model takes {least_mortality_years} to {most_mortality_years} years."
    ), call = call)
  }
  seq(min(years), max(years))
}

mention_left_out <- function(message, .envir = parent.frame()) {
  cli::cli_inform(c(i = message), class = "leadline_left_out", .envir = .envir)
}

# Residuals against each of some variables, as boxes, and then against the normal distribution.
residual_panels <- function(values, groups, lang, title) {
  axis <- value_axis(translate(title, lang), lang, from_zero = FALSE)
  boxes <- lapply(groups, function(group) {
    new_figure(new_table(x = group$values, y = values), x = .data$x, y = .data$y, group = .data$x) +
      ggplot2::geom_boxplot(colour = ink, linewidth = 0.3, outlier.size = 0.3) +
      guide_line(0) + group$axis + axis
  })
  normal <- new_table(x = stats::qnorm(stats::ppoints(length(values))), y = sort(values))
  quantiles <- new_figure(normal, x = .data$x, y = .data$y) +
    ggplot2::geom_abline(linetype = "dashed", colour = "grey35", linewidth = 0.4) +
    ggplot2::geom_point(colour = ink, size = 0.4) +
    value_axis(translate("sdm_normal_quantile", lang), lang, from_zero = FALSE, axis = "x") + axis
  arrange_figures(c(unname(boxes), list(quantiles)), tags = TRUE)
}

whole_axis <- function(key, lang) {
  ggplot2::scale_x_continuous(translate(key, lang), breaks = whole_years, labels = as.character)
}
