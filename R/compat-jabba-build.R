#' Set up a model as JABBA does
#'
#' Takes the arguments of `build_jabba()` in JABBA 2.3.5, with its defaults and its priors, and
#' translates them for [fit_production()]. Pass the result to [fit_jabba()].
#'
#' @section Differences from JABBA:
#' * Tables are matched by year, not by row, and an index year with no catch is an error.
#' * `q_bounds`, `q1.prior` and `K_bounds` are in your units. JABBA applies them to a model whose
#'   biomass is divided by the mean catch.
#' * A zero catch stays zero, even with catch error.
#' * A year given as `proc.dev.all` is the first year with process error, `sigma.proc = 1` fixes the
#'   SD at 1, and a `b.prior` in the first year is used.
#' * An index with no values at all is an error, and so is an option that does not exist.
#'
#' Two quirks are kept so that posteriors agree, and a message says when either applies. A missing
#' `se` beside an index value counts as 0.09. A `K.prior` given as a range is centred a little above
#' the middle of the range.
#'
#' @param catch A table of the year and then one or more columns of catch, which are added.
#' @param cpue,se Tables of the year and then a column for each index, and its log-scale errors.
#' @param auxiliary,auxiliary.se Likewise for auxiliary series; see [auxiliary_series()].
#' @param auxiliary.type `"z"`, `"f"`, `"effort"`, `"bk"`, `"bbmsy"` or `"ffmsy"`.
#' @param assessment,scenario Names for results and files.
#' @param model.type `"Schaefer"`, `"Fox"`, `"Pella"`, or `"Pella_m"` to estimate the shape.
#' @param add.catch.CV,catch.cv,catch.error Whether the catch has error; its log-scale SD, as one
#'   number or a table of year and value; and `"random"` or `"under"`.
#' @param Plim The B/K below which surplus production is impaired.
#' @param r.dist,r.prior `"lnorm"` with a median and a log-scale SD, or `"range"` with two limits or
#'   one of `"High"`, `"Medium"`, `"Low"` and `"Very low"`.
#' @param K.dist,K.prior `"lnorm"` with a median and a CV, or `"range"` with two limits.
#' @param psi.dist,psi.prior `"lnorm"` or `"beta"`, with a centre and a CV, for the first year's B/K.
#' @param b.prior A prior on status: its median, log-scale SD, year, and `"bk"`, `"bbmsy"` or
#'   `"ffmsy"`.
#' @param BmsyK,shape.CV Bmsy/K for a Pella model, and the log-scale SD of its shape.
#' @param q1.prior,q1.dist A prior on the first q: `"range"`, or `"lnorm"` with a mean and a CV.
#' @param sets.q,sets.var,sets.varA The number of the q, or of the extra variance, of each series.
#' @param sigma.est,auxiliary.sigma Whether to estimate extra observation variance.
#' @param fixed.obsE,auxiliary.obsE A log-scale error added to every observation.
#' @param auxiliary.lag How many earlier years an auxiliary value averages.
#' @param qA.cv The log-scale SD of the auxiliary q.
#' @param sigma.proc,igamma `TRUE` to estimate the process SD, with this inverse gamma prior on the
#'   variance; or its fixed value.
#' @param proc.dyn Whether process variance rises as B/Bmsy falls.
#' @param proc.dev.all `FALSE` starts process error in the first year with an index.
#' @param projection,TACs,TACint,imp.yr,pyrs Whether to project; the catches to try; the catch until
#'   they begin; the year they begin; and how many years to project.
#' @param P_bound,K_bounds,sigmaobs_bound,sigmaproc_bound Soft bounds; see [fit_production()].
#' @param q_bounds,qA_bounds The limits of the priors on q.
#' @param harvest.label,catch.metric Labels for figures: `"Fmsy"` or `"Hmsy"`, and the unit.
#' @param verbose Whether to describe the model.
#' @return A list with JABBA's `data`, `jagsdata` and `settings`, and the `arguments` for
#'   [fit_production()]. To change the model, call `build_jabba()` again: `fit_jabba()` refuses a
#'   list that has been edited.
#' @examples
#' folder <- system.file("examples", "gulf-shrimp", package = "leadline")
#' input <- build_jabba(
#'   catch = read_data(file.path(folder, "landings.csv"))[1:2],
#'   cpue = read_data(file.path(folder, "survey.csv")),
#'   r.prior = c(0.4, 0.3), K.prior = c(140000, 0.5), psi.prior = c(0.2, 0.4), igamma = c(4, 0.05)
#' )
#' fit <- fit_jabba(input)
#' fit$estimates
#' @export
build_jabba <- function(catch = NULL, cpue = NULL, se = NULL, auxiliary = NULL, auxiliary.se = NULL,
                        auxiliary.type = "z", assessment = "jabba", scenario = "jabba",
                        model.type = c("Schaefer", "Fox", "Pella", "Pella_m"), add.catch.CV = TRUE,
                        catch.cv = 0.1, catch.error = "random", Plim = 0, r.dist = c("lnorm", "range"),
                        r.prior = c(0.2, 0.5), K.dist = c("lnorm", "range"), K.prior = NULL,
                        psi.dist = c("lnorm", "beta"), psi.prior = c(0.9, 0.25),
                        b.prior = c(FALSE, 0.3, NA, "bk"), BmsyK = 0.4, shape.CV = 0.3, q1.prior = NULL,
                        q1.dist = c("range", "lnorm"), sets.q = NULL, sigma.est = TRUE, sets.var = NULL,
                        fixed.obsE = if (is.null(se)) 0.1 else 0.001,
                        auxiliary.obsE = if (is.null(auxiliary.se)) 0.1 else 0.001, auxiliary.sigma = TRUE,
                        auxiliary.lag = 1, qA.cv = 0.1, sets.varA = NULL, sigma.proc = TRUE, proc.dyn = FALSE,
                        proc.dev.all = TRUE, igamma = c(4, 0.01), projection = FALSE, TACs = NULL,
                        TACint = NULL, imp.yr = NULL, pyrs = NULL, P_bound = c(0.02, 1.3), sigmaobs_bound = 1,
                        sigmaproc_bound = 0.2, q_bounds = c(1e-30, 1000), K_bounds = c(0.01, 1e10),
                        qA_bounds = c(1e-30, 1000), harvest.label = "Fmsy", catch.metric = "(t)", verbose = TRUE) {
  call <- rlang::current_env()
  given <- check_jabba_options(mget(names(formals(build_jabba))), call)
  tables <- read_jabba_tables(given, call)
  arguments <- jabba_arguments(given, tables, call)
  model <- jabba_model(arguments, call)
  input <- describe_jabba_input(given, tables, model, jabba_projection(given, tables$total, call))
  input$arguments <- arguments
  input$checksum <- jabba_checksum(input)
  if (given$verbose) {
    priors <- paste0(names(model$priors)[1:5], ": ", vapply(model$priors[1:5], describe_prior, ""))
    rlang::inform(c(paste(given$model.type, "model for", format_years(model$years)), rlang::set_names(priors, "*")))
  }
  structure(input, class = "leadline_jabba_input")
}

