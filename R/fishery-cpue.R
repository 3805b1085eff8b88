#' Standardise commercial catch rates
#'
#' Takes the effects of who fished, when and where out of the yearly catch rate, by either model of DFO
#' Research Document 2025/063. `standardize_cpue()` returns the series, and `fit_cpue()` the model.
#'
#' * `"mixed"`: the log of the catch rate has a fixed effect for each year, and normal random effects
#'   for month, vessel, fleet and stratum. The index is the exponential of the year's effect: the median
#'   rate when every random effect is zero. Much of its error is shared by all years, since two fleets
#'   say little about their mean. The draws keep that correlation, so ratios of years are more precise
#'   than the intervals suggest. In simulation, 95% intervals held such a ratio 94% of the time, and a
#'   year's level 84%.
#' * `"glm"`: the catch rate is normal, with fixed effects of year, month, vessel and stratum. The
#'   index is the prediction at the `reference` levels. Its draws and limits stop at zero.
#'
#' A lognormal model's series also holds `se_trend`: the standard error of each year's log, without the error
#' that all years share. [fit_production()] takes that as the index's `se_log`, since catchability absorbs the rest.
#'
#' Neither model allows for gear that improves over time, or for a fleet that keeps its rate up by
#' following a shrinking stock.
#'
#' @section Limits:
#' Rows are read once, so their number matters little. Apart from the factor with most levels, which
#' may have 40,000, the factors may have 500 levels in all.
#'
#' @param logbook A data frame with `year`, `month`, `vessel`, `fleet`, `stratum` and `cpue`. A `date`
#'   can stand for year and month, and `catch` and `effort` in hours for a `cpue` in kg/h. A row with no
#'   catch rate is left out, with a message.
#' @param model `"mixed"` or `"glm"`.
#' @param effects The columns that have an effect, besides the year. By default, those of the model
#'   that the logbook has. One with a single level is left out, with a message.
#' @param reference For the GLM, a named list of the levels to predict at, such as
#'   `list(month = 6, stratum = 14)`. A factor that is not named is averaged over the records. An index
#'   at one vessel shows that vessel's catch rate, and [rule_of_five()] refuses it.
#' @param family For the GLM, `"gaussian"` or `"lognormal"`. The mixed model is lognormal.
#' @param months,fleets Keep only these months and fleets. The document's GLM has `months = 4:7`.
#' @param min_years Keep only the vessels that then fished in this many years. The document's GLM has 7.
#' @param zeros A lognormal model cannot take a rate of zero: `"stop"`, or `"drop"` those rows.
#' @param reml Whether the mixed model is fitted by restricted maximum likelihood, as in lme4.
#' @param seed A whole number, which sets the draws. By default it comes from R's random stream.
#' @inheritParams assign_survey_year
#' @return `standardize_cpue()` returns a [trajectory()] of `"cpue"`, with the model as its `fit`. That
#'   has each level's effect in `effects`; see also [regression_methods]. Its terms are the years on the
#'   model's scale, and the SDs. `residuals()`, `predict()` and `simulate()` give a row for each record
#'   used, and `autoplot()` compares the index with the plain yearly mean, or with `type = "residuals"`
#'   draws those. Both objects hold confidential records: publish [rule_of_five()] of the series.
#' @examples
#' set.seed(1)
#' logbook <- expand.grid(year = 2015:2024, month = 4:7, vessel = 1:12, stratum = 13:15)
#' logbook$fleet <- ifelse(logbook$vessel > 8, "Gulf", "Nova Scotia")
#' logbook$cpue <- rlnorm(1440, 6 + sin(logbook$year) / 4 + rnorm(12, 0, 0.3)[logbook$vessel], 0.4)
#' index <- standardize_cpue(logbook)
#' autoplot(index$fit)
#' standardize_cpue(logbook, model = "glm", reference = list(month = 6, stratum = 14))
#' @export
standardize_cpue <- function(logbook, model = c("mixed", "glm"), effects = NULL, reference = list(), family = NULL,
                             months = NULL, fleets = NULL, min_years = 1, zeros = c("stop", "drop"), reml = TRUE,
                             catch_unit = c("t", "kg", "lb"), date_order = NULL, seed = NULL) {
  call <- rlang::current_env()
  rlang::check_required(logbook)
  fit <- catch_rate_fit(own_arguments("standardize_cpue", call), call)
  index <- trajectory(fit)
  index$fit <- fit
  index
}

