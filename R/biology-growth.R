#' Yearly growth rates of biomass and recruits
#'
#' Ages every animal of a tow by one year along the growth curve, and divides its weight then by its
#' weight now, as in DFO Research Document 2025/063. A stratum's rate is the mean of its tows' rates.
#'
#' Next year's weight comes from next year's length-weight relation at the same place, or from this
#' year's if there is none, as in the last year. An animal at or above the asymptotic length has no age
#' on the curve, and keeps its length.
#'
#' @inheritSection raise_lengths Length samples
#' @inheritParams raise_lengths
#' @param curve A fit from [fit_von_bertalanffy()], or `list(linf = , k = )`.
#' @param tows A data frame with `year`, `tow`, and whatever `lengths` lacks: the `stratum`, and the
#'   depth and coordinates of a length-weight model.
#' @param recruits Lengths from the gear that catches recruits, laid out like `lengths`. By default the
#'   recruits are taken from `lengths`.
#' @param recruit_length Animals up to this length are recruits, and larger ones are the biomass.
#' @param recruit_length_weight The recruits' own relation, if it differs.
#' @param by_stratum `FALSE` gives one row a year, the mean of the strata.
#' @param average A tow's rate is the ratio of its total `"weight"`s, which is how its biomass grows, or
#'   the mean of its animals' `"individual"` ratios, which gives small animals more say.
#' @param fill [fit_delay()] needs every year and stratum. One without a sample takes the `"mean"` of
#'   that stratum's other years, with a warning, or makes the function `"stop"`.
#' @return A data frame with `year`, any `stratum`, `growth` and `recruit_growth`: the `growth` of
#'   [fit_delay()]. [autoplot()] draws it. `trajectory(x, quantity, stratum)` gives either rate, by
#'   default as the mean of the strata.
#' @examples
#' lengths <- expand.grid(year = 2022:2024, tow = 1:4, length = 7:26)
#' lengths$stratum <- ifelse(lengths$tow > 2, "east", "west")
#' lengths$count <- 100 * dnorm(lengths$length, lengths$year - 2006 + lengths$tow / 2, 4)
#' growth_rates(lengths, list(linf = 30, k = 0.3), list(a = 0.0006, b = 3))
#' @export
growth_rates <- function(lengths, curve, length_weight, tows = NULL, recruits = NULL, recruit_length = 10,
                         recruit_length_weight = length_weight, by_stratum = TRUE,
                         average = c("weight", "individual"), fill = c("mean", "stop")) {
  call <- rlang::current_env()
  if (inherits(curve, "leadline_growth_curve")) curve <- coef(curve)
  curve <- named_numbers(curve, c("linf", "k"), "fit_von_bertalanffy", "curve", call)
  check_number(recruit_length, above = 0, below = curve$linf)
  check_flag(by_stratum)
  average <- check_choice(average, c("weight", "individual"))
  fill <- check_choice(fill, c("mean", "stop"))
  main <- read_length_samples(lengths, tows, NULL, call)
  small <- if (is.null(recruits)) main else read_length_samples(recruits, tows, NULL, call, arg = "recruits")
  if (stats::median(main$rows$length) > 1.5 * curve$linf) {
    abort_input("Most {.arg lengths} are far above the curve's asymptote, {signif(curve$linf, 3)}. Check their units.")
  }
  main$rows <- main$rows[main$rows$length > recruit_length, ]
  small$rows <- small$rows[small$rows$length <= recruit_length, ]
  years <- seq(min(main$units$year), max(main$units$year))
  strata <- sort(unique(main$units$stratum), method = "radix")
  if (!all(small$units$stratum %in% strata)) {
    abort_input("{.arg recruits} must have the same strata as {.arg lengths}.")
  }
  rates <- function(name, samples, data, relation, arg) {
    if (!nrow(samples$rows)) {
      abort_input(c(
        "No animal is {if (name == 'growth') 'above' else 'at or below'} {.arg recruit_length}, {recruit_length}.",
        i = "Change it, or give the small animals as {.arg recruits}."
      ), call = call)
    }
    size <- samples$rows$length
    now <- sample_weights(relation, samples, data, tows, call, arg = arg)
    later <- sample_weights(relation, samples, data, tows, call, size - pmax(curve$linf - size, 0) * expm1(-curve$k))
    say <- samples$rows$amount * if (average == "weight") now else 1
    sums <- sums_by(cbind(say * later / now, say), samples$rows$unit, nrow(samples$units))
    cells <- list(factor(samples$units$stratum, strata), factor(samples$units$year, years))
    fill_growth(tapply(sums[, 1] / sums[, 2], cells, mean, na.rm = TRUE), name, fill, call)
  }
  growth <- rates("growth", main, lengths, length_weight, "length_weight")
  recruit_growth <- rates(
    "recruit_growth", small, recruits %||% lengths, recruit_length_weight, "recruit_length_weight"
  )
  table <- if (by_stratum && nzchar(strata[1])) {
    new_table(
      year = rep(years, each = length(strata)), stratum = strata, growth = c(growth), recruit_growth = c(recruit_growth)
    )
  } else {
    new_table(year = years, growth = unname(colMeans(growth)), recruit_growth = unname(colMeans(recruit_growth)))
  }
  new_yearly_table(table, "leadline_growth_rates")
}

