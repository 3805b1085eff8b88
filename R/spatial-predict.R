#' Predict from a spatial model
#'
#' @param object A fit from [fit_sdm()].
#' @param newdata The rows to predict; by default, those that were fitted. Outside the mesh the
#'   fields are zero, and a warning says so.
#' @param type `"link"` or `"response"`.
#' @param se_fit Whether to add `est_se`, the standard error of `est` on the link scale.
#' @param re_form `NA` or `~ 0` leaves out the random fields.
#' @param re_form_iid `NA` or `~ 0` leaves out the random intercepts.
#' @param nsim If above zero, the number of joint draws to return in place of the estimates.
#' @param sims_var What to draw: `"est"`, `"omega_s"`, `"epsilon_st"`, `"est_rf"`, `"est_non_rf"`,
#'   or `"zeta_s"`, which gives a list of matrices if there are several coefficients.
#' @param model For a delta model, `NA` combines the components, and 1 or 2 takes one.
#' @param offset A number for each row, one for all, or a column's name. The fitted rows keep their
#'   own; for `newdata` it is zero unless given, and a message says so.
#' @param return_tmb_object `TRUE` returns a list for [get_index()], with the predictions as `data`.
#' @param ... Not supported.
#' @return `newdata` with `est`; its parts `est_non_rf` and `est_rf`; and the fields `omega_s`,
#'   `epsilon_st` and `zeta_s_*`. A delta model has each for both components, as in `est1` and `est2`,
#'   and its `est` is the expected response, or the log of that on the link scale. With `nsim`, a
#'   matrix with a column for each draw, of at most 4 GB.
#' @inherit fit_sdm examples
#' @export
predict.leadline_sdm <- function(object, newdata = NULL, type = c("link", "response"), se_fit = FALSE, re_form = NULL,
                                 re_form_iid = NULL, nsim = 0, sims_var = "est", model = NA, offset = NULL,
                                 return_tmb_object = FALSE, ...) {
  call <- rlang::current_env()
  refuse_options(
    rlang::names2(Filter(function(x) !is.null(x) && !isFALSE(x), list(...))), names(formals(predict.leadline_sdm))
  )
  fit <- open_sdm(object)
  type <- check_choice(type, c("link", "response"))
  model <- check_component(model, fit, combined = TRUE)
  nsim <- check_count(nsim, min = 0)
  if (check_flag(se_fit) && (type == "response" || nsim > 0)) {
    abort_input(c(
      "{.arg se_fit} gives errors of estimates on the link scale only.",
      i = "Transform {.code est +/- 1.96 * est_se}, or take quantiles of draws from {.arg nsim}."
    ))
  }
  if (check_flag(return_tmb_object) && nsim > 0) {
    abort_input("Draws go to {.fn get_index_sims} as they are, without {.arg return_tmb_object}.")
  }
  rows <- prediction_rows(fit, newdata, offset, re_form, re_form_iid, call)
  if (nsim > 0) {
    return(predict_draws(fit, rows, nsim, sims_var, type, model, call))
  }
  columns <- prediction_columns(fit, rows, type, model)
  if (se_fit) columns$est_se <- prediction_errors(fit, rows, model, call)
  data <- rows$data
  # Rows that come from an earlier prediction must not keep its errors beside the new estimates.
  data[["est_se"]] <- NULL
  data[names(columns)] <- columns
  if (!return_tmb_object) {
    return(data)
  }
  structure(list(data = data, fit_obj = fit, rows = rows, model = model), class = "leadline_prediction")
}

#' @export
print.leadline_prediction <- function(x, ...) {
  cat("Predictions for get_index(), with", nrow(x$data), "rows in $data\n")
  print(utils::head(x$data))
  invisible(x)
}

# A component's number, or NA for all of a delta model together.
check_component <- function(model, fit, combined = FALSE, call = rlang::caller_env()) {
  if (combined && length(model) && is.na(model[1])) {
    return(if (fit$model$family$delta) NA_integer_ else 1L)
  }
  check_count(model, max = length(fit$model$family$family), arg = "model", call = call)
}

