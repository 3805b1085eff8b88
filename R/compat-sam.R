#' Translate a SAM configuration
#'
#' Makes the [age_model()] that fits as the stockassessment package does. It takes one fishing fleet,
#' then surveys at age in the order of the data, and these settings: `keyLogFsta`, `corFlag` (0 to 2),
#' `keyLogFpar`, `keyVarF`, `keyVarLogN`, `keyVarObs`, `obsCorStruct` (`"ID"` or `"AR"`), `keyCorObs`,
#' `maxAgePlusGroup`, `fbarRange`, `minAge` and `maxAge`. Recruitment must be a random walk. Any other
#' setting is refused by name, unless it has the value that turns it off.
#'
#' As in SAM, zeros are left out, M is that of the data, and a peel takes each fleet's own last years.
#' Intervals are 1.96 standard errors wide on each side, where SAM's are 2.
#'
#' @param conf A list, such as SAM's `defcon()` or `loadConf()` returns.
#' @return A model for [fit_age()].
#' @examples
#' unused <- rep(-1, 6)
#' model <- as_age_model(list(
#'   keyLogFsta = rbind(c(0:4, 4), unused, unused), corFlag = 2,
#'   keyLogFpar = rbind(unused, 0:5, c(6:9, -1, -1)),
#'   keyVarF = rbind(rep(0, 6), unused, unused), keyVarLogN = c(0, 1, 1, 1, 1, 1),
#'   keyVarObs = rbind(rep(0, 6), rep(1, 6), c(2, 2, 2, 2, -1, -1)),
#'   maxAgePlusGroup = c(1, 1, 0), fbarRange = c(3, 5)
#' ))
#' fit_age(example_age_data(), model)
#' @export
as_age_model <- function(conf) {
  if (inherits(conf, "leadline_age_model")) {
    return(conf)
  }
  call <- rlang::current_env()
  conf <- check_sam_names(conf, call)
  fleets <- NROW(conf$keyLogFsta)
  ages <- NCOL(conf$keyLogFsta)
  matrices <- c("keyLogFsta", "keyLogFpar", "keyVarF", "keyVarObs")
  keys <- lapply(rlang::set_names(matrices), sam_key_matrix, conf, c(fleets, ages), call)
  if (fleets < 2 || any(keys$keyLogFsta[-1, ] >= 0) || all(keys$keyLogFsta[1, ] < 0)) {
    abort_input("{.field keyLogFsta} must have one fishing fleet, in its first row, and a row for each survey.")
  }
  structures <- as.character(conf$obsCorStruct %||% rep("ID", fleets))
  if (length(structures) != fleets || !all(structures %in% c("ID", "AR"))) {
    abort_input(
      "{.field obsCorStruct} must be {.val ID} or {.val AR} for each fleet, not {describe_value(structures)}."
    )
  }
  if (any(structures == "AR")) keys$keyCorObs <- cbind(sam_key_matrix("keyCorObs", conf, c(fleets, ages - 1), call), -1)
  keys$keyVarLogN <- t(check_numbers(conf$keyVarLogN, size = ages, min = 0, whole = TRUE, arg = "keyVarLogN"))
  row <- function(name, fleet = 1) {
    structure(list(keys = keys[[name]][fleet, ], name = name), class = "leadline_age_keys")
  }
  correlation <- function(fleet) if (structures[fleet] == "AR") row("keyCorObs", fleet) else "none"
  plus <- check_numbers(conf$maxAgePlusGroup, fleets, min = 0, max = 1, whole = TRUE, arg = "maxAgePlusGroup") == 1
  f_correlation <- c("none", "equal", "ar1")[check_count(conf$corFlag, 0, 2, "corFlag") + 1]
  mean_ages <- check_numbers(conf$fbarRange, size = 2, min = 0, whole = TRUE, arg = "fbarRange")
  surveys <- lapply(seq_len(fleets)[-1], function(fleet) {
    survey_at_age(row("keyLogFpar", fleet), row("keyVarObs", fleet), correlation(fleet), plus_group = plus[fleet])
  })
  model <- age_model(
    f = f_walk(row("keyLogFsta"), row("keyVarF"), f_correlation),
    catch = catch_lognormal(row("keyVarObs"), correlation(1)), surveys = structure(surveys, by_place = TRUE),
    process_sd = row("keyVarLogN"), plus_group = plus[1], mean_ages = seq(mean_ages[1], mean_ages[2])
  )
  structure(model, sam = list(ages = ages, youngest = conf$minAge, oldest = conf[["maxAge"]]))
}