# `rates` has a row for each stratum and a column for each year.
fill_growth <- function(rates, name, fill, call) {
  gaps <- which(is.na(rates), arr.ind = TRUE)
  if (!nrow(gaps)) {
    return(rates)
  }
  cells <- format_rows(trimws(paste(rownames(rates)[gaps[, 1]], colnames(rates)[gaps[, 2]]))) # nolint: object_usage.
  fault <- "There is no sample for {.field {name}} in {cells}."
  means <- rowMeans(rates, na.rm = TRUE)
  if (fill == "stop" || anyNA(means)) {
    abort_input(c(fault, i = "Add samples, or merge the stratum with another."), call = call)
  }
  cli::cli_warn(c(fault, i = "Using the mean of that stratum's other years."), class = "leadline_filled_years")
  replace(rates, gaps, means[gaps[, 1]])
}

#' @export
trajectory.leadline_growth_rates <- function(fit, quantity = "growth", stratum = NULL, ...) { # nolint: object_name.
  rlang::check_dots_empty()
  quantity <- check_choice(quantity, c("growth", "recruit_growth"))
  if (!is.null(stratum)) fit <- fit[rows_of_group(fit[["stratum"]] %||% "all", stratum, "stratum"), ]
  new_input_series(sort(unique(fit$year)), as.vector(tapply(fit[[quantity]], fit$year, mean)), quantity)
}

#' @exportS3Method ggplot2::autoplot
autoplot.leadline_growth_rates <- function(object, lang = NULL, ...) { # nolint: object_name.
  rlang::check_dots_empty()
  lang <- check_lang(lang)
  table <- new_table(
    year = object$year, stratum = object[["stratum"]] %||% "", rate = c(object$growth, object$recruit_growth),
    panel = in_order(rep(translate(c("quantity_growth", "quantity_recruit_growth"), lang), each = nrow(object)))
  )
  count <- length(unique(table$stratum))
  title <- translate("biology_stratum", lang)
  new_figure(table, x = .data$year, y = .data$rate, colour = .data$stratum, shape = .data$stratum) +
    (if (nrow(object) > count) ggplot2::geom_line(linewidth = 0.5, show.legend = count > 1)) +
    ggplot2::geom_point(size = 1.3, show.legend = count > 1) +
    ggplot2::scale_colour_manual(title, values = series_colours(count)) +
    ggplot2::scale_shape_manual(title, values = rep_len(c(16, 17, 15, 1, 2, 0), count)) +
    ggplot2::facet_wrap("panel", scales = "free_y") +
    year_axis(lang) +
    value_axis(translate("biology_growth_axis", lang), lang, from_zero = FALSE)
}
