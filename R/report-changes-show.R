# How the result of compare_assessments() is printed, drawn and reported.

step_labels <- function(steps, lang) {
  vapply(strsplit(steps, " + ", fixed = TRUE), function(parts) {
    paste(translate(paste0("step_", parts), lang), collapse = " + ")
  }, "")
}

change_labels <- function(x, lang) {
  steps <- x$steps
  unlist(Map(function(measure, option, quantity, unit) {
    name <- if (quantity != "probability") quantity_name(quantity, lang)
    if (measure %in% c("biomass", "p_decline")) {
      option <- format_number(as.numeric(gsub(",", "", option)), lang, digits = 15, drop_zeros = TRUE)
    }
    label <- switch(measure,
      status = name, lrp = , usr = , trp = paste0(translate(measure, lang), ", ", name),
      translate(paste0("change_", measure), lang, option = option, name = name)
    )
    titled_with_unit(label, if (!is.na(unit)) if (identical(unit, x$unit$en)) x$unit[[lang]] else unit)
  }, steps$measure, steps$option, steps$quantity, steps$unit), use.names = FALSE)
}

# A row for each measure and a column for each step.
change_columns <- function(x, lang) {
  steps <- x$steps
  labels <- change_labels(x, lang)
  text <- ifelse(steps$quantity == "probability", format_percent(steps$value, lang), format_number(steps$value, lang))
  cells <- lapply(unique(steps$step), function(step) {
    own <- steps$step == step
    found <- text[own][match(unique(labels), labels[own])]
    c(as.character(steps$year[own][1]), replace(found, is.na(found), "\u2013"))
  })
  rlang::set_names(
    c(list(c(translate("change_last_year", lang), unique(labels))), cells),
    c(translate("column_result", lang), step_labels(unique(steps$step), lang))
  )
}

changed_tables <- function(x) x$tables[rowSums(x$tables[-1]) > 0, ]

changes_alerts <- function(x, lang) {
  if (length(x$unsound)) translate("change_unsound", lang, steps = format_list(step_labels(x$unsound, lang), lang))
}

#' @export
print.leadline_changes <- function(x, ...) {
  writeLines(c(x$stock$en, strwrap(changes_alerts(x, "en")), ""))
  print(
    do.call(new_table, lapply(change_columns(x, "en"), gsub, pattern = "\u00a0", replacement = " ")), row.names = FALSE,
    right = FALSE
  )
  for (table in Filter(nrow, list(x$settings, changed_tables(x)))) {
    cat("\n")
    print(table, row.names = FALSE, right = FALSE)
  }
  invisible(x)
}

#' @rdname autoplot
#' @exportS3Method ggplot2::autoplot
autoplot.leadline_changes <- function(object, lang = NULL, ...) { # nolint: object_name.
  rlang::check_dots_empty()
  lang <- check_lang(lang)
  steps <- object$steps
  steps$panel <- in_order(change_labels(object, lang))
  labels <- step_labels(steps$step, lang)
  steps$label <- factor(labels, rev(unique(labels)))
  # A decision table has too many rows to draw, and the status behind it tells the same story.
  steps <- steps[steps$measure %in% c("status", "lrp", "advice"), ]
  new_figure(steps, x = .data$value, y = .data$label) +
    ggplot2::geom_segment(
      ggplot2::aes(x = .data$value - .data$change, xend = .data$value, yend = .data$label),
      data = steps[!is.na(steps$change), ], colour = "grey60", linewidth = 2
    ) +
    ggplot2::geom_point(colour = ink, size = 2.2) +
    ggplot2::facet_wrap(~panel, ncol = 2, scales = "free_x", labeller = ggplot2::label_wrap_gen(36)) +
    value_axis(NULL, lang, axis = "x") +
    ggplot2::scale_y_discrete(NULL, limits = levels(steps$label))
}

#' @export
report_blocks.leadline_changes <- function(x, lang) { # nolint: object_name.
  columns <- change_columns(x, lang)
  figure <- autoplot(x, lang = lang)
  tables <- changed_tables(x)
  shown <- function(values) replace(values, is.na(values), "\u2013")
  list(
    heading_block(translate("heading_changes", lang)),
    text_block(translate("change_method", lang)),
    table_block(columns, translate("caption_changes", lang), paste0("l", strrep("r", length(columns) - 1))),
    figure_block(
      figure, translate("caption_changes_figure", lang),
      min(8.5, ceiling(length(unique(figure$data$panel)) / 2) * (0.8 + 0.22 * (length(columns) - 1)))
    ),
    if (nrow(x$settings)) {
      table_block(headed(
        c("column_setting", "column_before", "column_after"), lang,
        x$settings$setting, shown(x$settings$previous), shown(x$settings$current)
      ), translate("caption_changed_settings", lang), "lll")
    },
    if (nrow(tables)) {
      table_block(rlang::inject(headed(
        paste0("column_", c("table", "revised", "removed", "added")), lang,
        tables$table, !!!lapply(tables[-1], format_number, lang, decimals = 0)
      )), translate("caption_changed_tables", lang), "lrrr")
    }
  )
}
