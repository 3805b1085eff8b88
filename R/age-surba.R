#' Fit a survey-based cohort model (SURBA)
#'
#' Estimates total mortality, and abundance on a survey's scale, from indices at age alone. It follows the
#' outline of the model that assessed 3Ps cod from 2009 to 2018.
#'
#' For age a and year y, total mortality is `Z = s[a] * f[y]`, and `N[a + 1, y + 1] = N[a, y] * exp(-Z)`
#' with no process error. The log index is `log q[a] + log N - timing * Z`, plus any offset and year effect,
#' plus a normal error.
#'
#' The first survey's catchability is given, and is not tested by the data: a wrong slope of `q` over ages
#' becomes a wrong level of Z. Each other survey gets an estimated catchability at each age. Biomass is at
#' the start of the year, and is relative to that `q`.
#'
#' @section Choices that the outline leaves open:
#' * The penalties on `log s` and `log f` are random walks, whose SDs are estimated by maximum likelihood.
#'   Hold them with `fixed` to set the smoothness yourself.
#' * `s` is 1 at the middle age, or the younger of two.
#' * In the first year and at each break, `log f` starts afresh: normal about log(0.5), with an SD of 2.
#' * The logs of recruitment and of the first year's abundance are integrated out, with a flat density.
#' * A cohort with no index above zero is taken to be like its nearest neighbour, with an SD of 1 on the log
#'   scale. A message and a note of [sanity()] name it.
#' * The mean for the last year's `log f` reaches no further back than the last break.
#'
#' @inheritSection age_model Groups of ages
#' @inheritParams fit_age
#' @inheritParams survey_at_age
#' @param data From [age_data()]. No catch or M is needed, and any that is there is not used.
#' @param surveys The names of the surveys to fit, the one with the given `q` first. By default, all.
#' @param q The first survey's catchability: one number, or numbers named by groups of ages.
#' @param offsets For the first survey, a data frame of `age`, `offset`, `first_year` and `last_year`, as from
#'   [catchability_offsets()]. The offset is added to log catchability at that age in those years.
#' @param breaks Years in which `log f` does not follow on from the year before.
#' @param last_f The last year's `log f` is the mean of this many years before it. With 0, it is one more step
#'   of the walk.
#' @param sd Groups of ages that share the SD of a survey's errors.
#' @param zero_limit A zero then means an index below this limit, which can be several that are named by groups
#'   of ages. Without one, zeros are left out, with a message.
#' @param year_effects Whether each survey has a random effect in each year, shared by all its ages.
#' @param ages The ages to model. By default, all that the first survey has. Others are left out.
#' @param plus_group Whether the oldest age also holds all older fish. The source's model has no such group, so
#'   if the data's oldest age is one, either set this or leave that age out of `ages`.
#' @param mean_ages The ages over which Z is averaged. By default, the middle half.
#' @param start,fixed Starting values, and values to hold, named as the terms of [tidy()] are.
#' @param seed For the draws of [trajectory()]. The fit itself uses none.
#' @return A fit, with the verbs of [an age model][age_methods] and [its figures][age_figures].
#'   [trajectory()] takes `"ssb"`, `"biomass"`, `"recruitment"` and `"z"`. [at_age()] takes `"n"`, `"z"` and
#'   `"selectivity"`, which is `s`. Residuals are `"osa"` or `"pearson"`. With no catch there is no forecast.
#' @examples
#' fit <- fit_surba(example_age_data(), q = c("1" = 1 / 3, "2" = 2 / 3, "3+" = 1), plus_group = TRUE)
#' tail(as.data.frame(trajectory(fit, "z")))
#' mohn_rho(retro(fit, 2))
#' @export
fit_surba <- function(data, surveys = NULL, q = 1, offsets = NULL, breaks = NULL, last_f = 3, sd = "all",
                      zero_limit = NULL, year_effects = FALSE, ages = NULL, plus_group = FALSE, mean_ages = NULL,
                      peel = 0, start = NULL, fixed = NULL, seed = NULL) {
  call <- rlang::current_env()
  data <- as_age_data(data)
  seed <- resolve_seed(seed)
  arguments <- own_arguments("fit_surba", call)
  model <- layout_surba(arguments, call)
  if (length(model$notes)) rlang::inform(rlang::set_names(model$notes, "i"), class = "leadline_age_rows")
  rows <- model$observations
  warn_if_plus_is_single(
    data, rows[!(plus_group & rows$age == max(model$ages)), ],
    "If that is the model's oldest age, set {.arg plus_group}. Otherwise leave it out."
  )
  model$parameters <- set_age_parameters(model$parameters, check_term_values(start), check_term_values(fixed), call)
  if (all(is.na(model$parameters$slot))) abort_input("{.arg fixed} must leave a parameter to estimate.")
  before_fitting(model$years)
  fit <- new_fit(
    c("leadline_surba", "leadline_likelihood"), "fit_surba", arguments,
    model = model, estimate = maximise_surba(model, call)
  )
  fit$series <- derive_surba(fit, surba_quantities, seq_along(model$years))
  warn_if_unsound(fit)
}

