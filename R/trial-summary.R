#' Results of a trial
#'
#' @description
#' `summary()` has a row for each `rule` and `scenario`. Each measure is a mean over replicates, and
#' the same name ending in `_se` is its Monte Carlo standard error. The true stock is judged at the end
#' of each year of fishing.
#'
#' | Column | Meaning |
#' |---|---|
#' | `p_critical` | The chance of being at or below the LRP, over all years |
#' | `p_critical_end`, `p_critical_ever` | The same in the last year, and in at least one year |
#' | `p_healthy_end` | The chance of ending above the USR |
#' | `rebuild_years` | The years to get above `rebuild_to`: 0 if already there, the whole trial if never |
#' | `p_rebuilt` | The chance of getting there within the trial |
#' | `catch` | The mean yearly catch |
#' | `variability` | The sum of the changes in catch from one year of the trial to the next, over the total catch |
#' | `years_closed` | The years with an advice of zero |
#' | `p_short` | The share of years in which the stock was too small to give the catch sought |
#' | `refits`, `failed_refits` | Counts over all replicates |
#'
#' `as.data.frame()` has a row for each `scenario`, `rule`, `replicate` and `year`, with the true
#' `biomass` at the start of the year, the `catch`, the `advice`, the `status` at which the rule was
#' read, and whether the refit `failed`.
#'
#' `trajectory()` gives one rule's replicates as draws.
#'
#' @param object,x,fit From [evaluate_rules()].
#' @param rebuild_to `"lrp"`, `"usr"` or `"trp"`.
#' @param quantity `"biomass"`, `"catch"`, `"advice"` or, by default, that of the trial's points.
#' @param rule,scenario Their names. They can be left out if there is only one.
#' @param ... Not used.
#' @return A data frame or a [trajectory()].
#' @examples
#' trial <- evaluate_rules(example_fit(), gulf_rules(), years = 10, replicates = 20, seed = 1)
#' summary(trial)[c("rule", "p_critical", "p_critical_se", "catch", "variability")]
#' trajectory(trial, "catch", rule = "D")
#' @export
summary.leadline_trial <- function(object, rebuild_to = "lrp", ...) {
  rlang::check_dots_empty()
  trial <- open_trial(object)
  rebuild_to <- check_choice(check_string(rebuild_to), colnames(trial$limits), "rebuild_to")
  table <- each_trial_case(trial, function(paths, scenario, rule) {
    measures <- trial_measures(trial, paths, rebuild_to)
    errors <- lapply(measures, function(values) stats::sd(values) / sqrt(length(values)))
    columns <- c(lapply(measures, mean), rlang::set_names(errors, paste0(names(errors), "_se")))
    rlang::inject(new_table(rule = rule, scenario = scenario, !!!columns[order(rep(seq_along(measures), 2))]))
  })
  counts <- refit_counts(trial)
  cbind(table, refits = counts$refits, failed_refits = counts$failed)
}

# Each part of one rule in one scenario, as a matrix by replicate and year.
trial_paths <- function(trial, scenario, rule) {
  parts <- trial$results[[scenario]]
  place <- match(rule, names(trial$rules))
  lapply(parts[names(parts) != "index"], function(values) matrix(values[, , place], trial$replicates))
}

each_trial_case <- function(trial, tabulate) {
  cases <- expand.grid(rule = names(trial$rules), scenario = names(trial$scenarios), stringsAsFactors = FALSE)
  stack_tables(Map(function(scenario, rule) {
    tabulate(trial_paths(trial, scenario, rule), scenario, rule)
  }, cases$scenario, cases$rule))
}

# A value of each measure for each replicate.
trial_measures <- function(trial, paths, rebuild_to) {
  years <- length(trial$years)
  above <- function(point) paths$biomass * trial$scale > trial$limits[, point]
  critical <- !above("lrp")[, -1, drop = FALSE]
  rebuilt <- above(rebuild_to)
  total <- rowSums(paths$catch)
  changes <- rowSums(abs(paths$catch[, -1, drop = FALSE] - paths$catch[, -years, drop = FALSE]))
  list(
    p_critical = rowMeans(critical), p_critical_end = critical[, years], p_critical_ever = rowSums(critical) > 0,
    p_healthy_end = if ("usr" %in% colnames(trial$limits)) above("usr")[, years + 1] else NA_real_,
    rebuild_years = ifelse(rowSums(rebuilt) > 0, max.col(rebuilt, "first") - 1, years),
    p_rebuilt = rowSums(rebuilt) > 0, catch = total / years,
    variability = if (years > 1) ifelse(total > 0, changes / total, 0) else NA_real_,
    years_closed = rowSums(paths$advice == 0),
    p_short = rowMeans(paths$catch >= most_trial_harvest * paths$biomass[, seq_len(years), drop = FALSE])
  )
}

