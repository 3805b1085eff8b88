#' Stock status by zone
#'
#' The probability that the stock is in each zone of the precautionary approach. It is critical at
#' or below the limit reference point (LRP), healthy above the upper stock reference (USR), and
#' cautious between them.
#'
#' `zone` is where the median lies: critical if `p_critical` is over one half, healthy if
#' `p_healthy` is, and otherwise cautious. Without a USR, whatever is not critical is `NA`.
#'
#' @param x A fit, a [trajectory()] or a projection.
#' @param points From [reference_points()].
#' @return A data frame with `year`, `p_critical`, `p_cautious`, `p_healthy` and `zone`.
#' @examples
#' fit <- example_fit()
#' tail(stock_status(fit, reference_points(fit, ref_bmsy(0.4), ref_bmsy(0.8))))
#' @export
stock_status <- function(x, points) {
  check_points(points)
  series <- trajectory(x, points$quantity)
  draws <- matching_point_draws(series, points)
  has_usr <- "usr" %in% colnames(draws)
  p <- zone_probabilities_(series$draws, unname(draws[, "lrp"]), if (has_usr) unname(draws[, "usr"]) else Inf)
  if (!has_usr) p[2:3, ] <- NA
  new_table(
    year = series$year, p_critical = p[1, ], p_cautious = p[2, ], p_healthy = p[3, ],
    zone = as.character(ifelse(p[1, ] > 0.5, "critical", ifelse(p[3, ] > 0.5, "healthy", "cautious")))
  )
}

# The draws of the points, to be read row by row against those of the series.
matching_point_draws <- function(series, points) {
  if (!identical(series$id, points$id)) warn_if_far(points$estimate[["lrp"]], "LRP", series)
  draws <- points$draws
  uncertain <- any(draws != rep(draws[1, ], each = nrow(draws)))
  if (uncertain && !identical(series$id, points$id)) {
    cli::cli_inform(c(
      i = "The reference points come from another series, so their errors are taken as independent of this one's."
    ))
    draws <- draws[withr::with_seed(1, sample.int(nrow(draws))), , drop = FALSE]
  }
  draws
}

#' Stock status relative to a reference point
#'
#' Divides a stock's trajectory by one of its reference points, so that the point is at 1. Each draw
#' is divided by its own draw of the point: an error that moves the series and the point alike
#' cancels. The estimate is the ratio of the two estimates.
#'
#' @inheritParams stock_status
#' @param point `"lrp"`, `"usr"` or `"trp"`.
#' @return A [trajectory()] of `"relative_lrp"`, `"relative_usr"` or `"relative_trp"`.
#' @examples
#' index <- as_trajectory(data.frame(year = 2018:2022, estimate = c(12, 28, 19, 24, 30), cv = 0.2))
#' relative_status(index, reference_points(index, lrp = ref_mean(2018:2022, fraction = 0.4)))
#' @export
relative_status <- function(x, points, point = "lrp") {
  check_points(points)
  point <- check_choice(check_string(point), names(points$estimate), "point")
  series <- trajectory(x, points$quantity)
  level <- matching_point_draws(series, points)[, point]
  if (!all(level > 0)) {
    abort_input(c("The {toupper(point)} can be zero, so nothing can be divided by it.", i = "Use another rule."))
  }
  count <- max(nrow(series$draws), length(level))
  draws <- series$draws[rep_len(seq_len(nrow(series$draws)), count), , drop = FALSE] / rep_len(unname(level), count)
  derived_trajectory(
    series$year, series$estimate / points$estimate[[point]], draws, paste0("relative_", point), series$id
  )
}
