#' The association of catches with habitat
#'
#' Compares, in each year, the habitat that was available with the habitat that the stock used (Perry and Smith
#' 1994). The first is the distribution of a variable such as temperature over the tows, each weighted by its
#' stratum's area over the stratum's number of tows. The second weights them by their density too.
#'
#' `d` is the largest gap between the two cumulative distributions, over every observed value. The test pairs the
#' tows' weighted catches with the values at random, and `p` is the share of those pairings, the observed one
#' included, with a gap as large. It takes the tows as independent, so anything else that varies over the same
#' ground can give a small `p`.
#'
#' A tow with no value is left out, and a stratum with no tow is not part of that year's habitat. A year with no
#' catch has no `d` or `p`. Each gets a warning.
#'
#' @param variable The name of a column of `tows`.
#' @param permutations The number of random pairings.
#' @param level The central share of each distribution that lies between its lower and upper quantiles.
#' @inheritParams stratified_index
#' @return A data frame with `year`, any classes, `d`, `p`, the number of `tows`, and the quantiles
#'   `used_lower`, `used_median`, `used_upper`, `available_lower`, `available_median` and `available_upper`. A
#'   quantile is the least observed value at which the distribution reaches its probability. The attribute
#'   `"curves"` holds both distributions.
#' @references Perry, R.I. and Smith, S.J. (1994). Identifying habitat associations of marine fishes using survey
#'   data: an application to the Northwest Atlantic. *Canadian Journal of Fisheries and Aquatic Sciences* 51: 589-602.
#' @examples
#' set.seed(1)
#' tows <- expand.grid(tow = 1:20, stratum = c("A", "B"), year = 2020:2023)
#' tows$temperature <- runif(nrow(tows), 0, 8)
#' tows$density <- rlnorm(nrow(tows), -(tows$temperature - 2)^2 / 4)
#' strata <- data.frame(stratum = c("A", "B"), area = c(800, 2400))
#' habitat <- habitat_association(tows, strata, "temperature")
#' habitat
#' autoplot(habitat)
#' @export
habitat_association <- function(tows, strata, variable, permutations = 4999, level = 0.9, by = NULL, breaks = NULL,
                                density = "density", seed = NULL) {
  call <- rlang::current_env()
  rlang::check_required(variable)
  permutations <- check_count(permutations, min = 19, max = 1e7)
  level <- check_number(level, above = 0, below = 1)
  seed <- resolve_seed(seed)
  survey <- read_survey(tows, strata, density, by, breaks, call, list(habitat = check_string(variable)))
  flag_strata(
    survey$strata[survey$strata$tows == 0, ], "There is no tow", "Its habitat is not counted in that year.",
    "Merge it with a neighbour to keep its area.", "leadline_unsampled_stratum", call
  )
  flag_strata(
    survey$strata[survey$strata$tows == 1, ], "There is only one tow", "That tow stands for the whole stratum.",
    "Merge it with a neighbour to spread the weight.", "leadline_one_tow_stratum", call
  )
  samples <- habitat_samples(survey)
  years <- vapply(samples, `[[`, 0L, "year")
  caught <- vapply(samples, function(sample) any(sample$density > 0), NA)
  if (!all(caught)) {
    cli::cli_warn(
      "Nothing {if (!is.null(by)) 'of some class '}was caught in {format_years(years[!caught])}, so there is no test.",
      class = "leadline_no_catch"
    )
  }
  # With any even catch, the available habitat is still found.
  samples[!caught] <- lapply(samples[!caught], function(sample) replace(sample, "density", list(sample$density + 1)))
  before_fitting_step()
  tests <- run_job(habitat_test_(samples, permutations, seed, thread_count()), "Permuting", "The test failed.")
  tests[!caught] <- lapply(tests[!caught], replace, c("d", "p", "used"), NA_real_)
  class <- rep(seq_len(ncol(survey$values)), each = length(unique(years)))
  gather <- function(rows) with_classes(lapply(split(rows, class), stack_tables), survey$classes)
  curves <- Map(function(year, test) {
    new_table(year = year, value = test$value, available = test$available, used = test$used)
  }, years, tests)
  structure(
    gather(Map(habitat_row, samples, tests, level)),
    curves = gather(curves), variable = variable, level = level, class = c("leadline_habitat", "data.frame")
  )
}

habitat_samples <- function(survey) {
  values <- number_column(survey$table, "habitat", missing = NULL)
  habitat <- values[survey$tows$row]
  refuse_rows(
    survey$table, "habitat", values != habitat[survey$row_tows], "must be the same in every row of a tow",
    "Give the tow's own value."
  )
  weight <- (survey$strata$area / survey$strata$tows)[survey$tows$cell]
  sorted <- order(habitat)
  unlist(lapply(seq_len(ncol(survey$values)), function(class) {
    lapply(unname(split(sorted, survey$tows$year[sorted])), function(rows) {
      list(
        year = survey$tows$year[rows[1]], weight = proportions(weight[rows]), density = survey$values[rows, class],
        habitat = habitat[rows]
      )
    })
  }), recursive = FALSE)
}

