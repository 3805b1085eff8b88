#' Fit the von Bertalanffy growth curve
#'
#' Fits \eqn{L = L_\infty [1 - e^{-k (age - t_0)}]}{L = Linf (1 - exp(-k (age - t0)))} by least squares.
#' No starting values are needed.
#'
#' @param data A data frame with `age`, `length` and perhaps the `count` of such animals. Or a fit from
#'   [fit_mixture()]: each year's modes are then the observations, weighted by their proportions. That
#'   gives the curve of all the animals, with each year counting equally.
#' @param object A fit.
#' @param newdata A data frame with `age`, or with `length`.
#' @param ... Not used.
#' @return A fit with the parameters `linf`, `k` and `t0`: see [regression_methods]. `predict()` adds
#'   the `length` at each age, or the `age` at each length, which is `NA` from `linf` up.
#' @examples
#' fit <- fit_von_bertalanffy(data.frame(age = 1:6, length = c(9.1, 15.2, 19.8, 22.7, 25.2, 26.5)))
#' fit
#' predict(fit, data.frame(length = c(12, 24)))
#' autoplot(fit)
#' @export
fit_von_bertalanffy <- function(data) {
  call <- rlang::current_env()
  from_modes <- inherits(data, "leadline_mixture")
  rows <- read_lengths_at_age(data, call)
  count <- if (from_modes) nrow(rows) else sum(rows$weight)
  if (length(unique(rows$age)) < 3 || count < 4 || length(unique(rows$length)) < 2) {
    abort_input("A growth curve needs at least 4 observations, of at least 3 ages and of different lengths.")
  }
  before_fitting_step()
  found <- run_job(biology_curve_(rows$age, rows$length, rows$weight, FALSE), "Fitting", "The curve failed.", call)
  curve <- as.list(rlang::set_names(found$parameters, c("linf", "k", "t0")))
  decay <- exp(-curve$k * (rows$age - curve$t0))
  slopes <- cbind(linf = 1 - decay, k = curve$linf * (rows$age - curve$t0) * decay, t0 = -curve$linf * curve$k * decay)
  if (!found$converged || !all(is.finite(slopes)) || curve$linf <= 0 || qr(slopes)$rank < 3) {
    abort_input(c(
      "These lengths do not rise and level off with age, so no von Bertalanffy curve fits them.",
      i = "Check the ages, and include both young and old animals."
    ))
  }
  misfit <- sum(rows$weight * (rows$length - length_at_age(curve, rows$age))^2)
  covariance <- misfit / (count - 3) * chol2inv(qr.R(qr(slopes * sqrt(rows$weight))))
  dimnames(covariance) <- list(names(curve), names(curve))
  terms <- new_table(term = names(curve), estimate = found$parameters, std.error = unname(sqrt(diag(covariance))))
  new_regression(
    "leadline_growth_curve", "fit_von_bertalanffy", list(data = data), terms,
    log_lik = (from_modes * sum(log(rows$weight)) - count * (log(2 * pi * misfit / count) + 1)) / 2, df = 4L,
    nobs = count, checks = list(new_check("asymptote", curve$linf < 2 * max(rows$length))),
    covariance = covariance, error_df = count - 3, sigma = sqrt(misfit / (count - 3)), rows = rows,
    from_modes = from_modes
  )
}

read_lengths_at_age <- function(data, call) {
  if (inherits(data, "leadline_mixture")) {
    modes <- abundance_at_age(data)
    modes <- modes[modes$proportion > 0, ]
    return(new_table(age = modes$age, length = modes$mean_length, weight = modes$proportion / mean(modes$proportion)))
  }
  table <- sample_table(data, "count", c("age", "length"), "data", call)
  rows <- new_table(
    age = nonnegative_column(table, "age"), length = size_column(table, "length"),
    weight = if (has_column(table, "count")) nonnegative_column(table, "count") else 1
  )
  refuse_rows(table, "count", rows$weight != round(rows$weight), "must be whole", "Give the number measured.")
  mention_unused_columns(table)
  without_row_names(rows[rows$weight > 0, ])
}

length_at_age <- function(curve, age) -curve$linf * expm1(-curve$k * (age - curve$t0))

#' @rdname fit_von_bertalanffy
#' @export
predict.leadline_growth_curve <- function(object, newdata = NULL, ...) {
  rlang::check_dots_empty()
  curve <- as.list(coef(object))
  newdata <- newdata %||% object$rows["age"]
  table <- sample_table(newdata, c("age", "length"), NULL, "newdata", rlang::current_env())
  if (sum(has_column(table, c("age", "length"))) != 1) {
    abort_input("{.arg newdata} must have either an {.field age} or a {.field length} column.")
  }
  if (has_column(table, "age")) {
    newdata$length <- length_at_age(curve, nonnegative_column(table, "age"))
  } else {
    share <- nonnegative_column(table, "length") / curve$linf
    newdata$age <- curve$t0 - log1p(-replace(share, share >= 1, NA)) / curve$k
  }
  newdata
}

#' @export
describe_fit.leadline_growth_curve <- function(fit, lang) { # nolint: object_name.
  translate("biology_fit_curve", lang, count = format_number(fit$nobs, lang, decimals = 0))
}

#' @export
trajectory.leadline_growth_curve <- function(fit, quantity, ...) { # nolint: object_name.
  no_trajectory("A growth curve", "{.fn growth_rates} makes one from it.")
}

#' @export
residuals.leadline_growth_curve <- function(object, ...) {
  rlang::check_dots_empty()
  expected <- predict(object)$length
  rows <- object$rows
  new_table(
    age = rows$age, weight = rows$weight, observed = rows$length, expected = expected, residual = rows$length - expected
  )
}

#' @export
simulate.leadline_growth_curve <- function(object, nsim = 1, seed = NULL, ...) {
  rlang::check_dots_empty()
  rows <- residuals(object)
  sd <- object$sigma / if (object$from_modes) sqrt(rows$weight) else 1
  if (!object$from_modes) rows <- rows[rep(seq_len(nrow(rows)), rows$weight), ]
  draw <- function() new_table(age = rows$age, length = stats::rnorm(nrow(rows), rows$expected, sd))
  simulated_tables(draw, 2 * nrow(rows), nsim, seed)
}

#' @exportS3Method ggplot2::autoplot
autoplot.leadline_growth_curve <- function(object, lang = NULL, ...) { # nolint: object_name.
  rlang::check_dots_empty()
  lang <- check_lang(lang)
  curve <- predict(object, new_table(age = seq(min(object$rows$age), max(object$rows$age), length.out = 101)))
  new_figure(object$rows, x = .data$age, y = .data$length) +
    ggplot2::geom_point(ggplot2::aes(size = .data$weight), colour = ink, alpha = 0.3, stroke = 0) +
    ggplot2::scale_size_area(max_size = 2.5, guide = "none") +
    ggplot2::geom_line(data = curve, colour = "#D55E00", linewidth = 0.7) +
    guide_line(coef(object)[["linf"]]) +
    value_axis(translate("biology_age", lang), lang, axis = "x") +
    value_axis(translate("biology_length", lang), lang)
}
