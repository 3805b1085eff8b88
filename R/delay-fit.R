#' Fit a delay-difference model
#'
#' The three state-space models of DFO Research Document 2025/063, for Eastern Scotian Shelf shrimp,
#' fitted by maximum likelihood with the Laplace approximation. The tow and spatial models are those
#' of McDonald and others (2021, 2022), and the defaults for bias terms and the first year follow
#' their SEBDAM software. Starting values come from the data.
#'
#' @section The models:
#' With biomass \eqn{B}, recruits \eqn{R}, catch \eqn{C} and growth rates \eqn{g},
#' \deqn{B_t = e^{-m_t} [g_{t-1} (B_{t-1} - C_{t-1}) + g^R_{t-1} R_{t-1}] \tau_t, \quad R_t = R_{t-1} \phi_t}{
#' B[t] = exp(-m[t]) (g[t-1] (B[t-1] - C[t-1]) + gR[t-1] R[t-1]) tau[t],  R[t] = R[t-1] phi[t]}
#' where \eqn{\tau} and \eqn{\phi} are lognormal. A year's catch and growth act between its survey
#' and the next.
#'
#' * `"index"`: each year's index is lognormal about \eqn{q B_t}, and likewise for recruits.
#' * `"tow"`: a tow has a catch with probability \eqn{p}, and is then lognormal about \eqn{q B_t / p}.
#'   Tows are not weighted by stratum.
#' * `"spatial"`: the same at each knot, with the logs of \eqn{\tau} and \eqn{\phi} as Matérn fields.
#'
#' | Parameter | Meaning |
#' |---|---|
#' | `sd_biomass`, `sd_recruits`, `sd_m` | The SD of the log of each process error |
#' | `range_biomass`, `range_recruits` | The fields' ranges |
#' | `biomass0`, `recruits0` | What the first year departs from, in kg/km² if spatial and otherwise tonnes |
#' | `m0` | Natural mortality, or what it departs from |
#' | `sd_survey_biomass`, `sd_survey_recruits` | The SD of the log of an observation |
#' | `p_biomass`, `p_recruits` | The chance of a catch; 1, and not estimated, if no tow is empty |
#' | `q_biomass`, `q_recruit` | Catchabilities that have a prior |
#'
#' An SD can be estimated at zero, which [sanity()] notes. A catch that is near or above a knot's
#' biomass forces that biomass up, and a warning names the knot and the year.
#'
#' @section Limits:
#' Up to 200 years and 200 knots. Time grows steeply with the knots. Keep to about two tows a year for
#' each: where most knots go unsampled, the fit can take minutes and then fail.
#'
#' Some 95% intervals are too narrow. In simulation they held the true yearly mortality in 59% of cases
#' for the index model and about 80% for the others. They held the index model's biomass in 79%, and next
#' year's biomass in about 85% for the index and tow models. The index model also overstates the chance of
#' decline. [sanity()] and reports say so.
#'
#' @param tows A data frame with `year`, `biomass` and `recruits` in kg/km², and for the spatial model
#'   `knot`. Zero is an empty tow, and `NA` is no sample. Years without a survey are simply absent.
#'   The index model takes one row of tonnes for each year; or, with `knots`, makes its indices from
#'   tows, stratified if both tables have a `stratum`.
#' @param catch A data frame with `year` and `catch` in tonnes, and for the spatial model `knot`. A
#'   year runs from one survey to the next. A knot with no row had no catch. The last year's row, if
#'   there is one, is what has been landed since the last survey.
#' @param growth A data frame with `year`, `growth` and `recruit_growth`, and perhaps `stratum`. Each
#'   is next year's weight over this year's.
#' @param knots A data frame with `area` in km². The spatial model needs `knot` and the mesh's
#'   coordinates too, and growth by stratum needs `stratum`. See [make_knots()].
#' @param mesh From [make_knots()] or [make_mesh()], for the spatial model.
#' @param model `"index"`, `"tow"` or `"spatial"`; by default spatial if there is a mesh, and
#'   otherwise tow.
#' @param mortality A number; `"constant"`, to estimate it; `"independent"`, lognormal about `m0` each
#'   year, as in the document; or `"random_walk"`, as in SEBDAM.
#' @param q_biomass,q_recruit A number, or a `prior_shifted_beta()`, whose log density joins the
#'   log-likelihood.
#' @param mature For spawning biomass, its fraction of the biomass: one number, or a data frame with
#'   `year` and `mature`.
#' @param bias_terms `TRUE` gives the lognormal errors, other than fields, a mean of one. `FALSE` gives
#'   their logs a mean of zero, as the document does. Biomass then follows the median tow, which is about
#'   half of the mean when `sd_survey_biomass` is 1.15.
#' @param first_year `"flat"` integrates over the first year's states, and is the default without
#'   space. `"estimated"` has them depart from `biomass0`, `recruits0` and `m0`, as the document does.
#' @param fixed,start Named lists of parameters' values to hold, or to start from. The least SD,
#'   0.0009, stands for any that is smaller.
#' @param last_year The last year modelled. Later data are left out.
#' @param seed A whole number, which sets the draws of the fit's trajectories. By default it comes
#'   from R's random stream.
#' @return A fit: plain R data that can be saved with [saveRDS()]. See [delay_methods],
#'   [likelihood_methods], [trajectory()] and [decision_table()].
#' @examples
#' set.seed(1)
#' tows <- data.frame(year = rep(2011:2024, each = 30))
#' tows$biomass <- rlnorm(420, log(3000) + sin(tows$year) / 4, 0.8)
#' tows$recruits <- rlnorm(420, log(100) + cos(tows$year) / 2, 1) * rbinom(420, 1, 0.8)
#' fit <- fit_delay(
#'   tows,
#'   catch = data.frame(year = 2011:2024, catch = 2500),
#'   growth = data.frame(year = 2011:2024, growth = 1.4, recruit_growth = 3),
#'   knots = data.frame(area = 11500), mortality = "constant", mature = 0.6
#' )
#' fit
#' decision_table(fit, catch = c(0, 1000, 2000))
#' @export
fit_delay <- function(tows, catch, growth, knots = NULL, mesh = NULL, model = NULL, mortality = "independent",
                      q_biomass = 1, q_recruit = prior_shifted_beta(), mature = NULL, bias_terms = TRUE,
                      first_year = NULL, fixed = list(), start = list(), last_year = NULL, seed = NULL) {
  call <- rlang::current_env()
  rlang::check_required(tows)
  rlang::check_required(catch)
  rlang::check_required(growth)
  arguments <- lapply(rlang::set_names(names(formals(fit_delay))), get, envir = call)
  arguments$seed <- resolve_seed(seed, call)
  model <- delay_model(check_delay_arguments(arguments, call), call)
  before_fitting(model$years)
  fit <- new_fit(
    c("leadline_delay", "leadline_likelihood"), "fit_delay", arguments,
    model = model, estimate = maximise_delay(model, length(start) > 0, call)
  )
  fit$series <- delay_series(fit, call)
  warn_if_overfished(fit)
  warn_if_barely_fished(fit)
  warn_if_unsound(fit)
}

