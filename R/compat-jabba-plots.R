#' JABBA's figures
#'
#' JABBA's names for leadline's [figures][autoplot]. Each draws its figure, or with `as.png = TRUE`
#' writes it under JABBA's file name. They are ggplots, so they fill the device: `add = TRUE` and
#' `jbpar()` cannot place them in a base graphics layout, and a message says so. Combine the
#' returned figures with patchwork instead.
#'
#' @inheritParams hindcast_jabba
#' @param jabba A fit from [fit_jabba()].
#' @param jabbas A fit from [fit_jabba()], or a list of them.
#' @param type Any of `"B"`, `"F"`, `"BBmsy"`, `"FFmsy"`, `"BB0"`, `"procB"` and `"SP"`.
#' @param ylabs,ylab,xlab Axis titles.
#' @param output.dir,as.png,width,height,prefix Where and whether to write a file, its size in
#'   inches, and the start of its name.
#' @param single.plots Whether each panel is a figure of its own.
#' @param plotCIs Whether to draw intervals.
#' @param xlim,minyr The years to show.
#' @param cols A colour for each fit.
#' @param mase.adj Whether to show the adjusted MASE.
#' @param forecast Whether each peel goes on for one more year.
#' @param add,mfrow,... Settings of base graphics, such as `cex` and `legend.loc`. A message names
#'   any that are given, since they have no effect.
#' @param verbose Whether to name each file written.
#' @return The figure or a list of figures, invisibly. `jbplot_retro()` returns the table of
#'   [jbretro()], `jbplot_runstest()` that of [jbrunstest()], and `jbplot_hcxval()` that of [jbmase()].
#' @examples
#' folder <- system.file("examples", "gulf-shrimp", package = "leadline")
#' fit <- fit_jabba(build_jabba(
#'   catch = read_data(file.path(folder, "landings.csv"))[1:2],
#'   cpue = read_data(file.path(folder, "survey.csv")),
#'   r.prior = c(0.4, 0.3), K.prior = c(140000, 0.5), psi.prior = c(0.2, 0.4), igamma = c(4, 0.05)
#' ))
#' jbplot_kobe(fit)
#' @name jbplot
NULL

# Draws or saves named figures. The file and size settings are those of the calling jbplot_*().
show_jabba_figures <- function(figures, labels, size, ..., folder = "output.dir", caller = rlang::caller_env()) {
  setting <- function(name) get0(name, caller, inherits = FALSE)
  ignored <- c(
    if (isTRUE(setting("add"))) "add", if (!is.null(setting("mfrow"))) "mfrow",
    check_graphics_settings(list(...), caller)
  )
  if (length(ignored)) {
    cli::cli_inform(c(i = "leadline draws with ggplot2, so {.arg {ignored}} {?has/have} no effect."))
  }
  as_png <- check_flag(setting("as.png"), "as.png", caller)
  for (name in names(figures)) {
    if (!as_png) {
      print(figures[[name]])
      next
    }
    path <- jabba_file(check_folder(setting(folder), folder, caller), c(name, labels), ".png")
    save_figure(figures[[name]], path, setting("width") %||% size[1], setting("height") %||% size[2], resolution = 200)
    if (isTRUE(setting("verbose"))) cli::cli_inform("Wrote {.file {path}}.")
  }
  invisible(if (length(figures) == 1) figures[[1]] else figures)
}

check_graphics_settings <- function(settings, call) {
  known <- c(
    "cex", "plot.cex", "addPP", "cols", "legend.loc", "legend.cex", "legend.add", "label.add", "label.cex", "ymax",
    "save.summary", "legend", "legendcex", "legendncol", "legendsp", "lty", "lwd", "pch"
  )
  names(check_names(settings, known, "...", call))
}

jabba_labels <- function(jabba) c(jabba$assessment, jabba$scenario)

name_by_scenario <- function(fits) {
  given <- rlang::names2(fits)
  rlang::set_names(fits, make.unique(ifelse(nzchar(given), given, vapply(fits, `[[`, "", "scenario"))))
}

jabba_unit <- function(jabba) gsub("^\\(|\\)$", "", jabba$settings$catch.metric)

harvest_title <- function(jabba, quantity) {
  if (quantity == "f_fmsy" && jabba$settings$harvest.label == "Hmsy") quote(H / H[MSY])
}

# A figure for each type, with the user's titles and years.
figures_by_type <- function(type, jabba, ylabs, xlim, draw, call = rlang::caller_env()) {
  type <- check_jabba_types(type, call = call)
  Map(function(name, place) {
    quantity <- jabba_plot_quantities[[name]]
    figure <- retitle(draw(quantity), if (length(ylabs) >= place) ylabs[[place]] else harvest_title(jabba, quantity))
    if (is.null(xlim) || name == "SP") figure else figure + ggplot2::coord_cartesian(xlim = xlim)
  }, type, seq_along(type))
}

# One figure under `name`, or one for each panel.
join_panels <- function(panels, name, single) {
  figures <- if (single) panels else list(arrange_figures(panels))
  rlang::set_names(figures, if (single) paste0(name, "_", names(panels)) else name)
}

