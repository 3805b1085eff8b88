# The one way that a batch of independent fits is run: here, or wherever future::plan() says.

#' Spread batches over a cluster
#'
#' Retrospective peels, prior sensitivities, cross-validation folds, model comparisons, stocks and the
#' replicates of a trial are batches of independent fits. By default they run in turn, each on all
#' threads. After a call to [future::plan()] they are spread over its workers, with the same results.
#'
#' Each worker needs the same version of leadline. It uses one thread, or
#' `getOption("leadline.worker_threads")` if each worker has several cores to itself.
#'
#' @section Slurm:
#' With the future.batchtools package and a job template for your cluster, each case becomes a job.
#' This set-up has not been tested.
#'
#' ```
#' future::plan(
#'   future.batchtools::batchtools_slurm,
#'   template = "slurm.tmpl", resources = list(ncpus = 4), workers = 20
#' )
#' options(leadline.worker_threads = 4)
#' ```
#' @examples
#' \dontrun{
#' future::plan("multisession", workers = 4)
#' retro(example_fit(), peels = 8)
#' }
#' @name batches
NULL

# Applies `work` to each of the named `cases`, and returns for each `list(value, error, warnings)`:
# its result or NULL, its error or NULL, and a list of its warnings, which are not shown.
#
# * `checkpoint` is a folder where finished cases are kept and looked for. `key` must then hold all
#   that `work` depends on, apart from its case.
# * `globals` names what `work` may look for in the user's workspace, which a worker lacks.
run_batch <- function(cases, work, label, checkpoint = NULL, key = NULL, globals = NULL, parallel = TRUE,
                      call = rlang::caller_env()) {
  cases <- as.list(cases)
  draw_seeds <- function() sample.int(.Machine$integer.max, length(cases))
  seeds <- withr::with_preserve_seed(draw_seeds())
  store <- batch_store(checkpoint, cases, key, call)
  outcomes <- lapply(seq_along(cases), store$read)
  waiting <- which(lengths(outcomes) == 0)
  if (length(waiting) < length(cases)) {
    cli::cli_inform(
      "{length(cases) - length(waiting)} of {length(cases)} parts had been saved in {.path {checkpoint}}.",
      class = "leadline_resumed"
    )
  }
  bar <- cli::cli_progress_bar(label, total = length(waiting))
  finish <- function(number, outcome) {
    outcomes[[number]] <<- outcome
    if (is.null(outcome$error)) store$write(number, outcome)
    advance_bar(bar)
  }
  if (parallel && has_batch_workers()) {
    withr::with_preserve_seed(run_on_workers(cases, waiting, work, seeds, globals, finish))
  } else {
    for (number in waiting) finish(number, run_batch_case(work, cases[[number]], seeds[number]))
  }
  # The user's random stream moves on only if it was needed.
  if (any(vapply(outcomes, function(outcome) isTRUE(outcome$random), NA))) draw_seeds()
  rlang::set_names(lapply(outcomes, `[`, c("value", "error", "warnings")), names(cases))
}

# Nobody can have chosen a plan without loading future.
has_batch_workers <- function() {
  isNamespaceLoaded("future") && !inherits(future::plan(), "sequential")
}

# Each case has a random stream of its own, so its place and turn do not matter.
run_batch_case <- function(work, case, seed) {
  outcome <- list(value = NULL, error = NULL, warnings = list(), random = FALSE)
  keep_warning <- function(warning) {
    outcome$warnings <<- c(outcome$warnings, list(warning))
    tryInvokeRestart("muffleWarning")
  }
  withr::with_preserve_seed({
    set.seed(seed)
    stream <- globalenv()$.Random.seed
    value <- tryCatch(withCallingHandlers(work(case), warning = keep_warning), error = function(problem) {
      outcome$error <<- problem
      NULL
    })
    outcome$random <- !identical(stream, globalenv()$.Random.seed)
  })
  outcome["value"] <- list(value)
  outcome
}

