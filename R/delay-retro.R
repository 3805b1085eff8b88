# Retrospective fits of delay-difference models.

#' @export
retro.leadline_delay <- function(fit, peels = 5, ...) { # nolint: object_name.
  rlang::check_dots_empty()
  fit <- open_fit(fit)
  last <- max(fit$model$years)
  rows <- fit$model$observations
  # A fit needs four years with a catch of each stage.
  earliest <- max(vapply(stages, function(stage) sort(unique(rows$year[which(rows[[stage]] > 0)]))[4], 0))
  if (earliest == last) {
    abort_input("{.arg fit} has no year to spare: a peel needs biomass and recruits above zero in 4 years.")
  }
  peels <- check_peel_depths(peels, last, surveyed_years(fit), earliest, count = length(peels) == 1)
  # The likelihood can have several maxima, and a start at the full fit's would hide a peel's move to another.
  refits <- refit_each(rlang::set_names(last - peels, paste("Peel", peels)), function(year) {
    refit_delay(fit, last_year = year)
  })
  quantities <- c("biomass", "recruitment", if (!is.numeric(fit$arguments$mortality)) "m")
  new_retro(c(list(fit), unname(refits)), c(0L, peels), last, quantities, "leadline_delay_retro")
}

surveyed_years <- function(fit) {
  rows <- fit$model$observations
  unique(rows$year[which(rows$biomass > 0 | rows$recruits > 0)])
}

# update(), without repeating what the first fit has said of the same data.
refit_delay <- function(fit, ...) {
  withCallingHandlers(
    update(fit, ...),
    rlang_message = function(message) invokeRestart("muffleMessage"),
    leadline_overdrawn = function(warning) if (nrow(overfished_sites(fit))) invokeRestart("muffleWarning")
  )
}

# As a trajectory's table, but a fit that has no errors still has estimates.
delay_estimates <- function(fit, quantity) {
  if (!quantity %in% c("biomass", "recruitment", "m")) {
    return(as.data.frame(trajectory(fit, quantity)))
  }
  estimate <- series_estimate(fit, quantity)
  reach <- stats::qnorm(0.975) * sqrt(diag(fit$series$covariance)[fit$series$quantity == quantity])
  new_table(year = fit$model$years, estimate = estimate, lower = estimate * exp(-reach), upper = estimate * exp(reach))
}

is_delay_retro <- function(x) inherits(x, "leadline_delay_retro")

# Whether the five-year rho exists, and is not simply the full one.
has_five_year_rho <- function(x) is_delay_retro(x) && all(1:5 %in% x$peels) && max(x$peels) > 5

delay_retro_figure <- function(x, unit, lang) {
  unsound <- unsound_peels(x)
  colours <- c(ink, grDevices::hcl.colors(max(2, length(x$fits) - 1), "Zissou 1"))
  panels <- lapply(x$quantities, retro_figure, x = x, unit = unit %||% "t", lang = lang, colours = colours)
  arrange_figures(panels, columns = 1) + unsound_caption(unsound, lang)
}

unsound_caption <- function(years, lang) {
  if (length(years)) {
    text <- translate("unsound_peels", lang, years = format_list(as.character(years), lang))
    ggplot2::labs(caption = paste(strwrap(text, 100), collapse = "\n"))
  }
}
