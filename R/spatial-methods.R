#' Results of a spatial model
#'
#' `tidy()` gives one of three tables.
#' * `"fixed"`: the coefficients, with the linear part of each smooth, as in `sdepth`.
#' * `"ran_pars"`: the `range` (the spatial one first, if there are two), the dispersion `phi`, the
#'   standard deviations of the spatial (`sigma_O`), spatiotemporal (`sigma_E`), spatially varying
#'   (`sigma_Z`) and time-varying (`sigma_V`) effects and of random intercepts and smooths (`sd__`),
#'   and any `rho`, `rho_time`, `tweedie_p` and `student_df`. Intervals are found on the internal
#'   scale. With anisotropy, `range` is the geometric mean over directions.
#' * `"ran_vals"`: the random intercepts and the time-varying coefficients.
#'
#' A standard error is `NaN` if the data do not determine the parameter or it is at a limit;
#' [sanity()] says which.
#'
#' @param x,object A fit from [fit_sdm()].
#' @param effects Which table.
#' @param model The component of a delta model: 1 or 2.
#' @param conf.int,conf.level,level Whether to give intervals, and the probability within them.
#' @param exponentiate Whether to exponentiate coefficients and their limits.
#' @param parm The coefficients wanted; by default, all.
#' @param complete Whether `vcov()` covers every free parameter, on its internal scale.
#' @param silent Accepted for old scripts.
#' @param ... Not used.
#' @return `tidy()` returns a data frame of `term`, `estimate`, `std.error`, `conf.low` and
#'   `conf.high`. `fitted()` gives the expected response of each row, and `sigma()` gives `phi`.
#' @inherit likelihood_methods examples
#' @name sdm_methods
NULL

#' @rdname sdm_methods
#' @export
tidy.leadline_sdm <- function(x, effects = c("fixed", "ran_pars", "ran_vals"), model = 1, # nolint: object_name.
                              conf.int = TRUE, conf.level = 0.95, # nolint: object_name.
                              exponentiate = FALSE, silent = FALSE, ...) {
  rlang::check_dots_empty()
  fit <- open_fit(x)
  model <- check_component(model, fit)
  z <- normal_quantile(conf.level)
  effects <- check_choice(effects, c("fixed", "ran_pars", "ran_vals"))
  if (check_flag(exponentiate) && effects != "fixed") {
    abort_input("{.arg exponentiate} is for the fixed effects only.")
  }
  table <- switch(effects,
    fixed = coefficient_table(fit, model, z), ran_pars = natural_table(fit, model, z),
    ran_vals = values_table(fit, model, z)
  )
  if (exponentiate) {
    table[c("estimate", "conf.low", "conf.high")] <- exp(table[c("estimate", "conf.low", "conf.high")])
    table$std.error <- table$std.error * table$estimate
  }
  if (check_flag(conf.int)) table else table[setdiff(names(table), c("conf.low", "conf.high"))]
}

own_effects <- function(fit, model, kinds) {
  Filter(function(effect) effect$model == model && effect$kind %in% kinds, fit$model$effects)
}

effect_places <- function(effects, counts) {
  as.integer(unlist(Map(function(effect, count) effect$first[[1]] + seq_len(count), effects, counts)))
}

latent_estimates <- function(fit, places) {
  terms <- list(sum = seq_along(places), place = length(fit$estimate$theta) + places, weight = rep(1, length(places)))
  found <- run_job(likelihood_sums_(fitted_core(fit), terms, thread_count()), "Errors", "The errors failed.", NULL)
  list(estimate = found$estimate, covariance = propagate(fit, found$sensitivity, found$conditional))
}

# The `estimate` and `covariance` of the first `counts` variables of some effects.
effect_estimates <- function(fit, effects, counts) {
  places <- effect_places(effects, counts)
  if (length(places) && names(effects[[1]]$first) == "latent") {
    return(latent_estimates(fit, places))
  }
  weights <- diag(length(fit$estimate$theta))[, places, drop = FALSE]
  list(estimate = fit$estimate$theta[places], covariance = covariance_of_sums(fit, weights))
}

