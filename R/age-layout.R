# From a model's parts and the data to the engine's parameters, latent values and specification.
# Places are counted from one. A cell is an age within a year.

# The scale, start, limits and role of each kind of parameter. Starts and limits are on that scale.
age_parameter_kinds <- function() {
  kind <- function(scale, start, lower, upper, role = "spread", benign = FALSE) as.list(environment())
  process <- function(start) kind("log", start, -7, 3, benign = TRUE)
  correlation <- function(start) kind("tanh", start, -5, 5, benign = TRUE)
  list(
    q = kind("log", 0, -Inf, Inf, "location"), sd_observation = kind("log", -0.6, -5, 3),
    sd_abundance = process(-1.6), sd_f = process(-1.2), sd_selectivity = process(-1), sd_year_effect = process(-1.4),
    rho_f = correlation(0.8), rho_f_years = correlation(1.2), rho_observation = correlation(0.3),
    rho_year_effect = correlation(0.5), rho_distance = kind("distance", 0, -9, 4, benign = TRUE),
    mean_f = kind("log", 0, -30, 3, "location"), m_effect = kind("identity", 0, -5, 5, "location"),
    slope = kind("log", 0.3, -4, 3, "location"), age_50 = kind("log", 1, -4, 6, "location"),
    decline = kind("log", -1, -6, 3, "location", benign = TRUE)
  )
}

age_natural <- function(scale, theta) {
  value <- ifelse(scale == "log", exp(theta), ifelse(scale == "tanh", tanh(theta), theta))
  ifelse(scale == "distance", 0.5^exp(theta), value)
}

age_internal <- function(scale, value) {
  suppressWarnings(switch(scale, log = log(value), tanh = atanh(value), distance = log(-log2(value)), value))
}

# `years` are the model's, and `all_years` those before any peel, against which its parts are checked.
new_age_layout <- function(ages, years, all_years, call) {
  rlang::new_environment(list(
    ages = ages, years = years, all_years = all_years, call = call, kinds = age_parameter_kinds(),
    parameters = list(), keys = character(), latents = list(), latent_count = 0L, notes = character()
  ))
}

# The parameter of each of `sharing$key`, made if it is new, and started at the mean of its `start`.
age_parameters <- function(layout, name, sharing = list(label = "all", key = ""), fleet = NA_character_, start = NULL) {
  keys <- paste(name, sharing$key)
  new <- which(!duplicated(keys) & !keys %in% layout$keys)
  if (length(new)) {
    kind <- layout$kinds[[name]]
    if (!is.null(start)) kind$start <- stats::ave(rep_len(start, length(keys)), keys)[new]
    shown <- if (name == "rho_distance") "rho_observation" else name
    layout$parameters <- c(layout$parameters, list(do.call(new_table, c(
      list(name = shown, fleet = rep_len(fleet, length(keys))[new], group = sharing$label[new], key = keys[new]), kind
    ))))
    layout$keys <- c(layout$keys, keys[new])
  }
  match(keys, layout$keys)
}

# Adds latent values, `places` of them in each of `years`, and returns the first.
age_latents <- function(layout, block, years, places, start = 0) {
  added <- new_table(block = block, year = rep(years, each = length(places)), place = places, start = as.vector(start))
  layout$latents <- c(layout$latents, list(added))
  layout$latent_count <- layout$latent_count + nrow(added)
  layout$latent_count - nrow(added) + 1L
}

layout_sharing <- function(layout, groups, ages, arg, owner = "") {
  age_sharing(groups, ages, layout$ages, owner, arg, layout$call)
}

layout_note <- function(layout, ..., .envir = parent.frame()) {
  layout$notes <- c(layout$notes, cli::format_inline(..., .envir = .envir))
}

# The number of the period that each year is in, and the periods' labels.
age_periods <- function(layout, starts, arg) {
  outside <- setdiff(starts, layout$all_years[-1])
  if (length(outside)) {
    abort_input(c(
      "{.arg {arg}} has {outside}, but the data run from {min(layout$all_years)} to {max(layout$all_years)}.",
      i = "Give the first year of each period after the first."
    ), call = layout$call)
  }
  firsts <- c(layout$all_years[1], starts)
  labels <- paste0(firsts, "-", c(starts - 1L, max(layout$all_years)))
  number <- findInterval(layout$years, firsts)
  list(number = number, label = if (length(starts)) labels[number] else rep("all", length(number)))
}

