# How the settings of a spatial model are read.

spatial_constructors <- c(
  "gaussian", "student", "binomial", "poisson", "nbinom1", "nbinom2", "truncated_nbinom2", "Gamma", "lognormal",
  "tweedie", "Beta", "delta_gamma", "delta_lognormal", "delta_truncated_nbinom2", "sdmTMBcontrol", "sdmTMBpriors",
  "pc_matern", "normal", "halfnormal", "gamma_cv"
)

spatial_readers <- function() {
  each <- function(keys, reader) rlang::rep_named(keys, list(reader))
  c(
    each(c("formula", "time_varying", "spatial_varying"), settings_formula),
    each(c("newdata", "lengths", "tows", "grid"), settings_table),
    each(c("time", "xy_cols", "taxa", "density", "weight", "count", "weights"), settings_columns),
    each(c("area", "tow_area", "offset"), settings_column_or_number),
    each(c("location", "scale", "cv", "re_form_iid"), settings_with_na),
    list(mesh = settings_mesh)
  )
}

# A column called `no` or `2020` is still a name.
settings_columns <- function(node, place, context) {
  at_place(context, place, {
    if (!length(node) || !is.null(names(node)) || !all(vapply(node, rlang::is_string, NA))) {
      abort_input("It must be the name of a column, or several in square brackets.", call = NULL)
    }
    unlist(node)
  })
}

settings_column_or_number <- function(node, place, context) {
  text <- at_place(context, place, check_string(node, place[length(place)], call = NULL))
  if (grepl("^[-+.0-9]", text)) settings_object(text, place, context) else text
}

settings_with_na <- function(node, place, context) {
  unlist(lapply(node, function(item) if (identical(item, "NA")) NA else settings_object(item, place, context)))
}

# The arguments of make_mesh(), which waits for the tows.
settings_mesh <- function(node, place, context) {
  at_place(context, place, {
    if (!identical(names(node), "make_mesh")) {
      abort_input("Write it as {.code make_mesh:}, with that function's arguments under it.", call = NULL)
    }
  })
  settings_arguments(
    node$make_mesh, "make_mesh", c(place, "make_mesh"), context, c("data", "mesh"), optional = c("cutoff", "n_knots")
  )
}
