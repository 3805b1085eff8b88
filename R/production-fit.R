#' Fit a Bayesian surplus production model
#'
#' A state-space Schaefer, Fox or Pella-Tomlinson model, with the posterior that JABBA defines
#' (Winker, Carvalho and Kapur 2018, *Fisheries Research* 204: 275-288). It is sampled until it has
#' converged, and warns by parameter if it has not.
#'
#' @section The model:
#' With \eqn{P_t = B_t / K} at the start of year \eqn{t} and \eqn{C_t} the true catch,
#' \deqn{\log P_1 \sim N(\log \psi, \sigma^2)}{log P[1] ~ N(log psi, sigma2)}
#' \deqn{\log P_{t+1} \sim N(\log(P_t + r P_t (1 - P_t^{m-1}) / (m - 1) - C_t / K), \sigma^2)}{
#' log P[t+1] ~ N(log(P[t] + r P[t] (1 - P[t]^(m-1)) / (m - 1) - C[t] / K), sigma2)}
#' \deqn{\log I_t \sim N(\log(q K P_t), s_t^2 + s_0^2 + \tau^2)}{
#' log I[t] ~ N(log(q K P[t]), se_log[t]^2 + fixed_se^2 + tau2)}
#' The expected \eqn{P} is never below 0.001, and nothing is corrected for lognormal bias. F is the
#' harvest rate \eqn{C_t / B_t}, Fmsy is \eqn{r / m}, and Bmsy is \eqn{K m^{-1/(m-1)}}.
#'
#' @section Priors:
#' The defaults are JABBA's. They suit no stock in particular: set at least `r`, `K` and `psi`.
#'
#' | Name | Meaning | Default |
#' |---|---|---|
#' | `r` | Growth rate | `prior_lognormal(0.2, sd_log = 0.5)` |
#' | `K` | Carrying capacity, in the units of the catch | `prior_lognormal(8 * max(catch), cv = 1)` |
#' | `psi` | B/K in the first year | `prior_lognormal(0.9, cv = 0.25)` |
#' | `m` | Shape, for `"pella"` only | 1.188, which puts Bmsy at 0.4 K |
#' | `sigma2` | Process variance | `prior_inverse_gamma(4, 0.01)` |
#' | `q` | Catchability | `prior_uniform()` |
#' | `tau2` | Extra observation variance; 0 for none | `prior_inverse_gamma(0.001, 0.001)` |
#' | `status` | A [prior_status()] | none |
#'
#' `q` and `tau2` take one prior for all series, or a list named by series or group; a series left out
#' of the list has the default. [update()] warns if that undoes its old prior. A prior that is flat in
#' `q` leans towards a small `K`, and more so with each added index; [prior_log_uniform()] does not.
#'
#' @section Limits:
#' Up to 1,000 years and 200 indices, and 2 GB of draws.
#'
#' @param catch A data frame with `year` and `catch` (or `landings`) for every year. It may have a
#'   yearly `cv`, and a `tac` for figures.
#' @param index A data frame with `year` and `value` (or `index`, `estimate`, `biomass`, `cpue`). It
#'   may have `series` to tell several indices apart, and errors as `cv` or `se_log`. A year without
#'   a value is left out or `NA`. A trajectory also serves. `NULL` fits the catch alone.
#' @param model `"schaefer"` (m = 2), `"fox"` (m = 1.001) or `"pella"`.
#' @param priors A named list of [priors] or fixed numbers.
#' @param catch_cv The CV of the reported catch. By default it is exact.
#' @param catch_error `"random"`, or `"under"` if the true catch is never below the reported one.
#'   With \eqn{z} normal with SD `sqrt(log(1 + catch_cv^2))`, the true catch is the reported one times
#'   \eqn{e^z}{exp(z)} or \eqn{e^{|z|}}{exp(|z|)}.
#' @param fixed_se A log-scale error added to every observation: by default 0.1, or 0 if `index`
#'   gives errors.
#' @param q_groups,tau2_groups A group for each series, such as `c(spring = "a", fall = "a")`. A
#'   group shares one parameter. By default each series has its own.
#' @param auxiliary Series from [auxiliary_series()].
#' @param p_lim The B/K below which surplus production falls in proportion to B/K.
#' @param process_start The first year with process error. Earlier years have an SD of 0.01.
#' @param dynamic_process Whether process variance rises as B/Bmsy falls.
#' @param bounds A list of soft bounds, beyond which the log density falls by 500 times the squared
#'   distance in logs. The defaults are `depletion = c(0.02, 1.3)` on each year's B/K,
#'   `K = c(0, Inf)`, and upper bounds `sigma = 0.2` and `tau = 1`.
#' @param last_index_year Observations after this year are predicted but not fitted.
#' @param control From [sampler_control()], or a list of its arguments.
#' @param seed A whole number. By default it comes from R's random stream.
#' @param productivity To let `r` or `K` change: see [productivity]. By default both are constant.
#' @return A fit: plain R data that can be saved with [saveRDS()]. See [production_methods],
#'   [sanity()], [trajectory()], [retro()], [project()] and [autoplot()].
#' @examples
#' folder <- system.file("examples", "gulf-shrimp", package = "leadline")
#' fit <- fit_production(
#'   catch = read_data(file.path(folder, "landings.csv")),
#'   index = read_data(file.path(folder, "survey.csv")),
#'   priors = list(
#'     r = prior_lognormal(0.4, sd_log = 0.3),
#'     K = prior_lognormal(140000, cv = 0.5),
#'     psi = prior_lognormal(0.2, cv = 0.4),
#'     sigma2 = prior_inverse_gamma(4, 0.05)
#'   ),
#'   fixed_se = 0.15,
#'   seed = 1
#' )
#' fit
#' catch_advice(fit, gulf_rules())
#' @export
fit_production <- function(catch, index = NULL, model = c("schaefer", "fox", "pella"), priors = list(),
                           catch_cv = NULL, catch_error = c("random", "under"), fixed_se = NULL,
                           q_groups = NULL, tau2_groups = NULL, auxiliary = NULL, p_lim = 0,
                           process_start = NULL, dynamic_process = FALSE, bounds = list(),
                           last_index_year = NULL, control = sampler_control(), seed = NULL, productivity = NULL) {
  call <- rlang::current_env()
  rlang::check_required(catch)
  arguments <- read_production_tables(mget(names(formals(fit_production))), call)
  # Left out when NULL, so that a fit has the `id` that it had before there was such an argument.
  arguments$productivity <- productivity
  model <- production_model(arguments, call)
  arguments$control <- check_control(control, call)
  arguments$seed <- resolve_seed(seed, call)

  spec <- production_spec(model)
  yearly_series <- 3 + length(spec$auxiliary) + !is.null(productivity)
  check_draw_memory(arguments$control, length(model$years) * yearly_series + length(model$priors), call)
  before_fitting(model$years)
  result <- sample_production(spec, arguments$control, arguments$seed, call)
  draws <- name_production_draws(result$draws, model)
  fit <- new_fit(
    "leadline_production", "fit_production", arguments,
    model = model,
    draws = draws,
    convergence = production_convergence(result, model),
    sampler = list(
      divergent = which(result$divergent), saturated = sum(result$saturated),
      gradients = result$gradients, step_size = result$step_size
    )
  )
  warn_if_unsound(fit)
}

