#' Fit weight to length, depth and place
#'
#' Fits \eqn{\log W = \log a + b \log L + \beta \log(depth) + field + error}{
#' log W = log a + b log L + beta log(depth) + field + error} with [fit_sdm()], after DFO Research
#' Document 2025/063. Each group has its own `a` and `b`. The document fits each group apart; here they
#' share \eqn{\beta}, the error's SD, and the field's range and SD, which a few tows cannot estimate.
#'
#' @param fish A data frame with each animal's `length` in millimetres and `weight` in grams, and the
#'   columns that the model uses: those in `by`, `depth`, and the coordinates. Any of the last three
#'   may be in `tows` instead.
#' @param tows A data frame with `year` and `tow`, which `fish` then needs too.
#' @param by What has its own relation: `"year"`, `"stratum"`, both, or `"none"`.
#' @param depth Whether weight depends on depth.
#' @param field The Matérn field: `"yearly"` for an independent one each year, `"shared"`, or `"none"`.
#' @param intercept `FALSE` sets `a` to 1, so that depth alone gives the level, as in the document.
#' @param xy_cols The names of the coordinates, in km.
#' @param n_knots The most knots in the mesh.
#' @param object A fit.
#' @param newdata A data frame with `length` and the columns that the model uses.
#' @param ... Not used.
#' @return A fit, with the spatial model as `sdm`. `tidy()`, `glance()`, `sanity()`, `residuals()` and
#'   `simulate()` are those of that model, on the scale of log weight. `predict()` adds the mean
#'   `weight`, with the lognormal correction. `trajectory()` gives the mean weight in each year at one
#'   `length`, by default the median, at the mean log depth and without the field.
#' @examples
#' set.seed(1)
#' fish <- data.frame(year = 2023:2024, length = runif(200, 12, 28), depth = runif(200, 150, 300))
#' fish$weight <- 0.0006 * fish$length^3 * rlnorm(200, 0, 0.08)
#' fit <- fit_length_weight(fish, field = "none")
#' predict(fit, data.frame(year = 2024, length = 20, depth = 200))
#' @export
fit_length_weight <- function(fish, tows = NULL, by = "year", depth = TRUE, field = c("yearly", "shared", "none"),
                              intercept = TRUE, xy_cols = c("X", "Y"), n_knots = 40) {
  call <- rlang::current_env()
  rlang::check_required(fish)
  arguments <- own_arguments("fit_length_weight", call)
  field <- check_choice(field, c("yearly", "shared", "none"))
  by <- setdiff(vapply(by, check_choice, "", c("year", "stratum", "none"), "by", call), "none")
  if (!check_flag(depth) && !check_flag(intercept)) {
    abort_input("Without {.arg depth}, the model needs its {.arg intercept}.")
  }
  model <- list(
    by = by, field = field, xy_cols = if (field != "none") check_column_pair(xy_cols, "xy_cols", call),
    columns = unique(c(by, if (field == "yearly") "year", if (depth) "depth"))
  )
  table <- sample_table(fish, NULL, c("length", "weight", if (!is.null(tows)) c("year", "tow")), "fish", call)
  warn_grouped_fish(fish)
  rows <- weight_covariates(model, fish, tows, "fish", call)
  rows$length <- size_column(table, "length")
  rows$log_weight <- log(size_column(table, "weight"))
  model$groups <- sort(unique(weight_groups(model, rows)), method = "radix")
  rows <- weight_design(model, rows)
  thin <- model$groups[tapply(rows$length, rows$group, function(size) length(unique(size))) < 3]
  if (length(thin)) {
    abort_input(c("Fewer than 3 lengths were weighed in {.val {thin}}.", i = "Remove those rows, or change {.arg by}."))
  }
  grouped <- length(model$groups) > 1
  terms <- c(
    if (intercept && !grouped) "1" else "0", if (intercept && grouped) "group",
    if (grouped) "group:log_length" else "log_length", if (depth) "log_depth"
  )
  model$yearly <- field == "yearly" && length(unique(rows$year)) > 1
  before_fitting_step()
  sdm <- call_by_name("fit_sdm", list(
    formula = stats::reformulate(terms, "log_weight", env = baseenv()), data = rows,
    mesh = if (field != "none") weight_mesh(rows, check_count(n_knots, min = 3), call),
    time = if (model$yearly) "year", spatial = if (field == "none" || model$yearly) "off" else "on",
    spatiotemporal = if (model$yearly) "iid" else "off"
  ))
  fit <- new_fit("leadline_length_weight", "fit_length_weight", arguments, model = model, rows = rows, sdm = sdm)
  wild <- which(abs(rows$log_weight - predict(sdm)$est) > 6 * fitted_phi(sdm))
  if (length(wild)) {
    cli::cli_warn(
      "The weight in row {format_rows(wild)} of {.arg fish} is over 6 SDs from the fit. Check for a slip.",
      class = "leadline_wild_weights"
    )
  }
  fit
}

