#' Females in the catch, from port samples
#'
#' `catch_female_share()` is the share of the catch's weight that is female, and
#' `catch_female_length()` the mean length of those females (DFO Research Document 2025/063). Intervals
#' come from the differences between samples.
#'
#' @param samples A data frame with `year`, `sample`, `sex`, `length` and perhaps `count`, read as in
#'   [raise_lengths()]. With a `catch` column, the weight of the landing that each sample came from,
#'   samples count in proportion to it. Otherwise they are pooled.
#' @param length_weight `list(a = , b = )` or a [fit_length_weight()]. Without it, `samples` needs the
#'   `weight` of one animal of each row. The mean length needs weights only to use `catch`.
#' @param transitional Whether transitional animals count as females, as they do in spawning biomass.
#' @return A [trajectory()]. For [rule_of_five()], `samples` needs `licence`, `holder` or `vessel`.
#' @examples
#' set.seed(1)
#' samples <- data.frame(year = rep(2022:2024, each = 500), sample = 1:10)
#' samples$length <- rnorm(1500, 22, 2.5)
#' samples$sex <- ifelse(rlogis(1500, 22, 0.8) < samples$length, "female", "male")
#' catch_female_share(samples, list(a = 0.0006, b = 3))
#' catch_female_length(samples)
#' @export
catch_female_share <- function(samples, length_weight = NULL, transitional = TRUE) {
  call <- rlang::current_env()
  port <- read_port_samples(samples, length_weight, transitional, TRUE, call)
  found <- sample_ratio(port, port$female * port$weight, port$weight, "measured animals", call)
  new_input_series(found$year, found$estimate, "female_share", found$se, found$df, "logit", port$contributors)
}

#' @rdname catch_female_share
#' @export
catch_female_length <- function(samples, length_weight = NULL, transitional = TRUE) {
  call <- rlang::current_env()
  port <- read_port_samples(samples, length_weight, transitional, FALSE, call)
  found <- sample_ratio(port, port$female * port$rows$length, port$female, "females", call)
  new_input_series(found$year, found$estimate, "female_length", found$se, found$df, "log", port$contributors)
}

read_port_samples <- function(samples, length_weight, transitional, weighed, call) {
  port <- read_length_samples(samples, NULL, NULL, call, "sex", "samples")
  table <- logbook_table(samples, c("weight", "catch"), NULL, call, "samples")
  rows <- port$rows
  used <- seq_len(table$rows) %in% rows$row
  port$female <- rows$sex %in% c("female", if (check_flag(transitional, call = call)) "transitional")
  port$contributors <- yearly_contributors(table, year_column(table), used)
  raised <- has_column(table, "catch")
  if (!weighed && !raised) {
    return(port)
  }
  if (is.null(length_weight) && !has_column(table, "weight")) {
    abort_input("Give {.arg length_weight}, or each animal's {.field weight} in {.arg samples}.", call = call)
  }
  port$weight <- if (is.null(length_weight)) {
    size_column(table, "weight", used)[rows$row]
  } else {
    sample_weights(length_weight, port, samples, NULL, call)
  }
  if (raised) {
    catch <- size_column(table, "catch", used)[rows$row]
    refuse_rows(
      table, "catch", seq_len(table$rows) %in% rows$row[catch != catch[match(rows$unit, rows$unit)]],
      "must be the same throughout a sample", "Give the weight of the whole landing, and name each {.field sample}."
    )
    port$rows$amount <- rows$amount * catch / sums_by(rows$amount * port$weight, rows$unit)[rows$unit]
  }
  port
}

