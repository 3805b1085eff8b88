# An assessment by a production model, and what its report says.

assess_production <- function(given, sections, context) {
  given$fit_production$seed <- given$fit_production$seed %||% context$seed
  fit <- run_section("fit_production", given$fit_production, context)
  points <- run_section("reference_points", given$reference_points, context, list(x = fit))
  at_place(context, "reference_points", {
    check_choice(points$quantity, production_status_quantities, "quantity", call = NULL)
  })
  settings <- sections(points)
  for (name in intersect(c("catch_advice", "evaluate_rules"), names(given))) {
    at_place(context, name, refuse_rules_of_unknown_ratio(settings[[name]][["rules"]], points$quantity))
  }
  diagnostics <- intersect(c("retro", "prior_sensitivity"), names(given))
  result <- c(
    list(fit = fit, points = points, status = stock_status(fit, points)),
    advise_from_settings(settings$catch_advice, fit, "b_bmsy", context),
    list(outlook = stock_status(project(fit, catch = 0), points)),
    Map(function(name) run_section(name, given[[name]], context, list(fit = fit)), diagnostics),
    trial_from_settings(settings, fit, points, context)
  )
  if (!is.null(result$retro) && !is.null(fit$model$productivity)) {
    result$productivity_skill <- at_place(context, "retro", productivity_skill(result$retro))
  }
  result
}

# One ratio looks like another, so the check of a rule's units cannot catch this.
refuse_rules_of_unknown_ratio <- function(rules, quantity) {
  unknown <- function(rule) {
    inherits(rule, "leadline_harvest_rule") && is.null(rule$quantity) && length(unique(rule$removal)) > 1
  }
  unset <- names(Filter(unknown, if (rlang::is_bare_list(rules)) rules else list(rule = rules)))
  if (length(unset) && quantity %in% c("depletion", "b_bmsy_moving")) {
    abort_input(c(
      "{.val {unset}} would be read on {.val b_bmsy}, but the reference points are on {.val {quantity}}.",
      i = "Give each {.field harvest_rule} the {.field quantity} that its {.field status} is in."
    ), call = NULL)
  }
}

#' @export
state_findings.leadline_production_assessment <- function(x, lang) { # nolint: object_name.
  quantity <- x$points$quantity
  finding <- function(key, source, row) {
    value <- format_year(trajectory(source, quantity), row$year, x$unit[[lang]], lang)
    sentence <- translate(
      key, lang,
      year = row$year, zone = zone_phrase(row, lang), value = value,
      name = translate(paste0("measure_", quantity), lang)
    )
    paste(sentence, probability_sentence(row, lang))
  }
  last <- x$status[nrow(x$status), ]
  harvest <- trajectory(x$fit, "f_fmsy")
  c(
    finding("finding_status", x$fit, last),
    translate(
      "finding_harvest", lang,
      year = last$year, catch = with_unit(format_number(utils::tail(x$fit$model$catch, 1), lang), x$unit[[lang]]),
      value = format_year(harvest, last$year, NULL, lang),
      p = format_percent(mean(harvest$draws[, nrow(x$status)] > 1), lang)
    ),
    finding("finding_outlook", project(x$fit, catch = 0), x$outlook)
  )
}

#' @export
summary_block.leadline_production_assessment <- function(x, lang) { # nolint: object_name.
  figure <- autoplot(x$fit, points = x$points, unit = x$unit[[lang]], lang = lang)
  figure_block(figure, translate("caption_production", lang), 5.6)
}

#' @export
summary_block.leadline_production <- function(x, lang) { # nolint: object_name.
  figure_block(autoplot(x, lang = lang), translate("caption_production", lang), 5.2)
}

