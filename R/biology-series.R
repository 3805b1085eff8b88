# Yearly series made from samples and logbooks, as trajectories and as the tables that models take.

input_series_draws <- 4000

# `se` is on the scale of the estimate, and the interval is Student's on the scale of the `link`.
# With no errors the series is exact. `contributors` is for the rule of five.
new_input_series <- function(year, estimate, quantity, se = NA, df = Inf, link = "log", contributors = NULL) {
  scale <- stats::make.link(link)
  se <- rep_len(as.numeric(se), length(year))
  df <- rep_len(df, length(year))
  varying <- which(se > 0 & df > 0 & estimate > 0 & (link == "log" | estimate < 1))
  quantiles <- function(p) {
    values <- matrix(estimate, length(p), length(year), byrow = TRUE)
    for (at in varying) {
      centre <- scale$linkfun(estimate[at])
      values[, at] <- scale$linkinv(centre + stats::qt(p, df[at]) * se[at] / scale$mu.eta(centre))
    }
    values
  }
  limits <- quantiles(c(0.025, 0.975))
  draws <- matrix(estimate, 1)
  if (length(varying)) {
    limits[, is.na(se)] <- NA
    draws <- apply(quantiles(stats::ppoints(input_series_draws)), 2, sample)
  }
  summary <- list(estimate = estimate, lower = limits[1, ], upper = limits[2, ], se = se)
  as_input_series(new_trajectory(year, draws, quantity, rlang::hash(draws), summary), contributors)
}

as_input_series <- function(x, contributors) {
  x$contributors <- contributors
  class(x) <- c("leadline_input_series", "leadline_trajectory")
  x
}

# Leaves out the rows of a table of yearly estimates that have none.
with_estimates <- function(table, what, call) {
  known <- is.finite(table$estimate)
  if (!any(known)) {
    abort_input("No year has {what}.", call = call)
  }
  if (!all(known)) {
    cli::cli_warn("Leaving out {format_years(table$year[!known])}, without {what}.", class = "leadline_missing_years")
  }
  table[known, ]
}

length_quantities <- c("transition_length", "maximum_length", "female_length", "mean_length")

#' @exportS3Method ggplot2::autoplot
autoplot.leadline_input_series <- function(object, points = NULL, unit = NULL, lang = NULL, # nolint: object_name.
                                           ...) {
  lang <- check_lang(lang)
  # A year with no neighbour has no band.
  alone <- as.data.frame(object)[!object$year %in% c(object$year - 1, object$year + 1), ]
  figure <- autoplot(structure(object, class = "leadline_trajectory"), points = points, unit = unit, lang = lang, ...) +
    ggplot2::geom_linerange(ggplot2::aes(ymin = .data$lower, ymax = .data$upper), alone, colour = ink, na.rm = TRUE) +
    ggplot2::geom_point(ggplot2::aes(y = .data$estimate), colour = ink, size = 1, na.rm = TRUE) +
    withheld_caption(object[["withheld"]], lang)
  if (object$quantity %in% length_quantities) {
    # Changes of a millimetre matter, and would be lost on an axis from zero.
    figure <- suppressMessages(figure + value_axis(quantity_title(object$quantity, lang), lang, from_zero = FALSE))
  }
  figure
}

withheld_caption <- function(years, lang) {
  if (length(years)) {
    ggplot2::labs(caption = translate("fishery_withheld_years", lang, years = format_years(years, "\u2013")))
  }
}

new_yearly_table <- function(table, class, ...) {
  structure(without_row_names(table), ..., class = c(class, "leadline_yearly_table", "data.frame"))
}

#' @exportS3Method ggplot2::autoplot
autoplot.leadline_yearly_table <- function(object, ...) { # nolint: object_name.
  autoplot(trajectory(object), ...)
}

#' @export
plot.leadline_yearly_table <- function(x, ...) draw_figure(x, ...)

# Which rows of a table belong to the one `chosen` group, which may go unnamed if there is only one.
rows_of_group <- function(groups, chosen, arg, call = rlang::caller_env()) {
  if (is.null(chosen) && length(unique(groups)) > 1) {
    abort_input("Choose one {.arg {arg}} from {.val {unique(groups)}}.", call = call)
  }
  groups <- as.character(groups)
  groups == check_choice(as.character(chosen %||% groups[1]), unique(groups), arg, call)
}

# Sums within groups numbered from 1 to `count`, with zero for an empty group.
sums_by <- function(values, groups, count = max(groups)) {
  found <- rowsum(values, groups)
  sums <- matrix(0, count, ncol(found))
  sums[sort(unique(groups)), ] <- found
  if (is.matrix(values)) sums else sums[, 1]
}

# Numbers the distinct rows of a list of columns, in sorted order.
group_numbers <- function(columns) {
  numbers <- 1
  for (column in columns) {
    levels <- sort(unique(column), method = "radix", na.last = TRUE)
    keys <- (numbers - 1) * length(levels) + match(column, levels)
    numbers <- match(keys, sort(unique(keys)))
  }
  numbers
}

first_of_groups <- function(numbers) match(seq_len(max(numbers)), numbers)
