#' How long to sample
#'
#' The No-U-Turn sampler takes at least `draws` draws, then goes on until every parameter and every
#' year's biomass meets `ess` and `rhat`, or until `max_draws`.
#'
#' @param chains The number of chains.
#' @param draws,max_draws The fewest and the most draws to keep, over all chains.
#' @param ess The least acceptable bulk effective sample size.
#' @param rhat The largest acceptable rank-normalised split R-hat.
#' @param warmup Warm-up iterations in each chain.
#' @param target_acceptance Raise this towards 1 for shorter steps and fewer divergences.
#' @param max_depth A trajectory takes fewer than `2^max_depth` steps.
#' @return A list for the `control` argument of [fit_production()].
#' @examples
#' sampler_control(draws = 20000, target_acceptance = 0.95)
#' @export
sampler_control <- function(chains = 4, draws = min(10000, max_draws), max_draws = 100000, ess = 1000, rhat = 1.01,
                            warmup = 300, target_acceptance = 0.85, max_depth = 10) {
  chains <- check_count(chains, max = 64)
  cap_given <- !missing(max_draws)
  max_draws <- check_count(max_draws, min = 12 * chains)
  draws <- check_count(draws, min = 12 * chains, max = if (cap_given) max_draws else .Machine$integer.max)
  list(
    chains = chains,
    draws = draws,
    max_draws = max(draws, max_draws),
    ess = check_number(ess, min = 0),
    rhat = check_number(rhat, above = 1),
    warmup = check_count(warmup, min = 50, max = 20000),
    target_acceptance = check_number(target_acceptance, min = 0.5, below = 1),
    max_depth = check_count(max_depth, max = 12)
  )
}

check_control <- function(control, call = rlang::caller_env()) {
  do.call("sampler_control", check_names(control, names(formals(sampler_control)), call = call))
}

# The draws of one fit may fill this many bytes.
max_draw_bytes <- 2e9

check_draw_memory <- function(control, values_per_draw, call) {
  allowed <- floor(max_draw_bytes / 8 / values_per_draw)
  if (control$max_draws > allowed) {
    abort_input(c(
      "{control$max_draws} draws of this model would pass the limit of {max_draw_bytes / 1e9} GB.",
      i = "Use {.code control = sampler_control(max_draws = {format(allowed, scientific = FALSE)})} or fewer."
    ), call = call)
  }
}

# Rust works in short slices, so that R can show progress and be interrupted between them.
sample_production <- function(spec, control, seed, call) {
  threads <- thread_count()
  failed <- "The model could not be sampled."
  handle <- call_core(production_start_(spec, c(control, seed = seed)), failed, call)
  on.exit(production_release_(handle), add = TRUE)
  started <- Sys.time()
  bar <- NULL
  repeat {
    state <- call_core(production_advance_(handle, threads), failed, call)
    if (state$done) {
      return(call_core(production_result_(handle), failed, call))
    }
    # Sleeping for no time is the portable way to let R notice an interrupt.
    Sys.sleep(0)
    if (is.null(bar) && difftime(Sys.time(), started, units = "secs") >= getOption("cli.progress_show_after", 2)) {
      bar <- cli::cli_progress_bar("Sampling", total = state$planned, auto_terminate = FALSE)
    }
    if (!is.null(bar)) {
      advance_bar(bar, set = state$draws, total = state$planned, force = TRUE)
    }
  }
}