leaves_out <- function(form, arg, call) {
  if (is.null(form)) {
    return(FALSE)
  }
  if (!identical(form, NA) && !(rlang::is_formula(form) && identical(rlang::f_rhs(form), 0))) {
    abort_input("{.arg {arg}} must be {.code NULL} to keep the effects, or {.code NA} to leave them out.", call = call)
  }
  TRUE
}

# The design of the rows to predict, with the rows themselves as `data`.
prediction_rows <- function(fit, newdata, offset, re_form, re_form_iid, call) {
  without <- c(
    if (leaves_out(re_form, "re_form", call)) field_kinds, if (leaves_out(re_form_iid, "re_form_iid", call)) "groups"
  )
  data <- if (is.null(newdata)) fit$data else check_rows(newdata, "newdata", call)
  if (is.null(offset) && !is.null(newdata) && !is.null(fit$arguments$offset)) {
    cli::cli_inform(
      c(i = "The fit has an offset. It is taken as zero in {.arg newdata}."), class = "leadline_zero_offset"
    )
  }
  if (is.null(newdata)) offset <- offset %||% fit$model$rows$design$offset
  offset <- row_values(offset, data, 0, "offset", call, recycle = TRUE)
  c(
    if (is.null(newdata)) fitted_rows(fit, offset, without) else new_rows(fit, data, offset, without, call),
    list(data = data)
  )
}

# For each predictor, a matrix with a column for each column of `values`, which are the parameters
# and then the latent values.
evaluate_predictors <- function(fit, rows, predictors, values = c(fit$estimate$theta, fit$estimate$latent)) {
  found <- call_core(
    sdm_predictors_(rows$design, fit$spde$mesh, unname(predictors), as.matrix(values), length(fit$estimate$theta))
  )
  rlang::set_names(found, names(predictors))
}

fitted_phi <- function(fit, values = as.matrix(fit$estimate$theta), model = length(fit$model$spec$components)) {
  exp(values[fit$model$spec$components[[model]]$log_phi + 1, ])
}

# The named parts of one component's predictor.
predictor_parts <- function(rows, model, family) {
  kinds <- effect_kinds(rows$effects)
  own <- vapply(rows$effects, `[[`, 0L, "model") == model
  parts <- list(est_non_rf = select_predictor(rows, model, !kinds %in% field_kinds, model == offset_component(family)))
  for (place in which(own & kinds %in% field_kinds)) {
    name <- c(spatial = "omega_s", spatiotemporal = "epsilon_st", spatial_varying = "zeta_s_")[[kinds[place]]]
    part <- select_predictor(rows, model, seq_along(kinds) == place)
    # A varying coefficient is shown without its covariate.
    part$effects[[1]]["table"] <- list(NULL)
    parts[[paste0(name, rows$effects[[place]][["name"]])]] <- part
  }
  c(parts[1], if (length(parts) > 1) list(est_rf = select_predictor(rows, model, kinds %in% field_kinds)), parts[-1])
}

# `est`, from each component's predictor.
combine_predictors <- function(family, predictors, phi, type, model) {
  if (type == "link" && !is.na(model)) {
    return(predictors[[model]])
  }
  means <- expected_values(family, predictors, phi)
  if (!is.na(model)) {
    return(means[[model]])
  }
  if (type == "link") log(means[[1]]) + log(means[[2]]) else means[[1]] * means[[2]]
}