#' @rdname fit_delay
#' @param lower,shape1,shape2 The catchability less `lower` has a beta prior with these shapes. The
#'   document prints shapes of 10 and 2, but its estimates are those of 2 and 10.
#' @export
prior_shifted_beta <- function(lower = 0.5, shape1 = 2, shape2 = 10) {
  prior <- list(
    lower = check_number(lower, min = 0), shape1 = check_number(shape1, above = 1),
    shape2 = check_number(shape2, above = 1)
  )
  structure(prior, class = "leadline_shifted_beta")
}

#' @export
print.leadline_shifted_beta <- function(x, ...) {
  cat("Prior: ", x$lower, " + Beta(", x$shape1, ", ", x$shape2, ")\n", sep = "")
  invisible(x)
}

# The arguments, with every default worked out.
check_delay_arguments <- function(arguments, call) {
  model <- arguments$model %||% if (is.null(arguments$mesh)) "tow" else "spatial"
  arguments$model <- check_choice(model, c("index", "tow", "spatial"), "model", call)
  spatial <- arguments$model == "spatial"
  if (spatial) {
    check_class(arguments$mesh, "leadline_mesh", "from {.fn make_knots} or {.fn make_mesh}", "mesh", call)
  } else if (!is.null(arguments$mesh)) {
    cli::cli_inform(c(i = "The {arguments$model} model does not use {.arg mesh}."))
  }
  arguments$mortality <- if (is.numeric(arguments$mortality)) {
    check_number(arguments$mortality, above = 0, max = 5, arg = "mortality", call = call)
  } else {
    check_choice(arguments$mortality, c("independent", "constant", "random_walk"), "mortality", call)
  }
  for (name in c("q_biomass", "q_recruit")) {
    if (!inherits(arguments[[name]], "leadline_shifted_beta")) {
      if (is.list(arguments[[name]])) {
        abort_input("{.arg {name}} must be a number or a {.fn prior_shifted_beta}.", call = call)
      }
      arguments[[name]] <- check_number(arguments[[name]], above = 0, arg = name, call = call)
    }
  }
  check_flag(arguments$bias_terms, "bias_terms", call)
  first_years <- c(if (!spatial) "flat", "estimated")
  arguments$first_year <- check_choice(arguments$first_year %||% first_years[1], first_years, "first_year", call)
  if (!is.null(arguments$last_year)) {
    check_count(arguments$last_year, min = 0, max = 9999, arg = "last_year", call = call)
  }
  arguments
}

