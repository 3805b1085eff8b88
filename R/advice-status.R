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
  if (!identical(series$id, points$id)) warn_if_far(points$estimate[["lrp"]], "LRP", series)
  draws <- points$draws
  uncertain <- any(draws != rep(draws[1, ], each = nrow(draws)))
  if (uncertain && !identical(series$id, points$id)) {
    cli::cli_inform(c(
      i = "The reference points come from another series, so their errors are taken as independent of this one's."
    ))
    draws <- draws[withr::with_seed(1, sample.int(nrow(draws))), , drop = FALSE]
  }
  has_usr <- "usr" %in% colnames(draws)
  p <- zone_probabilities_(series$draws, unname(draws[, "lrp"]), if (has_usr) unname(draws[, "usr"]) else Inf)
  if (!has_usr) p[2:3, ] <- NA
  new_table(
    year = series$year, p_critical = p[1, ], p_cautious = p[2, ], p_healthy = p[3, ],
    zone = as.character(ifelse(p[1, ] > 0.5, "critical", ifelse(p[3, ] > 0.5, "healthy", "cautious")))
  )
}
