# The models of fit_age() in TMB, from fixtures/age.cpp. The inputs are built from the tables and from
# the options as the user wrote them, and nothing here uses leadline's own layout. bench/age.R uses this too.

# Compiles a template once in a session.
load_age_reference <- function(source = testthat::test_path("fixtures", "age.cpp"), flags = "-O0 -g0 -w", ...) {
  name <- tools::file_path_sans_ext(basename(source))
  if (!name %in% names(getLoadedDLLs())) {
    folder <- tempfile(name)
    dir.create(folder)
    file.copy(source, folder)
    withr::local_envvar(R_TESTS = "", MAKEFLAGS = "-s")
    withr::with_dir(folder, TMB::compile(basename(source), flags = flags, libinit = FALSE, ...))
    dyn.load(TMB::dynlib(file.path(folder, name)))
  }
}

# The group that names each age, or else its `own` label.
reference_groups <- function(groups, ages, own = as.character(ages)) {
  labels <- rep_len(own, length(ages))
  for (group in setdiff(groups, "each")) {
    members <- chartr("-", ":", sub("all", "0+", group))
    labels[ages %in% eval(str2lang(paste0("c(", gsub("+", ":999", members, fixed = TRUE), ")")))] <- group
  }
  labels
}

reference_ages <- function(set, ages) ages[!is.na(reference_groups(set, ages, NA))]

# Gathers the terms of each parameter vector. `key()` gives the place of each, from zero.
new_reference_terms <- function() {
  terms <- list()
  key <- function(name, group = "all", fleet = NULL) {
    within <- sub("(^|, )all$", "", paste0(fleet, if (length(fleet)) ", ", group))
    wanted <- ifelse(within == "", name, paste0(name, "[", within, "]"))
    terms[[name]] <<- union(terms[[name]], wanted)
    match(wanted, terms[[name]]) - 1
  }
  list(key = key, terms = function() terms)
}

reference_periods <- function(starts, years, all_years) {
  number <- 1 + rowSums(outer(years, c(starts, Inf), ">="))
  labels <- if (length(starts)) paste0(c(min(all_years), starts), "-", c(starts - 1, max(all_years))) else "all"
  list(number = number, label = labels[number])
}

reference_fishing <- function(part, ages, fished, years, all_years, key) {
  shared <- reference_groups(part[["share"]], fished)
  youngest <- fished[!duplicated(shared)]
  by_age <- part$form %in% c("f_walk", "f_ar1")
  periods <- reference_periods(part$breaks, years, all_years)
  data <- list(
    f_case = match(part$form, c("f_walk", "f_ar1", "f_separable", "f_logistic")) - 1,
    key_f = replace(rep(-1, length(ages)), ages %in% fished, match(shared, unique(shared)) - 1),
    key_sd_f = key("sd_f", if (by_age) reference_groups(part$sd, youngest) else "all"),
    decoupled = length(reference_ages(part$decouple, youngest)), period = periods$number,
    equal_correlation = as.integer(identical(part$correlation, "equal")),
    key_mean_f = matrix(0), key_age_50 = 0, key_shape = 0
  )
  if (by_age && !identical(part$correlation, "none") && length(youngest) - data$decoupled > 1) key("rho_f")
  if (part$form == "f_ar1") {
    key("rho_f_years")
    labels <- outer(reference_groups(part$mean, youngest), periods$label, paste, sep = ", ")
    data$key_mean_f <- matrix(key("mean_f", sub("^all, ", "", labels)), length(youngest))
  }
  if (part$form == "f_separable" || isTRUE(part$deviations)) key("sd_selectivity")
  if (part$form == "f_logistic") {
    blocks <- reference_periods(part$blocks, years, all_years)$label
    shapes <- if (part$by_block == "all") blocks else rep("all", length(years))
    data$key_age_50 <- key("age_50", blocks)
    data$key_shape <- key("slope", shapes)
    if (part$dome) key("decline", shapes)
  }
  data
}

reference_mortality <- function(part, ages, years, given, key) {
  series <- part$series
  yearly <- vapply(years, function(year) {
    if (is.null(series)) 0 else mean(series$value[if (year < min(series$year)) 1:5 else series$year == year])
  }, 0)
  base <- if (!is.null(part$base)) {
    matrix(part$base[reference_groups(names(part$base), ages)], length(ages), length(years))
  } else if (part$form == "m_given" && !is.null(series)) {
    matrix(yearly, length(ages), length(years), byrow = TRUE)
  } else {
    given
  }
  effects <- if (part$form == "m_covariate") key("m_effect", reference_groups(part$groups, ages)) else 0 * ages - 1
  list(m_base = base, covariate = yearly, key_m = effects)
}

