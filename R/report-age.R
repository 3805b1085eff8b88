# What the report of an age-structured model says of status and advice.

age_amount <- function(x, unit, lang) with_unit(format_number(x, lang, decimals = if (x == round(x)) 0), unit)

#' @export
state_findings.leadline_age_assessment <- function(x, lang) { # nolint: object_name, object_length.
  last <- x$status[nrow(x$status), ]
  unit <- x$unit[[lang]]
  in_year <- function(quantity, year) format_year(trajectory(x$fit, quantity), year, unit, lang)
  # The F of a later year is only a guess.
  fished <- last_catch_year(x$fit$model)
  status <- translate(
    "age_report_status", lang,
    year = last$year, zone = zone_phrase(last, lang), name = delay_measure(x$points$quantity, lang),
    value = in_year(x$points$quantity, last$year), lrp = age_amount(x$points$estimate[["lrp"]], unit, lang)
  )
  c(
    paste(status, probability_sentence(last, lang)),
    translate(
      "age_report_mortality", lang,
      year = fished, ages = averaged_ages(x$fit), f = in_year("f", fished), m = in_year("m", fished)
    )
  )
}

# The smallest catch of the decision table and the largest, and then the rules' advice.
#' @export
advice_finding.leadline_age_assessment <- function(x, lang) { # nolint: object_name, object_length.
  table <- x[["decision_table"]]
  unit <- x$unit[[lang]]
  options <- vapply(unique(c(which.min(table$catch), which.max(table$catch))), function(place) {
    row <- table[place, ]
    translate(
      "age_report_option", lang,
      catch = age_amount(row$catch, unit, lang), year = row$year - 1, after = row$year,
      name = delay_measure(row$quantity, lang),
      value = with_unit(format_interval(row$biomass, row$lower, row$upper, lang), unit),
      decline = format_percent(row$p_decline, lang), critical = format_percent(row$p_critical, lang)
    )
  }, "")
  c(options, if (isTRUE(x[["decision"]]$overdrawn)) translate("age_report_overdrawn", lang), NextMethod())
}

#' @export
advice_blocks.leadline_age_assessment <- function(x, lang) { # nolint: object_name, object_length.
  c(if (!is.null(x[["decision_table"]])) age_decision_blocks(x, lang), if (!is.null(x$advice)) age_rule_blocks(x, lang))
}

age_forecast_assumptions <- function(basis, unit, lang) {
  keys <- c(
    "average", if (is.null(basis[["recruitment"]])) "walk" else "pool",
    if (!is.null(basis[["last_catch"]])) "last_catch" else if (basis$uncaught) "uncaught"
  )
  translate(
    paste0("age_report_assumes_", keys), lang,
    years = format_years(basis$years, "\u2013"), pool = format_years(basis[["recruitment"]] %||% 0, "\u2013"),
    year = basis$last_year, catch = age_amount(basis[["last_catch"]] %||% 0, unit, lang)
  )
}

age_decision_blocks <- function(x, lang) {
  table <- x$decision_table
  unit <- x$unit[[lang]]
  caption <- function(key) {
    name <- delay_measure(x$decision$quantity, lang)
    translate(key, lang, name = name, year = table$year[1] - 1, after = table$year[1])
  }
  columns <- decision_columns(table, x$decision$quantity, lang, unit)
  # F takes the place of the exploitation rate.
  f <- headed("age_report_column_f", lang, format_number(table$f, lang, decimals = 3))
  columns <- c(columns[1], f, columns[-(1:2)])
  list(
    heading_block(translate("delay_heading_decision", lang)),
    text_block(age_forecast_assumptions(x$decision, unit, lang)),
    table_block(columns, caption("age_caption_decision"), strrep("r", length(columns))),
    figure_block(autoplot(x, "decision", lang = lang), caption("age_caption_decision_figure"))
  )
}

age_rule_blocks <- function(x, lang) {
  advice <- x$advice
  unit <- x$unit[[lang]]
  titles <- c(
    translate("column_rule", lang), quantity_title(x$rules[[1]]$quantity, lang, unit),
    translate(c("age_report_removal", "age_report_column_f"), lang),
    titled_with_unit(translate(c("column_median", "column_advice"), lang), unit)
  )
  columns <- list(
    advice$rule, format_number(advice$status, lang), format_number(advice$removal, lang, decimals = 2),
    format_number(advice$f, lang, decimals = 3), format_number(advice$median, lang), format_number(advice$advice, lang)
  )
  spr <- x$forecast$spr
  reference <- translate(
    if (is.null(spr)) "age_report_f_ref" else "age_report_f_spr", lang,
    f = format_number(x$f_ref, lang), ages = averaged_ages(x$fit), years = format_years(spr$years %||% 0, "\u2013"),
    share = format_number(100 * (spr$share %||% NA), lang, digits = 6, drop_zeros = TRUE)
  )
  year <- advice$year[1]
  height <- if (nrow(advice) <= 3) 3 else min(8.5, 0.8 + 1.8 * ceiling(nrow(advice) / 2))
  list(
    heading_block(translate("heading_advice", lang)),
    text_block(reference, age_forecast_assumptions(x$forecast, unit, lang)),
    figure_block(autoplot(x, "rules", lang = lang), translate("caption_rules", lang, year = year), height),
    table_block(
      rlang::set_names(columns, titles),
      translate("caption_advice", lang, year = year, percentile = ordinal_percentile(x$quantile, lang)), "lrrrrr"
    )
  )
}