# Changes in biomass can be put down to process error, to mortality or to the survey, and each
# account can be a local maximum. These starts favour each in turn.
delay_restarts <- list(
  c(sd_biomass = 0.04, sd_m = 0.5), c(sd_biomass = 0.4, sd_m = 0.04),
  c(sd_biomass = 0.04, sd_m = 0.08, sd_recruits = 0.15)
)

index_restarts <- list(c(sd_survey_biomass = 0.05, sd_survey_recruits = 0.1))

maximise_delay <- function(model, only_given_start, call) {
  remedy <- if (model$kind == "spatial") "Try fewer knots."
  run <- function(start, hessian) try_maximum(delay_core(model, start), remedy, call, iterations = 300, hessian)
  attempt <- function(changes, hessian) {
    parameters <- model$parameters
    changes <- changes[names(changes) %in% parameters$name[!is.na(parameters$slot)]]
    theta <- replace(parameters$start, match(names(changes), parameters$name), log(as.numeric(changes)))
    run(list(theta = theta), hessian)
  }
  # With an SD at its limit, rounding in the objective can end the search one Newton step early.
  polished <- function(found) {
    steepest <- function(x) max_gradient(list(estimate = x))
    if (!is_maximum(found) || steepest(found) < 1e-4) {
      return(found)
    }
    step <- (found$covariance %*% replace(found$gradient, found$at_bound, 0))[model$parameters$slot]
    theta <- found$theta - replace(step, is.na(step), 0)
    again <- run(list(theta = theta), hessian = TRUE)
    better <- is_maximum(again) && again$objective < found$objective + 1e-4 && steepest(again) < steepest(found)
    if (better) again else found
  }
  spatial <- model$kind == "spatial"
  tries <- list(attempt(numeric(), hessian = spatial))
  # The spatial model tells those accounts apart, so it starts again only if it must.
  if (spatial && is_maximum(tries[[1]])) {
    return(polished(tries[[1]]))
  }
  restarts <- if (!only_given_start) c(delay_restarts, if (model$kind == "index") index_restarts)
  tries <- c(tries, lapply(restarts, attempt, hessian = FALSE))
  objectives <- vapply(tries, function(found) found[["objective"]] %||% Inf, 0)
  if (!any(is.finite(objectives))) rlang::cnd_signal(tries[[1]])
  # Where the states' mode is about to split, the Laplace approximation climbs without limit. A start
  # that ran up such a spike has the best objective but no maximum.
  stranded <- !vapply(tries, function(found) isTRUE(found[["shortfall"]] < 0.1) && is.finite(found$objective), NA)
  best <- run(tries[[order(stranded, objectives)[1]]], hessian = TRUE)
  if (inherits(best, "error")) rlang::cnd_signal(best)
  polished(best)
}

