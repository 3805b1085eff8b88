#' Results of a delay-difference model
#'
#' * `tidy()` has a row for each parameter of [fit_delay()], on its natural scale. The interval is
#'   found on the log or logit scale. A fixed parameter, or one at a limit, has no error.
#' * `predict()` gives each year's `biomass` and `recruits` in tonnes, `catch`, `exploitation`, and
#'   the logs of the process errors. For the spatial model there is a row for each knot and year, with
#'   the knot's `area`.
#' * `vcov()` is the covariance of the free parameters on their log and logit scales.
#' * [trajectory()] takes `"biomass"`, `"ssb"`, `"recruitment"`, `"m"` and `"f"` (catch over biomass).
#'   Estimates are at the mode, with lognormal errors by the delta method and 5,000 joint draws.
#'
#' @param x,object A fit from [fit_delay()].
#' @param conf.level The probability within the interval.
#' @param ... Not used.
#' @return A data frame or a matrix, as described above.
#' @inherit fit_delay examples
#' @name delay_methods
NULL

#' @rdname delay_methods
#' @export
tidy.leadline_delay <- function(x, conf.level = 0.95, ...) { # nolint: object_name.
  rlang::check_dots_empty()
  fit <- open_fit(x)
  parameters <- fit$model$parameters
  theta <- fit$estimate$theta
  error <- sqrt(diag(covariance_of_sums(fit, diag(length(theta)))))
  error[is.na(parameters$slot) | fit$estimate$at_bound[parameters$slot] %in% TRUE] <- NA
  reach <- normal_quantile(conf.level) * error
  new_table(
    term = parameters$name, estimate = delay_natural(parameters, theta),
    std.error = error * ifelse(parameters$scale == "log", exp(theta), stats::dlogis(theta)),
    conf.low = delay_natural(parameters, theta - reach), conf.high = delay_natural(parameters, theta + reach)
  )
}

#' @export
coef.leadline_delay <- function(object, ...) {
  fit <- open_fit(object)
  rlang::set_names(delay_natural(fit$model$parameters, fit$estimate$theta), fit$model$parameters$name)
}

#' @rdname delay_methods
#' @export
vcov.leadline_delay <- function(object, ...) {
  fit <- open_fit(object)
  names <- fit$model$parameters$name[free_rows(fit$model$parameters)]
  `dimnames<-`(propagate(fit, diag(length(names))), list(names, names))
}

series_estimate <- function(fit, quantity) exp(fit$series$log[fit$series$quantity == quantity])

#' @rdname delay_methods
#' @export
predict.leadline_delay <- function(object, ...) {
  rlang::check_dots_empty()
  fit <- open_fit(object)
  model <- fit$model
  biomass <- site_states(fit, "biomass")
  recruits <- site_states(fit, "recruits")
  earlier <- function(values) cbind(NA, values[, -ncol(values), drop = FALSE])
  # The errors are centred as the model centres them.
  centred <- function(errors, process) as.vector(errors) - process_errors(fit, process, 0)
  grown <- earlier(model$growth * (biomass - model$catch) + model$recruit_growth * recruits)
  table <- new_table(
    year = rep(model$years, each = nrow(biomass)), biomass = as.vector(biomass), recruits = as.vector(recruits),
    catch = as.vector(model$catch), exploitation = as.vector(model$catch / biomass),
    biomass_error = centred(sweep(log(biomass / grown), 2, series_estimate(fit, "m"), `+`), model$spec$biomass),
    recruit_error = centred(log(recruits / earlier(recruits)), model$spec$recruits)
  )
  if (model$kind == "spatial") cbind(table[1], knot = model$knots$knot, area = model$knots$area, table[-1]) else table
}

delay_draw_count <- 5000

# The same numbers whatever the session's generator, which parallel workers often change.
with_fixed_stream <- function(seed, code) {
  withr::with_seed(seed, code, .rng_kind = "Mersenne-Twister", .rng_normal_kind = "Inversion")
}

# Joint draws of every series, the same at each call, so that they match between trajectories.
delay_draws <- function(fit, call = rlang::caller_env()) {
  if (anyNA(fit$series$covariance)) {
    abort_input(c("The fit's series have no errors, so there are no draws.", i = "{.fn sanity} says why."), call = call)
  }
  draws <- with_fixed_stream(
    fit$arguments$seed, lognormal_draws(exp(fit$series$log), fit$series$covariance, delay_draw_count)
  )
  lapply(split(seq_len(ncol(draws)), fit$series$quantity), function(columns) draws[, columns, drop = FALSE])
}

require_mature <- function(fit, call = rlang::caller_env()) {
  fit$model$mature %||% abort_input(c(
    "Spawning biomass needs the mature fraction.", i = "Refit with {.code update(fit, mature = )}."
  ), call = call)
}

#' @rdname trajectory
#' @export
trajectory.leadline_delay <- function(fit, quantity = "biomass", ...) { # nolint: object_name.
  rlang::check_dots_empty()
  fit <- open_fit(fit)
  quantity <- check_choice(quantity, c("biomass", "ssb", "recruitment", "m", "f"))
  source <- if (quantity %in% c("ssb", "f")) "biomass" else quantity
  factor <- switch(quantity, ssb = require_mature(fit), f = colSums(fit$model$catch), rep(1, length(fit$model$years)))
  power <- if (quantity == "f") -1 else 1
  known <- !is.na(factor)
  estimate <- (factor * series_estimate(fit, source)^power)[known]
  reach <- stats::qnorm(0.975) * sqrt(diag(fit$series$covariance)[fit$series$quantity == source])[known]
  draws <- sweep(delay_draws(fit)[[source]]^power, 2, factor, `*`)[, known, drop = FALSE]
  summary <- list(estimate = estimate, lower = estimate * exp(-reach), upper = estimate * exp(reach))
  new_trajectory(fit$model$years[known], draws, quantity, fit$id, summary)
}

