# From the arguments of fit_production() to a checked model, and from that to what Rust takes.

max_production_years <- 1000
max_production_series <- 200
production_prior_names <- c("r", "K", "psi", "m", "sigma2", "q", "tau2", "status")

# A long table of year, series, value and se_log, without its missing values.
read_index <- function(data, years, arg, call, default_series = arg) {
  if (inherits(data, "leadline_trajectory")) {
    if (arg == "index" && data$quantity %in% other_than_size) {
      abort_input(c(
        "{.arg index} must measure the stock's size, not {.val {data$quantity}}.",
        i = "Give a measure of fishing pressure to {.fn auxiliary_series}."
      ), call = call)
    }
    data <- trajectory_as_index(data)
  } else if (is_model_index(data)) {
    data <- model_index_table(data)
  }
  columns <- list(
    year = "year", value = c("value", "index", "estimate", "biomass", "cpue"), series = "series",
    cv = "cv", se_log = "se_log", se = "se", stock = "stock"
  )
  table <- input_table(data, columns, c("year", "value"), arg, call)
  refuse_several_stocks(table)
  index <- new_table(
    year = year_column(table),
    series = if (has_column(table, "series")) label_column(table, "series") else default_series,
    value = positive_column(table, "value")
  )
  refuse_repeats(
    table, index[intersect(c("year", "series"), names(table$values))],
    "Give one value for each year, and tell indices apart with a {.field series} column."
  )
  index$se_log <- index_errors(table, !is.na(index$value))
  stray <- !is.na(index$value) & !index$year %in% years
  refuse_rows(
    table, "year", stray, paste("has no catch for", format_years(index$year[stray])),
    paste0("The catch covers ", format_years(years), ". Add the missing catch, or remove these rows.")
  )
  empty <- setdiff(index$series, index$series[!is.na(index$value)])
  if (length(empty)) {
    abort_input(c("{.arg {arg}} has no values for {.val {empty}}.", i = "Remove what is empty."), call = call)
  }
  mention_unused_columns(table)
  index <- index[order(match(index$series, index$series), index$year), ]
  without_row_names(index[!is.na(index$value), ])
}

index_errors <- function(table, observed) {
  given <- intersect(c("cv", "se_log"), names(table$values))
  if (length(given) > 1 || (!length(given) && has_column(table, "se"))) {
    abort_input(c(
      "{.arg {table$arg}} must give its errors in one column, {.field cv} or {.field se_log}.",
      i = "{.field se_log} is the standard error of the log.",
      i = "For an error in the index's own units, give {.code cv = se / value}."
    ), call = table$call)
  }
  if (!length(given)) {
    return(NULL)
  }
  errors <- number_column(table, given, missing = NULL)
  refuse_rows(table, given, observed & is.na(errors), "is missing beside a value", "Give every observation an error.")
  refuse_rows(table, given, errors < 0, "must not be negative", "Correct the value.")
  refuse_rows(table, given, errors > 5, "is too large", "Give a fraction: 0.2 for 20%.")
  if (given == "cv") cv_to_sd_log(errors) else errors
}

# Numbers the groups of series that share a parameter, and names each group.
number_groups <- function(groups, series, arg, call) {
  if (is.null(groups)) {
    return(list(number = seq_along(series), names = series))
  }
  groups <- unlist(groups)
  if (length(groups) != length(series) || anyNA(groups) || !setequal(names(groups) %||% series, series)) {
    abort_input("{.arg {arg}} must give one group for each series: {.val {series}}.", call = call)
  }
  if (!is.null(names(groups))) groups <- groups[series]
  labels <- if (is.numeric(groups)) sort(unique(groups)) else unique(groups)
  list(number = match(groups, labels), names = as.character(labels))
}

# One prior for every group, or a list of priors named by group with `default` for the rest.
priors_by_group <- function(given, default, groups, allow_zero, arg, call) {
  given <- given %||% default
  # `c(survey = 1)` is about the survey alone.
  if (is.numeric(given) && any(names(given) %in% groups)) given <- as.list(given)
  if (!is.list(given) || is.object(given)) {
    return(rep(list(as_prior(given, allow_zero, arg, call)), length(groups)))
  }
  check_names(given, groups, arg, call)
  lapply(groups, function(group) as_prior(given[[group]] %||% default, allow_zero, paste0(arg, "$", group), call))
}

