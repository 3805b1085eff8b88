# From the checked tables of fit_tagging() to its parameters and what Rust takes.
#
# A cell is one year of one row of releases. A group is the fish of one age in one experiment, which
# share their fate whatever their reward.

most_tag_cells <- 1e6

most_tag_states <- 5000

# Kirkwood's (1981) chance that a tag is still attached after so many years.
tag_retention <- function(time, tag_loss) {
  if (is.null(tag_loss)) {
    return(rep(1, length(time)))
  }
  shed <- tag_loss[["rate"]] * time
  if (is.finite(tag_loss[["shape"]])) exp(-tag_loss[["shape"]] * log1p(shed / tag_loss[["shape"]])) else exp(-shed)
}

time_left <- function(month) (12.5 - month) / 12

# `releases` has `fishing`, the share of its year's F that is still to come. `tagged` is how many of a
# cell's fish would bear a tag, had none died since the tagging itself.
tag_cells <- function(releases, last, survival, tag_loss) {
  spans <- last - releases$year + 1L
  release <- rep(seq_len(nrow(releases)), spans)
  since <- sequence(spans) - 1L
  left <- time_left(releases$month)[release]
  at_liberty <- ifelse(since == 0, left / 2, left + since - 0.5)
  alive <- releases$released * rep_len(survival, 12)[releases$month]
  new_table(
    release = release, since = since, year = releases$year[release] + since, age = releases$age[release] + since,
    tagged = alive[release] * tag_retention(at_liberty, tag_loss), time = ifelse(since == 0, left, 1),
    fishing = ifelse(since == 0, releases$fishing[release], 1)
  )
}

# The expected catch of tagged fish in each cell, by Baranov's equation, from whole years' rates.
tagged_catch <- function(cells, f, m) {
  f <- f * cells$fishing
  z <- f + m * cells$time
  earlier <- stats::ave(z, cells$release, FUN = cumsum) - z
  cells$tagged * exp(-earlier) * f / z * -expm1(-z)
}

# The place of each age among those that have a rate of their own, the last being a plus group.
age_place <- function(age, ages) pmin(age, max(ages)) - ages[1] + 1L

tagging_areas <- function(releases, arguments, call) {
  totals <- tapply(releases$released, factor(releases$area, sort(unique(releases$area), method = "radix")), sum)
  reference <- arguments$reference_area
  if (!is.null(reference) && (!arguments$area_effect || identical(names(totals), ""))) {
    abort_input("{.arg reference_area} needs {.arg area_effect}, and an {.field area} in {.arg releases}.", call = call)
  }
  if (!arguments$area_effect) {
    return("")
  }
  reference <- if (is.null(reference)) {
    names(totals)[which.max(totals)]
  } else {
    check_choice(as.character(reference), names(totals), "reference_area", call)
  }
  c(reference, setdiff(names(totals), reference))
}

tagging_spec <- function(table, arguments, model, f) {
  add <- function(...) add_natural_parameter(table, ...)
  add_rate <- function(name, start, limits = c(0.001, 5)) add(name, start, "log", limits, role = "location")
  add_sd <- function(name, start) add(name, start, "log", c(0.005, 5), benign = TRUE)
  add_process <- function(name, mean, ages, most) {
    list(
      ages = length(ages), mean = add_rate(paste0("mean_", name), mean), sd = add_sd(paste0("sd_", name), 0.3),
      over_ages = if (length(ages) > 1) add(paste0("cor_age_", name), 0.8, "correlation", c(0, 0.99), benign = TRUE),
      over_years = add(paste0("cor_year_", name), 0.6, "correlation", c(0, most), benign = TRUE)
    )
  }
  list(
    years = length(model$years), experiments = length(unique(model$releases$experiment)),
    fishing = add_process("f", f, model$f_ages, 0.99),
    # Nearer 1, the mean of M would have no effect.
    natural = add_process("m", arguments$m_start, model$m_ages, 0.95), first_log_m = log(arguments$m_start),
    areas = lapply(model$areas[-1], function(area) add_rate(paste0("area_", area), 1, c(0.001, 1000))),
    sd_release = if (arguments$release_effect) add_sd("sd_release", 0.3),
    dispersion = if (arguments$overdispersed) add("dispersion", 0.05, "log", c(1e-4, 100), benign = TRUE),
    reporting = if (is.null(model$reporting)) {
      list(constant = add("reporting", 0.7, "logit", c(0.001, 0.999), role = "location"))
    } else if (!is.null(model$reporting$covariance)) {
      list(yearly = list(
        logits = as.list(stats::qlogis(model$reporting$rate)), covariance = as.list(model$reporting$covariance)
      ))
    }
  )
}