panels_size <- function(count, single) if (single || count == 1) c(5, 3.5) else c(6.5, 0.6 + 2.4 * ceiling(count / 2))

#' @rdname jbplot
#' @export
jbplot_trj <- function(jabba, type = c("B", "F", "BBmsy", "FFmsy", "BB0"), ylabs = NULL, output.dir = getwd(),
                       as.png = FALSE, add = FALSE, mfrow = NULL, width = 5, height = 3.5, verbose = TRUE) {
  check_jabba(jabba)
  figures <- figures_by_type(type, jabba, ylabs, NULL, function(quantity) {
    if (quantity == "production") {
      return(autoplot(jabba, "production", unit = jabba_unit(jabba)))
    }
    autoplot(trajectory(jabba, quantity), unit = jabba_unit(jabba)) +
      (if (quantity %in% names(ratio_labels)) guide_line(1))
  })
  show_jabba_figures(figures, jabba_labels(jabba), c(5, 3.5))
}

#' @rdname jbplot
#' @export
jbplot_summary <- function(jabbas, type = c("B", "F", "BBmsy", "FFmsy", "BB0", "SP"), plotCIs = TRUE, ylabs = NULL,
                           prefix = "Summary", output.dir = getwd(), as.png = FALSE, single.plots = add, add = FALSE,
                           width = NULL, height = NULL, xlim = NULL, cols = NULL, verbose = TRUE, ...) {
  fits <- name_by_scenario(check_jabba_list(jabbas))
  lang <- check_lang(NULL)
  unit <- jabba_unit(fits[[1]])
  panels <- figures_by_type(type, fits[[1]], ylabs, xlim, function(quantity) {
    if (quantity == "production") {
      return(production_curves_figure(fits, unit, lang, colours = cols))
    }
    runs <- stack_tables(Map(
      function(run, fit) cbind(run = run, as.data.frame(trajectory(fit, quantity))), names(fits), fits
    ))
    overlay_figure(runs, quantity, unit, lang, ribbons = if (plotCIs) names(fits), colours = cols)
  })
  show_jabba_figures(
    join_panels(panels, prefix, single.plots), fits[[1]]$assessment, panels_size(length(panels), single.plots), ...
  )
}

#' @rdname jbplot
#' @export
jbplot_kobe <- function(jabba, ylab = NULL, xlab = NULL, output.dir = getwd(), as.png = FALSE, add = FALSE,
                        width = 5, height = 4.5, verbose = TRUE) {
  check_jabba(jabba)
  figure <- retitle(autoplot(jabba, "kobe"), ylab %||% harvest_title(jabba, "f_fmsy"))
  show_jabba_figures(list(Kobe = retitle(figure, xlab, "x")), jabba_labels(jabba), c(5, 4.5))
}

# One figure of all the series under `name`, or one for each series.
series_panels <- function(series, name, single, draw) {
  titled <- function(name) {
    figure <- draw(name)
    figure + (if (inherits(figure$facet, "FacetNull")) ggplot2::labs(subtitle = name))
  }
  figures <- if (single) lapply(series, titled) else list(draw(series))
  rlang::set_names(figures, if (single) paste0(name, "_", series) else name)
}

series_size <- function(series, single) if (single) c(5, 3.5) else c(6.5, facet_height(length(series)))

#' @rdname jbplot
#' @export
jbplot_cpuefits <- function(jabba, index = NULL, output.dir = getwd(), add = FALSE, as.png = FALSE, single.plots = add,
                            width = NULL, height = NULL, plotCIs = TRUE, verbose = TRUE) {
  show_index_fits(jabba, index, "Fits", single.plots, plotCIs, log_scale = FALSE)
}

#' @rdname jbplot
#' @export
jbplot_logfits <- function(jabba, index = NULL, output.dir = getwd(), add = FALSE, as.png = FALSE, single.plots = add,
                           width = NULL, height = NULL, plotCIs = TRUE, verbose = TRUE) {
  show_index_fits(jabba, index, "logFits", single.plots, plotCIs, log_scale = TRUE)
}

show_index_fits <- function(jabba, index, name, single, intervals, log_scale, caller = rlang::caller_env()) {
  series <- jabba_series_names(check_jabba(jabba, call = caller), index, caller)
  predictions <- predict(jabba)
  figures <- series_panels(series, name, single, function(names) {
    index_figure(predictions[predictions$series %in% names, ], check_lang(NULL), intervals, log_scale)
  })
  show_jabba_figures(figures, jabba_labels(jabba), series_size(series, single), caller = caller)
}

#' @rdname jbplot
#' @export
jbplot_residuals <- function(jabba, output.dir = getwd(), as.png = FALSE, add = FALSE, width = NULL, height = NULL,
                             verbose = TRUE, ...) {
  figure <- autoplot(check_jabba(jabba), "residuals")
  show_jabba_figures(list(Residuals = figure), jabba_labels(jabba), series_size(jabba$model$series$name, FALSE), ...)
}

