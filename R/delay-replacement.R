#' Relative F and the replacement ratio
#'
#' The index method of Rago and Legault, as applied to eastern Scotian Shelf shrimp (DFO Research
#' Document 2025/063). Relative F is a year's catch over the mean index of that year and the two
#' before. The replacement ratio is a year's index over the mean index of the stock that produced it.
#'
#' The log ratio is regressed on log relative F by least squares. If fishing drives the stock, the
#' slope is negative, and the relative F at which the log ratio is 0 tends to keep the stock stable.
#' If the slope is not negative, or its 95% interval includes zero, there is a warning and no stable
#' relative F.
#'
#' The trajectory's estimates are taken as exact and the years as independent, though their means
#' overlap, so the intervals are likely too narrow. The year's own index is also in both ratios,
#' which by itself pulls the slope below zero.
#'
#' @param x A [trajectory()] of the stock's size, such as spawning biomass.
#' @param catch A data frame with `year` and `catch`. Years are matched by value.
#' @param index_lags The years back whose mean index divides the catch; 0 is the year itself.
#' @param parent_lags The years back whose mean index is the parent stock.
#' @return A list with `slope` and `stable_f`, each holding an `estimate` and 95% limits `lower` and
#'   `upper` (Fieller's for `stable_f`), and the regression's `intercept`, `p_value` and `r_squared`.
#'   `as.data.frame()` gives `year`, `index`, `catch`, `relative_f`, `replacement_ratio`, and whether
#'   the year was `used`: both ratios must be known and positive.
#' @examples
#' # A made-up stock that replaces itself when a tenth of it is caught.
#' set.seed(1)
#' rate <- runif(30, 0.03, 0.2)
#' index <- 1000 * cumprod(exp(0.1 - rate + rnorm(30, 0, 0.02)))
#' result <- replacement_ratio(
#'   as_trajectory(data.frame(year = 1995:2024, estimate = index)),
#'   data.frame(year = 1995:2024, catch = rate * index),
#'   parent_lags = 1
#' )
#' result
#' autoplot(result)
#' @export
replacement_ratio <- function(x, catch, index_lags = 0:2, parent_lags = 4:6) {
  check_class(x, "leadline_trajectory", "a trajectory, from {.fn trajectory} or {.fn as_trajectory}")
  if (x$quantity %in% c("f", "f_fmsy", "m", "catch", "surplus", "process_deviation")) {
    abort_input("{.arg x} must measure the stock's size, not {.val {x$quantity}}.")
  }
  catch <- read_catch(catch, every_year = FALSE)
  index_lags <- sort(unique(check_numbers(index_lags, min = 0, max = 100, whole = TRUE)))
  parent_lags <- sort(unique(check_numbers(parent_lags, min = 1, max = 100, whole = TRUE)))
  lagged_mean <- function(lags) {
    rowMeans(matrix(x$estimate[match(outer(x$year, lags, "-"), x$year)], ncol = length(lags)))
  }
  table <- new_table(year = x$year, index = x$estimate, catch = catch$catch[match(x$year, catch$year)])
  table$relative_f <- table$catch / lagged_mean(index_lags)
  table$replacement_ratio <- table$index / lagged_mean(parent_lags)
  table$used <- is.finite(log(table$relative_f)) & is.finite(log(table$replacement_ratio))
  lost <- table$year[!table$used & table$year >= min(table$year) + max(index_lags, parent_lags)]
  if (length(lost)) {
    cli::cli_inform(
      c(i = "Leaving out {format_years(lost)}, where the catch or a needed index is missing or zero."),
      class = "leadline_years_left_out"
    )
  }
  if (sum(table$used) < 3) {
    abort_input(c(
      "The regression needs 3 years with both ratios, and there {?is/are} {sum(table$used)}.",
      x = "The index covers {format_years(x$year)} and the catch {format_years(catch$year)}.",
      i = "Give longer series, or shorter lags."
    ))
  }
  log_f <- log(table$relative_f[table$used])
  if (stats::sd(log_f) < 1e-10) {
    abort_input("Relative F is the same in every year, so its effect cannot be estimated.")
  }
  result <- c(
    replacement_regression(log_f, log(table$replacement_ratio[table$used])),
    list(table = table, quantity = x$quantity, index_lags = index_lags, parent_lags = parent_lags)
  )
  doubt <- replacement_doubt(result$slope)
  if (!is.null(doubt)) {
    cli::cli_warn(translate(doubt, "en"), class = "leadline_replacement_slope")
  }
  structure(result, class = "leadline_replacement")
}

