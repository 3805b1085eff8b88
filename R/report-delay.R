# What the report of a delay-difference model says.

in_tonnes <- function(x, lang) with_unit(format_number(x, lang, decimals = if (x == round(x)) 0), "t")

delay_measure <- function(quantity, lang) translate(paste0("delay_measure_", quantity), lang)

#' @export
state_findings.leadline_delay_assessment <- function(x, lang) { # nolint: object_name, object_length.
  last <- x$status[nrow(x$status), ]
  status <- translate(
    "delay_finding_status", lang,
    year = last$year, zone = zone_phrase(last, lang), name = delay_measure(x$points$quantity, lang),
    value = format_year(trajectory(x$fit, x$points$quantity), last$year, "t", lang),
    lrp = in_tonnes(x$points$estimate[["lrp"]], lang)
  )
  rate <- utils::tail(as.data.frame(trajectory(x$fit, "f")), 1)
  rows <- x$fit$model$observations
  surveyed <- max(rows$year[!is.na(rows$biomass)])
  c(
    paste(status, probability_sentence(last, lang)),
    if (surveyed < last$year) translate("delay_finding_unsurveyed", lang, year = last$year, last = surveyed),
    if (x$fit$model$kind == "index") translate("check_narrow_index", lang),
    # A reference point that rests on doubtful simulations says so where it is first read.
    if (isTRUE(x$simulated_points)) msy_doubts(x$simulate_msy, lang),
    translate(
      if (rate$year %in% x$privacy$withheld) "privacy_finding_catch" else "delay_finding_catch", lang,
      year = rate$year, catch = in_tonnes(sum(x$fit$model$catch[, x$fit$model$years == rate$year]), lang),
      rate = format_percent(rate$estimate, lang)
    )
  )
}

# The smallest catch of the table and the largest.
#' @export
advice_finding.leadline_delay_assessment <- function(x, lang) { # nolint: object_name, object_length.
  vapply(unique(c(which.min(x$advice$catch), which.max(x$advice$catch))), function(place) {
    row <- x$advice[place, ]
    translate(
      "delay_finding_option", lang,
      catch = in_tonnes(row$catch, lang), year = row$year, name = delay_measure(x$decision$quantity, lang),
      value = with_unit(format_interval(row$biomass, row$lower, row$upper, lang), "t"),
      decline = format_percent(row$p_decline, lang), critical = format_percent(row$p_critical, lang)
    )
  }, "")
}

#' @export
advice_blocks.leadline_delay_assessment <- function(x, lang) { # nolint: object_name, object_length.
  if (is.null(x$advice)) {
    return(NULL)
  }
  caption <- function(key) {
    translate(key, lang, name = delay_measure(x$decision$quantity, lang), year = x$advice$year[1])
  }
  columns <- decision_columns(x$advice, x$decision$quantity, lang)
  list(
    heading_block(translate("delay_heading_decision", lang)),
    text_block(decision_assumptions(x$decision, lang, max(x$fit$model$years) %in% x$privacy$withheld)),
    table_block(columns, caption("delay_caption_decision"), strrep("r", length(columns))),
    figure_block(autoplot(x, "decision", lang = lang), caption("delay_caption_decision_figure"))
  )
}

decision_columns <- function(table, quantity, lang, unit = "t") {
  percent <- function(x) format_number(100 * x, lang, decimals = 1)
  columns <- headed(
    c("delay_column_catch", "delay_column_exploitation"), lang,
    axis_numbers(lang)(table$catch), percent(table$exploitation)
  )
  names(columns)[1] <- titled_with_unit(names(columns)[1], unit)
  columns[[quantity_title(quantity, lang, unit)]] <- format_interval(table$biomass, table$lower, table$upper, lang)
  zones <- names(zone_colours)[!is.na(table[1, paste0("p_", names(zone_colours))])]
  c(
    columns,
    headed(
      c("delay_column_change", "delay_column_decline"), lang,
      percent(table$change), format_percent(table$p_decline, lang)
    ),
    rlang::set_names(lapply(table[paste0("p_", zones)], format_percent, lang), translate(paste0("zone_", zones), lang))
  )
}

decision_assumptions <- function(basis, lang, withheld = FALSE) {
  keys <- c(
    "catch", basis$growth, paste0("m_", basis$mortality), if (!basis$process_error) "no_error",
    if (!is.null(basis$mature) && !is.null(basis$female_share)) "mature"
  )
  translate(
    paste0(ifelse(keys == "catch" & withheld, "privacy", "delay"), "_assumes_", keys), lang,
    landed = in_tonnes(basis$landed, lang), mature = format_number(basis$mature %||% NA, lang),
    share = format_number(basis$female_share %||% NA, lang)
  )
}

#' @export
summary_block.leadline_delay_assessment <- function(x, lang) { # nolint: object_name, object_length.
  delay_summary_block(open_fit(x$fit), x$points, x[["tac"]], x$privacy$withheld, lang)
}