#' @export
method_blocks.leadline_production_assessment <- function(x, lang) { # nolint: object_name.
  sensitivity <- x$prior_sensitivity
  c(
    method_blocks(x$fit, lang),
    if (!is.null(x$retro)) retro_blocks(x$retro, x$unit[[lang]], lang),
    if (!is.null(x$productivity_skill)) list(productivity_skill_block(x$productivity_skill, lang)),
    if (!is.null(sensitivity)) {
      height <- min(8.5, 1.6 + 0.32 * length(unique(sensitivity$scenario)))
      list(figure_block(autoplot(sensitivity, lang = lang), translate("caption_sensitivity", lang), height))
    }
  )
}

#' @export
method_blocks.leadline_production <- function(x, lang) { # nolint: object_name.
  figure <- function(type, height) {
    figure_block(autoplot(x, type, lang = lang), translate(paste0("caption_", type), lang), height)
  }
  series <- NROW(x$model$series)
  changes <- !is.null(x$model$productivity)
  c(
    list(
      heading_block(translate("heading_diagnostics", lang)),
      text_block(describe_fit(x, lang), translate(if (changes) "productivity_caveat" else "production_caveat", lang)),
      checks_block(x, lang),
      parameters_block(x, lang)
    ),
    if (changes) productivity_blocks(x, lang),
    if (series) list(figure("index", facet_height(series)), figure("residuals", facet_height(series))),
    if (length(shown_priors(x))) list(figure("priors", facet_height(length(shown_priors(x))))),
    list(figure("process", 2.8))
  )
}

productivity_blocks <- function(fit, lang) {
  year <- max(fit$model$years)
  table <- moving_points(fit, year)
  columns <- headed(
    c("productivity_quantity", "productivity_fixed", "productivity_moving"), lang,
    translate(paste0("quantity_", table$quantity), lang),
    format_interval(table$fixed, table$fixed_lower, table$fixed_upper, lang),
    format_interval(table$moving, table$moving_lower, table$moving_upper, lang)
  )
  list(
    figure_block(autoplot(fit, "productivity", lang = lang), translate("productivity_caption_figure", lang), 5.2),
    table_block(columns, translate("productivity_caption_table", lang, year = year), "lrr")
  )
}

productivity_skill_block <- function(skill, lang) {
  columns <- headed(
    paste0("productivity_", c("series", "column", "predictions", "mase")), lang,
    translate_label(skill$series, lang), translate(paste0("productivity_", skill$productivity), lang),
    as.character(skill$n), format_number(skill$mase, lang, decimals = 2)
  )
  table_block(columns, translate("productivity_caption_skill", lang), "llrr")
}

parameters_block <- function(fit, lang) {
  table <- tidy(fit)
  labels <- term_labels(table$term, lang)
  periods <- startsWith(table$term, "productivity")
  labels <- ifelse(periods, sub("[", " [", labels, fixed = TRUE), sub("\\[.*", "", labels))
  if (NROW(fit$model$series) > 1) {
    labels <- ifelse(is.na(table$series), labels, paste0(labels, " (", table$series, ")"))
  }
  priors <- vapply(fit$model$priors[table$term], function(prior) {
    if (is.null(prior)) "\u2013" else describe_prior(prior, lang)
  }, "")
  columns <- headed(
    c("column_parameter", "prior", "posterior"), lang,
    labels, priors, format_interval(table$estimate, table$conf.low, table$conf.high, lang)
  )
  table_block(columns, translate("caption_parameters", lang), "llr")
}

retro_block <- function(peeled, unit, lang) {
  unsound <- unsound_peels(peeled)
  warning <- if (length(unsound)) translate("unsound_peels", lang, years = format_list(as.character(unsound), lang))
  figure_block(autoplot(peeled, unit = unit, lang = lang), paste(translate("caption_retro", lang), warning), 5.4)
}

retro_blocks <- function(peeled, unit, lang) {
  scored <- sum(hindcast_skill(peeled)$n > 0)
  list(
    retro_block(peeled, unit, lang),
    if (scored) {
      figure_block(autoplot(peeled, "hindcast", lang = lang), translate("caption_hindcast", lang), facet_height(scored))
    }
  )
}