# Keeps every worker busy, and hands each outcome to `finish` as it arrives.
run_on_workers <- function(cases, waiting, work, seeds, globals, finish) {
  force_enclosed(work)
  session <- batch_session()
  globals <- mget(unique(as.character(globals)), globalenv(), ifnotfound = list(NULL), inherits = TRUE)
  globals <- Filter(Negate(is.null), globals)
  lost <- function(problem) list(value = NULL, error = problem, warnings = list())
  launch <- function(number) {
    task <- list(run = run_worker_case, work = work, case = cases[[number]], seed = seeds[number], session = session)
    future::future(
      quote(leadline_task$run(leadline_task)), substitute = FALSE, envir = globalenv(),
      globals = c(globals, list(leadline_task = task)), seed = NULL
    )
  }
  workers <- future::nbrOfWorkers()
  running <- list()
  while (length(waiting) || length(running)) {
    if (length(waiting) && length(running) < workers) {
      running[[as.character(waiting[1])]] <- tryCatch(launch(waiting[1]), error = identity)
      waiting <- waiting[-1]
      next
    }
    ended <- Filter(function(job) tryCatch(future::resolved(job), error = function(problem) TRUE), running)
    for (number in names(ended)) {
      job <- ended[[number]]
      finish(as.integer(number), if (inherits(job, "error")) lost(job) else tryCatch(future::value(job), error = lost))
      running[[number]] <- NULL
    }
    if (!length(ended)) Sys.sleep(0.02)
  }
}

# An argument that is still a promise would be evaluated on the worker, far from the user's variables.
force_enclosed <- function(work) {
  frame <- environment(work)
  while (is.environment(frame) && !identical(frame, topenv(frame))) {
    for (name in setdiff(names(frame), "...")) {
      if (rlang::env_binding_are_lazy(frame, name)) try(frame[[name]], silent = TRUE)
    }
    if ("..." %in% names(frame)) try(eval(str2lang("list(...)"), frame), silent = TRUE)
    frame <- parent.env(frame)
  }
}

# What a worker must share with this session to give the same results.
batch_session <- function() {
  settings <- options()
  shared <- c("french", "OutDec", "digits", "scipen", "contrasts", "na.action")
  settings <- settings[names(settings) %in% shared | startsWith(names(settings), "leadline.")]
  settings$leadline.threads <- check_count(
    getOption("leadline.worker_threads", 1), arg = "options(leadline.worker_threads)", call = NULL
  )
  list(version = leadline_version(), options = settings, generator = RNGkind(), collation = Sys.getlocale("LC_COLLATE"))
}

run_worker_case <- function(task) {
  session <- task$session
  if (leadline_version() != session$version) {
    cli::cli_abort(c(
      "A worker has leadline {leadline_version()}, and this session has {session$version}.",
      i = "Install the same version everywhere."
    ), call = NULL)
  }
  withr::local_options(session$options)
  # The order of a factor's levels follows the collation.
  withr::local_collate(session$collation)
  generator <- suppressWarnings(do.call(RNGkind, as.list(session$generator)))
  withr::defer(suppressWarnings(do.call(RNGkind, as.list(generator))))
  run_batch_case(task$work, task$case, task$seed)
}

# Version 2 writes every vector out in full, so equal values have one hash however R holds them.
plain_hash <- function(x) rlang::hash(serialize(x, NULL, version = 2))

# A file is named for all that made it, so one from other data or settings is never taken up.
batch_store <- function(folder, cases, key, call) {
  if (is.null(folder)) {
    return(list(read = function(number) NULL, write = function(number, outcome) NULL))
  }
  check_string(folder, "checkpoint", call)
  dir.create(folder, showWarnings = FALSE, recursive = TRUE)
  if (!dir.exists(folder) || file.access(folder, 2) != 0) {
    abort_input("{.arg checkpoint} must be a folder that can be written to, not {.path {folder}}.", call = call)
  }
  shared <- plain_hash(list(leadline_version(), key))
  hashes <- vapply(seq_along(cases), function(number) plain_hash(list(shared, cases[number])), "")
  files <- file.path(folder, paste0("leadline-", hashes, ".rds"))
  list(
    read = function(number) tryCatch(suppressWarnings(readRDS(files[number])), error = function(problem) NULL),
    # Renamed once whole, in case the run is killed while it writes.
    write = function(number, outcome) {
      draft <- tempfile("leadline-", folder, ".part")
      saveRDS(outcome, draft, compress = FALSE)
      file.rename(draft, files[number])
    }
  )
}

# The values of a batch that must succeed whole. An error, or a failed check, says which case it came from.
batch_values <- function(outcomes, failed = "could not be fitted.") {
  Map(function(name, outcome) {
    for (condition in outcome$warnings) {
      if (inherits(condition, "leadline_unsound_fit")) {
        rlang::warn(paste0(name, ": ", conditionMessage(condition)), class = "leadline_unsound_fit")
      } else {
        warning(condition)
      }
    }
    if (!is.null(outcome$error)) rlang::abort(paste(name, failed), parent = outcome$error, call = NULL)
    outcome$value
  }, names(outcomes), outcomes)
}
