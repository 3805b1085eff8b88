mixed_work <- in_package(function(case) {
  if (case == 2) stop("no good")
  if (case == 3) warning("doubtful")
  if (case < 4) stats::rnorm(2)
})
mixed_cases <- list(a = 1, b = 2, c = 3, d = 4)

test_that("one failure stops nothing, and each case keeps its warnings", {
  expect_silent(found <- run_batch(mixed_cases, mixed_work, "Testing"))
  expect_equal(lengths(lapply(found, `[[`, "value")), c(a = 2, b = 0, c = 2, d = 0))
  expect_equal(conditionMessage(found$b$error), "no good")
  expect_equal(conditionMessage(found$c$warnings[[1]]), "doubtful")
  expect_identical(found$d, list(value = NULL, error = NULL, warnings = list()))
  expect_error(batch_values(found), "b could not be fitted")
  expect_warning(batch_values(found[-2]), "doubtful")
  expect_length(run_batch(list(), identity, "Testing"), 0)
})

test_that("the random stream moves on only when a case draws from it", {
  withr::local_seed(1)
  before <- .Random.seed
  run_batch(mixed_cases, identity, "Testing")
  expect_identical(.Random.seed, before)
  first <- run_batch(mixed_cases, mixed_work, "Testing")
  expect_false(identical(first$a$value, first$c$value))
  expect_false(identical(first$a$value, run_batch(mixed_cases, mixed_work, "Testing")$a$value))
})

test_that("a stopped run resumes, and never takes up another run's results", {
  folder <- withr::local_tempfile()
  done <- NULL
  run <- function(stop_at = 0, key = "one") {
    run_batch(mixed_cases, function(case) {
      if (case == stop_at) rlang::signal("killed", "killed")
      done <<- c(done, case)
      case^2
    }, "Testing", checkpoint = folder, key = key)
  }
  tryCatch(run(stop_at = 3), killed = identity)
  expect_message(found <- run(), "2 of 4", class = "leadline_resumed")
  expect_equal(done, 1:4)
  expect_equal(batch_values(found), lapply(mixed_cases, `^`, 2))
  writeLines("cut short", list.files(folder, full.names = TRUE)[1])
  expect_message(expect_identical(run(), found), "3 of 4")
  expect_silent(run(key = "two"))
  expect_length(done, 9)
  file <- list.files(folder, full.names = TRUE)[1]
  expect_refusal(run_batch(mixed_cases, identity, "Testing", checkpoint = file), "checkpoint", "folder")
})

test_that("a cluster of worker processes gives the results of this one", {
  withr::local_options(leadline.threads = 2)
  assign("batch_degree", 2, globalenv())
  withr::defer(rm("batch_degree", envir = globalenv()))
  tows <- withr::with_seed(1, data.frame(depth = runif(90), count = rpois(90, 3)))
  formula <- stats::as.formula("count ~ poly(depth, batch_degree)", globalenv())
  fit <- fit_test_stock()
  run_all <- function() {
    withr::with_seed(1, .rng_kind = "L'Ecuyer-CMRG", list(
      mixed = lapply(run_batch(mixed_cases, mixed_work, "Testing"), function(case) list(case$value, lengths(case))),
      peels = retro(fit, 2),
      folds = sdmTMB_cv(formula, tows, family = poisson(), spatial = "off", k_folds = 3, use_initial_fit = TRUE)$data,
      stream = stats::runif(1)
    ))
  }
  here <- run_all()
  local_cluster_plan()
  expect_identical(run_all(), here)

  where <- in_package(function(case) c(process = Sys.getpid(), threads = thread_count()))
  places <- do.call(rbind, batch_values(run_batch(mixed_cases, where, "Testing")))
  expect_length(setdiff(places[, "process"], Sys.getpid()), 2)
  expect_equal(unname(places[, "threads"]), rep(1, 4))

  enclose <- in_package(function(late) function(case) case * late)
  work <- eval(rlang::call2(enclose, quote(batch_degree)), globalenv())
  expect_equal(run_batch(mixed_cases, work, "Testing")$c$value, 6)
})