# One kind of observed series: the indices, or the auxiliary series. Series that have no
# observation up to `last_year` keep their place, but a flat prior on their q is not sampled.
observation_block <- function(data, settings, default_q, suffix, last_year, call) {
  series <- unique(data$series)
  if (length(series) > max_production_series) {
    abort_input("A model can have {max_production_series} series, not {length(series)}.", call = call)
  }
  q <- number_groups(settings$q_groups, series, "q_groups", call)
  tau2 <- number_groups(settings$tau2_groups, series, "tau2_groups", call)
  q_priors <- priors_by_group(settings$q, default_q, q$names, FALSE, "q", call)
  tau2_priors <- priors_by_group(settings$tau2, prior_inverse_gamma(0.001, 0.001), tau2$names, TRUE, "tau2", call)
  for (prior in tau2_priors) refuse_improper(prior, "tau2", call)

  fixed_se <- check_number(
    settings$fixed_se %||% if (is.null(data$se_log)) 0.1 else 0, min = 0, arg = "fixed_se", call = call
  )
  data$known_variance <- (data$se_log %||% 0)^2 + fixed_se^2
  data$fitted <- data$year <= last_year
  no_extra <- vapply(tau2_priors, function(prior) identical(prior$value, 0), NA)[tau2$number]
  if (any(data$known_variance == 0 & no_extra[match(data$series, series)])) {
    abort_input(
      c("An observation has no error at all.", i = "Give {.arg fixed_se} above 0, or a prior for {.field tau2}."),
      call = call
    )
  }
  unseen <- !seq_along(q_priors) %in% q$number[series %in% data$series[data$fitted]]
  q_priors[unseen & vapply(q_priors, is_flat, NA)] <- list(new_prior("fixed", value = NaN))

  term <- function(name, number) sprintf("%s%s[%d]", name, suffix, number)
  list(
    observations = data[c("series", "year", "value", "known_variance", "fitted")],
    series = new_table(
      name = series, quantity = settings$quantity, lag = settings$lag, q = term("q", q$number),
      tau2 = term("tau2", tau2$number), fixed_se = fixed_se
    ),
    q = rlang::set_names(q_priors, term("q", seq_along(q_priors))),
    tau2 = rlang::set_names(tau2_priors, term("tau2", seq_along(tau2_priors)))
  )
}

refuse_improper <- function(prior, name, call) {
  if (!is_proper(prior)) {
    abort_input(
      c("The prior on {.field {name}} has no finite total.", i = "Give it finite limits above zero."), call = call
    )
  }
}

stock_priors <- function(given, shape, catch, call) {
  if (shape != "pella" && !is.null(given[["m"]])) {
    abort_input(c("The {shape} model fixes {.field m}.", i = "To set it, use {.code model = \"pella\"}."), call = call)
  }
  priors <- list(
    K = prior_lognormal(8 * max(catch), cv = 1),
    r = prior_lognormal(0.2, sd_log = 0.5),
    psi = prior_lognormal(0.9, cv = 0.25),
    m = c(schaefer = 2, fox = 1.001, pella = 1.188)[[shape]],
    sigma2 = prior_inverse_gamma(4, 0.01)
  )
  for (name in names(priors)) {
    priors[[name]] <- as_prior(given[[name]] %||% priors[[name]], arg = paste0("priors$", name), call = call)
    refuse_improper(priors[[name]], name, call)
  }
  if (prior_quantile(priors$K, 0.9999) < max(catch)) {
    abort_input(c(
      "The prior on {.field K} lies below the largest catch, {max(catch)}.",
      i = "Give {.field K} in the units of the catch."
    ), call = call)
  }
  # So small a catch says nothing about K, and the advice would be the prior's.
  if (prior_quantile(priors$K, 0.01) > 300 * max(catch)) {
    cli::cli_warn(c(
      "The prior on {.field K} is over 300 times the largest catch, {max(catch)}.",
      i = "Check that {.field K} is in the units of the catch."
    ), class = "leadline_prior_units")
  }
  priors
}

check_bounds <- function(bounds, call) {
  defaults <- list(depletion = c(0.02, 1.3), K = c(0, Inf), sigma = 0.2, tau = 1)
  bounds <- utils::modifyList(defaults, check_names(bounds, names(defaults), call = call))
  list(
    depletion = check_interval(bounds$depletion, call = call),
    K = check_interval(bounds$K, call = call),
    sigma = check_number(bounds$sigma, above = 0, finite = FALSE, call = call),
    tau = check_number(bounds$tau, above = 0, finite = FALSE, call = call)
  )
}

check_model_year <- function(year, years, arg = rlang::caller_arg(year), call = rlang::caller_env()) {
  check_count(year, min = min(years), max = max(years), arg = arg, call = call)
}