surba_quantities <- c("ssb", "biomass", "recruitment", "z")

surba_core <- function(model, start = NULL) replace(age_core(model, start), "kind", "surba")

# Should the search stall, it begins again with both walks stiffer.
maximise_surba <- function(model, call) {
  remedy <- "Check {.arg q}, or hold {.field sd_f} with {.arg fixed}."
  attempt <- function(theta) try_maximum(surba_core(model, list(theta = theta)), remedy, call)
  parameters <- model$parameters
  tries <- list(attempt(parameters$start))
  stalled <- Negate(is_maximum)
  if (stalled(tries[[1]])) {
    walks <- parameters$name %in% c("sd_f", "sd_selectivity") & !is.na(parameters$slot)
    tries[[2]] <- attempt(replace(parameters$start, walks, log(0.05)))
  }
  best <- tries[[order(vapply(tries, stalled, NA), vapply(tries, function(found) found[["objective"]] %||% Inf, 0))[1]]]
  if (inherits(best, "error")) rlang::cnd_signal(best)
  best
}

# The log of each quantity at each of `places`, which are years or cells, with their joint covariance.
derive_surba <- function(fit, quantities, places) {
  wanted <- lapply(quantities, function(quantity) list(quantity = quantity, places = places))
  found <- run_job(surba_derive_(surba_core(fit$model, fit$estimate), wanted), "Errors", "The errors failed.", NULL)
  covariance <- propagate(fit, found$sensitivity, found$conditional)
  se <- sqrt(pmax(diag(covariance), 0))
  list(quantity = wanted_names(wanted), log = found$estimate, se = se, covariance = covariance)
}

#' @export
core_at_estimates.leadline_surba <- function(fit) surba_core(fit$model, fit$estimate) # nolint: object_name.

#' @rdname retro
#' @section SURBA:
#' Each peel is cut off at its last year, where the rule for the last `log f` then applies. Peels are compared on
#' spawning biomass, recruitment and mean Z.
#' @export
retro.leadline_surba <- function(fit, peels = 5, ...) { # nolint: object_name.
  rlang::check_dots_empty()
  fit <- open_fit(fit)
  years <- fit$model$years
  peels <- check_peel_depths(peels, max(years), fit$model$observations$year, years[least_age_years], length(peels) == 1)
  refits <- refit_each(rlang::set_names(peels, paste("Peel", peels)), function(peel) {
    arguments <- replace(fit$arguments, c("peel", "start", "fixed"), list(fit$arguments$peel + peel, NULL, NULL))
    # A peel may have lost a survey, and its parameters with it.
    kept <- layout_surba(arguments, NULL)$parameters
    values <- lapply(fit$arguments[c("start", "fixed")], function(values) {
      carry_terms(unlist(values), fit$model$parameters, kept)
    })
    # The full fit has said these already.
    suppressWarnings(
      suppressMessages(update(fit, peel = arguments$peel, !!!values), classes = "leadline_age_rows"),
      classes = "leadline_plus_group"
    )
  })
  new_retro(c(list(fit), unname(refits)), c(0L, peels), max(years), c("ssb", "recruitment", "z"), "leadline_age_retro")
}