coefficient_estimates <- function(fit, model) {
  effects <- own_effects(fit, model, c("fixed", "smooth_fixed"))
  terms <- lapply(effects, `[[`, "terms")
  c(effect_estimates(fit, effects, lengths(terms)), list(terms = as.character(unlist(terms))))
}

wald_columns <- function(found, z) {
  error <- unname(sqrt(diag(found$covariance)))
  new_table(
    estimate = found$estimate, std.error = error, conf.low = found$estimate - z * error,
    conf.high = found$estimate + z * error
  )
}

coefficient_table <- function(fit, model, z) {
  found <- coefficient_estimates(fit, model)
  cbind(new_table(term = found$terms), wald_columns(found, z))
}

values_table <- function(fit, model, z) {
  effects <- own_effects(fit, model, c("groups", "time_varying"))
  labels <- lapply(effects, function(effect) {
    if (effect$kind == "groups") {
      return(
        new_table(group_name = effect$name, term = "(Intercept)", level_ids = fit$model$recipes[[effect$level]]$levels)
      )
    }
    steps <- as.character(fit$model$steps)
    new_table(group_name = NA_character_, term = paste0(effect$name, ":", steps), level_ids = steps)
  })
  labels <- stack_tables(c(list(new_table(group_name = character(), term = "", level_ids = "")), labels))
  # In batches, since the covariance of thousands of levels is large and only its diagonal is wanted.
  places <- effect_places(effects, lapply(effects, `[[`, "size"))
  found <- lapply(split(places, seq_along(places) %/% 400), latent_estimates, fit = fit)
  found <- c(list(list(estimate = numeric(), covariance = diag(0))), found)
  cbind(new_table(model = rep(model, nrow(labels))), labels, stack_tables(lapply(found, wald_columns, z)))
}

# How each internal scale maps to the natural one, and the slope of that map.
natural_scales <- list(
  log = list(value = exp, slope = exp),
  correlation = list(value = function(x) tanh(x / 2), slope = function(x) 2 * stats::dlogis(x)),
  power = list(value = function(x) 1 + stats::plogis(x), slope = function(x) stats::dlogis(x)),
  df = list(value = function(x) 1 + exp(x), slope = exp)
)

natural_table <- function(fit, model, z) {
  entries <- Filter(function(entry) entry$model == model, fit$model$natural)
  keys <- fit$model$parameters$key
  # A shared range is one row.
  shared <- vapply(entries, function(entry) {
    if (entry$term != "range") NA_character_ else paste(keys[entry$parameters], fit$estimate$theta[entry$parameters])
  }, "")
  entries <- entries[is.na(shared) | !duplicated(shared)]
  field <- function(name, type) vapply(entries, `[[`, type, name)
  usual <- c("range", "phi", "sigma_O", "sigma_E", "sigma_Z", "tweedie_p", "student_df", "rho")
  entries <- entries[order(match(field("term", ""), usual))]
  weights <- matrix(0, length(keys), length(entries))
  for (place in seq_along(entries)) weights[entries[[place]]$parameters, place] <- entries[[place]]$weights
  estimate <- colSums(weights * fit$estimate$theta) + field("constant", 0)
  internal <- wald_columns(list(estimate = estimate, covariance = covariance_of_sums(fit, weights)), z)
  map <- function(values, part = "value") {
    vapply(seq_along(entries), function(place) natural_scales[[entries[[place]]$scale]][[part]](values[place]), 0)
  }
  new_table(
    model = rep(model, length(entries)), group_name = field("group", ""), term = field("term", ""),
    estimate = map(estimate), std.error = internal$std.error * map(estimate, "slope"),
    conf.low = map(internal$conf.low), conf.high = map(internal$conf.high)
  )
}

#' @rdname sdm_methods
#' @export
coef.leadline_sdm <- function(object, model = 1, ...) {
  fit <- open_fit(object)
  effects <- own_effects(fit, check_component(model, fit), c("fixed", "smooth_fixed"))
  unlist(lapply(effects, function(effect) {
    values <- if (names(effect$first) == "latent") fit$estimate$latent else fit$estimate$theta
    rlang::set_names(values[effect$first[[1]] + seq_along(effect$terms)], effect$terms)
  })) %||% numeric()
}