# The logs of yearly biomass, recruitment and mortality, and of m0, with their joint covariance.
delay_series <- function(fit, call) {
  model <- fit$model
  years <- length(model$years)
  count <- nrow(model$parameters)
  states <- lapply(stages, site_states, fit = fit)
  totals <- lapply(states, colSums)
  mortality <- c(mortality_places(model), match("m0", model$parameters$name))
  mortality <- mortality[!is.na(mortality)]
  terms <- list(
    sum = c(rep(seq_len(2 * years), each = nrow(model$catch)), 2L * years + seq_along(mortality)),
    place = as.integer(c(count + unlist(lapply(stages, state_places, model = model)), mortality)),
    weight = c(unlist(lapply(states, proportions, 2)), rep(1, length(mortality)))
  )
  found <- run_job(
    likelihood_sums_(delay_core(model, fit$estimate), terms, thread_count()), "Errors", "The errors failed.", call
  )
  list(
    quantity = c(rep(c("biomass", "recruitment", "m"), each = years), "m0")[seq_along(found$estimate)],
    log = c(log(unlist(totals)), found$estimate[-seq_len(2 * years)]),
    covariance = propagate(fit, found$sensitivity, found$conditional)
  )
}

# Above this share of its biomass, a catch is what holds that biomass up.
most_exploitation <- 0.6

overfished_sites <- function(fit) {
  model <- fit$model
  exploitation <- model$catch / site_states(fit, "biomass")
  # The fit meets a catch just above the biomass by doubling that biomass, so the tows are asked too.
  surveyed <- survey_states(
    summarise_survey(model, model$kind, "biomass"), fit$arguments$q_biomass, fit$arguments$bias_terms,
    nrow(model$catch), length(model$years)
  )
  above_tows <- model$catch > exp(surveyed) * site_tonnes(model, model$kind)
  which(exploitation > ifelse(above_tows, 0.45, most_exploitation), arr.ind = TRUE)
}

warn_if_overfished <- function(fit) {
  cells <- overfished_sites(fit)
  if (nrow(cells) && fit$model$kind == "spatial") {
    cli::cli_warn(c(
      "The catch is near or above the biomass at {overfished_labels(fit, cells)('en')}.",
      i = "Check those catches, and their knots. Before the last year, the model raises the biomass to supply them."
    ), class = "leadline_overdrawn")
  }
}

# A slip of a thousand in the units of the catch, the tows or the areas leaves every catch below this.
least_exploitation <- 0.001

is_barely_fished <- function(fit) {
  most <- max(colSums(fit$model$catch) / series_estimate(fit, "biomass"), na.rm = TRUE)
  most > 0 && most < least_exploitation
}

warn_if_barely_fished <- function(fit) {
  if (is_barely_fished(fit)) {
    cli::cli_warn(
      c(translate("check_light_catch", "en"), i = translate("check_light_catch_remedy", "en")),
      class = "leadline_delay_units"
    )
  }
}

overfished_labels <- function(fit, cells) {
  function(lang) {
    unlist(Map(function(knot, year) {
      translate("knot_in_year", lang, knot = knot, year = year)
    }, fit$model$knots$knot[cells[, 1]], fit$model$years[cells[, 2]]), use.names = FALSE)
  }
}

open_delay <- function(fit, arg = rlang::caller_arg(fit), call = rlang::caller_env()) {
  open_fit(check_class(fit, "leadline_delay", "a fit from {.fn fit_delay}", arg, call), arg, call)
}

#' @export
core_at_estimates.leadline_delay <- function(fit) delay_core(fit$model, fit$estimate) # nolint: object_name.