read_production_tables <- function(arguments, call) {
  arguments$catch <- read_catch(arguments$catch, call = call)
  years <- arguments$catch$year
  if (!is.null(arguments$index)) {
    arguments$index <- read_index(arguments$index, years, "index", call)
  }
  if (!is.null(arguments$auxiliary)) {
    check_class(arguments$auxiliary, "leadline_auxiliary", "from {.fn auxiliary_series}", "auxiliary", call)
    arguments$auxiliary$data <- read_index(arguments$auxiliary$data, years, "auxiliary", call)
  }
  arguments
}

derived_terms <- c("fmsy", "bmsy", "msy")

name_production_draws <- function(draws, model) {
  colnames(draws$parameters) <- unlist(core_terms(model))
  colnames(draws$derived) <- c(derived_terms, "f_fmsy")
  named <- list(
    parameters = cbind(draws$parameters[, names(model$priors)], draws$derived[, derived_terms]),
    b_bmsy = draws$b_bmsy,
    deviation = draws$deviation,
    catch = if (ncol(draws$catch)) draws$catch,
    log_auxiliary = if (ncol(draws$log_auxiliary)) draws$log_auxiliary,
    innovation = draws$innovation[, 1],
    log_likelihood = draws$log_likelihood[, 1],
    log_penalty = draws$log_penalty[, 1]
  )
  if (!is.null(model$productivity)) {
    named$productivity <- draws$productivity
    named$parameters <- cbind(named$parameters, productivity_effects(draws$productivity, model$productivity))
  }
  named
}

# R-hat and effective size of everything that should vary.
production_convergence <- function(result, model) {
  years <- model$years
  last_f <- sprintf("f_fmsy[%d]", max(years))
  terms <- c(
    unlist(core_terms(model), use.names = FALSE), derived_terms, last_f,
    sprintf("b_bmsy[%d]", c(years, max(years) + 1L))
  )
  rows <- c(seq_along(terms), length(terms) + unname(model$productivity$terms))
  terms <- c(terms, names(model$productivity$terms))
  table <- new_table(term = terms, ess_bulk = result$ess_bulk[rows], rhat = result$rhat[rows])
  fixed <- c(names(Filter(is_fixed, model$priors)), "one", "zero")
  may_be_constant <- terms %in% c(derived_terms, last_f) & is.na(table$rhat)
  without_row_names(table[!terms %in% fixed & !may_be_constant, ])
}

#' Series that measure status or fishing pressure
#'
#' Observations for [fit_production()] that are proportional to something other than biomass, such
#' as fishing effort or total mortality from length data.
#'
#' @param data A table like the `index` of [fit_production()].
#' @param quantity What the series measures, with H the harvest rate: `"harvest_rate"` (H, for
#'   effort), `"instantaneous_f"` (-log(1 - H)), `"total_mortality"` (1 - (1 - Fmsy)(1 - H)),
#'   `"depletion"` (B/K), `"b_bmsy"` or `"f_fmsy"`.
#' @param lag The quantity is averaged over this many years before each observation. With 0 it is
#'   that year's.
#' @param q The prior on the constant of proportionality: by default flat for `"harvest_rate"`, and
#'   otherwise `prior_lognormal(1, sd_log = 0.1)`.
#' @param tau2 The prior on the extra variance, or 0 for none.
#' @param fixed_se,tau2_groups As in [fit_production()], for these series.
#' @return An object for the `auxiliary` argument of [fit_production()].
#' @examples
#' effort <- data.frame(year = 2006:2010, value = c(31, 33, 38, 41, 47))
#' series <- auxiliary_series(effort, "harvest_rate")
#' @export
auxiliary_series <- function(data, quantity, lag = 0, q = NULL, tau2 = NULL, fixed_se = NULL, tau2_groups = NULL) {
  quantities <- c("harvest_rate", "instantaneous_f", "total_mortality", "depletion", "b_bmsy", "f_fmsy")
  series <- list(
    data = data, quantity = check_choice(quantity, quantities), lag = check_count(lag, min = 0),
    q = q, tau2 = tau2, fixed_se = fixed_se, tau2_groups = tau2_groups
  )
  structure(series, class = "leadline_auxiliary")
}
