#' Cross-validate a spatial model
#'
#' Refits the model with each fold of the data left out, and scores the rows left out by their log
#' density at the estimates, each with its own offset and weight. The model with the higher
#' `sum_loglik` predicts better. Compare models on the same folds: give `fold_ids`, or call
#' [set.seed()] before each.
#'
#' A fold that cannot be fitted gets a warning and scores of `NA`, and so does the sum. A fold whose
#' fit fails [sanity()] gets a warning, and is scored.
#'
#' @inheritParams fit_sdm
#' @param mesh_args In place of `mesh`, the arguments of [make_mesh()] that make one for each fold
#'   from the rows that it fits.
#' @param k_folds The number of random folds. The rows of each time are shared evenly among them.
#' @param fold_ids Your own folds: a label for each row, or the name of a column.
#' @param lfo Whether to leave out the future, and score forecasts.
#' @param lfo_forecast How many of the data's times ahead each forecast is.
#' @param lfo_validations How many of the last times are forecast.
#' @param use_initial_fit Whether each fit starts from the first fold's estimates.
#' @param save_models Whether to keep the fits.
#' @param parallel Whether to spread the folds over the workers of a [future::plan()]. See [batches].
#' @param future_globals The names of objects that workers need, beyond those that the formulas name.
#' @param ... Other arguments of [fit_sdm()], by name; for `tidy()`, those of [sdm_methods].
#' @param x The result of `sdmTMB_cv()`.
#' @return A list of class `leadline_cv`.
#' * `data`: the rows that were scored, with `cv_fold`, the expected response `cv_predicted`, and `cv_loglik`.
#' * `fold_loglik` and `sum_loglik`: the total score of each fold, in sorted order, and of all.
#' * `models`, `pdHess` and `max_gradients`: each fold's fit, whether its Hessian is positive definite,
#'   and its largest gradient.
#' * `converged`: whether every fold was fitted and passed [sanity()].
#'
#' `tidy()` stacks the estimates of the folds, numbered by `cv_split`.
#' @examples
#' tows <- data.frame(depth = runif(200, 1, 3), fold = 1:4)
#' tows$count <- rpois(200, exp(tows$depth))
#' score <- function(formula) {
#'   sdmTMB_cv(formula, tows, family = poisson(), spatial = "off", fold_ids = "fold")
#' }
#' score(count ~ depth)
#' score(count ~ 1)$sum_loglik
#' @export
sdmTMB_cv <- function(formula, data, mesh_args = NULL, mesh = NULL, time = NULL, k_folds = 8, # nolint: object_name.
                      fold_ids = NULL, lfo = FALSE, lfo_forecast = 1, lfo_validations = 5, parallel = TRUE,
                      use_initial_fit = FALSE, save_models = TRUE, future_globals = NULL, ...) {
  call <- rlang::current_env()
  check_flag(use_initial_fit)
  check_flag(save_models)
  check_flag(parallel)
  data <- check_rows(data, "data", call)
  if (!is.null(mesh_args) && !is.null(mesh)) {
    abort_input("Give {.arg mesh} or {.arg mesh_args}, not both.")
  }
  mesh_for <- function(rows) {
    if (is.null(mesh_args)) mesh else rlang::inject(make_mesh(take_rows(data, rows), !!!mesh_args))
  }
  arguments <- lapply(formals(fit_sdm)[-(1:2)], eval, topenv())
  given <- check_names(rlang::list2(...), names(arguments), "...")
  given[c("formula", "data", "mesh", "time")] <- list(formula, data, mesh_for(seq_len(nrow(data))), time)
  arguments[names(given)] <- given
  # Faults of the whole model are errors, and its messages are given once.
  whole <- prepare_sdm(arguments, call)$model
  rows <- response_rows(whole, arguments)
  weights <- row_values(arguments$weights, data, 1, "weights", call, rows = rows)
  times <- take_rows(data, rows, as.character(time))

  if (missing(lfo) && !(missing(lfo_forecast) && missing(lfo_validations))) {
    cli::cli_warn("The future is not left out without {.code lfo = TRUE}, so its other settings have no effect.")
  }
  plan <- if (check_flag(lfo)) {
    if (!is.null(fold_ids)) abort_input("Give {.arg fold_ids} or {.code lfo = TRUE}, not both.")
    future_folds(times, check_count(lfo_forecast), check_count(lfo_validations), call)
  } else {
    labels <- if (is.null(fold_ids)) random_folds(times, check_count(k_folds, min = 2), call)
    plain_folds(labels %||% read_fold_ids(fold_ids, data, rows, call), call)
  }
  fit_fold <- function(number) {
    arguments$weights <- replace(numeric(nrow(data)), rows, weights * plan$fitted[[number]])
    fold <- run_fold(arguments, function() mesh_for(rows[plan$fitted[[number]]]), whole, plan$scored[[number]])
    if (!save_models && !(use_initial_fit && number == 1)) fold$fit <- NULL
    fold
  }
  globals <- c(formula_globals(arguments, data), future_globals)
  fit_folds <- function(numbers) {
    cases <- rlang::set_names(as.list(numbers), paste("Fold", names(plan$scored))[numbers])
    unname(batch_values(run_batch(cases, fit_fold, "Cross-validating", globals = globals, parallel = parallel)))
  }
  folds <- if (use_initial_fit) fit_folds(1L)
  if (use_initial_fit) arguments["previous_fit"] <- list(folds[[1]]$fit)
  folds <- c(folds, fit_folds(setdiff(seq_along(plan$scored), seq_along(folds))))
  report_folds(folds, names(plan$scored), call)
  new_cross_validation(take_rows(data, rows), plan, folds, save_models)
}

