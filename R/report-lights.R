# Traffic lights in an assessment and its report.

# With no `fit`, the section is only rehearsed, so that a slip shows before anything is fitted.
assess_lights <- function(node, context, fit = NULL) {
  if (is.null(node)) {
    return(NULL)
  }
  saved <- mget(c("method", "steps", "rehearsing"), context, ifnotfound = list(NULL))
  on.exit(list2env(saved, context))
  context$method <- list(readers = list(data = settings_input))
  context$steps$fit <- fit %||% unreadable
  context$rehearsing <- is.null(fit)
  arguments <- settings_arguments(node, "traffic_light", "traffic_light", context)
  if (!is.null(fit)) {
    return(run_section("traffic_light", arguments, context))
  }
  if (has_unreadable(arguments[["data"]])) {
    years <- 0:9999
    arguments$data <- new_table(year = years, indicator = "a", value = years, good = "high", characteristic = "a")
  }
  rehearse_step("traffic_light", arguments, context, list(), "traffic_light")
}

light_words <- function(lights, lang) {
  translate(paste0("lights_word_", ifelse(is.na(lights), "none", lights)), lang)
}

light_finding <- function(x, lang) {
  if (is.null(x[["traffic_light"]])) {
    return(NULL)
  }
  scores <- summary(x$traffic_light)
  last <- scores[scores$year == max(scores$year), ]
  parts <- last[last$characteristic != "overall", ]
  each <- paste0(light_names(parts$characteristic, lang), " (", light_words(parts$light, lang), ")")
  paste(c(
    translate(
      "lights_finding", lang,
      year = last$year[1], overall = light_words(last$light[nrow(last)], lang), parts = format_list(each, lang)
    ),
    if (!all(last$complete)) translate("lights_incomplete", lang)
  ), collapse = " ")
}

light_blocks <- function(x, lang) {
  lights <- x[["traffic_light"]]
  if (is.null(lights)) {
    return(NULL)
  }
  rows <- lit_rows(lights)
  scores <- summary(lights)
  last <- max(scores$year)
  cuts <- vapply(attr(lights, "cuts"), ordinal_percentile, "", lang)
  method <- translate(
    "lights_method", lang, lower = cuts[1], upper = cuts[2], years = format_years(attr(lights, "reference_years"))
  )
  height <- 1 + 0.17 * (length(unique(rows$indicator)) + length(unique(scores$characteristic)))
  list(
    heading_block(translate("lights_heading", lang)),
    text_block(method),
    figure_block(autoplot(lights, lang = lang), translate("lights_caption", lang), min(height, 9)),
    table_block(latest_light_columns(rows, last, lang), translate("lights_caption_table", lang, year = last), "lrrrll")
  )
}

latest_light_columns <- function(rows, year, lang) {
  series <- rows[!duplicated(rows$indicator), ]
  rows <- rows[rows$year == year, ]
  last <- rows[match(series$indicator, rows$indicator), ]
  # A row's three numbers share the decimals that tell its cuts apart.
  numbers <- vapply(seq_len(nrow(series)), function(row) {
    values <- c(last$value[row], series$lower_cut[row], series$upper_cut[row])
    gap <- values[3] - values[2]
    if (!isTRUE(gap > 0)) {
      return(format_number(values, lang))
    }
    places <- 1 - floor(log10(gap))
    format_number(round(values, if (places < -3) places + 1 else max(0, places)), lang, decimals = max(0, places))
  }, character(3))
  numbers[1, last$withheld %in% TRUE] <- translate("privacy_withheld", lang)
  headed(
    c("column_sign", "column_value", paste0("lights_column_", c("lower", "upper", "good", "light"))), lang,
    light_names(series$indicator, lang), numbers[1, ], numbers[2, ], numbers[3, ],
    translate(paste0("lights_good_", series$good), lang), light_words(last$light, lang)
  )
}
