#' JABBA's hindcasts and diagnostics
#'
#' JABBA's names and tables for [retro()], [mohn_rho()], [hindcast_skill()] and [runs_test()].
#' Unlike JABBA, `hindcast_jabba()` uses `ni`, `nt`, `nb` and `nc` when they are given.
#'
#' @inheritParams fit_jabba
#' @param fit,jabba A fit from [fit_jabba()].
#' @param ni,nt,nb,nc,quickmcmc As in [fit_jabba()]. Any not given come from the quick run, or with
#'   `quickmcmc = FALSE` from `fit`.
#' @param init.values Accepted for old scripts. The sampler finds its own starting values.
#' @param peels The numbers of years to withhold.
#' @param hc The result of `hindcast_jabba()`.
#' @param type The quantities to compare; the other columns are `NA`.
#' @param forecast Whether to give the forecast bias too.
#' @param naive.min The floor on naive errors in `MASE.adj`.
#' @param index The numbers of the series to use; by default, all.
#' @param residuals Whether to return the prediction residuals too.
#' @param mixing `"less"` tests for too few runs, `"greater"` for too many, `"two.sided"` for both.
#' @return `hindcast_jabba()`: a list of fits, the full one first. `jbretro()`: `Mohns.rho` and
#'   `Forecast.rho`, each with a row per peel and their mean. `jbmase()`: a row per series and a
#'   joint one. `jbrunstest()`: a row per series.
#' @examples
#' folder <- system.file("examples", "gulf-shrimp", package = "leadline")
#' input <- build_jabba(
#'   catch = read_data(file.path(folder, "landings.csv"))[1:2],
#'   cpue = read_data(file.path(folder, "survey.csv")),
#'   r.prior = c(0.4, 0.3), K.prior = c(140000, 0.5), psi.prior = c(0.2, 0.4), igamma = c(4, 0.05)
#' )
#' fit <- fit_jabba(input, quickmcmc = TRUE)
#' jbrunstest(fit)
#' hc <- hindcast_jabba(input, fit, peels = 1:2)
#' jbretro(hc)
#' jbmase(hc)
#' @export
hindcast_jabba <- function(jbinput, fit, ni = NULL, nt = NULL, nb = NULL, nc = NULL, quickmcmc = TRUE,
                           init.values = TRUE, peels = 1:5, verbose = FALSE) {
  check_jabba_input(jbinput)
  fit <- require_series(check_jabba(fit))
  if (!isTRUE(all.equal(jabba_model(jbinput$arguments, rlang::current_env()), fit$model, tolerance = 0))) {
    abort_input(c(
      "{.arg fit} is not the full fit of the data and options in {.arg jbinput}.",
      i = "Pass the result of {.code fit_jabba(jbinput)}."
    ))
  }
  usual <- if (check_flag(quickmcmc)) list(ni = 8000, nt = 2, nb = 2000, nc = 2) else fit$settings$mcmc
  last <- max(fit$yr)
  peels <- check_peels(peels, fit$model)
  refits <- refit_each(rlang::set_names(peels, paste("Peel", peels)), function(peel) {
    fit_jabba(
      jbinput, ni = ni %||% usual$ni, nt = nt %||% usual$nt, nb = nb %||% usual$nb, nc = nc %||% usual$nc,
      peels = peel, seed = fit$arguments$seed, verbose = verbose
    )
  })
  rlang::set_names(c(list(fit), refits), c(fit$scenario, paste0("-", last - peels + 1)))
}

hindcast_as_retro <- function(hc, call = rlang::caller_env()) {
  fits <- unname(check_jabba_list(hc, call = call))
  last <- max(fits[[1]]$yr)
  peels <- last - vapply(fits, function(fit) fit$model$last_index_year, 0L)
  if (length(fits) < 2 || is.unsorted(peels, strictly = TRUE)) {
    abort_input("{.arg hc} must be the result of {.fn hindcast_jabba}: a full fit and then its peels.", call = call)
  }
  new_retro(fits, peels, last)
}

jabba_plot_quantities <- c(
  B = "biomass", F = "f", BBmsy = "b_bmsy", FFmsy = "f_fmsy", BB0 = "depletion", procB = "process_deviation",
  SP = "production"
)

check_jabba_types <- function(type, known = names(jabba_plot_quantities), call = rlang::caller_env()) {
  vapply(type, check_choice, "", choices = known, arg = "type", call = call, USE.NAMES = FALSE)
}