# A belly bag's table gives the weight of a whole row.
warn_grouped_fish <- function(fish) {
  name <- intersect(names(fish), length_columns$count)[1]
  if (!is.na(name) && !all(fish[[name]] %in% c(1, NA))) {
    cli::cli_warn(c(
      "{.field {name}} in {.arg fish} is not used: each row is taken as one animal.",
      i = "If {.field weight} is that of the whole row, divide it by {.field {name}}. Then remove that column."
    ), class = "leadline_unused_column")
  }
}

weight_mesh <- function(rows, n_knots, call) {
  places <- unique(rows[c("X", "Y")])
  if (nrow(places) < 5) {
    abort_input("A field needs 5 places or more, not {nrow(places)}. Use {.code field = \"none\"}.", call = call)
  }
  make_mesh(rows, c("X", "Y"), mesh = make_mesh(places, c("X", "Y"), n_knots = min(n_knots, nrow(places) - 1)))
}

# For each row of `data`, what the model needs besides length: from `data`, or else from its tow.
weight_covariates <- function(model, data, tows, arg, call) {
  own <- sample_table(data, c(model$columns, "year", "tow"), "length", arg, call)
  hauls <- if (!is.null(tows)) sample_table(tows, model$columns, c("year", "tow"), "tows", call)
  places <- if (!is.null(tows)) match_tows(own, hauls)
  rows <- new_table(row = seq_len(own$rows))
  # A row with no length stands for an empty or unmeasured tow, which may lack a depth too.
  sized <- !is.na(own$values$length)
  for (name in model$columns) {
    from_tows <- !has_column(own, name) && !is.null(tows)
    table <- if (from_tows) hauls else own
    if (!has_column(table, name)) {
      abort_input(c(
        "{.arg {table$arg}} has no {.field {name}} column, which the length-weight model uses.",
        i = "Add it, or see {.arg tows}, {.arg by}, {.arg depth} and {.arg field} in {.fn fit_length_weight}."
      ), call = call)
    }
    needed <- if (from_tows) seq_len(hauls$rows) %in% places[sized] else sized
    values <- switch(name,
      year = year_column(table), stratum = label_column(table, name), size_column(table, name, needed)
    )
    rows[[name]] <- if (from_tows) values[places] else values
  }
  if (length(model$xy_cols)) {
    from_tows <- !all(model$xy_cols %in% names(data)) && !is.null(tows)
    if (from_tows) arg <- "tows"
    if (!from_tows && any(sized) && !all(sized)) data <- data[replace(rows$row, !sized, which(sized)[1]), ]
    table <- coordinate_table(if (from_tows) tows else data, model$xy_cols, arg, "xy_cols", call)
    rows[c("X", "Y")] <- as.data.frame(coordinate_matrix(table)[if (from_tows) places else rows$row, , drop = FALSE])
  }
  rows
}

weight_groups <- function(model, rows) {
  if (length(model$by)) do.call(paste, unname(rows[model$by])) else rep("all", nrow(rows))
}

weight_design <- function(model, rows) {
  rows$group <- factor(weight_groups(model, rows), model$groups)
  rows$log_length <- log(rows$length)
  if (!is.null(rows[["depth"]])) rows$log_depth <- log(rows$depth)
  rows
}

has_weight_relation <- function(fit, rows) {
  weight_groups(fit$model, rows) %in% fit$model$groups & (if (fit$model$yearly) rows$year %in% fit$rows$year else TRUE)
}

mean_weights <- function(fit, rows, call) {
  absent <- !has_weight_relation(fit, rows)
  if (any(absent)) {
    keys <- rows[absent, intersect(c("year", "stratum"), names(rows)), drop = FALSE]
    groups <- format_rows(unique(do.call(paste, unname(keys)))) # nolint: object_usage.
    abort_input(c(
      "The length-weight model has no relation for {groups}, where no animal was weighed.",
      i = "Refit {.fn fit_length_weight} with {.code by = \"none\", field = \"shared\"}."
    ), call = call)
  }
  exp(predict(fit$sdm, weight_design(fit$model, rows))$est + fitted_phi(fit$sdm)^2 / 2)
}

# The weight in grams of one animal of each row of the samples. Given `grown` lengths, it is their
# weight a year later, by that year's relation if there is one.
sample_weights <- function(length_weight, samples, lengths, tows, call, grown = NULL, arg = "length_weight") {
  size <- grown %||% samples$rows$length
  if (!inherits(length_weight, "leadline_length_weight")) {
    relation <- named_numbers(length_weight, c("a", "b"), "fit_length_weight", arg, call)
    return(relation$a * size^check_number(relation$b, min = 1, max = 5, arg = "b", call = call))
  }
  fit <- open_fit(length_weight)
  rows <- weight_covariates(fit$model, lengths, tows, samples$table$arg, call)[samples$rows$row, , drop = FALSE]
  rows$length <- size
  if (!is.null(grown) && !is.null(rows[["year"]])) {
    rows$year <- rows$year + 1L
    rows$year <- rows$year - !has_weight_relation(fit, rows)
  }
  mean_weights(fit, rows, call)
}

