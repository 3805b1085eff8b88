#' Sweep the lower bound of recruit catchability
#'
#' The data say little about recruit catchability, so DFO Research Document 2025/063 refits with the
#' lower bound of its prior moved from 0.1 to 1. The prior's shapes and every other setting stay as
#' they were. A fit that fails its checks, or cannot be made, gives a warning and keeps its row.
#'
#' @param fit A fit from [fit_delay()] that estimates `q_recruit`.
#' @param bounds Up to 100 values for `lower` in [prior_shifted_beta()].
#' @return A list with `bounds`, `fits` (`NULL` where there is none) and each one's `problems`.
#'
#'   `summary()` gives a row for each `bound`: `q_recruit` with its 95% limits `lower` and `upper`, the
#'   last year's `biomass` and `recruitment`, `sd_biomass`, `sd_recruits`, `logLik`, whether the fit
#'   `converged`, and if not, the `problem`.
#'
#'   `as.data.frame()` gives `bound`, `converged`, `quantity`, `year`, `estimate`, `lower` and `upper`
#'   for each fit that was made. The quantities are `biomass`, `recruitment`, `m`, and the log process
#'   errors `biomass_error` and `recruit_error`, which have no limits and are medians over any knots.
#' @examples
#' # A made-up stock.
#' set.seed(1)
#' fit <- fit_delay(
#'   data.frame(year = 2008:2024, biomass = rlnorm(17, 10.3, 0.2), recruits = rlnorm(17, 6.5, 0.4)),
#'   catch = data.frame(year = 2008:2024, catch = 2500),
#'   growth = data.frame(year = 2008:2024, growth = 1.4, recruit_growth = 3),
#'   model = "index", mortality = "constant"
#' )
#' swept <- sweep_catchability(fit, c(0.2, 0.5, 0.8))
#' swept
#' autoplot(swept)
#' @export
sweep_catchability <- function(fit, bounds = (1:10) / 10) {
  fit <- open_delay(fit)
  prior <- fit$arguments$q_recruit
  if (is.numeric(prior) || !is.null(fit$arguments$fixed[["q_recruit"]])) {
    abort_input(c(
      "{.arg fit} holds {.field q_recruit} fixed, so it has no bound to move.",
      i = "Refit with {.code q_recruit = prior_shifted_beta()}, and without it in {.arg fixed}."
    ))
  }
  bounds <- sort(unique(check_numbers(bounds, min = 0)))
  if (length(bounds) > 100) abort_input("{.arg bounds} can have 100 values, not {length(bounds)}.")
  fits <- lapply(cli::cli_progress_along(bounds, "Refitting"), function(case) refit_at_bound(fit, bounds[case]))
  problems <- vapply(fits, fit_problem, "")
  fits[vapply(fits, inherits, NA, "error")] <- list(NULL)
  failed <- which(!is.na(problems))
  if (length(failed)) {
    rlang::warn(
      c("Some fits of the sweep failed.", rlang::set_names(paste0("Bound ", bounds, ": ", problems)[failed], "x")),
      class = "leadline_unsound_fit"
    )
  }
  structure(list(bounds = bounds, fits = fits, problems = problems), class = "leadline_sweep")
}

# The fit, or the error that stopped it.
refit_at_bound <- function(fit, bound) {
  prior <- fit$arguments$q_recruit
  start <- fit$arguments$start
  if (!is.null(start[["q_recruit"]])) start$q_recruit <- start$q_recruit - prior$lower + bound
  tryCatch(
    suppressWarnings(
      refit_delay(fit, q_recruit = prior_shifted_beta(bound, prior$shape1, prior$shape2), start = start),
      classes = "leadline_unsound_fit"
    ),
    error = identity
  )
}

fit_problem <- function(fit) {
  if (inherits(fit, "error")) {
    return(gsub("\\s+", " ", cli::ansi_strip(conditionMessage(fit))))
  }
  checks <- as.data.frame(sanity(fit))
  if (any(checks$ok %in% FALSE)) paste(checks$message[checks$ok %in% FALSE], collapse = " ") else NA_character_
}

#' @export
summary.leadline_sweep <- function(object, ...) {
  columns <- c("q_recruit", "lower", "upper", "biomass", "recruitment", "sd_biomass", "sd_recruits", "logLik")
  values <- vapply(object$fits, function(fit) {
    if (is.null(fit)) {
      return(rep(NA_real_, length(columns)))
    }
    terms <- tidy(fit)
    last <- function(quantity) utils::tail(series_estimate(fit, quantity), 1)
    c(
      unlist(terms[terms$term == "q_recruit", c("estimate", "conf.low", "conf.high")]), last("biomass"),
      last("recruitment"), coef(fit)[c("sd_biomass", "sd_recruits")], logLik(fit)
    )
  }, rlang::set_names(numeric(length(columns)), columns))
  data.frame(bound = object$bounds, t(values), converged = is.na(object$problems), problem = object$problems)
}