habitat_row <- function(sample, test, level) {
  probabilities <- c(lower = (1 - level) / 2, median = 0.5, upper = (1 + level) / 2)
  quantiles <- function(kind) {
    found <- lapply(probabilities, function(p) test$value[which(test[[kind]] >= p - 1e-12)[1]])
    rlang::set_names(found, paste0(kind, "_", names(found)))
  }
  row <- list(year = sample$year, d = test$d, p = test$p, tows = length(sample$weight))
  do.call(new_table, c(row, quantiles("used"), quantiles("available")))
}

#' @rdname habitat_association
#' @param object The result of `habitat_association()`.
#' @param type `"quantiles"`, by year, or the two cumulative `"curves"`.
#' @param years The years to draw. By default all, or for curves the last six.
#' @param unit The unit of the variable.
#' @param lang `"en"` or `"fr"`.
#' @param ... Not used.
#' @exportS3Method ggplot2::autoplot
autoplot.leadline_habitat <- function(object, type = c("quantiles", "curves"), years = NULL, # nolint: object_name.
                                      unit = NULL, lang = NULL, ...) {
  rlang::check_dots_empty()
  lang <- check_lang(lang)
  type <- check_choice(type, c("quantiles", "curves"))
  if (is.null(attr(object, "curves"))) {
    abort_input("The figure needs the whole result of {.fn habitat_association}. Choose years with {.arg years}.")
  }
  years <- drawn_years(years, object$year, if (type == "curves") mapped_years else Inf)
  by <- names(object)[seq_len(match("d", names(object)) - 1)][-1]
  table <- if (type == "curves") attr(object, "curves") else as.data.frame(object)
  table <- table[table$year %in% years, ]
  if (length(by)) table$panel <- in_order(translate_label(class_names(table[by]), lang))
  title <- titled_with_unit(translate_label(attr(object, "variable"), lang), unit)
  labels <- translate(c("survey_available", "survey_used"), lang)
  figure <- if (type == "curves") {
    habitat_curves_figure(table, title, labels, lang) +
      (if (length(by)) ggplot2::facet_grid(panel ~ year) else ggplot2::facet_wrap("year"))
  } else {
    habitat_years_figure(table, title, labels, attr(object, "level"), lang) +
      (if (length(by)) ggplot2::facet_wrap("panel", ncol = 1))
  }
  figure +
    ggplot2::scale_colour_manual(NULL, values = rlang::set_names(c("grey30", "#D55E00"), labels)) +
    ggplot2::scale_linetype_manual(NULL, values = rlang::set_names(c("22", "solid"), labels))
}

#' @export
plot.leadline_habitat <- function(x, ...) draw_figure(x, ...)

habitat_layer <- function(geom, column, label) {
  geom(ggplot2::aes(y = .data[[column]], colour = label, linetype = label), linewidth = 0.6, na.rm = TRUE)
}

habitat_curves_figure <- function(table, title, labels, lang) {
  new_figure(table, x = .data$value) +
    unname(Map(habitat_layer, list(ggplot2::geom_step), c("available", "used"), labels)) +
    value_axis(title, lang, from_zero = FALSE, axis = "x") +
    value_axis(translate("survey_cumulative", lang), lang)
}

habitat_years_figure <- function(table, title, labels, level, lang) {
  outcomes <- translate(c("survey_associated", "survey_not_associated"), lang)
  table$outcome <- factor(outcomes[2 - (table$p <= 0.05)], outcomes)
  used <- ggplot2::aes(y = .data$used_median, ymin = .data$used_lower, ymax = .data$used_upper, fill = .data$outcome)
  new_figure(table, x = .data$year) +
    interval_ribbon(lower = "available_lower", upper = "available_upper", alpha = 0.12) +
    unname(Map(habitat_layer, list(ggplot2::geom_line), c("available_median", "used_median"), labels)) +
    ggplot2::geom_pointrange(used, shape = 21, colour = "#D55E00", size = 0.4, linewidth = 0.3, na.rm = TRUE) +
    ggplot2::scale_fill_manual(NULL, values = c("#D55E00", "white"), drop = FALSE, na.translate = FALSE) +
    ggplot2::labs(caption = translate("survey_habitat_caption", lang, level = format_percent(level, lang))) +
    year_axis(lang) +
    value_axis(title, lang, from_zero = FALSE)
}