#' @rdname standardize_cpue
#' @export
fit_cpue <- function(logbook, model = c("mixed", "glm"), effects = NULL, reference = list(), family = NULL,
                     months = NULL, fleets = NULL, min_years = 1, zeros = c("stop", "drop"), reml = TRUE,
                     catch_unit = c("t", "kg", "lb"), date_order = NULL, seed = NULL) {
  call <- rlang::current_env()
  rlang::check_required(logbook)
  catch_rate_fit(own_arguments("fit_cpue", call), call)
}

catch_rate_fit <- function(arguments, call) {
  arguments$seed <- resolve_seed(arguments$seed, call)
  mixed <- check_choice(arguments$model, c("mixed", "glm"), "model", call) == "mixed"
  families <- c(if (!mixed) "gaussian", "lognormal")
  logged <- check_choice(arguments$family %||% families[1], families, "family", call) == "lognormal"
  reml <- check_flag(arguments$reml, "reml", call) || !mixed
  records <- read_catch_rates(arguments, mixed, logged, call)
  factors <- records$factors
  response <- if (logged) log(records$rate) else records$rate
  sizes <- vapply(factors, nlevels, 0L)
  fixed <- if (mixed) sizes[[1]] else sum(sizes - 1L) + 1L
  check_catch_rate_size(sizes, length(response), fixed, mixed, call)
  weights <- reference_weights(factors, arguments$reference, mixed, call)
  core <- unname(Map(function(factor, name) {
    list(codes = as.integer(factor), reference = weights[[name]], random = mixed && name != "year")
  }, factors, names(factors)))
  before_fitting_step()
  found <- run_job(
    catch_rate_fit_(list(response = response, factors = core, reml = reml)), "Fitting",
    c("The catch rates could not be fitted.", i = "Check that they vary within a year."), call
  )
  if (isTRUE(found$confounded)) {
    abort_input(c(
      "The logbooks cannot tell apart the effects of {.field {names(factors)}}.",
      i = "One may follow from another, as fleet does from vessel, or some years may share no vessel with the rest.",
      i = "Choose fewer {.arg effects}, or use {.code model = \"mixed\"}."
    ), call = call)
  }
  count <- length(response)
  years <- paste0("year", levels(factors$year))
  sds <- c(if (mixed) rlang::set_names(found$sds, names(factors))[-1], residual = found$sigma)
  terms <- new_table(
    term = c(years, paste0("sd_", names(sds))), estimate = unname(c(found$index, sds)),
    std.error = c(sqrt(diag(found$covariance)), rep(NA, length(sds)))
  )
  idle <- names(sds)[sds < 1e-3 * found$sigma]
  new_regression(
    "leadline_cpue", "fit_cpue", arguments, terms,
    log_lik = if (mixed) found$log_likelihood else -count * (log(2 * pi * found$sigma^2 * (1 - fixed / count)) + 1) / 2,
    df = fixed + length(sds), nobs = count,
    checks = list(new_check("catch_rates", found$converged), if (length(idle)) new_check("idle", NA, terms = idle)),
    covariance = structure(found$covariance, dimnames = list(years, years)),
    error_df = if (mixed) Inf else count - fixed, sigma = found$sigma, mixed = mixed, logged = logged,
    records = records, effects = new_table(
      factor = rep(names(factors), sizes), level = unlist(lapply(factors, levels), use.names = FALSE),
      estimate = unlist(found$effects)
    )
  )
}

check_catch_rate_size <- function(sizes, rows, fixed, mixed, call) {
  largest <- if (mixed && length(sizes) > 1) max(sizes[-1]) else max(sizes)
  if (largest > 40000 || sum(sizes) - largest > 500) {
    abort_input(c(
      "One factor may have 40,000 levels, and the others 500 in all.",
      x = "Here {paste(names(sizes), 'has', sizes)}.", i = "Merge some levels, or choose fewer {.arg effects}."
    ), call = call)
  }
  if (rows <= max(fixed, sizes)) {
    abort_input("{.arg logbook} has only {rows} usable row{?s}, too few for its years and effects.", call = call)
  }
}

# For each factor, the weight of each level in the index.
reference_weights <- function(factors, reference, mixed, call) {
  if (mixed && length(reference)) {
    abort_input("{.arg reference} is for {.code model = \"glm\"}. The mixed model's effects are set to 0.", call = call)
  }
  check_names(reference, names(factors)[-1], "reference", call)
  Map(function(factor, name) {
    chosen <- reference[[name]]
    if (is.null(chosen)) {
      return(tabulate(factor, nlevels(factor)) / length(factor) * !mixed)
    }
    if (is.numeric(chosen)) chosen <- sprintf("%.15g", chosen)
    as.numeric(levels(factor) == check_choice(as.character(chosen), levels(factor), paste0("reference$", name), call))
  }, factors, names(factors))
}