# What the formulas name outside the data, such as a number of knots or the user's own function.
formula_globals <- function(arguments, data) {
  formulas <- Filter(rlang::is_formula, c(arguments, if (is.list(arguments$formula)) arguments$formula))
  used <- setdiff(unlist(lapply(formulas, all.names)), names(data))
  Filter(function(name) !identical(get0(name, globalenv()), baseenv()[[name]]), used)
}

# The rows of the data that have a response.
response_rows <- function(model, arguments) {
  formula <- model$components[[1]]$formula
  suppressMessages(read_response(formula, arguments$data, model$family, arguments$weights, NULL))$rows
}

# `times` is a table of the time column, or of no column.
random_folds <- function(times, count, call) {
  groups <- split(seq_len(nrow(times)), if (length(times)) times[[1]] else 1, drop = TRUE)
  if (count > max(lengths(groups))) {
    abort_input("{.arg k_folds} is {count}, but there are at most {max(lengths(groups))} rows in a time.", call = call)
  }
  labels <- integer(nrow(times))
  for (rows in groups) labels[rows] <- rep_len(seq_len(count), length(rows))[sample.int(length(rows))]
  labels
}

read_fold_ids <- function(fold_ids, data, rows, call) {
  if (rlang::is_string(fold_ids)) {
    require_columns(data, fold_ids, "data", call)
    fold_ids <- data[[fold_ids]]
  }
  if (!is.atomic(fold_ids) || length(fold_ids) != nrow(data)) {
    abort_input("{.arg fold_ids} must be a column's name, or a label for each of the {nrow(data)} rows.", call = call)
  }
  refuse_missing_values(list(fold_ids = fold_ids[rows]), rows, "data", call)
  fold_ids[rows]
}

# A plan has each row's label, and for each fold whether a row is `fitted` and whether it is `scored`.
plain_folds <- function(labels, call) {
  folds <- sort(unique(labels), method = "radix")
  if (length(folds) < 2) {
    abort_input("{.arg fold_ids} must have at least two different labels.", call = call)
  }
  scored <- lapply(rlang::set_names(seq_along(folds), as.character(folds)), function(fold) labels == folds[fold])
  list(labels = labels, fitted = lapply(scored, `!`), scored = scored)
}

# The times that every fold fits are labelled 1, and the later ones count up from there.
future_folds <- function(times, ahead, count, call) {
  steps <- if (length(times)) sorted_times(times[[1]])
  if (length(steps) < count + ahead) {
    abort_input(c(
      "Leaving out the future needs {count + ahead} values of {.arg time}, and there {?is/are} {length(steps)}.",
      i = "Give {.arg time}, or lower {.arg lfo_validations} or {.arg lfo_forecast}."
    ), call = call)
  }
  labels <- pmax(1L, match(times[[1]], steps) - length(steps) + count + ahead)
  folds <- rlang::set_names(seq_len(count))
  list(
    labels = labels, fitted = lapply(folds, function(fold) labels <= fold),
    scored = lapply(folds, function(fold) labels == fold + ahead)
  )
}

