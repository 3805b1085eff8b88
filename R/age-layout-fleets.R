# The layout of what is observed. Each fleet gives its `spec` and its `observations`, in one order.

# `ages` are those that the part may name, and `seen` those with an observation after any peel.
layout_errors <- function(layout, part, fleet, ages, seen) {
  place <- function(ages) match(ages, layout$ages)
  sd <- link <- rep(NA_integer_, length(layout$ages))
  pick <- function(sharing, kept) lapply(sharing[c("label", "key")], `[`, kept)
  sharing <- layout_sharing(layout, part$sd, ages, "sd", fleet)
  sd[place(ages[ages %in% seen])] <- age_parameters(layout, "sd_observation", pick(sharing, ages %in% seen), fleet)
  by_distance <- inherits(part$correlation, "leadline_age_keys")
  if (!identical(part$correlation, "none") && length(unique(seen)) > 1) {
    younger <- seq(min(ages), max(ages) - 1)
    groups <- if (identical(part$correlation, "ar1")) "all" else part$correlation
    joined <- younger >= min(seen) & younger < max(seen)
    sharing <- pick(layout_sharing(layout, groups, younger, "correlation", fleet), joined)
    name <- if (by_distance) "rho_distance" else "rho_observation"
    link[place(younger[joined])] <- age_parameters(layout, name, sharing, fleet)
  }
  list(sd = sd, link = link, correlation = if (by_distance) "distance" else "ar1")
}

age_cells <- function(layout, rows) (rows$year - layout$years[1]) * length(layout$ages) + match(rows$age, layout$ages)

age_observations <- function(fleet, rows, observed, value, scale = "log", censored = FALSE, lower = -Inf) {
  new_table(
    fleet = fleet, year = rows$year, age = rows$age, observed = observed, scale = scale, censored = censored,
    value = value, lower = ifelse(rep_len(censored, length(value)), lower, value)
  )
}

layout_catch <- function(layout, part, catch, fished) {
  unfished <- unique(catch$age[which(catch$catch > 0 & !catch$age %in% fished)])
  if (length(unfished)) {
    layout_note(layout, "Leaving out the catch at age {format_years(unfished)}, where the model has no F.")
  }
  catch <- catch[catch$age %in% fished & !is.na(catch$catch), ]
  logits <- part$form == "catch_logits"
  if (logits) {
    rows <- catch_logit_rows(layout, catch, fished)
  } else {
    zeros <- sum(catch$catch == 0)
    if (zeros) layout_note(layout, "Leaving out {zeros} zero{?s} of the catch, which a lognormal error cannot fit.")
    rows <- catch[catch$catch > 0, ]
    rows$value <- log(rows$catch)
  }
  if (!nrow(rows)) abort_input("No catch is left to fit.", call = layout$call)
  list(
    spec = list(
      kind = if (logits) "logits" else "catch", cell = age_cells(layout, rows), value = rows$value,
      censored = logical(nrow(rows)),
      errors = layout_errors(layout, part, "catch", if (logits) fished[-length(fished)] else fished, rows$age)
    ),
    observations = age_observations(
      "catch", rows, if (logits) rows$value else rows$catch, rows$value, if (logits) "logit" else "log"
    )
  )
}

catch_logit_rows <- function(layout, catch, fished) {
  if (length(fished) < 2) abort_input("{.fn catch_logits} needs two fished ages or more.", call = layout$call)
  years <- unique(catch$year)
  numbers <- matrix(NA_real_, length(fished), length(years))
  numbers[cbind(match(catch$age, fished), match(catch$year, years))] <- catch$catch
  gaps <- which(is.na(numbers), arr.ind = TRUE)
  if (nrow(gaps)) {
    abort_input(c(
      "{.arg catch} has no value for age {fished[gaps[1, 1]]} in {years[gaps[1, 2]]}.",
      x = "A composition needs every age.",
      i = "Give 0 where none were caught, or remove the whole year: {format_years(years[gaps[, 2]])}."
    ), call = layout$call)
  }
  empty <- colSums(numbers) == 0
  if (any(empty)) layout_note(layout, "With no fish caught, there is no composition for {format_years(years[empty])}.")
  numbers <- numbers[, !empty, drop = FALSE]
  if (any(numbers == 0)) {
    least <- min(numbers[numbers > 0])
    layout_note(layout, "Replacing {sum(numbers == 0)} zero{?s} of the catch at age with its smallest value, {least}.")
    numbers[numbers == 0] <- least
  }
  last <- length(fished)
  older <- upper.tri(diag(last)) %*% numbers
  new_table(
    year = rep(years[!empty], each = last - 1), age = fished[-last], value = as.vector(log(numbers / older)[-last, ])
  )
}