#' Total and female exploitation
#'
#' Divides each year's catch by that year's biomass. Given the females' share of the catch, it divides
#' their catch by spawning biomass (DFO Research Document 2025/063). Errors of the biomass, the share
#' and the mature fraction carry through their draws, as independent of each other. A survey that
#' misses part of the stock makes the rate too high.
#'
#' @param catch A data frame with `year` and `catch`, such as [survey_landings()].
#' @param biomass A fit, a [trajectory()], or a table for [as_trajectory()], in the unit of the catch.
#'   A rate above 1, or below 0.001 in every year, gets a warning about units.
#'   For female exploitation without `mature`, it must be or have a trajectory of `"ssb"`.
#' @param female_share,mature The females' share of the catch, and of the biomass: a number, a
#'   trajectory, or a data frame with `year` and a column of that name. See [catch_female_share()] and
#'   [mature_fraction()].
#' @return A trajectory of `"exploitation"` or `"female_exploitation"`, as a fraction, for the years that
#'   have every input. A message names the years of biomass that do not.
#' @examples
#' catch <- data.frame(year = 2021:2024, catch = c(2400, 2200, 1700, 500))
#' biomass <- data.frame(year = 2021:2024, estimate = c(26000, 22000, 15000, 16000), cv = 0.15)
#' exploitation_rate(catch, biomass)
#' exploitation_rate(catch, biomass, female_share = 0.55, mature = 0.5)
#' @export
exploitation_rate <- function(catch, biomass, female_share = NULL, mature = NULL) {
  call <- rlang::current_env()
  female <- !is.null(female_share)
  if (!female && !is.null(mature)) {
    abort_input("{.arg mature} is for female exploitation, so give {.arg female_share} too.")
  }
  stock <- exploited_stock(biomass, if (female && is.null(mature)) "ssb" else "biomass", call)
  landings <- read_catch(catch, every_year = FALSE)
  parts <- Filter(Negate(is.null), list(
    stock = stock, catch = new_input_series(landings$year, landings$catch, "catch"),
    female_share = yearly_share(female_share, "female_share", stock$year, call),
    mature = yearly_share(mature, "mature", stock$year, call)
  ))
  powers <- c(stock = -1, catch = 1, female_share = 1, mature = -1)[names(parts)]
  years <- Reduce(intersect, lapply(parts, `[[`, "year"))
  if (!length(years)) {
    abort_input("{.arg catch}, {.arg biomass} and any shares have no year in common.")
  }
  if (length(years) < length(stock$year)) {
    cli::cli_inform(
      c(i = "Leaving out {format_years(setdiff(stock$year, years))}, without a catch or a share."),
      class = "leadline_years_left_out"
    )
  }
  count <- if (nrow(stock$draws) > 1) nrow(stock$draws) else max(vapply(parts, function(x) nrow(x$draws), 0L))
  product <- function(take) Reduce(`*`, Map(function(x, power) take(x, match(years, x$year))^power, parts, powers))
  estimate <- product(function(x, at) x$estimate[at])
  if (!all(is.finite(estimate))) {
    abort_input("The biomass is zero in {format_years(years[!is.finite(estimate)])}.")
  }
  if (any(estimate > 1)) {
    cli::cli_warn(
      c("The catch is more than the biomass in {format_years(years[estimate > 1])}.", i = "Check their units."),
      class = "leadline_catch_units"
    )
  }
  if (max(estimate) > 0 && max(estimate) < least_exploitation) {
    cli::cli_warn(c(
      "The catch is under 0.1% of the biomass in every year.",
      i = "Check their units: an index from densities in kg per square km is in kilograms, not tonnes."
    ), class = "leadline_catch_units")
  }
  draws <- product(function(x, at) x$draws[rep_len(seq_len(nrow(x$draws)), count), at, drop = FALSE])
  quantity <- if (female) "female_exploitation" else "exploitation"
  contributors <- attr(catch, "contributors")
  sampled <- parts$female_share$contributors
  if (!is.null(contributors) && !is.null(sampled)) {
    # The share could be worked out from the two rates, so its samples must pass the rule too.
    contributors$sampled <- do.call(pmin, unname(sampled[-1]))[match(contributors$year, sampled$year)]
  }
  contributors <- contributors %||% sampled
  id <- if (nrow(stock$draws) > 1) stock$id else rlang::hash(draws)
  as_input_series(derived_trajectory(years, estimate, draws, quantity, id), contributors)
}

exploited_stock <- function(biomass, quantity, call) {
  if (inherits(biomass, "leadline_fit")) {
    return(trajectory(biomass, quantity))
  }
  stock <- as_trajectory(biomass)
  if (quantity == "ssb" && stock$quantity != "ssb") {
    abort_input(c(
      "Female exploitation needs spawning biomass.",
      i = "Give {.arg mature}; or if {.arg biomass} is that already, {.code as_trajectory(data, \"ssb\")}."
    ), call = call)
  }
  if (quantity == "biomass" && !stock$quantity %in% c("biomass", "index")) {
    abort_input("{.arg biomass} must be the total biomass, not {.val {stock$quantity}}.", call = call)
  }
  stock
}

# A fraction given as a number, a table or a trajectory, as a trajectory.
yearly_share <- function(x, name, years, call) {
  if (is.null(x)) {
    return(NULL)
  }
  if (inherits(x, "leadline_mature_fraction")) x <- trajectory(x)
  if (is.data.frame(x)) {
    table <- sample_table(x, NULL, c("year", name), name, call)
    refuse_repeats(table, list(year = year_column(table)), "Give one fraction for each year.")
    x <- new_input_series(year_column(table), number_column(table, name), name)
  } else if (!inherits(x, "leadline_trajectory")) {
    x <- new_input_series(years, rep(check_number(x, arg = name, call = call), length(years)), name)
  }
  if (any(x$estimate < 0 | x$estimate > 1)) {
    abort_input("{.arg {name}} must be from 0 to 1, not {describe_value(range(x$estimate))}.", call = call)
  }
  x
}