# Whether the model was due to be refitted, by replicate and year.
refits_due <- function(trial, scenario, rule) {
  refitted <- !is.null(trial$assessment) && !is_indicator_rule(trial$rules[[rule]])
  due <- refitted & (seq_along(trial$years) - 1) %% trial$scenarios[[scenario]]$advice_interval == 0
  matrix(due, trial$replicates, length(due), byrow = TRUE)
}

refit_counts <- function(trial) {
  each_trial_case(trial, function(paths, scenario, rule) {
    due <- refits_due(trial, scenario, rule)
    new_table(refits = sum(due), failed = sum(due & is.na(paths$status)))
  })
}

#' @rdname summary.leadline_trial
#' @export
as.data.frame.leadline_trial <- function(x, ...) {
  trial <- open_trial(x)
  each_trial_case(trial, function(paths, scenario, rule) {
    column <- function(values) as.vector(t(values[, seq_along(trial$years), drop = FALSE]))
    new_table(
      scenario = scenario, rule = rule, replicate = rep(seq_len(trial$replicates), each = length(trial$years)),
      year = trial$years, biomass = column(paths$biomass), catch = column(paths$catch), advice = column(paths$advice),
      status = column(paths$status), failed = column(refits_due(trial, scenario, rule) & is.na(paths$status))
    )
  })
}

#' @rdname summary.leadline_trial
#' @export
trajectory.leadline_trial <- function(fit, quantity = NULL, rule = NULL, scenario = NULL, ...) { # nolint: object_name.
  rlang::check_dots_empty()
  trial <- open_trial(fit)
  call <- rlang::current_env()
  one_of <- function(given, known, arg) {
    if (length(known) == 1) given <- given %||% known
    # Two names may differ only in case.
    if (rlang::is_string(given, known)) given else check_choice(check_string(given, arg, call), known, arg, call)
  }
  status <- trial$points$quantity
  quantity <- one_of(quantity %||% status, unique(c(status, "biomass", "catch", "advice")), "quantity")
  paths <- trial_paths(
    trial, one_of(scenario, names(trial$scenarios), "scenario"), one_of(rule, names(trial$rules), "rule")
  )
  draws <- if (quantity == status) paths$biomass * trial$scale else paths[[quantity]]
  new_trajectory(trial$years[1] + seq_len(ncol(draws)) - 1L, draws, quantity, rlang::hash(draws))
}

describe_trial <- function(trial, lang) {
  on_model <- !all(vapply(trial$rules, is_indicator_rule, NA))
  paste(c(
    translate(
      paste0("trial_of_", trial$truth), lang,
      replicates = format_number(trial$replicates, lang, decimals = 0),
      first = min(trial$years), last = max(trial$years)
    ),
    if (on_model && is.null(trial$assessment)) translate("trial_perfect", lang),
    if (on_model && !is.null(trial$assessment)) {
      c(
        translate("trial_refitted", lang, percentile = ordinal_percentile(trial$quantile, lang)),
        describe_refits(trial, lang)
      )
    },
    translate("trial_lrp", lang, rule = describe_reference_rule(trial$points$rules$lrp, lang = lang))
  ), collapse = " ")
}

describe_refits <- function(trial, lang) {
  counts <- format_number(colSums(refit_counts(trial)), lang, decimals = 0)
  key <- if (counts[2] == "0") "trial_no_failures" else "trial_failures"
  translate(key, lang, refits = counts[1], failed = counts[2])
}

#' @export
print.leadline_trial <- function(x, ...) {
  trial <- open_trial(x)
  faults <- trial_faults(trial, "en")
  lines <- c(describe_trial(trial, "en"), trial_scenario_lines(trial, "en"), if (length(faults)) paste("FAIL:", faults))
  writeLines(strwrap(gsub("\u00a0", " ", lines), exdent = 2))
  shown <- c("p_critical", "rebuild_years", "catch", "variability", "years_closed")
  print_estimates(summary(trial)[c(if (length(trial$scenarios) > 1) "scenario", "rule", shown)])
  invisible(x)
}

trial_scenario_names <- function(names, lang) ifelse(names == "base", translate("scenario_base", lang), names)

trial_scenario_lines <- function(trial, lang) {
  texts <- vapply(trial$scenarios, describe_scenario, "", lang = lang, delay = trial$truth == "fit_delay")
  unlist(Map(labelled, trial_scenario_names(names(texts), lang), texts, lang), use.names = FALSE)
}
