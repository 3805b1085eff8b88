# Splits a model formula into fixed terms, smooths and random intercepts.

smooth_makers <- c("s", "t2")

refused_terms <- c(
  te = "Use {.fn t2} in its place.", ti = "Use {.fn t2} in its place.",
  breakpt = "Use a smooth, {.fn s}, in its place.", logistic = "Use a smooth, {.fn s}, in its place.",
  offset = "Give it as the {.arg offset} argument: a vector, or the name of a column."
)

# The name of the function that an expression calls, without any package.
called_name <- function(expression) {
  if (rlang::is_call_simple(expression)) rlang::call_name(expression) else ""
}

calls_within <- function(expression) {
  if (is.call(expression)) c(called_name(expression), unlist(lapply(as.list(expression)[-1], calls_within)))
}

check_formula <- function(formula, two_sided, arg, call) {
  if (!rlang::is_formula(formula, lhs = two_sided)) {
    example <- if (two_sided) "{.code density ~ s(depth)}" else "{.code ~ 0 + depth}"
    abort_input(
      paste0("{.arg {arg}} must be a formula such as ", example, ", not {describe_value(formula)}."), call = call
    )
  }
  refused <- intersect(calls_within(formula), names(refused_terms))[1]
  if (!is.na(refused)) {
    abort_input(c("{.arg {arg}} cannot hold {.fn {refused}}.", i = refused_terms[[refused]]), call = call)
  }
  formula
}

stats_function <- function(name) get0(name, asNamespace("stats"), inherits = FALSE)

# A formula that no longer needs the place where it was written, so that a saved fit is whole and
# drags nothing else along. It keeps the constants and the user's functions that it names.
detach_formula <- function(formula, data, arg, call) {
  home <- environment(formula) %||% globalenv()
  kept <- new.env(parent = globalenv())
  variables <- setdiff(all.vars(formula), c(names(data), "."))
  for (name in variables) {
    value <- get0(name, home)
    if (is.null(value) || is.function(value) || (NROW(value) == nrow(data) && nrow(data) > 1)) {
      abort_input(c(
        "{.arg {arg}} uses {.field {name}}, which is not a column of {.arg data}.",
        i = "Add the column, or did you mean {.field {nearest_name(name, names(data))}}?"
      ), call = call)
    }
    kept[[name]] <- value
  }
  for (name in setdiff(calls_within(formula), c("", smooth_makers))) {
    found <- get0(name, home, mode = "function")
    if (!is.null(found) && !identical(found, get0(name, baseenv())) && !identical(found, stats_function(name))) {
      kept[[name]] <- found
    }
  }
  environment(formula) <- kept
  formula
}

split_formula <- function(formula, data, arg, call) {
  whole <- stats::terms(formula, data = data)
  labels <- attr(whole, "term.labels")
  terms <- lapply(labels, str2lang)
  names <- vapply(terms, called_name, "")
  smooth <- names %in% smooth_makers
  random <- names %in% c("|", "||")
  variables <- as.list(attr(whole, "variables"))[-1]
  special <- vapply(
    variables, function(x) called_name(x) %in% c("|", "||") || any(calls_within(x) %in% smooth_makers), NA
  )
  nested <- if (length(labels)) colSums(attr(whole, "factors")[special, , drop = FALSE]) > 0
  nested <- nested & (attr(whole, "order") > 1 | !(smooth | random))
  if (any(nested)) {
    abort_input(c(
      "{.code {labels[nested][1]}} in {.arg {arg}} puts a smooth or a random effect inside another term.",
      i = "Write a smooth that differs by group as {.code s(depth, by = group)}."
    ), call = call)
  }
  intercept <- attr(whole, "intercept") == 1
  fixed <- stats::reformulate(c(if (intercept) "1" else "0", labels[!smooth & !random]), env = environment(formula))
  list(fixed = fixed, smooths = terms[smooth], groups = do.call(c, lapply(terms[random], grouping_factors, call)))
}

# `1 | a/b` gives the groups a and a:b, each as the list of expressions that are crossed.
grouping_factors <- function(term, call) {
  if (!identical(term[[2]], 1)) {
    abort_input(c(
      "{.code ({deparse1(term)})} has a random slope, which is not supported.",
      i = "Use random intercepts, as in {.code (1 | vessel)}, or {.arg spatial_varying} or {.arg time_varying}."
    ), call = call)
  }
  groups <- stats::terms(rlang::new_formula(NULL, term[[3]]))
  variables <- as.list(attr(groups, "variables"))[-1]
  lapply(rlang::set_names(attr(groups, "term.labels")), function(label) variables[attr(groups, "factors")[, label] > 0])
}