prediction_columns <- function(fit, rows, type, model) {
  family <- fit$model$family
  numbers <- seq_along(family$family)
  parts <- lapply(numbers, function(number) predictor_parts(rows, number, family))
  suffixed <- do.call(c, Map(function(part, number) {
    rlang::set_names(part, paste0(names(part), if (family$delta) number))
  }, parts, numbers))
  values <- lapply(evaluate_predictors(fit, rows, suffixed), as.vector)
  whole <- lapply(if (family$delta) numbers else "", function(suffix) {
    values[[paste0("est_non_rf", suffix)]] + (values[[paste0("est_rf", suffix)]] %||% 0)
  })
  estimate <- function(model) combine_predictors(family, whole, fitted_phi(fit), type, model)
  each <- if (family$delta) list(est1 = estimate(1), est2 = estimate(2))
  c(each, list(est = estimate(model)), values[order(unlist(lapply(parts, seq_along)))])
}

prediction_errors <- function(fit, rows, model, call) {
  request <- list(
    design = rows$design, predictors = whole_predictors(rows, fit$model$family),
    target = if (is.na(model)) "log_mean" else list(predictor = model - 1L),
    covariance = free_covariance(fit), flat = fit$estimate$flat
  )
  errors <- run_job(
    sdm_errors_(fitted_core(fit), request, thread_count()), "Predicting", "The prediction failed.", call
  )$values[2, ]
  if (anyNA(errors)) {
    cli::cli_warn(c(
      "{sum(is.na(errors))} prediction{?s} {?has/have} no standard error, for want of one for a parameter.",
      i = "{.fn sanity} names it."
    ), class = "leadline_no_error")
  }
  errors
}

# Joint draws: a column each of the parameters and then the latent values.
joint_draws <- function(fit, count, root = covariance_root(fit, call), call = rlang::caller_env()) {
  check_result_size(length(fit$estimate$theta) + length(fit$estimate$latent), count, "nsim", call)
  request <- list(root = root, count = count, seed = resolve_seed(NULL))
  run_job(sdm_draws_(fitted_core(fit), request, thread_count()), "Drawing", "The draws failed.", call)$draws
}

predict_draws <- function(fit, rows, nsim, variable, type, model, call) {
  family <- fit$model$family
  variable <- check_choice(
    variable, c("est", "omega_s", "epsilon_st", "zeta_s", "est_rf", "est_non_rf"), "sims_var", call
  )
  check_result_size(nrow(rows$data), nsim, "nsim", call)
  if (!all(unlist(sanity(fit, silent = TRUE)[c("hessian_ok", "se_magnitude_ok")]))) {
    cli::cli_warn(
      c("The draws do not carry the errors of parameters that the data leave open.", i = "{.fn sanity} names them.")
    )
  }
  draws <- joint_draws(fit, nsim, call = call)
  link <- if (variable != "est" || type == "response") "response" else if (is.na(model)) "log" else family$link[model]
  # The exponential of this predictor is not the expected count, so get_index_sims() must not sum it.
  if (link == "log" && family$family[model] %in% "truncated_nbinom2") link <- "untruncated log"
  label <- function(values) {
    times <- if (!is.null(fit$time)) rows$data[[fit$time]]
    distinct <- unique(times)
    dimnames(values) <- list(if (length(times)) as.character(distinct)[match(times, distinct)], NULL)
    structure(values, time = fit$time, link = link, times = if (length(times)) sort(distinct, method = "radix"))
  }
  if (variable == "est") {
    predictors <- evaluate_predictors(fit, rows, whole_predictors(rows, family), draws)
    phi <- if ("truncated_nbinom2" %in% family$family) rep(fitted_phi(fit, draws), each = nrow(rows$data))
    return(label(combine_predictors(family, predictors, phi, type, model)))
  }
  if (is.na(model)) {
    abort_input("{.arg sims_var} needs {.arg model}, 1 or 2, in a delta model.", call = call)
  }
  parts <- predictor_parts(rows, model, family)
  parts <- parts[startsWith(names(parts), variable)]
  if (!length(parts)) {
    abort_input("These predictions have no {.field {variable}}.", call = call)
  }
  found <- lapply(evaluate_predictors(fit, rows, parts, draws), label)
  if (length(found) > 1) rlang::set_names(found, sub("^zeta_s_", "", names(found))) else found[[1]]
}
