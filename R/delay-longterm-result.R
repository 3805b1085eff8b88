# The tables of a long-term simulation, and what its reader should be wary of.

repeat_rows <- function(table, each) {
  without_row_names(table[rep(seq_len(nrow(table)), rep_len(each, nrow(table))), , drop = FALSE])
}

# `found` has a value for each scenario and F, F changing fastest.
longterm_tables <- function(found, labels, design) {
  cases <- cbind(repeat_rows(labels, length(design$f)), f = design$f)
  found$yield <- lapply(found$biomass, `*`, cases$f)
  curves <- lapply(c("yield", "biomass", "ssb"), function(name) cbind(cases, quantity = name, found[[name]]))
  points <- lapply(seq_len(nrow(labels)), function(scenario) {
    scenario_points(found, design$f, (scenario - 1) * length(design$f) + seq_along(design$f))
  })
  series <- c(history_rates, "biomass")
  values <- as.numeric(design$runs) * design$years * ifelse(series == "biomass", length(design$f), 1)
  list(
    points = cbind(repeat_rows(labels, nrow(points[[1]])), stack_tables(points)),
    curves = stack_tables(curves),
    stability = cbind(cases, found[c("collapsed", "drift", "drift_error")]),
    truncation = cbind(
      repeat_rows(labels, length(series)), series = series, count = found$truncated, share = found$truncated / values
    )
  )
}

scenario_points <- function(found, f, rows) {
  yields <- found$yield$mean[rows]
  best <- which.max(yields)
  rivals <- f[yields[best] - yields <= 2 * found$shortfall_error[rows]]
  point <- function(point, quantity, place, statistic = "median") {
    values <- lapply(found[[quantity]], `[`, rows[place])
    new_table(
      point = point, estimate = values[[statistic]], lower = values$lower, upper = values$upper,
      mc_error = values[[paste0(statistic, "_error")]]
    )
  }
  stack_tables(list(
    point(c("b0", "bmsy"), "biomass", c(1, best)), point(c("ssb0", "ssbmsy"), "ssb", c(1, best)),
    point("msy", "yield", best, "mean"),
    new_table(point = "fmsy", estimate = f[best], lower = min(rivals), upper = max(rivals), mc_error = NA_real_)
  ))
}

# The rows of `stability` with no fishing and at Fmsy, each in the order of the scenarios.
stability_at_points <- function(x) {
  fmsy <- x$points$estimate[x$points$point == "fmsy"]
  best <- x$stability$f == rep(fmsy, each = nrow(x$stability) / length(fmsy))
  list(b0 = x$stability[x$stability$f == 0, ], bmsy = x$stability[best, ])
}

msy_caution_text <- list(
  high_edge = c("The best F is the highest tried, so Fmsy may be higher.", "Extend `f` upwards."),
  low_edge = c("The best F is the lowest tried, so Fmsy may be lower.", "Add lower rates to `f`."),
  unsettled = c(
    "Biomass is still rising or falling in the kept years, so it is no equilibrium.",
    "Raise `years`. If that does not help, these rates allow no stable stock."
  ),
  collapsed = c(
    "Over 10% of runs collapsed with no fishing or at Fmsy.",
    "See `$stability`. These rates and this recruitment may not sustain the stock."
  ),
  density = c(
    "The Ricker curve has no density dependence, so recruitment is proportional to spawning biomass.",
    "Use the hockey stick, or a longer period."
  ),
  unbounded = c(
    "Biomass grew to a million times the history's highest, so B0 and Bmsy mean nothing.",
    "Growth outweighs natural mortality. Check both, or choose a period of higher mortality."
  ),
  truncated = c(
    "Over 1% of a simulated series was moved to its limit.",
    "See `$truncation`, and resample any rate that is listed there."
  )
)

# A row for each scenario and caution, with the `point` on which it bears.
msy_cautions <- function(x) {
  at <- stability_at_points(x)
  f <- unique(x$stability$f)
  limited <- x$truncation[x$truncation$share > 0.01, ]
  drifting <- function(rows) rows[abs(rows$drift) > pmax(0.02, 3 * rows$drift_error), ]
  caution <- function(kind, point, rows) {
    new_table(period = rows$period, setting = rows$setting, kind = kind, point = point)
  }
  stack_tables(list(
    caution("high_edge", "bmsy", at$bmsy[at$bmsy$f == max(f), ]),
    caution("low_edge", "bmsy", at$bmsy[at$bmsy$f <= f[2], ]),
    caution("unsettled", "b0", drifting(at$b0)),
    caution("unsettled", "bmsy", drifting(at$bmsy)),
    caution("collapsed", "b0", at$b0[at$b0$collapsed > 0.1, ]),
    caution("collapsed", "bmsy", at$bmsy[at$bmsy$collapsed > 0.1, ]),
    caution("density", "both", x$parameters[x$parameters$term == "beta" & x$parameters$estimate == 0, ]),
    caution("unbounded", "both", limited[limited$series == "biomass", ]),
    caution("truncated", "both", limited[limited$series != "biomass", ])
  ))
}

# For each kind of caution: what it is, where it applies, and the remedy.
describe_cautions <- function(cautions) {
  lapply(split(cautions, in_order(cautions$kind)), function(rows) {
    settings <- vapply(split(rows$setting, in_order(rows$period)), function(names) toString(unique(names)), "")
    where <- paste0("In ", paste0("period ", names(settings), ", setting ", settings, collapse = "; "), ".")
    append(msy_caution_text[[rows$kind[1]]], where, after = 1)
  })
}

warn_of_msy <- function(cautions) {
  messages <- describe_cautions(cautions)
  for (kind in names(messages)) {
    lines <- rlang::set_names(sprintf("{messages[[kind]][%d]}", 1:3), c("", "x", "i"))
    cli::cli_warn(lines, class = paste0("leadline_msy_", kind))
  }
}

#' @export
summary.leadline_msy <- function(object, ...) object$points

#' @export
as.data.frame.leadline_msy <- function(x, ...) x$curves

#' @export
print.leadline_msy <- function(x, ...) {
  cat("Long-term simulations: ", x$runs, " runs of ", x$years, " years, keeping the last ", x$keep, "\n", sep = "")
  at <- stability_at_points(x)
  estimates <- split(x$points$estimate, in_order(x$points$point))
  print_estimates(cbind(at$b0[c("period", "setting")], estimates))
  percent <- function(share) paste0(paste(unique(signif(100 * range(share), 2)), collapse = " to "), "%")
  truncated <- tapply(x$truncation$count, x$truncation$series, sum)
  truncated <- sprintf("%.0f of %s", truncated, names(truncated))[truncated > 0]
  relative_errors <- c(0, x$points$mc_error / x$points$estimate)
  process_sd <- x$parameters$estimate[x$parameters$series == "process_error"]
  notes <- c(
    paste0("Monte Carlo errors reach ", percent(max(relative_errors[is.finite(relative_errors)])), "; see summary()."),
    if (all(process_sd == 0)) "Biomass has no process error.",
    paste0("Runs collapsed: ", percent(at$b0$collapsed), " with no fishing, ", percent(at$bmsy$collapsed), " at Fmsy."),
    paste0("Values moved to a limit: ", if (length(truncated)) toString(truncated) else "none", "."),
    vapply(describe_cautions(msy_cautions(x)), function(text) paste("!", text[1], text[2]), "")
  )
  writeLines(strwrap(notes, exdent = 2))
  invisible(x)
}