#' @rdname hindcast_jabba
#' @export
jbretro <- function(hc, type = c("B", "F", "BBmsy", "FFmsy", "procB", "SP"), forecast = TRUE) {
  peeled <- hindcast_as_retro(hc)
  type <- check_jabba_types(type)
  bias <- function(lead, label) {
    msy <- vapply(peeled$fits, function(fit) fit$refpts$msy[1], 0)
    errors <- cbind(
      relative_errors(peeled, peeled$quantities, lead), relative_errors(peeled, "process_deviation", lead, exp),
      if (lead == 0) msy[-1] / msy[1] - 1 else NA
    )
    errors[, !c("B", "F", "BBmsy", "FFmsy", "procB", "SP") %in% type] <- NA
    errors <- rbind(errors, colMeans(errors))
    dimnames(errors) <- list(c(peeled$last_years[-1] + 1, label), c("B", "F", "Bmsy", "Fmsy", "procB", "MSY"))
    as.data.frame(errors)
  }
  rho <- bias(0, "rho.mu")
  if (check_flag(forecast)) list(Mohns.rho = rho, Forecast.rho = bias(1, "forecastrho.mu")) else rho
}

jabba_series_names <- function(fit, index, call = rlang::caller_env()) {
  names <- require_series(fit, call)$model$series$name
  index <- index %||% seq_along(names)
  names[check_numbers(index, min = 1, max = length(names), whole = TRUE, call = call)]
}

#' @rdname hindcast_jabba
#' @export
jbmase <- function(hc, naive.min = 0.1, index = NULL, residuals = FALSE, verbose = TRUE) {
  peeled <- hindcast_as_retro(hc)
  check_number(naive.min, min = 0)
  full <- peeled$fits[[1]]
  names <- jabba_series_names(full, index)
  errors <- hindcast_errors(peeled)
  errors <- errors[errors$series %in% names, ]
  joint <- score_hindcast(errors, "joint", naive.min)
  # In the joint row JABBA floors the mean, not each error.
  joint$mase_adjusted <- joint$model_error / max(joint$naive_error, naive.min)
  scores <- stack_tables(c(
    lapply(names, function(name) score_hindcast(errors[errors$series == name, ], name, naive.min)), list(joint)
  ))
  if (verbose && any(scores$n == 0)) {
    cli::cli_inform(c(
      i = "{.val {scores$series[scores$n == 0]}} {?has/have} nothing to predict in the years withheld."
    ))
  }
  mase <- rlang::set_names(
    scores[c("series", "mase", "mase_adjusted", "model_error", "naive_error", "n")],
    c("Index", "MASE", "MASE.adj", "MAE.PR", "MAE.base", "n.eval")
  )
  if (!check_flag(residuals)) {
    return(mase)
  }
  cells <- cbind(errors$series, as.character(errors$year))
  list(mase = mase, resids = new_table(
    Index = errors$series, Year = errors$year, Pred.Res = log(errors$predicted / errors$observed),
    Naive.Res = log(errors$previous / errors$observed), n.eval = scores$n[match(errors$series, scores$series)],
    Pred.obs = log(errors$observed), Pred.hat = log(errors$predicted), Naive.obs = log(errors$previous),
    Naive.hat = log(errors$observed), Model.Res = full$residuals[cells], Model.StdRes = full$std.residuals[cells]
  ))
}

#' @rdname hindcast_jabba
#' @export
jbrunstest <- function(jabba, index = NULL, mixing = "less") {
  names <- jabba_series_names(check_jabba(jabba), index)
  tests <- runs_test(jabba, jabba_runs_alternative(mixing))
  tests <- tests[match(names, tests$series), ]
  new_table(
    Index = tests$series, runs.p = ifelse(tests$runs == 1 & !is.na(tests$p), 0.001, round(tests$p, 3)),
    test = ifelse(is.na(tests$p), "Excluded", ifelse(tests$passed, "Passed", "Failed")), sigma3.lo = -tests$limit,
    sigma3.hi = tests$limit
  )
}

jabba_runs_alternative <- function(mixing, call = rlang::caller_env()) {
  alternatives <- c(less = "fewer", greater = "more", two.sided = "two.sided")
  alternatives[[check_choice(mixing, names(alternatives), call = call)]]
}