jabba_model <- function(arguments, call) {
  production_model(read_production_tables(arguments, call), call)
}

# Scripts may rename a scenario after building it. Any other edit would be ignored by the fit.
jabba_checksum <- function(input) {
  labels <- c("assessment", "scenario", "harvest.label", "catch.metric")
  described <- list(input$data, input$jagsdata, input$settings[setdiff(names(input$settings), labels)])
  values <- unlist(
    rapply(described, function(x) if (is.numeric(x)) sprintf("%.17g", as.numeric(x)) else "", how = "list")
  )
  flags <- unlist(rapply(described[-1], as.character, c("logical", "character"), how = "list"))
  rlang::hash(charToRaw(paste(c(values, flags), collapse = " ")))
}

check_jabba_options <- function(given, call) {
  choices <- list(
    auxiliary.type = names(jabba_quantities), model.type = c("Schaefer", "Fox", "Pella", "Pella_m"),
    catch.error = c("random", "under"), r.dist = c("lnorm", "range"), K.dist = c("lnorm", "range"),
    psi.dist = c("lnorm", "beta"), q1.dist = c("range", "lnorm"), harvest.label = c("Fmsy", "Hmsy")
  )
  if (!is.null(given$auxiliary) && length(unique(given$auxiliary.type)) > 1) {
    cli::cli_warn(c(
      "Every auxiliary series is taken as {.val {given$auxiliary.type[1]}}, the first {.arg auxiliary.type}.",
      i = "A model can have only one type. Keep the series of that type."
    ), class = "leadline_jabba_quirk")
  }
  for (name in names(choices)) {
    given[[name]] <- check_choice(given[[name]][1], choices[[name]], name, call)
  }
  for (name in c("add.catch.CV", "sigma.est", "auxiliary.sigma", "proc.dyn", "projection", "verbose")) {
    check_flag(given[[name]], name, call)
  }
  for (name in c("P_bound", "q_bounds", "K_bounds", "qA_bounds")) {
    check_interval(given[[name]], name, call)
  }
  for (name in c("shape.CV", "qA.cv", "sigmaobs_bound", "sigmaproc_bound")) {
    check_number(given[[name]], above = 0, finite = !endsWith(name, "bound"), arg = name, call = call)
  }
  for (name in c("fixed.obsE", "auxiliary.obsE", "Plim")) {
    check_number(given[[name]], min = 0, below = if (name == "Plim") 1 else Inf, arg = name, call = call)
  }
  given
}

