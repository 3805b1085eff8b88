# Covariates as columns of numbers. A recipe is learnt from the data, and then makes the same
# columns for any rows. On a grid, which repeats over years, it works on the distinct rows only.

# Numbers the distinct rows of some columns in order of appearance.
distinct_rows <- function(columns, count) {
  number <- rep(1L, count)
  for (column in columns) {
    if (is.matrix(column)) {
      return(list(first = seq_len(count), number = seq_len(count)))
    }
    values <- if (is.factor(column)) as.integer(column) else column
    key <- match(values, unique(values))
    if (max(number) > 1) {
      key <- (key - 1) * as.numeric(max(number)) + number
      key <- match(key, unique(key))
    }
    number <- key
  }
  list(first = which(!duplicated(number)), number = number)
}

take_rows <- function(data, rows, columns = names(data)) {
  taken <- lapply(as.list(data)[columns], function(x) if (is.matrix(x)) x[rows, , drop = FALSE] else x[rows])
  structure(taken, class = "data.frame", row.names = .set_row_names(length(rows)))
}

# `rows` are the numbers by which the user knows the rows of `columns`.
refuse_missing_values <- function(columns, rows, arg, call) {
  for (name in names(columns)) {
    values <- columns[[name]]
    bad <- if (is.numeric(values)) !is.finite(values) else is.na(values)
    if (any(bad)) {
      abort_input(c(
        "{.field {name}} in {.arg {arg}} must not be missing or infinite.",
        x = "It is in {cli::qty(sum(bad))}row{?s} {format_rows(rows[rowSums(as.matrix(bad)) > 0])}.",
        i = "Correct the values, or remove those rows."
      ), call = call)
    }
  }
}

require_columns <- function(data, columns, arg, call) {
  absent <- setdiff(columns, names(data))
  if (length(absent)) {
    abort_input(c(
      "{.arg {arg}} lacks the {cli::qty(absent)}column{?s} {.field {absent}}, which the model uses.",
      i = "Its columns are {.field {names(data)}}."
    ), call = call)
  }
}

# A column of numbers with one stray word reads as text, and would silently become a factor.
refuse_spoilt_numbers <- function(columns, rows, call) {
  for (name in names(Filter(is.character, columns))) {
    words <- is.na(suppressWarnings(as.numeric(columns[[name]])))
    if (any(words) && mean(words) < 0.2 && length(unique(columns[[name]])) > 20) {
      abort_input(c(
        "{.field {name}} in {.arg data} holds numbers mixed with text.",
        x = "The text is in {cli::qty(sum(words))}row{?s} {format_rows(rows[words])}.",
        i = "Correct the text. If the column names categories, make it a factor."
      ), call = call)
    }
  }
}

# The recipe for a formula's model matrix, and that matrix.
learn_linear <- function(formula, data, rows, call) {
  frame <- stats::model.frame(formula, data, na.action = stats::na.pass, drop.unused.levels = TRUE)
  refuse_missing_values(frame, rows, "data", call)
  refuse_spoilt_numbers(frame, rows, call)
  terms <- attr(frame, "terms")
  levels <- stats::.getXlevels(terms, frame)
  lone <- names(levels)[lengths(levels) < 2]
  if (length(lone)) {
    abort_input(
      c("{.field {lone}} {?has/have} only one level in {.arg data}.", i = "Remove it from the formula."), call = call
    )
  }
  values <- stats::model.matrix(terms, frame)
  recipe <- list(
    kind = "linear", terms = terms, levels = levels, contrasts = attr(values, "contrasts"), names = colnames(values),
    assign = attr(values, "assign"), variables = intersect(all.vars(formula), names(data))
  )
  list(recipe = recipe, values = values)
}

# `rows` are the user's numbers for the rows of `data`.
linear_frame <- function(recipe, data, rows, call) {
  frame <- stats::model.frame(recipe$terms, data, na.action = stats::na.pass)
  refuse_missing_values(frame, rows, "newdata", call)
  for (name in names(frame)) {
    if (name %in% names(recipe$levels)) {
      frame[[name]] <- known_levels(frame[[name]], recipe$levels[[name]], name, rows, call)
    } else {
      refuse_changed_type(frame[[name]], attr(recipe$terms, "dataClasses")[[name]], name, call)
    }
  }
  frame
}

refuse_changed_type <- function(values, fitted, name, call) {
  if (stats::.MFclass(values) != fitted) {
    abort_input(c(
      "{.field {name}} was {fitted} in the fit, but is {stats::.MFclass(values)} in {.arg newdata}.",
      i = "Give it the same type in both."
    ), call = call)
  }
}

