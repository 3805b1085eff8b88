# A trial of harvest rules within an assessment, and what a report says of it.

# `given` are all the sections. The rules are tested at the percentile of the advice, unless told otherwise.
trial_from_settings <- function(given, fit, points, context) {
  arguments <- given$evaluate_rules
  if (is.null(arguments)) {
    return(NULL)
  }
  arguments$seed <- arguments$seed %||% context$seed
  arguments$quantile <- arguments$quantile %||% given$catch_advice$quantile
  # The fit has already warned if it is unsound.
  list(evaluate_rules = suppressWarnings(
    run_section("evaluate_rules", arguments, context, list(fit = fit, points = points)), "leadline_unsound_fit"
  ))
}

trial_finding <- function(trial, unit, lang) {
  if (is.null(trial)) {
    return(NULL)
  }
  table <- summary(trial)
  table <- table[table$scenario == table$scenario[1], ]
  each <- vapply(seq_len(nrow(table)), function(row) {
    translate(
      "trial_rule_outcome", lang, rule = table$rule[row], p = format_percent(table$p_critical[row], lang),
      catch = with_unit(format_number(signif(table$catch[row], 3), lang), unit)
    )
  }, "")
  translate(
    "trial_finding", lang, first = min(trial$years), last = max(trial$years),
    scenario = trial_scenario_names(table$scenario[1], lang), outcomes = format_list(each, lang)
  )
}

trial_blocks <- function(trial, unit, lang) {
  if (is.null(trial)) {
    return(NULL)
  }
  scenarios <- names(trial$scenarios)
  height <- min(8.5, 0.9 + 3.6 * ceiling(length(trial$rules) / 4))
  c(
    list(
      heading_block(translate("trial_heading", lang)),
      text_block(describe_trial(trial, lang), translate("trial_caveat", lang)),
      list_block(trial_scenario_lines(trial, lang)),
      trial_table_block(trial, unit, lang),
      figure_block(
        autoplot(trial, "tradeoff", unit = unit, lang = lang), translate("trial_caption_tradeoff", lang),
        min(8.5, 0.5 + facet_height(length(scenarios)))
      )
    ),
    lapply(scenarios, function(scenario) {
      caption <- translate("trial_caption_trajectories", lang, scenario = trial_scenario_names(scenario, lang))
      figure_block(autoplot(trial, scenario = scenario, unit = unit, lang = lang), caption, height)
    })
  )
}

trial_table_block <- function(trial, unit, lang) {
  table <- summary(trial)
  cell <- function(name, times = 1, decimals = 1) {
    text <- function(column) format_number(times * table[[column]], lang, decimals = decimals)
    paste0(text(name), "\u00a0(", text(paste0(name, "_se")), ")")
  }
  several <- length(trial$scenarios) > 1
  columns <- c(
    if (several) headed("trial_scenario", lang, trial_scenario_names(table$scenario, lang)),
    headed(
      c("column_rule", "trial_risk", "trial_rebuild", "trial_catch", "trial_variability", "trial_closed"), lang,
      table$rule, cell("p_critical", 100), cell("rebuild_years"),
      cell("catch", decimals = max(0, 2 - floor(log10(max(table$catch, 1e-6))))), cell("variability", 100),
      cell("years_closed")
    )
  )
  names(columns)[several + 4] <- titled_with_unit(names(columns)[several + 4], unit)
  table_block(columns, translate("trial_caption_table", lang), paste0(strrep("l", several + 1), "rrrrr"))
}

#' @export
checked_fits.leadline_trial <- function(x, lang) NULL # nolint: object_name.

#' @export
report_blocks.leadline_trial <- function(x, lang) { # nolint: object_name.
  c(
    list(list_block(trial_finding(x, NULL, lang))),
    trial_blocks(x, NULL, lang),
    list(
      heading_block(translate("heading_reproduce", lang)),
      text_block(translate("trial_reproduce", lang, version = x$version, seed = x$seed))
    )
  )
}