catch_errors <- function(catch, catch_cv, call) {
  if (!is.null(catch_cv) && !is.null(catch[["cv"]])) {
    abort_input("Give catch error as {.arg catch_cv} or as a {.field cv} column, not both.", call = call)
  }
  cv <- catch[["cv"]] %||% check_number(catch_cv %||% 0, min = 0, max = 5, arg = "catch_cv", call = call)
  rep_len(cv_to_sd_log(cv), nrow(catch))
}

# `arguments` are those of fit_production(), with their tables already read.
production_model <- function(arguments, call) {
  years <- arguments$catch$year
  catch <- arguments$catch$catch
  if (length(years) < 3 || length(years) > max_production_years || !any(catch > 0)) {
    abort_input("{.arg catch} must cover 3 to {max_production_years} years, and not be all zero.", call = call)
  }
  given <- check_names(arguments$priors, production_prior_names, "priors", call)
  shape <- check_choice(arguments$model, c("schaefer", "fox", "pella"), "model", call)
  last_year <- check_model_year(arguments$last_index_year %||% max(years), years, "last_index_year", call)
  blocks <- observation_blocks(arguments, given, last_year, call)
  part <- function(name) lapply(blocks, `[[`, name)
  model <- list(
    shape = shape, years = years, catch = catch, last_index_year = last_year,
    catch_sd = catch_errors(arguments$catch, arguments$catch_cv, call),
    catch_error = check_choice(arguments$catch_error, c("random", "under"), "catch_error", call),
    priors = c(stock_priors(given, shape, catch, call), do.call(c, part("q")), do.call(c, part("tau2"))),
    status_prior = given[["status"]],
    series = if (length(blocks)) stack_tables(part("series")),
    observations = if (length(blocks)) stack_tables(part("observations")),
    bounds = check_bounds(arguments$bounds, call),
    p_lim = check_number(arguments$p_lim, min = 0, below = 1, arg = "p_lim", call = call),
    process_start = check_model_year(arguments$process_start %||% years[1], years, "process_start", call),
    dynamic_process = check_flag(arguments$dynamic_process, "dynamic_process", call)
  )
  if (model$catch_error == "under" && all(model$catch_sd == 0)) {
    abort_input(c(
      "{.code catch_error = \"under\"} does nothing to a catch that is exact.",
      i = "Say how large the under-reporting may be with {.arg catch_cv}."
    ), call = call)
  }
  if (anyDuplicated(model$series$name)) {
    abort_input("An index and an auxiliary series have the same name. Rename one.", call = call)
  }
  if (!is.null(model$status_prior)) {
    check_class(model$status_prior, "leadline_status_prior", "from {.fn prior_status}", "priors$status", call)
    check_model_year(model$status_prior$year, years, "priors$status$year", call)
  }
  refuse_pressure_without_catch(model, call)
  with_productivity(model, arguments, call)
}

observation_blocks <- function(arguments, priors, last_year, call) {
  settings <- c(priors[intersect(c("q", "tau2"), names(priors))], arguments[c("q_groups", "tau2_groups", "fixed_se")])
  blocks <- list()
  if (is.null(arguments$index)) {
    unusable <- names(Filter(Negate(is.null), settings))
    if (length(unusable)) {
      abort_input("{.field {unusable}} cannot be set without an {.arg index}.", call = call)
    }
  } else {
    settings <- list(
      q = priors[["q"]], tau2 = priors[["tau2"]], q_groups = arguments$q_groups, tau2_groups = arguments$tau2_groups,
      fixed_se = arguments$fixed_se, quantity = "biomass", lag = 0L
    )
    blocks <- list(observation_block(arguments$index, settings, prior_uniform(), "", last_year, call))
  }
  auxiliary <- arguments$auxiliary
  if (!is.null(auxiliary)) {
    default_q <- if (auxiliary$quantity == "harvest_rate") prior_uniform() else prior_lognormal(1, sd_log = 0.1)
    blocks <- c(blocks, list(observation_block(auxiliary$data, unclass(auxiliary), default_q, "_aux", last_year, call)))
  }
  blocks
}

# A positive measure of fishing pressure has no likelihood in a year when nothing was caught.
refuse_pressure_without_catch <- function(model, call) {
  for (auxiliary in auxiliary_for_core(model, character(), character())) {
    if (!auxiliary$quantity %in% c("f_fmsy", "harvest_rate", "instantaneous_f")) next
    for (year in auxiliary$observations$year + 1) {
      window <- if (auxiliary$lag == 0) year else if (year <= auxiliary$lag) 1 else year - seq_len(auxiliary$lag)
      if (all(model$catch[window] == 0)) {
        abort_input(c(
          "Fishing pressure is given for {model$years[year]}.",
          x = "The catch in {format_years(model$years[window])} is zero.",
          i = "Remove that value, or give the catch."
        ), call = call)
      }
    }
  }
}
