# The parts of sdmTMB that leadline lacks. Each stops with its name and the nearest alternative.

sdmtmb_alternatives <- c(
  add_barrier_mesh = "Use the mesh without a barrier; correlation then crosses land.",
  betabinomial = "Use `binomial()` with a random intercept for each row.",
  cAIC = "Use `AIC()` or `sdmTMB_cv()`.",
  censored_poisson = "The nearest is `poisson()` or `nbinom2()` with an offset for hook competition.",
  cv_to_waywiser = "The predictions are in the `data` of `sdmTMB_cv()`.",
  delta_beta = "Fit `binomial()` to presence, and `Beta()` to the positive rows.",
  delta_gamma_mix = "The nearest is `delta_gamma()`.",
  delta_gengamma = "The nearest are `delta_gamma()` and `delta_lognormal()`.",
  delta_lognormal_mix = "The nearest is `delta_lognormal()`.",
  delta_truncated_nbinom1 = "The nearest is `delta_truncated_nbinom2()`.",
  dharma_residuals = "Use `residuals()`, or give the result of `simulate()` to `DHARMa::createDHARMa()`.",
  extract_mcmc = "`predict()` with `nsim` gives approximate joint draws.",
  gamma_mix = "The nearest are `Gamma()` and `lognormal()`.",
  gather_sims = "Use `tidy()` for intervals, or `vcov()` with `complete = TRUE`.",
  gengamma = "The nearest are `Gamma()` and `lognormal()`.",
  get_index_split = "Use `get_index()`, which needs no splitting.",
  get_range_edge = "Work it out from the draws of `predict()` with `nsim`.",
  get_weighted_average = "Use `get_cog()` for coordinates, or the draws of `predict()` with `nsim`.",
  ggplot2_installed = "Remove the test: ggplot2 is always installed with leadline.",
  lognormal_mix = "The nearest is `lognormal()`.",
  make_category_svc = "Make the columns with `model.matrix()`, and give them to `spatial_varying`.",
  nbinom2_mix = "The nearest is `nbinom2()`.",
  plot_anisotropy2 = "Use `plot_anisotropy()`.",
  plot_pc_matern = "The help for `pc_matern()` says what its limits mean.",
  run_extra_optimization = "Use `update(fit, previous_fit = fit)`.",
  sdmTMB_stacking = "Compare the `sum_loglik` of `sdmTMB_cv()` between models.",
  set_delta_model = "Give `model` to `predict()`, `tidy()`, `residuals()` or `autoplot()`.",
  spread_sims = "Use `tidy()` for intervals, or `vcov()` with `complete = TRUE`.",
  truncated_nbinom1 = "The nearest is `truncated_nbinom2()`.",
  visreg_delta = "Use `plot_smooth()`, or `predict()` with `re_form = NA` and `se_fit = TRUE`.",
  visreg2d_delta = "Use `autoplot()` for smooths, or `predict()` with `re_form = NA`.",
  deviance = "Use `logLik()` or `AIC()`.",
  project = "Refit with `extra_time`, and use `predict()` with `nsim`, or `simulate()`."
)

refuse_sdmtmb <- function(name, call = rlang::caller_env()) {
  abort_input(c(
    "sdmTMB's {.fn {name}} is not supported.", i = "{sdmtmb_alternatives[[name]]}",
    i = "{.code ?sdmTMB_migration} lists what differs from sdmTMB."
  ), call = call)
}

refusal <- function(name) {
  force(name)
  function(...) refuse_sdmtmb(name)
}

# The help page lists what the errors say.
refusals_table <- function() {
  rows <- sprintf("| `%s()` | %s |", names(sdmtmb_alternatives), sdmtmb_alternatives)
  c("@section Functions that are refused:", "| sdmTMB | In its place |", "|---|---|", sort(rows, method = "radix"))
}

#' @export
deviance.leadline_sdm <- function(object, ...) refuse_sdmtmb("deviance")

