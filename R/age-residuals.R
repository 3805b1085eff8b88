# An age model's observations: as fitted, as predicted one step ahead, and drawn anew.

age_fitted <- function(fit) {
  run_job(age_fitted_(age_core(fit$model, fit$estimate)), "Predicting", "The predictions failed.", NULL)
}

age_prediction_table <- function(fit, expected) {
  rows <- fit$model$observations
  new_table(
    year = rows$year, fleet = factor(rows$fleet, unique(rows$fleet)), age = rows$age, observed = rows$observed,
    expected = ifelse(rows$scale == "log", exp(expected), expected), censored = rows$censored
  )
}

#' @rdname age_methods
#' @export
predict.leadline_age <- function(object, ...) {
  rlang::check_dots_empty()
  fit <- open_fit(object)
  age_prediction_table(fit, age_fitted(fit)$expected)
}

# A prediction this vague still shows the flat density of the first states.
vaguest_prediction <- 8

#' @rdname age_methods
#' @export
residuals.leadline_age <- function(object, type = c("osa", "pearson", "process"), ...) {
  rlang::check_dots_empty()
  fit <- open_fit(object)
  type <- check_choice(type, c("osa", "pearson", "process"))
  found <- age_fitted(fit)
  model <- fit$model
  if (type == "process") {
    sd <- exp(fit$estimate$theta[model$spec$process_sd])
    return(new_table(
      year = rep(model$years[-1], each = length(sd)), age = model$ages, error = found$process_errors,
      residual = found$process_errors / sd
    ))
  }
  rows <- model$observations
  table <- age_prediction_table(fit, found$expected)
  if (type == "pearson") {
    sd <- sqrt(as.vector(rowsum(found$errors$weight^2, found$errors$row)))
    table$residual <- replace((rows$value - found$expected) / sd, rows$censored, NA)
    return(table)
  }
  limits <- lapply(rows[c("lower", "value")], function(limit) (limit - found$one_step) / found$one_step_sd)
  shares <- with_fixed_stream(fit$arguments$seed, stats::runif(nrow(rows)))
  table$residual <- ifelse(rows$censored, normal_between(limits$lower, limits$value, shares), limits$value)
  table$residual[found$one_step_sd > vaguest_prediction] <- NA
  table
}

# The quantile of a standard normal that is `share` of the way through the chance between two limits.
normal_between <- function(lower, upper, share) {
  side <- ifelse(lower > 0, -1, 1)
  near <- stats::pnorm(pmax(side * lower, side * upper), log.p = TRUE)
  far <- stats::pnorm(pmin(side * lower, side * upper), log.p = TRUE)
  side * stats::qnorm(near + log1p(share * expm1(far - near)), log.p = TRUE)
}

#' @rdname age_methods
#' @export
simulate.leadline_age <- function(object, nsim = 1, seed = NULL, ...) {
  rlang::check_dots_empty()
  fit <- open_fit(object)
  nsim <- check_count(nsim, max = 1e6)
  check_result_size(4 * fit$model$nobs, nsim, "nsim")
  found <- age_fitted(fit)
  errors <- found$errors
  with_optional_seed(seed, lapply(cli::cli_progress_along(seq_len(nsim), "Simulating"), function(...) {
    noise <- rowsum(errors$weight * stats::rnorm(fit$model$nobs)[errors$source], errors$row)
    replace_age_observations(fit, found$expected + as.vector(noise))
  }))
}

# The fit's data, with these logs and logits in place of the observations that it used.
replace_age_observations <- function(fit, values) {
  data <- fit$arguments$data
  rows <- fit$model$observations
  catch <- rows$fleet == "catch"
  key <- function(table) paste(table$survey %||% table$fleet, table$year, table$age)
  if (any(rows$scale == "logit")) {
    data$catch <- catch_from_logits(data$catch, rows$year[catch], values[catch], fit$model$fished)
    data$landings <- move_landings(data$landings, rows[rows$fleet == "landings", ], values[rows$fleet == "landings"])
  } else {
    data$catch$catch[match(key(rows[catch, ]), key(cbind(fleet = "catch", data$catch)))] <- exp(values[catch])
  }
  parts <- choose_surveys(data, fit$arguments$model, NULL, NULL)$parts
  for (name in intersect(names(parts), rows$fleet)) {
    own <- rows$fleet == name
    limits <- parts[[name]]$zero_limit %||% c(all = 0)
    limit <- limits[named_age_groups(names(limits), data$ages, "zero_limit", NULL)][match(rows$age[own], data$ages)]
    index <- exp(values[own])
    data$surveys$index[match(key(rows[own, ]), key(data$surveys))] <- replace(index, which(index < limit), 0)
  }
  structure(data, checked = rlang::hash(`attributes<-`(data, list(names = names(data)))))
}

catch_from_logits <- function(catch, years, logits, fished) {
  for (year in unique(years)) {
    shares <- c(stats::plogis(logits[years == year]), 1)
    rows <- catch$year == year & catch$age %in% fished
    catch$catch[rows] <- sum(catch$catch[rows]) * shares * cumprod(c(1, 1 - shares[-length(shares)]))
  }
  catch
}

move_landings <- function(landings, rows, values) {
  # Bounds with no floor say only that the landings were small, and stay as they are.
  change <- ifelse(is.finite(rows$lower), values + stats::runif(nrow(rows)) * (rows$value - rows$lower) - rows$value, 0)
  place <- match(rows$year, landings$year)
  for (name in intersect(c("landings", "lower", "upper"), names(landings))) {
    landings[[name]][place] <- landings[[name]][place] * exp(change)
  }
  landings
}
