#' Project a JABBA fit forward
#'
#' JABBA's `fw_jabba()`, on the dynamics of [project()]. Unlike JABBA it honours `Plim`, `proc.dyn`
#' and `nsq`, allows a negative `rho` and a catch of zero, and holds a collapsed stock at 0.001 K.
#'
#' @param jabba A fit from [fit_jabba()], or a list of fits to pool.
#' @param quant Whether `"F"` or `"Catch"` is set.
#' @param type Whether `imp.values` are multiples of Fmsy or MSY (`"msy"`), multiples of the status
#'   quo (`"ratio"`), or absolute (`"abs"`).
#' @param initial The values until management begins; by default, the status quo.
#' @param imp.yr The projection year, counted from 1, in which management begins. A calendar year
#'   is understood too.
#' @param imp.values The values to try.
#' @param nyears How many years to project.
#' @param nsq How many of the last years make the status quo.
#' @param stochastic,sigma.proc Whether there is process error, and its SD if not as fitted.
#' @param AR1,rho Whether process deviations are autocorrelated, and by how much if not as fitted.
#' @param ndevs How many of the last deviations are averaged to start from.
#' @param run The name of the fitted run.
#' @param thin Keep every `thin`th draw.
#' @param seed A whole number.
#' @return A data frame like a fit's `kbtrj`, with the fitted years and then each run.
#' @examples
#' folder <- system.file("examples", "gulf-shrimp", package = "leadline")
#' fit <- fit_jabba(build_jabba(
#'   catch = read_data(file.path(folder, "landings.csv"))[1:2],
#'   cpue = read_data(file.path(folder, "survey.csv")),
#'   r.prior = c(0.4, 0.3), K.prior = c(140000, 0.5), psi.prior = c(0.2, 0.4), igamma = c(4, 0.05)
#' ))
#' forecast <- fw_jabba(fit, imp.values = c(0.8, 1), nyears = 3, thin = 10)
#' aggregate(stock ~ run, forecast[forecast$year == 2013, ], median)
#' @export
fw_jabba <- function(jabba, quant = "F", type = "msy", initial = NULL, imp.yr = NULL,
                     imp.values = seq(0.8, 1.2, 0.1), nyears = 10, nsq = 3, stochastic = TRUE, AR1 = FALSE,
                     ndevs = 1, sigma.proc = NULL, rho = NULL, run = NULL, thin = 1, seed = 123) {
  fits <- check_jabba_list(jabba)
  run <- run %||% if (inherits(jabba, "leadline_jabba")) jabba$scenario else "joint"
  last_year <- unique(vapply(fits, function(fit) max(fit$yr), 0))
  if (length(last_year) > 1) {
    abort_input("The fits to pool must end in the same year, not in {as.character(last_year)}.")
  }
  shortest <- min(lengths(lapply(fits, `[[`, "yr")))
  quant <- check_choice(quant[1], c("F", "Catch"))
  nyears <- check_count(nyears, max = max_projection_years)
  ndevs <- check_count(ndevs, max = shortest)
  nsq <- check_count(nsq, max = shortest)
  thin <- check_count(thin)
  if (!is.null(sigma.proc)) check_number(sigma.proc, min = 0)
  if (!check_flag(stochastic)) sigma.proc <- 0
  if (!check_flag(AR1) && !is.null(rho)) {
    cli::cli_inform(c(i = "{.arg rho} has no effect unless {.code AR1 = TRUE}."))
  }
  rho <- if (AR1) rho %||% mean(vapply(fits, deviation_correlation, 0)) else 0
  check_number(rho, above = -1, below = 1)
  kept <- lapply(fits, function(fit) seq(1, draw_count(fit), by = thin))
  plans <- forecast_plans(
    fits, kept, quant, check_choice(type[1], c("msy", "ratio", "abs")), initial, imp.yr, imp.values, nyears, nsq
  )

  pieces <- with_optional_seed(seed, Map(function(fit, rows) {
    start <- projection_start(fit)
    start$deviation <- rowMeans(fit$draws$deviation[, length(fit$yr) + 1 - seq_len(ndevs), drop = FALSE])
    if (!is.null(sigma.proc)) start$sigma[] <- sigma.proc
    innovations <- projection_innovations(fit, nyears)
    runs <- lapply(plans, function(values) {
      jabba_projected_draws(fit, start, if (quant == "F") "f" else "catch", values, rho, innovations)
    })
    lapply(c(list(jabba_yearly_draws(fit)), runs), lapply, function(draws) draws[rows, , drop = FALSE])
  }, fits, kept))

  fitted <- Map(function(fit, piece, rows) {
    table <- jabba_trajectory_table(piece[[1]], fit$yr, run, "fit")
    table$iter <- rows[table$iter]
    table
  }, fits, pieces, kept)
  projected <- lapply(seq_along(plans), function(plan) {
    pooled <- do.call(Map, c(list(rbind), lapply(pieces, `[[`, plan + 1)))
    jabba_trajectory_table(pooled, last_year + 0:nyears, names(plans)[plan], c("fit", rep("prj", nyears)))
  })
  with_run_factor(stack_tables(c(fitted, projected)))
}

