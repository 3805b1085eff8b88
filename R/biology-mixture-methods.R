#' Abundance at age from a modal analysis
#'
#' Shares each year's total among the modes. The total is in the units of the lengths' numbers: with
#' densities, `tows` and `strata`, it is the population in the strata. Without `strata` it is a plain
#' sum, which grows with the number of tows. Errors include that of the
#' total if the lengths have a `tow` column, and otherwise take it as known.
#'
#' @param fit A fit from [fit_mixture()].
#' @param plus_group Ages from this one up are pooled under it.
#' @param quantity `"abundance"` or `"mean_length"`.
#' @param age The age whose series is wanted.
#' @param ... Not used.
#' @return A data frame with `year`, `age`, `abundance`, its `se` and `df`, `proportion` and
#'   `mean_length`. [autoplot()] draws it, and `trajectory()` takes one age from it or from the fit.
#' @examples
#' set.seed(1)
#' size <- rnorm(3000, sample(c(10, 15, 19), 3000, TRUE), 0.9)
#' fit <- fit_mixture(data.frame(year = 2022:2024, length = round(size, 1)), means = c(9, 15, 20))
#' abundance_at_age(fit, plus_group = 2)
#' trajectory(fit, age = 2)
#' @export
abundance_at_age <- function(fit, plus_group = NULL) {
  fit <- open_fit(check_class(fit, "leadline_mixture", "a fit from {.fn fit_mixture}"))
  ages <- fit$model$ages
  if (!is.null(plus_group)) ages <- pmin(ages, check_number(plus_group, min = min(ages), max = max(ages)))
  pool <- outer(unique(ages), ages, `==`) + 0
  modes <- seq_along(ages)
  table <- stack_tables(lapply(fit$years, function(year) {
    shares <- drop(pool %*% year$estimates[modes])
    sizes <- drop(pool %*% (year$estimates[modes] * year$estimates[length(ages) + modes])) / shares
    found <- shares >= empty_mode_share
    new_table(
      year = year$year, age = unique(ages), abundance = found * shares * year$total,
      se = found * sqrt(pmax(diag(pool %*% year$abundance_covariance %*% t(pool)), 0)), df = year$df,
      proportion = found * shares, mean_length = ifelse(found, sizes, NA_real_)
    )
  }))
  new_yearly_table(table, "leadline_age_abundance")
}

#' @rdname abundance_at_age
#' @export
trajectory.leadline_mixture <- function(fit, quantity = "abundance", age = NULL, ...) { # nolint: object_name.
  rlang::check_dots_empty()
  if (check_choice(quantity, c("abundance", "mean_length")) == "abundance") {
    return(trajectory(abundance_at_age(fit), age = age))
  }
  terms <- open_fit(fit)$terms
  terms$df <- fit$error_df
  terms <- terms[terms$parameter == "mean" & rows_of_group(terms$age, age, "age"), ]
  terms <- with_estimates(terms, "animals of that age", rlang::current_env())
  new_input_series(terms$year, terms$estimate, "mean_length", terms$std.error, terms$df)
}

#' @export
trajectory.leadline_age_abundance <- function(fit, quantity = "abundance", age = NULL, ...) { # nolint: object_name.
  rlang::check_dots_empty()
  check_choice(quantity, "abundance")
  rows <- fit[rows_of_group(fit$age, age, "age"), ]
  new_input_series(rows$year, rows$abundance, "abundance", rows$se, rows$df)
}

#' @exportS3Method ggplot2::autoplot
autoplot.leadline_age_abundance <- function(object, lang = NULL, ...) { # nolint: object_name.
  rlang::check_dots_empty()
  lang <- check_lang(lang)
  table <- stack_tables(lapply(unique(object$age), function(age) {
    series <- with_optional_seed(1, with_every_year(as.data.frame(trajectory(object, age = age))))
    cbind(series, panel = age_labels(age, lang))
  }))
  table$panel <- in_order(table$panel)
  # A barely present age has a huge upper limit on the log scale, which would flatten its panel.
  highest <- stats::ave(table$estimate, table$panel, FUN = function(x) max(x, na.rm = TRUE))
  table$upper[which(table$upper > 4 * highest)] <- Inf
  millions <- max(highest) > 1e7
  if (millions) table[c("estimate", "lower", "upper")] <- table[c("estimate", "lower", "upper")] / 1e6
  new_figure(table, x = .data$year, y = .data$estimate) +
    interval_ribbon(gaps = TRUE) +
    (if (anyDuplicated(table$panel)) ggplot2::geom_line(colour = ink, na.rm = TRUE)) +
    ggplot2::geom_point(colour = ink, size = 1, na.rm = TRUE) +
    ggplot2::facet_wrap("panel", ncol = 2, scales = "free_y") +
    year_axis(lang) +
    value_axis(titled_with_unit(quantity_name("abundance", lang), if (millions) "millions"), lang)
}

