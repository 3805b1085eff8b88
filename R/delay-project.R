#' Project a delay-difference stock to its next survey
#'
#' Each of 5,000 draws carries the uncertainty in the last year's biomass and recruits, in next
#' year's natural mortality, and in the process. What has been landed since the last survey goes
#' through the model's equation. As in DFO Research Document 2025/063, `catch` is taken just before
#' the next survey, so it comes off the biomass tonne for tonne.
#'
#' A spatial stock is projected as a whole, with its knots' growth rates weighted by their biomass, and
#' one lognormal error that has the mean and variance of the field's effect on the total.
#'
#' @param object A fit from [fit_delay()].
#' @param catch Tonnes to be taken before the next survey, besides `landed`.
#' @param landed Tonnes landed since the last survey. By default the fit's catch for its last year,
#'   or zero, with a message, if it has none.
#' @param growth The growth rates to use: each site's `"median"`, `"mean"` or `"last"` over the years.
#' @param mortality `"model"` draws next year's rate as the model would. `"mean"` uses the mean of the
#'   yearly rates, as the document does, which leaves out their variation from year to year.
#' @param process_error Whether biomass has process error next year. The document leaves it out.
#' @param mature Next year's mature fraction, such as one from [predict_mature()]. By default the
#'   last year's.
#' @param female_share The share of `catch` that comes off spawning biomass.
#' @param ... Not used.
#' @return A projection, from which [trajectory()] takes `"biomass"`, or `"ssb"` if the fit has a
#'   mature fraction and either `catch` is zero or `female_share` is given. [stock_status()] gives its
#'   zones.
#' @inherit fit_delay examples
#' @export
project.leadline_delay <- function(object, catch = 0, landed = NULL, # nolint: object_name.
                                   growth = c("median", "mean", "last"), mortality = c("model", "mean"),
                                   process_error = TRUE, mature = NULL, female_share = NULL, ...) {
  rlang::check_dots_empty()
  fit <- open_fit(object)
  last <- length(fit$model$years)
  draws <- delay_draws(fit)
  rates <- future_growth(fit, check_choice(growth, c("median", "mean", "last")))
  landed <- landed_since_survey(fit, landed)
  # The noise follows on from the fit's own draws, so every projection of a fit meets the same.
  noise <- with_fixed_stream(fit$arguments$seed %% 1e9 + 1, matrix(stats::rnorm(delay_draw_count), ncol = 2))
  noise <- rbind(noise, -noise)
  m <- future_mortality(fit, draws, check_choice(mortality, c("model", "mean")), noise[, 1])
  grown <- rates$growth * (draws$biomass[, last] - landed) + rates$recruit_growth * draws$recruitment[, last]
  error <- if (check_flag(process_error)) future_process_error(fit, noise[, 2]) else 0
  projection <- list(
    years = max(fit$model$years) + 1L, unfished = pmax(grown, 0) * exp(error - m), catch = check_number(catch, min = 0),
    mature = future_mature(fit, mature), landed = landed, id = fit$id,
    female_share = if (!is.null(female_share)) check_number(female_share, min = 0, max = 1)
  )
  if (mean(projection$unfished <= catch) > 0.05) {
    cli::cli_warn(c(
      "A catch of {format_number(catch)} t after {format_number(landed)} t landed leaves nothing in over 5% of draws.",
      i = "Both are in tonnes. Those draws are held at zero."
    ), class = "leadline_overdrawn")
  }
  structure(projection, class = "leadline_delay_projection")
}

future_growth <- function(fit, summary) {
  last <- length(fit$model$years)
  summarise <- switch(summary, median = stats::median, mean = mean, last = function(x) x[length(x)])
  Map(function(rates, stage) {
    by_site <- apply(rates, 1, function(yearly) summarise(yearly[!is.na(yearly)]))
    stats::weighted.mean(by_site, site_states(fit, stage)[, last])
  }, fit$model[c("growth", "recruit_growth")], stages)
}