reference_catch <- function(catch, part, fished) {
  rows <- catch[catch$age %in% fished & !is.na(catch$catch), ]
  if (part$form == "catch_lognormal") {
    rows <- rows[rows$catch > 0, ]
    rows$obs <- log(rows$catch)
  } else {
    rows <- rows[stats::ave(rows$catch, rows$year) > 0, ]
    numbers <- pmax(rows$catch, min(rows$catch[rows$catch > 0]))
    rows$obs <- stats::ave(numbers, rows$year, FUN = function(numbers) {
      shares <- numbers / sum(numbers)
      stats::qlogis(shares / rev(cumsum(rev(shares))))
    })
    rows <- rows[rows$age < max(fished), ]
  }
  data.frame(
    fleet = "catch", rows[c("year", "age", "obs")], censored = 0, counts_older = 0, timing = 0, offset = 0, key_q = -1,
    effect = NA
  )
}

reference_survey <- function(name, surveys, parts, key) {
  part <- parts[[name]]
  rows <- surveys[surveys$survey == name & !is.na(surveys$index), ]
  if (!is.null(part$ages)) rows <- rows[rows$age %in% reference_ages(part$ages, rows$age), ]
  counts_older <- part$plus_group & rows$age == max(rows$age)
  limits <- if (is.null(part$zero_limit)) c(all = NA) else part$zero_limit
  obs <- log(ifelse(rows$index > 0, rows$index, limits[reference_groups(names(limits), rows$age)]))
  offset <- numeric(nrow(rows))
  for (row in seq_len(NROW(part$offsets))) {
    given <- part$offsets[row, ]
    offset <- offset + given$offset * (rows$age == given$age & rows$year %in% given$first_year:given$last_year)
  }
  owner <- rep(name, nrow(rows))
  if (!is.null(part$q_with)) owner[rows$age %in% reference_ages(part$q_with_ages, rows$age)] <- part$q_with
  groups <- mapply(function(owner, age) reference_groups(parts[[owner]]$q, age), owner, rows$age)
  data.frame(
    fleet = name, rows[c("year", "age")], obs = obs, censored = rows$index == 0, counts_older = counts_older,
    timing = rows$timing, offset = offset, key_q = key("q", groups, owner),
    effect = if (is.null(part$year_effects)) NA else reference_groups(part$year_effects, rows$age)
  )[!is.na(obs), ]
}

# Each fleet's errors, and a year effect for every group in each year of a survey that has them.
reference_errors <- function(rows, parts, ages, key) {
  links <- matrix(-1, length(parts), length(ages))
  sds <- numeric(nrow(rows))
  effects <- data.frame(name = character(), first = logical(), sd = numeric(), rho = numeric())
  for (fleet in intersect(names(parts), rows$fleet)) {
    part <- parts[[fleet]]
    own <- rows[rows$fleet == fleet, ]
    sds[rows$fleet == fleet] <- key("sd_observation", reference_groups(part$sd, own$age), fleet)
    if (!identical(part$correlation, "none")) {
      joined <- ages >= min(own$age) & ages < max(own$age)
      groups <- reference_groups(sub("ar1", "all", part$correlation), ages[joined])
      links[match(fleet, names(parts)), joined] <- key("rho_observation", groups, fleet)
    }
    groups <- unique(stats::na.omit(own$effect[order(own$age)]))
    if (length(groups)) {
      effects <- rbind(effects, data.frame(
        name = paste(fleet, rep(unique(own$year), each = length(groups)), groups), first = groups == groups[1],
        sd = key("sd_year_effect", fleet = fleet),
        rho = if (length(groups) > 1) key("rho_year_effect", fleet = fleet) else -1
      ))
    }
  }
  list(
    key_sd_obs = sds, key_rho_obs = links, effect_first = as.integer(effects$first), key_sd_effect = effects$sd,
    key_rho_effect = effects$rho, key_effect = match(paste(rows$fleet, rows$year, rows$effect), effects$name, 0) - 1
  )
}

reference_landings <- function(landings, part, years) {
  if (part$form == "catch_lognormal") {
    return(list(landings_year = integer(), lower = numeric(), upper = numeric(), landings_sd = 1))
  }
  if (is.null(landings$upper)) landings$lower <- landings$upper <- NA
  exact <- is.na(landings$upper)
  landings$lower[exact] <- landings$upper[exact] <- landings$landings[exact]
  landings <- landings[landings$year %in% years & !is.na(landings$upper), ]
  list(
    landings_year = landings$year - years[1], lower = landings$lower, upper = landings$upper,
    landings_sd = part$landings_sd
  )
}

