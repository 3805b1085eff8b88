#' Figures of a trial
#'
#' * `"trajectories"`: the true stock and the catch under each rule in one scenario. The line is the
#'   median of the replicates, the bands hold 50% and 90% of them, and the thin lines are the first three.
#' * `"tradeoff"`: the mean catch against the chance of the critical zone, for every rule and scenario,
#'   with two Monte Carlo standard errors each way.
#'
#' @param object From [evaluate_rules()].
#' @param type Which figure.
#' @param scenario The scenario whose trajectories are drawn; by default the first.
#' @inheritParams autoplot
#' @return A ggplot.
#' @examples
#' trial <- evaluate_rules(example_fit(), gulf_rules(), years = 10, replicates = 10, seed = 1)
#' autoplot(trial, "tradeoff", unit = "t", lang = "fr")
#' @exportS3Method ggplot2::autoplot
autoplot.leadline_trial <- function(object, type = c("trajectories", "tradeoff"), # nolint: object_name.
                                    scenario = NULL, unit = NULL, lang = NULL, ...) {
  rlang::check_dots_empty()
  trial <- open_trial(object)
  lang <- check_lang(lang)
  if (check_choice(type, c("trajectories", "tradeoff")) == "tradeoff") {
    if (!is.null(scenario)) abort_input("The trade-off shows every scenario. Leave out {.arg scenario}.")
    return(trial_tradeoff_figure(trial, unit, lang))
  }
  panels <- lapply(c(trial$points$quantity, "catch"), function(quantity) {
    trial_fan_figure(trial, quantity, scenario %||% names(trial$scenarios)[1], unit, lang)
  })
  panels[[1]] <- panels[[1]] + reference_lines(trial$points, lang)
  arrange_figures(panels, columns = 1)
}

#' @export
plot.leadline_trial <- function(x, ...) draw_figure(x, ...)

trial_fan_figure <- function(trial, quantity, scenario, unit, lang) {
  series <- lapply(names(trial$rules), function(rule) trajectory(trial, quantity, rule, scenario))
  titles <- vapply(names(trial$rules), function(name) translate("rule_named", lang, name = name), "")
  by_rule <- function(tabulate) {
    table <- stack_tables(Map(function(one, title) cbind(rule = title, tabulate(one)), series, titles))
    replace(table, "rule", list(in_order(table$rule)))
  }
  bands <- by_rule(function(one) {
    inner <- summarise_draws(one$draws, 0.5)
    cbind(year = one$year, summarise_draws(one$draws, 0.9), inner_lower = inner$lower, inner_upper = inner$upper)
  })
  shown <- seq_len(min(3, trial$replicates))
  worms <- by_rule(function(one) {
    new_table(year = rep(one$year, each = length(shown)), replicate = shown, estimate = c(one$draws[shown, ]))
  })
  axis <- year_axis(lang)
  axis[[1]]$breaks <- function(limits) unique(round(range(inner_breaks(limits))))
  new_figure(bands, x = .data$year, y = .data$estimate) +
    interval_ribbon(alpha = 0.13) +
    interval_ribbon(NULL, "inner_lower", "inner_upper") +
    ggplot2::geom_line(ggplot2::aes(group = .data$replicate), worms, colour = "grey40", linewidth = 0.2) +
    ggplot2::geom_line(colour = ink, linewidth = 0.8) +
    ggplot2::facet_wrap("rule", ncol = min(4, length(titles))) +
    axis +
    ggplot2::theme(panel.spacing.x = ggplot2::unit(8, "pt")) +
    value_axis(quantity_title(quantity, lang, unit), lang)
}

trial_tradeoff_figure <- function(trial, unit, lang) {
  table <- summary(trial)
  table$rule <- in_order(table$rule)
  table$series <- in_order(trial_scenario_names(table$scenario, lang))
  table$risk <- 100 * table$p_critical
  across <- ggplot2::aes(
    xmin = pmax(0, .data$risk - 200 * .data$p_critical_se), xmax = pmin(100, .data$risk + 200 * .data$p_critical_se)
  )
  upright <- ggplot2::aes(ymin = pmax(0, .data$catch - 2 * .data$catch_se), ymax = .data$catch + 2 * .data$catch_se)
  legend <- translate("column_rule", lang)
  count <- nlevels(table$rule)
  # Rules differ by little beside the mean, so these axes do not start at zero.
  new_figure(table, x = .data$risk, y = .data$catch, colour = .data$rule) +
    ggplot2::geom_linerange(across, show.legend = FALSE, na.rm = TRUE) +
    ggplot2::geom_linerange(upright, show.legend = FALSE, na.rm = TRUE) +
    ggplot2::geom_point(ggplot2::aes(shape = .data$rule), size = 2.5) +
    ggplot2::scale_colour_manual(legend, values = series_colours(count)) +
    ggplot2::scale_shape_manual(legend, values = rep_len(c(16, 17, 15, 18, 1, 2), count)) +
    series_facets(table$series, scales = "free") +
    value_axis(translate("trial_risk_axis", lang), lang, from_zero = FALSE, axis = "x") +
    value_axis(titled_with_unit(translate("trial_catch", lang), unit), lang, from_zero = FALSE)
}