layout_landings <- function(layout, part, tables, biology, fished) {
  call <- layout$call
  landings <- tables$landings %||% abort_input(c(
    "{.fn catch_logits} needs landings, which set the size of the catch.", i = "Give {.arg landings} to {.fn age_data}."
  ), call = call)
  for (bound in c("lower", "upper")) {
    given <- landings[[bound]] %||% landings$landings
    landings[[bound]] <- ifelse(is.na(given), landings$landings, given)
  }
  outside <- setdiff(landings$year, layout$all_years)
  if (length(outside)) {
    layout_note(layout, "Leaving out the landings of {format_years(outside)}, outside the data at age.")
  }
  landings <- landings[landings$year %in% layout$years & !is.na(landings$upper), ]
  if (!nrow(landings) || any(landings$upper == 0)) {
    abort_input(c(
      if (nrow(landings)) "The landings cannot be exactly zero in {format_years(landings$year[landings$upper == 0])}.",
      if (!nrow(landings)) "There are no landings in {format_years(layout$years)}.",
      i = "For a year with no fishing, give a {.field lower} bound of 0 and a small {.field upper} one."
    ), call = call)
  }
  lacking <- setdiff(tables$catch$year[!is.na(tables$catch$catch)], landings$year)
  if (length(lacking)) {
    layout_note(layout, "With no landings, the size of the catch is unknown in {format_years(lacking)}.")
  }
  unweighed <- biology[biology$year %in% landings$year & biology$age %in% fished & is.na(biology$catch_weight), ]
  if (nrow(unweighed)) {
    abort_input(c(
      "The catch has no weight for age {unweighed$age[1]} in {unweighed$year[1]}, which the landings need.",
      i = "Give a weight for every fished age in {format_years(unweighed$year)}."
    ), call = call)
  }
  lower <- log(landings$lower)
  upper <- log(landings$upper)
  list(
    spec = list(year = match(landings$year, layout$years), lower = lower, upper = upper, sd = part$landings_sd),
    observations = age_observations(
      "landings", list(year = landings$year, age = NA_integer_), landings$landings, upper,
      censored = lower < upper, lower = lower
    )
  )
}

survey_ages <- function(layout, name, parts, data) {
  own <- data$surveys$survey == name & !is.na(data$surveys$index)
  ages <- sort(unique(data$surveys$age[own]))
  if (!length(ages)) abort_input("The survey {.val {name}} has no values.", call = layout$call)
  if (is.null(parts[[name]]$ages)) ages else chosen_ages(parts[[name]]$ages, ages, "ages", layout$call)
}

layout_survey <- function(name, layout, parts, data, tables, guess) {
  part <- parts[[name]]
  ages <- survey_ages(layout, name, parts, data)
  rows <- tables$surveys[tables$surveys$survey == name & tables$surveys$age %in% ages & !is.na(tables$surveys$index), ]
  rows <- usable_survey_rows(layout, name, part, rows, ages)
  if (!nrow(rows)) {
    layout_note(layout, "The survey {.val {name}} has nothing left to fit.")
    return(NULL)
  }
  cell <- age_cells(layout, rows)
  offset <- survey_offsets(layout, name, part$offsets, rows, data)
  sharing <- lapply(survey_q_sharing(layout, name, parts, data), `[`, match(rows$age, ages))
  blind <- rows$age[!sharing$key %in% sharing$key[!rows$censored]]
  if (length(blind)) {
    abort_input(c(
      "The survey {.val {name}} has only zeros at age {format_years(blind)}, so no catchability fits.",
      i = "Let {.arg q} join that age to another, or leave it out of {.arg ages}."
    ), call = layout$call)
  }
  log_q <- rows$value - offset - guess$log_n[cell] + rows$timing * guess$z[cell]
  if (part$plus_group && max(ages) < max(data$surveys$age[data$surveys$survey == name])) {
    abort_input("{.val {name}} cannot be cut short by {.arg ages} and have a {.arg plus_group}.", call = layout$call)
  }
  list(
    spec = list(
      kind = "survey", cell = cell, value = rows$value, censored = rows$censored, offset = offset, timing = rows$timing,
      catchability = age_parameters(layout, "q", sharing, sharing$fleet, log_q),
      errors = layout_errors(layout, part, name, ages, rows$age),
      plus_age = if (part$plus_group) match(max(ages), layout$ages) else NA_integer_,
      effects = if (!is.null(part$year_effects)) layout_year_effects(layout, name, part$year_effects, ages, rows)
    ),
    observations = age_observations(name, rows, rows$index, rows$value, censored = rows$censored)
  )
}

