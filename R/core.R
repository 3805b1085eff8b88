# What every call into Rust shares: errors, threads and seeds.

call_core <- function(expr, context = NULL, call = rlang::caller_env()) {
  withCallingHandlers(expr, error = function(problem) {
    if (inherits(problem, "rlang_error")) {
      return()
    }
    cli::cli_abort(c(context, x = "{conditionMessage(problem)}"), class = "leadline_core_error", call = call)
  })
}

thread_count <- function() {
  chosen <- getOption("leadline.threads")
  if (!is.null(chosen)) {
    return(check_count(chosen, arg = "options(leadline.threads)", call = NULL))
  }
  # As in rayon, zero or anything unreadable means every core.
  from_environment <- suppressWarnings(as.integer(Sys.getenv("RAYON_NUM_THREADS")))
  if (isTRUE(from_environment >= 1)) from_environment else core_count_()
}

resolve_seed <- function(seed, call = rlang::caller_env()) {
  if (is.null(seed)) sample.int(.Machine$integer.max, 1) else check_count(seed, min = 0, call = call)
}

# Runs `code` from `seed` and puts the user's random stream back. With no seed, uses that stream.
with_optional_seed <- function(seed, code, call = rlang::caller_env()) {
  if (is.null(seed)) code else withr::with_seed(check_count(seed, min = 0, call = call), code)
}

# The median and central interval of each column of draws.
summarise_draws <- function(draws, level = 0.95) {
  tail <- (1 - level) / 2
  limits <- column_quantiles_(as.matrix(draws), c(0.5, tail, 1 - tail))
  limits[is.nan(limits)] <- NA
  new_table(estimate = limits[1, ], lower = limits[2, ], upper = limits[3, ])
}

# data.frame() without its checks and copies, for columns that are known to be sound.
new_table <- function(...) {
  columns <- list(...)
  rows <- if (any(lengths(columns) == 0)) 0L else max(lengths(columns))
  short <- lengths(columns) != rows
  columns[short] <- lapply(columns[short], rep, length.out = rows)
  structure(columns, class = "data.frame", row.names = .set_row_names(rows))
}

# Stacks tables that have the same columns, none of them factors.
stack_tables <- function(tables) {
  tables <- Filter(Negate(is.null), unname(tables))
  columns <- lapply(rlang::set_names(names(tables[[1]])), function(name) {
    unlist(lapply(tables, `[[`, name), use.names = FALSE)
  })
  do.call(new_table, columns)
}

without_row_names <- function(table) {
  rownames(table) <- NULL
  table
}

# An interrupt that lands while cli is drawing can break its clean-up, and so come out as an obscure error.
advance_bar <- function(bar, ...) {
  suspendInterrupts(cli::cli_progress_update(id = bar, ...))
}

# Waits for work that Rust does on another thread. An interrupt or an error stops the work.
run_job <- function(start, label, failed, call = rlang::caller_env()) {
  job <- call_core(start, failed, call)
  on.exit(job_release_(job), add = TRUE)
  started <- Sys.time()
  bar <- NULL
  repeat {
    state <- call_core(job_wait_(job), failed, call)
    if (!is.null(state$result)) {
      return(state$result)
    }
    # Sleeping for no time is the portable way to let R notice an interrupt.
    Sys.sleep(0)
    if (is.null(bar) && difftime(Sys.time(), started, units = "secs") >= getOption("cli.progress_show_after", 2)) {
      bar <- cli::cli_progress_bar(label, format = "{cli::pb_spin} {cli::pb_name}step {cli::pb_current}")
    }
    if (!is.null(bar)) {
      advance_bar(bar, set = state$steps)
    }
  }
}

# The most that one matrix of draws may fill, in bytes.
max_result_bytes <- 4e9

check_result_size <- function(rows, draws, arg, call = rlang::caller_env()) {
  if (8 * rows * draws > max_result_bytes) {
    abort_input(c(
      "{draws} draws of {rows} values would pass the limit of {max_result_bytes / 1e9} GB.",
      i = "Lower {.arg {arg}} to {floor(max_result_bytes / 8 / rows)} or less, or use fewer rows at a time."
    ), call = call)
  }
}
