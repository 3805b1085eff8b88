ensemble_columns <- c(
  stock = "b_bmsy", harvest = "f_fmsy", B = "biomass", H = "f", Bdev = "process_deviation", Catch = "catch",
  BB0 = "depletion"
)

#' Compare JABBA runs or forecasts
#'
#' Overlays the median and interval of each run. Files and base graphics are as in [jbplot].
#'
#' @inheritParams jbplot
#' @param kb A fit from [fit_jabba()], a list of them, or the result of [fw_jabba()].
#' @param subplots The panels: 1 B/Bmsy, 2 F/Fmsy, 3 biomass, 4 F, 5 process deviation, 6 catch, 7 B/K.
#' @param joint,run Whether to pool the draws of all runs, and under what name.
#' @param quantiles The limits of the intervals.
#' @param kbout,plot Whether to return the draws, and whether to draw.
#' @param col A colour for each run.
#' @param ylabs Axis titles, in the order of the numbers of `subplots`.
#' @param xlim The years to show.
#' @param as.png,plotdir Whether to write a file, and where.
#' @param add Has no effect but to set `single.plots`.
#' @param ... Settings of base graphics. A message names any that are given, since they have no effect.
#' @return The figure, invisibly, or with `kbout = TRUE` a table like a fit's `kbtrj`.
#' @examples
#' catch <- data.frame(year = 2001:2010, catch = 100)
#' fit <- fit_jabba(build_jabba(catch, K.prior = c(4000, 0.2)), quickmcmc = TRUE)
#' jbplot_ensemble(fw_jabba(fit, imp.values = c(0.8, 1), nyears = 3, thin = 10), subplots = 1:2)
#' @export
jbplot_ensemble <- function(kb, subplots = 1:6, joint = FALSE, plotCIs = TRUE, quantiles = c(0.025, 0.975), ...,
                            kbout = FALSE, ylabs = NULL, plot = TRUE, as.png = FALSE, col = NULL, xlim = NULL,
                            plotdir = getwd(), add = FALSE, single.plots = add, run = "Joint", verbose = FALSE) {
  table <- ensemble_table(kb)
  if (check_flag(joint)) table$run <- check_string(run)
  subplots <- check_numbers(subplots, min = 1, max = length(ensemble_columns), whole = TRUE)
  quantiles <- check_interval(check_numbers(quantiles, size = 2, min = 0, max = 1), "quantiles")
  figure <- NULL
  if (check_flag(plot)) {
    shown <- if (is.null(xlim)) table else table[table$year >= xlim[1] & table$year <= xlim[2], ]
    panels <- lapply(rlang::set_names(subplots, names(ensemble_columns)[subplots]), function(place) {
      runs <- summarise_runs(shown, names(ensemble_columns)[place], quantiles)
      ribbons <- if (plotCIs) runs$run
      panel <- overlay_figure(runs, ensemble_columns[[place]], NULL, check_lang(NULL), ribbons, colours = col)
      # In a collapsed draw F has no ceiling, and its interval would flatten every line.
      if (ensemble_columns[[place]] %in% c("f", "f_fmsy")) {
        panel <- panel + ggplot2::coord_cartesian(ylim = c(0, min(max(runs$upper), 3 * max(runs$estimate))))
      }
      retitle(panel, if (length(ylabs) >= place) ylabs[[place]])
    })
    size <- panels_size(length(panels), single.plots)
    figure <- show_jabba_figures(join_panels(panels, "Ensemble", single.plots), NULL, size, ..., folder = "plotdir")
  }
  if (check_flag(kbout)) table else invisible(figure)
}

ensemble_table <- function(kb, call = rlang::caller_env()) {
  if (is.data.frame(kb) && all(c("year", "run", names(ensemble_columns)) %in% names(kb))) {
    return(kb)
  }
  fits <- name_by_scenario(check_jabba_list(kb, call = call))
  if (length(fits) == 1 && !is.null(fits[[1]]$kbtrj)) {
    return(fits[[1]]$kbtrj)
  }
  stack_tables(Map(function(fit, run) {
    jabba_trajectory_table(jabba_yearly_draws(fit), fit$yr, run, "fit")
  }, fits, names(fits)))
}

summarise_runs <- function(table, column, quantiles) {
  runs <- split(table[c("year", column)], in_order(as.character(table$run)))
  stack_tables(Map(function(run, rows) {
    years <- sort(unique(rows$year))
    limits <- vapply(split(rows[[column]], match(rows$year, years)), stats::quantile, numeric(3), c(0.5, quantiles))
    new_table(run = run, year = years, estimate = limits[1, ], lower = limits[2, ], upper = limits[3, ])
  }, names(runs), runs))
}