known_levels <- function(values, levels, name, rows, call, remedy = "Keep to the levels in the data.") {
  known <- factor(as.character(values), levels)
  if (anyNA(known)) {
    unseen <- unique(as.character(values[is.na(known)])) # nolint: object_usage.
    abort_input(c(
      "{.field {name}} in {.arg newdata} has {.val {unseen}}, which the fit never saw.",
      x = "The first is in row {rows[is.na(known)][1]}.", i = remedy
    ), call = call)
  }
  known
}

# A term such as I(x - mean(x)) would be centred anew on other rows, and give wrong predictions.
refuse_moving_terms <- function(expressions, data, env, call) {
  some <- unique(round(seq(1, nrow(data), length.out = 7)))[-1]
  for (expression in Filter(is.call, expressions)) {
    columns <- intersect(all.vars(expression), names(data))
    evaluate <- function(rows) eval(expression, take_rows(data, rows, columns), env)
    whole <- evaluate(seq_len(nrow(data)))
    moves <- function(rows) {
      part <- tryCatch(suppressWarnings(evaluate(rows)), error = function(problem) NULL)
      expected <- if (is.matrix(whole)) whole[rows, ] else whole[rows]
      length(part) && !isTRUE(all.equal(as.vector(expected), as.vector(part), check.attributes = FALSE))
    }
    # Means and ranks move when rows are reversed and one is doubled. A minimum moves in the row
    # that has the maximum, taken alone.
    ranked <- if (is.matrix(whole)) whole[, 1] else xtfrm(whole)
    extremes <- lapply(c(which.min(ranked), which.max(ranked)), rep, 2)
    if (any(vapply(c(list(c(rev(some), some[1])), extremes), moves, NA))) {
      abort_input(c(
        "{.code {deparse1(expression)}} depends on the other rows, so it cannot be worked out for {.arg newdata}.",
        i = "Make it a column of the data and of the grid, or use {.fn scale} or {.fn poly}."
      ), call = call)
    }
  }
}

# A table for each run of columns that depends on the same variables, with the first of its columns.
linear_tables <- function(recipe, data, call) {
  variables <- lapply(
    as.list(attr(recipe$terms, "variables"))[-1], function(x) intersect(all.vars(x), recipe$variables)
  )
  used <- lapply(recipe$assign, function(term) {
    if (term > 0) unique(unlist(variables[attr(recipe$terms, "factors")[, term] > 0]))
  })
  runs <- split(seq_along(used), cumsum(c(TRUE, !mapply(identical, used[-1], used[-length(used)]))[seq_along(used)]))
  distincts <- lapply(unname(runs), function(columns) distinct_rows(as.list(data)[used[[columns[1]]]], nrow(data)))
  # One frame serves every run, since relevel() needs to see its level. It has two rows at least,
  # since poly() reads a lone row as its degree.
  rows <- c(sort(unique(unlist(lapply(distincts, `[[`, "first")))), 1L)
  frame <- linear_frame(recipe, take_rows(data, rows, recipe$variables), rows, call)
  Map(function(distinct, columns) {
    own <- structure(take_rows(frame, match(distinct$first, rows)), terms = recipe$terms)
    values <- stats::model.matrix(recipe$terms, own, contrasts.arg = recipe$contrasts)
    list(values = values[, columns, drop = FALSE], rows = distinct$number, first = columns[1] - 1L)
  }, distincts, runs)
}

# Each row's group, as text.
group_labels <- function(expressions, data, env) {
  values <- lapply(expressions, eval, data, env)
  labels <- do.call(paste, c(values, sep = ":"))
  replace(labels, Reduce(`|`, lapply(values, is.na)), NA)
}

learn_groups <- function(name, expressions, data, env, rows, call) {
  labels <- group_labels(expressions, data, env)
  refuse_missing_values(rlang::set_names(list(labels), name), rows, "data", call)
  levels <- unique(labels[do.call(order, c(lapply(expressions, eval, data, env), method = "radix"))])
  if (length(levels) < 2) {
    abort_input(
      c("{.field {name}} has only one level in {.arg data}.", i = "Remove its random intercept."), call = call
    )
  }
  variables <- intersect(unlist(lapply(expressions, all.vars)), names(data))
  recipe <- list(
    kind = "groups", name = name, expressions = expressions, env = env, levels = levels, variables = variables
  )
  list(recipe = recipe, values = match(labels, levels))
}

group_levels <- function(recipe, data, call) {
  distinct <- distinct_rows(as.list(data)[recipe$variables], nrow(data))
  labels <- group_labels(recipe$expressions, take_rows(data, distinct$first, recipe$variables), recipe$env)
  remedy <- "Use {.code re_form_iid = NA} to predict for the population of groups."
  as.integer(known_levels(labels, recipe$levels, recipe$name, distinct$first, call, remedy))[distinct$number]
}
