# The kinds of assessment. To add one, give it an entry here, and its class the methods of
# state_findings(), summary_block() and method_blocks(). An entry is named after the section that
# selects it, and has:
#   class         the class of its result
#   run           function(given, sections, context), which returns fit, points, status and advice
#   unit          its unit of weight, if the settings need not give one
#   withholds     whether its report can leave out the catch of a year, under the rule of five
#   sections      each section's function, with the arguments that the assessment supplies
#   dots          for a section whose function takes `...`, the keys that may go there
#   constructors  functions that its settings may name, besides `settings_constructors`
#   readers       function(node, place, context) for each key that is not read in the usual way
assessment_methods <- function() {
  list(
    fit_production = list(
      class = "leadline_production_assessment", run = assess_production,
      sections = list(
        fit_production = NULL, reference_points = "x", catch_advice = "fit", retro = "fit", prior_sensitivity = "fit",
        evaluate_rules = c("fit", "points", "checkpoint")
      ),
      constructors = c("productivity_walk", "productivity_periods", "productivity_covariate", "trial_scenario")
    ),
    status_indicator = list(
      class = "leadline_indicator_assessment", run = assess_indicator,
      sections = list(status_indicator = NULL, reference_points = "x", empirical_rule = "x", catch_advice = "fit")
    ),
    fit_sdm = list(
      class = "leadline_spatial_assessment", run = assess_spatial,
      sections = list(
        fit_sdm = c("do_index", "do_fit", "previous_fit", "bayesian", "experimental"),
        get_index = c("obj", "level", "area", "silent"), reference_points = "x",
        egg_index = c("fit", "bias_correct"), size_filter = "data", predator_index = c("fit", "bias_correct"),
        ogive_index = "seed", warning_signs = c("x", "bad"), empirical_rule = "x", catch_advice = "fit"
      ),
      dots = list(egg_index = companion_options, predator_index = setdiff(companion_options, "family")),
      constructors = spatial_constructors, readers = spatial_readers()
    ),
    fit_delay = list(
      class = "leadline_delay_assessment", run = assess_delay, unit = "t", withholds = TRUE,
      sections = list(
        make_knots = "tows", assign_knots = c("data", "knots", "type"), fit_delay = "mesh", reference_points = "x",
        decision_table = c("fit", "points"), retro = "fit", replacement_ratio = "x", simulate_msy = "x",
        autoplot = "object", evaluate_rules = c("fit", "points", "checkpoint")
      ),
      dots = list(decision_table = decision_options, autoplot = "tac"),
      constructors = c("prior_shifted_beta", "trial_scenario"), readers = delay_readers()
    ),
    fit_surba = list(
      class = "leadline_surba_assessment", run = assess_surba,
      sections = list(
        age_data = NULL, read_lowestoft = NULL, fit_surba = "data", reference_points = "x", retro = "fit"
      ),
      readers = age_readers()
    ),
    fit_age = list(
      class = "leadline_age_assessment", run = assess_age,
      sections = list(
        age_data = NULL, read_lowestoft = NULL, age_model = NULL, fit_age = c("data", "model"), reference_points = "x",
        decision_table = c("fit", "points"), catch_advice = "fit", retro = "fit", leave_out = "fit",
        fit_age_models = c("data", "seed"), fit_condition = NULL, fit_tagging = NULL
      ),
      dots = list(decision_table = c("quantity", age_forecast_options), catch_advice = age_forecast_options),
      readers = age_readers()
    )
  )
}

assessment_method <- function(settings) {
  methods <- assessment_methods()
  general <- c("format", "stock", "note", "unit", "seed", "stocks", "steps", "traffic_light", "rule_of_five")
  all_sections <- unique(unlist(lapply(methods, function(method) names(method$sections))))
  check_names(settings, c(general, all_sections), "the file", call = NULL)
  chosen <- intersect(names(methods), names(settings))
  if (length(chosen) != 1) {
    abort_input("It must have exactly one of the sections {.field {names(methods)}}.", call = NULL)
  }
  foreign <- setdiff(names(settings), c(general, names(methods[[chosen]]$sections)))
  if (length(foreign)) {
    abort_input("{.field {foreign}} cannot be used with {.field {chosen}}.", call = NULL)
  }
  if (!"reference_points" %in% names(settings)) {
    abort_input("It must have a {.field reference_points} section, with at least an {.field lrp}.", call = NULL)
  }
  methods[[chosen]]
}
