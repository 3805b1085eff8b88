# What a report says of warning signs.

# A row for each sign, with its latest values as text.
describe_signs <- function(x, lang) {
  stack_tables(Map(function(name, sign) {
    shown <- sign_display(name, sign$quantity, x$unit[[lang]], lang)
    row <- utils::tail(sign$table, 1)
    values <- row[c("estimate", "lower", "upper", "long_term")] / shown$scale
    new_table(
      name = shown$name, titled = titled_with_unit(shown$name, shown$unit), unit = with_unit("", shown$unit),
      year = row$year, span = format_years(row$year - seq_len(sign$window) + 1), base = format_years(sign$years),
      value = format_interval(values$estimate, values$lower, values$upper, lang),
      long_term = format_number(values$long_term, lang), bad = row$bad, raised = row$raised,
      p = format_percent(row$p_bad, lang)
    )
  }, names(x$warning_signs), x$warning_signs))
}

sign_findings <- function(x, lang) {
  if (is.null(x$warning_signs)) {
    return(NULL)
  }
  signs <- describe_signs(x, lang)
  vapply(seq_len(nrow(signs)), function(row) {
    sign <- signs[row, ]
    translate(
      if (sign$raised) "finding_sign_raised" else "finding_sign_clear", lang,
      name = sign$name, span = sign$span, value = paste0(sign$value, sign$unit), p = sign$p,
      long_term = paste0(sign$long_term, sign$unit), side = translate(paste0("side_", sign$bad), lang)
    )
  }, "")
}

sign_blocks <- function(x, lang) {
  if (is.null(x$warning_signs)) {
    return(NULL)
  }
  signs <- describe_signs(x, lang)
  # A column for each sign, since a row each would be too wide for a page.
  cells <- rbind(
    signs$span, signs$value, signs$long_term, translate(paste0("concern_", signs$bad), lang),
    translate(ifelse(signs$raised, "yes", "no"), lang)
  )
  titles <- translate(c("column_years", "sign_moving", "sign_long_term", "column_concern", "column_raised"), lang)
  columns <- c(headed("column_sign", lang, titles), rlang::set_names(split(cells, col(cells)), signs$titled))
  align <- paste0("l", strrep("r", nrow(signs)))
  base_years <- paste(unique(signs$base), collapse = "; ")
  figure <- autoplot(x$warning_signs, unit = x$unit[[lang]], lang = lang)
  c(
    list(
      heading_block(translate("heading_signs", lang)),
      text_block(translate("signs_method", lang), describe_local_index(x[["local"]], lang)),
      table_block(columns, translate("caption_signs_table", lang, years = base_years), align),
      figure_block(figure, translate("caption_signs", lang), 0.5 + 2.4 * nrow(signs))
    ),
    if (!is.null(x$predators)) predator_blocks(x, lang)
  )
}

describe_local_index <- function(index, lang) {
  if (is.null(index)) {
    return(NULL)
  }
  number <- function(x) format_number(x, lang, drop_zeros = TRUE)
  steps <- lapply(index$bandwidth, number)
  translate(
    "survey_local_method", lang,
    area = number(index$area[1]), shape = steps$shape, horizontal = steps$horizontal, vertical = steps$vertical
  )
}

predator_blocks <- function(x, lang) {
  aic <- x$predators$aic
  outcome <- ifelse(
    is.na(aic$aic), "candidate_failed",
    paste0("candidate_", ifelse(aic$chosen, "chosen", "other"), ifelse(aic$sound, "", "_unsound"))
  )
  columns <- headed(
    c("column_taxon", "column_family", "column_aic", "column_delta_aic", "column_outcome"), lang,
    translate_label(aic$taxon, lang), family_names(aic$family, lang), format_number(aic$aic, lang, decimals = 1),
    format_number(aic$delta_aic, lang, decimals = 1), translate(outcome, lang)
  )
  list(
    figure_block(predators_figure(x$predators, x$unit[[lang]], lang), translate("caption_predators", lang)),
    if (!is.null(x$size_filter)) text_block(describe_size_filter(x$size_filter, lang)),
    table_block(columns, translate("caption_aic", lang), "llrrl")
  )
}

family_names <- function(labels, lang) {
  keys <- paste0("family_", fold_name(labels))
  known <- keys %in% translations()$key
  replace(labels, known, translate(keys[known], lang))
}

describe_size_filter <- function(filter, lang) {
  count <- function(name) format_number(filter[[name]], lang, decimals = 0)
  c(
    translate(
      "size_filter", lang,
      name = translate_label(filter$density, lang), count = count("small"),
      weight = format_number(filter$min_weight, lang, digits = 6, drop_zeros = TRUE)
    ),
    if (filter$unknown) translate(paste0("size_unknown_", filter$uncounted), lang, count = count("unknown"))
  )
}

predators_figure <- function(predators, unit, lang) {
  table <- stack_tables(Map(function(taxon, series) {
    new_table(taxon = taxon, year = predators$year, estimate = series$estimate[match(predators$year, series$year)])
  }, names(predators$taxa), predators$taxa))
  table$taxon <- in_order(translate_label(table$taxon, lang))
  new_figure(table, x = .data$year, y = .data$estimate, fill = .data$taxon) +
    ggplot2::geom_col(width = 0.85, position = ggplot2::position_stack(reverse = TRUE)) +
    ggplot2::scale_fill_manual(NULL, values = series_colours(nlevels(table$taxon))) +
    year_axis(lang) +
    value_axis(quantity_title("biomass", lang, unit), lang)
}
