# An assessment by SURBA, and what its report says. Its scale is the survey's, so it gives status and no catch.

assess_surba <- function(given, sections, context) {
  if (!is.null(context$unit)) {
    at_place(context, "unit", abort_input("SURBA's biomass is relative, so it has no unit.", call = NULL))
  }
  given$fit_surba$seed <- given$fit_surba[["seed"]] %||% context$seed
  fit <- run_section("fit_surba", given$fit_surba, context, list(data = age_data_from_settings(given, context)))
  context$years <- fit$model$years
  given <- sections(stand_in_points())
  points <- run_section("reference_points", given$reference_points, context, list(x = fit))
  results <- list(fit = fit, points = points, status = stock_status(fit, points), advice = NULL)
  results$retro <- if (!is.null(given[["retro"]])) run_section("retro", given$retro, context, list(fit = fit))
  results
}

#' @export
state_findings.leadline_surba_assessment <- function(x, lang) { # nolint: object_name, object_length.
  last <- x$status[nrow(x$status), ]
  in_last_year <- function(series) format_year(series, last$year, NULL, lang)
  status <- translate(
    "surba_report_status", lang,
    year = last$year, zone = zone_phrase(last, lang), value = in_last_year(relative_status(x$fit, x$points))
  )
  c(
    paste(status, probability_sentence(last, lang)),
    translate(
      "surba_report_mortality", lang,
      year = last$year, ages = averaged_ages(x$fit), z = in_last_year(trajectory(x$fit, "z"))
    )
  )
}

#' @export
summary_block.leadline_surba_assessment <- function(x, lang) { # nolint: object_name, object_length.
  replace(summary_block(x$fit, lang), "figure", list(autoplot(x$fit, points = x$points, lang = lang)))
}

#' @export
method_blocks.leadline_surba_assessment <- function(x, lang) { # nolint: object_name, object_length.
  c(method_blocks(x$fit, lang), if (!is.null(x[["retro"]])) list(retro_block(x$retro, NULL, lang)))
}
