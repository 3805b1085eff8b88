# Words and numbers in English and French. Every phrase is in inst/translations.csv.

languages <- c("en", "fr")

translation_cache <- new.env(parent = emptyenv())

translations <- function() {
  if (is.null(translation_cache$table)) {
    path <- system.file("translations.csv", package = "leadline", mustWork = TRUE)
    table <- utils::read.csv(path, encoding = "UTF-8", colClasses = "character", na.strings = character())
    translation_cache$table <- table
  }
  translation_cache$table
}

check_lang <- function(lang, call = rlang::caller_env()) {
  # csasdown sets this option for a French document.
  check_choice(lang %||% if (isTRUE(getOption("french"))) "fr" else "en", languages, "lang", call)
}

# The phrase for each key, with its {placeholders} filled. What fills them is never read again.
translate <- function(.key, .lang, ...) {
  table <- translations()
  place <- match(.key, table$key)
  if (anyNA(place)) {
    cli::cli_abort("There is no translation of {.val {(.key[is.na(place)])}}.", .internal = TRUE)
  }
  # In the table, a tilde is a space that does not break.
  phrases <- gsub("~", "\u00a0", table[[.lang]][place], fixed = TRUE)
  values <- list(...)
  slots <- gregexpr("\\{[a-z_0-9]+\\}", phrases)
  regmatches(phrases, slots) <- lapply(regmatches(phrases, slots), function(names) {
    vapply(gsub("[{}]", "", names), function(name) as_utf8(as.character(values[[name]])), "")
  })
  phrases
}

# For the user's own labels: translates the few that are in the table, and leaves the rest.
translate_label <- function(labels, lang) {
  table <- translations()
  table <- table[startsWith(table$key, "label_"), ]
  singular <- function(text) sub("s$", "", fold_name(text))
  place <- (match(singular(labels), singular(c(table$en, table$fr))) - 1) %% nrow(table) + 1
  ifelse(is.na(place), labels, table[[lang]][place])
}

# 12,345.6 or 12 345,6, whatever the locale and options(OutDec). Rounds to `decimals` places if
# given, and otherwise to `digits` significant digits without losing any before the decimal mark.
format_number <- function(x, lang = "en", digits = 3, decimals = NULL, drop_zeros = FALSE) {
  magnitude <- ifelse(is.finite(x) & x != 0, floor(log10(abs(signif(x, digits)))), digits)
  places <- as.integer(decimals %||% pmax(0, digits - 1 - magnitude))
  tiny <- is.null(decimals) & magnitude < -9
  x <- as.numeric(x)
  text <- ifelse(tiny, sprintf("%.*e", as.integer(digits - 1), x), sprintf("%.*f", places, x))
  if (drop_zeros) text <- sub("\\.0*(e|$)|(\\.[0-9]*[1-9])0*(e|$)", "\\2\\1\\3", text)
  text <- sub("^-([0.]*)$", "\\1", text)
  thousands <- if (lang == "fr") "\u00a0" else ","
  whole <- gsub("(?<=[0-9])(?=([0-9]{3})+$)", thousands, sub("[.e].*", "", text), perl = TRUE)
  rest <- sub("^[^.e]*", "", text)
  text <- paste0(whole, if (lang == "fr") sub(".", ",", rest, fixed = TRUE) else rest)
  text[is.infinite(x)] <- ifelse(x[is.infinite(x)] > 0, "\u221e", "-\u221e")
  text[is.na(x)] <- "\u2013"
  text
}

# A probability that is merely near 0 or 1 is not shown as certain.
format_percent <- function(p, lang) {
  text <- format_number(100 * p, lang, decimals = 0)
  text[which(p < 0.005)] <- "<\u00a01"
  text[which(p >= 0.995)] <- ">\u00a099"
  ifelse(is.na(p), text, paste0(text, if (lang == "fr") "\u00a0%" else "%"))
}

# "estimate (low, high)", each row to the precision of its estimate.
format_interval <- function(estimate, lower, upper, lang, digits = 3) {
  vapply(seq_along(estimate), function(row) {
    values <- c(estimate[row], lower[row], upper[row])
    decimals <- if (isTRUE(abs(estimate[row]) > 1e-9)) max(0, digits - 1 - floor(log10(abs(estimate[row]))))
    text <- format_number(values, lang, digits, decimals)
    exact <- anyNA(values) || lower[row] == upper[row]
    if (exact) text[1] else translate("interval", lang, estimate = text[1], lower = text[2], upper = text[3])
  }, "")
}

format_list <- function(items, lang, most = Inf) {
  if (length(items) > most) {
    items <- c(items[seq_len(most - 1)], translate("others", lang, count = length(items) - most + 1))
  }
  if (length(items) < 2) {
    return(paste(items, collapse = ""))
  }
  translate("and", lang, first = paste(utils::head(items, -1), collapse = ", "), last = items[length(items)])
}

# Labels for an axis, all with the decimals that the finest needs.
axis_numbers <- function(lang) {
  function(breaks) {
    known <- signif(breaks[!is.na(breaks)], 10)
    exact <- vapply(0:12, function(places) all(abs(round(known, places) - known) <= 1e-9 * max(abs(known), 0)), NA)
    format_number(breaks, lang, decimals = c(which(exact), 13)[1] - 1)
  }
}