jabba_quantities <- c(
  z = "total_mortality", f = "instantaneous_f", effort = "harvest_rate", bk = "depletion", bbmsy = "b_bmsy",
  ffmsy = "f_fmsy"
)

jabba_arguments <- function(given, tables, call) {
  years <- tables$total$year
  arguments <- list(
    catch = tables$total, index = tables$index,
    model = c(Schaefer = "schaefer", Fox = "fox", Pella = "pella", Pella_m = "pella")[[given$model.type]],
    priors = jabba_priors(given, tables, call), catch_error = jabba_catch_error(given$catch.error, tables$total),
    auxiliary = jabba_auxiliary(given, tables$auxiliary, call), p_lim = given$Plim,
    process_start = jabba_process_start(given$proc.dev.all, years, tables$index, call),
    dynamic_process = given$proc.dyn,
    bounds = list(
      depletion = given$P_bound, K = given$K_bounds, sigma = given$sigmaproc_bound, tau = given$sigmaobs_bound
    )
  )
  if (is.null(tables$index)) {
    return(arguments)
  }
  c(arguments, list(
    fixed_se = jabba_fixed_error(given$fixed.obsE, tables$index),
    q_groups = jabba_sets(given$sets.q, tables$index, "sets.q", call),
    tau2_groups = jabba_sets(given$sets.var, tables$index, "sets.var", call)
  ))
}

jabba_catch_error <- function(kind, total) {
  if (kind == "under" && !any(total[["cv"]] > 0)) {
    cli::cli_inform(c(i = "The catch is exact, so {.arg catch.error} has no effect. See {.arg add.catch.CV}."))
    return("random")
  }
  kind
}

jabba_fixed_error <- function(error, series) {
  if (error == 0 && is.null(series$se_log)) 1e-5 else error
}

jabba_sets <- function(sets, series, arg, call) {
  count <- length(unique(series$series))
  sets <- check_numbers(
    sets %||% seq_len(count), size = as.numeric(count), min = 1, whole = TRUE, arg = arg, call = call
  )
  if (!setequal(sets, seq_len(max(sets)))) {
    abort_input("{.arg {arg}} must number its sets from 1 without gaps, not {describe_value(sets)}.", call = call)
  }
  sets
}

jabba_auxiliary <- function(given, series, call) {
  if (is.null(series)) {
    return(NULL)
  }
  limits <- given$qA_bounds
  q <- if (given$auxiliary.type == "effort") {
    prior_uniform(limits[1], limits[2])
  } else {
    prior_lognormal(1, sd_log = given$qA.cv, lower = limits[1], upper = limits[2])
  }
  auxiliary_series(
    series, jabba_quantities[[given$auxiliary.type]],
    lag = check_count(given$auxiliary.lag, min = 0, arg = "auxiliary.lag", call = call),
    q = q, tau2 = if (!given$auxiliary.sigma) 0, fixed_se = jabba_fixed_error(given$auxiliary.obsE, series),
    tau2_groups = jabba_sets(given$sets.varA, series, "sets.varA", call)
  )
}

