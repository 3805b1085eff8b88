# What a report says of compared fits, as blocks for a Word document or for the dashboard.

comparison_alerts <- function(x, lang) {
  table <- as.data.frame(x, lang = lang)
  as.character(unlist(Map(labelled, table$model, table$note, lang)[!table$converged]))
}

# The table's columns as text: those of the `likelihood`, and those of any `peels`.
comparison_columns <- function(x, lang) {
  table <- x$table
  number <- function(name, decimals = 1) format_number(table[[name]], lang, decimals = decimals)
  likelihood <- headed(
    c(paste0("compare_column_", c("model", "converged", "df", "log_lik", "group")), "column_aic"), lang,
    table$model, translate(ifelse(table$converged, "yes", "no"), lang), number("df", 0), number("logLik"),
    ifelse(is.na(table$group), "\u2013", table$group), number("AIC")
  )
  likelihood[c("\u0394AIC", "BIC", "\u0394BIC")] <- lapply(c("delta_AIC", "BIC", "delta_BIC"), number)
  rhos <- grep("^rho_", names(table), value = TRUE)
  titles <- vapply(sub("^rho_", "", rhos), function(quantity) {
    key <- paste0("compare_short_", quantity)
    name <- if (key %in% translations()$key) translate(key, lang) else quantity_name(quantity, lang)
    translate("compare_column_rho", lang, name = name)
  }, "")
  peels <- if (length(rhos)) {
    c(headed("compare_column_peels", lang, number("peels", 0)), rlang::set_names(lapply(rhos, number, 2), titles))
  }
  list(likelihood = likelihood, peels = peels)
}

comparison_remarks <- function(x, lang) {
  table <- as.data.frame(x, lang = lang)
  c(comparison_cautions(x, lang), unlist(Map(labelled, table$model, table$note, lang)[nzchar(table$note)]))
}

# One model's description, checks and figures. `residuals_only` leaves out an age model's fits.
compared_model_blocks <- function(name, x, lang, residuals_only = FALSE) {
  fit <- x$fits[[name]]
  note <- write_notes(x$notes[[name]], lang)
  if (is.null(fit)) {
    return(list(text_block(note)))
  }
  # A fit that failed its checks may have no residuals, and must not stop the report of the others.
  attempt <- function(blocks) {
    tryCatch(blocks, error = function(problem) {
      cli::cli_warn("Some figures of {.val {name}} could not be drawn.", parent = problem)
      list(text_block(translate("compare_no_figures", lang, reason = error_sentence(problem))))
    })
  }
  checks <- as.data.frame(sanity(fit), lang = lang)
  Filter(Negate(is.null), c(
    list(text_block(describe_fit(fit, lang), note)),
    list(list_block(paste(checks$message, checks$remedy)[!checks$ok %in% TRUE])),
    attempt(compared_figure_blocks(fit, lang, residuals_only)),
    if (!is.null(x$retros[[name]])) attempt(list(retro_block(x$retros[[name]], NULL, lang)))
  ))
}

compared_figure_blocks <- function(fit, lang, residuals_only) {
  if (inherits(fit, c("leadline_age", "leadline_surba"))) {
    return(utils::tail(age_figure_blocks(fit, lang, by_age = FALSE), if (residuals_only) 1 else Inf))
  }
  if (inherits(fit, c("leadline_production", "leadline_delay"))) {
    return(Filter(function(block) identical(block$type, "figure"), method_blocks(fit, lang)))
  }
  figure <- if (inherits(fit, "leadline_sdm")) {
    withr::with_seed(1, autoplot(fit, "residuals", lang = lang))
  } else {
    autoplot(fit, lang = lang)
  }
  key <- if (inherits(fit, "leadline_sdm")) "compare_residuals" else "title_fit"
  list(figure_block(figure, translate(key, lang), 4))
}

overlay_block <- function(x, lang) {
  if (any(lengths(lapply(Filter(length, x$fits), series_titles)) > 0)) {
    figure <- autoplot(x, lang = lang)
    rows <- if (inherits(figure, "patchwork")) ceiling((length(figure$patches$plots) + 1) / 2) else 1
    figure_block(figure, translate("compare_caption_series", lang), min(8.5, 1 + 2.3 * rows + length(x$fits) / 25))
  }
}

comparison_table_blocks <- function(x, lang) {
  columns <- comparison_columns(x, lang)
  table <- function(columns, key) {
    table_block(columns, translate(key, lang), paste0("l", strrep("r", length(columns) - 1)))
  }
  list(
    table(columns$likelihood, "compare_caption_table"),
    if (length(columns$peels)) table(c(columns$likelihood[1], columns$peels), "compare_caption_rho"),
    list_block(comparison_remarks(x, lang))
  )
}

#' @export
report_blocks.leadline_comparison <- function(x, lang) { # nolint: object_name.
  models <- lapply(names(x$fits), function(name) {
    c(list(heading_block(name, 2)), compared_model_blocks(name, x, lang, residuals_only = TRUE))
  })
  c(
    list(heading_block(translate("heading_summary", lang))), comparison_table_blocks(x, lang),
    list(overlay_block(x, lang), heading_block(translate("compare_heading_models", lang))),
    unlist(models, recursive = FALSE),
    list(text_block(translate("compare_version", lang, version = x$version)))
  )
}
