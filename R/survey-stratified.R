#' The index of a stratified random survey
#'
#' Each year's total is the sum over strata of area times mean density. Its unit is that of the density
#' times that of the area: t/km² and km² give tonnes.
#'
#' @section Intervals:
#' * `"t"` uses Satterthwaite's degrees of freedom. The lower limit stops at zero. The draws follow the
#'   same t distribution, but none is below 1% of the estimate, so that ratios and geometric means exist.
#' * `"bootstrap"` gives percentiles of totals in which each stratum's n tows are replaced by n - 1 drawn
#'   from them (Rao and Wu 1988). Those totals have the variance `se^2`.
#'
#' Both are too narrow when a few large catches make most of the total. Years are independent. The classes
#' of one year keep their correlation, so [sum_trajectories()] can add them.
#'
#' @section Gaps in the design:
#' A stratum with no tow, or with one, always gets a warning or an error that names it and the year. A tow
#' outside every stratum is an error. A tow with a missing density is left out, with a warning.
#'
#' @param tows A data frame with `year`, `stratum` and `density`, and a row for each tow. See [tow_density()].
#' @param strata A data frame with `stratum` and `area`, and `year` if they change.
#' @param tow_area The area swept by a tow, in the unit of `area`: a number, or the name of a column. With
#'   it, variances get the finite-population correction.
#' @param interval `"t"` or `"bootstrap"`.
#' @param by Columns that hold classes of animals, such as `"length"` or `"sex"`. `tows` then has a `tow`
#'   column, and a tow's rows are summed within each class. A class with no row counts as zero. List an empty
#'   tow once, with a density of 0.
#' @param breaks Cuts the first column of `by` into classes, each of which includes its lower end.
#' @param density The name of the column of densities.
#' @param unsampled For a stratum with no tow: `"omit"` its area, `"expand"` the total to it at the year's
#'   mean density, or `"stop"`.
#' @param one_tow For a stratum with one tow: give its total the `"average"` variance of the year's other
#'   strata, give it `"zero"`, or `"stop"`.
#' @param draws The number of draws, and of bootstrap samples.
#' @param seed A whole number. By default, one is taken from R's random stream.
#' @return A [trajectory()] that also holds, for each year, `se`, `df`, the survey's `cv`, the stratified
#'   `mean` density, the `area` covered, that area's share of the strata (`coverage`) and the number of `tows`.
#'   `as.data.frame()` gives them all, and `strata` has each stratum's results. `trajectory(x, "cv")` and
#'   `trajectory(x, "mean")` give those as series. With `by`, a named list of such trajectories,
#'   which `as.data.frame()` stacks.
#' @references Rao, J.N.K. and Wu, C.F.J. (1988). Resampling inference with complex survey data. *Journal of
#'   the American Statistical Association* 83: 231-241.
#' @seealso [autoplot.leadline_survey_index()]
#' @examples
#' set.seed(1)
#' strata <- data.frame(stratum = c("inshore", "offshore"), area = c(800, 2400))
#' tows <- expand.grid(tow = 1:8, stratum = strata$stratum, year = 2020:2023, sex = c("F", "M"))
#' tows$density <- rlnorm(nrow(tows))
#' stratified_index(subset(tows, sex == "F"), strata, interval = "bootstrap")
#' head(as.data.frame(stratified_index(tows, strata, by = "sex")))
#' @export
stratified_index <- function(tows, strata, tow_area = NULL, interval = c("t", "bootstrap"), by = NULL, breaks = NULL,
                             density = "density", unsampled = c("omit", "expand", "stop"),
                             one_tow = c("average", "zero", "stop"), draws = 4000, seed = NULL) {
  call <- rlang::current_env()
  interval <- check_choice(interval, c("t", "bootstrap"))
  unsampled <- check_choice(unsampled, c("omit", "expand", "stop"))
  one_tow <- check_choice(one_tow, c("average", "zero", "stop"))
  draws <- check_count(draws, min = 100, max = 1e6)
  seed <- resolve_seed(seed)
  survey <- read_survey(tows, strata, density, by, breaks, call)
  survey$strata$swept <- swept_shares(survey, tows, tow_area, call)
  design <- yearly_design(survey$strata, unsampled, one_tow, call)
  check_result_size(nrow(design) * ncol(survey$values), draws, "draws")
  sampled <- survey$strata[survey$strata$tows > 0, ]
  samples <- stratified_samples(survey, sampled)
  found <- call_core(stratified_estimates_(samples))
  resampled <- if (interval == "bootstrap" || !is.null(by)) {
    run_job(stratified_bootstrap_(samples, draws, seed, thread_count()), "Resampling", "The bootstrap failed.")$totals
  }
  id <- rlang::hash(list(samples, seed, draws))
  indices <- lapply(seq_len(ncol(survey$values)), function(class) {
    own <- function(rows) (class - 1) * nrow(rows) + seq_len(nrow(rows))
    table <- stratified_table(design, lapply(found[c("total", "variance", "df")], `[`, own(design)))
    totals <- if (!is.null(resampled)) resampled[, own(design), drop = FALSE]
    index <- stratified_trajectory(table, design, totals, interval, draws, seed, id)
    index$strata <- stratum_results(sampled, found$stratum_mean[own(sampled)], found$stratum_variance[own(sampled)])
    index
  })
  if (is.null(by)) {
    return(indices[[1]])
  }
  names(indices) <- class_names(survey$classes)
  structure(indices, classes = survey$classes, class = "leadline_survey_indices")
}

