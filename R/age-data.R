#' Data at age
#'
#' Checks the tables of an age-structured assessment, and holds them for [fit_age()] and
#' [fit_surba()]. Each table is long, with a row for each year and age. A missing row, or an `NA`,
#' is an observation that was not made.
#'
#' Weights must be in the unit that turns numbers into landings: with the catch in thousands and
#' weights in kilograms, landings and biomass are in tonnes. The biology is taken as exact, so a warning
#' names any weight that is 100 times above or below the usual one, and any weight or M of zero that matters.
#'
#' Write a plus group's age as in `"14+"`. A model that fits it as a single age then gives a warning.
#'
#' @param catch Numbers caught: `year`, `age`, `catch`, and perhaps their mean `weight`. There can be
#'   one fishing fleet. Only [fit_surba()] does without.
#' @param surveys `survey` (if there are several), `year`, `age`, `index`, and `timing`, the share of
#'   the year gone by at the survey. Surveys keep the order in which they first appear.
#' @param biology `year`, `age`, `weight` and `maturity` in the stock, for every year and age. It may
#'   add `m`, `catch_weight`, and `f_before_spawning` and `m_before_spawning`, the shares of the year's
#'   mortalities that come before spawning, which are otherwise zero.
#' @param landings `year` and `landings`, with the bounds `lower` and `upper` that [catch_logits()]
#'   uses, and perhaps `tac`.
#' @param ages The ages to model. By default, from the youngest that is observed to the oldest in the
#'   catch. Older fish are added to the oldest age, which keeps its own weight, maturity and M in the
#'   stock, and gets their mean weight in the catch. Their sum is missing where a part of it is. Younger ones
#'   are left out.
#' @param years The years to keep. By default, all that have a catch or a survey.
#' @return A list of those tables, and `ages`. The limits are 300 years, 100 ages and 50 surveys.
#' @seealso [read_lowestoft()]
#' @inherit fit_age examples
#' @export
age_data <- function(catch = NULL, surveys, biology, landings = NULL, ages = NULL, years = NULL) {
  rlang::check_required(surveys)
  rlang::check_required(biology)
  call <- rlang::current_env()
  data <- list(
    catch = if (!is.null(catch)) read_catch_at_age(catch, call), surveys = read_surveys_at_age(surveys, call),
    biology = read_biology_at_age(biology, call),
    landings = if (!is.null(landings)) read_bounded_landings(landings, call)
  )
  if (!is.null(years)) data <- keep_age_years(data, check_run(years, call), call)
  oldest <- max((data$catch %||% data$surveys)$age)
  data$ages <- if (is.null(ages)) seq(min(data$catch$age, data$surveys$age), oldest) else check_run(ages, call)
  check_age_size(data, oldest, call)
  plus <- c(plus_ages(data$catch, data$ages), plus_ages(data$surveys, data$ages))
  pooled <- pooled_catch_weights(data)
  for (name in c("catch", "surveys")) {
    data[name] <- list(fold_ages(settle_plus_ages(data[[name]], data$ages, call), data$ages, name, call))
  }
  data$biology <- complete_biology(data, call)
  data$biology$catch_weight[match(age_key(pooled), age_key(data$biology))] <- pooled$weight
  data$catch$weight <- NULL
  check_landings_units(data)
  warn_if_biology_is_odd(data)
  structure(data, class = "leadline_age_data", checked = rlang::hash(data), plus_ages = if (length(plus)) plus)
}

# Tables that were edited after they were checked are checked again.
as_age_data <- function(data, call = rlang::caller_env()) {
  if (!is.list(data) || is.data.frame(data)) {
    abort_input(c(
      "{.arg data} must come from {.fn age_data} or {.fn read_lowestoft}, not {describe_value(data)}.",
      i = "Put the tables together with {.code age_data(catch, surveys, biology)}."
    ), call = call)
  }
  tables <- `attributes<-`(data, list(names = names(data)))
  if (identical(attr(data, "checked"), rlang::hash(tables))) {
    return(data)
  }
  call_by_name("age_data", check_names(tables, names(formals(age_data)), "data", call))
}

#' @export
print.leadline_age_data <- function(x, ...) {
  tables <- c(list(catch = x$catch), split(x$surveys, factor(x$surveys$survey, unique(x$surveys$survey))))
  cat("Data at ages ", format_years(x$ages), "\n\n", sep = "")
  print(stack_tables(Map(function(name, table) {
    values <- table$catch %||% table$index
    seen <- !is.na(values)
    if (!is.null(table)) {
      new_table(
        fleet = name, years = format_years(table$year[seen]), ages = format_years(table$age[seen]),
        values = sum(seen), zeros = sum(values[seen] == 0)
      )
    }
  }, names(tables), tables)), row.names = FALSE)
  if (!is.null(x$landings)) cat("\nLandings: ", format_years(x$landings$year), "\n", sep = "")
  invisible(x)
}