layout_age_model <- function(data, model, peel, without, call) {
  surveys <- choose_surveys(data, model, without, call)
  fished <- fished_ages(data, model, call)
  tables <- peel_age_tables(data, peel, by_fleet = !is.null(attr(model, "sam")))
  ages <- data$ages
  all_years <- age_data_years(data)
  # A peel's last year may have no rows.
  years <- seq(min(age_data_years(tables)), max(all_years) - peel)
  layout <- new_age_layout(ages, years, all_years, call)
  biology <- data$biology[data$biology$year %in% years, ]
  mortality <- layout_mortality(layout, model$m, biology)
  guess <- guess_age_states(tables, ages, years, fished, mortality$base, biology, model$catch$form == "catch_logits")
  age_latents(layout, "n", years, ages, guess$log_n)
  process <- model$process_sd %||% c(as.character(ages[1]), paste0(ages[2], "+"))
  process <- layout_sharing(layout, process, ages, "process_sd")
  spec <- list(
    years = length(years), ages = length(ages), plus_group = model$plus_group, mortality = mortality,
    process_sd = age_parameters(layout, "sd_abundance", process, start = c(-0.6, rep(-1.6, length(ages) - 1))),
    fishing = layout_fishing(layout, model$f, fished, guess$log_f), biology = as.list(biology),
    mean_ages = match(mean_ages(data, model, fished, call), ages)
  )
  fleets <- c(
    list(catch = layout_catch(layout, model$catch, tables$catch, fished)),
    Filter(length, lapply(rlang::set_names(surveys$used), layout_survey, layout, surveys$parts, data, tables, guess))
  )
  if (length(fleets) == 1) abort_input("No survey is left to fit.", call = call)
  landings <- if (model$catch$form == "catch_logits") layout_landings(layout, model$catch, tables, biology, fished)
  spec$fleets <- unname(lapply(fleets, `[[`, "spec"))
  spec$landings <- landings$spec
  observations <- stack_tables(lapply(c(fleets, list(landings)), `[[`, "observations"))
  unseen <- setdiff(years, observations$year)
  if (length(unseen)) {
    layout_note(layout, "Nothing is observed in {format_years(unseen)}, so the stock there is a guess.")
  }
  list(
    spec = spec, years = years, ages = ages, fished = fished, parameters = age_parameter_table(layout),
    latents = stack_tables(layout$latents), observations = observations, nobs = nrow(observations),
    notes = c(surveys$notes, layout$notes)
  )
}

age_parameter_table <- function(layout) {
  table <- stack_tables(layout$parameters)
  within <- paste0(ifelse(is.na(table$fleet), "", paste0(table$fleet, ", ")), table$group)
  within <- sub("(^|, )all$", "", within)
  table$term <- make.unique(ifelse(nzchar(within), paste0(table$name, "[", within, "]"), table$name), " ")
  table$position <- stats::ave(seq_along(table$name), table$name, FUN = seq_along)
  table$start <- pmin(pmax(table$start, table$lower), table$upper)
  cbind(table, model = NA_integer_, unit = 1, slot = seq_along(table$name))
}

peel_age_tables <- function(data, peel, by_fleet) {
  last <- max(age_data_years(data))
  lapply(data[c("catch", "surveys", "landings")], function(table) {
    if (!peel || is.null(table)) {
      return(table)
    }
    own <- if (by_fleet) stats::ave(table$year, table$survey %||% rep(1, nrow(table)), FUN = max) else last
    table[table$year <= own - peel, ]
  })
}

