# Figures of traffic lights. Each light has its own symbol and its own shade of grey, as well as its colour.

light_fills <- c(green = "#3FB8A0", yellow = "#FBF0A0", red = "#A8320A")
light_shapes <- c(green = 24, yellow = 21, red = 25)
light_inks <- c(green = "black", yellow = "grey45", red = "white")

#' @rdname traffic_light
#' @param object The result of `traffic_light()`.
#' @param type The `"panel"` of indicators by year, with the summaries under it; the `"summary"` scores; or each
#'   indicator's `"series"` between its cuts.
#' @param lang `"en"` or `"fr"`.
#' @param ... Not used.
#' @exportS3Method ggplot2::autoplot
autoplot.leadline_lights <- function(object, type = c("panel", "summary", "series"), # nolint: object_name.
                                     lang = NULL, ...) {
  rlang::check_dots_empty()
  lang <- check_lang(lang)
  type <- check_choice(type, c("panel", "summary", "series"))
  scores <- attr(object, "summary")
  if (is.null(scores)) {
    abort_input(c(
      "The figure needs the result of {.fn traffic_light}, with all its columns.",
      i = "Choose rows with square brackets, and not with {.fn subset}."
    ))
  }
  rows <- lit_rows(object)
  scores <- scores[scores$year >= min(rows$year) & scores$year <= max(rows$year), ]
  switch(type,
    panel = lights_panel(rows, scores, lang),
    summary = light_series_figure(
      new_table(year = scores$year, name = scores$characteristic, value = scores$score, light = scores$light), 2, lang
    ) + guide_line(0) + value_axis(translate("lights_score", lang), lang, from_zero = FALSE),
    series = light_series_figure(cbind(rows, name = rows$indicator), 3, lang) +
      lapply(c("lower_cut", "upper_cut"), function(cut) {
        line <- ggplot2::aes(yintercept = .data[[cut]])
        ggplot2::geom_hline(line, linetype = "22", colour = "grey45", linewidth = 0.3, na.rm = TRUE)
      }) +
      value_axis(NULL, lang, from_zero = FALSE)
  )
}

#' @export
plot.leadline_lights <- function(x, ...) draw_figure(x, ...)

# The rows of traffic lights under plain names.
lit_rows <- function(lights) {
  rows <- cbind(read_indicators(lights, NULL), as.data.frame(lights)[c("light", "lower_cut", "upper_cut")])
  rows$withheld <- (lights[["withheld"]] %||% FALSE) %in% TRUE & is.na(rows$value)
  rows
}

light_scale <- function(scale, values, lang) {
  labels <- translate(paste0("lights_", names(values)), lang)
  scale(NULL, values = values, limits = names(values), labels = labels, na.translate = FALSE)
}

lights_panel <- function(rows, scores, lang) {
  years <- range(scores$year)
  rows <- rows[rows$year <= years[2], ]
  # The key keeps apart an indicator and a characteristic of the same name.
  table <- new_table(
    year = c(rows$year, scores$year), key = c(paste0("i", rows$indicator), paste0("c", scores$characteristic)),
    group = c(paste0("c", rows$characteristic), rep("ssummary", nrow(scores))), light = c(rows$light, scores$light)
  )
  table$key <- factor(table$key, rev(unique(table$key)))
  table$group <- in_order(table$group)
  name <- function(keys) light_names(substring(keys, 2), lang)
  breaks <- unique(round(pretty(years, 6)))
  lit <- table[!is.na(table$light), ]
  withheld <- table[which(rows$withheld), ]
  new_figure(table, x = .data$year, y = .data$key) +
    ggplot2::geom_blank() +
    ggplot2::geom_tile(
      ggplot2::aes(fill = .data$light), lit, width = 1, height = 1, colour = "white", linewidth = 0.4
    ) +
    ggplot2::geom_point(
      ggplot2::aes(shape = .data$light, colour = .data$light), lit,
      fill = light_inks[lit$light], size = min(1.3, 36 / (diff(years) + 1)), stroke = 0.3, key_glyph = light_key
    ) +
    ggplot2::geom_point(data = withheld, shape = 4, size = 1.2, stroke = 0.4) +
    ggplot2::labs(caption = if (nrow(withheld)) translate("privacy_cross", lang)) +
    light_scale(ggplot2::scale_fill_manual, light_fills, lang) +
    light_scale(ggplot2::scale_shape_manual, light_shapes, lang) +
    light_scale(ggplot2::scale_colour_manual, light_inks, lang) +
    ggplot2::facet_grid(
      group ~ ., scales = "free_y", space = "free_y",
      labeller = ggplot2::as_labeller(function(keys) wrap_light_names(name(keys), 12))
    ) +
    ggplot2::scale_x_continuous(NULL, breaks = breaks, labels = as.character, expand = c(0, 0)) +
    ggplot2::scale_y_discrete(NULL, labels = function(keys) wrap_light_names(name(keys), 45), expand = c(0, 0)) +
    ggplot2::theme(
      panel.grid.major = ggplot2::element_blank(), panel.spacing.y = ggplot2::unit(4, "pt"),
      axis.text.y = ggplot2::element_text(size = 7.5), axis.ticks.y = ggplot2::element_blank(),
      strip.text.y = ggplot2::element_text(angle = 0, hjust = 0, size = 8, face = "bold")
    )
}

# The legend's fill belongs to the tile, so the symbol is filled with its own outline's colour.
light_key <- function(data, params, size) {
  data$fill <- data$colour
  ggplot2::draw_key_point(data, params, size)
}

wrap_light_names <- function(names, width) vapply(strwrap(names, width, simplify = FALSE), paste, "", collapse = "\n")

light_series_figure <- function(table, columns, lang) {
  table <- do.call(rbind, lapply(split(table, in_order(table$name)), function(series) {
    replace(with_every_year(series), "name", series$name[1])
  }))
  table$name <- in_order(table$name)
  titles <- ggplot2::as_labeller(function(names) wrap_light_names(light_names(names, lang), 80 / columns))
  new_figure(table, x = .data$year, y = .data$value) +
    ggplot2::geom_line(colour = "grey40", linewidth = 0.4, na.rm = TRUE) +
    ggplot2::geom_point(
      ggplot2::aes(fill = .data$light, shape = .data$light), table[!is.na(table$light), ], size = 1.6, stroke = 0.3
    ) +
    light_scale(ggplot2::scale_fill_manual, light_fills, lang) +
    light_scale(ggplot2::scale_shape_manual, light_shapes, lang) +
    ggplot2::facet_wrap("name", ncol = columns, scales = if (columns > 2) "free_y" else "fixed", labeller = titles) +
    year_axis(lang) +
    ggplot2::theme(panel.spacing.x = ggplot2::unit(12, "pt"), strip.text = ggplot2::element_text(size = 8))
}