# NULL if one rate is to be estimated.
tagging_reporting <- function(arguments, releases, years, call) {
  if (!is.character(arguments$reporting)) {
    return(read_reporting(arguments$reporting, arguments$reporting_covariance, arguments$reporting_scale, years, call))
  }
  check_choice(arguments$reporting, "estimated", "reporting", call)
  if (!all(c("low", "high") %in% releases$reward) || !is.null(arguments$reporting_covariance)) {
    abort_input(c(
      "Estimating the reporting rate needs tags of both rewards, and no {.arg reporting_covariance}.",
      i = "Give both tables a {.field reward} of {.val low} or {.val high}."
    ), call = call)
  }
}

tagging_cells <- function(tags, arguments, call) {
  releases <- tags$releases
  count <- sum(tags$last - releases$year + 1)
  if (count > most_tag_cells) {
    abort_input("The releases have {count} years at liberty in all, over the limit of a million.", call = call)
  }
  cells <- tag_cells(releases, tags$last, arguments$tagging_survival, arguments$tag_loss)
  returns <- tags$returns
  release <- match(returns$release, releases$row)
  places <- match(release, cells$release) + returns$year - releases$year[release]
  cells$returned <- replace(numeric(count), places, returns$returned)
  unfished <- returns$row[cells$fishing[places] == 0]
  if (length(unfished)) {
    abort_input(c(
      "{.arg returns} has tags from a year with no {.arg landings} left after their release.",
      x = "See {cli::qty(length(unfished))}row{?s} {format_years(unfished)}."
    ), call = call)
  }
  cells
}

tagging_model <- function(arguments, call) {
  tags <- read_tags(arguments$releases, arguments$returns, arguments$last_year, call)
  tags <- drop_small_releases(tags, arguments, call)
  years <- check_mortality_years(c(tags$releases$year, tags$last), "returns", call)
  tags$releases$fishing <- if (is.null(arguments$landings)) {
    time_left(tags$releases$month)
  } else {
    fishing_left(arguments$landings, tags$releases, call)
  }
  cells <- tagging_cells(tags, arguments, call)
  ages <- function(plus) seq(min(cells$age), max(min(cells$age), min(plus, max(cells$age))))
  model <- list(
    years = years, releases = without_row_names(tags$releases), cells = cells, left_out = tags$left_out,
    f_ages = ages(arguments$f_plus_age), m_ages = ages(arguments$m_plus_age), nobs = sum(cells$fishing > 0),
    areas = tagging_areas(tags$releases, arguments, call),
    reporting = tagging_reporting(arguments, tags$releases, years, call)
  )
  caught <- min(sum(cells$returned) / sum(tags$releases$released) / mean(model$reporting$rate %||% 0.7), 0.8)
  table <- new_parameter_table()
  spec <- tagging_spec(table, arguments, model, arguments$m_start * caught / (1 - caught))
  model$core <- c(list(kind = "tagging", spec = spec), tagging_design(model, arguments))
  model$parameters <- settle_natural_parameters(table, arguments, call)
  sizes <- tagging_state_sizes(spec)
  if (sum(sizes) > most_tag_states) {
    abort_input(c(
      "The model would have {sum(sizes)} random effects, over the limit of {most_tag_states}.",
      i = "Lower {.arg f_plus_age} or {.arg m_plus_age}, or pool experiments."
    ), call = call)
  }
  model$latent <- rep(c(0, log(arguments$m_start), 0, 0), sizes)
  model
}

tagging_state_sizes <- function(spec) {
  c(
    f = spec$years * spec$fishing$ages, m = (spec$years - 1) * spec$natural$ages,
    release = spec$experiments * !is.null(spec$sd_release), reporting = length(spec$reporting$yearly$logits)
  )
}

tagging_design <- function(model, arguments) {
  releases <- model$releases
  cells <- model$cells[model$cells$fishing > 0, ]
  key <- paste(releases$age, releases$month, releases$experiment)
  first <- releases[!duplicated(key), ]
  high <- releases$reward[cells$release] == "high"
  known <- is.null(model$reporting$covariance) && !is.null(model$reporting)
  low <- if (known) model$reporting$rate[cells$year - model$years[1] + 1] else 1
  rate <- ifelse(high, arguments$high_reporting, low)
  list(
    groups = new_table(
      experiment = match(first$experiment, unique(first$experiment)), year = first$year - model$years[1] + 1L,
      age = first$age - model$f_ages[1] + 1L, area = match(first$area, model$areas, 1L), fishing = first$fishing,
      time = time_left(first$month)
    ),
    counts = new_table(
      group = match(key, unique(key))[cells$release], since = cells$since + 1L, returned = cells$returned,
      offset = log(cells$tagged * rate), reported = as.numeric(!high & !known)
    )
  )
}

