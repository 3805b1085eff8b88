# Chooses the records and factors of a catch-rate model.

# The `row`, `rate` and `factors` of the records used, and each year's `contributors`.
read_catch_rates <- function(arguments, mixed, logged, call) {
  usual <- c("month", "vessel", if (mixed) "fleet", "stratum")
  named <- effect_names(arguments$effects, call)
  required <- c(
    setdiff(named, "month"), if (!is.null(arguments$fleets)) "fleet", if (!isTRUE(arguments$min_years == 1)) "vessel"
  )
  table <- logbook_table(arguments$logbook, c("cpue", "catch", "effort", usual), required, call)
  rate <- logbook_rates(table, arguments$catch_unit)$rate
  years <- logbook_years(table, arguments$date_order)
  table$values$year <- years
  if ("month" %in% (named %||% usual) || !is.null(arguments$months)) {
    table$values$month <- logbook_months(table, arguments$date_order, "month" %in% named || !is.null(arguments$months))
  }
  effects <- named %||% intersect(usual, names(table$values))
  if (is.null(named) && length(effects) < length(usual)) {
    cli::cli_inform(c(i = "{.arg logbook} has no {.field {setdiff(usual, effects)}}, so the model has none."))
  }
  kept <- chosen_records(table, complete_records(table, list(rate), "a catch rate"), arguments, call)
  zeros <- check_choice(arguments$zeros, c("stop", "drop"), "zeros", call)
  if (logged && any(rate[kept] == 0)) {
    refuse_rows(
      table, if (has_column(table, "cpue")) "cpue" else "catch", zeros == "stop" & kept & rate == 0,
      "must be above zero in a lognormal model",
      "Use {.code zeros = \"drop\"}, which overstates the rates of poor years."
    )
    kept <- keep_records(kept, rate > 0, "with a catch rate of zero", call)
  }
  lost <- setdiff(years, years[kept])
  if (length(lost)) {
    cli::cli_warn("No record of {format_years(lost)} is left, so it has no index.", class = "leadline_missing_years")
  }
  factors <- lapply(rlang::set_names(c("year", effects)), function(name) kept_factor(table, name, kept))
  for (name in intersect(effects, names(table$labels))) {
    if (!is.numeric(table$values[[name]])) warn_near_labels(table, name, levels(factors[[name]]))
  }
  single <- effects[vapply(factors[effects], nlevels, 0L) < 2]
  if (length(single)) {
    cli::cli_inform(c(i = "Leaving out {.field {single}}, with only one level."))
  }
  list(
    row = which(kept), rate = rate[kept], factors = factors[setdiff(names(factors), single)],
    contributors = yearly_contributors(table, years, kept)
  )
}

effect_names <- function(effects, call) {
  if (is.null(effects)) {
    return(NULL)
  }
  if (!length(effects)) effects <- character()
  if (!is.character(effects) || anyNA(effects)) {
    abort_input("{.arg effects} must be the names of columns, not {describe_value(effects)}.", call = call)
  }
  setdiff(fold_name(canonical_names(c("year", effects))), "year")
}

logbook_months <- function(table, date_order, needed) {
  if (has_column(table, "month")) {
    months <- by_distinct(table$values$month, function(values) {
      month_number(sub("\\.$", "", trimws(replace(as.character(values), is.na(values), ""))))
    })
    refuse_rows(table, "month", !months %in% 1:12, "must be a month", "Give its number or its name.")
    return(months)
  }
  if (has_column(table, "date")) {
    return(by_distinct(day_column(table, date_order), function(days) as.POSIXlt(days)$mon + 1L))
  }
  if (needed) {
    abort_input("{.arg logbook} needs a {.field month} or a {.field date} column.", call = table$call)
  }
}

# A record that is left out may lack its labels.
kept_factor <- function(table, name, kept) {
  if (!all(kept)) table$values[[name]][!kept] <- table$values[[name]][which(kept)[1]]
  label_factor(table, name)[kept]
}

chosen_records <- function(table, kept, arguments, call) {
  if (!is.null(arguments$months)) {
    months <- check_numbers(arguments$months, min = 1, max = 12, whole = TRUE, arg = "months", call = call)
    kept <- keep_records(kept, table$values$month %in% months, "from other months", call)
  }
  if (!is.null(arguments$fleets)) {
    fleet <- label_factor(table, "fleet")
    fleets <- vapply(as.character(arguments$fleets), check_choice, "", levels(fleet), "fleets", call)
    kept <- keep_records(kept, fleet %in% fleets, "from other fleets", call)
  }
  least <- check_count(arguments$min_years, arg = "min_years", call = call)
  if (least > 1) {
    vessel <- label_factor(table, "vessel")
    pairs <- as.integer(vessel[kept]) * 1e4 + table$values$year[kept]
    seasons <- tabulate(vessel[kept][!duplicated(pairs)], nlevels(vessel))
    kept <- keep_records(kept, seasons[vessel] >= least, paste("from vessels with under", least, "years"), call)
  }
  kept
}

keep_records <- function(kept, wanted, why, call) {
  lost <- sum(kept & !wanted)
  if (lost == sum(kept)) {
    abort_input("No record is left without those {why}.", call = call)
  }
  if (lost) {
    cli::cli_inform(c(i = "Leaving out {lost} record{?s} {why}."), class = "leadline_records_left_out")
  }
  kept & wanted
}
