# The fields of a JABBA result that describe parameters and the stock.

jabba_fields <- function(fit, input, mcmc, flags) {
  settings <- input$settings
  labels <- list(factor = settings$assessment, level = settings$scenario)
  years <- fit$model$years
  last <- length(years)
  yearly <- jabba_yearly_draws(fit)
  parameters <- jabba_parameter_draws(fit)
  pars <- jabba_pars(fit, parameters[!startsWith(names(parameters), "qA")])
  timeseries <- jabba_timeseries(yearly, years)
  reference <- new_table(
    Fmsy = parameter_draws(fit, "fmsy"), Bmsy = parameter_draws(fit, "bmsy"), MSY = parameter_draws(fit, "msy"),
    BmsyK = bmsy_draws(fit, "depletion")
  )
  kobe <- rlang::inject(new_table(
    !!!labels, yr = years[last], stock = yearly$stock[, last], harvest = yearly$harvest[, last], bk = yearly$BB0[, last]
  ))
  catch <- jabba_summary(fit$draws$catch %||% matrix(fit$model$catch, 1))
  kept <- unlist(lapply(c("^K", "^r", "^m", "^psi", "^q($|\\.)", "^sigma2", "^qA"), grep, names(parameters)))

  fields <- list(
    assessment = settings$assessment, scenario = settings$scenario,
    settings = c(input$jagsdata, settings, list(mcmc = mcmc)), inputseries = input$data[c("cpue", "se", "catch")],
    pars = pars, estimates = jabba_estimates(fit, reference, yearly), yr = years, catch = fit$model$catch,
    est.catch = if (settings$add.catch.CV) cbind(yr = years, catch) else "The catch is exact: see add.catch.CV.",
    timeseries = timeseries, refpts = jabba_refpts(fit, labels), pfunc = jabba_pfunc(fit, labels),
    pars_posterior = parameters[kept], refpts_posterior = reference, kobe = kobe,
    flqs = jabba_flqs(fit, timeseries, catch$mu), bppd = jabba_bppd(fit, yearly)
  )
  fields <- c(fields, jabba_observation_fields(fit, labels, nrow(pars), flags$do.ppc))
  if (flags$save.trj || settings$projection) {
    fields$kbtrj <- jabba_trajectory_table(yearly, years, settings$scenario, "fit")
  }
  if (settings$projection) {
    fields$kbtrj <- append_tac_projections(fields$kbtrj, fit, input$jagsdata$TAC)
  }
  if (flags$save.all) {
    fields$posteriors <- jabba_posteriors(fit, yearly)
  }
  fields
}

# The columns of `kbtrj`, each with a row per draw and a column per year.
jabba_yearly_draws <- function(fit) {
  stock <- yearly_draws(fit, "b_bmsy")
  biomass <- stock * parameter_draws(fit, "bmsy")
  catch <- yearly_draws(fit, "catch")
  rate <- catch / biomass
  list(
    stock = stock, harvest = rate / parameter_draws(fit, "fmsy"), B = biomass, H = rate,
    Bdev = fit$draws$deviation, Catch = catch, BB0 = biomass / parameter_draws(fit, "K")
  )
}

jabba_summary <- function(draws) {
  rlang::set_names(summarise_draws(draws), c("mu", "lci", "uci"))
}

jabba_term_names <- function(terms) {
  stems <- sub("\\[.*", "", terms)
  several <- stems %in% stems[duplicated(stems)]
  paste0(sub("q_aux", "qA", stems), ifelse(several, sub(".*\\[(.*)\\]", ".\\1", terms), ""))
}

jabba_terms <- function(fit) {
  terms <- names(fit$model$priors)
  like <- function(start) terms[startsWith(terms, start)]
  terms <- c("K", "r", like("q["), "psi", "sigma2", like("tau2["), "m", like("q_aux["))
  rlang::set_names(terms, jabba_term_names(terms))
}

jabba_parameter_draws <- function(fit) {
  do.call(new_table, lapply(jabba_terms(fit), function(term) {
    draws <- parameter_draws(fit, term)
    replace(draws, is.nan(draws), NA)
  }))
}

jabba_pars <- function(fit, parameters) {
  summary <- summarise_draws(parameters)
  checked <- fit$convergence[match(jabba_terms(fit)[names(parameters)], fit$convergence$term), ]
  tests <- vapply(parameters, stationarity_tests, c(0, 0), chains = fit$arguments$control$chains)
  data.frame(
    Median = summary$estimate, LCI = summary$lower, UCI = summary$upper, Geweke.p = round(tests[1, ], 3),
    Heidel.p = round(tests[2, ], 3), Rhat = checked$rhat, ESS = checked$ess_bulk, row.names = names(parameters)
  )
}

# Geweke's test of the first tenth of a chain against its last half, and Heidelberger and Welch's
# Cramer-von Mises test of the whole chain. Both use a long-run variance from batch means.
stationarity_tests <- function(draws, chains) {
  if (anyNA(draws) || all(draws == draws[1])) {
    return(c(NA_real_, NA_real_))
  }
  tests <- apply(matrix(log(draws), ncol = chains), 2, function(chain) {
    n <- length(chain)
    first <- chain[seq_len(ceiling(n / 10))]
    last <- utils::tail(chain, n %/% 2)
    size <- floor(sqrt(length(last)) / 2)
    variance <- size * stats::var(.colMeans(last, size, length(last) %/% size))
    z <- (mean(first) - mean(last)) / sqrt(variance / length(first) + variance / length(last))
    c(2 * stats::pnorm(-abs(z)), cramer_von_mises_tail(sum(cumsum(chain - mean(chain))^2) / (n^2 * variance)))
  })
  apply(tests, 1, min)
}

