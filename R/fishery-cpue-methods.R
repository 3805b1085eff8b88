# The verbs of a catch-rate model.

#' @export
describe_fit.leadline_cpue <- function(fit, lang) { # nolint: object_name.
  key <- if (fit$mixed) "fishery_fit_mixed" else if (fit$logged) "fishery_fit_lognormal" else "fishery_fit_gaussian"
  translate(
    key, lang,
    count = format_number(fit$nobs, lang, decimals = 0), effects = format_list(names(fit$records$factors), lang)
  )
}

#' @export
trajectory.leadline_cpue <- function(fit, quantity = "cpue", ...) { # nolint: object_name.
  rlang::check_dots_empty()
  fit <- open_fit(fit)
  quantity <- check_choice(quantity, c("cpue", "index"))
  years <- as.integer(levels(fit$records$factors$year))
  terms <- tidy(fit)[seq_along(years), ]
  if (!fit$logged && any(terms$estimate <= 0)) {
    abort_input(c(
      "The normal model predicts a catch rate of zero or less in {format_years(years[terms$estimate <= 0])}.",
      i = "Use {.code family = \"lognormal\"}, or another {.arg reference}."
    ))
  }
  errors <- withr::with_seed(fit$arguments$seed, {
    half <- matrix(stats::rnorm(input_series_draws / 2 * length(years)), ncol = length(years))
    if (is.finite(fit$error_df)) half <- half * sqrt(fit$error_df / stats::rchisq(nrow(half), fit$error_df))
    rbind(half, -half) %*% t(matrix_root(unname(fit$covariance)))
  })
  rates <- if (fit$logged) exp else function(values) pmax(values, 0)
  summary <- list(
    estimate = rates(terms$estimate), lower = rates(terms$conf.low), upper = rates(terms$conf.high),
    se = terms$std.error * if (fit$logged) exp(terms$estimate) else 1
  )
  draws <- rates(errors + rep(terms$estimate, each = nrow(errors)))
  series <- as_input_series(new_trajectory(years, draws, quantity, fit$id, summary), fit$records$contributors)
  if (fit$logged && length(years) > 1) series$se_trend <- trend_errors(unname(fit$covariance))
  series$identifying <- any(names(fit$arguments$reference) %in% contributor_kinds)
  series
}

# Each year's error about the mean of the years, scaled so that equal, independent errors are unchanged.
trend_errors <- function(covariance) {
  count <- nrow(covariance)
  sqrt(pmax(diag(covariance) - 2 * rowMeans(covariance) + mean(covariance), 0) * count / (count - 1))
}

# Each record's expectation on the model's scale.
expected_rates <- function(fit) {
  factors <- fit$records$factors
  Reduce(`+`, lapply(names(factors), function(name) fit$effects$estimate[fit$effects$factor == name][factors[[name]]]))
}

record_table <- function(fit, ...) {
  year <- fit$records$factors$year
  new_table(row = fit$records$row, year = as.integer(levels(year))[year], ...)
}

#' @export
predict.leadline_cpue <- function(object, ...) {
  rlang::check_dots_empty()
  fit <- open_fit(object)
  record_table(fit, cpue = if (fit$logged) exp(expected_rates(fit)) else expected_rates(fit))
}

#' @export
residuals.leadline_cpue <- function(object, ...) {
  rlang::check_dots_empty()
  expected <- predict(object)$cpue
  observed <- object$records$rate
  residual <- if (object$logged) log(observed / expected) else observed - expected
  record_table(object, observed = observed, expected = expected, residual = residual)
}

#' @export
simulate.leadline_cpue <- function(object, nsim = 1, seed = NULL, ...) {
  rlang::check_dots_empty()
  fit <- open_fit(object)
  expected <- expected_rates(fit)
  records <- record_table(fit)
  records[names(fit$records$factors)[-1]] <- fit$records$factors[-1]
  draw <- function() {
    values <- stats::rnorm(length(expected), expected, fit$sigma)
    cbind(records, cpue = if (fit$logged) exp(values) else values)
  }
  simulated_tables(draw, ncol(records) * nrow(records), nsim, seed)
}

#' @exportS3Method ggplot2::autoplot
autoplot.leadline_cpue <- function(object, type = c("index", "residuals"), lang = NULL, ...) { # nolint: object_name.
  rlang::check_dots_empty()
  lang <- check_lang(lang)
  if (check_choice(type, c("index", "residuals")) == "residuals") {
    return(catch_rate_residual_figure(object, lang))
  }
  index <- trajectory(object)
  rates <- object$records$rate
  means <- as.vector(tapply(if (object$logged) log(rates) else rates, object$records$factors$year, mean))
  plain <- new_table(year = index$year, mean = if (object$logged) exp(means) else means)
  label <- translate(if (object$logged) "fishery_geometric_mean" else "fishery_plain_mean", lang)
  autoplot(index, lang = lang) +
    ggplot2::geom_point(ggplot2::aes(y = .data$mean, shape = label), plain, colour = "#D55E00", size = 1.8) +
    ggplot2::scale_shape_manual(NULL, values = 4)
}

# Quantiles stand for the records, of which there may be millions.
catch_rate_residual_figure <- function(fit, lang) {
  chances <- stats::ppoints(min(fit$nobs, 1000))
  residual <- stats::quantile(residuals(fit)$residual / fit$sigma, chances, names = FALSE, type = 5)
  new_figure(new_table(normal = stats::qnorm(chances), residual = residual), x = .data$normal, y = .data$residual) +
    ggplot2::geom_abline(linetype = "dashed", colour = "grey35", linewidth = 0.4) +
    ggplot2::geom_point(colour = ink, size = 0.8) +
    value_axis(translate("sdm_normal_quantile", lang), lang, from_zero = FALSE, axis = "x") +
    value_axis(translate("fishery_residual", lang), lang, from_zero = FALSE)
}
