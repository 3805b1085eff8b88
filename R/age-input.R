# The checks of each table that age_data() takes.

# Returns the checked `table`, its `cells` of year and age, and which ages were written with a `plus`.
table_at_age <- function(data, columns, required, arg, call) {
  columns <- c(list(year = "year", age = "age", stock = "stock"), columns)
  table <- input_table(data, columns, c("year", "age", required), arg, call)
  refuse_several_stocks(table)
  plus <- grepl("\\+\\s*$", table$values$age)
  if (!is.numeric(table$values$age)) {
    table$values$age <- sub("^\\s*([0-9]+)\\s*\\+\\s*$", "\\1", table$values$age)
  }
  age <- number_column(table, "age")
  refuse_rows(table, "age", !age %in% 0:999, "must be whole years", "Write ages as in 4 or 14+.")
  mention_unused_columns(table)
  list(table = table, cells = new_table(year = year_column(table), age = as.integer(age)), plus = plus)
}

column_at_age <- function(table, name, max = Inf) {
  values <- number_column(table, name, missing = NULL)
  refuse_rows(table, name, values < 0, "must not be negative", "Use {.code NA} for a value that is missing.")
  refuse_rows(table, name, values > max, paste("must be no more than", max), "Give a fraction: 0.5 for a half.")
  values
}

read_catch_at_age <- function(data, call) {
  columns <- list(catch = c("catch", "number", "numbers"), weight = c("weight", "catch_weight"), fleet = "fleet")
  given <- table_at_age(data, columns, "catch", "catch", call)
  table <- given$table
  fleets <- unique(as.character(table$values$fleet))
  if (length(fleets) > 1) {
    abort_input(c(
      "{.arg catch} has more than one fishing fleet: {.val {fleets}}.",
      i = "The model has one. Add their catches together for each year and age."
    ), call = call)
  }
  catch <- given$cells
  refuse_repeats(table, catch, "Give one catch for each year and age.")
  catch$catch <- column_at_age(table, "catch")
  catch$plus <- given$plus
  if (has_column(table, "weight")) catch$weight <- column_at_age(table, "weight")
  without_row_names(catch[order(catch$year, catch$age), ])
}

read_surveys_at_age <- function(data, call) {
  columns <- list(survey = c("survey", "series", "fleet"), index = c("index", "value"), timing = "timing")
  given <- table_at_age(data, columns, c("index", "timing"), "surveys", call)
  table <- given$table
  surveys <- cbind(survey = if (has_column(table, "survey")) label_column(table, "survey") else "survey", given$cells)
  refuse_rows(table, "survey", surveys$survey %in% c("catch", "landings"), "has a reserved name", "Rename the survey.")
  refuse_repeats(table, surveys, "Give one index for each survey, year and age.")
  surveys$index <- column_at_age(table, "index")
  surveys$plus <- given$plus
  surveys$timing <- column_at_age(table, "timing", max = 1)
  refuse_rows(
    table, "timing", is.na(surveys$timing) & !is.na(surveys$index), "must not be missing",
    "Give the share of the year gone by: 0.5 for the end of June."
  )
  without_row_names(surveys[order(match(surveys$survey, unique(surveys$survey)), surveys$year, surveys$age), ])
}

read_biology_at_age <- function(data, call) {
  columns <- list(
    weight = c("weight", "stock_weight"), maturity = c("maturity", "mature"), m = c("m", "M"),
    catch_weight = "catch_weight", f_before_spawning = "f_before_spawning", m_before_spawning = "m_before_spawning"
  )
  given <- table_at_age(data, columns, c("weight", "maturity"), "biology", call)
  biology <- given$cells
  refuse_repeats(given$table, biology, "Give one row for each year and age.")
  for (name in intersect(names(columns), names(given$table$values))) {
    biology[[name]] <- column_at_age(given$table, name, max = if (grepl("^mat|spawning", name)) 1 else Inf)
  }
  refuse_rows(given$table, "m", biology[["m"]] > 10, "is too large to be a yearly rate", "Give it as in 0.2.")
  biology
}

read_bounded_landings <- function(data, call) {
  columns <- list(
    year = "year", landings = c("landings", "catch"), lower = "lower", upper = "upper", tac = "tac", stock = "stock"
  )
  table <- input_table(data, columns, c("year", "landings"), "landings", call)
  refuse_several_stocks(table)
  landings <- new_table(year = year_column(table))
  refuse_repeats(table, landings, "Give one total for each year.")
  for (name in intersect(names(columns)[2:5], names(table$values))) landings[[name]] <- column_at_age(table, name)
  if (sum(has_column(table, c("lower", "upper"))) == 1) {
    abort_input("{.arg landings} must have both {.field lower} and {.field upper}, or neither.", call = call)
  }
  if (has_column(table, "lower")) {
    remedy <- "Give the bounds in the unit of the landings, not as multiples of them."
    refuse_rows(table, "upper", xor(is.na(landings$lower), is.na(landings$upper)), "must go with a lower bound", remedy)
    refuse_rows(table, "upper", landings$upper < landings$lower, "must not be below the lower bound", remedy)
    far <- landings$upper < 0.2 * landings$landings | (landings$lower > 10 * landings$landings & landings$landings > 0)
    refuse_rows(table, "upper", far, "and its lower bound are far from the landings", remedy)
  }
  mention_unused_columns(table)
  without_row_names(landings[order(landings$year), ])
}