check_run <- function(x, call, arg = rlang::caller_arg(x)) {
  values <- check_years(x, arg, call)
  if (length(values) < 2 || any(diff(values) != 1)) {
    abort_input(c(
      "{.arg {arg}} must be two or more numbers with no gap, not {format_years(values)}.",
      i = "Write them as in {.code {min(values)}:{max(values, min(values) + 1)}}."
    ), call = call)
  }
  values
}

age_data_years <- function(data) {
  years <- c(data$catch$year, data$surveys$year)
  seq(min(years), max(years))
}

check_age_size <- function(data, oldest, call) {
  sizes <- lengths(list(years = age_data_years(data), ages = data$ages, surveys = unique(data$surveys$survey)))
  limits <- c(years = 300, ages = 100, surveys = 50)
  for (name in names(which(sizes > limits))) {
    abort_input(c(
      "The data span {sizes[[name]]} {name}, and the limit is {limits[[name]]}.", i = "Look for a mistyped value."
    ), call = call)
  }
  if (length(data$ages) < 2) abort_input("The data must have two ages or more.", call = call)
  if (max(data$ages) > oldest) {
    abort_input("{.arg ages} runs to {max(data$ages)}, but the data end at age {oldest}.", call = call)
  }
}

keep_age_years <- function(data, years, call) {
  known <- age_data_years(data)
  if (!all(years %in% known)) {
    abort_input("{.arg years} has {format_years(setdiff(years, known))}, outside {format_years(known)}.", call = call)
  }
  kept <- lapply(data, function(table) if (!is.null(table)) without_row_names(table[table$year %in% years, ]))
  for (name in c("catch", "surveys")) {
    if (identical(nrow(kept[[name]]), 0L)) {
      abort_input("{.arg {name}} has no row in {format_years(years)}.", call = call)
    }
  }
  kept
}

# An age that is written "10+" must not pass for age 10 in a model that has older ones.
settle_plus_ages <- function(table, ages, call) {
  if (is.null(table)) {
    return(NULL)
  }
  fleets <- table[["survey"]] %||% rep("catch", nrow(table))
  seen <- !is.na(table[["catch"]] %||% table$index)
  early <- seen & table$plus & table$age < max(ages)
  for (fleet in unique(fleets[early])) {
    own <- fleets == fleet & seen
    age <- min(table$age[own & early])
    if (fleet == "catch" || !all(table$plus[own & table$age >= age]) || any(table$age[own] > age)) {
      abort_input(c(
        "{.val {fleet}} has age {age}+ in {format_years(table$year[own & early])}, but elsewhere ages go further.",
        i = "End {.arg ages} at {age}, or remove those rows."
      ), call = call)
    }
    cli::cli_inform(
      c("!" = "{.val {fleet}} ends at age {age}+, so fit it with {.code survey_at_age(plus_group = TRUE)}."),
      class = "leadline_survey_plus"
    )
  }
  table[names(table) != "plus"]
}

fold_ages <- function(table, ages, name, call) {
  if (is.null(table) || all(table$age %in% ages)) {
    return(table)
  }
  young <- unique(table$age[table$age < min(ages)])
  old <- unique(table$age[table$age > max(ages)])
  cli::cli_inform(c(
    i = if (length(young)) "Leaving age {format_years(young)} out of {.arg {name}}.",
    i = if (length(old)) "Adding age {format_years(old)} to age {max(ages)} in {.arg {name}}."
  ), class = "leadline_ages_folded")
  table <- table[table$age >= min(ages), ]
  if (!nrow(table)) abort_input("{.arg {name}} has no row at ages {format_years(ages)}.", call = call)
  key <- paste(table$survey, table$year, pmin(table$age, max(ages)))
  column <- intersect(c("catch", "index"), names(table))
  total <- function(values) as.vector(rowsum(values, key, reorder = FALSE, na.rm = TRUE))
  values <- table[[column]]
  folded <- table[!duplicated(key), ]
  folded$age <- pmin(folded$age, max(ages))
  # A year's ages may stop early, where its own plus group was younger, but they may not skip.
  counted <- total(as.numeric(!is.na(values)))
  reached <- stats::ave(ifelse(is.na(values), -1, table$age), key, FUN = max)[!duplicated(key)]
  partial <- counted > 0 & counted <= reached - folded$age
  if (any(partial)) {
    cli::cli_inform(c(
      "!" = "In {format_years(folded$year[partial])}, {.arg {name}} lacks a part of age {max(ages)}+.",
      i = "That age is taken as missing there. Give 0 for an age at which none were caught."
    ), class = "leadline_ages_folded")
  }
  folded[[column]] <- replace(total(values), counted == 0 | partial, NA)
  if (!is.null(table$weight)) {
    weighed <- total(values * !is.na(table$weight))
    folded$weight <- ifelse(weighed > 0, total(values * table$weight) / weighed, folded$weight)
  }
  without_row_names(folded)
}

