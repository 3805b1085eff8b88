#' Sum or smooth trajectories
#'
#' Both work on every draw, so the limits keep the correlation between years. The estimate is the
#' same sum or mean of the estimates.
#'
#' * `sum_trajectories()` adds series in the same unit. Those from different models are taken as
#'   independent; those from one model keep their matching draws.
#' * `moving_mean()` is the mean of each year and the years just before it.
#'
#' A year is left out if a series lacks it, or if its window has a gap, and a warning names it.
#'
#' @param ... Trajectories.
#' @param quantity A name for the sum. By default that of the series, which must then agree.
#' @param x A [trajectory()].
#' @param window The number of years in each mean. The first `window - 1` years have none.
#' @return A [trajectory()].
#' @examples
#' north <- as_trajectory(data.frame(year = 2018:2022, estimate = c(31, 28, 19, 24, 30), cv = 0.2))
#' south <- as_trajectory(data.frame(year = 2018:2022, estimate = c(12, 15, 11, 9, 14), cv = 0.3))
#' moving_mean(sum_trajectories(north, south), window = 3)
#' @export
sum_trajectories <- function(..., quantity = NULL) {
  call <- rlang::current_env()
  parts <- lapply(rlang::list2(...), check_trajectory, "...", call)
  if (!length(parts)) {
    abort_input("Give at least one trajectory to sum.")
  }
  quantities <- unique(vapply(parts, `[[`, "", "quantity"))
  if (is.null(quantity) && length(quantities) > 1) {
    abort_input(c(
      "The trajectories are of different quantities: {.val {quantities}}.",
      i = "If they are in one unit, name their sum with {.arg quantity}."
    ))
  }
  quantity <- check_string(quantity %||% quantities, "quantity")
  years <- shared_years(lapply(parts, `[[`, "year"), call)
  count <- max(vapply(parts, function(part) nrow(part$draws), 0))
  total <- function(take) Reduce(`+`, lapply(parts, function(part) take(part, match(years, part$year))))
  draws <- total(function(part, columns) part$draws[independent_rows(part, count), columns, drop = FALSE])
  id <- paste0("sum-", rlang::hash(draws))
  derived_trajectory(years, total(function(part, columns) part$estimate[columns]), draws, quantity, id)
}

check_trajectory <- function(x, arg = rlang::caller_arg(x), call = rlang::caller_env()) {
  check_class(x, "leadline_trajectory", "a trajectory, from {.fn trajectory} or {.fn as_trajectory}", arg, call)
}

shared_years <- function(years, call) {
  shared <- Reduce(intersect, years)
  if (!length(shared)) {
    abort_input("The trajectories have no year in common.", call = call)
  }
  partial <- setdiff(unlist(years), shared)
  if (length(partial)) {
    cli::cli_warn(
      "There is no sum for {format_years(partial)}, which some of the series lack.", class = "leadline_missing_years"
    )
  }
  shared
}

# Different models may have been drawn from one seed, which would make their errors move together.
# The order depends on the id alone, so matching draws stay matched. A sum is already in the order of its parts.
independent_rows <- function(x, count) {
  rows <- rep_len(seq_len(nrow(x$draws)), count)
  if (isTRUE(grepl("^sum-", x$id))) {
    return(rows)
  }
  seed <- strtoi(substr(rlang::hash(x$id %||% x$draws), 1, 7), 16)
  rows[withr::with_seed(seed, sample.int(count))]
}

derived_trajectory <- function(year, estimate, draws, quantity, id, bmsy = NULL) {
  summary <- as.list(summarise_draws(draws))
  summary$estimate <- estimate
  new_trajectory(year, draws, quantity, id, summary, bmsy)
}

#' @rdname sum_trajectories
#' @export
moving_mean <- function(x, window = 3) {
  check_trajectory(x)
  window <- check_count(window, max = 100)
  spans <- lapply(x$year, function(year) match(year - seq_len(window) + 1, x$year))
  whole <- !vapply(spans, anyNA, NA)
  if (!any(whole)) {
    abort_input(c(
      "The series never has {window} years running: it covers {format_years(x$year)}.", i = "Shorten {.arg window}."
    ))
  }
  broken <- setdiff(seq(min(x$year) + window - 1, max(x$year)), x$year[whole])
  if (length(broken)) {
    cli::cli_warn(c(
      "There is no {window}-year mean for {format_years(broken)}.",
      i = "The series lacks {format_years(setdiff(seq(min(x$year), max(x$year)), x$year))}."
    ), class = "leadline_missing_years")
  }
  means <- function(values) do.call(cbind, lapply(spans[whole], function(span) rowMeans(values[, span, drop = FALSE])))
  derived_trajectory(x$year[whole], drop(means(t(x$estimate))), means(x$draws), x$quantity, x$id, x$bmsy)
}
