# The time of fit_age_models() on the 17 models of the 3Ps cod framework, against the same fits in TMB.
#   Rscript bench/age.R [models] [peels]
# `models` is "all", "none" or a list such as A1,C11. They and `peels` choose the part of the call that TMB also
# does, as it is slow. Run it from the package's root, with leadline and TMB installed.

library(leadline)
source("tests/testthat/helper-age-reference.R")
options(leadline.threads = 1, cli.progress_show_after = Inf)

cpu <- function(code) sum(system.time(code)[c("user.self", "sys.self")])
cod <- simulate_cod_3ps()
tables <- cod[c("catch", "surveys", "biology", "landings")]
models <- cod_3ps_models(cod$condition, catchability_offsets(cod$offshore, cod$combined, 1983:1996, "8+"))
chosen <- strsplit(c(commandArgs(TRUE), "all")[1], ",")[[1]]
chosen <- if (identical(chosen, "all")) names(models) else setdiff(chosen, "none")
peels <- as.integer(c(commandArgs(TRUE)[-1], 5)[1])
stopifnot(chosen %in% names(models))

time_call <- function(models, peels) {
  seconds <- cpu(found <- suppressMessages(fit_age_models(tables, models, peels, seed = 1)))
  fits <- if (peels) lapply(found$retros, `[[`, "fits") else lapply(found$fits, list)
  sound <- unlist(lapply(fits, vapply, function(fit) sanity(fit)$all_ok, NA))
  cat(sprintf(
    "leadline, %d models with %d peels: %.1f CPU s, and %d of %d fits passed their checks\n", length(models), peels,
    seconds, sum(sound), length(models) * (peels + 1)
  ))
  list(seconds = seconds, fits = fits)
}

# TMB has leadline's starting values and limits, and starts each peel from its full fit. Both give the errors
# of the same series.
fit_in_tmb <- function(fits) {
  layout <- fits[[1]]$model
  values <- setNames(leadline:::age_natural(layout$parameters$scale, layout$parameters$start), layout$parameters$term)
  biology <- fits[[1]]$arguments$data$biology
  guess <- leadline:::guess_age_states(
    tables, layout$ages, layout$years, layout$fished, layout$spec$mortality$base, biology, TRUE
  )
  states <- list(n = exp(guess$log_n), f = exp(guess$log_f))
  t(vapply(seq_along(fits), function(number) {
    inputs <- reference_age_inputs(tables, fits[[1]]$arguments$model, number - 1) # nolint: object_usage.
    objective <- reference_age(inputs, values, states$n, states$f) # nolint: object_usage.
    limits <- layout$parameters[match(objective$terms, layout$parameters$term), ]
    best <- suppressWarnings(nlminb(
      objective$par, objective$fn, objective$gr, lower = limits$lower, upper = limits$upper,
      control = list(iter.max = 1000, eval.max = 2000)
    ))
    mode <- objective$env$last.par.best
    report <- TMB::sdreport(objective, best$par, getReportCovariance = FALSE)
    if (number == 1) {
      values[objective$terms] <<- leadline:::age_natural(limits$scale, best$par)
      states <<- list(n = exp(mode[names(mode) == "log_n"]), f = objective$report(mode)$f)
    }
    ssb <- leadline:::peel_estimates(fits[[number]], "ssb")$estimate
    c(
      log_lik = as.numeric(logLik(fits[[number]])) + best$objective,
      ssb = max(abs(ssb / exp(report$value[seq_along(ssb)]) - 1))
    )
  }, numeric(2)))
}

ours <- time_call(models, 5)
if (length(chosen)) {
  if (length(chosen) < length(models) || peels != 5) ours <- time_call(models[chosen], peels)
  load_age_reference("tests/testthat/fixtures/age.cpp", "-O2 -g0 -w", safebounds = FALSE, framework = "TMBad")
  seconds <- vapply(chosen, function(name) {
    seconds <- cpu(gaps <- fit_in_tmb(ours$fits[[name]]))
    cat(sprintf(
      "TMB, %-3s %5.1f CPU s. leadline's logLik is higher by %.1e to %.1e, and its SSB is within %.1e\n", name, seconds,
      min(gaps[, "log_lik"]), max(gaps[, "log_lik"]), max(gaps[, "ssb"])
    ))
    seconds
  }, 0)
  cat(sprintf("TMB took %.0f CPU s: leadline is %.1f times faster\n", sum(seconds), sum(seconds) / ours$seconds))
}
