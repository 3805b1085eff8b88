#' @section Where to start:
#' * [use_example()], [assess()] and [report()] run a whole assessment from a folder.
#' * [read_data()] reads a table, however it was saved.
#' * [stratified_index()] and [ogive_index()] make a survey index with no model.
#' * [fit_sdm()] and [get_index()] make one from a spatial model, and run sdmTMB scripts.
#' * [fit_mixture()], [growth_rates()], [survey_landings()] and [standardize_cpue()] make models' inputs.
#' * [fit_production()] fits a surplus production model, and [build_jabba()] runs JABBA scripts.
#' * [fit_delay()], [decision_table()] and [simulate_msy()] are the delay-difference framework.
#' * [fit_age()] and [fit_surba()] fit data at age, and [as_age_model()] takes a SAM configuration.
#' * [fit_condition()] and [fit_tagging()] estimate natural mortality.
#' * [sanity()], [retro()] and [compare_fits()] check and compare fits.
#' * [status_indicator()] and [traffic_light()] combine indicators.
#' * [trajectory()], [reference_points()], [stock_status()] and [catch_advice()] turn any yearly
#'   series into advice.
#' * [evaluate_rules()] tests harvest rules in a closed loop.
#'
#' @section Threads and random numbers:
#' Work is spread over `getOption("leadline.threads")` threads, else `RAYON_NUM_THREADS`, else one
#' for each core. The number of threads never changes a result, and [set.seed()] makes every result
#' repeatable.
#'
#' @keywords internal
#' @importFrom rlang %||% .data
#' @importFrom stats predict residuals simulate update vcov nobs logLik profile extractAIC df.residual
#' @importFrom stats coef confint fitted formula family sigma
#' @useDynLib leadline, .registration = TRUE
"_PACKAGE"

#' @importFrom generics tidy
#' @export
generics::tidy

#' @importFrom generics glance
#' @export
generics::glance
