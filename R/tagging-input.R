# The tables of releases and returns, and what is known of reporting and of the fishing season.

tag_columns <- list(
  experiment = "experiment", year = "year", age = "age", reward = c("reward", "recompense"), stock = "stock"
)

tag_rewards <- c(low = "low", faible = "low", standard = "low", high = "high", forte = "high", elevee = "high")

oldest_tagged_age <- 100

# The columns that both tables have.
read_tag_keys <- function(table) {
  refuse_several_stocks(table)
  age <- tally_column(table, "age")
  refuse_rows(table, "age", age > oldest_tagged_age, "is too old", "Give the age in years at release.")
  reward <- "low"
  if (has_column(table, "reward")) {
    labels <- label_column(table, "reward")
    reward <- unname(tag_rewards[fold_name(unique(labels))])[match(labels, unique(labels))]
    refuse_rows(table, "reward", is.na(reward), "must be {.val low} or {.val high}", "Correct the value.")
  }
  # A name of 100000 must be the same text whether it was read as an integer or not.
  if (is.numeric(table$values$experiment)) table$values$experiment <- as.numeric(table$values$experiment)
  new_table(
    experiment = label_column(table, "experiment"), age = as.integer(age), reward = reward, year = year_column(table)
  )
}

release_key <- function(rows) paste(rows$age, rows$reward, rows$experiment)

release_table <- function(data, call) {
  columns <- c(tag_columns, list(
    month = "month", released = c("released", "relaches", "marques"), area = c("area", "zone", "secteur")
  ))
  required <- c("experiment", "year", "month", "age", "released")
  input_table(data, with_user_spellings(columns, data), required, "releases", call)
}

read_releases <- function(table) {
  releases <- read_tag_keys(table)
  releases$month <- month_numbers(table)
  releases$released <- tally_column(table, "released")
  releases$area <- if (has_column(table, "area")) label_column(table, "area") else ""
  first <- match(releases$experiment, releases$experiment)
  for (name in c("year", "area")) {
    refuse_rows(
      table, name, releases[[name]] != releases[[name]][first], "must be the same in all rows of an experiment",
      "Give each experiment a name of its own."
    )
  }
  keys <- releases[c("experiment", "age", if (has_column(table, "reward")) "reward")]
  refuse_repeats(table, keys, "Add them up, or make a separate experiment of each month.")
  mention_unused_columns(table)
  releases
}

# Each row's `release` is its row in `releases`.
read_returns <- function(data, releases, rewards, call) {
  columns <- c(tag_columns, list(returned = c("returned", "retours", "retournes", "recaptures")))
  required <- c("experiment", "age", if (rewards) "reward", "year", "returned")
  table <- input_table(data, with_user_spellings(columns, data), required, "returns", call)
  returns <- read_tag_keys(table)
  returns$returned <- tally_column(table, "returned")
  returns$release <- match(release_key(returns), release_key(releases))
  any <- returns$returned > 0
  remedy <- "Correct those rows, or add the release."
  unreleased <- function(keys) any & !do.call(paste, returns[keys]) %in% do.call(paste, releases[keys])
  refuse_rows(table, "experiment", unreleased("experiment"), "must be in {.arg releases}", remedy)
  refuse_rows(
    table, "age", unreleased(c("age", "experiment")), "must be an age that its experiment released",
    "Give the age at release, not at recapture."
  )
  refuse_rows(table, "reward", any & is.na(returns$release), "must be one that was released at that age", remedy)
  refuse_rows(
    table, "year", any & returns$year < releases$year[returns$release], "must not be before the year of release",
    "Correct the year, or the experiment."
  )
  keys <- returns[c("experiment", "age", if (has_column(table, "reward")) "reward", "year")]
  refuse_repeats(table, keys, "Add them up.")
  refuse_excess_returns(table, returns, releases)
  mention_unused_columns(table)
  returns$row <- seq_len(nrow(returns))
  returns
}

