#' Modal analysis of length frequencies
#'
#' Splits each year's length frequency into modes, which are taken as ages, by maximum likelihood on
#' the counts in length classes (Macdonald and Pitcher 1979). The default, normal modes with an SD of
#' 0.9 mm, is that of DFO Research Document 2025/063 for shrimp.
#'
#' Each year is fitted alone from the same `means`. A mixture can have several maxima, so look at
#' `autoplot()`. [sanity()] fails if a mode ends nearer to another age's starting mean than to its own,
#' since its age is then in doubt.
#'
#' With a `tow` column, errors come from the differences between tows. Otherwise the counts are taken
#' as a simple random sample of animals, which makes errors too small if they came in clusters. The
#' log-likelihood and the residuals always assume such a sample.
#'
#' @inheritSection raise_lengths Length samples
#' @param lengths A data frame of lengths: see below.
#' @param means Where the modes are thought to be, in increasing order.
#' @param sd Fixed SDs, one for all modes or one for each; or, to estimate them, `"shared"` for one SD,
#'   `"cv"` for SDs in proportion to the means, or `"free"`.
#' @param family `"normal"` or `"lognormal"`. Means and SDs are of lengths in both.
#' @param ages The age of each mode.
#' @param fixed_means Whether to hold the modes at `means`.
#' @param tows A data frame with `year`, `tow` and any `stratum` for every tow, empty ones included.
#' @param strata A data frame with `stratum` and `area` in km².
#' @param bin_width The width of the classes. By default, the step in which lengths were recorded. Years
#'   recorded in a coarser step than the rest are an error where shared classes would shift their modes.
#' @param length_at Whether a recorded length is the `"middle"` of its class or its `"lower"` limit.
#' @param sample_size The effective number of animals measured in a year. By default it is the sum of
#'   the counts, and unknown for densities or stratified numbers.
#' @return A fit: see [regression_methods] and [abundance_at_age()]. `residuals()` gives each class's
#'   `observed` and `expected` share and its Pearson residual, and `simulate()` a list of length
#'   frequencies. `autoplot()` takes `years` and `lang`.
#' @examples
#' set.seed(1)
#' size <- rnorm(3000, sample(c(10, 15, 19), 3000, TRUE, c(0.2, 0.5, 0.3)), 0.9)
#' lengths <- data.frame(year = 2023:2024, length = round(size * 2) / 2)
#' fit <- fit_mixture(lengths, means = c(9, 15, 20))
#' abundance_at_age(fit)
#' autoplot(fit)
#' @export
fit_mixture <- function(lengths, means, sd = 0.9, family = c("normal", "lognormal"), ages = seq_along(means),
                        fixed_means = FALSE, tows = NULL, strata = NULL, bin_width = NULL,
                        length_at = c("middle", "lower"), sample_size = NULL) {
  call <- rlang::current_env()
  rlang::check_required(lengths)
  rlang::check_required(means)
  arguments <- own_arguments("fit_mixture", call)
  model <- mixture_model(arguments, call)
  if (!is.null(sample_size)) check_number(sample_size, min = 1)
  samples <- read_length_samples(lengths, tows, strata, call)
  rows <- samples$rows
  length_at <- check_choice(length_at, c("middle", "lower"))
  classes <- length_classes(rows$length, bin_width, length_at, call)
  refuse_coarser_years(rows, classes, length_at, call)
  if (any(means < min(classes$edges) / 2 | means > 2 * max(classes$edges))) {
    abort_input(c(
      "{.arg means} must be near the lengths, which run from {min(rows$length)} to {max(rows$length)}.",
      i = "Give both in the same unit."
    ))
  }
  model$edges <- classes$edges
  model$sds <- model$sds %||% starting_spreads(model, rows)
  samples$rows$class <- classes$class
  by_year <- split(samples$rows, rows$year)
  counts <- lapply(by_year, function(rows) sums_by(rows$amount, rows$class, length(model$edges) - 1))
  before_fitting_step()
  found <- run_job(
    length_mixtures_(lapply(unname(counts), function(count) c(model, list(shares = count / sum(count))))),
    "Fitting", "The mixture could not be fitted.", call
  )
  years <- unname(Map(function(found, rows, count) {
    mixture_year(found, rows, count, samples, sample_size %||% if (samples$counted) sum(count) else NA)
  }, found, by_year, counts))
  mixture_fit(arguments, model, years)
}

mixture_model <- function(arguments, call) {
  means <- check_numbers(arguments$means, above = 0, arg = "means", call = call)
  ages <- check_numbers(arguments$ages, size = length(means), min = 0, arg = "ages", call = call)
  if (is.unsorted(means, strictly = TRUE) || is.unsorted(ages, strictly = TRUE) || length(means) > 15) {
    abort_input("{.arg means} and {.arg ages} must increase, for at most 15 modes.", call = call)
  }
  fixed <- !is.character(arguments$sd)
  list(
    means = means, ages = ages, fixed_means = check_flag(arguments$fixed_means, "fixed_means", call),
    lognormal = check_choice(arguments$family, c("normal", "lognormal"), "family", call) == "lognormal",
    spread = if (fixed) "fixed" else check_choice(arguments$sd, c("shared", "cv", "free"), "sd", call),
    sds = if (fixed) {
      sds <- check_numbers(arguments$sd, size = unique(c(1, length(means))), above = 0, arg = "sd", call = call)
      rep_len(sds, length(means))
    }
  )
}

starting_spreads <- function(model, rows) {
  means <- model$means
  sd <- if (length(means) > 1) mean(diff(means)) / 3 else diff(range(model$edges)) / 5
  if (model$spread == "cv") sd * means / mean(means) else rep(sd, length(means))
}

max_length_classes <- 5000

