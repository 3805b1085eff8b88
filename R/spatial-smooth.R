# Smooths from mgcv, each split into unpenalised columns and sets of columns with random coefficients.

smooth_specification <- function(term, env, call) {
  # mgcv would read these as formulas, and keep only their first variable.
  variables <- as.list(term)[!nzchar(rlang::names2(as.list(term)))]
  arithmetic <- Filter(function(x) called_name(x) %in% c("+", "-", "*", "/", "^", ":"), variables)
  if (length(arithmetic)) {
    abort_input(c(
      "{.code {deparse1(term)}} has arithmetic that a smooth would ignore.",
      i = "Write it as {.code I({deparse1(arithmetic[[1]])})}, or make it a column."
    ), call = call)
  }
  term[[1]] <- rlang::call2("::", quote(mgcv), as.symbol(called_name(term)))
  specification <- eval(term, env)
  refused <- c(
    if (!is.null(specification$id)) "id", if (!is.null(specification$sp)) "sp",
    if (inherits(specification, c("fs.smooth.spec", "sz.smooth.spec", "ad.smooth.spec"))) "that basis"
  )
  if (length(refused)) {
    abort_input(c(
      "{.code {specification$label}} uses {refused}, which is not supported.",
      i = "Give each smooth its own penalty, as in {.code s(depth, by = group)}."
    ), call = call)
  }
  specification
}

# The values that a smooth reads, under the names that mgcv looks for.
smooth_frame <- function(expressions, data, env, call) {
  do.call(new_table, lapply(expressions, function(expression) {
    values <- eval(expression, data, env)
    if (NCOL(values) > 1) {
      abort_input("{.code {deparse1(expression)}} is a matrix, which a smooth cannot take.", call = call)
    }
    if (is.character(values)) factor(values) else if (is.factor(values)) droplevels(values) else as.numeric(values)
  }))
}

# The recipe for one smooth term, and its columns: all the unpenalised ones, then each penalised set.
learn_smooth <- function(term, data, env, knots, rows, call) {
  specification <- smooth_specification(term, env, call)
  expressions <- lapply(rlang::set_names(setdiff(c(specification$term, specification$by), "NA")), str2lang)
  frame <- smooth_frame(expressions, data, env, call)
  refuse_missing_values(frame, rows, "data", call)
  # So that scale() keeps the data's centre and spread on other rows.
  expressions <- lapply(expressions, function(x) stats::makepredictcall(eval(x, data, env), x))
  smooths <- withCallingHandlers(
    mgcv::smoothCon(specification, frame, knots = knots, absorb.cons = TRUE, modCon = 3),
    error = function(problem) {
      cli::cli_abort(c(
        "{.code {deparse1(term)}} cannot be built.", x = "{conditionMessage(problem)}",
        i = "A smooth needs numbers, with more distinct values than its {.arg k}."
      ), class = "leadline_bad_input", call = call)
    }
  )
  splits <- lapply(smooths, split_smooth, names(frame))
  recipe <- list(
    kind = "smooth", label = specification$label, expressions = expressions, env = env,
    levels = lapply(Filter(is.factor, frame), levels), variables = intersect(all.vars(term), names(data)),
    smooths = lapply(smooths, function(smooth) replace(smooth, "X", list(smooth$X[0, , drop = FALSE]))),
    splits = splits, names = unlist(lapply(splits, `[[`, "names")),
    penalised = unlist(lapply(splits, `[[`, "penalised"))
  )
  list(recipe = recipe, values = rotate_bases(lapply(smooths, `[[`, "X"), splits))
}

# mgcv's split is linear in the basis, so splitting the identity gives the map for any rows.
split_smooth <- function(smooth, variables) {
  smooth$X <- diag(ncol(smooth$X))
  split <- if (inherits(smooth, "t2.smooth")) split_tensor(smooth) else mgcv::smooth2random(smooth, variables, type = 2)
  numbered <- function(stem, count) if (count == 1) stem else sprintf("%s_%d", stem, seq_len(count))
  list(
    fixed = split$Xf, random = lapply(unname(split$rand), function(columns) matrix(columns, nrow(columns))),
    names = numbered(gsub("[(),]", "", smooth$label), ncol(split$Xf)),
    penalised = rlang::set_names(vapply(split$rand, ncol, 0L), numbered(smooth$label, length(split$rand)))
  )
}

# The penalties of t2() are diagonal and do not overlap. mgcv's split fails where one has a single
# column, as with k = 3.
split_tensor <- function(smooth) {
  weights <- lapply(smooth$S, diag)
  list(
    Xf = smooth$X[, Reduce(`+`, weights) == 0, drop = FALSE],
    rand = lapply(weights, function(own) sweep(smooth$X[, own > 0, drop = FALSE], 2, sqrt(own[own > 0]), "/"))
  )
}

rotate_bases <- function(bases, splits) {
  random <- Map(function(basis, split) lapply(split$random, function(map) basis %*% map), bases, splits)
  fixed <- Map(function(basis, split) basis %*% split$fixed, bases, splits)
  c(list(do.call(cbind, fixed)), do.call(c, random))
}

smooth_tables <- function(recipe, data, call) {
  distinct <- distinct_rows(as.list(data)[recipe$variables], nrow(data))
  frame <- smooth_frame(recipe$expressions, take_rows(data, distinct$first, recipe$variables), recipe$env, call)
  refuse_missing_values(frame, distinct$first, "newdata", call)
  for (name in names(frame)) {
    if (name %in% names(recipe$levels)) {
      frame[[name]] <- known_levels(frame[[name]], recipe$levels[[name]], name, distinct$first, call)
    } else if (is.factor(frame[[name]])) {
      refuse_changed_type(frame[[name]], "numeric", name, call)
    }
  }
  bases <- lapply(recipe$smooths, mgcv::PredictMat, frame)
  lapply(rotate_bases(bases, recipe$splits), function(values) list(values = values, rows = distinct$number))
}