with_run_factor <- function(table) {
  table$run <- factor(table$run, unique(table$run))
  table
}

deviation_correlation <- function(fit) {
  deviations <- fit$timeseries[fit$yr >= min(fit$model$observations$year %||% fit$yr), "mu", "procB"]
  stats::cor(deviations[-1], deviations[-length(deviations)])
}

# The yearly values of each run, named by run.
forecast_plans <- function(fits, kept, quant, type, initial, start, values, years, recent, call = rlang::caller_env()) {
  values <- check_numbers(values, min = 0, arg = "imp.values", call = call)
  past <- lapply(fits, function(fit) if (quant == "F") fit$timeseries[, "mu", "F"] else fit$catch)
  status_quo <- mean(unlist(lapply(past, utils::tail, recent)))
  initial <- check_numbers(initial %||% status_quo, min = 0, arg = "initial", call = call)
  start <- check_count(start %||% (length(initial) + 1), arg = "imp.yr", call = call)
  if (start > max(fits[[1]]$yr)) start <- start - max(fits[[1]]$yr)
  check_numbers(initial, size = unique(c(1, max(start - 1, 1))), arg = "initial", call = call)
  if (start > years) {
    cli::cli_inform(c(
      "!" = "Management does not begin within the years projected, so {.arg imp.values} are not used.",
      i = "To try them, give an {.arg imp.yr} from 1 to {years}."
    ))
    return(list(Forecast = rep_len(initial, years)))
  }
  percent <- paste0(round(100 * values), "%")
  msy <- stats::median(
    unlist(Map(function(fit, rows) parameter_draws(fit, if (quant == "F") "fmsy" else "msy")[rows], fits, kept))
  )
  letter <- substr(quant, 1, 1)
  targets <- switch(type,
    ratio = rlang::set_names(values * status_quo, percent),
    msy = rlang::set_names(c(status_quo, values * msy), c(paste0(letter, "sq"), percent)),
    abs = rlang::set_names(
      values, run_names(letter, if (quant == "Catch" && max(values) >= 1e5) round(values / 1000, 1) else values)
    )
  )
  if (anyDuplicated(names(targets))) {
    abort_input("Two of {.arg imp.values} would make runs with the same name. Space them further apart.", call = call)
  }
  lapply(targets, function(target) c(rep_len(initial, start - 1), rep(target, years - start + 1)))
}

run_names <- function(letter, values) {
  paste0(letter, vapply(values, format, "", scientific = FALSE, decimal.mark = ".", digits = 15))
}

# Like jabba_yearly_draws(), for the last year fitted and the years projected.
jabba_projected_draws <- function(fit, start, kind, values, rho, innovations) {
  projected <- run_projection(start, kind, values, rho, innovations)
  draws <- lapply(rlang::set_names(names(projected)), function(name) cbind(start[[name]], projected[[name]]))
  rate <- draws$catch / draws$biomass
  list(
    stock = draws$biomass / parameter_draws(fit, "bmsy"), harvest = rate / parameter_draws(fit, "fmsy"),
    B = draws$biomass,
    H = rate, Bdev = draws$deviation, Catch = draws$catch, BB0 = draws$biomass / parameter_draws(fit, "K")
  )
}

append_tac_projections <- function(table, fit, tacs) {
  years <- nrow(tacs)
  start <- projection_start(fit)
  innovations <- projection_innovations(fit, years)
  runs <- lapply(seq_len(ncol(tacs)), function(column) {
    draws <- jabba_projected_draws(fit, start, "catch", tacs[, column], 0, innovations)
    jabba_trajectory_table(
      draws, max(fit$model$years) + 0:years, run_names("C", tacs[years, column]), c("fit", rep("prj", years))
    )
  })
  stack_tables(c(list(table), runs))
}