usable_survey_rows <- function(layout, name, part, rows, ages) {
  rows$censored <- rows$index == 0
  if (is.null(part$zero_limit)) {
    zeros <- sum(rows$censored)
    if (zeros) layout_note(layout, "Leaving out {zeros} zero{?s} of {.val {name}}, which has no {.arg zero_limit}.")
    rows <- rows[!rows$censored, ]
    limit <- NA
  } else {
    # The same limits may serve surveys that have different ages.
    wanted <- if (identical(names(part$zero_limit), "all")) ages else layout$ages
    labels <- named_age_groups(names(part$zero_limit), wanted, "zero_limit", layout$call)[match(rows$age, wanted)]
    limit <- unname(part$zero_limit[labels])
    if (anyNA(limit[rows$censored])) {
      abort_input("{.arg zero_limit} has no value for age {format_years(rows$age[is.na(limit)])}.", call = layout$call)
    }
    if (any(rows$censored) && isTRUE(mean(rows$index[!rows$censored] < limit[!rows$censored], na.rm = TRUE) > 0.5)) {
      cli::cli_warn(
        c("Most of {.val {name}} is below its {.arg zero_limit}.", i = "Give the limit in the unit of the index."),
        class = "leadline_age_units"
      )
    }
  }
  rows$value <- log(ifelse(rows$censored, limit, rows$index))
  rows
}

survey_q_sharing <- function(layout, name, parts, data) {
  part <- parts[[name]]
  ages <- survey_ages(layout, name, parts, data)
  sharing <- layout_sharing(layout, part$q, ages, "q", name)[c("label", "key")]
  # A shared catchability is named for the survey that lends it, whichever comes first.
  sharing$fleet <- rep(name, length(ages))
  other <- part$q_with
  if (is.null(other) || other == name) {
    return(sharing)
  }
  if (!other %in% names(parts) || !(parts[[other]]$q_with %||% other) == other) {
    abort_input(c(
      "{.val {name}} cannot take its catchability from {.val {other}}.",
      i = "{.arg q_with} must be a survey of the model that has no {.arg q_with} of its own."
    ), call = layout$call)
  }
  shared <- chosen_ages(part$q_with_ages, ages, "q_with_ages", layout$call)
  place <- match(shared, survey_ages(layout, other, parts, data))
  if (anyNA(place)) {
    abort_input("{.val {other}} has no catchability at age {format_years(shared[is.na(place)])}.", call = layout$call)
  }
  lent <- survey_q_sharing(layout, other, parts, data)
  Map(function(own, theirs) replace(own, ages %in% shared, theirs[place]), sharing, lent)
}

survey_offsets <- function(layout, name, offsets, rows, data) {
  values <- numeric(nrow(rows))
  for (row in seq_len(NROW(offsets))) {
    covers <- function(table) {
      table$age == offsets$age[row] & table$year >= offsets$first_year[row] & table$year <= offsets$last_year[row]
    }
    if (!any(covers(data$surveys) & data$surveys$survey == name)) {
      abort_input(c(
        "Row {row} of {.arg offsets} matches nothing in {.val {name}}.", i = "Check its age and its years."
      ), call = layout$call)
    }
    values[covers(rows)] <- offsets$offset[row]
  }
  values
}

layout_year_effects <- function(layout, name, groups, ages, rows) {
  keys <- layout_sharing(layout, groups, ages, "year_effects")$key
  group <- match(keys, unique(keys))
  years <- unique(rows$year)
  own <- list(label = "all", key = name)
  count <- max(group)
  first <- age_latents(layout, paste("effect", name), years, ages[!duplicated(group)])
  list(
    first = first + count * (match(layout$years, years) - 1L), group = group[match(layout$ages, ages)],
    errors = list(
      sd = rep(age_parameters(layout, "sd_year_effect", own, name), count), correlation = "ar1",
      link = rep(if (count > 1) age_parameters(layout, "rho_year_effect", own, name) else NA_integer_, count)
    )
  )
}