# The oldest age's mean weight in each year's catch, if older fish will join it and `biology` has their weights.
pooled_catch_weights <- function(data) {
  oldest <- max(data$ages)
  biology <- data$biology
  if (!any(data$catch$age > oldest) || !any(biology$age > oldest)) {
    return(NULL)
  }
  cli::cli_inform(
    c("!" = "In the stock, age {oldest}+ has the weight, maturity and M of age {oldest}. Give it those of the group."),
    class = "leadline_ages_folded"
  )
  if (!is.null(data$catch$weight)) {
    return(NULL)
  }
  catch <- data$catch[data$catch$age >= oldest, ]
  weight <- (biology$catch_weight %||% biology$weight)[match(age_key(catch), age_key(biology))]
  weighed <- which(catch$catch > 0 & weight > 0)
  sums <- rowsum(catch$catch[weighed] * cbind(weight, 1)[weighed, , drop = FALSE], catch$year[weighed])
  new_table(year = as.integer(rownames(sums)), age = oldest, weight = unname(sums[, 1] / sums[, 2]))
}

age_key <- function(table) table$year * 1000L + table$age

# A row for each cell of the model, ages within years.
complete_biology <- function(data, call) {
  years <- age_data_years(data)
  cells <- new_table(year = rep(years, each = length(data$ages)), age = data$ages)
  place <- function(table) match(age_key(cells), age_key(table))
  biology <- cbind(cells, without_row_names(data$biology[place(data$biology), -(1:2)]))
  for (name in setdiff(names(biology), "catch_weight")) {
    gaps <- which(is.na(biology[[name]]))
    if (length(gaps)) {
      abort_input(c(
        "{.arg biology} has no {.field {name}} for age {cells$age[gaps[1]]} in {cells$year[gaps[1]]}.",
        x = if (length(gaps) > 1) "It lacks {length(gaps)} values, in {format_years(cells$year[gaps])}.",
        i = "Give every age from {min(data$ages)} to {max(data$ages)} in {format_years(years)}, or set {.arg years}."
      ), call = call)
    }
  }
  if (!is.null(data$catch$weight)) {
    if (!is.null(biology$catch_weight)) {
      abort_input("Give the weights of the catch in {.arg catch} or in {.arg biology}, not both.", call = call)
    }
    biology$catch_weight <- data$catch$weight[place(data$catch)]
  }
  if (is.null(biology$catch_weight) && !is.null(data$catch)) {
    cli::cli_inform(
      c(i = "With no weights for the catch, those of the stock are used."), class = "leadline_stock_weights"
    )
  }
  biology$catch_weight <- biology$catch_weight %||% biology$weight
  biology[setdiff(c("f_before_spawning", "m_before_spawning"), names(biology))] <- 0
  biology
}

# The catch at age times its weights, which is NA for a year in which an age was caught and has no weight.
sum_of_products <- function(data) {
  catch <- data$catch[!is.na(data$catch$catch), ]
  biology <- data$biology
  weight <- biology$catch_weight[match(age_key(catch), age_key(biology))]
  totals <- rowsum(ifelse(catch$catch > 0, catch$catch * weight, 0), catch$year)
  new_table(year = as.integer(rownames(totals)), catch = as.vector(totals))
}

check_landings_units <- function(data) {
  if (is.null(data$landings) || is.null(data$catch)) {
    return()
  }
  both <- merge(sum_of_products(data), data$landings)
  ratio <- stats::median(both$catch / both$landings, na.rm = TRUE)
  if (isTRUE(abs(log(ratio)) > log(2))) {
    cli::cli_warn(c(
      "The catch at age times its weights is typically {signif(ratio, 2)} times the landings.",
      i = "Check their units: thousands of fish times kilograms are tonnes."
    ), class = "leadline_age_units")
  }
}