sweep_quantities <- c("biomass", "recruitment", "m", "biomass_error", "recruit_error")

#' @export
as.data.frame.leadline_sweep <- function(x, ...) {
  made <- which(lengths(x$fits) > 0)
  if (!length(made)) abort_input(c("No fit of the sweep could be made.", i = "{.fn summary} says why."))
  stack_tables(lapply(made, function(case) {
    fit <- x$fits[[case]]
    states <- predict(fit)
    stack_tables(lapply(sweep_quantities, function(quantity) {
      table <- if (endsWith(quantity, "_error")) {
        medians <- as.vector(tapply(states[[quantity]], states$year, stats::median))
        new_table(year = fit$model$years[-1], estimate = medians[-1], lower = NA_real_, upper = NA_real_)
      } else {
        delay_estimates(fit, quantity)
      }
      cbind(bound = x$bounds[case], converged = is.na(x$problems[case]), quantity = quantity, table)
    }))
  }))
}

#' @export
print.leadline_sweep <- function(x, ...) {
  table <- summary(x)
  cat("Fits by the lower bound of recruit catchability, with the last year's biomass and recruitment\n")
  print_estimates(table[c("bound", "q_recruit", "biomass", "recruitment", "sd_biomass", "logLik", "converged")])
  writeLines(strwrap(paste0("! Bound ", table$bound, ": ", table$problem)[!table$converged], exdent = 2))
  invisible(x)
}

#' @rdname sweep_catchability
#' @param object The result of `sweep_catchability()`.
#' @inheritParams autoplot
#' @param ... Not used.
#' @exportS3Method ggplot2::autoplot
autoplot.leadline_sweep <- function(object, lang = NULL, ...) { # nolint: object_name.
  rlang::check_dots_empty()
  lang <- check_lang(lang)
  table <- as.data.frame(object)
  labels <- axis_numbers(lang)(object$bounds)
  table$run <- labels[match(table$bound, object$bounds)]
  colours <- run_colours(
    labels, grDevices::hcl.colors(length(labels) + 1)[seq_along(labels)], translate("sweep_lower", lang)
  )
  panels <- lapply(sweep_quantities, function(quantity) {
    error <- endsWith(quantity, "_error")
    title <- if (error) translate(paste0("sweep_", quantity), lang) else overlay_title(quantity, lang, "t")
    new_figure(table[table$quantity == quantity, ], x = .data$year, y = .data$estimate, colour = .data$run) +
      # An SD at zero leaves errors of a millionth, which must not fill the panel.
      (if (error) list(guide_line(0), ggplot2::expand_limits(y = c(-0.05, 0.05)))) +
      ggplot2::geom_line(ggplot2::aes(linetype = .data$converged), linewidth = 0.5) +
      ggplot2::scale_linetype_manual(values = c("TRUE" = "solid", "FALSE" = "dashed"), guide = "none") +
      colours + year_axis(lang) + value_axis(title, lang, from_zero = !error)
  })
  catchability <- new_figure(summary(object), x = .data$bound, y = .data$q_recruit) +
    ggplot2::geom_linerange(ggplot2::aes(ymin = .data$lower, ymax = .data$upper), colour = ink, na.rm = TRUE) +
    ggplot2::geom_point(ggplot2::aes(shape = .data$converged), colour = ink, na.rm = TRUE) +
    ggplot2::scale_shape_manual(values = c("TRUE" = 16, "FALSE" = 4), guide = "none") +
    value_axis(translate("sweep_lower", lang), lang, from_zero = FALSE, axis = "x") +
    value_axis(translate("sweep_q", lang), lang)
  made <- lengths(object$fits) > 0
  note <- function(key, chosen) if (any(chosen)) translate(key, lang, bounds = paste(labels[chosen], collapse = "; "))
  notes <- c(note("sweep_unsound", made & !is.na(object$problems)), note("sweep_failed", !made))
  arrange_figures(c(list(catchability), panels)) +
    patchwork::plot_annotation(caption = if (length(notes)) paste(notes, collapse = "\n"))
}

#' @export
plot.leadline_sweep <- function(x, ...) draw_figure(x, ...)