# The `parts` of the surveys that the model has, by name, and those that are `used`.
choose_surveys <- function(data, model, without, call) {
  known <- unique(data$surveys$survey)
  parts <- model$surveys
  if (inherits(parts, "leadline_age_part")) parts <- rlang::rep_named(known, list(parts))
  if (!is.null(attr(model, "sam"))) check_sam_layout(attr(model, "sam"), parts, data, call)
  names(parts) <- names(parts) %||% known
  for (name in setdiff(c(names(parts), without), known)) {
    abort_input(c(
      "The data have no survey called {.val {name}}.", i = "Did you mean {.val {nearest_name(name, known)}}?"
    ), call = call)
  }
  unnamed <- setdiff(known, names(parts))
  list(
    parts = parts, used = setdiff(intersect(known, names(parts)), without),
    notes = if (length(unnamed)) cli::format_inline("Leaving out {.val {unnamed}}, which the model does not name.")
  )
}

fished_ages <- function(data, model, call) {
  caught <- data$catch$age[which(data$catch$catch > 0)]
  if (!length(caught)) {
    abort_input(c("The data have no catch at age.", i = "{.fn fit_surba} needs only a survey."), call = call)
  }
  ages <- data$ages
  if (inherits(model$f$share, "leadline_age_keys")) {
    if (!is.null(model$catch$ages)) {
      abort_input("The catch cannot have {.arg ages}, since {.field keyLogFsta} says which are fished.", call = call)
    }
    return(ages[model$f$share$keys >= 0])
  }
  if (is.null(model$catch$ages)) ages[ages >= min(caught)] else chosen_ages(model$catch$ages, ages, "ages", call)
}

mean_ages <- function(data, model, fished, call) {
  if (is.null(model$mean_ages)) {
    catch <- data$catch[data$catch$age %in% fished & !is.na(data$catch$catch), ]
    caught <- rowsum(catch$catch, catch$age)
    ends <- findInterval(c(0.25, 0.75), cumsum(caught) / sum(caught)) + 1
    return(do.call(seq, as.list(as.integer(rownames(caught))[ends])))
  }
  chosen <- named_mean_ages(model$mean_ages, data$ages, call)
  if (!any(chosen %in% fished)) abort_input("{.arg mean_ages} has no age that is fished.", call = call)
  chosen
}

# A mean over fewer ages than were asked for would be another quantity.
named_mean_ages <- function(set, ages, call) {
  chosen <- chosen_ages(set, ages, "mean_ages", call)
  ends <- as.numeric(unlist(regmatches(set, gregexpr("[0-9]+", set))))
  if (!all(ends %in% ages)) {
    abort_input(
      "{.arg mean_ages} names age {setdiff(ends, ages)}, but the ages there are {format_years(ages)}.", call = call
    )
  }
  chosen
}

layout_mortality <- function(layout, part, biology) {
  ages <- layout$ages
  yearly <- if (!is.null(part$series)) fill_mortality_series(layout, part$series)
  base <- if (!is.null(part$base)) {
    rep(values_at_ages(part$base, ages, "m", layout$call), length(layout$years))
  } else if (part$form == "m_given" && !is.null(yearly)) {
    rep(yearly, each = length(ages))
  } else {
    biology[["m"]] %||% abort_input(c(
      "The data's {.arg biology} has no {.field m} column.",
      i = "Add one, or give the model its own, as in {.code age_model(m = m_constant(0.2))}."
    ), call = layout$call)
  }
  driven <- part$form == "m_covariate"
  effect <- if (driven) age_parameters(layout, "m_effect", layout_sharing(layout, part$groups, ages, "groups"))
  list(base = base, effect = effect %||% rep(NA_integer_, length(ages)), covariate = if (driven) yearly else numeric())
}

fill_mortality_series <- function(layout, series) {
  early <- layout$years < series$year[1]
  values <- replace(series$value[match(layout$years, series$year)], early, mean(utils::head(series$value, 5)))
  if (anyNA(values) || all(early)) {
    abort_input(c(
      "The series for M has no value for {format_years(layout$years[is.na(values) | all(early)])}.",
      i = "Extend it. Only the years before it starts are filled in."
    ), call = layout$call)
  }
  if (any(early)) {
    layout_note(layout, "In {format_years(layout$years[early])}, the series for M is the mean of its first five years.")
  }
  values
}