#' @export
project.leadline_sdm <- function(object, ...) refuse_sdmtmb("project") # nolint: object_name.

#' Functions of sdmTMB that are refused
#'
#' Each stops with the nearest alternative. [sdmTMB_migration] lists them.
#'
#' @param ... Not used.
#' @return They do not return.
#' @examples
#' try(gengamma())
#' @keywords internal
#' @name sdmTMB_refused
NULL

#' @rdname sdmTMB_refused
#' @export
add_barrier_mesh <- refusal("add_barrier_mesh")

#' @rdname sdmTMB_refused
#' @export
betabinomial <- refusal("betabinomial")

#' @rdname sdmTMB_refused
#' @export
cAIC <- refusal("cAIC") # nolint: object_name.

#' @rdname sdmTMB_refused
#' @export
censored_poisson <- refusal("censored_poisson")

#' @rdname sdmTMB_refused
#' @export
cv_to_waywiser <- refusal("cv_to_waywiser")

#' @rdname sdmTMB_refused
#' @export
delta_beta <- refusal("delta_beta")

#' @rdname sdmTMB_refused
#' @export
delta_gamma_mix <- refusal("delta_gamma_mix")

#' @rdname sdmTMB_refused
#' @export
delta_gengamma <- refusal("delta_gengamma")

#' @rdname sdmTMB_refused
#' @export
delta_lognormal_mix <- refusal("delta_lognormal_mix")

#' @rdname sdmTMB_refused
#' @export
delta_truncated_nbinom1 <- refusal("delta_truncated_nbinom1")

#' @rdname sdmTMB_refused
#' @export
dharma_residuals <- refusal("dharma_residuals")

#' @rdname sdmTMB_refused
#' @export
extract_mcmc <- refusal("extract_mcmc")

#' @rdname sdmTMB_refused
#' @export
gamma_mix <- refusal("gamma_mix")

#' @rdname sdmTMB_refused
#' @export
gather_sims <- refusal("gather_sims")

#' @rdname sdmTMB_refused
#' @export
gengamma <- refusal("gengamma")

#' @rdname sdmTMB_refused
#' @export
get_index_split <- refusal("get_index_split")

#' @rdname sdmTMB_refused
#' @export
get_range_edge <- refusal("get_range_edge")

#' @rdname sdmTMB_refused
#' @export
get_weighted_average <- refusal("get_weighted_average")

#' @rdname sdmTMB_refused
#' @export
ggplot2_installed <- refusal("ggplot2_installed")

#' @rdname sdmTMB_refused
#' @export
lognormal_mix <- refusal("lognormal_mix")

#' @rdname sdmTMB_refused
#' @export
make_category_svc <- refusal("make_category_svc")

#' @rdname sdmTMB_refused
#' @export
nbinom2_mix <- refusal("nbinom2_mix")

#' @rdname sdmTMB_refused
#' @export
plot_anisotropy2 <- refusal("plot_anisotropy2")

#' @rdname sdmTMB_refused
#' @export
plot_pc_matern <- refusal("plot_pc_matern")

#' @rdname sdmTMB_refused
#' @export
run_extra_optimization <- refusal("run_extra_optimization")

#' @rdname sdmTMB_refused
#' @export
sdmTMB_stacking <- refusal("sdmTMB_stacking") # nolint: object_name.

#' @rdname sdmTMB_refused
#' @export
set_delta_model <- refusal("set_delta_model")

#' @rdname sdmTMB_refused
#' @export
spread_sims <- refusal("spread_sims")

#' @rdname sdmTMB_refused
#' @export
truncated_nbinom1 <- refusal("truncated_nbinom1")

#' @rdname sdmTMB_refused
#' @export
visreg_delta <- refusal("visreg_delta")

#' @rdname sdmTMB_refused
#' @export
visreg2d_delta <- refusal("visreg2d_delta")