# Rows that are left out stay in the fit with no weight, so all folds have the same bases and levels.
run_fold <- function(arguments, make_fold_mesh, whole, scored) {
  tryCatch({
    fit <- suppressWarnings(classes = "leadline_unsound_fit", suppressMessages({
      arguments["mesh"] <- list(make_fold_mesh())
      call_by_name("fit_sdm", arguments)
    }))
    rows <- fit$model$rows
    predictors <- lapply(evaluate_predictors(fit, rows, whole_predictors(rows, whole$family)), `[`, scored)
    scores <- call_core(sdm_log_density_(
      fit$model$spec, fit$estimate$theta, whole$response[scored], whole$weights[scored], do.call(rbind, predictors)
    ))
    predicted <- Reduce(`*`, expected_values(whole$family, predictors, fitted_phi(fit)))
    checks <- as.data.frame(sanity(fit))
    faults <- c(checks$message[checks$ok %in% FALSE], if (!all(is.finite(scores))) "Some scores are not finite.")
    list(
      fit = fit, scores = scores, predicted = predicted, faults = faults, hessian = fit$pos_def_hessian,
      gradient = max_gradient(fit)
    )
  }, error = function(problem) {
    list(error = problem, scores = NA_real_, predicted = NA_real_, hessian = FALSE, gradient = NA_real_)
  })
}

report_folds <- function(folds, labels, call) {
  failed <- vapply(folds, function(fold) !is.null(fold$error), NA)
  if (all(failed)) {
    cli::cli_abort("No fold could be fitted.", parent = folds[[1]]$error, class = "leadline_failed_fold", call = call)
  }
  tell <- function(chosen, heading, reason, class) {
    reasons <- paste0("Fold ", labels[chosen], ": ", vapply(folds[chosen], reason, ""))
    if (any(chosen)) rlang::warn(c(heading, rlang::set_names(reasons, "x")), class = class)
  }
  tell(
    failed, "Some folds could not be fitted, so there is no total score.", function(fold) conditionMessage(fold$error),
    "leadline_failed_fold"
  )
  tell(
    vapply(folds, function(fold) length(fold$faults) > 0, NA), "Some folds failed their checks.",
    function(fold) paste(fold$faults, collapse = " "), "leadline_unsound_fit"
  )
}

new_cross_validation <- function(data, plan, folds, save_models) {
  data$cv_fold <- plan$labels
  data[c("cv_predicted", "cv_loglik")] <- NA_real_
  for (number in seq_along(folds)) {
    data$cv_predicted[plan$scored[[number]]] <- folds[[number]]$predicted
    data$cv_loglik[plan$scored[[number]]] <- folds[[number]]$scores
  }
  label <- function(fit) if (!is.null(fit)) replace(fit, "data", list(replace(fit$data, "cv_fold", list(plan$labels))))
  models <- if (save_models) lapply(folds, function(fold) label(fold$fit))
  totals <- vapply(folds, function(fold) sum(fold$scores), 0)
  structure(list(
    data = take_rows(data, which(Reduce(`|`, plan$scored))), models = models,
    fold_loglik = totals, sum_loglik = sum(totals),
    converged = all(vapply(folds, function(fold) is.null(fold$error) && !length(fold$faults), NA)),
    pdHess = vapply(folds, `[[`, NA, "hessian"), max_gradients = vapply(folds, `[[`, 0, "gradient")
  ), class = "leadline_cv")
}

#' @export
print.leadline_cv <- function(x, ...) {
  score <- function(values) ifelse(is.na(values), "none", format_number(values, decimals = 2))
  writeLines(c(
    paste("Cross-validation of", format_number(nrow(x$data), decimals = 0), "rows in", length(x$fold_loglik), "folds"),
    paste("Log-likelihood of the rows left out:", score(x$sum_loglik)),
    strwrap(paste("By fold:", paste(score(x$fold_loglik), collapse = "; ")), exdent = 2),
    if (x$converged) "Every fold passed its checks." else "Some folds could not be fitted, or failed their checks."
  ))
  invisible(x)
}

#' @rdname sdmTMB_cv
#' @export
tidy.leadline_cv <- function(x, ...) { # nolint: object_name.
  if (is.null(x$models)) {
    abort_input("The fits were not kept. Use {.code save_models = TRUE}.")
  }
  fitted <- lengths(x$models) > 0
  if (!all(fitted)) {
    cli::cli_warn(
      "There are no estimates for {.field cv_split} {as.character(which(!fitted))}, which could not be fitted."
    )
  }
  stack_tables(lapply(which(fitted), function(number) {
    table <- tidy(x$models[[number]], ...)
    table$cv_split <- rep(number, nrow(table))
    table
  }))
}
