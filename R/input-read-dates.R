# Dates as English and French users write them. R's own parsers would depend on the locale.

month_patterns <- c(
  "jan(v|uary|vier)?", "feb(ruary)?|fev(r|rier)?", "mar(s|ch)?", "apr(il)?|avr(il)?", "may|mai", "june?|juin",
  "july?|juil(l|let)?", "aug(ust)?|aout?", "sep(t|tember|tembre)?", "oct(ober|obre)?", "nov(ember|embre)?",
  "dec(ember|embre)?"
)

# Three parts and an optional time. The first or second part may be a month's name.
date_pattern <- local({
  month <- "[A-Za-z\u00e9\u00c9\u00fb\u00db]{3,9}"
  paste0(
    "^(?|([0-9]{4})[-/.]([0-9]{1,2})[-/.]([0-9]{1,2})",
    "|([0-9]{1,2})[-/]([0-9]{1,2})[-/]([0-9]{4}|[0-9]{2})",
    "|([0-9]{1,2})\\.([0-9]{1,2})\\.([0-9]{4})",
    "|([0-9]{1,2}|[0-9]{4})(?:er)?[-/ ](", month, ")\\.?[-/ ]([0-9]{4}|[0-9]{1,2})",
    "|(", month, ")\\.? ([0-9]{1,2}),? ([0-9]{4}))",
    "(?:[T ]([0-9]{1,2}:[0-9]{2}(?::[0-9]{2}(?:\\.[0-9]+)?)?(?:Z|[-+][0-9]{2}:?[0-9]{2})?))?$"
  )
})

month_number <- function(text) {
  by_distinct(text, function(distinct) {
    months <- strtoi(distinct, 10)
    folded <- fold_name(distinct)
    for (month in 1:12) {
      months[matches(folded, paste0("^(?:", month_patterns[month], ")$"))] <- month
    }
    months
  })
}

date_part <- function(text, part) {
  sub(date_pattern, paste0("\\", part), text, perl = TRUE)
}

looks_like_date <- function(text) {
  dated <- matches(text, date_pattern)
  worded <- which(dated)[matches(text[dated], "[[:alpha:]][^0-9]")]
  dated[worded] <- !is.na(month_number(date_part(text[worded], 1)) + month_number(date_part(text[worded], 2)))
  dated
}

parse_dates <- function(table, column, date_order) {
  refuse <- function(bad, fault, remedy) refuse_cells(table, column$index, column$text[bad], fault, remedy)
  keep_text <- "If the column holds labels, use {.code text_columns = \"{name}\"}."
  dates <- dates_from_text(column$text, date_order, refuse, keep_text)
  if (!is.null(table$stored)) refuse_half_converted_dates(column$text, refuse)
  dates
}

# A spreadsheet set to the other order turns 03/04/2020 into the wrong date, and leaves 23/04/2020 as text.
refuse_half_converted_dates <- function(text, refuse) {
  parts <- lapply(1:3, function(part) strtoi(date_part(text, part), 10))
  converted <- matches(text, "^[0-9]{4}-[0-9]")
  left <- (pmax(parts[[1]], parts[[2]]) %in% 13:31)[!converted]
  if (length(left) && all(left) && all(parts[[3]][converted] <= 12)) {
    refuse(
      converted & parts[[2]] != parts[[3]], "whose day and month the spreadsheet may have swapped",
      "Only the dates with a day above 12 are text. Check the others against their source, and store all in one way."
    )
  }
}

# `refuse(bad, fault, remedy)` stops if any text is `bad`.
dates_from_text <- function(text, date_order, refuse, keep_text = NULL) {
  first <- date_part(text, 1)
  second <- date_part(text, 2)
  third <- date_part(text, 3)
  year_first <- matches(first, "^[0-9]{4}$")
  refuse(!year_first & nchar(third) < 4, "whose year is unclear", paste("Write years with four digits.", keep_text))
  open <- !year_first & matches(first, "^[0-9]") & matches(second, "^[0-9]")
  if (is.null(date_order)) {
    shown <- c("dmy", "mdy")[c(any(strtoi(first[open], 10) > 12), any(strtoi(second[open], 10) > 12))]
    refuse(
      open & !length(shown) & strtoi(first, 10) != strtoi(second, 10), "in which the day or the month could come first",
      "Give the {.arg date_order}: {.code date_order = \"dmy\"} or {.code date_order = \"mdy\"}."
    )
    date_order <- c(shown, "dmy")[1]
  }
  month_first <- !matches(first, "^[0-9]") | (open & date_order == "mdy")
  days <- sprintf(
    "%s-%02d-%02d", ifelse(year_first, first, third), month_number(ifelse(month_first, first, second)),
    strtoi(ifelse(year_first, third, ifelse(month_first, second, first)), 10)
  )
  dates <- by_distinct(days, function(days) as.Date(days, "%Y-%m-%d"))
  times <- sub("^([0-9]):", "0\\1:", date_part(text, 4))
  if (!all(matches(times, "^[0:.]*Z?$"))) {
    # An impossible time becomes NA, which is refused below.
    times <- suppressWarnings(readr::parse_datetime(paste0(days, "T", ifelse(nzchar(times), times, "00:00"))))
    dates <- .POSIXct(as.numeric(times), "UTC")
  }
  refuse(is.na(dates), "which is not a possible date", paste("Correct it, or check {.arg date_order}.", keep_text))
  dates
}
