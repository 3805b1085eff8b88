#' Run an assessment from its folder
#'
#' Reads the folder's `assessment.yml` and the tables that it names, fits the model, and works out
#' the reference points, the stock's status and the advice. Nothing is written.
#'
#' The inputs are checked before anything is fitted, and one error lists all the problems found, up to 30.
#' If there is none, any `steps` that fit small models are run, and what rests on their results is checked
#' before the main model is fitted. `check_assessment()` stops there.
#'
#' @section Several stocks:
#' A folder with no `assessment.yml` of its own stands for those of its subfolders that have one. Or one
#' file can list `stocks`. A table with a `stock` column then gives each its own rows, and a stock's own
#' settings replace the shared ones, key by key:
#'
#' ```yaml
#' stocks:
#'   Estuary:
#'     status_indicator: {base_years: 1995-1999}
#'   Esquiman:
#' ```
#'
#' The result is a list of results, by stock, for [report()], [export_results()] and `as.data.frame()`. A stock
#' that cannot be fitted holds its error, with a warning. Stocks run as a [batch][batches].
#'
#' @section assessment.yml:
#' Each section is named after a function, and its keys are that function's arguments. A table is
#' given by its file name, relative to the folder. A prior or a rule is a function's name with its
#' arguments under it, and `1996-2002` is a run of years. The file is data, and never runs as code.
#'
#' ```yaml
#' format: 1
#' stock: {en: Northern shrimp, fr: Crevette nordique}
#' unit: t
#' seed: 2010
#' fit_production:
#'   catch: landings.csv
#'   index: survey.csv
#'   priors:
#'     r: {prior_lognormal: {median: 0.4, cv: 0.3}}
#' reference_points:
#'   lrp: {ref_bmsy: 0.4}
#'   usr: {ref_bmsy: 0.8}
#' catch_advice:
#'   rules:
#'     ramp: {harvest_rule: {status: [0.4, 0.8], removal: [0, 1]}}
#' ```
#'
#' | Key | Meaning |
#' |---|---|
#' | `format` | The version of this layout: 1. |
#' | `stock`, `note`, `unit` | Text for the report, either once or under `en` and `fr`. |
#' | `seed` | A whole number. Without it, one is drawn from R's random stream and recorded. |
#' | [fit_production], [status_indicator], [fit_sdm], [fit_delay], [fit_age] or [fit_surba] | The method. Give one. |
#' | [reference_points] | Required. |
#' | `steps`, [traffic_light], [rule_of_five] | With any method: see the sections on raw data and on privacy. |
#' | [catch_advice] | `rules` is `gulf_rules`, or names with a [harvest_rule] or [zone_rule] each. |
#' | [retro], [prior_sensitivity] | Further diagnostics of a production model; `retro` of delay and age models too. |
#' | [evaluate_rules] | With a production or delay model, a trial. `scenarios` has names with a [trial_scenario] each. |
#' | [empirical_rule] | With an indicator or a spatial model, the catch on which advice rests. |
#' | [egg_index], [predator_index], [size_filter], [warning_signs] | With a spatial model, its warning signs. |
#' | [ogive_index] | With a spatial model, a local index as a further warning sign. |
#' | [get_index] | With a spatial model, `bias_correct`. |
#' | [make_knots], [assign_knots], [decision_table] | With a delay-difference model, its knots and its advice. |
#' | [replacement_ratio], [simulate_msy], [autoplot] | With a delay-difference model, further results, and `tac`. |
#' | [age_data] or [read_lowestoft], [age_model] | With an age model, its data and its parts. |
#' | [decision_table], [leave_out], [fit_age_models] | With an age model, catch options and other fits. |
#' | [fit_condition], [fit_tagging] | With an age model, other estimates of mortality, shown beside its own. |
#'
#' A table that needs options is written `{read_data: {path: catch.xlsx, sheet: Landings}}`.
#'
#' @section From raw data:
#' `steps` run in order, before the model. Each has a name of your choice, and under it one function with its
#' arguments. Wherever a later step or section takes a table, the name of a step gives that step's result. Within
#' a step, an input can also be another function written in place.
#'
#' ```yaml
#' steps:
#'   densities: {tow_density: {tows: tows.csv, distance_unit: nmi, unit: t/km2}}
#'   survey: {stratified_index: {tows: densities, strata: strata.csv}}
#' traffic_light:
#'   reference_years: 2005-2024
#'   data:
#'     stack_indicators:
#'       biomass: {trajectory: {fit: fit, quantity: biomass}}
#'       survey_cv: {trajectory: {fit: survey, quantity: cv}}
#'       effort: {fishing_effort: logbook.csv}
#' ```
#'
#' In `traffic_light`, `fit` is the fitted model, and `data` can also be a file. The functions are
#' `r toString(paste0("[", step_functions, "]"))`.
#'
#' @section Privacy:
#' The rule of five is applied to the yearly catch, if its records say who fished, and to each indicator that
#' `stack_indicators` gets from logbooks. A table of yearly totals is taken as already published. The model uses
#' every record. A delay-difference report withholds the catch and exploitation of a year that breaks the rule, and
#' other methods stop. So does any model fitted to a logbook index with such a year.
#' `rule_of_five: false` turns it off, and the report then says so; or give `minimum` and
#' `totals`. The result of `assess()` holds the records themselves, and must not be published.
#'
#' @section Spatial models:
#' `use_example("striped-shrimp")` shows every part.
#' * `fit_sdm` needs `time`, the grid as `predict_args: {newdata: grid.csv}`, and its cells' area as
#'   `index_args: {area: area}`. A grid without years is repeated for each year of the tows.
#'   A year in which no tow has the response gets no index, and a warning names it.
#'   Every cell must lie within the mesh.
#' * `mesh` holds [make_mesh] with its arguments. It does not depend on the order of the tows.
#' * A family is a name, or a name with its arguments: `{delta_gamma: {type: poisson-link}}`.
#' * A formula can hold columns, numbers, arithmetic, `|`, `s()`, `t2()`, `factor()`, `as.factor()`,
#'   `log()`, `sqrt()`, `poly()`, `scale()`, `I()` and `c()`. Smooths take `k`, `bs`, `by`, `m`, `d`
#'   and `fx`. Anything else is refused before it can run.
#' * `unit` is that of the index and of the predators: density times area.
#' * Few eggs, many predators and a low local index are the signs of concern.
#'
#' @section Delay-difference models:
#' `use_example("scotian-shelf-shrimp")` shows the main parts. Weights are in tonnes.
#' * With `make_knots`, the `tows` and `catch` of `fit_delay` have positions, and are assigned to the knots.
#'   `assign_knots: {unlocated: share}` keeps catches that have none. Without it, `knots` is a table.
#' * `years: all` in a reference rule is every year of the fit, so the point moves as years are added.
#' * `decision_table` takes `mature: {predict_mature: mature.csv}`, or a number. It is the result's `advice`.
#' * With a `simulate_msy` section, a reference point can be a [ref_simulated].
#' * `replacement_ratio` uses the quantity of the reference points, and a table of yearly `catch`.
#'
#' @section Age-structured models:
#' `use_example("cod-3ps")` shows the main parts. The `fit_age` section must be there, even if it is empty.
#' * A part is a function's name, with any arguments under it. `surveys` holds one [survey_at_age], or
#'   each survey's name with its own. `offsets` is a table, or [catchability_offsets].
#' * Groups of ages are written `[2, 3-4, 5+]`, and values by age `{2: 0.02, 3+: 0.004}`.
#' * The `x` of [m_covariate] or [m_given] is a table, or the word `fit_condition` for that section's
#'   mortality. `base: biology` takes the base M from the data.
#' * `f_ref` is a mean F, or `{f_spr: 0.3}` for F30%. `years: all` in a reference rule is every year of the fit.
#' * Under the `models` of `fit_age_models`, each name has the parts that differ from `age_model`, and a part
#'   is replaced whole. Or give [cod_3ps_models]. They share the `peel` and `without` of `fit_age`, and any
#'   of its `fixed` terms that they have. They are compared with the assessment's own model, called `base`.
#' * The `reporting_covariance` of `fit_tagging` is a table with `year`, and a column named by each year.
#' * With `fit_surba` in place of `fit_age`, the other sections are the data, `reference_points` and `retro`.
#'
#' @param path The folder, or the settings file in it.
#' @return A list with `fit`, `points`, `status` and `advice`, which is `NULL` if none was asked for.
#'   For a production model `outlook` is the status at the start of the next year. A spatial model adds
#'   `index`, `relative_status`, and any `eggs`, `predators`, `local` and `warning_signs`. A delay-difference
#'   model adds any `knots`, `retro`, `replacement_ratio` and `simulate_msy`. An age model adds any
#'   `decision_table`, `f_ref`, `retro`, `leave_out` and `comparison`, and other fits under their sections' names.
#'   Any `steps` and `traffic_light` are there too, and `privacy` has the years of catch that are `withheld`.
#'   `inputs` has each file's checksum. Pass the list to [report()] or [autoplot()], or keep it with [saveRDS()].
#' @seealso [compare_assessments()], [export_results()], [report_figures()]
#' @examples
#' result <- assess(use_example("gulf-indicator", tempfile()))
#' result
#' result$advice
#' @export
assess <- function(path = ".") {
  call <- rlang::current_env()
  plans <- fit_steps(plan_folder(check_string(path), call))
  if (is.null(names(plans))) {
    return(run_assessment(plans[[1]]))
  }
  # The checks say everything again when they are run for real.
  suppressWarnings(suppressMessages(check_plans(plans, call)))
  assess_stocks(plans, call)
}

