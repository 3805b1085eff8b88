# How the settings of an age-structured assessment are read.

# A key such as `catch` or `ages` means something different to each function, so a reader is chosen by the
# function whose argument it is.
age_readers <- function() {
  each <- function(keys, reader) rlang::rep_named(keys, list(reader))
  tables <- function(...) each(c(...), settings_table)
  texts <- function(...) each(c(...), settings_verbatim)
  by_function <- c(
    list(
      age_data = tables("catch", "surveys", "biology", "landings"),
      read_lowestoft = texts("path", "files", "encoding"),
      age_model = c(texts("process_sd", "mean_ages"), list(
        f = settings_part(c("f_walk", "f_ar1", "f_separable", "f_logistic")), m = settings_natural_mortality,
        catch = settings_part(c("catch_lognormal", "catch_logits")), surveys = settings_surveys
      )),
      m_given = list(x = settings_m_series),
      m_covariate = c(texts("groups"), list(x = settings_m_series, base = settings_base_mortality)),
      survey_at_age = c(
        texts("q", "sd", "correlation", "year_effects", "q_with", "q_with_ages", "ages"),
        list(offsets = settings_offsets)
      ),
      catchability_offsets = c(tables("part", "whole"), texts("ages")),
      cod_3ps_models = list(condition = settings_m_series, offsets = settings_offsets),
      fit_surba = c(texts("surveys", "sd", "ages", "mean_ages"), list(offsets = settings_offsets)),
      fit_age = texts("without"), leave_out = texts("surveys"), fit_age_models = list(models = settings_age_models),
      catch_advice = list(f_ref = settings_f_ref), fit_condition = tables("fish"),
      fit_tagging = c(tables("releases", "returns", "landings"), texts("reference_area"), list(
        reporting = settings_reporting, reporting_covariance = settings_covariance,
        tag_loss = function(...) unlist(settings_object(...))
      ))
    ),
    each(c("f_walk", "f_ar1", "f_separable"), texts("share", "sd", "decouple", "mean")),
    each(c("catch_lognormal", "catch_logits"), texts("sd", "correlation", "ages")),
    each(c("ref_mean", "ref_min", "ref_max", "ref_recovery"), list(years = settings_years))
  )
  each(unique(unlist(lapply(by_function, names))), function(node, place, context) {
    owner <- utils::tail(place, 2)
    (by_function[[owner[1]]][[owner[2]]] %||% settings_object)(node, place, context)
  })
}

# As a value, the group of ages 3-4 would become the two groups 3 and 4.
settings_verbatim <- function(node, place, context) {
  if (!is.list(node)) {
    return(node)
  }
  if (!length(node) || !all(vapply(node, rlang::is_string, NA))) {
    at_place(context, place, abort_input("It must be one value, or several in square brackets.", call = NULL))
  }
  unlist(node)
}

# A reader for one of the functions in `choices`, alone or with its arguments under it.
settings_part <- function(choices) {
  function(node, place, context) {
    if (rlang::is_string(node)) node <- rlang::set_names(list(NULL), node)
    at_place(context, place, {
      if (length(node) != 1 || !rlang::is_named(node)) {
        abort_input("It must be one of {.or {.field {choices}}}, with its arguments indented under it.", call = NULL)
      }
      check_names(node, choices, place[length(place)], call = NULL)
    })
    construct_from_settings(names(node), node[[1]], c(place, names(node)), context)
  }
}

is_numeric_setting <- function(node) rlang::is_string(node) && grepl("^[-+.,0-9eE]+$", node)

settings_natural_mortality <- function(node, place, context) {
  reader <- if (is_numeric_setting(node)) settings_object else settings_part(c("m_constant", "m_given", "m_covariate"))
  reader(node, place, context)
}

# YAML cannot pass the NULL that stands for the biology's own M.
settings_base_mortality <- function(node, place, context) {
  if (!identical(node, "biology")) settings_object(node, place, context)
}

settings_surveys <- function(node, place, context) {
  read <- settings_part("survey_at_age")
  if (!rlang::is_named(node) || "survey_at_age" %in% names(node)) {
    return(read(node, place, context))
  }
  Map(function(name, item) read(item, c(place, name), context), names(node), node)
}

settings_offsets <- function(node, place, context) {
  is_table <- !is.list(node) || identical(names(node), "read_data")
  (if (is_table) settings_table else settings_part("catchability_offsets"))(node, place, context)
}

# Until the condition model is fitted, its series has a stand-in.
settings_m_series <- function(node, place, context) {
  if (!identical(node, "fit_condition")) {
    return(settings_table(node, place, context))
  }
  context$needs_condition <- place
  context$condition %||% new_table(year = 1800:2200, value = seq(0.2, 0.4, length.out = 401))
}

# Each is a list of the parts that differ from the `age_model` section, unless it is a whole model.
settings_age_models <- function(node, place, context) {
  if (identical(names(node), "cod_3ps_models")) {
    return(settings_part("cod_3ps_models")(node, place, context))
  }
  if (!rlang::is_named(node) || "base" %in% names(node)) {
    at_place(context, place, abort_input(c(
      "It must give each model a name other than {.val base}, with the parts that differ under it.",
      i = "For example, {.code constant: {{m: 0.3}}}."
    ), call = NULL))
  }
  Map(function(name, parts) {
    settings_arguments(parts, "age_model", c(place, name, "age_model"), context)
  }, names(node), node)
}

# Until there is a fit, F from spawners per recruit has a stand-in.
settings_f_ref <- function(node, place, context) {
  if (!is.list(node)) {
    return(settings_object(node, place, context))
  }
  at_place(context, place, check_names(node, "f_spr", "f_ref", call = NULL))
  place <- c(place, "f_spr")
  arguments <- settings_arguments(node$f_spr, "f_spr", place, context, "fit")
  if (has_unreadable(arguments)) {
    return(unreadable)
  }
  at_place(context, place, check_number(arguments$share %||% 0.4, above = 0, max = 1, arg = "share", call = NULL))
  context$spr <- arguments
  if (is.null(context$fit)) 1 else run_section("f_spr", arguments, context, list(fit = context$fit), place)$f
}

settings_reporting <- function(node, place, context) {
  is_value <- is_numeric_setting(node) || (rlang::is_string(node) && tolower(node) == "estimated")
  (if (is_value) settings_object else settings_table)(node, place, context)
}

# A table with the `year` of each row, and a column for each of those years in the same order.
settings_covariance <- function(node, place, context) {
  table <- settings_table(node, place, context)
  if (!fold_name(names(table)[1]) %in% c("year", "annee") || !identical(names(table)[-1], as.character(table[[1]]))) {
    at_place(context, place, abort_input(
      "Its first column must be {.field year}, and the others must be named by those years, in order.", call = NULL
    ))
  }
  `rownames<-`(as.matrix(table[-1]), table[[1]])
}
