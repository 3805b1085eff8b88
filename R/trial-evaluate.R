#' Test harvest rules in a closed loop
#'
#' Each replicate takes one draw of the fit as the true stock. Every year, the production model is
#' refitted to the real and simulated data so far, the rule is applied as in [catch_advice()], the
#' catch is taken and the stock is surveyed. All rules and scenarios meet the same random numbers.
#'
#' @section The refit:
#' It has the model's priors and options, with a Laplace approximation in place of the sampler, and
#' starts from the year before's. [check_refits()] shows how close its advice is to the sampler's. A
#' refit that fails is counted, and the year before's advice stands.
#'
#' The refit keeps productivity constant, even when that of the true stock changes. It cannot take
#' auxiliary series, nor over 50 parameters. Each index that has a value in the last five years goes
#' on yearly, with its usual error.
#'
#' @section The true stock:
#' A production model follows its own equation. No year's catch can pass 90% of the biomass.
#'
#' A delay-difference stock is taken as a whole. Each year borrows the survival, growth and
#' recruitment of one past year of its draw, and recruitment falls in proportion to biomass below
#' the lowest that the draw has had. By default it is assessed by a Schaefer model of its biomass
#' survey, with lognormal priors on `r` (0.3), `K` (1.5 times the highest biomass) and `q` (1).
#' Spawning biomass is biomass times the mean mature fraction.
#'
#' @section Long runs:
#' Replicates go in chunks of 50, which [future::plan()] can spread over a cluster: see [batches].
#' Up to 100 years and 100,000 replicates are allowed, within 2 GB of results.
#'
#' @param fit A fit from [fit_production()] or [fit_delay()].
#' @param rules A named list of [harvest rules][harvest_rule] and [indicator rules][indicator_rule].
#' @param years How many years of fishing to simulate.
#' @param replicates How many true stocks to draw.
#' @param scenarios A [trial_scenario()], or a named list of them.
#' @param quantile The quantile of the catch to advise.
#' @param points The [reference_points()] on which the true stock is judged. By default the LRP and
#'   the USR are 0.4 and 0.8 of Bmsy or, for a delay-difference model, of the mean biomass.
#' @param assessment The fit from [fit_production()] whose model is refitted, if not the usual one.
#'   `"perfect"` refits nothing, and gives harvest rules the true biomass and the fixed Bmsy and Fmsy,
#'   so `quantile` does nothing to them. Indicator rules still read their indicator.
#' @param checkpoint A folder in which finished chunks are saved. The same call, with the same `seed`,
#'   then resumes a run that was stopped. The files are yours to delete.
#' @param seed A whole number. By default it comes from R's random stream.
#' @param last_catch For a delay-difference model, the whole catch from its last survey to the next. By
#'   default it is the fit's, which may be only what has been landed so far, or else the year before's.
#' @return A trial: plain R data for [summary()][summary.leadline_trial], [autoplot()] and [report()].
#' @examples
#' trial <- evaluate_rules(example_fit(), gulf_rules(), years = 10, replicates = 20, seed = 1)
#' trial
#' @export
evaluate_rules <- function(fit, rules, years = 20, replicates = 500, scenarios = trial_scenario(), quantile = 0.35,
                           points = NULL, assessment = NULL, checkpoint = NULL, seed = NULL, last_catch = NULL) {
  call <- rlang::current_env()
  rlang::check_required(rules)
  fit <- open_fit(check_class(fit, c("leadline_production", "leadline_delay"), "a production or delay-difference fit"))
  trial <- check_trial_settings(fit, rules, years, replicates, scenarios, quantile, call)
  if (!is.null(checkpoint) && is.null(seed)) {
    abort_input("Give a {.arg seed} with {.arg checkpoint}, so that the same call can resume the run.")
  }
  trial$seed <- resolve_seed(seed, call)
  trial$sound <- sanity(warn_if_unsound(fit))$all_ok
  rows <- trial_draws(fit, trial$replicates, trial$seed)
  zones <- trial_zones(fit, points, rows, call)
  truth <- trial_truth(fit, rows, last_catch, call)
  plan <- plan_trial(trial, fit, assessment, truth, rows, call)
  check_trial_size(trial, length(plan$surveys), call)
  trial <- c(
    list(format = trial_format, version = leadline_version(), truth = fit$fitter, draws = rows), trial, zones,
    plan[c("assessment", "surveys", "read_as")],
    list(results = run_trial(trial, plan, truth, checkpoint, call))
  )
  trial <- structure(trial, class = "leadline_trial")
  trial$first_advice <- first_advice(trial, plan)
  trial$first_by_rule <- first_by_rule(trial, plan)
  warn_of_refits(trial)
  warn_of_idle_scenarios(trial)
  warn_if_reporting_stops(fit, trial$scenarios)
  trial
}