future_mature <- function(fit, mature, call = rlang::caller_env()) {
  years <- fit$model$years
  if (is.null(mature)) {
    return(fit$model$mature[length(years)])
  }
  require_mature(fit, call)
  if (isTRUE(attr(mature, "year") != max(years) + 1)) {
    abort_input(c(
      "{.arg mature} is predicted for {attr(mature, 'year')}, but the projection is to {max(years) + 1}.",
      i = "Give {.fn predict_mature} the years up to {max(years)}."
    ), call = call)
  }
  check_number(mature, above = 0, max = 1, call = call)
}

landed_since_survey <- function(fit, landed, call = rlang::caller_env()) {
  if (!is.null(landed)) {
    return(check_number(landed, min = 0, call = call))
  }
  landed <- sum(fit$model$catch[, length(fit$model$years)])
  if (is.na(landed)) {
    cli::cli_inform(
      c(i = "The fit has no catch for {max(fit$model$years)}, so {.arg landed} since its survey is taken as zero."),
      class = "leadline_nothing_landed"
    )
  }
  if (is.na(landed)) 0 else landed
}

# Lognormal errors as the model has them, from standard normal `noise`.
process_errors <- function(fit, process, noise) {
  sd <- exp(fit$estimate$theta[process$sd + 1])
  sd * noise - process$bias * sd^2 / 2
}

future_mortality <- function(fit, draws, rule, noise) {
  form <- fit$model$spec$mortality
  if (rule == "mean" || names(form) == "constant") {
    # The first year's rate acts on nothing.
    return(rowMeans(draws[["m"]][, -1]))
  }
  from <- if (names(form) == "independent") draws$m0[, 1] else draws[["m"]][, length(fit$model$years)]
  from * exp(process_errors(fit, form[[1]], noise))
}

future_process_error <- function(fit, noise) {
  process <- fit$model$spec$biomass
  if (is.null(process$range)) {
    return(process_errors(fit, process, noise))
  }
  shares <- proportions(site_states(fit, "biomass")[, length(fit$model$years)])
  parameters <- exp(fit$estimate$theta[c(process$sd, process$range) + 1])
  covariance <- call_core(knot_covariance_(fit$model$field, parameters[1], parameters[2]))
  # The total is a sum of lognormals, taken as one lognormal with the same mean and variance.
  means <- shares * exp(diag(covariance) / 2)
  variance <- log(sum(means * exp(covariance) %*% means) / sum(means)^2)
  log(sum(means)) - variance / 2 + noise * sqrt(variance)
}

#' @export
trajectory.leadline_delay_projection <- function(fit, quantity = "biomass", ...) { # nolint: object_name.
  rlang::check_dots_empty()
  quantity <- check_choice(quantity, c("biomass", "ssb"))
  left <- if (quantity == "biomass") {
    fit$unfished - fit$catch
  } else if (is.null(fit$mature)) {
    abort_input(c("Spawning biomass needs the mature fraction.", i = "Refit with {.code update(fit, mature = )}."))
  } else {
    fit$mature * fit$unfished - female_catch(fit$catch, fit$female_share)
  }
  new_trajectory(fit$years, matrix(pmax(left, 0)), quantity, fit$id)
}

female_catch <- function(catch, share, call = rlang::caller_env()) {
  if (is.null(share) && any(catch > 0)) {
    abort_input("Give {.arg female_share}: the share of the catch that comes off spawning biomass.", call = call)
  }
  catch * (share %||% 0)
}

#' @export
as.data.frame.leadline_delay_projection <- function(x, ...) {
  has_ssb <- !is.null(x$mature) && (x$catch == 0 || !is.null(x$female_share))
  stack_tables(lapply(c("biomass", if (has_ssb) "ssb"), function(quantity) {
    cbind(quantity = quantity, as.data.frame(trajectory(x, quantity)))
  }))
}

#' @export
print.leadline_delay_projection <- function(x, ...) {
  cat(
    "At the survey of ", x$years, ", after ", format_number(x$landed), " t landed and ", format_number(x$catch),
    " t more\n", sep = ""
  )
  print_estimates(as.data.frame(x))
  invisible(x)
}

