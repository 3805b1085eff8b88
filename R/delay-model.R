# From the checked data of fit_delay() to its parameters, its starting values and what Rust takes.
#
# A state is a density in kg per square km in the spatial model, and otherwise tonnes.

# A standard deviation below this is zero for every purpose, and a smaller one would leave the
# gradient too few digits to tell whether the fit has converged.
least_log_sd <- -7

stages <- c("biomass", "recruits")

# The tonnes that one unit of each site's state stands for.
site_tonnes <- function(data, kind) if (kind == "spatial") data$knots$area / 1000 else 1

# The logs of one stage's positive observations in the units of the states, with their cells.
positive_logs <- function(data, kind, stage) {
  rows <- data$observations[which(data$observations[[stage]] > 0), ]
  scale <- if (kind == "tow") sum(data$knots$area) / 1000 else 1
  cbind(
    rows[c("row", "year", "site")], log = log(rows[[stage]] * scale),
    cell = (rows$year - data$years[1]) * nrow(data$catch) + rows$site
  )
}

summarise_survey <- function(data, kind, stage) {
  logs <- positive_logs(data, kind, stage)
  cells <- split(logs$log, logs$cell)
  each <- function(summary) vapply(cells, summary, 0, USE.NAMES = FALSE)
  seen <- data$observations[!is.na(data$observations[[stage]]), ]
  tows <- rowsum(cbind(1, seen[[stage]] > 0), seen$year)
  list(
    cell = as.integer(names(cells)), count = each(length), mean = each(mean),
    squares = each(function(x) sum((x - mean(x))^2)),
    positive = sum(tows[, 2]), empty = sum(tows[, 1] - tows[, 2]), arrangements = sum(lchoose(tows[, 1], tows[, 2]))
  )
}

usual_catchability <- function(q) if (is.numeric(q)) q else q$lower + q$shape1 / (q$shape1 + q$shape2)

pooled_sd <- function(survey) {
  spare <- sum(survey$count - 1)
  if (spare >= 5) max(0.05, sqrt(sum(survey$squares) / spare)) else 0.3
}

# Log states from the survey alone: a year's level plus a site's, and part of what is left over.
survey_states <- function(survey, q, bias, sites, years) {
  sd <- pooled_sd(survey)
  values <- counts <- matrix(0, sites, years)
  counts[survey$cell] <- survey$count
  values[survey$cell] <- survey$mean + bias * sd^2 / 2 +
    log(survey$positive / (survey$positive + survey$empty) / usual_catchability(q))
  by_site <- numeric(sites)
  for (pass in 1:5) {
    by_year <- colSums(counts * (values - by_site)) / colSums(counts)
    by_year <- stats::approx(seq_len(years), by_year, seq_len(years), rule = 2)$y
    by_site <- rowSums(counts * sweep(values, 2, by_year)) / (rowSums(counts) + 1)
  }
  additive <- outer(by_site, by_year, `+`)
  additive + (values - additive) * counts / (counts + 6 * sd^2)
}

delay_start <- function(data, arguments, surveys) {
  years <- length(data$years)
  catch <- data$catch / site_tonnes(data, arguments$model)
  states <- Map(
    survey_states, surveys, arguments[c("q_biomass", "q_recruit")], arguments$bias_terms, nrow(catch), years
  )
  # The model has no value where the catch takes everything.
  states$biomass[, -years] <- pmax(states$biomass, log(1.5 * catch))[, -years]
  grown <- data$growth * (exp(states$biomass) - catch) + data$recruit_growth * exp(states$recruits)
  m <- if (is.numeric(arguments$mortality)) arguments$mortality else mean(log(grown[, -years]) - states$biomass[, -1])
  c(states, list(m = if (is.numeric(arguments$mortality)) m else min(max(m, 0.1), 1.5)))
}

# Adds one parameter under the name that the user knows. `scale` is how it maps to its natural value.
add_delay_parameter <- function(table, name, start, scale = "log", lower = -Inf, upper = Inf, shift = 0, ...) {
  number <- add_parameters(table, name, name, start, ...)
  row <- length(table$rows)
  table$rows[[row]][c("lower", "upper", "scale", "shift")] <- list(lower, upper, scale, shift)
  number
}

add_delay_sd <- function(table, name, start) {
  add_delay_parameter(table, name, log(start), lower = least_log_sd, upper = log(10), benign = TRUE)
}

survey_spec <- function(table, survey, stage, q, bias) {
  catchability <- list(least = if (is.numeric(q)) q else q$lower, excess = NULL)
  if (!is.numeric(q)) {
    name <- c(biomass = "q_biomass", recruits = "q_recruit")[[stage]]
    logit <- add_delay_parameter(table, name, log(q$shape1 / q$shape2), "logit", shift = q$lower, role = "location")
    catchability$excess <- list(logit = logit, shape1 = q$shape1, shape2 = q$shape2)
  }
  encounters <- if (survey$empty > 0) {
    logit <- add_delay_parameter(
      table, paste0("p_", stage), log(survey$positive / survey$empty), "logit", role = "location"
    )
    c(list(logit = logit), survey[c("positive", "empty", "arrangements")])
  }
  c(
    list(cell = as.list(survey$cell - 1L)), lapply(survey[c("count", "mean", "squares")], as.list),
    list(
      sd = add_delay_sd(table, paste0("sd_survey_", stage), pooled_sd(survey)), bias = as.numeric(bias),
      catchability = catchability, encounters = encounters
    )
  )
}

process_spec <- function(table, name, sd, level, bias, extent = NULL) {
  list(
    sd = add_delay_sd(table, paste0("sd_", name), sd),
    range = if (!is.null(extent)) {
      limits <- log(extent * c(0.01, 100))
      add_delay_parameter(
        table, paste0("range_", name), log(extent / 2), lower = limits[1], upper = limits[2], benign = TRUE
      )
    },
    level = if (length(level)) add_delay_parameter(table, names(level), level, role = "location"),
    bias = as.numeric(bias && is.null(extent))
  )
}

