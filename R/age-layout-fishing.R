# The layout of fishing mortality. A state is an age, or a group of ages, with an F of its own.

layout_fishing <- function(layout, part, fished, log_f) {
  sharing <- layout_sharing(layout, part$share %||% "each", fished, "share")
  state <- sharing$order %||% match(sharing$key, unique(sharing$key))
  states <- list(state = state, fished = fished, youngest = fished[match(seq_len(max(state)), state)])
  states$log_f <- rowsum(log_f[match(fished, layout$ages), , drop = FALSE], state) / tabulate(state)
  periods <- age_periods(layout, part$breaks, "breaks")
  by_state <- part$form %in% c("f_walk", "f_ar1")
  form <- if (by_state) layout_f_by_state(layout, part, states, periods) else layout_f_by_level(layout, part, states)
  c(form, list(
    form = sub("f_", "", part$form), state = state[match(layout$ages, fished)], restart = !duplicated(periods$number)
  ))
}

# A state takes the group of its youngest age.
state_sharing <- function(layout, groups, states, arg) {
  sharing <- layout_sharing(layout, groups, states$fished, arg)
  mixed <- sharing$key != sharing$key[match(states$youngest, states$fished)][states$state]
  if (any(mixed) && !inherits(groups, "leadline_age_keys") && !identical(groups, "each")) {
    named <- !is.na(named_age_groups(groups, states$fished, arg, layout$call))
    if (any(mixed & named)) {
      abort_input(
        "{.arg {arg}} sets age {format_years(states$fished[mixed & named])} apart from ages that share its F.",
        call = layout$call
      )
    }
  }
  lapply(sharing[c("label", "key")], `[`, match(states$youngest, states$fished))
}

layout_f_by_state <- function(layout, part, states, periods) {
  count <- length(states$youngest)
  stationary <- part$form == "f_ar1"
  sd <- age_parameters(layout, "sd_f", state_sharing(layout, part$sd, states, "sd"), start = if (stationary) -0.4)
  coupled <- seq_len(count) > decoupled_states(layout, part$decouple, states) & !identical(part$correlation, "none")
  link <- rep(NA_integer_, count)
  if (sum(coupled) > 1) link[coupled] <- age_parameters(layout, "rho_f")
  form <- list(
    first = age_latents(layout, "f", layout$years, states$youngest, states$log_f),
    errors = list(sd = sd, link = link, correlation = if (identical(part$correlation, "equal")) "equal" else "ar1")
  )
  if (stationary) {
    groups <- state_sharing(layout, part$mean, states, "mean")$label
    labels <- sub(", all$|^all, ", "", paste0(groups, ", ", rep(periods$label, each = count)))
    form$mean <- age_parameters(layout, "mean_f", list(label = labels, key = labels), start = as.vector(states$log_f))
    form$persistence <- age_parameters(layout, "rho_f_years")
  }
  form
}

decoupled_states <- function(layout, decouple, states) {
  if (is.null(decouple)) {
    return(0)
  }
  chosen <- states$fished %in% chosen_ages(decouple, states$fished, "decouple", layout$call)
  count <- max(states$state[chosen])
  if (any(chosen != (states$state <= count))) {
    abort_input(
      "{.arg decouple} must be the youngest ages that are fished, and none that shares F with an older age.",
      call = layout$call
    )
  }
  count
}

layout_f_by_level <- function(layout, part, states) {
  pattern <- rowMeans(states$log_f)
  errors <- list(sd = age_parameters(layout, "sd_f"), link = NA_integer_, correlation = "ar1")
  level <- function(log_selectivity) {
    age_latents(layout, "f", layout$years, 0L, colMeans(states$log_f - log_selectivity))
  }
  if (part$form == "f_separable") {
    if (length(pattern) < 2) abort_input("{.fn f_separable} needs two groups of ages or more.", call = layout$call)
    return(list(
      errors = errors, first = level(pattern - pattern[1]),
      selectivity = age_latents(layout, "selectivity", 0L, states$youngest[-1], pattern[-1] - pattern[1]),
      selectivity_sd = age_parameters(layout, "sd_selectivity", start = 0)
    ))
  }
  ages <- as.numeric(states$youngest)
  midpoint <- max(ages[which(pattern > max(pattern) - log(2))[1]] - 0.5, 0.5)
  blocks <- age_periods(layout, part$blocks, "blocks")$label
  by_block <- function(name, ...) {
    labels <- if (name == "age_50" || part$by_block == "all") blocks else rep("all", length(blocks))
    age_parameters(layout, name, list(label = labels, key = labels), ...)
  }
  list(
    errors = errors, ages = ages, first = level(stats::plogis(exp(0.3) * (ages - midpoint), log.p = TRUE)),
    slope = by_block("slope"), midpoint = by_block("age_50", start = log(midpoint)),
    decline = if (part$dome) by_block("decline") else rep(NA_integer_, length(blocks)),
    deviations = if (part$deviations) {
      list(
        first = age_latents(layout, "age_50", layout$years, 0L),
        sd = age_parameters(layout, "sd_selectivity", start = -2.5)
      )
    }
  )
}

# A start for log N and log F, by Pope's cohort analysis from a moderate F in the last year and at the
# oldest age. Each has a row for each age and a column for each year.
guess_age_states <- function(tables, ages, years, fished, m, biology, scale_to_landings) {
  rows <- tables$catch[which(tables$catch$catch > 0 & tables$catch$age %in% fished), ]
  catch <- matrix(NA_real_, length(ages), length(years))
  catch[cbind(match(rows$age, ages), match(rows$year, years))] <- rows$catch
  for (age in seq_along(ages)) {
    seen <- which(!is.na(catch[age, ]))
    nearest <- seen[pmax(findInterval(seq_along(years), seen), 1)]
    catch[age, ] <- if (length(seen)) catch[age, nearest] else 1e-3 * min(rows$catch)
  }
  if (scale_to_landings && !is.null(tables$landings)) {
    given <- tables$landings[match(years, tables$landings$year), ]
    middle <- given$landings
    if (!is.null(given$upper)) middle <- ifelse(is.na(given$upper), middle, (given$lower + given$upper) / 2)
    scale <- middle / colSums(catch * biology$catch_weight, na.rm = TRUE)
    catch <- catch * rep(ifelse(is.finite(scale) & scale > 0, scale, 1), each = length(ages))
  }
  m <- matrix(m, length(ages))
  oldest <- length(ages)
  last_f <- rep(0.3, oldest)
  n <- catch
  from_f <- function(catch, f, m) catch * (f + m) / (f * -expm1(-f - m))
  for (pass in 1:3) {
    n[, length(years)] <- from_f(catch[, length(years)], last_f, m[, length(years)])
    n[oldest, ] <- from_f(catch[oldest, ], 0.3, m[oldest, ])
    for (year in rev(seq_along(years))[-1]) {
      survivors <- n[-1, year + 1] * c(rep(1, oldest - 2), 0.5)
      n[-oldest, year] <- (survivors * exp(m[-oldest, year] / 2) + catch[-oldest, year]) * exp(m[-oldest, year] / 2)
    }
    f <- -log1p(-pmin(catch * exp(m / 2) / n, 0.8))
    last_f <- exp(rowMeans(log(f[, utils::tail(seq_len(max(length(years) - 1, 1)), 8), drop = FALSE])))
  }
  list(log_n = log(n), log_f = log(f), z = f + m)
}