refuse_excess_returns <- function(table, returns, releases) {
  totals <- tapply(returns$returned, factor(returns$release, seq_len(nrow(releases))), sum, default = 0)
  excess <- which(totals > releases$released)
  if (!length(excess)) {
    return(invisible())
  }
  faults <- vapply(utils::head(excess, 3), function(row) {
    rows <- which(returns$release == row & returns$returned > 0)
    sprintf(
      "Row %d of `releases` (experiment %s, age %d) has %.0f, but %s %s of `returns` %s %.0f.", row,
      releases$experiment[row], releases$age[row], releases$released[row], ngettext(length(rows), "row", "rows"),
      format_years(rows), ngettext(length(rows), "has", "have"), totals[row]
    )
  }, "")
  more <- length(excess) - length(faults)
  abort_input(c(
    "More tags were returned than were released.", rlang::set_names(sprintf("{faults[%d]}", seq_along(faults)), "x"),
    x = if (more) "The same is true of {more} more row{?s} of {.arg releases}.", i = "Correct those counts."
  ), call = table$call)
}

# Both tables, up to any last year. Only the returns above zero are kept.
read_tags <- function(releases, returns, last_year, call) {
  table <- release_table(releases, call)
  releases <- read_releases(table)
  returns <- read_returns(returns, releases, any(releases$reward == "high"), call)
  last <- max(releases$year, returns$year)
  if (isTRUE(last_year > last)) {
    abort_input("{.arg last_year} is {last_year}, but the tables end in {last}.", call = call)
  }
  last <- min(last, last_year)
  releases$row <- seq_len(nrow(releases))
  list(
    releases = releases[releases$year <= last & releases$released > 0, ], last = last,
    returns = returns[returns$year <= last & returns$returned > 0, ]
  )
}

# Moves the small experiments and age groups to `left_out`, with the `returned` that go with them.
drop_small_releases <- function(tags, arguments, call) {
  releases <- tags$releases
  total <- function(key) stats::ave(releases$released, key, FUN = sum)
  small_experiment <- total(releases$experiment) < arguments$min_experiment
  small <- small_experiment | total(paste(releases$age, releases$experiment)) < arguments$min_group
  releases$returned <- as.vector(
    tapply(tags$returns$returned, factor(tags$returns$release, releases$row), sum, default = 0)
  )
  if (!any(releases$returned[!small] > 0)) {
    abort_input(c(
      "There is no return to fit.",
      i = if (any(small)) "{.arg min_experiment} and {.arg min_group} leave out {sum(releases$released[small])} tags."
    ), call = call)
  }
  left_out <- cbind(
    releases[c("row", "experiment", "year", "age", "reward", "released", "returned")],
    rule = ifelse(small_experiment, "min_experiment", "min_group")
  )[small, ]
  if (any(small)) {
    mention_left_out(rlang::inject(translate("check_tag_left_out", "en", !!!left_out_facts(left_out))))
  }
  if (min(releases$year[!small]) > min(releases$year)) {
    cli::cli_warn(c(
      "{.arg m_start} is taken as the M of {min(releases$year[!small])}, as every earlier release is left out.",
      i = "Give that year's M, or lower {.arg min_experiment} or {.arg min_group}."
    ), class = "leadline_first_year")
  }
  releases <- releases[!small, ]
  list(
    releases = releases[order(releases$year, releases$experiment, releases$age, releases$reward, method = "radix"), ],
    returns = tags$returns[tags$returns$release %in% releases$row, ], last = tags$last,
    left_out = without_row_names(left_out)
  )
}

left_out_facts <- function(left_out) {
  whole <- left_out$rule == "min_experiment"
  list(
    experiments = length(unique(left_out$experiment[whole])),
    groups = length(unique(paste(left_out$age, left_out$experiment)[!whole])),
    tags = as.integer(sum(left_out$released)), returns = as.integer(sum(left_out$returned))
  )
}

