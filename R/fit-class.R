# What every fit is: plain data, with the arguments that made it and the version of its layout.

# Raise this, and add a step to open_fit(), whenever a saved fit's fields change meaning.
fit_format <- 1L

leadline_version <- function() {
  unname(getNamespaceVersion("leadline"))
}

new_fit <- function(class, fitter, arguments, ...) {
  fit <- list(format = fit_format, version = leadline_version(), fitter = fitter, arguments = arguments, ...)
  # Tells whether two sets of draws are the same draws.
  fit$id <- rlang::hash(arguments)
  structure(fit, class = c(class, "leadline_fit"))
}

# Every verb starts here, so that a fit read from a file is in today's layout.
open_fit <- function(fit, arg = rlang::caller_arg(fit), call = rlang::caller_env()) {
  check_class(fit, "leadline_fit", "a fit from leadline", arg, call)
  refuse_newer_format(fit, "fit", fit_format, call)
}

refuse_newer_format <- function(x, noun, newest, call) {
  if (x$format > newest) {
    cli::cli_abort(c(
      "This {noun} was saved by leadline {x$version}, in format {x$format}.",
      x = "leadline {leadline_version()} reads formats up to {newest}.",
      i = "Update leadline to open it."
    ), class = "leadline_newer_format", call = call)
  }
  x
}

open_production <- function(fit, arg = rlang::caller_arg(fit), call = rlang::caller_env()) {
  open_fit(check_class(fit, "leadline_production", "a fit from {.fn fit_production}", arg, call), arg, call)
}

#' Refit with some arguments changed
#'
#' A fit holds its own data and settings, seed included, so this works in any R session.
#'
#' @param object A fit.
#' @param ... Arguments of the function that made the fit. `priors`, `bounds` and `control` are
#'   merged with the old ones, item by item; `NULL` restores an item's default.
#' @return A new fit.
#' @examples
#' fit <- example_fit()
#' update(fit, model = "fox", priors = list(r = prior_range(0.2, 0.8)))
#' @export
update.leadline_fit <- function(object, ...) {
  fit <- open_fit(object)
  changes <- check_names(rlang::list2(...), names(formals(fit$fitter)), "...")
  arguments <- fit$arguments
  for (name in names(changes)) {
    value <- changes[[name]]
    merged <- name %in% c("priors", "bounds", "control") && rlang::is_bare_list(value)
    if (merged && !length(value)) next
    if (merged && rlang::is_named(value)) {
      value <- Filter(Negate(is.null), c(arguments[[name]][setdiff(names(arguments[[name]]), names(value))], value))
    }
    arguments[name] <- list(value)
  }
  call_by_name(fit$fitter, arguments)
}

# Like do.call(), but an error or a traceback shows the arguments' names rather than their data.
call_by_name <- function(name, arguments) {
  eval(rlang::call2(name, !!!rlang::syms(rlang::set_names(names(arguments)))), arguments, topenv())
}

# The default would pair natural-scale estimates with log-scale errors.
#' @export
confint.leadline_fit <- function(object, parm = NULL, level = 0.95, ...) {
  rlang::check_dots_empty()
  interval_matrix(tidy(object, conf.level = level), parm, level)[, 1:2, drop = FALSE]
}

# The limits and estimates of a table from tidy(), in the layout of confint().
interval_matrix <- function(table, parm, level, call = rlang::caller_env()) {
  tails <- paste(format_number(50 * (1 + c(-level, level)), drop_zeros = TRUE), "%")
  limits <- matrix(
    c(table$conf.low, table$conf.high, table$estimate), ncol = 3, dimnames = list(table$term, c(tails, "Estimate"))
  )
  if (is.character(parm)) parm <- vapply(parm, check_choice, "", table$term, "parm", call)
  limits[parm %||% seq_len(nrow(limits)), , drop = FALSE]
}

# The default would return NULL.
#' @export
fitted.leadline_fit <- function(object, ...) {
  abort_input(c(
    "This model has no {.fn fitted} method.", i = "{.fn residuals} gives each observation's {.field expected} value."
  ))
}

#' @export
print.leadline_fit <- function(x, ...) {
  fit <- open_fit(x)
  writeLines(describe_fit(fit, "en"))
  print_estimates(tidy(fit)[c("term", "estimate", "conf.low", "conf.high")])
  checks <- sanity(fit)
  print_checks(checks, show_passed = FALSE)
  invisible(x)
}

#' @export
summary.leadline_fit <- function(object, ...) {
  fit <- open_fit(object)
  parts <- list(
    description = describe_fit(fit, "en"), estimates = tidy(fit, ...), glance = glance(fit), sanity = sanity(fit)
  )
  structure(parts, class = "leadline_fit_summary")
}

#' @export
print.leadline_fit_summary <- function(x, ...) {
  writeLines(x$description)
  print_estimates(x$estimates)
  print(x$sanity)
  invisible(x)
}

# Each number to its own precision, since K and q differ by ten orders of magnitude.
print_estimates <- function(table) {
  numeric <- vapply(table, is.double, NA)
  table[numeric] <- lapply(table[numeric], function(column) vapply(signif(column, 4), format, "", scientific = 3))
  table[is.na(table) | table == "NA"] <- ""
  cat("\n")
  print(table, row.names = FALSE)
  cat("\n")
}

# A sentence or two on what was fitted to what.
describe_fit <- function(fit, lang) {
  UseMethod("describe_fit")
}
