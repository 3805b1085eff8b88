#' The mature fraction, length at sex transition and mean maximum length
#'
#' Yearly indicators for shrimp, which mature as males and later become females (DFO Research Document
#' 2025/063).
#'
#' * `mature_fraction()` is the share of the biomass that is female or transitional. Times the biomass,
#'   it gives spawning biomass.
#' * `transition_length()` is the length at which half of the animals are female or transitional, from
#'   a logistic curve; or the mean length of the transitional animals.
#' * `maximum_length()` is the mean over tows of the largest length in each. It grows with the number
#'   measured in a tow, so compare years only under one protocol.
#'
#' @inheritSection raise_lengths Length samples
#' @inheritParams fit_mixture
#' @inheritParams raise_lengths
#' @param above_length Only larger animals count. Set it to leave recruits out, if the biomass does.
#' @param fill [fit_delay()] needs every year. One without a sample is filled by a straight line between
#'   its neighbours (`"interpolate"`), with a warning, or makes the function `"stop"`.
#' @param method `"logistic"` or `"mean"`.
#' @return `mature_fraction()` returns a data frame with `year` and `mature`: the `mature` of
#'   [fit_delay()]. Its [trajectory()] has the intervals, and leaves out filled years. The others return
#'   a trajectory. [autoplot()] draws all three.
#' @examples
#' set.seed(1)
#' lengths <- data.frame(year = rep(2021:2024, each = 600), tow = 1:6, length = runif(2400, 12, 29))
#' lengths$sex <- ifelse(rlogis(2400, 22, 0.8) < lengths$length, "female", "male")
#' mature_fraction(lengths, list(a = 0.0006, b = 3))
#' transition_length(lengths)
#' maximum_length(lengths)
#' @export
mature_fraction <- function(lengths, length_weight, tows = NULL, strata = NULL, above_length = 0,
                            fill = c("interpolate", "stop")) {
  call <- rlang::current_env()
  fill <- check_choice(fill, c("interpolate", "stop"))
  samples <- read_length_samples(lengths, tows, strata, call, "sex")
  weight <- sample_weights(length_weight, samples, lengths, tows, call) *
    (samples$rows$length > check_number(above_length, min = 0))
  found <- sample_ratio(samples, weight * has_changed_sex(samples), weight, "measured animals", call)
  years <- seq(min(samples$units$year), max(samples$units$year))
  filled <- setdiff(years, found$year)
  mature <- found$estimate
  if (length(filled)) {
    fault <- "There is no sample for the mature fraction in {format_years(filled)}."
    if (fill == "stop" || nrow(found) < 2) abort_input(fault)
    cli::cli_warn(c(fault, i = "Filling it in from the nearest years."), class = "leadline_filled_years")
    mature <- stats::approx(found$year, mature, years, rule = 2)$y
  }
  table <- new_table(year = years, mature = mature)
  new_yearly_table(table, "leadline_mature_fraction", errors = found, filled = filled)
}

has_changed_sex <- function(samples) samples$rows$sex %in% c("transitional", "female")

#' @export
trajectory.leadline_mature_fraction <- function(fit, quantity = "mature", ...) { # nolint: object_name.
  rlang::check_dots_empty()
  check_choice(quantity, "mature")
  rows <- fit[!fit$year %in% attr(fit, "filled"), ]
  errors <- attr(fit, "errors")
  # A value that has been edited since has no error.
  places <- match(paste(rows$year, rows$mature), paste(errors$year, errors$estimate))
  new_input_series(rows$year, rows$mature, "mature", errors$se[places] %||% NA, errors$df[places] %||% NA, "logit")
}

#' @rdname mature_fraction
#' @export
transition_length <- function(lengths, tows = NULL, strata = NULL, method = c("logistic", "mean")) {
  call <- rlang::current_env()
  method <- check_choice(method, c("logistic", "mean"))
  samples <- read_length_samples(lengths, tows, strata, call, "sex")
  rows <- samples$rows
  if (method == "mean") {
    changing <- rows$sex == "transitional"
    found <- sample_ratio(samples, changing * rows$length, changing, "transitional animals", call)
  } else {
    before_fitting_step()
    rows$changed <- as.numeric(has_changed_sex(samples))
    curves <- lapply(split(rows, rows$year), half_changed_length, call = call)
    found <- new_table(year = sort(unique(rows$year)), estimate = unname(vapply(curves, `[[`, 0, "length")))
    found <- with_estimates(found, "males that give way to females over shared lengths", call)
    found <- with_tow_errors(found, unsplit(lapply(curves, `[[`, "effects"), rows$year), samples)
  }
  new_input_series(found$year, found$estimate, "transition_length", found$se, found$df)
}

# One year's `length` at which half have changed sex, and each row's effect on it.
half_changed_length <- function(rows, call) {
  none <- list(length = NA_real_, effects = rep(0, nrow(rows)))
  changed <- rows$changed == 1
  # Without an overlap the likelihood has no maximum.
  if (max(rows$length[!changed], -Inf) <= min(rows$length[changed], Inf)) {
    return(none)
  }
  sizes <- sort(unique(rows$length))
  sums <- sums_by(rows$amount * cbind(rows$changed, 1), match(rows$length, sizes))
  found <- run_job(biology_curve_(sizes, sums[, 1] / sums[, 2], sums[, 2], TRUE), "Fitting", "The curve failed.", call)
  slope <- found$parameters[2]
  half <- -found$parameters[1] / slope
  if (!isTRUE(found$converged && slope > 0 && half > min(sizes) && half < max(sizes))) {
    return(none)
  }
  design <- cbind(1, rows$length - half)
  chance <- stats::plogis(slope * design[, 2])
  information <- crossprod(design, design * rows$amount * chance * (1 - chance))
  scores <- design * rows$amount * (rows$changed - chance)
  list(length = half, effects = -drop(scores %*% solve(information)[, 1]) / slope)
}

#' @rdname mature_fraction
#' @export
maximum_length <- function(lengths) {
  call <- rlang::current_env()
  samples <- read_length_samples(lengths, NULL, NULL, call, "tow")
  rows <- samples$rows[order(-samples$rows$length), ]
  samples$rows <- rows[!duplicated(rows$unit), ]
  samples$rows$amount <- 1
  samples$units$measured <- seq_len(nrow(samples$units)) %in% rows$unit
  found <- sample_ratio(samples, samples$rows$length, 1, "measured animals", call)
  new_input_series(found$year, found$estimate, "maximum_length", found$se, found$df)
}
