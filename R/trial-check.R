#' Compare a trial's refits with the sampler
#'
#' Takes some of the refits of [evaluate_rules()], spread over its scenarios, rules, replicates and
#' years, and fits the same data with the full sampler.
#'
#' @param trial From [evaluate_rules()].
#' @param cases How many refits to repeat. Each takes as long as a fit.
#' @return A data frame with a row for each: `scenario`, `rule`, `replicate` and the `year` advised
#'   on; the trial's `status`, its `full_catch` (the advice at a removal of 1) and its `advice` before
#'   any cap; the same three from the sampler, ending in `_sampler`; and whether the sampler `converged`.
#' @examples
#' trial <- evaluate_rules(example_fit(), gulf_rules(), years = 10, replicates = 10, seed = 1)
#' check_refits(trial, cases = 2)
#' @export
check_refits <- function(trial, cases = 20) {
  trial <- open_trial(trial)
  cases <- check_count(cases, max = 10000)
  made <- each_trial_case(trial, function(paths, scenario, rule) {
    at <- which(refits_due(trial, scenario, rule) & !is.na(paths$status), arr.ind = TRUE)
    new_table(
      scenario = scenario, rule = rule, replicate = unname(at[, 1]), year = trial$years[at[, 2]],
      status = paths$status[at], full_catch = paths$full_catch[at]
    )
  })
  if (!nrow(made)) {
    abort_input("This trial refitted no model, so there is nothing to compare.")
  }
  # The first year's refit is the same everywhere.
  made <- made[made$year > trial$years[1] | seq_len(nrow(made)) == 1, ]
  chosen <- made[sort(utils::head(order(with_fixed_stream(trial$seed, stats::runif(nrow(made)))), cases)), ]
  refits <- lapply(seq_len(nrow(chosen)), function(row) {
    list(arguments = refit_arguments(trial, chosen[row, ]), rule = trial$read_as[[chosen$rule[row]]])
  })
  names(refits) <- paste0("Replicate ", chosen$replicate, " of rule ", chosen$rule, " in ", chosen$year)
  sampled <- stack_tables(refit_each(refits, sampler_advice(trial$quantile)))
  removal <- mapply(function(refit, status) predict(refit$rule, status), refits, chosen$status, USE.NAMES = FALSE)
  without_row_names(cbind(chosen, advice = removal * chosen$full_catch, sampled))
}

sampler_advice <- function(quantile) {
  function(refit) {
    fit <- suppressWarnings(call_by_name("fit_production", refit$arguments), classes = "leadline_unsound_fit")
    basis <- advice_basis(fit, refit$rule$quantity, NULL)
    full_catch <- stats::quantile(basis$full_catch, quantile, names = FALSE)
    new_table(
      status_sampler = basis$status, full_catch_sampler = full_catch,
      advice_sampler = predict(refit$rule, basis$status) * full_catch, converged = sanity(fit)$all_ok
    )
  }
}

# The arguments of fit_production() with the data that one refit had.
refit_arguments <- function(trial, case) {
  arguments <- trial$assessment
  parts <- trial$results[[case$scenario]]
  rule <- match(case$rule, names(trial$rules))
  past <- which(trial$years < case$year)
  added <- arguments$catch[rep(nrow(arguments$catch), length(past)), ]
  added[c("year", "catch")] <- list(trial$years[past], parts$reported[case$replicate, past, rule])
  index <- arguments$index
  surveys <- lapply(seq_along(trial$surveys), function(survey) {
    rows <- index[index$series == trial$surveys[survey], ]
    if (!is.null(rows$se_log)) rows$se_log <- sqrt(stats::median(rows$se_log^2))
    rows <- rows[rep(1, length(past)), ]
    rows[c("year", "value")] <- list(trial$years[past], parts$index[case$replicate, past, rule, survey])
    rows
  })
  # The default prior on K follows the largest catch, and a trial keeps the real data's.
  arguments$priors$K <- production_model(arguments, NULL)$priors$K
  arguments$index <- stack_tables(c(list(index[index$year <= (arguments$last_index_year %||% Inf), ]), surveys))
  arguments$catch <- rbind(arguments$catch, added)
  arguments["last_index_year"] <- list(NULL)
  arguments
}