is_multiple <- function(x, step) all(abs(x / step - round(x / step)) < 1e-4)

# The `edges` of even classes that cover the lengths, and each length's `class`.
length_classes <- function(size, width, length_at, call) {
  if (!is.null(width)) check_number(width, above = 0, arg = "bin_width", call = call)
  distinct <- unique(signif(sort(unique(size)), 10))
  # A sparse sample may have no two lengths in neighbouring classes.
  steps <- if (length(distinct) > 1) min(diff(distinct)) / 1:5
  step <- Find(function(step) is_multiple(distinct - distinct[1], step), steps[steps > 1e-5 * max(size)]) %||% 0
  width <- width %||% step
  step <- min(step, width)
  if (width == 0 || diff(range(size)) / width > max_length_classes) {
    abort_input(c(
      "The lengths do not fall in {max_length_classes} or fewer even classes.",
      i = "Give a {.arg bin_width}, and check for a wild length: they run from {min(size)} to {max(size)}."
    ), call = call)
  }
  if (step > 0 && !is_multiple(width, step)) {
    abort_input("{.arg bin_width} must be a multiple of the lengths' own step, {signif(step, 6)}.", call = call)
  }
  class <- as.integer(floor((size - min(size)) / width + 1e-6)) + 1L
  list(edges = min(size) - (length_at == "middle") * step / 2 + width * 0:max(class), class = class, step = step)
}

# All years share one set of classes, which can shift those measured to a coarser step by up to half of it.
refuse_coarser_years <- function(rows, classes, length_at, call) {
  width <- diff(classes$edges[1:2])
  middle <- length_at == "middle"
  if (middle && width < 1.5 * classes$step) {
    return(invisible())
  }
  steps <- vapply(split(rows$length, rows$year), function(size) {
    distinct <- unique(signif(sort(unique(size)), 10))
    own <- min(diff(distinct), Inf)
    # A few lengths can fall on a coarser step by chance.
    coarser <- own > 1e-5 * max(size) && (classes$step / own)^(length(distinct) - 2) < 1e-4 &&
      length(distinct) > 4 && is_multiple(distinct - distinct[1], own)
    if (coarser && !is_multiple(c(width, distinct[1] - middle * own / 2 - classes$edges[1]), own)) own else 0
  }, 0)
  if (any(steps > 0)) {
    abort_input(c(
      "The lengths of {format_years(as.integer(names(which(steps > 0))))} are in coarser steps than the others.",
      i = "Their modes would be shifted. Put every year in steps of {signif(max(steps), 6)}, or fit those years apart."
    ), call = call)
  }
}

# Adds one year's data and errors to its estimates. `covariance` is of the proportions, means and SDs.
mixture_year <- function(found, rows, counts, samples, size) {
  modes <- seq_len(ncol(found$chances))
  total <- sum(counts)
  year <- c(
    found[c("estimates", "chances", "parameters", "converged", "flat", "log_likelihood")],
    list(year = rows$year[1], total = total, shares = counts / total, size = size, df = Inf)
  )
  influence <- t(found$influence)[rows$class, , drop = FALSE]
  shares <- rep(found$estimates[modes], each = nrow(rows))
  effects <- rows$amount * cbind(influence / total, influence[, modes, drop = FALSE] + shares)
  between <- tow_covariance(sums_by(effects, rows$unit, nrow(samples$units)), samples, year$year)
  estimates <- seq_along(found$estimates)
  if (samples$by_tow) {
    year$df <- attr(between, "df")
    year$covariance <- between[estimates, estimates]
    year$abundance_covariance <- between[-estimates, -estimates, drop = FALSE]
  } else {
    year$covariance <- found$covariance / size
    year$abundance_covariance <- year$covariance[modes, modes, drop = FALSE] * total^2
  }
  year
}

# A mode with a smaller share of the animals has no meaningful mean.
empty_mode_share <- 1e-6

mixture_fit <- function(arguments, model, years) {
  count <- length(model$means)
  field <- function(name) unlist(lapply(years, `[[`, name))
  terms <- new_table(
    year = rep(field("year"), each = 3 * count), age = model$ages,
    parameter = rep(c("proportion", "mean", "sd"), each = count), estimate = field("estimates"),
    std.error = sqrt(pmax(unlist(lapply(years, function(year) diag(year$covariance))), 0))
  )
  empty <- terms$estimate[terms$parameter == "proportion"] < empty_mode_share
  means <- terms[terms$parameter == "mean", ]
  nearest <- vapply(means$estimate, function(mean) which.min(abs(mean - model$means)), 0L)
  strayed <- !empty & model$ages[nearest] != means$age
  sparse <- vapply(years, function(year) sum(year$shares > 0) <= year$parameters, NA)
  failed <- !field("converged") | field("flat") | sparse
  terms <- cbind(term = paste0(terms$parameter, "_age", sub(",", ".", terms$age), "_", terms$year), terms)
  lost <- terms$parameter != "proportion" & paste(terms$year, terms$age) %in% paste(means$year, means$age)[empty]
  terms[lost, c("estimate", "std.error")] <- NA
  check <- function(name, years) new_check(name, !length(years), years = if (length(years)) format_years(years))
  checks <- list(
    check("modes_found", field("year")[failed]),
    check("modes_aged", means$year[strayed]),
    if (any(empty)) new_check("modes_empty", NA, years = format_years(means$year[empty])),
    if (anyNA(field("covariance"))) new_check("modes_errors", NA)
  )
  new_regression(
    "leadline_mixture", "fit_mixture", arguments, terms, sum(field("size") * field("log_likelihood")),
    sum(field("parameters")), sum(field("size")), checks,
    model = model, years = years, error_df = rep(pmax(field("df"), 1), each = 3 * count)
  )
}