# Parameters given by hand in place of a fit, as a list or a named vector.
named_numbers <- function(x, names, fitter, arg, call) {
  if (is.object(x) || !all(names %in% names(x))) {
    abort_input("{.arg {arg}} must be a fit from {.fn {fitter}}, or a list with {.field {names}}.", call = call)
  }
  Map(function(name) check_number(x[[name]], above = 0, arg = name, call = call), names)
}

#' @rdname fit_length_weight
#' @export
predict.leadline_length_weight <- function(object, newdata = NULL, ...) {
  rlang::check_dots_empty()
  call <- rlang::current_env()
  fit <- open_fit(object)
  rows <- fit$rows
  if (!is.null(newdata)) {
    rows <- weight_covariates(fit$model, newdata, NULL, "newdata", call)
    rows$length <- size_column(sample_table(newdata, NULL, "length", "newdata", call), "length")
  }
  newdata <- newdata %||% rows[intersect(c(fit$model$columns, "X", "Y", "length"), names(rows))]
  newdata$weight <- mean_weights(fit, rows, call)
  newdata
}

#' @rdname fit_length_weight
#' @param fit A fit by year.
#' @param quantity `"mean_weight"`.
#' @param length,stratum The length, and for a fit by stratum the stratum, of the series.
#' @export
trajectory.leadline_length_weight <- function(fit, quantity = "mean_weight", length = NULL, # nolint: object_name.
                                              stratum = NULL, ...) {
  rlang::check_dots_empty()
  check_choice(quantity, "mean_weight")
  if (!"year" %in% open_fit(fit)$model$by) {
    no_trajectory("This relation", "Refit with {.code by = \"year\"}.")
  }
  rows <- fit$rows[rows_of_group(fit$rows[["stratum"]] %||% "all", stratum, "stratum"), ]
  rows <- rows[first_of_groups(group_numbers(rows["year"])), ]
  rows$length <- check_number(length %||% stats::median(fit$rows$length), above = 0, arg = "length")
  if (!is.null(rows[["depth"]])) rows$depth <- exp(mean(fit$rows$log_depth))
  found <- predict(fit$sdm, weight_design(fit$model, rows), se_fit = TRUE, re_form = NA)
  weight <- exp(found$est + fitted_phi(fit$sdm)^2 / 2)
  new_input_series(rows$year, weight, "mean_weight", weight * found$est_se)
}

#' @export
describe_fit.leadline_length_weight <- function(fit, lang) { # nolint: object_name.
  c(translate("biology_fit_weight", lang), describe_fit(fit$sdm, lang))
}

#' @export
tidy.leadline_length_weight <- function(x, ...) tidy(open_fit(x)$sdm, ...) # nolint: object_name.

#' @export
glance.leadline_length_weight <- function(x, ...) glance(open_fit(x)$sdm, ...) # nolint: object_name.

#' @export
sanity.leadline_length_weight <- function(object, ...) sanity(open_fit(object)$sdm, ...) # nolint: object_name.

#' @export
logLik.leadline_length_weight <- function(object, ...) logLik(open_fit(object)$sdm, ...)

#' @export
coef.leadline_length_weight <- function(object, ...) coef(open_fit(object)$sdm, ...)

#' @export
vcov.leadline_length_weight <- function(object, ...) vcov(open_fit(object)$sdm, ...)

#' @export
nobs.leadline_length_weight <- function(object, ...) nobs(open_fit(object)$sdm)

#' @export
residuals.leadline_length_weight <- function(object, ...) residuals(open_fit(object)$sdm, ...)

#' @export
simulate.leadline_length_weight <- function(object, nsim = 1, seed = NULL, ...) {
  simulate(open_fit(object)$sdm, nsim = nsim, seed = seed, ...)
}

#' @exportS3Method ggplot2::autoplot
autoplot.leadline_length_weight <- function(object, lang = NULL, ...) { # nolint: object_name.
  rlang::check_dots_empty()
  lang <- check_lang(lang)
  rows <- open_fit(object)$rows
  # Each group's curve is for its own animals' mean depth and field.
  rows$fitted <- log(predict(object)$weight)
  curves <- stack_tables(lapply(split(rows, rows$group), function(own) {
    size <- seq(min(own$length), max(own$length), length.out = 50)
    line <- stats::lm.fit(cbind(1, own$log_length), own$fitted)$coefficients
    new_table(group = as.character(own$group[1]), length = size, log_weight = line[1] + line[2] * log(size))
  }))
  new_figure(rows, x = .data$length, y = exp(.data$log_weight)) +
    ggplot2::geom_point(colour = ink, alpha = 0.2, size = 0.8, stroke = 0) +
    ggplot2::geom_line(ggplot2::aes(group = .data$group), curves, colour = "#D55E00", linewidth = 0.3) +
    value_axis(translate("biology_length", lang), lang, from_zero = FALSE, axis = "x") +
    value_axis(translate("biology_weight", lang), lang)
}
