# The parts of a report that every kind of assessment has: findings, status and advice.

# What differs between kinds of assessment.
summary_block <- function(x, lang) UseMethod("summary_block")

state_findings <- function(x, lang) UseMethod("state_findings")

method_blocks <- function(x, lang) UseMethod("method_blocks")

status_blocks <- function(x, lang) UseMethod("status_blocks")

advice_finding <- function(x, lang) UseMethod("advice_finding")

advice_blocks <- function(x, lang) UseMethod("advice_blocks")

# The fits behind a result. If there are several, they are named for the reader.
checked_fits <- function(x, lang) UseMethod("checked_fits")

#' @export
checked_fits.leadline_assessment <- function(x, lang) if (inherits(x$fit, "leadline_fit")) list(x$fit)

#' @export
checked_fits.leadline_fit <- function(x, lang) list(x)

key_findings <- function(x, lang) {
  c(
    state_findings(x, lang), advice_finding(x, lang), light_finding(x, lang),
    trial_finding(x[["evaluate_rules"]], x$unit[[lang]], lang)
  )
}

with_unit <- function(text, unit) if (is.null(unit)) text else paste0(text, "\u00a0", unit)

# "estimate (low, high)" of one year, with its unit if it has one.
format_year <- function(series, year, unit, lang) {
  row <- as.data.frame(series)[series$year == year, ]
  text <- format_interval(row$estimate, row$lower, row$upper, lang)
  with_unit(text, if (series$quantity %in% weighed_quantities) unit)
}

# `row` is one row of stock_status().
zone_phrase <- function(row, lang) translate(paste0("in_", if (is.na(row$zone)) "no_usr" else row$zone), lang)

probability_sentence <- function(row, lang) {
  p <- format_percent(c(row$p_critical, row$p_cautious, row$p_healthy), lang)
  key <- if (is.na(row$p_healthy)) "finding_p_critical" else "finding_p_zones"
  translate(key, lang, critical = p[1], cautious = p[2], healthy = p[3])
}

ordinal_percentile <- function(p, lang) {
  n <- round(100 * p, 6)
  english <- if (n %% 10 %in% 1:3 && !n %in% 11:13) c("st", "nd", "rd")[n %% 10] else "th"
  paste0(
    format_number(n, lang, digits = 6, drop_zeros = TRUE), if (lang == "en") english else if (n == 1) "er" else "e"
  )
}

has_spread <- function(x) inherits(x$fit, "leadline_fit")

is_empirical <- function(x) !is.null(x$empirical_rule)

removal_quantity <- function(x) {
  if (identical(x[["rules"]][[1]]$quantity, "b_bmsy_moving")) "f_fmsy_moving" else "f_fmsy"
}

# The key of a phrase about advice: from a projection, or from an index with errors or without.
advice_key <- function(stem, x) paste0(stem, if (!has_spread(x)) "_exact" else if (is_empirical(x)) "_index")

#' @export
advice_finding.leadline_assessment <- function(x, lang) {
  if (is.null(x$advice)) {
    return(NULL)
  }
  amounts <- with_unit(format_number(x$advice$advice, lang), x$unit[[lang]])
  advised <- if (length(amounts) > 1 && length(unique(amounts)) == 1) {
    translate("under_every_rule", lang, amount = amounts[1], rules = format_list(x$advice$rule, lang))
  } else {
    each <- Map(
      function(amount, rule) translate("under_rule", lang, amount = amount, rule = rule), amounts, x$advice$rule
    )
    format_list(unlist(each), lang)
  }
  translate(
    advice_key("finding_advice", x), lang,
    year = x$advice$year[1], advised = advised, percentile = ordinal_percentile(x$quantile, lang)
  )
}

headed <- function(keys, lang, ...) rlang::set_names(list(...), translate(keys, lang))

#' @export
status_blocks.leadline_assessment <- function(x, lang) {
  series <- trajectory(x$fit, x$points$quantity)
  unit <- if (series$quantity %in% weighed_quantities) x$unit[[lang]]
  name <- titled_with_unit(quantity_name(series$quantity, lang), unit)
  list(
    heading_block(translate("heading_status", lang)),
    summary_block(x, lang),
    table_block(point_columns(x$points, lang), translate("caption_points", lang, name = name), "llr"),
    if (has_spread(x)) figure_block(autoplot(x, "zones", lang = lang), translate("caption_zones", lang), 2.8),
    recent_status_block(x, series, name, lang)
  )
}