# TMB's `data`, and the `terms` of each parameter vector as coef() names them. `tables` are as age_data()
# takes them, sorted by year and age, with the weights of the catch in `biology`. `model` names its `mean_ages`.
reference_age_inputs <- function(tables, model, peel = 0) {
  all_years <- seq(min(tables$catch$year, tables$surveys$year), max(tables$catch$year, tables$surveys$year))
  years <- utils::head(all_years, length(all_years) - peel)
  ages <- seq(min(tables$catch$age, tables$surveys$age), max(tables$catch$age))
  fished <- ages[ages >= min(tables$catch$age[which(tables$catch$catch > 0)])]
  if (!is.null(model$catch$ages)) fished <- reference_ages(model$catch$ages, ages)
  by_cell <- function(name) {
    biology <- tables$biology
    values <- if (name %in% names(biology)) biology[[name]] else numeric(nrow(biology))
    unname(tapply(values, list(factor(biology$age, ages), factor(biology$year, years)), sum))
  }
  terms <- new_reference_terms()
  parts <- model$surveys
  if (inherits(parts, "leadline_age_part")) parts <- rlang::rep_named(unique(tables$surveys$survey), list(parts))
  surveys <- tables$surveys[tables$surveys$year %in% years, ]
  rows <- do.call(rbind, c(
    list(reference_catch(tables$catch[tables$catch$year %in% years, ], model$catch, fished)),
    lapply(intersect(surveys$survey, names(parts)), reference_survey, surveys, parts, terms$key)
  ))
  parts <- c(list(catch = model$catch), parts)
  process <- if (is.null(model$process_sd)) paste0(ages[2], "+") else model$process_sd
  biology <- c("weight", "maturity", "catch_weight", "f_before_spawning", "m_before_spawning")
  data <- c(
    lapply(rlang::set_names(biology), by_cell),
    lapply(rows[c("obs", "censored", "counts_older", "timing", "offset", "key_q")], as.numeric),
    list(
      age = ages, plus_group = as.integer(model$plus_group),
      mean_ages = reference_ages(model$mean_ages, ages) - ages[1],
      key_sd_n = terms$key("sd_abundance", reference_groups(process, ages)),
      logits = as.integer(model$catch$form == "catch_logits"), obs_fleet = match(rows$fleet, names(parts)) - 1,
      obs_year = rows$year - years[1], obs_age = rows$age - ages[1]
    ),
    reference_mortality(model$m, ages, years, by_cell("m"), terms$key),
    reference_fishing(model$f, ages, fished, years, all_years, terms$key),
    reference_errors(rows, parts, ages, terms$key), reference_landings(tables$landings, model$catch, years)
  )
  list(data = data, terms = terms$terms())
}

reference_age_vectors <- c(
  "q", "sd_observation", "rho_observation", "sd_abundance", "m_effect", "sd_f", "rho_f", "rho_f_years", "mean_f",
  "slope", "age_50", "decline", "sd_selectivity", "sd_year_effect", "rho_year_effect"
)

# A TMB objective that starts at `values`, named as by coef(), and near the abundance `n` and the `f` of each
# age and year. The `held` terms stay where they start.
reference_age <- function(inputs, values, n, f, held = character(), ...) {
  data <- inputs$data
  terms <- sapply(reference_age_vectors, function(name) as.character(inputs$terms[[name]]), simplify = FALSE)
  parameters <- Map(function(name, terms) {
    internal <- if (startsWith(name, "rho")) atanh else if (name == "m_effect") identity else log
    unname(internal(values[terms]))
  }, names(terms), terms)
  cells <- seq_along(data$weight)
  log_f <- log(matrix(f[cells], length(data$age)))[data$key_f >= 0 & !duplicated(data$key_f), , drop = FALSE]
  random <- list(
    log_n = matrix(log(n[cells]), length(data$age)),
    u_f = switch(
      data$f_case + 1, log_f,
      (log_f - parameters$mean_f[data$key_mean_f + 1]) / exp(parameters$sd_f[data$key_sd_f + 1]),
      log_f[1, , drop = FALSE], t(apply(log_f, 2, max))
    ),
    u_selectivity = if (data$f_case == 2) {
      rowMeans(log_f)[-1] - mean(log_f[1, ])
    } else {
      numeric(length(parameters$sd_selectivity) * ncol(log_f))
    },
    year_effect = numeric(length(data$effect_first))
  )
  map <- lapply(terms[lengths(terms) > 0], function(terms) factor(ifelse(terms %in% held, NA, seq_along(terms))))
  objective <- TMB::MakeADFun(
    data, c(parameters, random), map, random = names(random)[lengths(random) > 0], DLL = "age", silent = TRUE, ...
  )
  c(objective, list(terms = setdiff(unlist(terms), held)))
}

# The same at a fit's own estimates.
reference_age_at <- function(fit, tables = fit$arguments$data, ...) {
  inputs <- reference_age_inputs(tables, fit$arguments$model, fit$arguments$peel)
  states <- lapply(c("n", "f"), function(quantity) at_age(fit, quantity)$estimate)
  reference_age(inputs, coef(fit), states[[1]], states[[2]], names(fit$arguments$fixed), ...)
}