# From the series of Anderson and Darling (1952). Past 3 the tail is below 1e-7.
cramer_von_mises_tail <- function(statistic) {
  if (!isTRUE(statistic < 3)) {
    return(0)
  }
  k <- 0:10
  u <- (4 * k + 1)^2 / (16 * statistic)
  terms <- gamma(k + 0.5) / gamma(k + 1) * sqrt(4 * k + 1) * exp(-2 * u) * besselK(u, 0.25, expon.scaled = TRUE)
  max(0, 1 - sum(terms) / (pi^1.5 * sqrt(statistic)))
}

jabba_estimates <- function(fit, reference, yearly) {
  years <- fit$model$years
  last <- length(years)
  parameters <- fit$draws$parameters
  table <- jabba_summary(cbind(
    parameters[, c("K", "r", "psi")], sqrt(parameters[, "sigma2"]), parameters[, "m"], as.matrix(reference),
    yearly$BB0[, c(1, last)], yearly$stock[, last], yearly$harvest[, last]
  ))
  rounded <- c(4, 6:13)
  table[rounded, ] <- round(table[rounded, ], 3)
  rownames(table) <- c(
    "K", "r", "psi", "sigma.proc", "m", "Hmsy", "SBmsy", "MSY", "bmsyk", paste0("P", range(years)), "B_Bmsy.cur",
    "H_Hmsy.cur"
  )
  table
}

jabba_timeseries <- function(yearly, years) {
  last <- length(years)
  series <- list(
    B = yearly$B, F = yearly$H, BBmsy = yearly$stock, FFmsy = yearly$harvest, BB0 = yearly$BB0, procB = yearly$Bdev
  )
  summaries <- lapply(series, function(draws) as.matrix(summarise_draws(draws)))
  # JABBA files each year's surplus under the year after.
  summaries$SPt <- rbind(0, as.matrix(summarise_draws((yearly$Catch - yearly$B)[, -last] + yearly$B[, -1])))
  array(unlist(summaries), c(last, 3, length(summaries)), list(years, c("mu", "lci", "uci"), names(summaries)))
}

jabba_refpts <- function(fit, labels) {
  columns <- lapply(c(k = "K", bmsy = "bmsy", fmsy = "fmsy", msy = "msy"), function(term) {
    c(stats::median(parameter_draws(fit, term)), stats::sd(log(parameter_draws(fit, term))))
  })
  rlang::inject(new_table(!!!labels, quant = c("hat", "logse"), !!!columns))
}

jabba_pfunc <- function(fit, labels) {
  curve <- production_curve(fit, points = 500)
  usual <- attr(curve, "medians")
  rlang::inject(new_table(
    !!!labels, SB_i = curve$biomass, SP = curve$surplus, Hmsy = round(usual$fmsy, 4),
    r = round(usual$fmsy * usual$m, 4),
    m = round(usual$m, 3), MSY = usual$msy, SB0 = usual$K, Cmsy = curve$biomass * usual$fmsy
  ))
}

jabba_flqs <- function(fit, timeseries, catch) {
  years <- c(fit$model$years, max(fit$model$years) + 1L)
  forecast <- function(quantity) stats::median(forecast_draws(fit, quantity))
  series <- list(
    biomass = c(timeseries[, "mu", "B"], forecast("biomass")), catch = c(catch, NA),
    stock = c(timeseries[, "mu", "BBmsy"], forecast("b_bmsy")), harvest = c(timeseries[, "mu", "FFmsy"], NA)
  )
  new_table(
    age = "all", year = years, unit = "unique", season = "all", area = "unique", iter = 1,
    data = unlist(series, use.names = FALSE),
    qname = factor(rep(names(series), each = length(years)), names(series))
  )
}

jabba_bppd <- function(fit, yearly) {
  prior <- fit$model$status_prior
  if (is.null(prior)) {
    return("The model has no b.prior.")
  }
  column <- c(depletion = "BB0", b_bmsy = "stock", f_fmsy = "harvest")[[prior$quantity]]
  yearly[[column]][, match(prior$year, fit$model$years)]
}

jabba_trajectory_table <- function(yearly, years, run, type) {
  draws <- nrow(yearly$stock)
  rows <- draws * length(years)
  rlang::inject(new_table(
    year = rep(years, each = draws), run = rep_len(run, rows),
    type = if (length(type) == 1) rep_len(type, rows) else rep(type, each = draws),
    iter = rep.int(seq_len(draws), length(years)), !!!lapply(yearly, as.vector)
  ))
}

jabba_posteriors <- function(fit, yearly) {
  parameters <- fit$draws$parameters
  like <- function(stem) unname(parameters[, sub("\\[.*", "", colnames(parameters)) == stem, drop = FALSE])
  stems <- c(
    K = "K", r = "r", q = "q", psi = "psi", sigma2 = "sigma2", tau2 = "tau2", m = "m", Hmsy = "fmsy", SBmsy = "bmsy",
    MSY = "msy", qA = "q_aux", eta2 = "tau2_aux"
  )
  with_forecast <- function(draws, quantity) unname(cbind(draws, forecast_draws(fit, quantity)))
  nodes <- c(lapply(stems, like), list(
    BtoBmsy = fit$draws$b_bmsy, HtoHmsy = yearly$harvest, Proc.Dev = yearly$Bdev,
    P = with_forecast(yearly$BB0, "depletion"),
    SB = with_forecast(yearly$B, "biomass"), H = yearly$H, estC = fit$draws$catch,
    deviance = matrix(jabba_deviance(fit))
  ))
  indices <- jabba_series_posteriors(fit, c("Ihat", "TOE", "CPUE"), TRUE)
  auxiliary <- jabba_series_posteriors(fit, c("Ahat", "TAE", "AUXI"), FALSE)
  Filter(length, c(nodes, indices, auxiliary))
}