# Raise this, and add a step to open_trial(), whenever a saved trial's fields change meaning.
trial_format <- 1L

open_trial <- function(x, arg = rlang::caller_arg(x), call = rlang::caller_env()) {
  check_class(x, "leadline_trial", "the result of {.fn evaluate_rules}", arg, call)
  if (x$format > trial_format) {
    cli::cli_abort(c(
      "This trial was saved by leadline {x$version}, which leadline {leadline_version()} cannot read.",
      i = "Update leadline to open it."
    ), class = "leadline_newer_format", call = call)
  }
  x
}

most_trial_harvest <- 0.9
trial_chunk <- 50
max_trial_bytes <- 2e9

check_trial_settings <- function(fit, rules, years, replicates, scenarios, quantile, call) {
  count <- check_count(years, max = 100, call = call)
  list(
    years = max(fit$model$years) + seq_len(count), rules = check_trial_rules(rules, call),
    replicates = check_count(replicates, max = 1e5, call = call),
    scenarios = check_scenarios(scenarios, fit, count, call),
    quantile = check_number(quantile, above = 0, below = 1, call = call)
  )
}

check_trial_size <- function(trial, surveys, call) {
  each <- 8 * (6 + surveys) * prod(lengths(trial[c("years", "rules", "scenarios")]))
  if (each * trial$replicates > max_trial_bytes) {
    abort_input(c(
      "This trial's results would pass the limit of {max_trial_bytes / 1e9} GB.",
      i = "Lower {.arg replicates} to {floor(max_trial_bytes / each)} or less, or run the scenarios apart."
    ), call = call)
  }
}

# No draw is used twice until all have been, and a longer trial starts with a shorter one's.
trial_draws <- function(fit, replicates, seed) {
  count <- if (inherits(fit, "leadline_delay")) delay_draw_count else draw_count(fit)
  rep_len(order(with_fixed_stream(seed, stats::runif(count))), replicates)
}

# Each replicate's `limits`, and the `scale` that puts its biomass in their units.
trial_zones <- function(fit, points, rows, call) {
  delay <- inherits(fit, "leadline_delay")
  usual <- function(fraction) if (delay) ref_mean(fit$model$years, fraction) else ref_bmsy(fraction)
  points <- check_points(points %||% reference_points(fit, usual(0.4), usual(0.8)), call)
  quantity <- check_choice(
    points$quantity, if (delay) c("biomass", "ssb") else trial_rule_quantities, "points$quantity", call
  )
  limits <- matching_point_draws(trajectory(fit, quantity), points)
  scale <- switch(quantity,
    biomass = 1,
    ssb = usual_mature(fit, call),
    (bmsy_draws(fit, quantity) / parameter_draws(fit, "bmsy"))[rows]
  )
  list(points = points, limits = limits[(rows - 1) %% nrow(limits) + 1, , drop = FALSE], scale = scale)
}

# The `design` that Rust takes, the `gauges` of the surveys and indicators, and what the trial keeps.
plan_trial <- function(trial, fit, given, truth, rows, call) {
  perfect <- is.character(given) && check_choice(given, "perfect", "assessment", call) == "perfect"
  if (perfect && inherits(fit, "leadline_delay")) {
    abort_input("A delay-difference model has no Fmsy, so {.arg assessment} cannot be {.val perfect}.", call = call)
  }
  rules <- trial$rules
  empirical <- vapply(rules, is_indicator_rule, NA)
  needs_model <- !perfect && (!all(empirical) || !is.null(given))
  refitted <- if (needs_model) trial_assessment(fit, given, truth, trial$seed, call)
  assessment <- if (!is.null(refitted)) assessment_for_core(refitted, call)
  # The surveys are simulated even if no rule reads them, so that the random numbers stay the same.
  surveyed <- refitted %||% if (inherits(fit, "leadline_production")) fit
  surveys <- if (!is.null(surveyed)) survey_gauges(surveyed, fit, truth, rows, call)
  each <- function(chosen, read, ...) {
    Map(function(rule, name) read(rule, name, ...), rules[chosen], names(rules)[chosen])
  }
  rules[!empirical] <- each(!empirical, model_rule, fit, surveyed, call)
  last_tac <- if (inherits(fit, "leadline_production")) utils::tail(fit$arguments$catch[["tac"]], 1)
  design <- list(
    seed = trial$seed, assessment = assessment,
    rules = unname(Map(trial_rule_for_core, rules, length(surveys) + cumsum(empirical) - 1L, trial$quantile)),
    surveys = lapply(surveys, `[`, c("series", "known_variance")), quantile_score = stats::qnorm(trial$quantile),
    last_advice = c(last_tac[!is.na(last_tac)], utils::tail(truth$catch, 1))[1], most_harvest = most_trial_harvest
  )
  list(
    design = design, gauges = c(surveys, unname(each(empirical, indicator_gauge, fit, truth, call))),
    refitted = refitted, read_as = rules[!empirical],
    assessment = refitted$arguments, surveys = vapply(surveys, `[[`, "", "name")
  )
}