#' @rdname jbplot
#' @export
jbplot_runstest <- function(jabba, index = NULL, mixing = "less", output.dir = getwd(), add = FALSE, as.png = FALSE,
                            single.plots = add, width = NULL, height = NULL, verbose = TRUE) {
  series <- jabba_series_names(check_jabba(jabba), index)
  alternative <- jabba_runs_alternative(mixing)
  figures <- series_panels(series, "ResRunsTests", single.plots, function(names) {
    residuals_figure(jabba, check_lang(NULL), names, alternative)
  })
  show_jabba_figures(figures, jabba_labels(jabba), series_size(series, single.plots))
  invisible(jbrunstest(jabba, index, mixing))
}

#' @rdname jbplot
#' @export
jbplot_ppdist <- function(jabba, output.dir = getwd(), as.png = FALSE, mfrow = NULL, width = NULL, height = NULL,
                          verbose = TRUE, ...) {
  terms <- grep("^tau2", free_terms(check_jabba(jabba)), value = TRUE, invert = TRUE)
  show_jabba_figures(
    list(Posteriors = priors_figure(jabba, check_lang(NULL), terms)), jabba_labels(jabba), series_size(terms, FALSE),
    ...
  )
}

#' @rdname jbplot
#' @export
jbplot_procdev <- function(jabba, output.dir = getwd(), as.png = FALSE, add = FALSE, width = 5, height = 3.5,
                           verbose = TRUE) {
  show_jabba_figures(list(ProcDev = autoplot(check_jabba(jabba), "process")), jabba_labels(jabba), c(5, 3.5))
}

#' @rdname jbplot
#' @export
jbplot_spphase <- function(jabba, output.dir = getwd(), as.png = FALSE, add = FALSE, width = 5, height = 4.5,
                           verbose = TRUE) {
  figure <- autoplot(check_jabba(jabba), "production", unit = jabba_unit(jabba))
  show_jabba_figures(list(SPphase = figure), jabba_labels(jabba), c(5, 4.5))
}

#' @rdname jbplot
#' @export
jbplot_catch <- function(jabba, output.dir = getwd(), as.png = FALSE, add = FALSE, width = 5, height = 3.5,
                         verbose = TRUE) {
  figure <- catch_figure(check_jabba(jabba)$arguments$catch, jabba_unit(jabba), check_lang(NULL))
  show_jabba_figures(list(Landings = figure), jabba_labels(jabba), c(5, 3.5))
}

#' @rdname jbplot
#' @export
jbplot_catcherror <- function(jabba, output.dir = getwd(), as.png = FALSE, add = FALSE, width = 5, height = 3.5,
                              verbose = TRUE) {
  figure <- autoplot(trajectory(check_jabba(jabba), "catch"), unit = jabba_unit(jabba)) +
    ggplot2::geom_point(ggplot2::aes(y = .data$catch), jabba$arguments$catch, shape = 21, fill = "white", size = 1.5)
  show_jabba_figures(list(Catch.fit = figure), jabba_labels(jabba), c(5, 3.5))
}

#' @rdname jbplot
#' @export
jbplot_retro <- function(hc, type = c("B", "F", "BBmsy", "FFmsy", "procB", "SP"), forecast = FALSE, ylabs = NULL,
                         add = FALSE, output.dir = getwd(), as.png = FALSE, single.plots = add, width = NULL,
                         height = NULL, xlim = NULL, cols = NULL, verbose = TRUE, ...) {
  peeled <- hindcast_as_retro(hc)
  full <- peeled$fits[[1]]
  lead <- as.integer(check_flag(forecast))
  panels <- figures_by_type(type, full, ylabs, xlim, function(quantity) {
    retro_figure(quantity, peeled, jabba_unit(full), check_lang(NULL), lead, cols)
  })
  show_jabba_figures(
    join_panels(panels, "Retro", single.plots), full$scenario, panels_size(length(panels), single.plots), ...
  )
  jbretro(hc, type, forecast)
}

#' @rdname jbplot
#' @export
jbplot_hcxval <- function(hc, index = NULL, naive.min = 0.1, mase.adj = FALSE, output.dir = getwd(), as.png = FALSE,
                          single.plots = add, add = FALSE, width = NULL, height = NULL, minyr = NULL,
                          verbose = TRUE, ...) {
  peeled <- hindcast_as_retro(hc)
  mase <- jbmase(hc, naive.min, index, verbose = verbose)
  series <- utils::head(mase$Index, -1)[utils::head(mase$n.eval, -1) > 0]
  figures <- series_panels(series, "hcxaval", single.plots, function(names) {
    hindcast_figure(peeled, check_lang(NULL), names, naive.min, if (mase.adj) "mase_adjusted" else "mase", minyr)
  })
  show_jabba_figures(figures, peeled$fits[[1]]$assessment, series_size(series, single.plots), ...)
  mase
}

#' @rdname jbplot
#' @export
jbpar <- function(mfrow = c(1, 1), ...) {
  check_names(list(...), c("mex", "plot.cex", "mai", "omi", "mar", "labs"), "...")
  if (prod(mfrow) > 1) {
    cli::cli_inform(c(
      i = "The panels of {.fn jbpar} hold base graphics only. Each of leadline's figures takes a page."
    ))
  }
  invisible(graphics::par(mfrow = mfrow))
}
