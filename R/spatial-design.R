# Rows of data or of a grid, as Rust takes them.
#
# A model is a list of `recipes` and a list of `effects`. An effect is a run of coefficients: it has a
# `kind`, a `model` (its component), the `first` of its variables, and may read `set` of the tables
# of recipe `recipe`, have a level for each `level`, and be a `field`.

field_kinds <- c("spatial", "spatial_varying", "spatiotemporal")

# Makes each distinct recipe once, however many components use it.
new_recipe_book <- function(data, rows, knots, call) {
  rlang::new_environment(list(data = data, rows = rows, knots = knots, call = call, recipes = list(), values = list()))
}

add_recipe <- function(book, key, learn) {
  if (is.null(book$recipes[[key]])) {
    learnt <- learn
    book$recipes[[key]] <- learnt$recipe
    book$values[[key]] <- learnt$values
  }
  key
}

add_linear_recipe <- function(book, formula, role) {
  add_recipe(book, paste(role, deparse1(formula)), learn_linear(formula, book$data, book$rows, book$call))
}

# The tables of the rows that a recipe was learnt from. Each column of a varying term stands alone.
learnt_tables <- function(recipe, values, by_column) {
  if (recipe$kind == "smooth") {
    lapply(values, function(columns) list(values = columns))
  } else if (by_column) {
    lapply(seq_len(ncol(values)), function(column) list(values = values[, column, drop = FALSE]))
  } else {
    list(list(values = values, first = 0L))
  }
}

new_row_tables <- function(recipe, by_column, data, fitted_rows, call) {
  expressions <- recipe$expressions %||% as.list(attr(recipe$terms, "predvars"))[-1]
  refuse_moving_terms(expressions, fitted_rows, recipe$env %||% environment(recipe$terms), call)
  if (recipe$kind == "smooth") {
    return(smooth_tables(recipe, data, call))
  }
  tables <- linear_tables(recipe, data, call)
  if (!by_column) {
    return(tables)
  }
  do.call(c, lapply(tables, function(table) {
    lapply(
      seq_len(ncol(table$values)),
      function(column) list(values = table$values[, column, drop = FALSE], rows = table$rows)
    )
  }))
}

# `tables` and `levels` are lists by recipe. Returns the design, and each effect as Rust takes it: a
# list of pieces, since the coefficients of a grid read a table for each term.
assemble_design <- function(effects, tables, levels, located, offset) {
  first_table <- cumsum(c(0L, lengths(tables)))
  pieces <- lapply(effects, function(effect) {
    level <- if (!is.null(effect$level)) match(effect$level, names(levels)) - 1L
    piece <- function(table, shift = 0L) {
      list(first = lapply(effect$first, `+`, shift), table = table, level = level, field = effect$kind %in% field_kinds)
    }
    if (is.null(effect$recipe)) {
      return(list(piece(NULL)))
    }
    own <- tables[[effect$recipe]]
    first <- first_table[[match(effect$recipe, names(tables))]]
    lapply(effect$set %||% seq_along(own), function(set) {
      piece(first + set - 1L, if (effect$kind == "fixed") own[[set]]$first else 0L)
    })
  })
  design <- list(
    offset = offset, tables = do.call(c, unname(tables)) %||% list(), levels = unname(levels),
    triangle = located$triangle %||% integer(), weights = located$weights %||% numeric()
  )
  list(design = design, effects = effects, pieces = pieces)
}

# The sum of some of a component's effects, for Rust.
select_predictor <- function(rows, model, chosen = TRUE, offset = FALSE) {
  own <- vapply(rows$effects, `[[`, 0L, "model") == model
  list(effects = do.call(c, rows$pieces[own & chosen]) %||% list(), offset = offset)
}

effect_kinds <- function(effects) vapply(effects, `[[`, "", "kind")

offset_component <- function(family) if (family$delta && !is_poisson_link(family)) 2L else 1L