#' @rdname sanity
#' @section Delay-difference models:
#' The first four checks are those of spatial models, and an SD or a range at its limit is only a
#' note. `heavy_catch_ok` fails if a year's catch is over 60% of the whole biomass, which usually means
#' that the units differ. At one knot, that is a note. Other notes say when every catch is under 0.1% of
#' the biomass, and when a survey's error or `sd_m` is at zero, which makes intervals too narrow. For
#' the index model, and wherever mortality varies by year, a note says which intervals fell short in simulation.
#'
#' In the tow and spatial models, `tow_level_ok` fails if the model expects over 1.3 times the tows' mean
#' biomass. Very small catches widen the lognormal, and so raise its mean and the stock's biomass. With
#' `bias_terms = FALSE`, a note says instead how far biomass lies below what the mean tow would give.
#' @export
sanity.leadline_delay <- function(object, ...) { # nolint: object_name.
  fit <- open_fit(object)
  exploitation <- colSums(fit$model$catch) / series_estimate(fit, "biomass")
  heavy <- fit$model$years[which(exploitation > most_exploitation)]
  cells <- overfished_sites(fit)
  exact <- names(which(coef(fit)[paste0("sd_survey_", stages)] < 0.01))
  yearly_m <- names(fit$model$spec$mortality) != "constant"
  steady <- if (yearly_m && coef(fit)[["sd_m"]] < 0.01) "sd_m"
  # The usual note for an SD at its limit says that the results stand, which is untrue of these.
  usual <- lapply(likelihood_checks(fit), function(check) {
    if (!isTRUE(check$name %in% c("idle", "bounds"))) {
      return(check)
    }
    check$facts$terms <- setdiff(check$facts$terms("en"), c(exact, steady))
    if (length(check$facts$terms)) check
  })
  new_sanity(c(usual, list(
    if (length(exact)) new_check("exact_survey", NA, terms = exact),
    if (length(steady)) new_check("steady_m", NA),
    if (yearly_m || fit$model$kind == "index") new_check(paste0("narrow_", fit$model$kind), NA),
    if (is_barely_fished(fit)) new_check("light_catch", NA),
    new_check("heavy_catch", !length(heavy), years = as.character(heavy)),
    if (nrow(cells) && fit$model$kind == "spatial") new_check("knot_catch", NA, cells = overfished_labels(fit, cells)),
    if (fit$model$kind != "index") tow_level_check(fit)
  )))
}

# Lognormal tows stay below this in 99% of surveys of only 30 tows in all.
most_tow_ratio <- 1.3

# A lognormal's mean is its median times exp(sd^2 / 2), so very small catches raise it through the SD.
tow_level_check <- function(fit) {
  if (!fit$arguments$bias_terms) {
    share <- exp(-coef(fit)[["sd_survey_biomass"]]^2 / 2)
    return(new_check("median_tow", NA, share = function(lang) format_percent(share, lang)))
  }
  means <- survey_means(fit, "biomass")
  ratio <- sum(means$expected, na.rm = TRUE) / sum(means$observed, na.rm = TRUE)
  new_check("tow_level", isTRUE(ratio <= most_tow_ratio), ratio = round(ratio, 2))
}

#' @export
describe_fit.leadline_delay <- function(fit, lang) { # nolint: object_name.
  model <- fit$model
  form <- names(model$spec$mortality)
  if (form == "constant" && is.na(model$parameters$slot[model$parameters$name == "m0"])) form <- "fixed"
  paste(
    translate(
      paste0("fit_delay_", model$kind), lang,
      first = min(model$years), last = max(model$years), knots = nrow(model$catch),
      tows = format_number(nrow(model$observations), lang, decimals = 0)
    ),
    translate(paste0("mortality_", form), lang)
  )
}

#' @export
stock_history.leadline_delay <- function(x, ...) { # nolint: object_name.
  fit <- open_fit(x)
  model <- fit$model
  biomass <- site_states(fit, "biomass")
  recruits <- site_states(fit, "recruits")
  rates <- stock_growth(fit)
  history <- new_table(
    year = model$years, biomass = colSums(biomass), recruitment = colSums(recruits), m = series_estimate(fit, "m"),
    growth = rates$growth, recruit_growth = rates$recruit_growth, catch = colSums(model$catch),
    mature = require_mature(fit)
  )
  grown <- history$growth * (history$biomass - history$catch) + history$recruit_growth * history$recruitment
  history$process_error <- log(history$biomass / c(NA, utils::head(grown, -1))) + history$m
  history
}

# The whole stock's yearly growth rates: the knots', weighted by what is there to grow.
stock_growth <- function(fit) {
  model <- fit$model
  left <- pmax(site_states(fit, "biomass") - replace(model$catch, is.na(model$catch), 0), .Machine$double.xmin)
  list(
    growth = colSums(model$growth * proportions(left, 2)),
    recruit_growth = colSums(model$recruit_growth * proportions(site_states(fit, "recruits"), 2))
  )
}
