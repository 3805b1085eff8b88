#' Fit and compare several age-structured models
#'
#' Fits each model to the same data, peels each fit, and compares them. The fits are one [batch][batches]
#' and the peels another, each with a progress bar. A model that cannot be fitted, or that fails its
#' checks, does not stop the others: a warning names it, and its row's `note` says why.
#'
#' @inheritParams fit_age
#' @param models A named list of models, from [age_model()] or [cod_3ps_models()].
#' @param peels How many years to peel from each fit, or 0 for none.
#' @return The result of [compare_fits()]. Its `fits` and `retros` are named as the models are.
#' @examples
#' models <- list(walk = age_model(), separable = age_model(f = f_separable()))
#' fit_age_models(example_age_data(), models, peels = 1)
#' @export
fit_age_models <- function(data, models, peels = 5, seed = NULL) {
  data <- as_age_data(data)
  check_age_models(models)
  peels <- check_age_model_peels(peels, length(age_data_years(data)))
  compare_fits(fit_each_age_model(models, list(data = data, seed = resolve_seed(seed))), peels = peels)
}

check_age_models <- function(models, call = rlang::caller_env()) {
  if (!rlang::is_bare_list(models) || !length(models) %in% seq_len(most_compared_fits) ||
        !rlang::is_dictionaryish(models)) {
    abort_input(c(
      "{.arg models} must be a list of 1 to {most_compared_fits} models, each with its own name.",
      i = "For example, {.code list(walk = age_model(), ar1 = age_model(f = f_ar1()))}."
    ), call = call)
  }
  for (name in names(models)) {
    check_class(models[[name]], "leadline_age_model", "from {.fn age_model}", paste0("models$", name), call)
  }
}

check_age_model_peels <- function(peels, years, call = rlang::caller_env()) {
  check_count(peels, min = 0, max = max(0, min(100, years - least_age_years)), call = call)
}

# A fit or an error for each model. `arguments` are the others of fit_age(). Each model holds those of the
# `fixed` values that it has a parameter for.
fit_each_age_model <- function(models, arguments) {
  fixed <- arguments$fixed
  outcomes <- run_batch(models, function(model) {
    if (length(fixed)) {
      terms <- layout_age_model(arguments$data, model, arguments$peel, arguments$without, NULL)$parameters$term
      arguments$fixed <- if (any(names(fixed) %in% terms)) fixed[names(fixed) %in% terms]
    }
    suppressMessages(call_by_name("fit_age", c(arguments, list(model = model))), "leadline_age_rows")
  }, "Fitting models")
  # What several models say is said once.
  tell <- function(signal, texts, class) {
    owners <- split(rep(names(models), lengths(texts)), in_order(unlist(texts, use.names = FALSE)))
    for (text in names(owners)) signal(c(i = paste0(toString(owners[[text]]), ": ", text)), class = class)
  }
  tell(rlang::inform, lapply(outcomes, function(outcome) unique(outcome$value$model$notes)), "leadline_age_rows")
  tell(rlang::inform, lapply(outcomes, function(outcome) {
    lacking <- if (!is.null(outcome$value)) setdiff(names(fixed), outcome$value$model$parameters$term)
    sprintf("There is no %s to hold.", lacking)
  }), "leadline_not_held")
  tell(rlang::warn, lapply(outcomes, function(outcome) {
    warnings <- Filter(function(warning) !inherits(warning, "leadline_unsound_fit"), outcome$warnings)
    unique(vapply(warnings, conditionMessage, ""))
  }), "leadline_model_warning")
  failed <- names(Filter(function(outcome) !is.null(outcome$error), outcomes))
  unsound <- names(Filter(function(outcome) !is.null(outcome$value) && !sanity(outcome$value)$all_ok, outcomes))
  if (length(c(failed, unsound))) {
    cli::cli_warn(c(
      "Not every model has a sound fit.",
      x = if (length(failed)) "{.val {failed}} could not be fitted.",
      x = if (length(unsound)) "{.val {unsound}} failed {?its/their} checks.",
      i = "The table's {.field note} says why."
    ), class = "leadline_failed_model")
  }
  lapply(outcomes, function(outcome) outcome$error %||% outcome$value)
}
