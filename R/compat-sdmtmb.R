#' Moving from sdmTMB
#'
#' A script for sdmTMB runs after changing its `library()` line to `library(leadline)`. The models,
#' arguments and result names follow sdmTMB 0.7.4. An option that leadline lacks is refused by name.
#' sdmTMB's data sets are not included: load one with `data(pcod, package = "sdmTMB")`.
#'
#' @section Numbers that differ:
#' * **Meshes.** `make_mesh(cutoff = )` picks its knots by sdmTMB's rule, but the outline and the
#'   added vertices differ, as do k-means knots. A `seed` changes the knots of a `cutoff` mesh. To
#'   repeat a fit exactly, give it the mesh that sdmTMB made.
#' * **Priors.** The `scale` of `normal()` on coefficients is a standard deviation, as sdmTMB documents;
#'   its code takes it as a variance. A `matern_st` prior alone also acts on a shared range. A `phi`
#'   prior counts once in a delta model.
#' * **Predictions** of a delta model have an `est_se` for both components together, and include the
#'   offset of the fitted rows. `est_non_rf` always includes smooths and the offset. The response of
#'   `delta_truncated_nbinom2()` uses the mean of the truncated counts.
#' * **An index** with an identity, logit or inverse link has the `se` of the log of its sum of means.
#' * **Offsets of Poisson-link models** enter `est1`, and so the chance of a catch.
#' * **Time-varying terms** with several columns each count once. sdmTMB adds their running totals.
#' * **`se_natural`** from [get_index()] is a standard error. sdmTMB puts the uncorrected total there.
#' * **[plot_anisotropy()]** gives the distances at which correlation really decays. sdmTMB's ratio
#'   of longest to shortest is the square of the true one. The data have one row for each field, and
#'   no `maj1` or `min1`.
#' * **Residuals** of Poisson-link models use the chance of a catch and the mean catch that the model
#'   implies. Response residuals of truncated counts are from the truncated mean.
#' * **Random numbers** differ, so the same seed gives other simulations, draws and residuals. A `seed`
#'   argument leaves R's own random numbers alone.
#' * **[sdmTMB_cv()]** scores forecasts as it does other folds, with both components of a delta model
#'   and with weights. `converged` needs every fold to pass [sanity()]. There is no `cv_deviance_resid`.
#'
#' @section Behaviour that differs:
#' * A fit is plain R data, without TMB's parts: no `tmb_obj`, `tmb_data`, `sd_report` or `model$par`.
#'   Use [tidy()][sdm_methods], [get_pars()], [vcov()], [logLik()], [family()] and [formula()].
#' * Results have leadline's classes, and tables are plain data frames. Packages that look for the
#'   class `sdmTMB`, such as visreg, ggeffects, emmeans, effects and sdmTMBextra, are not supported.
#' * Rows are placed on the mesh by their coordinates, so the mesh need not be made from the same rows.
#' * Predictions of a delta model always have `est`, for both components together.
#' * A row with no response is left out, with a message. Any other missing value is an error.
#' * A fit that fails [sanity()] warns at once.
#' * [simulate()][simulate.leadline_sdm] marks its results as being on the response scale, so
#'   [get_index_sims()] sums them as they are. New binomial rows need their `size`.
#' * [plot_smooth()] always makes a ggplot.
#' * Settings of sdmTMB's optimiser have no effect, and a message says so. Threads follow
#'   `options(leadline.threads)`, and folds follow a plan from the future package.
#'
#' @section Options that are refused:
#' | In | Refused | In its place |
#' |---|---|---|
#' | formulas | random slopes | `spatial_varying`, `time_varying`, or an interaction |
#' | | `te()`, `ti()` | `t2()` |
#' | | `breakpt()`, `logistic()`, and their priors | `s()` |
#' | | smooths with `id` or `sp`, or the bases `"fs"`, `"sz"` and `"ad"` | `s(x, by = group)` |
#' | | `offset()` | the `offset` argument |
#' | [sdmTMB()] | `bayesian`, `do_fit = FALSE`, `experimental` | `predict(nsim = )` for draws |
#' | [sdmTMBcontrol()] | `quadratic_roots`, `censored_upper`, `collapse_spatial_variance` | |
#' | | a `map` that gives each delta component its own anisotropy | fit the components apart |
#' | [make_mesh()] | `fmesher_func`, `concave` and fmesher's options | make it with fmesher, and give it as `mesh` |
#' | | barriers, spheres | |
#' | `predict()`, `simulate()` | `mcmc_samples`, `return_tmb_report`, `return_tmb_data` | `nsim`, `sims_var` |
#' | `residuals()` | `"mle-mcmc"`, `"deviance"`, `qres_func` | `"mle-mvn"` |
#' | [sdmTMB_simulate()] | smooths, random intercepts, `threshold_coefs` | give their effect as `offset` |
#' | | `spatial`, `spatiotemporal` | `sigma_O`, `sigma_E` and `rho` set the fields |
#' | | `previous_fit` | `simulate()` |
#'
#' @eval refusals_table()
#' @name sdmTMB_migration
NULL