# For releases in the middle of their months, the share of the year's landings that is still to come.
fishing_left <- function(data, releases, call) {
  columns <- list(year = "year", month = "month", landings = c("landings", "catch"), stock = "stock")
  table <- input_table(data, columns, c("year", "month", "landings"), "landings", call)
  refuse_several_stocks(table)
  rows <- new_table(year = year_column(table), month = month_numbers(table), catch = number_column(table, "landings"))
  refuse_rows(table, "landings", rows$catch < 0, "must not be negative", "Correct the value.")
  refuse_repeats(table, rows[c("year", "month")], "Give one total for each month.")
  mention_unused_columns(table)
  years <- sort(unique(releases$year))
  monthly <- matrix(rows$catch[match(outer(1:12, 12 * years, `+`), rows$month + 12 * rows$year)], 12)
  lacking <- years[!colSums(monthly) > 0 | is.na(colSums(monthly))]
  if (length(lacking)) {
    abort_input(c(
      "{.arg landings} lacks a month, or has no catch at all, in {format_years(lacking)}.",
      i = "Give all 12 months of each year with a release, using 0 for a month with no fishing."
    ), call = call)
  }
  shares <- proportions(monthly, 2)
  left <- apply(shares, 2, function(share) rev(cumsum(rev(share)))) - shares / 2
  left[cbind(releases$month, match(releases$year, years))]
}

# Each year's `rate`, and the `covariance` of their logits if they are uncertain.
read_reporting <- function(data, covariance, scale, years, call) {
  if (!is.data.frame(data)) {
    if (!is.null(covariance)) {
      abort_input("{.arg reporting_covariance} needs a table of yearly rates in {.arg reporting}.", call = call)
    }
    return(list(rate = rep(check_number(data, above = 0, max = 1, arg = "reporting", call = call), length(years))))
  }
  columns <- list(year = "year", rate = c("rate", "taux", "estimate", "reporting"), se = "se", stock = "stock")
  table <- input_table(data, with_user_spellings(columns, data), c("year", "rate"), "reporting", call)
  refuse_several_stocks(table)
  rows <- new_table(year = year_column(table), rate = number_column(table, "rate"))
  refuse_rows(table, "rate", rows$rate <= 0 | rows$rate > 1, "must be above 0 and at most 1", "Write 70% as 0.7.")
  refuse_repeats(table, rows["year"], "Give one rate for each year.")
  mention_unused_columns(table)
  places <- match(years, rows$year)
  if (anyNA(places)) {
    abort_input("{.arg reporting} has no rate for {format_years(years[is.na(places)])}.", call = call)
  }
  covariance <- reporting_errors(table, rows$year, covariance)
  if (is.null(covariance)) {
    return(list(rate = rows$rate[places]))
  }
  refuse_rows(table, "rate", rows$rate == 1, "must be below 1 if it has an error", "Use a rate such as 0.99.")
  if (scale == "rate") covariance <- covariance / tcrossprod(rows$rate * (1 - rows$rate))
  list(rate = rows$rate[places], covariance = covariance[places, places])
}

# A covariance in the order of the table's rows, or NULL if the rates are exact.
reporting_errors <- function(table, years, covariance) {
  if (has_column(table, "se")) {
    if (!is.null(covariance)) {
      abort_input("Give {.field se} in {.arg reporting} or {.arg reporting_covariance}, not both.", call = table$call)
    }
    se <- number_column(table, "se")
    refuse_rows(table, "se", se <= 0 | se > 3, "must be above 0, and a fraction", "Leave it out if rates are exact.")
    return(diag(se^2, length(se)))
  }
  if (!is.null(covariance)) check_reporting_covariance(covariance, years, table$call)
}

check_reporting_covariance <- function(covariance, years, call) {
  refuse <- function(rule) abort_input(paste("{.arg reporting_covariance} must", rule), call = call)
  if (!is.matrix(covariance) || !is.numeric(covariance) || any(dim(covariance) != length(years))) {
    refuse(sprintf("be a matrix with %d rows and columns, one for each row of {.arg reporting}.", length(years)))
  }
  if (setequal(rownames(covariance), years)) {
    places <- match(years, rownames(covariance))
    covariance <- covariance[places, places]
  } else if (is.unsorted(years) || all(grepl("^[0-9]{4}$", rownames(covariance) %||% ""))) {
    refuse("have the years of {.arg reporting} as its row names, or no years and those rows in order.")
  }
  covariance <- unname(covariance)
  sound <- all(is.finite(covariance)) && isSymmetric(covariance, tol = 1e-6) && all(diag(covariance) > 0) &&
    min(eigen(stats::cov2cor(covariance), symmetric = TRUE, only.values = TRUE)$values) > 1e-8
  if (!sound) refuse("be symmetric and positive definite.")
  (covariance + t(covariance)) / 2
}
