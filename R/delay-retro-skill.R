#' Score one-year projections against later fits
#'
#' Follows DFO Research Document 2025/063. Each peel of a [retro()] is
#' [projected][project.leadline_delay] one year with the catch that was in fact landed. Its median
#' biomass is compared with the estimate of the fit that has one more year of data.
#'
#' A peel is not given the growth that followed its last survey, so `"last"` is the growth that led up
#' to that survey. A year is left out, with a message, if it had no survey, if no fit ends in it, or if
#' the peel has no standard errors. The later estimate is itself uncertain, and is not the truth.
#'
#' @param x The result of [retro()] for a delay-difference fit.
#' @param growth The growth rates to try: any of `"last"`, `"mean"` and `"median"`.
#' @param mortality,process_error As in [project.leadline_delay()]. The document has `"mean"` and `FALSE`.
#' @return `as.data.frame()` gives a row for each `growth` and projected `year`: the tonnes `landed`,
#'   the `projected` biomass with its 95% limits `lower` and `upper`, the later fit's `estimate`, the
#'   `error` (projected / estimate - 1), and whether both fits `converged`.
#'
#'   `summary()` gives a row for each `growth`: the number of years `n`, the mean error `bias`, the mean
#'   `absolute_error`, and `coverage`, the share of estimates within the limits.
#' @examples
#' # A made-up stock.
#' set.seed(1)
#' fit <- fit_delay(
#'   data.frame(year = 2008:2024, biomass = rlnorm(17, 10.3, 0.2), recruits = rlnorm(17, 6.5, 0.4)),
#'   catch = data.frame(year = 2008:2024, catch = 2500),
#'   growth = data.frame(year = 2008:2024, growth = rlnorm(17, 0.33, 0.05), recruit_growth = 3),
#'   model = "index", mortality = "constant"
#' )
#' skill <- projection_skill(retro(fit, peels = 4))
#' skill
#' autoplot(skill)
#' @export
projection_skill <- function(x, growth = c("last", "mean", "median"), mortality = c("model", "mean"),
                             process_error = TRUE) {
  check_class(x, "leadline_delay_retro", "the result of {.fn retro} for a fit from {.fn fit_delay}")
  call <- rlang::current_env()
  if (!length(growth)) abort_input("{.arg growth} must name at least one method.")
  growth <- unique(vapply(growth, check_choice, "", c("last", "mean", "median"), "growth", call, USE.NAMES = FALSE))
  mortality <- check_choice(mortality, c("model", "mean"))
  check_flag(process_error)
  peels <- scorable_peels(x)
  unsound <- unsound_peels(x)
  errors <- stack_tables(lapply(growth, function(method) {
    stack_tables(lapply(peels, function(peel) {
      year <- x$last_years[peel] + 1L
      later <- x$fits[[match(year, x$last_years)]]
      landed <- sum(later$model$catch[, length(later$model$years) - 1])
      found <- trajectory(project(
        without_last_growth(x$fits[[peel]]), landed = landed, growth = method, mortality = mortality,
        process_error = process_error
      ))
      estimate <- utils::tail(series_estimate(later, "biomass"), 1)
      new_table(
        growth = method, year = year, landed = landed, projected = found$estimate, lower = found$lower,
        upper = found$upper, estimate = estimate, error = found$estimate / estimate - 1,
        converged = !any((year - 0:1) %in% unsound)
      )
    }))
  }))
  unsound <- intersect(unsound, c(errors$year, errors$year - 1L))
  if (length(unsound)) {
    cli::cli_warn(
      "The scores rest on fits that failed their checks: {format_years(unsound)}.", class = "leadline_unsound_fit"
    )
  }
  structure(list(errors = errors, unsound = unsound), class = "leadline_projection_skill")
}

# The places of the peels that can be projected and checked, earliest first.
scorable_peels <- function(x, call = rlang::caller_env()) {
  peels <- rev(seq_along(x$fits)[-1])
  years <- x$last_years[peels] + 1L
  faults <- list(
    "no fit ends then" = !years %in% x$last_years,
    "there was no survey" = !years %in% surveyed_years(x$fits[[1]]),
    "the peel before has no standard errors" = vapply(x$fits[peels], function(fit) anyNA(fit$series$covariance), NA)
  )
  for (fault in names(Filter(any, faults))) {
    cli::cli_inform(
      c(i = "Leaving out {format_years(years[faults[[fault]]])}: {fault}."), class = "leadline_years_left_out"
    )
  }
  peels <- peels[!Reduce(`|`, faults)]
  if (!length(peels)) {
    abort_input(
      c("No projection can be scored.", i = "Give {.fn retro} peels of neighbouring years with surveys."), call = call
    )
  }
  peels
}

without_last_growth <- function(fit) {
  last <- length(fit$model$years)
  fit$model$growth[, last] <- fit$model$recruit_growth[, last] <- NA
  fit
}

#' @export
as.data.frame.leadline_projection_skill <- function(x, ...) x$errors

#' @export
summary.leadline_projection_skill <- function(object, ...) {
  stack_tables(lapply(split(object$errors, in_order(object$errors$growth)), function(rows) {
    new_table(
      growth = rows$growth[1], n = nrow(rows), bias = mean(rows$error), absolute_error = mean(abs(rows$error)),
      coverage = mean(rows$estimate >= rows$lower & rows$estimate <= rows$upper)
    )
  }))
}

#' @export
print.leadline_projection_skill <- function(x, ...) {
  cat("One-year projections of biomass to ", format_years(x$errors$year), ", against the later fits\n", sep = "")
  print_estimates(summary(x))
  if (length(x$unsound)) cat("These fits failed their checks:", toString(x$unsound), "\n")
  invisible(x)
}

#' @rdname projection_skill
#' @param object The result of `projection_skill()`.
#' @inheritParams autoplot
#' @param ... Not used.
#' @exportS3Method ggplot2::autoplot
autoplot.leadline_projection_skill <- function(object, lang = NULL, ...) { # nolint: object_name, object_length.
  rlang::check_dots_empty()
  lang <- check_lang(lang)
  table <- object$errors
  later <- table[table$growth == table$growth[1], ]
  later$legend <- translate("later_estimate", lang)
  table$growth <- in_order(translate(paste0("growth_", table$growth), lang))
  colours <- run_colours(
    levels(table$growth), series_colours(4)[1 + seq_len(nlevels(table$growth))], translate("projection_growth", lang)
  )
  beside <- ggplot2::position_dodge(0.6)
  biomass <- new_figure(table, x = .data$year, y = .data$projected) +
    ggplot2::geom_pointrange(
      ggplot2::aes(ymin = .data$lower, ymax = .data$upper, colour = .data$growth), position = beside, size = 0.2
    ) +
    ggplot2::geom_segment(
      ggplot2::aes(
        x = .data$year - 0.4, xend = .data$year + 0.4, y = .data$estimate, yend = .data$estimate,
        linetype = .data$legend
      ),
      later, linewidth = 0.7
    ) +
    ggplot2::labs(linetype = NULL) +
    colours + year_axis(lang) + value_axis(quantity_title("biomass", lang, "t"), lang)
  errors <- new_figure(table, x = .data$year, y = 100 * .data$error, fill = .data$growth) +
    ggplot2::geom_col(position = beside, width = 0.6, show.legend = FALSE) +
    guide_line(0) +
    colours + year_axis(lang) + value_axis(translate("projection_error", lang), lang, from_zero = FALSE) +
    unsound_caption(object$unsound, lang)
  arrange_figures(list(biomass, errors), columns = 1)
}

#' @export
plot.leadline_projection_skill <- function(x, ...) draw_figure(x, ...)
