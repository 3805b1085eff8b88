# The rule of five in an assessment. The model uses every record, and the report withholds what it must.

# The `minimum` and `totals` of rule_of_five(). `rule_of_five: false` is a minimum of zero.
privacy_settings <- function(node, context) {
  at_place(context, "rule_of_five", {
    given <- if (is.list(node)) lapply(node, settings_value) else settings_value(node %||% "true")
    if (!is.list(given)) given <- list(minimum = 5 * check_flag(given, "rule_of_five", call = NULL))
    check_names(given, c("minimum", "totals"), "rule_of_five", call = NULL)
    list(
      minimum = check_count(given$minimum %||% 5, min = 0, arg = "minimum", call = NULL),
      totals = check_flag(given$totals %||% FALSE, "totals", call = NULL)
    )
  })
}

# Adds whether contributors to the catch were `counted`, whether it has records that are `unnamed`, and the years
# `withheld`. A table of yearly totals says nothing of who fished, and is taken as published.
catch_privacy <- function(given, context) {
  privacy <- context$privacy
  tables <- Filter(is.data.frame, lapply(given, `[[`, "catch"))
  for (section in if (privacy$minimum > 0) names(tables)) {
    found <- at_place(context, c(section, "catch"), withheld_catch(tables[[section]], privacy))
    if (length(found$withheld) && !isTRUE(context$method$withholds)) {
      at_place(context, c(section, "catch"), abort_input(c(
        "The catch of {format_years(found$withheld)} breaks the rule of five, and this kind of report would show it.",
        i = "For a report that will not be published, write {.code rule_of_five: false}."
      ), call = NULL))
    }
    for (name in c("counted", "unnamed")) privacy[[name]] <- isTRUE(privacy[[name]]) || found[[name]]
    privacy$withheld <- sort(union(privacy$withheld, found$withheld))
  }
  for (section in if (privacy$minimum > 0) names(given)) {
    at_place(context, section, refuse_withheld_series(given[[section]], privacy))
  }
  privacy
}

# A report draws the series that its model was fitted to, such as an index of catch rates.
refuse_withheld_series <- function(x, privacy) {
  if (inherits(x, "leadline_trajectory")) {
    years <- suppressMessages(withheld_indicator_years(x, x$quantity, privacy$minimum, privacy$totals, NULL))
    years <- intersect(years, x$year)
    if (length(years)) {
      abort_input(c(
        "The {.val {x$quantity}} of {format_years(years)} breaks the rule of five, and the report would show it.",
        i = "Take out those records. For a report that will not be published, write {.code rule_of_five: false}."
      ), call = NULL)
    }
  } else if (rlang::is_bare_list(x) || inherits(x, "leadline_auxiliary")) {
    lapply(x, refuse_withheld_series, privacy)
  }
}

# The rule as it bears on a fit alone: as assess() left it with the catch, or else from the records' contributors.
fit_privacy <- function(fit) {
  catch <- fit$arguments[["catch"]]
  if (!is.null(attr(catch, "privacy"))) {
    return(attr(catch, "privacy"))
  }
  usual <- list(minimum = 5, totals = FALSE)
  if (inherits(fit, "leadline_cpue") && !is.null(fit$records$contributors)) {
    contributors <- fit$records$contributors
    identifying <- any(names(fit$arguments$reference) %in% contributor_kinds)
    few <- suppressMessages(withheld_years(contributors$year, 1, contributors, FALSE, usual$minimum))
    return(c(usual, list(counted = TRUE, withheld = contributors$year[few | identifying])))
  }
  if (!is.null(attr(catch, "contributors"))) c(usual, suppressMessages(withheld_catch(catch, usual)))
}

# Only a delay-difference report can withhold a year, and its comparisons show no catch.
warn_if_confidential <- function(x) {
  fits <- if (inherits(x, "leadline_comparison")) x$fits else if (inherits(x, "leadline_fit")) list(x)
  fits <- Filter(function(fit) inherits(fit, "leadline_fit") && !inherits(fit, "leadline_delay"), fits)
  years <- unlist(lapply(fits, function(fit) fit_privacy(fit)$withheld))
  if (length(years)) {
    cli::cli_warn(
      "This shows figures of {format_years(years)} that break the rule of five, so it must not be published.",
      class = "leadline_confidential"
    )
  }
}

withheld_catch <- function(catch, privacy) {
  table <- logbook_table(catch, NULL, c("year", "catch"), NULL, "catch")
  years <- year_column(table)
  tonnes <- number_column(table, "catch", missing = NULL)
  contributors <- attr(catch, "contributors") %||% yearly_contributors(table, years, (tonnes > 0) %in% TRUE)
  if (is.null(contributors)) {
    return(list(counted = FALSE, unnamed = anyDuplicated(years) > 0 || inherits(catch, "leadline_landings")))
  }
  every <- sort(unique(years))
  few <- withheld_years(every, rowsum(tonnes, years)[, 1], contributors, privacy$totals, privacy$minimum, NULL)
  list(counted = TRUE, unnamed = FALSE, withheld = every[few])
}

# With the biomass, any of these gives the catch.
catch_quantities <- c("catch", "f", "f_fmsy", "surplus", "exploitation", "female_exploitation")

without_withheld_catch <- function(series, withheld) {
  if (inherits(series, "leadline_landings")) series <- trajectory(series)
  if (inherits(series, "leadline_trajectory") && series$quantity %in% catch_quantities) {
    series$withheld <- union(series[["withheld"]], intersect(withheld, series$year))
  }
  series
}

blank_withheld_catch <- function(series, withheld, quantities = catch_quantities) {
  if (series$quantity %in% quantities) {
    for (name in c("estimate", "lower", "upper")) series[[name]][series$year %in% withheld] <- NA
  }
  series
}

# What the report says of the rule, if it had anything to be applied to.
privacy_block <- function(x, lang) {
  privacy <- x[["privacy"]]
  if (isTRUE(privacy$minimum == 0)) {
    return(text_block(translate("privacy_off", lang)))
  }
  rows <- if (!is.null(x[["traffic_light"]])) lit_rows(x$traffic_light)
  hidden <- rows[rows$withheld, ]
  sentences <- c(
    if (isTRUE(privacy$counted) || NROW(hidden)) translate("privacy_rule", lang, minimum = privacy$minimum),
    if (length(privacy$withheld)) translate("privacy_catch", lang, years = format_years(privacy$withheld)),
    if (NROW(hidden)) translate("privacy_lights", lang, years = format_years(hidden$year)),
    if (isTRUE(privacy$unnamed)) translate("privacy_unnamed", lang)
  )
  if (length(sentences)) text_block(sentences)
}