whole_predictors <- function(rows, family) {
  lapply(
    seq_along(family$family), function(model) select_predictor(rows, model, offset = model == offset_component(family))
  )
}

locate_rows <- function(mesh, data, rows, arg, call) {
  require_columns(data, mesh$xy_cols, arg, call)
  xy <- data[mesh$xy_cols]
  for (name in names(Filter(Negate(is.numeric), xy))) {
    abort_input("{.field {name}} in {.arg {arg}} must hold numbers.", call = call)
  }
  refuse_missing_values(xy, rows, arg, call)
  located <- locate_points(mesh, xy[[1]], xy[[2]])
  outside <- rows[located$outside]
  if (length(outside)) {
    message <- c(
      "{.arg {arg}} has {length(outside)} of its {length(rows)} rows outside the mesh: {format_rows(outside)}.",
      i = "{.arg {arg}} spans {describe_extent(as.matrix(xy), names(xy))}.",
      i = "The mesh spans {describe_extent(mesh$mesh$loc, names(xy))}.",
      i = "Check that both have the same units, or make a wider mesh."
    )
    if (arg == "data") abort_input(message, call = call)
    cli::cli_warn(c(message, "!" = "The random fields are taken as zero there."), class = "leadline_outside_mesh")
  }
  located
}

time_levels <- function(model, data, call) {
  require_columns(data, model$time, "newdata", call)
  values <- data[[model$time]]
  refuse_missing_values(data[model$time], seq_along(values), "newdata", call)
  steps <- match(values, model$steps)
  if (anyNA(steps)) {
    unseen <- as.character(unique(values[is.na(steps)])) # nolint: object_usage.
    abort_input(c(
      "{.field {model$time}} in {.arg newdata} has {unseen}, which the fit never saw.",
      i = "To predict at other times, refit with them as {.arg extra_time}."
    ), call = call)
  }
  steps
}

# A term such as as.numeric(year) reads a factor's codes, so they must be those of the data.
with_fitted_levels <- function(values, fitted) {
  if (!is.factor(fitted) || identical(levels(values), levels(fitted))) {
    return(values)
  }
  distinct <- unique(values)
  labels <- as.character(distinct)
  factor(labels, union(levels(fitted), labels), ordered = is.ordered(fitted))[match(values, distinct)]
}

# The design of new rows, for the effects that are not of the kinds in `without`.
new_rows <- function(fit, data, offset, without, call) {
  model <- fit$model
  effects <- model$effects[!effect_kinds(model$effects) %in% without]
  needed <- function(field) rlang::set_names(as.character(unique(unlist(lapply(effects, `[[`, field)))))
  recipes <- model$recipes[c(needed("recipe"), setdiff(needed("level"), "time"))]
  variables <- unique(unlist(lapply(recipes, `[[`, "variables")))
  require_columns(data, variables, "newdata", call)
  refuse_missing_values(as.list(data)[variables], seq_len(nrow(data)), "newdata", call)
  data[variables] <- lapply(variables, function(name) with_fitted_levels(data[[name]], fit$data[[name]]))
  tables <- lapply(needed("recipe"), function(key) {
    new_row_tables(model$recipes[[key]], startsWith(key, "varying"), data, fit$data, call)
  })
  levels <- lapply(needed("level"), function(key) {
    if (key == "time") time_levels(model, data, call) else group_levels(model$recipes[[key]], data, call)
  })
  located <- if (any(effect_kinds(effects) %in% field_kinds)) {
    locate_rows(fit$spde, data, seq_len(nrow(data)), "newdata", call)
  }
  assemble_design(effects, tables, levels, located, offset)
}

# The rows that were fitted, likewise.
fitted_rows <- function(fit, offset, without) {
  rows <- fit$model$rows
  kept <- !effect_kinds(rows$effects) %in% without
  rows$design$offset <- offset
  list(design = rows$design, effects = rows$effects[kept], pieces = rows$pieces[kept])
}
