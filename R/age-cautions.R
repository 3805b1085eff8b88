# Warnings of data at age that can be fitted, but not as what they are.

# No stock's weights vary so much, and a wrong unit is a thousand times out.
oddest_weight_ratio <- 100

# The model takes the biology as exact, so a slip in it goes straight into the advice.
warn_if_biology_is_odd <- function(data) {
  biology <- data$biology
  caught <- age_key(biology) %in% age_key(data$catch[which(data$catch$catch > 0), ])
  weights <- lapply(biology[c("weight", "catch_weight")], function(weight) replace(weight, weight == 0, NA))
  is_odd <- function(ratio) abs(log(ratio)) > log(oddest_weight_ratio)
  odd <- lapply(weights, function(weight) {
    is_odd(weight / stats::ave(weight, biology$age, FUN = function(own) stats::median(own, na.rm = TRUE)))
  })
  fault <- function(bad, what) {
    bad <- which(bad)
    if (length(bad)) {
      sprintf("%s: age %s, in %s.", what, format_years(biology$age[bad]), format_years(biology$year[bad]))
    }
  }
  far <- paste("is over", oddest_weight_ratio, "times above or below the usual one at its age")
  ratio <- stats::median(weights$catch_weight / weights$weight, na.rm = TRUE)
  faults <- c(
    fault(odd$weight, paste("A weight in the stock", far)),
    fault(odd$catch_weight & !is.null(data$catch), paste("A weight in the catch", far)),
    if (isTRUE(is_odd(ratio))) paste("Weights in the catch are typically", signif(ratio, 2), "times the stock's."),
    fault(biology$weight == 0 & biology$maturity > 0, "Mature fish weigh nothing in the stock"),
    fault(biology$catch_weight == 0 & caught, "Fish that were caught weigh nothing"),
    fault(biology[["m"]] == 0 & !is.null(data$catch), "M is zero")
  )
  if (length(faults)) {
    rlang::warn(c(
      "Some of the biology looks wrong, and would be used as it is.", rlang::set_names(faults, "x"),
      i = "Give every weight in one unit, and a likely value in place of a zero that means \"not measured\"."
    ), class = "leadline_age_units")
  }
}

# By fleet, the age that holds all older fish, where it is written with a plus or older ages are added to it.
plus_ages <- function(table, ages) {
  pooled <- !is.na(table[["catch"]] %||% table$index) & (table$plus | table$age > max(ages))
  fleets <- table[["survey"]] %||% rep("catch", NROW(table))
  vapply(split(pmin(table$age, max(ages))[pooled], fleets[pooled]), min, 0)
}

# `fitted` has each `fleet` and `age` that the model takes to be a single age.
warn_if_plus_is_single <- function(data, fitted, remedy) {
  plus <- attr(data, "plus_ages")
  single <- plus[paste(names(plus), plus) %in% paste(fitted$fleet, fitted$age)]
  if (length(single)) {
    cli::cli_warn(c(
      "In {.val {names(single)}}, age {format_years(single)} holds all older fish, but is fitted as a single age.",
      i = remedy
    ), class = "leadline_plus_group")
  }
}

warn_if_age_data_are_misread <- function(arguments, model) {
  data <- arguments$data
  rows <- model$observations
  oldest <- max(model$ages)
  # The logits have no row for the oldest age.
  fitted <- new_table(fleet = c(rows$fleet, "catch"), age = c(rows$age, max(model$fished)))
  if (!model$spec$plus_group) {
    warn_if_plus_is_single(data, fitted[fitted$age %in% oldest, ], "Use {.code age_model(plus_group = TRUE)}.")
  }
  parts <- choose_surveys(data, arguments$model, NULL, NULL)$parts
  single <- fitted$fleet %in% names(Filter(function(part) !part$plus_group, parts)) & !fitted$age %in% oldest
  warn_if_plus_is_single(data, fitted[single, ], "Use {.code survey_at_age(plus_group = TRUE)} for it.")

  # Those of the peeled years are not the fit's concern.
  catch <- data$catch[!is.na(data$catch$catch) & data$catch$year %in% model$years, ]
  closed <- setdiff(catch$year, c(catch$year[catch$catch > 0], sized_catch_years(model)))
  if (length(closed)) {
    cli::cli_warn(c(
      "Nothing was caught in {format_years(closed)}, but the model takes that catch as unknown, and goes on fishing.",
      i = "For a closed fishery, use {.fn catch_logits} with landings between 0 and a small {.field upper} bound."
    ), class = "leadline_closed_fishery")
  }
}
