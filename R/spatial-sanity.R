#' @rdname sanity
#' @section Spatial models:
#' * `optimiser_ok` and `gradients_ok`: the search ended at a maximum, and no gradient there is above
#'   `gradient_thresh` in size.
#' * `hessian_ok` and `se_magnitude_ok`: the data determine every parameter. A smooth that has
#'   shrunk to a line is only a note.
#' * `sigmas_ok`: no random effect's standard deviation is below 0.01 or above 100, on the scale of
#'   the response if the link is the identity.
#' * `range_ok`: no range is over 1.5 times the extent of the data. A note names any that is under a
#'   quarter of the mesh's typical edge.
#' * `anisotropy_ok`, only where it fails: one direction's range is over 20 times another's.
#' * `all_caught_ok` and `none_caught_ok`, only where they fail: a year with its own coefficient has
#'   a catch in every tow, or in none.
#'
#' sdmTMB's `nlminb_ok`, `eigen_values_ok` and `se_na_ok` are there too.
#' @param big_sd_log10 The log of the largest acceptable standard error or deviation, to base 10.
#' @param gradient_thresh The largest acceptable gradient.
#' @param silent Whether to return the checks invisibly.
#' @export
sanity.leadline_sdm <- function(object, big_sd_log10 = 2, gradient_thresh = 0.001, # nolint: object_name.
                                silent = FALSE, ...) {
  fit <- open_fit(object)
  big <- 10^check_number(big_sd_log10)
  spreads <- spread_estimates(fit)
  extreme <- spreads$kind == "sd" & (spreads$size < 0.01 | spreads$size > big)
  far <- spreads$kind == "range" & spreads$size > 1.5
  short <- spreads$kind == "range" & spreads$size * (fit$model$extent %||% 0) < typical_edge(fit$spde$mesh) / 4
  separated <- Filter(length, fit$model$separated)
  checks <- new_sanity(c(
    unname(Map(function(name, years) new_check(name, FALSE, years = years), names(separated), separated)),
    likelihood_checks(fit, check_number(gradient_thresh, above = 0), big),
    list(
      new_check("sigmas", !any(extreme), terms = parameter_labels(spreads[extreme, ])),
      new_check("range", !any(far), terms = parameter_labels(spreads[far, ])),
      if (range_ratio(fit) > 20) new_check("anisotropy", FALSE, ratio = signif(range_ratio(fit), 2)),
      if (any(short)) new_check("short_range", NA, terms = parameter_labels(spreads[short, ]))
    )
  ))
  checks$nlminb_ok <- checks$optimiser_ok
  checks$eigen_values_ok <- checks$se_na_ok <- isTRUE(checks[["hessian_ok"]])
  if (check_flag(silent)) invisible(checks) else checks
}

# The longest range over the shortest, which is the larger eigenvalue of H.
range_ratio <- function(fit) {
  h <- matrix(c(fit$estimate$theta[fit$model$parameters$name == "ln_H_input"], 0, 0), 2)
  half_trace <- max(exp(h[1, ]) + (1 + h[2, ]^2) * exp(-h[1, ])) / 2
  half_trace + sqrt(half_trace^2 - 1)
}

typical_edge <- function(mesh) {
  if (is.null(mesh)) {
    return(0)
  }
  corners <- mesh$graph$tv
  stats::median(sqrt(rowSums((mesh$loc[corners, 1:2] - mesh$loc[corners[, c(2, 3, 1)], 1:2])^2)))
}

# Each estimated range as a share of the data's extent, and each standard deviation as its effect
# on the predictor.
spread_estimates <- function(fit) {
  model <- fit$model
  parameters <- model$parameters
  rows <- lapply(model$natural, function(entry) {
    own <- entry$parameters[1]
    kind <- if (entry$term == "range") "range" else if (grepl("^(sigma|sd__)", entry$term)) "sd"
    if (is.null(kind) || parameters$benign[own] || is.na(parameters$slot[own])) {
      return(NULL)
    }
    value <- exp(sum(entry$weights * fit$estimate$theta[entry$parameters]) + entry$constant)
    size <- if (kind == "range") value / model$extent else value * entry$reach / model$units[entry$model]
    new_table(term = parameters$term[own], model = parameters$model[own], kind = kind, size = size)
  })
  stack_tables(c(list(new_table(term = character(), model = 0L, kind = "", size = 0)), rows))
}
