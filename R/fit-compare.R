#' Compare fits
#'
#' A table of convergence, AIC and Mohn's rho for any fits of the package. [autoplot()] overlays their
#' trajectories, and [report()] makes a dashboard page or a Word document of them.
#'
#' Differences in AIC and BIC are taken only within a `group` of fits whose likelihoods measure the same
#' thing. Fits are in different groups if they differ in:
#' * the observations that entered the likelihood, their weights, or any limits at which they are censored;
#' * the scale of those observations, as with `y` and `log(y)`, or catches at age and their logits;
#' * whether an observation has a probability or a density, as with a Poisson and a Gaussian family;
#' * their priors, which are part of [logLik()][likelihood_methods];
#' * what was integrated out: REML against maximum likelihood, REML with other fixed effects, or a
#'   delay-difference model's `first_year`.
#'
#' A fit that failed its checks gets no difference, and nor does one that has nothing to be ranked
#' against. A Bayesian fit has no AIC. Rows stay in the order given.
#'
#' All the peels are one [batch][batches]. One that cannot be fitted is named in the `note` and in a
#' warning, and Mohn's rho is the mean of the others. One that fails its checks is kept, as in [retro()],
#' and is named too.
#'
#' @param ... Fits, each with a name, or one named list of them. A variable lends its own name. The result of
#'   [retro()] stands for its fit and its peels. An error, as from `tryCatch(fit_age(...), error = identity)`,
#'   stands for a fit that failed. The limit is 200.
#' @param peels How many years to peel from each fit that did not come with its peels.
#' @param x,object The result of `compare_fits()`.
#' @param lang The language of the notes or the figure: `"en"` or `"fr"`.
#' @return A list with the `fits` and their `retros`, each `NULL` where there is none. `as.data.frame()` gives a
#'   row for each `model`: `converged`, `nobs`, the number of parameters `df`, `logLik`, `AIC`, `BIC`, `group`,
#'   `delta_AIC`, `delta_BIC`, the number of `peels` fitted, a column such as `rho_ssb` for each quantity, and a
#'   `note`. [tidy()] gives the trajectories: `model`, `quantity`, `year`, `estimate`, `lower` and `upper`.
#' @examples
#' data <- example_age_data()
#' compared <- compare_fits(
#'   walk = fit_age(data), separable = fit_age(data, age_model(f = f_separable())), peels = 1
#' )
#' compared
#' autoplot(compared, "ssb")
#' @export
compare_fits <- function(..., peels = 0) {
  call <- rlang::current_env()
  given <- compared_items(rlang::enquos(..., .ignore_empty = "trailing"), call)
  peels <- check_count(peels, min = 0, max = 100)
  fits <- lapply(given, function(item) {
    if (inherits(item, "leadline_retro")) item <- item$fits[[1]]
    if (inherits(item, "leadline_fit")) open_fit(item, call = call)
  })
  retros <- lapply(given, function(item) if (inherits(item, "leadline_retro")) item)
  peeled <- peel_compared(fits[lengths(fits) > 0 & lengths(retros) == 0], peels)
  retros[names(peeled)] <- lapply(peeled, `[[`, "retro")
  ranking <- rank_fits(fits)
  notes <- Map(function(name, item, own) {
    failure <- if (inherits(item, "error")) comparison_note("failed", reason = error_sentence(item))
    c(failure, own, peeled[[name]]$notes, unsound_peel_note(retros[[name]]))
  }, names(given), given, ranking$notes)
  table <- cbind(ranking$table, rho_table(retros))
  structure(
    list(format = fit_format, version = leadline_version(), table = table, fits = fits, retros = retros, notes = notes),
    class = "leadline_comparison"
  )
}

most_compared_fits <- 200

compared_items <- function(quosures, call) {
  items <- lapply(quosures, rlang::eval_tidy)
  if (length(items) == 1 && rlang::is_bare_list(items[[1]])) {
    items <- items[[1]]
    labels <- rlang::names2(items)
  } else {
    variables <- vapply(quosures, function(x) if (rlang::quo_is_symbol(x)) rlang::as_name(x) else "", "")
    labels <- ifelse(nzchar(rlang::names2(items)), rlang::names2(items), variables)
  }
  if (!length(items) || length(items) > most_compared_fits) {
    abort_input("Give from 1 to {most_compared_fits} fits, not {length(items)}.", call = call)
  }
  for (place in which(!vapply(items, inherits, NA, c("leadline_fit", "leadline_retro", "error", "try-error")))) {
    label <- if (nzchar(labels[place])) labels[place] else place # nolint: object_usage.
    abort_input(c(
      "Item {.val {label}} must be a fit, a {.fn retro} or an error, not {describe_value(items[[place]])}.",
      i = "Give the fits one by one or as one list, and write {.arg peels} in full."
    ), call = call)
  }
  if (!all(nzchar(trimws(labels)))) {
    abort_input(c(
      "Fit {which(!nzchar(trimws(labels)))[1]} has no name.", i = "Name each, as in {.code compare_fits(base = fit)}."
    ), call = call)
  }
  if (anyDuplicated(labels)) {
    abort_input("Two fits are called {.val {labels[anyDuplicated(labels)]}}. Give each its own name.", call = call)
  }
  items <- lapply(items, function(item) if (inherits(item, "try-error")) attr(item, "condition") else item)
  rlang::set_names(items, as_utf8(unname(labels)))
}

# A note is kept as its key and its facts, so that it can be written in either language.
comparison_note <- function(key, ...) list(list(key = paste0("compare_", key), facts = list(...)))

write_notes <- function(notes, lang) {
  paste(vapply(notes, function(note) {
    rlang::inject(translate(note$key, lang, !!!lapply(note$facts, format_list, lang, most = 8)))
  }, ""), collapse = " ")
}

