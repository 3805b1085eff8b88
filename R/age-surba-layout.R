# From the arguments of fit_surba() to the engine's parameters, latent values and specification.

layout_surba <- function(arguments, call) {
  data <- arguments$data
  surveys <- surba_surveys(arguments$surveys, data, call)
  seen <- data$surveys[data$surveys$survey %in% surveys & !is.na(data$surveys$index), ]
  layout <- surba_span(arguments, seen, surveys[1], call)
  ages <- layout$ages
  years <- layout$years
  plus_group <- check_flag(arguments$plus_group, "plus_group", call)
  if (plus_group && max(ages) < max(seen$age[seen$survey == surveys[1]])) {
    abort_input("A survey cannot be cut short by {.arg ages} and also have a {.arg plus_group}.", call = call)
  }
  if (plus_group && max(ages) < max(seen$age)) {
    abort_input(c(
      "Age {max(ages)} is a plus group, but another survey has older ages.",
      i = "Add them together with {.code age_data(ages = {min(ages)}:{max(ages)})}."
    ), call = call)
  }
  others <- setdiff(seen$age, ages)
  if (length(others)) layout_note(layout, "Leaving out age {format_years(others)} of the surveys.")
  period <- age_periods(layout, check_breaks(arguments$breaks, call), "breaks")$number
  last_f <- check_count(arguments$last_f, min = 0, max = 100, arg = "last_f", call = call)
  last_f <- min(last_f, sum(period == max(period)) - 1L)
  walks <- lapply(c(sd_f = "sd_f", sd_selectivity = "sd_selectivity"), age_parameters, layout = layout, start = -1.6)
  rows <- surba_rows(layout, arguments, seen[seen$age %in% ages & seen$year %in% years, ], surveys)
  cohorts <- surba_cohorts(layout, rows)
  reference <- ceiling(length(ages) / 2)
  age_latents(layout, "n", years[1], seq_along(cohorts$start), cohorts$start)
  age_latents(layout, "s", years[1], ages[-reference])
  age_latents(layout, "f", utils::head(years, length(years) - (last_f > 0)), 0L, log(cohorts$z))
  if (check_flag(arguments$year_effects, "year_effects", call)) {
    trips <- paste(rows$survey, rows$year)
    rows$effect <- age_latents(layout, "effect", years[1], seq_along(unique(trips))) - 1L + match(trips, unique(trips))
    by_survey <- list(label = rep("all", nrow(rows)), key = rows$survey)
    rows$effect_sd <- age_parameters(layout, "sd_year_effect", by_survey, rows$survey)
  }
  biology <- data$biology[data$biology$year %in% years & data$biology$age %in% ages, ]
  middle <- ages[seq(length(ages) %/% 4 + 1, length(ages) - length(ages) %/% 4)]
  averaged <- check_age_set(arguments$mean_ages %||% middle, "mean_ages", call)
  spec <- c(walks, cohorts[c("unseen", "resembled")], list(
    ages = length(ages), plus_group = plus_group, reference_age = as.integer(reference), restart = !duplicated(period),
    last_f = last_f, rows = as.list(rows), weight = biology$weight, maturity = biology$maturity,
    mean_ages = match(named_mean_ages(averaged, ages, call), ages)
  ))
  list(
    spec = spec, years = years, ages = ages, parameters = age_parameter_table(layout),
    latents = stack_tables(layout$latents), nobs = nrow(rows), notes = layout$notes, unseen = cohorts$born,
    observations = age_observations(rows$survey, rows, rows$index, rows$value, censored = rows$censored)
  )
}

surba_surveys <- function(surveys, data, call) {
  known <- unique(data$surveys$survey[!is.na(data$surveys$index)])
  surveys <- surveys %||% known
  if (!is.character(surveys) || !length(surveys) || anyDuplicated(surveys) || !all(surveys %in% known)) {
    abort_input(c(
      "{.arg surveys} cannot be {describe_value(surveys)}.", i = "Choose from {.val {known}}, each once."
    ), call = call)
  }
  surveys
}

# A layout over the model's ages and years.
surba_span <- function(arguments, seen, first, call) {
  own <- seen$age[seen$survey == first]
  ages <- seq(min(own), max(own))
  ages <- chosen_ages(check_age_set(arguments$ages %||% "all", "ages", call), ages, "ages", call)
  if (length(ages) < 3 || any(diff(ages) != 1)) {
    abort_input("SURBA needs three ages or more with no gap, not {format_years(ages)}.", call = call)
  }
  all_years <- do.call(seq, as.list(range(seen$year[seen$age %in% ages])))
  spare <- length(all_years) - least_age_years
  if (spare < 0) {
    abort_input("The model needs {least_age_years} years or more, not {length(all_years)}.", call = call)
  }
  peel <- check_count(arguments$peel, min = 0, max = spare, arg = "peel", call = call)
  new_age_layout(ages, utils::head(all_years, length(all_years) - peel), all_years, call)
}