#' @rdname sdm_methods
#' @export
vcov.leadline_sdm <- function(object, complete = FALSE, model = 1, ...) {
  fit <- open_fit(object)
  if (check_flag(complete)) {
    names <- fit$model$parameters$name[free_rows(fit$model$parameters)]
    return(`dimnames<-`(propagate(fit, diag(length(names))), list(names, names)))
  }
  found <- coefficient_estimates(fit, check_component(model, fit))
  `dimnames<-`(found$covariance, list(found$terms, found$terms))
}

#' @rdname sdm_methods
#' @export
confint.leadline_sdm <- function(object, parm = NULL, level = 0.95, model = 1, ...) {
  interval_matrix(tidy(object, model = model, conf.level = level), parm, level)
}

#' @rdname sdm_methods
#' @export
fitted.leadline_sdm <- function(object, ...) {
  if ("model" %in% ...names()) abort_input("For one component, use {.code predict(type = \"response\", model = )}.")
  predict(object, type = "response")$est
}

#' @rdname sdm_methods
#' @export
sigma.leadline_sdm <- function(object, ...) {
  if ("model" %in% ...names()) abort_input("For one component, use {.code tidy(effects = \"ran_pars\", model = )}.")
  c(fitted_phi(open_fit(object)), 1)[1]
}

#' @export
formula.leadline_sdm <- function(x, ...) open_fit(x)$arguments$formula

#' @export
family.leadline_sdm <- function(object, ...) family_object(open_fit(object)$model$family)

family_object <- function(family) {
  if (!family$delta) {
    return(new_family(family$family, family$link, df = family$df))
  }
  new_delta_family(
    family$family[2], family$link[1], family$link[2], if (is_poisson_link(family)) "poisson-link" else "standard"
  )
}

#' @export
describe_fit.leadline_sdm <- function(fit, lang) { # nolint: object_name.
  label <- family_label(fit$model$family)
  components <- fit$model$components
  each <- function(name) unique(lapply(components, `[[`, name))
  fields <- c(
    if ("on" %in% each("spatial")) "spatial", setdiff(unlist(each("spatiotemporal")), "off"),
    if (any(lengths(each("spatial_varying")) > 0)) "varying"
  )
  paste(c(
    translate(
      "fit_sdm", lang,
      family = if (lang == "fr") family_names(label, lang) else label,
      formula = format_list(unique(vapply(each("formula"), deparse1, "")), lang),
      rows = format_number(nobs(fit), lang, decimals = 0),
      method = translate(if (fit$arguments$reml) "by_reml" else "by_ml", lang)
    ),
    if (length(fields)) {
      fields <- format_list(translate(paste0("field_", fields), lang), lang)
      translate("fit_sdm_fields", lang, fields = fields, vertices = format_number(fit$spde$mesh$n, lang, decimals = 0))
    }
  ), collapse = " ")
}

# The coefficients and the other parameters of every component.
all_estimates <- function(fit) {
  stack_tables(lapply(seq_along(fit$model$components), function(model) {
    random <- tidy(fit, "ran_pars", model)
    random$term <- grouped_term(random$term, random$group_name)
    fixed <- tidy(fit, model = model)
    table <- stack_tables(list(fixed, random[names(fixed)]))
    if (fit$model$family$delta) cbind(model = rep(model, nrow(table)), table) else table
  }))
}

#' @export
print.leadline_sdm <- function(x, ...) {
  fit <- open_fit(x)
  writeLines(strwrap(describe_fit(fit, "en")))
  table <- all_estimates(fit)
  print_estimates(table[setdiff(names(table), c("conf.low", "conf.high"))])
  cat(
    "Log-likelihood ", format_number(-fit$estimate$objective, decimals = 3), ", AIC ",
    format_number(stats::AIC(fit), decimals = 1), "\n", sep = ""
  )
  print_checks(sanity(fit), show_passed = FALSE)
  invisible(x)
}

#' @export
summary.leadline_sdm <- function(object, ...) {
  summary <- NextMethod()
  summary$estimates <- all_estimates(object)
  summary
}
