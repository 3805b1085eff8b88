# The dashboard of compared fits: one page, with its style, script and figures inside it.
#
# Every piece of text passes through html_text(). The script is given numbers only.

html_text <- function(text) {
  text <- gsub("[\\x01-\\x1f\\x7f]", " ", as_utf8(as.character(text)), perl = TRUE)
  marks <- c("&" = "&amp;", "<" = "&lt;", ">" = "&gt;", "\"" = "&quot;")
  for (mark in names(marks)) text <- gsub(mark, marks[[mark]], text, fixed = TRUE)
  text
}

# An element for each of `html`, which is already markup. Attributes are text.
html_tag <- function(.name, .html = "", ...) {
  attributes <- Map(function(name, value) paste0(" ", name, "=\"", html_text(value), "\""), ...names(), list(...))
  opening <- do.call(paste0, c(list("<", .name), unname(attributes), ">"))
  if (.name %in% c("img", "input")) opening else paste0(opening, .html, "</", .name, ">")
}

html_group <- function(.name, .html, ...) html_tag(.name, paste(unlist(.html), collapse = "\n"), ...)

html_list <- function(items) if (length(items)) html_group("ul", html_tag("li", html_text(items)))

# Enough for a screen, and keeps a page of many models small enough to send.
dashboard_resolution <- 120

html_block <- function(block) {
  switch(block$type,
    text = html_tag("p", html_text(block$text)),
    list = html_list(block$items),
    figure = {
      path <- save_figure(
        block$figure, withr::local_tempfile(fileext = ".png"), figure_width, block$height, dashboard_resolution
      )
      bytes <- gsub("\n", "", jsonlite::base64_enc(readBin(path, "raw", file.size(path))), fixed = TRUE)
      image <- paste0("<img alt=\"", html_text(block$caption), "\" src=\"data:image/png;base64,", bytes, "\">")
      html_group("figure", c(image, html_tag("figcaption", html_text(block$caption), "aria-hidden" = "true")))
    }
  )
}

dashboard_table <- function(x, lang) {
  parts <- comparison_columns(x, lang)
  columns <- c(parts$likelihood, parts$peels)
  links <- html_tag("a", html_text(columns[[1]]), href = paste0("#model-", seq_along(x$fits)))
  cells <- lapply(unname(columns[-1]), function(column) html_tag("td", html_text(column)))
  rows <- html_tag(
    "tr", do.call(paste0, c(list(html_tag("th", links, scope = "row")), cells)),
    class = ifelse(!x$table$converged, "unsound", ifelse(x$table$delta_AIC %in% 0, "best", "other"))
  )
  caption <- translate(c("compare_caption_table", if (length(parts$peels)) "compare_caption_rho"), lang)
  table <- html_group("table", c(
    html_tag("caption", html_text(paste(caption, collapse = " "))),
    html_tag("thead", html_group("tr", html_tag("th", html_text(names(columns)), scope = "col"))),
    html_group("tbody", rows)
  ))
  html_tag("div", table, class = "scrolls", tabindex = 0, role = "region", "aria-label" = caption[1])
}

dashboard_series <- function(x, lang) {
  series <- comparison_series(x$fits)
  if (is.null(series)) {
    return(NULL)
  }
  say <- function(key) html_text(translate(paste0("compare_", key), lang))
  styles <- cbind(model_styles(x, lang), number = seq_along(x$fits))
  styles <- styles[styles$model %in% series$model, ]
  # ggplot2 writes a pattern of dashes as one digit for each length, in widths of the line.
  digits <- strsplit(sub("solid", "", styles$dashes), "")
  dashes <- vapply(digits, function(x) paste(2 * as.integer(x), collapse = " "), "")
  lines <- html_tag("path", d = "M0 5H30", stroke = styles$colour, "stroke-dasharray" = dashes)
  choices <- html_tag("label", paste0(
    html_tag("input", type = "checkbox", value = styles$number, checked = ""),
    html_tag("svg", lines, viewBox = "0 0 30 10", "aria-hidden" = "true"), html_tag("span", html_text(styles$label))
  ))
  charts <- lapply(split(series, in_order(series$title)), function(panel) {
    runs <- lapply(split(panel[c("year", "estimate", "lower", "upper")], match(panel$model, names(x$fits))), as.list)
    numbers <- jsonlite::toJSON(runs, digits = I(5), na = "null")
    title <- translate(panel$title[1], lang)
    html_group("figure", c(
      html_tag("figcaption", html_text(title)),
      html_tag("svg", viewBox = "0 0 460 260", role = "img", "aria-label" = title, "data-runs" = numbers)
    ))
  })
  c(
    html_tag("h2", say("heading_series")),
    html_group("fieldset", id = "choices", class = "scripted", c(
      html_tag("legend", say("choose")), html_group("div", choices),
      html_tag("button", say(c("all", "none")), id = c("all", "none"), type = "button"),
      html_tag("label", paste0(html_tag("input", type = "checkbox", id = "bands"), say("bands")))
    )),
    html_group("div", charts, class = "charts scripted"),
    html_tag("noscript", html_block(overlay_block(x, lang)))
  )
}

dashboard_models <- function(x, lang) {
  numbers <- seq_along(x$fits)
  options <- html_tag("option", html_text(names(x$fits)), value = numbers)
  menu <- function(id, options) {
    label <- html_text(translate(paste0("compare_menu_", id), lang))
    html_tag("label", paste(label, html_group("select", options, id = id)))
  }
  sections <- lapply(cli::cli_progress_along(numbers, "Writing the report"), function(number) {
    name <- names(x$fits)[number]
    blocks <- lapply(compared_model_blocks(name, x, lang), html_block)
    html_group("section", c(html_tag("h3", html_text(name)), blocks), id = paste0("model-", number), class = "model")
  })
  none <- html_tag("option", html_text(translate("compare_none", lang)), value = "")
  c(
    html_tag("h2", html_text(translate("compare_heading_models", lang))),
    html_group("div", c(menu("first", options), menu("second", c(none, options))), class = "menus scripted"),
    html_group("div", sections, class = "models")
  )
}

write_dashboard <- function(x, title, lang, folder) {
  asset <- function(name) readLines(system.file("report", name, package = "leadline", mustWork = TRUE))
  failed <- names(x$fits)[!x$table$converged]
  alert <- if (length(failed)) translate("compare_alert_names", lang, names = format_list(failed, lang))
  lines <- c(
    "<!DOCTYPE html>", paste0("<html lang=\"", lang, "-CA\">"), "<head>", "<meta charset=\"utf-8\">",
    "<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">",
    "<meta name=\"generator\" content=\"leadline\">",
    html_tag("title", html_text(title)), html_group("style", asset("dashboard.css")), "</head>", "<body>", "<main>",
    html_tag("h1", html_text(title)), if (length(alert)) html_tag("p", html_text(alert), class = "alert"),
    dashboard_table(x, lang), html_list(comparison_remarks(x, lang)), dashboard_series(x, lang),
    dashboard_models(x, lang), html_tag("footer", html_text(translate("compare_version", lang, version = x$version))),
    "</main>", html_group("script", asset("dashboard.js")), "</body>", "</html>"
  )
  path <- file.path(folder, "report.html")
  writeLines(enc2utf8(lines), path, useBytes = TRUE)
  path
}