age_labels <- function(ages, lang) {
  paste(translate("biology_age", lang), format_number(ages, lang, drop_zeros = TRUE))
}

class_middles <- function(edges) utils::head(edges, -1) + diff(edges) / 2

#' @export
describe_fit.leadline_mixture <- function(fit, lang) { # nolint: object_name.
  key <- if (fit$model$lognormal) "biology_fit_lognormal" else "biology_fit_normal"
  translate(key, lang, modes = length(fit$model$ages), years = format_years(fit$terms$year))
}

#' @export
vcov.leadline_mixture <- function(object, ...) {
  terms <- open_fit(object)$terms
  covariance <- matrix(0, nrow(terms), nrow(terms), dimnames = list(terms$term, terms$term))
  for (year in object$years) covariance[terms$year == year$year, terms$year == year$year] <- year$covariance
  covariance
}

#' @export
residuals.leadline_mixture <- function(object, ...) {
  rlang::check_dots_empty()
  fit <- open_fit(object)
  stack_tables(lapply(fit$years, function(year) {
    expected <- rowSums(year$chances)
    new_table(
      year = year$year, length = class_middles(fit$model$edges), observed = year$shares, expected = expected,
      residual = (year$shares - expected) * sqrt(year$size / pmax(expected, 1e-300))
    )
  }))
}

#' @export
simulate.leadline_mixture <- function(object, nsim = 1, seed = NULL, ...) {
  rlang::check_dots_empty()
  fit <- open_fit(object)
  if (is.na(fit$nobs)) {
    abort_input(c("The number of animals measured is unknown.", i = "Refit with {.arg sample_size}."))
  }
  sizes <- class_middles(fit$model$edges)
  if (identical(tolower(fit$arguments$length_at), "lower")) sizes <- utils::head(fit$model$edges, -1)
  draw <- function() {
    stack_tables(lapply(fit$years, function(year) {
      new_table(year = year$year, length = sizes, count = c(stats::rmultinom(1, year$size, rowSums(year$chances))))
    }))
  }
  simulated_tables(draw, 3 * length(sizes) * length(fit$years), nsim, seed)
}

#' @exportS3Method ggplot2::autoplot
autoplot.leadline_mixture <- function(object, years = NULL, lang = NULL, ...) { # nolint: object_name.
  rlang::check_dots_empty()
  lang <- check_lang(lang)
  classes <- residuals(object)
  years <- check_years(years %||% classes$year, "years")
  if (!all(years %in% classes$year)) {
    abort_input("Choose {.arg years} from {format_years(classes$year)}.")
  }
  sizes <- class_middles(object$model$edges)
  labels <- age_labels(object$model$ages, lang)
  modes <- stack_tables(lapply(Filter(function(year) year$year %in% years, object$years), function(year) {
    new_table(year = year$year, length = sizes, age = rep(labels, each = length(sizes)), expected = c(year$chances))
  }))
  modes$age <- in_order(modes$age)
  new_figure(classes[classes$year %in% years, ], x = .data$length, y = .data$expected) +
    ggplot2::geom_col(ggplot2::aes(y = .data$observed), fill = "grey82", width = diff(object$model$edges[1:2])) +
    ggplot2::geom_line(ggplot2::aes(colour = .data$age), modes, linewidth = 0.5) +
    ggplot2::geom_line(linewidth = 0.3, linetype = "dashed") +
    ggplot2::scale_colour_manual(NULL, values = series_colours(length(labels))) +
    ggplot2::facet_wrap("year", ncol = min(4, ceiling(sqrt(length(years))))) +
    value_axis(translate("biology_length", lang), lang, from_zero = FALSE, axis = "x") +
    value_axis(translate("biology_share", lang), lang)
}
