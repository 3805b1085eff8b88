# Which fits' likelihoods measure the same thing, and their ranks by AIC.

# Each fit's row of the `table`, and its `notes`. A fit that failed is NULL.
rank_fits <- function(fits) {
  checks <- lapply(fits, function(fit) if (!is.null(fit)) sanity(fit))
  ranked <- lengths(fits) > 0 & !vapply(fits, inherits, NA, "leadline_production")
  log_liks <- Map(function(fit, ranked) if (ranked) logLik(fit), fits, ranked)
  each <- function(items, value) vapply(unname(items), function(x) if (is.null(x)) NA_real_ else value(x) + 0, 0)
  table <- new_table(
    model = names(fits), converged = vapply(unname(checks), function(check) isTRUE(check$all_ok), NA),
    nobs = each(fits, nobs), df = each(log_liks, function(x) attr(x, "df")), logLik = each(log_liks, as.numeric),
    AIC = each(log_liks, stats::AIC), BIC = each(log_liks, stats::BIC)
  )
  groups <- likelihood_groups(fits[ranked])
  table$group <- replace(rep(NA_character_, length(fits)), ranked, groups$label)
  eligible <- ranked & table$converged & is.finite(table$AIC)
  for (name in c("AIC", "BIC")) {
    table[[paste0("delta_", name)]] <- vapply(seq_along(fits), function(row) {
      rivals <- table[[name]][eligible & table$group %in% table$group[row]]
      if (eligible[row] && length(rivals) > 1) table[[name]][row] - min(rivals) else NA_real_
    }, 0)
  }
  notes <- Map(function(name, check, ranked) {
    failed <- setdiff(names(Filter(isFALSE, unclass(check))), "all_ok")
    c(
      if (length(failed)) comparison_note("unsound", checks = failed),
      if (!is.null(check) && !ranked) comparison_note("bayesian"), groups$notes[[name]]
    )
  }, names(fits), checks, ranked)
  list(table = table, notes = notes)
}

# Each fit's group, and for the first of each later group a note on what sets it apart.
likelihood_groups <- function(fits) {
  bases <- lapply(fits, function(fit) c(list(data = observations_used(fit)), likelihood_basis(fit)))
  leaders <- integer()
  group <- integer(length(fits))
  notes <- list()
  for (place in seq_along(fits)) {
    reasons <- vapply(bases[leaders], likelihood_difference, "", bases[[place]])
    if (all(nzchar(reasons))) {
      # The nearest group is one with the same data, if there is one.
      nearest <- c(which(reasons != "data"), 1)[1]
      if (length(leaders)) {
        key <- paste0("other_", reasons[nearest])
        notes[[names(fits)[place]]] <- comparison_note(key, name = names(reasons)[nearest])
      }
      leaders <- c(leaders, place)
    }
    group[place] <- c(which(!nzchar(reasons)), length(leaders))[1]
  }
  list(label = c(LETTERS, t(outer(LETTERS, LETTERS, paste0)))[group], notes = notes)
}

# The first way in which two likelihoods differ, or "".
likelihood_difference <- function(one, other) {
  if (!same_observations(one$data, other$data)) {
    return("data")
  }
  c(Filter(function(part) !same_values(one[[part]], other[[part]]), c("measure", "integrated", "priors")), "")[1]
}

# Every number must match, where all.equal() would let one odd value pass among many.
same_values <- function(one, other) {
  if (length(one) != length(other)) {
    return(FALSE)
  }
  if (is.list(one) && is.list(other)) {
    return(identical(names(one), names(other)) && all(unlist(Map(same_values, one, other))))
  }
  if (is.numeric(one) && is.numeric(other)) {
    close <- one == other | (is.finite(one - other) & abs(one - other) <= 1e-10 * abs(one))
    return(all(is.na(one) == is.na(other), close, na.rm = TRUE))
  }
  identical(as.character(one), as.character(other))
}