# For each scenario, arrays by replicate, year and rule. `index` is by survey too.
run_trial <- function(trial, plan, truth, checkpoint, call) {
  years <- length(trial$years)
  chunks <- split(seq_len(trial$replicates), (seq_len(trial$replicates) - 1) %/% trial_chunk)
  cases <- unlist(recursive = FALSE, unname(Map(function(name, scenario) {
    stocks <- stocks_for_core(truth, plan$gauges, scenario)
    cases <- lapply(chunks, function(rows) list(scenario = scenario_for_core(scenario, years), stocks = stocks[rows]))
    rlang::set_names(cases, paste0("Scenario ", name, ", replicates ", vapply(chunks, format_years, ""), ","))
  }, names(trial$scenarios), trial$scenarios)))
  outcomes <- run_batch(cases, trial_chunk_runner(plan$design), "Testing rules", checkpoint, plan$design, call = call)
  found <- split(batch_values(outcomes, "could not be run."), rep(seq_along(trial$scenarios), each = length(chunks)))
  rlang::set_names(lapply(found, function(parts) {
    lapply(rlang::set_names(names(parts[[1]])), function(name) {
      values <- unlist(lapply(parts, `[[`, name), use.names = FALSE)
      values[is.nan(values)] <- NA
      shape <- c(years + (name == "biomass"), length(trial$rules), trial$replicates)
      by_survey <- name == "index"
      aperm(array(values, c(if (by_survey) length(plan$surveys), shape)), if (by_survey) c(4, 2, 3, 1) else c(3, 1, 2))
    })
  }), names(trial$scenarios))
}

# Made apart, so that only the design travels to a worker.
trial_chunk_runner <- function(design) {
  function(case) {
    start <- function() trial_run_(design, case$scenario, case$stocks, thread_count())
    found <- run_job(start(), "Testing rules ", NULL, call = NULL)
    if (!is.null(found$problem)) cli::cli_abort("{found$problem}", class = "leadline_core_error", call = NULL)
    found
  }
}

# The first year's advice rests on the real data, for which the sampler's answer is at hand.
first_advice <- function(trial, plan) {
  if (is.null(plan$refitted) || !length(plan$read_as)) {
    return(NULL)
  }
  rule <- match(names(plan$read_as)[1], names(trial$rules))
  basis <- advice_basis(plan$refitted, plan$read_as[[1]]$quantity, NULL)
  new_table(
    quantity = c(basis$quantity, "full_catch"),
    laplace = c(trial$results[[1]]$status[1, 1, rule], trial$results[[1]]$full_catch[1, 1, rule]),
    sampler = c(basis$status, stats::quantile(basis$full_catch, trial$quantile, names = FALSE))
  )
}

# Each model rule's first advice, before any cap. A steep rule turns a small error in status into a large one here.
first_by_rule <- function(trial, plan) {
  if (is.null(trial$first_advice)) {
    return(NULL)
  }
  stack_tables(Map(function(name, rule) {
    paths <- trial_paths(trial, names(trial$scenarios)[1], name)
    basis <- advice_basis(plan$refitted, rule$quantity, NULL)
    full_catch <- stats::quantile(basis$full_catch, trial$quantile, names = FALSE)
    new_table(
      rule = name, laplace = predict(rule, paths$status[1, 1]) * paths$full_catch[1, 1],
      sampler = predict(rule, basis$status) * full_catch, full_catch = full_catch
    )
  }, names(plan$read_as), plan$read_as))
}

# Advice near zero has large relative errors that matter little, so a gap must be a tenth of the catch at Fmsy.
gap_from_sampler <- function(trial) {
  gap <- function(table) abs(table$laplace / table$sampler - 1)
  rules <- trial$first_by_rule
  max(gap(trial$first_advice), gap(rules)[abs(rules$laplace - rules$sampler) > 0.1 * rules$full_catch], 0)
}

# What a reader must know before trusting the trial.
trial_faults <- function(trial, lang) {
  c(if (isFALSE(trial$sound)) translate("trial_unsound_fit", lang), refit_faults(trial, lang))
}

refit_faults <- function(trial, lang) {
  counts <- colSums(refit_counts(trial))
  gap <- gap_from_sampler(trial)
  c(
    if (counts[["failed"]] > 0.01 * counts[["refits"]]) describe_refits(trial, lang),
    if (gap > 0.15) translate("trial_far_from_sampler", lang, gap = format_percent(min(gap, 1), lang))
  )
}

warn_of_refits <- function(trial) {
  for (fault in refit_faults(trial, "en")) rlang::warn(fault, class = "leadline_unsound_trial")
}