class_names <- function(classes) do.call(paste, c(unname(lapply(classes, survey_labels)), sep = ", "))

swept_shares <- function(survey, tows, tow_area, call) {
  if (is.null(tow_area)) {
    return(0)
  }
  areas <- if (is.character(tow_area)) {
    table <- survey_table(tows, tow_area, NULL, call)
    areas <- number_column(table, "density", missing = NULL)
    unusable <- !is.na(survey$row_tows) & !(areas > 0) %in% TRUE
    refuse_rows(table, "density", unusable, "must be above zero", "Give the area that each tow swept.")
    areas[survey$tows$row]
  } else {
    rep(check_number(tow_area, above = 0, call = call), nrow(survey$tows))
  }
  strata <- survey$strata
  shares <- as.vector(tapply(areas, factor(survey$tows$cell, seq_len(nrow(strata))), sum, default = 0)) / strata$area
  flag_strata(
    strata[shares > 1 + 1e-9, ], "The tows swept more than the whole area", NULL,
    "Give {.arg tow_area} in the unit of the strata's {.field area}.", call = call
  )
  pmin(shares, 1)
}

# For each year with tows: what was covered, and the factors that `expand` its total and `inflate` its variance.
yearly_design <- function(strata, unsampled, one_tow, call) {
  consequences <- c(
    omit = "The total leaves that area out, so it is too low. See {.field area} in the result.",
    expand = "That area is given the year's mean density.",
    average = "Such a stratum is given the average variance of the year's other strata.",
    zero = "Such a stratum adds no variance, so the error is too small."
  )
  consequence <- function(choice) if (choice != "stop") consequences[[choice]]
  flag_strata(
    strata[strata$tows == 0, ], "There is no tow", consequence(unsampled),
    "Merge it with a neighbour, or see {.arg unsampled}.", "leadline_unsampled_stratum", call
  )
  flag_strata(
    strata[strata$tows == 1, ], "There is only one tow", consequence(one_tow),
    "Merge it with a neighbour, or see {.arg one_tow}.", "leadline_one_tow_stratum", call
  )
  sums <- rowsum(cbind(
    tows = strata$tows, whole = strata$area, area = strata$area * (strata$tows > 0), sampled = strata$tows > 0,
    replicated = strata$tows > 1
  ), strata$year)
  design <- data.frame(year = sort(unique(strata$year)), sums, row.names = NULL)[sums[, "tows"] > 0, ]
  if (any(design$replicated == 0)) {
    abort_input(c(
      "No stratum has two tows in {format_years(design$year[design$replicated == 0])}, so there is no variance.",
      i = "Merge strata, or leave that year out."
    ), call = call)
  }
  design$expand <- if (unsampled == "expand") design$whole / design$area else 1
  design$inflate <- if (one_tow == "average") design$sampled / design$replicated else 1
  design
}

# One for each year of the first class, then for each year of the next.
stratified_samples <- function(survey, sampled) {
  strata <- split(sampled, sampled$year)
  rows <- split(seq_len(nrow(survey$tows)), survey$tows$year)
  unlist(lapply(seq_len(ncol(survey$values)), function(class) {
    unname(Map(function(strata, rows) {
      list(
        year = strata$year[1], area = strata$area, swept = strata$swept, tows = as.numeric(strata$tows),
        density = survey$values[rows, class]
      )
    }, strata, rows))
  }), recursive = FALSE)
}

stratified_table <- function(design, found) {
  estimate <- found$total * design$expand
  se <- sqrt(found$variance * design$inflate) * design$expand
  new_table(
    year = design$year, estimate = estimate, se = se, df = found$df, cv = ifelse(estimate > 0, se / estimate, NA_real_),
    mean = found$total / design$area, area = design$area, coverage = design$area / design$whole,
    tows = as.integer(design$tows)
  )
}

stratum_results <- function(sampled, mean, variance) {
  cbind(
    without_row_names(sampled[c("year", "stratum", "area", "tows")]),
    mean = mean, estimate = mean * sampled$area, se = ifelse(sampled$tows > 1, sqrt(variance), NA_real_)
  )
}

stratified_trajectory <- function(table, design, totals, interval, draws, seed, id) {
  each <- function(values) rep(values, each = draws)
  if (interval == "bootstrap") {
    deviations <- (totals * each(design$expand) - each(table$estimate)) * each(sqrt(design$inflate))
    values <- pmax(deviations + each(table$estimate), 0)
    limits <- summarise_draws(values)
  } else {
    values <- withr::with_seed(seed, student_draws(table, totals, draws))
    margin <- stats::qt(0.975, table$df) * table$se
    limits <- list(lower = pmax(table$estimate - margin, 0), upper = table$estimate + margin)
  }
  new_survey_index(table, values, limits, id, interval = interval)
}

# Evenly spaced quantiles in random order, or in the order of resampled totals, which ties classes together.
student_draws <- function(table, totals, draws) {
  # qt() is slow, and on the scale of normal scores it is smooth enough to interpolate.
  scores <- stats::qnorm((seq_len(draws) - 0.5) / draws)
  knots <- seq(scores[1], scores[draws], length.out = 81)
  vapply(seq_len(nrow(table)), function(year) {
    shuffled <- sample.int(draws)
    places <- if (is.null(totals)) shuffled else order(totals[, year], shuffled)
    t <- sinh(stats::splinefun(knots, asinh(stats::qt(stats::pnorm(knots), table$df[year])))(scores))
    replace(scores, places, pmax(table$estimate[year] + table$se[year] * t, table$estimate[year] / 100))
  }, scores)
}