# The order of a table's rows does not matter. Where its columns do not tell one row from another, its
# attribute `context` has others that do.
same_observations <- function(one, other) {
  if (same_values(one, other)) {
    return(TRUE)
  }
  if (!is.data.frame(one) || !is.data.frame(other)) {
    return(FALSE)
  }
  shared <- intersect(names(attr(one, "context")), names(attr(other, "context")))
  sorted <- function(table) {
    columns <- lapply(c(as.list(table), attr(table, "context")[shared]), as.vector)
    lapply(columns, `[`, do.call(order, c(unname(columns), method = "radix")))
  }
  same_values(sorted(one), sorted(other))
}

# What else must match: whether each observation has a probability or a density (`measure`), what was
# `integrated` out with a flat density, and the `priors`.
likelihood_basis <- function(fit) {
  UseMethod("likelihood_basis")
}

#' @export
likelihood_basis.default <- function(fit) list() # nolint: object_name.

# A fit that does not say what it used is ranked against no other.
#' @export
observations_used.default <- function(fit) fit$id # nolint: object_name.

#' @export
observations_used.leadline_sdm <- function(fit) { # nolint: object_name.
  used <- fit$model$weights > 0
  plain <- Filter(function(column) is.atomic(column) && is.null(dim(column)), as.list(fit$data))
  structure(
    new_table(response = fit$model$response[used], weight = fit$model$weights[used]), context = lapply(plain, `[`, used)
  )
}

#' @export
likelihood_basis.leadline_sdm <- function(fit) { # nolint: object_name.
  model <- fit$model
  family <- model$family$family
  counts <- family[length(family)] %in% c("binomial", "poisson", "nbinom1", "nbinom2", "truncated_nbinom2")
  zeros <- (model$family$delta || family == "tweedie") && any(model$response[model$weights > 0] == 0)
  list(
    measure = if (counts) "probability" else if (zeros) "both" else "density",
    integrated = if (fit$arguments$reml) restricted_effects(fit), priors = unclass(fit$arguments$priors)
  )
}

# A restricted likelihood changes with the fixed effects, and even with the units of their covariates.
restricted_effects <- function(fit) {
  terms <- sort(unlist(lapply(fit$model$effects, `[[`, "terms"), use.names = FALSE), method = "radix")
  columns <- Filter(is.numeric, as.list(fit$data))
  named <- intersect(names(columns), unlist(lapply(fit$model$components, function(x) all.vars(x$formula[-2]))))
  named <- sort(Filter(function(name) any(grepl(name, terms, fixed = TRUE)), named), method = "radix")
  list(terms = c("reml", terms), covariates = lapply(columns[named], sort), link = fit$model$family$link)
}

#' @export
observations_used.leadline_length_weight <- function(fit) observations_used(fit$sdm) # nolint: object_name.

#' @export
likelihood_basis.leadline_length_weight <- function(fit) likelihood_basis(fit$sdm) # nolint: object_name.

#' @export
observations_used.leadline_delay <- function(fit) { # nolint: object_name.
  rows <- fit$model$observations
  stack_tables(lapply(stages, function(stage) {
    seen <- !is.na(rows[[stage]])
    new_table(stage = stage, year = rows$year[seen], value = rows[[stage]][seen])
  }))
}

#' @export
likelihood_basis.leadline_delay <- function(fit) { # nolint: object_name.
  arguments <- check_delay_arguments(fit$arguments, NULL)
  list(integrated = arguments$first_year, priors = Filter(is.list, arguments[c("q_biomass", "q_recruit")]))
}

#' @export
observations_used.leadline_cpue <- function(fit) { # nolint: object_name.
  rate <- fit$records$rate
  new_table(year = as.character(fit$records$factors$year), value = if (fit$logged) log(rate) else rate)
}

#' @export
likelihood_basis.leadline_cpue <- function(fit) { # nolint: object_name.
  list(integrated = if (fit$mixed && fit$arguments$reml) "years")
}

#' @export
observations_used.leadline_growth_curve <- function(fit) fit$rows[c("age", "length", "weight")] # nolint: object_name.

#' @export
observations_used.leadline_mixture <- function(fit) { # nolint: object_name.
  list(edges = fit$model$edges, years = lapply(fit$years, `[`, c("year", "shares", "size")))
}