# The logs of F and of M, by age within year, and any logits of reporting rates, with their covariance.
tagging_rates <- function(fit, call) {
  spec <- fit$model$core$spec
  sizes <- tagging_state_sizes(spec)
  kinds <- rep(names(sizes), sizes)
  latent <- nrow(fit$model$parameters) + which(kinds != "release")
  place <- as.integer(c(latent, rep(spec$fishing$mean + 1, sizes[["f"]])))
  terms <- list(sum = c(seq_along(latent), seq_len(sizes[["f"]])), place = place, weight = rep(1, length(place)))
  found <- run_job(
    likelihood_sums_(mortality_core(fit$model, fit$estimate), terms, thread_count()), "Errors", "The errors failed.",
    call
  )
  covariance <- propagate(fit, found$sensitivity, found$conditional)
  # The first year's M joins them, with no error.
  places <- append(seq_along(latent), rep(length(latent) + 1, spec$natural$ages), sizes[["f"]])
  kind <- c(kinds[kinds != "release"], "m")[places]
  value <- c(found$estimate, spec$first_log_m)[places]
  value[kind == "reporting"] <- value[kind == "reporting"] + as.numeric(spec$reporting$yearly$logits)
  list(kind = kind, value = value, covariance = rbind(cbind(covariance, 0), 0)[places, places])
}

# A matrix of F or M, with a row for each age and a column for each year.
rates_at_age <- function(fit, kind) matrix(exp(fit$rates$value[fit$rates$kind == kind]), ncol = length(fit$model$years))

# Each year's reporting rate for tags with a low reward.
fitted_reporting <- function(fit) {
  logits <- fit$rates$value[fit$rates$kind == "reporting"]
  if (length(logits)) {
    return(stats::plogis(logits))
  }
  fit$model$reporting$rate %||% rep(coef(fit)[["reporting"]], length(fit$model$years))
}

expected_returns <- function(fit) {
  model <- fit$model
  cells <- model$cells
  releases <- model$releases
  year <- cells$year - model$years[1] + 1L
  sizes <- tagging_state_sizes(model$core$spec)
  effects <- fit$estimate$latent[rep(names(sizes), sizes) == "release"]
  mixing <- if (length(effects)) effects[match(releases$experiment, unique(releases$experiment))][cells$release] else 0
  areas <- c(0, fit$estimate$theta[unlist(model$core$spec$areas) + 1])[match(releases$area, model$areas, 1L)]
  f <- rates_at_age(fit, "f")[cbind(age_place(cells$age, model$f_ages), year)]
  m <- rates_at_age(fit, "m")[cbind(age_place(cells$age, model$m_ages), year)]
  rate <- ifelse(releases$reward[cells$release] == "high", fit$arguments$high_reporting, fitted_reporting(fit)[year])
  rate * tagged_catch(cells, f * exp(areas[cells$release] + mixing * (cells$since == 0)), m)
}

# Each age's share of its year's returns, or of the expected returns in a year that has none.
return_shares <- function(fit, kind) {
  model <- fit$model
  ages <- model[[paste0(kind, "_ages")]]
  by <- list(factor(age_place(model$cells$age, ages), seq_along(ages)), factor(model$cells$year, model$years))
  counts <- tapply(model$cells$returned, by, sum, default = 0)
  none <- colSums(counts) == 0
  counts[, none] <- tapply(fit$expected + .Machine$double.xmin, by, sum, default = 0)[, none]
  unname(proportions(counts, 2))
}

# The logs of yearly F and then M, with their covariance.
tagging_series <- function(fit) {
  years <- length(fit$model$years)
  weighted <- lapply(c("f", "m"), function(kind) return_shares(fit, kind) * rates_at_age(fit, kind))
  series <- rep(seq_len(2 * years), rep(vapply(weighted, nrow, 0L), each = years))
  slopes <- unlist(lapply(weighted, proportions, 2))
  covariance <- fit$rates$covariance[seq_along(slopes), seq_along(slopes)] * tcrossprod(slopes)
  list(
    quantity = rep(c("f", "m"), each = years), log = log(unlist(lapply(weighted, colSums))),
    covariance = unname(rowsum(t(rowsum(covariance, series)), series))
  )
}