checks_block <- function(fit, lang) {
  checks <- as.data.frame(sanity(fit), lang = lang)
  outcome <- ifelse(is.na(checks$ok), "outcome_note", ifelse(checks$ok, "outcome_passed", "outcome_failed"))
  columns <- headed(
    c("column_outcome", "column_check"), lang, translate(outcome, lang), paste(checks$message, checks$remedy)
  )
  table_block(columns, translate("caption_checks", lang), "ll")
}

point_columns <- function(points, lang) {
  table <- as.data.frame(points)
  headed(
    c("column_point", "column_definition", "column_value"), lang,
    translate(paste0("long_", table$point), lang),
    vapply(points$rules, describe_reference_rule, "", lang = lang),
    format_interval(table$estimate, table$lower, table$upper, lang)
  )
}

recent_status_block <- function(x, series, name, lang, caption = if (has_spread(x)) "status" else "status_exact") {
  status <- utils::tail(x$status, 10)
  recent <- utils::tail(as.data.frame(series), 10)
  columns <- rlang::set_names(
    list(as.character(status$year), format_interval(recent$estimate, recent$lower, recent$upper, lang)),
    c(translate("year", lang), name)
  )
  zones <- if (has_spread(x)) names(zone_colours)[!is.na(status[1, paste0("p_", names(zone_colours))])]
  for (zone in zones) {
    columns[[translate(paste0("zone_", zone), lang)]] <- format_percent(status[[paste0("p_", zone)]], lang)
  }
  zone_names <- translate(paste0("short_", ifelse(is.na(status$zone), "no_usr", status$zone)), lang)
  table_block(
    c(columns, headed("column_zone", lang, zone_names)),
    translate(paste0("caption_", caption), lang),
    paste0("lr", strrep("r", length(zones)), "l")
  )
}

#' @export
advice_blocks.leadline_assessment <- function(x, lang) {
  advice <- x$advice
  if (is.null(advice)) {
    return(NULL)
  }
  unit <- x$unit[[lang]]
  quantity <- x$rules[[1]]$quantity
  columns <- list(advice$rule, format_number(advice$status, lang), format_number(advice$removal, lang, decimals = 2))
  titles <- c(
    translate("column_rule", lang), titled_with_unit(quantity_name(quantity, lang), if (quantity == "biomass") unit),
    if (is_empirical(x)) translate("share_of_usual", lang) else quantity_name(removal_quantity(x), lang)
  )
  for (name in c(if (has_spread(x)) "median", "advice")) {
    columns <- c(columns, list(format_number(advice[[name]], lang)))
    titles <- c(titles, titled_with_unit(translate(paste0("column_", name), lang), unit))
  }
  caption <- translate(
    advice_key("caption_advice", x), lang,
    year = advice$year[1], percentile = ordinal_percentile(x$quantile, lang)
  )
  height <- if (nrow(advice) <= 3) 3 else min(8.5, 0.8 + 1.8 * ceiling(nrow(advice) / 2))
  list(
    heading_block(translate("heading_advice", lang)),
    figure_block(autoplot(x, "rules", lang = lang), translate("caption_rules", lang, year = advice$year[1]), height),
    table_block(rlang::set_names(columns, titles), caption, paste0("l", strrep("r", length(columns) - 1)))
  )
}

#' @rdname autoplot
#' @exportS3Method ggplot2::autoplot
autoplot.leadline_assessment <- function(object, type = "summary", lang = NULL, ...) { # nolint: object_name.
  rlang::check_dots_empty()
  x <- open_assessment(object)
  lang <- check_lang(lang)
  lights <- intersect("traffic_light", names(x))
  type <- check_choice(type, c("summary", "status", "zones", "rules", "decision", lights))
  if (type == "rules" && is.null(x[["rules"]])) {
    abort_input("This assessment has no {.field catch_advice} section, and so no rules.")
  }
  if (type == "decision" && is.null(x[["decision"]])) {
    abort_input("This assessment has no {.field decision_table} section.")
  }
  removal <- if (is_empirical(x)) translate("share_of_usual", lang) else quantity_title(removal_quantity(x), lang)
  by_age <- inherits(x, "leadline_age_assessment")
  if (by_age) removal <- translate("age_report_removal", lang)
  switch(type,
    summary = summary_block(x, lang)$figure,
    status = autoplot(trajectory(x$fit, x$points$quantity), points = x$points, unit = x$unit[[lang]], lang = lang),
    zones = zones_figure(x$status, lang),
    traffic_light = autoplot(x$traffic_light, lang = lang),
    rules = rules_figure(x$rules, x$points, x$advice, removal, lang),
    decision = decision_figure(
      if (by_age) x$decision_table else x$advice, x$decision$quantity, x$points, lang,
      if (by_age) x$unit[[lang]] else "t"
    )
  )
}