sam_required <- c(
  "keyLogFsta", "corFlag", "keyLogFpar", "keyVarF", "keyVarLogN", "keyVarObs", "maxAgePlusGroup", "fbarRange"
)

# The value that turns each of SAM's other settings off. Empty and missing values do so too.
sam_unsupported <- list(
  stockRecruitmentModelCode = 0, keyQpow = -1, keyVarLogP = NULL, noScaledYears = 0, keyScaledYears = NULL,
  keyParScaledYA = NULL, keyBiomassTreat = -1, obsLikelihoodFlag = "LN", fixVarToWeight = 0, fracMixF = 0,
  fracMixN = 0, fracMixObs = 0, constRecBreaks = NULL, predVarObsLink = -1, hockeyStickCurve = 20,
  stockWeightModel = 0, keyStockWeightMean = NULL, keyStockWeightObsVar = NULL, catchWeightModel = 0,
  keyCatchWeightMean = NULL, keyCatchWeightObsVar = NULL, matureModel = 0, keyMatureMean = NULL, mortalityModel = 0,
  keyMortalityMean = NULL, keyMortalityObsVar = NULL, keyXtraSd = NULL, logNMeanAssumption = 0, initState = 0
)

check_sam_names <- function(conf, call) {
  known <- c(sam_required, "obsCorStruct", "keyCorObs", "minAge", "maxAge", names(sam_unsupported))
  conf <- check_names(if (is.list(conf)) unclass(conf) else conf, known, "conf", call)
  absent <- setdiff(sam_required, names(conf))
  if (length(absent)) abort_input("{.arg conf} has no {.field {absent}}.", call = call)
  used <- Filter(function(name) {
    values <- as.vector(unlist(conf[[name]]))
    !all(is.na(values) | values %in% sam_unsupported[[name]])
  }, names(sam_unsupported))
  if (length(used)) {
    abort_input(c(
      "leadline does not have SAM's {.field {used}}.",
      i = "Put {cli::qty(used)}{?it/them} back to SAM's default, or fit this model in SAM."
    ), call = call)
  }
  conf
}

sam_key_matrix <- function(name, conf, size, call) {
  keys <- conf[[name]]
  if (!is.matrix(keys) || any(dim(keys) != size)) {
    abort_input("{.field {name}} must be a matrix with {size[1]} rows and {size[2]} columns.", call = call)
  }
  matrix(check_numbers(replace(keys, is.na(keys), -1), min = -1, whole = TRUE, arg = name, call = call), size[1])
}

check_sam_layout <- function(sam, surveys, data, call) {
  ages <- data$ages
  if (length(ages) != sam$ages || any(c(sam$youngest != min(ages), sam$oldest != max(ages)))) {
    abort_input(c(
      "The SAM configuration is not for the data's ages, {format_years(ages)}.",
      i = "Its keys have {sam$ages} columns. Check {.field minAge} and {.field maxAge} too."
    ), call = call)
  }
  known <- unique(data$surveys$survey)
  if (is.null(names(surveys)) && length(surveys) != length(known)) {
    abort_input(c(
      "The SAM configuration has {length(surveys)} survey{?s}, but the data have {length(known)}: {.val {known}}.",
      i = "To leave one out, keep it in the data and use {.arg without}."
    ), call = call)
  }
}

# What age_sharing() gives, from a row of keys. Keys are shared across fleets, and they `order` the F states.
sam_sharing <- function(row, ages, model_ages, call) {
  keys <- row$keys[match(ages, model_ages)]
  if (any(keys < 0)) {
    abort_input("{.field {row$name}} needs a key for age {format_years(ages[keys < 0])}.", call = call)
  }
  labels <- vapply(keys, function(key) gsub(" ", "", format_years(ages[keys == key])), "")
  if (all(keys == keys[1])) labels[] <- "all"
  list(label = labels, key = paste("key", keys), order = match(keys, sort(unique(keys))))
}