jabba_process_start <- function(setting, years, index, call) {
  if (!rlang::is_bool(setting)) {
    return(check_model_year(setting, years, "proc.dev.all", call))
  }
  # Otherwise unset, so that update() with earlier years gives them process error.
  if (!setting && !is.null(index)) min(index$year)
}

# A column of yearly catches for each TAC, or NULL without projections.
jabba_projection <- function(given, total, call) {
  if (!given$projection) {
    unused <- names(Filter(Negate(is.null), given[c("TACs", "TACint", "imp.yr", "pyrs")]))
    if (length(unused)) {
      cli::cli_inform(c(i = "{.arg {unused}} {?has/have} no effect without {.code projection = TRUE}."))
    }
    return(NULL)
  }
  last <- max(total$year)
  years <- check_count(given$pyrs %||% 10, max = max_projection_years, arg = "pyrs", call = call)
  start <- check_count(given$imp.yr %||% (last + 1), min = last + 1, max = last + years, arg = "imp.yr", call = call)
  waiting <- start - last - 1
  tacs <- given$TACs %||% round(seq(0.5, 1.2, 0.1) * total$catch[nrow(total)])
  interim <- given$TACint %||% mean(utils::tail(total$catch, 2))
  check_numbers(tacs, min = 0, arg = "TACs", call = call)
  check_numbers(interim, size = unique(c(1, max(waiting, 1))), min = 0, arg = "TACint", call = call)
  matrix(vapply(tacs, function(tac) c(rep_len(interim, waiting), rep(tac, years - waiting)), numeric(years)), years)
}

# The lists that JABBA scripts read from, in the user's units.
describe_jabba_input <- function(given, tables, model, tac) {
  indices <- model$series[model$series$quantity == "biomass", ]
  wide <- function(names, column) widen_series(model$observations, names, model$years, column)
  set_of <- function(terms) as.integer(gsub("\\D", "", terms))
  spread <- function(prior) {
    unlist(prior[intersect(c("median", "sd_log", "shape1", "shape2"), names(prior))], use.names = FALSE)
  }
  jagsdata <- c(
    list(
      N = length(model$years), TC = model$catch, I = wide(indices$name, "value"),
      SE2 = wide(indices$name, "known_variance"),
      r.pr = spread(model$priors$r), psi.pr = spread(model$priors$psi), K.pr = spread(model$priors$K),
      nq = length(unique(indices$q)), nI = NROW(indices), nvar = length(unique(indices$tau2)),
      sets.q = set_of(indices$q), sets.var = set_of(indices$tau2), stI = match(model$process_start, model$years),
      mu.m = prior_quantile(model$priors$m, 0.5), TAC = tac, nTAC = NCOL(tac), pyrs = max(1, NROW(tac))
    ),
    given[c("Plim", "igamma", "P_bound", "q_bounds", "K_bounds", "sigmaobs_bound", "sigmaproc_bound")]
  )
  settings <- c(
    given[c(
      "assessment", "scenario", "model.type", "BmsyK", "psi.dist", "q1.dist", "sigma.proc", "proc.dyn", "proc.dev.all",
      "sigma.est", "add.catch.CV", "catch.cv", "catch.error", "auxiliary.type", "auxiliary.lag", "auxiliary.sigma",
      "projection", "harvest.label", "catch.metric"
    )],
    list(
      psi.prior.raw = given$psi.prior, SE.I = !is.null(given[["se"]]), CatchOnly = is.null(tables$index),
      Auxiliary = !is.null(tables$auxiliary), TAC.implementation = given$imp.yr %||% (max(model$years) + 1)
    )
  )
  data <- c(list(yr = model$years), given[c("catch", "cpue", "se", "auxiliary", "auxiliary.se")])
  list(data = data, jagsdata = jagsdata, settings = settings)
}

# A row for each year and a column for each series.
widen_series <- function(long, names, years, column) {
  wide <- matrix(NA_real_, length(years), length(names))
  long <- long[long$series %in% names, ]
  wide[cbind(match(long$year, years), match(long$series, names))] <- as.numeric(long[[column]])
  wide
}

#' @export
print.leadline_jabba_input <- function(x, ...) {
  cat(x$settings$model.type, " model for ", format_years(x$data$yr), ", ready for fit_jabba()\n", sep = "")
  invisible(x)
}