# The observations that are used, each with its places among the cells and the parameters.
surba_rows <- function(layout, arguments, seen, surveys) {
  call <- layout$call
  ages <- layout$ages
  limits <- arguments$zero_limit
  if (!is.null(limits)) limits <- check_values_by_age(limits, above = 0, arg = "zero_limit", call = call)
  rows <- stack_tables(lapply(surveys, function(name) {
    own <- seen[seen$survey == name, ]
    own <- usable_survey_rows(layout, name, list(zero_limit = limits), own, ages)
    if (!nrow(own)) layout_note(layout, "The survey {.val {name}} has nothing left to fit.")
    own
  }))
  given <- rows$survey == surveys[1]
  if (length(unique(rows$year[given & !rows$censored])) < 3) {
    abort_input(c(
      "{.val {surveys[1]}} sets the model's scale, so it needs fish in three years or more.",
      i = "Put a longer survey first in {.arg surveys}."
    ), call = call)
  }
  q <- values_at_ages(check_values_by_age(arguments$q, above = 0, arg = "q", call = call), ages, "q", call)
  offsets <- if (!is.null(arguments$offsets)) read_offsets(arguments$offsets, call)
  rows$cell <- age_cells(layout, rows)
  shifts <- survey_offsets(layout, surveys[1], offsets, rows, arguments$data)
  rows$offset <- given * (log(q[match(rows$age, ages)]) + shifts)
  labels <- layout_sharing(layout, check_age_groups(arguments$sd, arg = "sd", call = call), ages, "sd")$label
  sharing <- function(label, survey) list(label = label, key = paste(survey, label))
  rows$sd <- age_parameters(layout, "sd_observation", sharing(labels[match(rows$age, ages)], rows$survey), rows$survey)
  rows[c("catchability", "effect", "effect_sd")] <- NA_integer_
  rows$log_n <- rows$value - rows$offset
  if (!all(given)) {
    rest <- rows[!given, ]
    blind <- rest[!stats::ave(!rest$censored, rest$survey, rest$age, FUN = any), ]
    if (nrow(blind)) {
      abort_input(c(
        "The survey {.val {blind$survey[1]}} has only zeros at age {blind$age[1]}, so no catchability fits.",
        i = "Remove those rows, or leave out {.arg zero_limit}."
      ), call = call)
    }
    usual <- vapply(ages, function(age) mean(rows$log_n[given & rows$age == age]), 0)
    usual[is.nan(usual)] <- mean(usual, na.rm = TRUE)
    log_q <- stats::ave(rest$value - usual[match(rest$age, ages)], rest$survey, rest$age)
    by_age <- sharing(as.character(rest$age), rest$survey)
    rows$catchability[!given] <- age_parameters(layout, "q", by_age, rest$survey, log_q)
    rows$log_n[!given] <- rest$value - log_q
  }
  rows
}

# Cohorts are numbered by age in the first year, and then by the year in which they recruit. Gives a rough `z`,
# the `start` of each, and those that are `unseen` with the ones that they `resembled`.
surba_cohorts <- function(layout, rows) {
  ages <- layout$ages
  years <- layout$years
  born <- c(years[1] - ages, years[-1] - ages[1])
  rows <- rows[!rows$censored, ]
  cohort <- match(rows$year - rows$age, born)
  elapsed <- pmin(rows$year - years[1], rows$age - ages[1]) + rows$timing
  spread <- elapsed - stats::ave(elapsed, cohort)
  z <- min(max(-sum(spread * rows$log_n) / sum(spread^2), 0.1, na.rm = TRUE), 1.5)
  start <- vapply(seq_along(born), function(number) mean((rows$log_n + z * elapsed)[cohort == number]), 0)
  unseen <- which(is.nan(start))
  seen <- which(!is.nan(start))
  resembled <- seen[vapply(unseen, function(number) which.min(abs(born[seen] - born[number] + 0.1)), 0L)]
  if (length(unseen)) {
    layout_note(layout, "No survey caught the fish born in {format_years(born[unseen])}, so each such cohort is taken \\
      to be like its neighbour.")
  }
  start[unseen] <- start[resembled]
  list(z = z, start = start, unseen = unseen, resembled = resembled, born = born[unseen])
}