#' Next year's mature fraction
#'
#' Males of age 4 or more will be females by the next survey. Following DFO Research Document
#' 2025/063, the change in the mature fraction from one year to the next is regressed on their share
#' in the first of those years, and the line is read at the last year's share.
#'
#' @param data A data frame with `year`, `mature` (spawning biomass over biomass) and `age4_males`
#'   (their number over the number of females).
#' @param mixture A [fit_mixture()] of lengths with a `sex`, in place of `age4_males`. The males of age 4 or more
#'   are then the animals of those ages less the females, transitional ones included.
#' @return The fraction for the year after the last, for [decision_table()]. Its attribute
#'   `"regression"` has the `intercept`, the `slope` and its `p`, and the `sd` of the prediction,
#'   which decision tables do not carry.
#' @examples
#' predict_mature(data.frame(
#'   year = 2018:2024, mature = c(0.55, 0.6, 0.52, 0.58, 0.61, 0.54, 0.57),
#'   age4_males = c(0.9, 0.3, 1.1, 0.8, 0.4, 0.7, 0.6)
#' ))
#' @export
predict_mature <- function(data, mixture = NULL) {
  columns <- list(year = "year", mature = "mature", age4_males = "age4_males", stock = "stock")
  table <- input_table(data, columns, names(columns)[seq_len(2 + is.null(mixture))], "data", rlang::current_env())
  refuse_several_stocks(table)
  if (!is.null(mixture)) {
    if (has_column(table, "age4_males")) abort_input("Give {.field age4_males} or {.arg mixture}, not both.")
    table$values$age4_males <- old_male_ratios(mixture, year_column(table))
  }
  rows <- new_table(
    year = year_column(table), mature = number_column(table, "mature", missing = NULL),
    share = number_column(table, "age4_males", missing = NULL)
  )
  refuse_repeats(table, rows["year"], "Give one row for each year.")
  refuse_rows(table, "mature", rows$mature <= 0 | rows$mature > 1, "must be above 0 and at most 1", "Give 0.6 for 60%.")
  refuse_rows(table, "age4_males", rows$share < 0, "must not be negative", "Correct the value.")
  rows$change <- rows$mature[match(rows$year + 1, rows$year)] - rows$mature
  last <- rows[which.max(rows$year), ]
  usable <- !is.na(rows$change + rows$share)
  if (is.na(last$mature + last$share) || length(unique(rows$share[usable])) < 2 || sum(usable) < 4) {
    abort_input("The regression needs both values in the last year, and at least 4 pairs of neighbouring years.")
  }
  if (sum(!usable) > 1) {
    unused <- format_years(setdiff(rows$year[!usable], last$year)) # nolint: object_usage.
    cli::cli_inform(c(i = "Leaving out {unused}, for lack of a value then or the year after."))
  }
  line <- stats::lm(change ~ share, rows[usable, ])
  found <- predict(line, last, se.fit = TRUE)
  mature <- last$mature + unname(found$fit)
  if (mature <= 0 || mature > 1) {
    abort_input(
      c("The regression gives a fraction of {signif(mature, 3)}.", i = "Check the last year's {.field age4_males}.")
    )
  }
  estimates <- summary(line)$coefficients
  regression <- c(
    intercept = estimates[1, 1], slope = estimates[2, 1], p = estimates[2, 4],
    sd = sqrt(found$se.fit^2 + found$residual.scale^2)
  )
  structure(mature, year = last$year + 1L, regression = regression)
}

old_male_ratios <- function(mixture, years, call = rlang::caller_env()) {
  ages <- abundance_at_age(check_class(mixture, "leadline_mixture", "a fit from {.fn fit_mixture}", call = call))
  if (!4 %in% ages$age) abort_input("{.arg mixture} has no mode of age 4.", call = call)
  given <- mixture$arguments
  # The fit has already warned of its samples.
  samples <- suppressWarnings(read_length_samples(given$lengths, given$tows, given$strata, call, "sex"))
  yearly <- function(values, year) as.vector(tapply(values, factor(year, years), sum))
  rows <- samples$rows
  females <- yearly(rows$amount * has_changed_sex(samples), rows$year) / yearly(rows$amount, rows$year)
  ifelse(females > 0, pmax(yearly(ages$proportion * (ages$age >= 4), ages$year) / females - 1, 0), NA)
}

#' @export
plot.leadline_delay_projection <- function(x, ...) {
  abort_input("A projection of one year has no figure. Print it, or see {.fn decision_table}.")
}