# The phrase for why a slope gives no stable relative F, or NULL if it gives one.
replacement_doubt <- function(slope) {
  if (slope[["estimate"]] >= 0) "replacement_not_negative" else if (slope[["upper"]] >= 0) "replacement_uncertain"
}

replacement_regression <- function(log_f, log_ratio) {
  count <- length(log_f)
  centred <- log_f - mean(log_f)
  level <- mean(log_ratio)
  estimate <- sum(centred * (log_ratio - level)) / sum(centred^2)
  variance <- sum((log_ratio - level - estimate * centred)^2) / (count - 2)
  error <- sqrt(variance / sum(centred^2))
  critical <- stats::qt(0.975, count - 2)
  slope <- estimate + c(estimate = 0, lower = -1, upper = 1) * critical * error
  stable_f <- slope * NA
  if (is.null(replacement_doubt(slope))) {
    # Fieller's limits are where the line's confidence band crosses zero.
    steepness <- estimate^2 - (critical * error)^2
    reach <- critical * sqrt((error * level)^2 + steepness * variance / count)
    stable_f[] <- exp(mean(log_f) + c(-level / estimate, (c(-reach, reach) - level * estimate) / steepness))
  }
  list(
    slope = slope, intercept = level - estimate * mean(log_f), stable_f = stable_f,
    p_value = 2 * stats::pt(-abs(estimate / error), count - 2),
    r_squared = estimate^2 * sum(centred^2) / sum((log_ratio - level)^2)
  )
}

#' @export
as.data.frame.leadline_replacement <- function(x, ...) x$table

#' @export
print.leadline_replacement <- function(x, ...) {
  years <- format_years(x$table$year[x$table$used])
  cat("Replacement ratio of ", x$quantity, " against relative F, ", years, "\n", sep = "")
  print_estimates(data.frame(term = c("slope", "stable_f"), rbind(x$slope, x$stable_f)))
  cat("Slope: p = ", format(signif(x$p_value, 2)), "; R-squared = ", format(signif(x$r_squared, 2)), "\n", sep = "")
  doubt <- replacement_doubt(x$slope)
  if (!is.null(doubt)) writeLines(strwrap(paste("!", translate(doubt, "en")), exdent = 2))
  invisible(x)
}

#' @rdname replacement_ratio
#' @param object The result of `replacement_ratio()`.
#' @inheritParams autoplot
#' @param ... Not used.
#' @exportS3Method ggplot2::autoplot
autoplot.leadline_replacement <- function(object, lang = NULL, ...) { # nolint: object_name, object_length.
  rlang::check_dots_empty()
  lang <- check_lang(lang)
  table <- object$table[object$table$used, ]
  stable <- object$stable_f
  doubt <- replacement_doubt(object$slope)
  line <- new_table(relative_f = range(table$relative_f, stable[["estimate"]], na.rm = TRUE))
  line$replacement_ratio <- exp(object$intercept) * line$relative_f^object$slope[["estimate"]]
  verdict <- translate(
    doubt %||% "replacement_stable", lang,
    value = format_interval(stable[["estimate"]], stable[["lower"]], stable[["upper"]], lang)
  )
  new_figure(table, x = .data$relative_f, y = .data$replacement_ratio) +
    guide_line(1) +
    (if (is.null(doubt)) ggplot2::geom_vline(xintercept = stable[["estimate"]], colour = point_colours[["lrp"]])) +
    ggplot2::geom_line(data = line, colour = ink, linewidth = 0.7) +
    ggplot2::geom_point(colour = ink) +
    ggplot2::geom_text(ggplot2::aes(label = .data$year), size = 2.5, vjust = -0.8, check_overlap = TRUE) +
    ggplot2::scale_x_log10(translate("relative_f", lang), labels = axis_numbers(lang)) +
    ggplot2::scale_y_log10(translate("replacement_ratio", lang), labels = axis_numbers(lang)) +
    ggplot2::labs(caption = verdict)
}

#' @export
plot.leadline_replacement <- function(x, ...) draw_figure(x, ...)