delay_summary_block <- function(fit, points, tac, withheld, lang) {
  figure <- delay_summary_figure(fit, points, NULL, tac, lang, NULL, withheld)
  note <- if (length(withheld)) translate("fishery_withheld_years", lang, years = format_years(withheld))
  figure_block(figure, paste(c(translate("delay_caption_summary", lang), note), collapse = " "), 5.6)
}

#' @export
summary_block.leadline_delay <- function(x, lang) { # nolint: object_name.
  delay_summary_block(x, NULL, NULL, fit_privacy(x)$withheld, lang)
}

#' @export
method_blocks.leadline_delay_assessment <- function(x, lang) { # nolint: object_name, object_length.
  # Relative F would give away a withheld catch.
  ratio <- if (!length(x$privacy$withheld)) x$replacement_ratio
  c(
    delay_method_blocks(x$fit, lang, confidential = isTRUE(x$privacy$counted)),
    if (!is.null(x$retro)) list(retro_block(x$retro, "t", lang)),
    if (!is.null(ratio)) {
      list(figure_block(autoplot(ratio, lang = lang), translate("delay_caption_replacement", lang), 3.6))
    },
    if (!is.null(x$simulate_msy)) msy_blocks(x$simulate_msy, lang)
  )
}

#' @export
method_blocks.leadline_delay <- function(x, lang) { # nolint: object_name.
  delay_method_blocks(x, lang, confidential = isTRUE(fit_privacy(x)$counted))
}

delay_method_blocks <- function(x, lang, confidential = FALSE) {
  spatial <- x$model$kind == "spatial"
  figure <- function(type, height, also = NULL) {
    caption <- translate(paste0("delay_caption_", c(type, also)), lang)
    figure_block(autoplot(x, type, lang = lang), paste(caption, collapse = " "), height)
  }
  c(
    list(
      heading_block(translate("heading_diagnostics", lang)),
      text_block(describe_fit(x, lang), describe_stray_catch(x$arguments$catch, lang, confidential)),
      checks_block(x, lang), delay_parameters_block(x, lang),
      figure("index", 2.8), figure("residuals", 4.5), figure("process", 2.8, if (spatial) "process_knots")
    ),
    if (spatial) knot_blocks(x, lang)
  )
}

# A few stray records may all be one vessel's.
describe_stray_catch <- function(catch, lang, confidential = FALSE) {
  unlist(lapply(c("far", "unlocated"), function(kind) {
    tonnes <- attr(catch, kind, exact = TRUE)
    key <- paste0(if (confidential) "privacy_" else "delay_", kind, "_catch")
    if (isTRUE(tonnes > 0)) translate(key, lang, catch = in_tonnes(tonnes, lang))
  }))
}

delay_parameters_block <- function(fit, lang) {
  table <- tidy(fit)
  labels <- translate(paste0("delay_term_", table$term), lang)
  initial <- table$term %in% c("biomass0", "recruits0")
  labels[initial] <- titled_with_unit(labels[initial], if (fit$model$kind == "spatial") "kg/km\u00b2" else "t")
  columns <- headed(
    c("column_parameter", "column_value"), lang,
    labels, format_interval(table$estimate, table$conf.low, table$conf.high, lang)
  )
  table_block(columns, translate("delay_caption_parameters", lang), "lr")
}

# Exploitation is not mapped, since catch by knot may be confidential.
knot_blocks <- function(fit, lang) {
  cells <- fitted_cells(fit)
  maps <- lapply(stages, function(stage) {
    figure <- autoplot(fit, "map", quantity = stage, years = utils::tail(fit$model$years, 6), lang = lang)
    figure_block(figure, translate(paste0("delay_caption_map_", stage), lang), 4.8)
  })
  if (is.null(cells)) {
    return(maps)
  }
  figure <- knots_figure(fit$model$knots, cells, fit$arguments$mesh$xy_cols, lang)
  c(list(figure_block(figure, translate("delay_caption_knots", lang), 3.6)), maps)
}

msy_blocks <- function(msy, lang) {
  shown <- c("ssb0", "ssbmsy", "msy", "fmsy")
  cases <- msy$points[msy$points$point == "msy", ]
  values <- lapply(shown, function(point) format_number(msy$points$estimate[msy$points$point == point], lang))
  periods <- replace(cases$period, cases$period == "all", translate("delay_period_all", lang))
  columns <- rlang::set_names(
    c(list(periods, as.character(cases$setting)), values),
    translate(paste0("delay_column_", c("period", "setting", shown)), lang)
  )
  caption <- translate("delay_caption_msy", lang, runs = format_number(msy$runs, lang, decimals = 0))
  list(
    heading_block(translate("delay_heading_msy", lang)), table_block(columns, caption, "llrrrr"),
    list_block(msy_doubts(msy, lang))
  )
}

msy_doubts <- function(msy, lang) {
  kinds <- unique(msy_cautions(msy)$kind)
  if (length(kinds)) translate(paste0("delay_msy_", kinds), lang)
}