error_sentence <- function(error) {
  withr::local_options(cli.unicode = FALSE, cli.num_colors = 1)
  text <- gsub("\n[!xi*] |\nCaused by[^\n]*", " ", cli::ansi_strip(conditionMessage(error)))
  sub("([^.?!])$", "\\1.", trimws(gsub("\\s+", " ", text)))
}

can_be_peeled <- function(fit) {
  any(vapply(class(fit), function(class) !is.null(utils::getS3method("retro", class, TRUE, topenv())), NA))
}

# For each fit, the `retro` of the peels that could be fitted, and `notes` on the rest.
peel_compared <- function(fits, peels) {
  if (!peels) {
    return(list())
  }
  able <- names(Filter(can_be_peeled, fits))
  owners <- rep(able, each = peels)
  cases <- Map(function(name, peel) list(fit = fits[[name]], peel = peel), owners, rep(seq_len(peels), length(able)))
  outcomes <- run_batch(cases, fit_one_peel, "Fitting peels")
  peeled <- Map(function(name, fit) {
    if (name %in% able) gather_peels(fit, outcomes[owners == name]) else list(notes = comparison_note("no_peels"))
  }, names(fits), fits)
  failed <- unique(owners[vapply(outcomes, function(outcome) !is.null(outcome$error), NA)])
  if (length(failed)) {
    cli::cli_warn(
      c("Some peels of {.val {failed}} could not be fitted.", i = "The table's {.field note} says which, and why."),
      class = "leadline_failed_peel"
    )
  }
  peeled
}

fit_one_peel <- function(case) {
  # One number would stand for every peel up to it.
  peeled <- retro(case$fit, peels = rep(case$peel, 2))
  peeled$fits[1] <- list(NULL)
  peeled
}

gather_peels <- function(fit, outcomes) {
  values <- unname(lapply(outcomes, `[[`, "value"))
  made <- which(lengths(values) > 0)
  failed <- setdiff(seq_along(values), made)
  warnings <- unlist(unname(lapply(outcomes, `[[`, "warnings")), recursive = FALSE)
  others <- Filter(function(warning) !inherits(warning, "leadline_unsound_fit"), warnings)
  notes <- c(
    if (length(failed)) {
      comparison_note(
        "failed_peels", peels = as.character(failed), reason = error_sentence(outcomes[[failed[1]]]$error)
      )
    },
    unlist(lapply(unique(vapply(others, error_sentence, "")), function(text) {
      comparison_note("peel_warning", reason = text)
    }), recursive = FALSE)
  )
  if (!length(made)) {
    return(list(notes = notes))
  }
  retro <- values[[made[1]]]
  retro$fits <- c(list(fit), lapply(values[made], function(value) value$fits[[2]]))
  retro$peels <- c(0L, made)
  retro$last_years <- retro$last_years[1] - retro$peels
  list(retro = retro, notes = notes)
}

unsound_peel_note <- function(retro) {
  years <- if (!is.null(retro)) setdiff(unsound_peels(retro), retro$last_years[1])
  if (length(years)) comparison_note("unsound_peels", years = as.character(years))
}

rho_table <- function(retros) {
  rhos <- lapply(unname(retros), function(retro) if (!is.null(retro)) mohn_rho(retro))
  table <- new_table(peels = pmax(vapply(unname(retros), function(retro) length(retro$peels), 0L) - 1L, 0L))
  for (quantity in unique(unlist(lapply(rhos, names)))) {
    table[[paste0("rho_", quantity)]] <- vapply(rhos, function(rho) unname(c(rho, none = NA_real_)[quantity]), 0)
  }
  table
}

open_comparison <- function(x, call = rlang::caller_env()) {
  check_class(x, "leadline_comparison", "the result of {.fn compare_fits}", call = call)
  open_fit(structure(x[c("format", "version")], class = "leadline_fit"), call = call)
  x
}

#' @rdname compare_fits
#' @export
as.data.frame.leadline_comparison <- function(x, ..., lang = "en") {
  x <- open_comparison(x)
  cbind(x$table, note = vapply(unname(x$notes), write_notes, "", check_lang(lang)))
}

# What a reader must know of the table as a whole.
comparison_cautions <- function(x, lang) {
  table <- x$table
  averaged <- unique(unlist(lapply(x$fits, function(fit) if (!is.null(fit)) averaged_ages(fit))))
  c(
    if (length(unique(stats::na.omit(table$group))) > 1) translate("compare_groups", lang),
    if (length(unique(table$peels[table$peels > 0])) > 1) translate("compare_uneven_peels", lang),
    if (length(averaged) > 1) translate("compare_uneven_ages", lang, ages = format_list(averaged, lang))
  )
}

#' @export
print.leadline_comparison <- function(x, ...) {
  table <- as.data.frame(x)
  shown <- table[setdiff(names(table), c("note", if (!any(table$peels > 0)) "peels"))]
  for (name in names(Filter(is.double, shown))) {
    decimals <- if (startsWith(name, "rho_")) 3 else if (name %in% c("nobs", "df")) 0 else 1
    shown[[name]] <- ifelse(is.na(shown[[name]]), NA, formatC(shown[[name]], format = "f", digits = decimals))
  }
  shown[] <- lapply(shown, function(column) ifelse(is.na(column), "", as.character(column)))
  print(shown, row.names = FALSE)
  lines <- c(comparison_cautions(x, "en"), paste0(table$model, ": ", table$note)[nzchar(table$note)])
  if (length(lines)) writeLines(c("", strwrap(lines, exdent = 2)))
  invisible(x)
}
