#' Residuals of a delay-difference model
#'
#' There is a residual for each observation above zero. Empty tows have none: compare their number
#' with that in [simulate()][simulate.leadline_delay]. Process errors are in [predict()][delay_methods].
#'
#' An `"ordinary"` residual is the log of an observation over its fitted median. These suit tows,
#' which are many to a state. The states follow a yearly index too closely for them to judge it.
#'
#' A one-step-ahead residual, `"osa"`, compares an observation with its prediction from those before
#' it (Thygesen and others 2017). If the model is right, they are independent and standard normal.
#' The order is by year, then recruits before biomass, then by knot, and then by row, so the rows must
#' not be sorted by their catch. Parameters are held at their estimates, and the predictions are those of
#' a Kalman filter, with the survival equation linearised at the fitted states. It takes yearly
#' mortality as normal, so where `sd_m` is large, a year of heavy mortality gives a low outlier.
#'
#' With `first_year = "flat"`, nothing predicts the first observation of each series, and its
#' one-step residual is `NA`. So is that of the next year's first biomass if mortality is a random
#' walk, and one more if recruits have not been observed by then.
#'
#' @param object A fit from [fit_delay()].
#' @param type `"ordinary"` or `"osa"`.
#' @param ... Not used.
#' @return A data frame with `year`, `series` (`"biomass"` or `"recruits"`), `knot` if the model is
#'   spatial, the `row` of `tows`, `observed`, the median `expected`, `residual` and `standardised`,
#'   which is the log ratio over its SD. For `"osa"` the last two are the same. Values are in kg per
#'   square km, or for the index model in tonnes. An index that was made from tows has no `row`.
#' @seealso [runs_test()]
#' @inherit fit_delay examples
#' @export
residuals.leadline_delay <- function(object, type = c("ordinary", "osa"), ...) {
  rlang::check_dots_empty()
  fit <- open_fit(object)
  one_step <- check_choice(type, c("ordinary", "osa")) == "osa"
  logs <- observed_logs(fit)
  if (one_step) logs <- update_within_cells(logs, one_step_cells(fit, logs))
  standardised <- logs$error / logs$sd
  table <- new_table(
    year = logs$year, series = logs$series, row = logs$row, observed = logs$observed,
    expected = logs$observed * exp(-logs$error), residual = if (one_step) standardised else logs$error,
    standardised = standardised
  )
  if (fit$model$kind == "spatial") table <- cbind(table[1:2], knot = fit$model$knots$knot[logs$site], table[-(1:2)])
  without_row_names(table[order(table$series, table$year, table$row), ])
}

# What one stage's observations are drawn from: the chance `p` of a catch, the `sd` of its log, and
# the mean `log` at each site and year in the units of the observations.
survey_distribution <- function(fit, stage) {
  model <- fit$model
  survey <- model$spec$surveys[[match(stage, stages)]]
  theta <- fit$estimate$theta
  share <- function(part, otherwise) if (is.null(part)) otherwise else stats::plogis(theta[part$logit + 1])
  p <- share(survey$encounters, 1)
  q <- survey$catchability$least + share(survey$catchability$excess, 0)
  sd <- exp(theta[survey$sd + 1])
  unit <- if (model$kind == "tow") 1000 / sum(model$knots$area) else 1
  list(
    p = p, sd = sd, log = fit$estimate$latent[state_places(model, stage)] + log(unit * q / p) - survey$bias * sd^2 / 2
  )
}

# The positive observations in the order of prediction. `place` is the state among the latent values.
observed_logs <- function(fit) {
  model <- fit$model
  logs <- stack_tables(lapply(stages, function(stage) {
    rows <- positive_logs(model, model$kind, stage)
    survey <- survey_distribution(fit, stage)
    observed <- model$observations[[stage]][which(model$observations[[stage]] > 0)]
    new_table(
      series = stage, row = rows$row, year = rows$year, site = rows$site, place = state_places(model, stage)[rows$cell],
      observed = observed, error = log(observed) - survey$log[rows$cell], sd = survey$sd
    )
  }))
  logs[order(logs$year, logs$series == "biomass", logs$site), ]
}

# Turns each `error` and `sd` into those of a prediction from earlier cells and the cell's earlier rows.
update_within_cells <- function(logs, cells) {
  cell <- match(logs$place, cells$place)
  surprise <- logs$error - (cells$mean - cells$error)[cell]
  earlier <- stats::ave(surprise, cell, FUN = seq_along) - 1
  # What is known of the state, as a number of observations.
  worth <- earlier + logs$sd^2 / pmax(cells$variance - cells$noise, 0)[cell]
  logs$error <- ifelse(worth > 0, surprise - (stats::ave(surprise, cell, FUN = cumsum) - surprise) / worth, NA)
  logs$sd <- logs$sd * sqrt(1 + 1 / worth)
  logs
}

# One standard normal residual for each series and year, from the one-step residuals of its cells.
yearly_residuals <- function(fit) {
  cells <- one_step_cells(fit, observed_logs(fit))
  stack_tables(lapply(stages, function(stage) {
    own <- cells[cells$series == stage & is.finite(cells$variance), ]
    sums <- unname(rowsum(cbind(1, own$error / sqrt(own$variance)), own$year))
    new_table(series = stage, year = unique(own$year), residual = sums[, 2] / sqrt(sums[, 1]))
  }))
}

# As in the document, an index is judged one step ahead, and tows by their ordinary residuals.
delay_residuals_figure <- function(fit, lang, type = if (fit$model$kind == "index") "osa" else "ordinary") {
  table <- residuals(fit, type)
  table <- table[!is.na(table$standardised), ]
  table$series <- in_order(translate(c("quantity_biomass", "delay_recruits"), lang)[match(table$series, stages)])
  table$quantile <- stats::ave(table$standardised, table$series, FUN = function(values) {
    stats::qnorm(stats::ppoints(length(values)))[rank(values, ties.method = "first")]
  })
  axis <- value_axis(translate(paste0("residual_", type), lang), lang, from_zero = FALSE)
  marks <- if (fit$model$kind == "index") {
    list(
      ggplot2::geom_segment(ggplot2::aes(xend = .data$year, yend = 0), colour = ink),
      ggplot2::geom_point(shape = 21, fill = "white", size = 1.5)
    )
  } else {
    ggplot2::geom_boxplot(ggplot2::aes(group = .data$year), colour = ink, linewidth = 0.3, outlier.size = 0.4)
  }
  by_year <- new_figure(table, x = .data$year, y = .data$standardised) +
    marks + guide_line(0) + ggplot2::facet_wrap("series") + year_axis(lang) + axis
  quantiles <- new_figure(table, x = .data$quantile, y = .data$standardised) +
    ggplot2::geom_abline(linetype = "dashed", colour = "grey35", linewidth = 0.4) +
    ggplot2::geom_point(colour = ink, size = if (nrow(table) > 200) 0.5 else 1.5) +
    ggplot2::facet_wrap("series") +
    value_axis(translate("sdm_normal_quantile", lang), lang, from_zero = FALSE, axis = "x") +
    axis
  arrange_figures(list(by_year, quantiles), columns = 1)
}
