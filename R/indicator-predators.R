#' An index of predators
#'
#' Fits a spatial model to each taxon with each candidate family, keeps the one with the lowest AIC,
#' and sums the taxa's indices as independent, with [sum_trajectories()].
#'
#' A candidate that cannot be fitted or that fails [sanity()] is named in a message, and is never
#' chosen over a sound one. If no candidate is sound, the one with the lowest AIC is kept, with a
#' warning.
#'
#' @section The model:
#' It has the tows, mesh, grid, terms, fields and weights of `fit`, but not its priors or control.
#' In `...`, change any of `formula` (without a response), `spatial`, `spatiotemporal`, `share_range`,
#' `time_varying`, `time_varying_type`, `spatial_varying`, `anisotropy`, `knots` and `control`; and,
#' unless families are being compared, `priors` and `reml`. `egg_index()` also takes `family`. A year
#' in which no tow has the response gets no index, and a warning names it. A model in which nothing
#' changes with time is refused.
#'
#' @param fit A fit from [fit_sdm()] with a `time` and `do_index = TRUE`: usually that of the stock.
#' @param taxa The names of the columns of the fit's data that hold each taxon, all in one unit. They
#'   are densities, or catches if `fit` has an offset. See [size_filter()].
#' @param families A list of [families], or their names. AIC compares only families for amounts
#'   (Tweedie, gamma, lognormal and their delta forms), or only families for counts.
#' @param bias_correct As in [get_index()].
#' @param ... Changes to the model.
#' @return A [trajectory()] of `"predators"`. Its `taxa` and `fits` hold each taxon's trajectory and
#'   chosen model. `aic` has a row for each candidate: `taxon`, `family`, `aic`, `delta_aic` (from
#'   the chosen one), `sound`, `chosen`, and any `problem`.
#' @examples
#' folder <- use_example("striped-shrimp", tempfile())
#' tows <- subset(read_data(file.path(folder, "tows.csv")), year > 2014)
#' grid <- replicate_df(read_data(file.path(folder, "grid.csv")), "year", 2015:2022)
#' fit <- fit_sdm(
#'   shrimp ~ 0 + factor(year), tows, make_mesh(tows, c("X", "Y"), cutoff = 30),
#'   time = "year", family = tweedie(), spatiotemporal = "off",
#'   do_index = TRUE, predict_args = list(newdata = grid), index_args = list(area = "area")
#' )
#' predators <- predator_index(fit, c("greenland_halibut", "grenadiers"))
#' predators
#' predators$aic
#' @export
predator_index <- function(fit, taxa, families = list(tweedie(), delta_lognormal()), bias_correct = TRUE, ...) {
  call <- rlang::current_env()
  check_flag(bias_correct)
  plan <- predator_plan(template_arguments(fit, call), taxa, families, ..., call = call)
  choices <- Map(function(taxon, arguments) choose_family(taxon, arguments, plan$families, call), taxa, plan$arguments)
  fits <- lapply(choices, `[[`, "fit")
  each <- Map(function(taxon, fit) {
    index <- withCallingHandlers(trajectory(fit, bias_correct = bias_correct), error = function(problem) {
      cli::cli_abort("There is no index of {.field {taxon}}.", parent = problem, call = call)
    })
    refuse_constant_index(index, fit, call)
  }, taxa, fits)
  index <- sum_trajectories(!!!unname(each), quantity = "predators")
  index[c("taxa", "fits", "aic")] <- list(each, fits, stack_tables(lapply(choices, `[[`, "table")))
  index
}

# The checked `families`, and for each taxon the other `arguments` of fit_sdm().
predator_plan <- function(template, taxa, families = list(tweedie(), delta_lognormal()), ..., call) {
  if (!is.character(taxa) || !length(taxa) || anyNA(taxa) || anyDuplicated(taxa)) {
    abort_input("{.arg taxa} must name columns, each once, not {describe_value(taxa)}.", call = call)
  }
  for (taxon in taxa) amount_column(named_columns(template$data, c(taxon = taxon), call), "taxon")
  families <- candidate_families(families, call)
  changes <- rlang::list2(...)
  penalised <- c(priors = length(changes$priors) > 0, reml = isTRUE(changes$reml))
  if (length(families) > 1 && any(penalised)) {
    abort_input(c(
      "AIC cannot compare families that are fitted with {.arg {names(which(penalised))}}.",
      i = "Do without, or give one family."
    ), call = call)
  }
  template$reml <- FALSE
  options <- setdiff(companion_options, "family")
  list(families = families, arguments = lapply(taxa, function(taxon) {
    companion_arguments(template, taxon, changes, call, options)
  }))
}

# A probability and a density are not on one scale, so their AICs cannot be compared.
comparable_families <- list(c("tweedie", "Gamma", "lognormal"), c("poisson", "nbinom1", "nbinom2", "truncated_nbinom2"))

candidate_families <- function(families, call) {
  if (is.object(families) || is.function(families)) families <- list(families)
  families <- lapply(unname(families), read_family, call)
  names(families) <- vapply(families, family_label, "")
  if (!length(families) || anyDuplicated(names(families))) {
    abort_input("{.arg families} must hold at least one family, and each only once.", call = call)
  }
  kinds <- vapply(families, function(family) utils::tail(family$family, 1), "")
  if (length(kinds) > 1 && !any(vapply(comparable_families, function(group) all(kinds %in% group), NA))) {
    abort_input(c(
      "AIC cannot compare {.val {names(families)}}.", i = "Give only families for amounts, or only families for counts."
    ), call = call)
  }
  families
}

choose_family <- function(taxon, arguments, families, call) {
  fits <- lapply(families, function(family) {
    arguments$family <- family
    tryCatch(suppressWarnings(call_by_name("fit_sdm", arguments), classes = "leadline_unsound_fit"), error = identity)
  })
  table <- cbind(new_table(taxon = taxon, family = names(families)), stack_tables(lapply(fits, judge_candidate)))
  if (all(is.na(table$aic))) {
    abort_input(c(
      "No family could be fitted to {.field {taxon}}.",
      rlang::set_names(sprintf("{table$family[%1$d]}: {table$problem[%1$d]}", seq_along(fits)), "x")
    ), call = call)
  }
  best <- order(!table$sound, table$aic)[1]
  table$delta_aic <- table$aic - table$aic[best]
  table$chosen <- seq_along(fits) == best
  for (row in which(!table$sound & !table$chosen)) {
    cli::cli_inform(
      c(i = "For {.field {taxon}}, {.val {table$family[row]}} is set aside. {table$problem[row]}"),
      class = "leadline_family_set_aside"
    )
  }
  if (!table$sound[best]) {
    cli::cli_warn(c(
      "No model of {.field {taxon}} passed its checks. {.val {table$family[best]}} is kept.",
      x = "{table$problem[best]}"
    ), class = "leadline_unsound_fit")
  }
  list(fit = fits[[best]], table = table[c("taxon", "family", "aic", "delta_aic", "sound", "chosen", "problem")])
}

# `fit` is a fit, or the error that stopped it.
judge_candidate <- function(fit) {
  if (inherits(fit, "error")) {
    return(
      new_table(aic = NA_real_, sound = FALSE, problem = gsub("\\s+", " ", cli::ansi_strip(conditionMessage(fit))))
    )
  }
  checks <- as.data.frame(sanity(fit))
  failed <- checks$message[checks$ok %in% FALSE]
  new_table(aic = stats::AIC(fit), sound = !length(failed), problem = paste(failed, collapse = " "))
}
