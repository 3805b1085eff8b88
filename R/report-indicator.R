# An assessment by a combined indicator, and what its report says.

assess_indicator <- function(given, sections, context) {
  check_index_advice(given, context)
  indicator <- run_section("status_indicator", given$status_indicator, context)
  points <- run_section("reference_points", given$reference_points, context, list(x = indicator))
  c(
    list(fit = indicator, points = points, status = stock_status(indicator, points)),
    advise_from_index(indicator, points, given, sections, context)
  )
}

check_index_advice <- function(given, context) {
  if (!is.null(given$catch_advice) && is.null(given$empirical_rule)) {
    at_place(context, "catch_advice", {
      abort_input("Advice from an index needs an {.field empirical_rule} section, with the catch.", call = NULL)
    })
  }
}

advise_from_index <- function(index, points, given, sections, context) {
  rule <- if (!is.null(given$empirical_rule)) {
    run_section("empirical_rule", given$empirical_rule, context, list(x = index))
  }
  c(advise_from_settings(sections(points)$catch_advice, rule, "index", context), list(empirical_rule = rule))
}

#' @export
state_findings.leadline_indicator_assessment <- function(x, lang) { # nolint: object_name.
  last <- x$status[nrow(x$status), ]
  points <- paste(translate(names(x$points$estimate), lang), "=", format_number(x$points$estimate, lang))
  translate(
    "finding_indicator", lang,
    year = last$year, zone = zone_phrase(last, lang), value = format_year(x$fit, last$year, NULL, lang),
    points = format_list(gsub(" ", "\u00a0", points), lang)
  )
}

#' @export
summary_block.leadline_indicator_assessment <- function(x, lang) { # nolint: object_name.
  catch <- x$empirical_rule$catch
  if (is.null(catch)) {
    return(figure_block(autoplot(x, "status", lang = lang), translate("caption_indicator_alone", lang)))
  }
  figure <- indicator_summary_figure(x$fit, catch, x$points, x$unit[[lang]], lang)
  figure_block(figure, translate("caption_indicator", lang), 5.8)
}

#' @export
method_blocks.leadline_indicator_assessment <- function(x, lang) { # nolint: object_name.
  gaps <- setdiff(seq(min(x$fit$year), max(x$fit$components$year)), x$fit$year)
  c(
    list(
      heading_block(translate("heading_method", lang)),
      text_block(
        translate("indicator_method", lang, years = format_years(x$fit$base_years)),
        if (length(gaps)) translate("indicator_gaps", lang, years = format_years(gaps))
      )
    ),
    empirical_blocks(x, lang)
  )
}

empirical_blocks <- function(x, lang) {
  rule <- x$empirical_rule
  if (is.null(rule)) {
    return(NULL)
  }
  list(
    text_block(translate(
      "empirical_method", lang,
      years = format_years(rule$pairs$year), se = format_number(rule$se, lang, digits = 2),
      slope = with_unit(format_number(rule$slope, lang), x$unit[[lang]])
    )),
    figure_block(
      autoplot(rule, points = x$points, unit = x$unit[[lang]], lang = lang), translate("caption_empirical", lang), 3.6
    )
  )
}