#' @rdname assess
#' @export
check_assessment <- function(path = ".") {
  call <- rlang::current_env()
  check_plans(fit_steps(plan_folder(check_string(path), call)), call)
  cli::cli_inform(c(v = "No problem was found in the inputs."), class = "leadline_inputs_checked")
  invisible(path)
}

# Raise this, and add a step to open_assessment(), whenever a saved result's fields change meaning.
assessment_format <- 1L

open_assessment <- function(x, call = rlang::caller_env()) {
  refuse_newer_format(x, "assessment", assessment_format, call)
}

find_settings <- function(path, call = rlang::caller_env()) {
  if (dir.exists(path)) path <- file.path(path, "assessment.yml")
  if (!file.exists(path)) {
    abort_input(c(
      "{.file {path}} does not exist.", i = "Give a folder with an {.file assessment.yml}; {.fn use_example} makes one."
    ), call = call)
  }
  path
}

stand_in_points <- function() {
  reference_points(as_trajectory(new_table(year = 1, estimate = 1)), lrp = 0.4, usr = 0.8)
}

check_advice_settings <- function(arguments) {
  check_rules(arguments$rules, call = NULL)
  check_number(arguments$quantile %||% 0.35, above = 0, below = 1, arg = "quantile", call = NULL)
}

# The advice, with the rules and the quantile behind it.
advise_from_settings <- function(arguments, basis, quantity, context) {
  if (is.null(arguments)) {
    return(list(advice = NULL))
  }
  # The fit has already warned if it is unsound.
  advice <- suppressWarnings(run_section("catch_advice", arguments, context, list(fit = basis)), "leadline_unsound_fit")
  rules <- lapply(check_rules(arguments$rules), function(rule) {
    rule$quantity <- rule$quantity %||% quantity
    rule
  })
  quantities <- unique(vapply(rules, `[[`, "", "quantity"))
  if (length(quantities) > 1) {
    at_place(context, "catch_advice", abort_input(c(
      "The rules are read on different quantities: {.val {quantities}}.", i = "Give them all one {.field quantity}."
    ), call = NULL))
  }
  list(advice = advice, rules = rules, quantile = arguments$quantile %||% 0.35)
}

#' @export
print.leadline_assessment <- function(x, ...) {
  result <- open_assessment(x)
  failures <- failed_checks(result, "en")
  lines <- c(
    result$stock$en, result$note$en,
    if (length(failures)) c(translate("alert", "en"), paste("FAIL:", failures)),
    paste("-", key_findings(result, "en"))
  )
  writeLines(strwrap(gsub("\u00a0", " ", lines), exdent = 2))
  invisible(x)
}