mortality_spec <- function(table, arguments, m) {
  form <- arguments$mortality
  if (is.numeric(form) || form == "constant") {
    key <- if (is.numeric(form)) NA_character_ else "m0"
    return(list(constant = add_delay_parameter(table, "m0", log(m), role = "location", key = key)))
  }
  level <- if (form == "independent" || arguments$first_year == "estimated") c(m0 = log(m))
  rlang::set_names(
    list(process_spec(table, "m", if (form == "independent") 0.3 else 0.15, level, arguments$bias_terms)), form
  )
}

# Parameters on their natural scales, and back.
delay_natural <- function(parameters, values) {
  ifelse(parameters$scale == "log", exp(values), parameters$shift + stats::plogis(values))
}

set_delay_parameters <- function(parameters, values, arg, call) {
  check_names(values, parameters$name[!is.na(parameters$key)], arg, call)
  for (name in names(values)) {
    row <- match(name, parameters$name)
    logged <- parameters$scale[row] == "log"
    shift <- parameters$shift[row]
    label <- paste0(arg, "$", name)
    value <- if (startsWith(name, "sd_")) {
      max(check_number(values[[name]], min = 0, max = 10, arg = label, call = call), exp(least_log_sd))
    } else {
      check_number(values[[name]], above = shift, below = if (logged) Inf else shift + 1, arg = label, call = call)
    }
    parameters$start[row] <- if (logged) log(value) else stats::qlogis(value - shift)
    if (arg == "fixed") parameters$key[row] <- NA
  }
  parameters
}

knot_field <- function(knots, mesh, call) {
  xy <- cbind(knots$x, knots$y)
  outside <- knots$knot[locate_points(mesh, knots$x, knots$y)$outside]
  if (length(outside) || anyDuplicated(xy)) {
    abort_input(c(
      if (length(outside)) "{cli::qty(outside)}Knot{?s} {outside} {?is/are} outside the mesh.",
      if (anyDuplicated(xy)) "Knot {knots$knot[anyDuplicated(xy)]} is in the same place as another.",
      i = "{.fn make_knots} makes knots and a mesh that go together."
    ), call = call)
  }
  field <- list(loc = mesh$mesh$loc, tv = mesh$mesh$graph$tv, knots = xy)
  extent <- max(stats::dist(xy))
  if (rcond(call_core(knot_covariance_(field, 1, extent / 2))) < 1e-11) {
    abort_input(
      c("The mesh is too coarse to tell the knots apart.", i = "Make one with a vertex at every knot."), call = call
    )
  }
  c(field, extent = extent)
}

delay_model <- function(arguments, call) {
  data <- read_delay_data(arguments, call)
  kind <- arguments$model
  field <- if (kind == "spatial") knot_field(data$knots, arguments$mesh, call)
  surveys <- lapply(rlang::set_names(stages), function(stage) summarise_survey(data, kind, stage))
  start <- delay_start(data, arguments, surveys)
  table <- new_parameter_table()
  level <- function(name, states) if (arguments$first_year == "estimated") rlang::set_names(mean(states[, 1]), name)
  between <- function(values) as.list(values[, -length(data$years)])
  spec <- list(
    sites = nrow(data$catch), years = length(data$years),
    biomass = process_spec(table, "biomass", 0.2, level("biomass0", start$biomass), arguments$bias_terms, field$extent),
    recruits = process_spec(
      table, "recruits", 0.5, level("recruits0", start$recruits), arguments$bias_terms, field$extent
    ),
    mortality = mortality_spec(table, arguments, start$m),
    catch = between(data$catch / site_tonnes(data, kind)), growth = between(data$growth),
    recruit_growth = between(data$recruit_growth),
    surveys = unname(
      Map(survey_spec, list(table), surveys, stages, arguments[c("q_biomass", "q_recruit")], arguments$bias_terms)
    )
  )
  parameters <- set_delay_parameters(stack_tables(table$rows), arguments$start, "start", call)
  parameters <- set_delay_parameters(parameters, arguments$fixed, "fixed", call)
  parameters <- settle_parameters(parameters, list(), list(), call)
  yearly_m <- if (names(spec$mortality) != "constant") rep(log(start$m), spec$years)
  c(data, list(
    kind = kind, spec = spec, field = field, parameters = parameters,
    latent = c(start$biomass, start$recruits, yearly_m), nobs = sum(!is.na(unlist(data$observations[stages])))
  ))
}

delay_core <- function(model, estimate = NULL) {
  parameters <- model$parameters
  parameters$start <- estimate$theta %||% parameters$start
  list(
    kind = "delay", spec = model$spec, field = model$field, parameters = parameters,
    latent = estimate$latent %||% model$latent
  )
}

# Where a stage's log states lie among the latent values: a row for each site, a column for each year.
state_places <- function(model, stage) {
  cells <- length(model$catch)
  matrix((match(stage, stages) - 1L) * cells + seq_len(cells), nrow(model$catch))
}

# A stage's states, in tonnes.
site_states <- function(fit, stage) {
  places <- state_places(fit$model, stage)
  matrix(exp(fit$estimate$latent[places]), nrow(places)) * site_tonnes(fit$model, fit$model$kind)
}

# Each year's log mortality among the parameters and then the latent values.
mortality_places <- function(model) {
  years <- length(model$years)
  constant <- model$spec$mortality[["constant"]]
  before <- nrow(model$parameters) + 2L * length(model$catch)
  if (is.null(constant)) before + seq_len(years) else rep(constant + 1L, years)
}
