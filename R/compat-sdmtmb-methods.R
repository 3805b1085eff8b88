#' Parts of a spatial model, under sdmTMB's names
#'
#' `fixef()` and `ranef()` hand any other model to nlme's functions of the same names, so fits from
#' nlme, lme4 and glmmTMB work whichever package was attached last.
#'
#' @param object,x,formula A fit from [fit_sdm()].
#' @param model The component of a delta model: 1 or 2.
#' @param ... Passed to the method.
#' @return
#' * `fixef()`: the coefficients.
#' * `ranef()`: for each component, a list with a data frame of random intercepts for each grouping.
#' * `model.frame()`: the rows that were fitted.
#' * `terms()`: the fixed terms, with each smooth replaced by its covariates.
#' * `get_pars()`: the estimates on their internal scales, in the shapes that `start` takes in
#'   [sdmTMBcontrol()]. The last dimension is the component, and is zero where a component lacks the
#'   term. The fields at the vertices are `omega_s`, `epsilon_st` and `zeta_s`, and time-varying
#'   coefficients are `b_rw_t`.
#' @examples
#' tows <- data.frame(vessel = rep(letters[1:8], 20))
#' tows$count <- rpois(160, exp(rep(seq(0, 2, length.out = 8), 20)))
#' fit <- fit_sdm(count ~ 1 + (1 | vessel), tows, family = poisson(), spatial = "off")
#' fixef(fit)
#' ranef(fit)
#' get_pars(fit)
#' @name sdm_parts
NULL

# Importing nlme's generics would load nlme, and with it lattice, along with leadline.

#' @rdname sdm_parts
#' @export
fixef <- function(object, ...) nlme::fixef(object, ...)

#' @rdname sdm_parts
#' @export
ranef <- function(object, ...) nlme::ranef(object, ...)

#' @rdname sdm_parts
#' @exportS3Method nlme::fixef
fixef.leadline_sdm <- function(object, model = 1, ...) { # nolint: object_name.
  rlang::check_dots_empty()
  coef(object, model = model)
}

#' @rdname sdm_parts
#' @exportS3Method nlme::ranef
ranef.leadline_sdm <- function(object, ...) { # nolint: object_name.
  rlang::check_dots_empty()
  fit <- open_fit(object)
  values <- estimated_values(fit)
  lapply(seq_along(fit$model$components), function(model) {
    effects <- own_effects(fit, model, "groups")
    lapply(rlang::set_names(effects, vapply(effects, `[[`, "", "name")), function(effect) {
      levels <- fit$model$recipes[[effect$level]]$levels
      data.frame(`(Intercept)` = values[latent_places(fit, effect)], row.names = levels, check.names = FALSE)
    })
  })
}

#' @rdname sdm_parts
#' @importFrom stats model.frame terms deviance
#' @export
model.frame.leadline_sdm <- function(formula, ...) open_fit(formula)$data

#' @rdname sdm_parts
#' @export
terms.leadline_sdm <- function(x, model = 1, ...) {
  fit <- open_fit(x)
  model <- check_component(model, fit)
  formula <- fit$model$components[[model]]$formula
  fixed <- terms(split_formula(formula, fit$data, "formula", NULL)$fixed)
  smoothed <- unlist(lapply(fit$model$recipes[smooth_keys(fit, model)], function(recipe) names(recipe$expressions)))
  labels <- unique(c(attr(fixed, "intercept"), labels(fixed), smoothed))
  terms(stats::reformulate(as.character(labels), rlang::f_lhs(formula), env = environment(formula)))
}

#' @rdname sdm_parts
#' @export
get_pars <- function(object) {
  fit <- open_sdm(object)
  table <- fit$model$parameters
  models <- seq_along(fit$model$components)
  found <- lapply(split(seq_len(nrow(table)), in_order(table$name)), function(rows) {
    name <- table$name[rows[1]]
    if (name %in% c("b_j", "b_j2", "thetaf", "ln_student_df")) {
      return(fit$estimate$theta[rows])
    }
    width <- if (name == "ln_kappa") 2 else max(tabulate(pmax(1, table$model[rows], na.rm = TRUE)))
    values <- matrix(0, width, length(models))
    # With one field, both rows hold its range.
    if (name == "ln_kappa") values[, (table$position[rows] + 1) %/% 2] <- rep(fit$estimate$theta[rows], each = 2)
    values[table$position[rows]] <- fit$estimate$theta[rows]
    if (name %in% c("ln_tau_O", "ln_tau_E", "ln_phi", "ar1_phi")) as.vector(values) else values
  })
  values <- estimated_values(fit)
  latent <- function(kind, rows) {
    each <- lapply(models, function(model) {
      unlist(lapply(own_effects(fit, model, kind), function(effect) {
        values[length(fit$estimate$theta) + effect$first$latent + seq_len(effect$size %||% length(effect$terms))]
      }))
    })
    size <- max(lengths(each))
    padded <- unlist(lapply(each, function(own) c(own, numeric(size - length(own)))))
    if (size) array(padded, c(rows, size / max(rows, 1), length(models)))
  }
  if (fit$arguments$reml) {
    for (model in models) {
      count <- length(unlist(lapply(own_effects(fit, model, "fixed"), `[[`, "terms")))
      found[[c("b_j", "b_j2")[model]]] <- unname(coef(fit, model = model))[seq_len(count)]
    }
    found$bs <- latent("smooth_fixed", NULL)
  }
  found$omega_s <- latent("spatial", NULL)
  found$epsilon_st <- latent("spatiotemporal", fit$spde$mesh$n)
  found$zeta_s <- latent("spatial_varying", fit$spde$mesh$n)
  found$b_rw_t <- latent("time_varying", length(fit$model$steps))
  found
}

#' Older names of the Poisson-link families
#'
#' The same as [delta_gamma()] and [delta_lognormal()] with `type = "poisson-link"`.
#'
#' @param link1,link2 Only `"log"`.
#' @return A family, for [fit_sdm()].
#' @examples
#' delta_poisson_link_gamma()
#' @keywords internal
#' @export
delta_poisson_link_gamma <- function(link1 = "log", link2 = "log") {
  delta_gamma({{ link1 }}, {{ link2 }}, "poisson-link")
}

#' @rdname delta_poisson_link_gamma
#' @export
delta_poisson_link_lognormal <- function(link1 = "log", link2 = "log") {
  delta_lognormal({{ link1 }}, {{ link2 }}, "poisson-link")
}
