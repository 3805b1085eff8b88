#' Fit a model set up by `build_jabba()`
#'
#' Samples with [fit_production()], and adds the fields that JABBA 2.3.5 returns. The result is a
#' leadline fit too, so [sanity()], [trajectory()] and [catch_advice()] work on it.
#'
#' @section Differences from JABBA:
#' * `(ni - nb) / nt * nc` is the least number of draws. Sampling goes on, if it must, until the
#'   chains have converged, and warns if they have not. Nothing is thinned.
#' * `Geweke.p` and `Heidel.p` are the least p-values over the chains, on draws in their true order.
#'   `pars` also has `Rhat` and `ESS`, which are better guides.
#' * Standardised residuals have nothing added, the predictive check divides by the variance, and
#'   `SPt` uses the total catch.
#' * A variance that is not estimated is 0, and a q that no observation informs is `NA`. A model
#'   with no index has neither.
#' * In a year with no observation, the predictive interval uses the series' median error.
#' * Projections follow the fitted dynamics: `Plim`, the floor of 0.001 K, the estimated last catch.
#'   Their rows in `kbtrj` give each year's own catch and process deviation.
#' * The curve in `pfunc` bends at `Plim`, and `qA` is not divided by the mean catch.
#'
#' @param jbinput From [build_jabba()].
#' @param ni,nt,nb,nc Iterations, thinning, burn-in and chains, which set the least number of draws.
#' @param init.values,init.K,init.r,init.q,jagsdir Accepted for old scripts. The sampler finds its
#'   own starting values and writes no model file; a message says so if they are given.
#' @param peels How many of the last years' observations to withhold.
#' @param do.ppc,save.trj,save.all Whether the result has `PPC`, `kbtrj` and `posteriors`.
#' @param save.jabba,save.csvs,output.dir Whether to write the fit, and its tables, and where.
#' @param quickmcmc Asks for 6,000 draws in two chains.
#' @param seed A whole number.
#' @param verbose Whether to say when the fit is done.
#' @return A fit with `assessment`, `scenario`, `settings`, `inputseries`, `pars`, `estimates`, `yr`,
#'   `catch`, `est.catch`, `cpue.hat`, `cpue.ppd`, `PPC`, `timeseries`, `refpts`, `pfunc`, `diags`,
#'   `residuals`, `std.residuals`, `stats`, `pars_posterior`, `refpts_posterior`, `kobe`, `flqs`,
#'   `bppd` and `kbtrj`.
#' @inherit build_jabba examples
#' @export
fit_jabba <- function(jbinput, ni = 30000, nt = 5, nb = 5000, nc = 2, init.values = FALSE, init.K = NULL,
                      init.r = NULL, init.q = NULL, peels = NULL, do.ppc = TRUE, save.trj = TRUE,
                      save.all = FALSE, save.jabba = FALSE, save.csvs = FALSE, output.dir = getwd(),
                      quickmcmc = FALSE, seed = 123, jagsdir = NULL, verbose = TRUE) {
  check_jabba_input(jbinput)
  flags <- mget(c("init.values", "do.ppc", "save.trj", "save.all", "save.jabba", "save.csvs", "quickmcmc", "verbose"))
  for (name in names(flags)) check_flag(flags[[name]], name)
  if (save.jabba || save.csvs) check_folder(output.dir)
  if (init.values || !is.null(c(init.K, init.r, init.q, jagsdir))) {
    cli::cli_inform(c(
      i = "{.arg init.*} and {.arg jagsdir} have no effect: leadline finds its own starting values, without JAGS."
    ))
  }
  mcmc <- if (quickmcmc) jabba_mcmc(8000, 2, 2000, 2) else jabba_mcmc(ni, nt, nb, nc)
  years <- jbinput$data$yr
  peels <- check_count(peels %||% 0, min = 0, max = length(years) - 1, arg = "peels")
  control <- sampler_control(
    chains = mcmc$nc, draws = max(mcmc$nsaved, 12 * mcmc$nc), warmup = max(300, 800 %/% mcmc$nc)
  )
  # Unset without peels, so that update() with more years of data fits them.
  last_index_year <- if (peels > 0) max(years) - peels
  arguments <- c(jbinput$arguments, list(last_index_year = last_index_year, control = control, seed = seed))
  fit <- call_by_name("fit_production", arguments)

  mcmc$nsaved <- draw_count(fit)
  fields <- withr::with_seed(fit$arguments$seed, jabba_fields(fit, jbinput, mcmc, flags))
  jabba <- structure(c(fields, unclass(fit)), class = c("leadline_jabba", class(fit)))
  save_jabba_files(jabba, output.dir, save.jabba, save.csvs)
  if (verbose) {
    cli::cli_inform(paste(
      "Fitted {jabba$assessment} {jabba$scenario}: {mcmc$nsaved} draws,",
      "least bulk ESS {round(min(fit$convergence$ess_bulk))}."
    ))
  }
  jabba
}

check_jabba_input <- function(jbinput, call = rlang::caller_env()) {
  check_class(jbinput, "leadline_jabba_input", "the result of {.fn build_jabba}", call = call)
  if (!identical(jabba_checksum(jbinput), jbinput$checksum)) {
    abort_input(c(
      "{.arg jbinput} was edited after {.fn build_jabba} made it, and the fit would not see the change.",
      i = "Make the change in the call to {.fn build_jabba}."
    ), call = call)
  }
}

check_folder <- function(path, arg = rlang::caller_arg(path), call = rlang::caller_env()) {
  if (!dir.exists(check_string(path, arg, call))) {
    abort_input(c("The folder {.file {path}} does not exist.", i = "Create it, or change {.arg {arg}}."), call = call)
  }
  path
}

jabba_mcmc <- function(ni, nt, nb, nc, call = rlang::caller_env()) {
  nb <- check_count(nb, min = 0, call = call)
  mcmc <- list(
    ni = check_count(ni, min = nb + 1, call = call), nt = check_count(nt, call = call), nb = nb,
    nc = check_count(nc, max = 64, call = call)
  )
  c(mcmc, nsaved = (mcmc$ni - nb) %/% mcmc$nt * mcmc$nc)
}

# Joins labels into a file name that cannot leave its folder.
jabba_file <- function(folder, parts, extension) {
  file.path(folder, paste0(gsub("[/\\\\]", "-", paste(parts, collapse = "_")), extension))
}

save_jabba_files <- function(jabba, folder, save_fit, save_tables) {
  labels <- c(jabba$assessment, jabba$scenario)
  if (save_fit) {
    save(jabba, file = jabba_file(folder, c(labels, "jabba"), ".rdata"))
  }
  if (save_tables) {
    tables <- list(
      Stock_trj = jabba$timeseries[, "mu", ], Estimates = jabba$pars, Results = jabba$estimates,
      GoodnessFit = jabba$stats
    )
    for (name in names(tables)) utils::write.csv(tables[[name]], jabba_file(folder, c(name, labels), ".csv"))
  }
}

check_jabba <- function(jabba, arg = rlang::caller_arg(jabba), call = rlang::caller_env()) {
  open_fit(check_class(jabba, "leadline_jabba", "a fit from {.fn fit_jabba}", arg, call), arg, call)
}

# One fit or a list of them, as a list.
check_jabba_list <- function(jabbas, arg = rlang::caller_arg(jabbas), call = rlang::caller_env()) {
  force(arg)
  lapply(if (rlang::is_bare_list(jabbas) && length(jabbas)) jabbas else list(jabbas), check_jabba, arg, call)
}
