# What a report says of a combined indicator.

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
  rule <- x$empirical_rule
  gaps <- setdiff(seq(min(x$fit$year), max(x$fit$components$year)), x$fit$year)
  c(
    list(
      heading_block(translate("heading_method", lang)),
      text_block(
        translate("indicator_method", lang, years = format_years(x$fit$base_years)),
        if (length(gaps)) translate("indicator_gaps", lang, years = format_years(gaps))
      )
    ),
    if (!is.null(rule)) {
      list(
        text_block(translate(
          "empirical_method", lang,
          years = format_years(rule$pairs$year), se = format_number(rule$se, lang, digits = 2),
          slope = with_unit(format_number(rule$slope, lang), x$unit[[lang]])
        )),
        figure_block(
          autoplot(rule, points = x$points, unit = x$unit[[lang]], lang = lang),
          translate("caption_empirical", lang), 3.6
        )
      )
    }
  )
}
