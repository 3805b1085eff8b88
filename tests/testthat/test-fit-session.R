test_that("the number of threads changes nothing", {
  draws <- lapply(1:3, function(threads) {
    withr::with_options(list(leadline.threads = threads), fit_test_stock(control = list(draws = 100))$draws)
  })
  expect_identical(draws[[2]], draws[[1]])
  expect_identical(draws[[3]], draws[[1]])
})

test_that("threads follow the option, then the environment", {
  withr::local_envvar(RAYON_NUM_THREADS = "3")
  expect_equal(withr::with_options(list(leadline.threads = NULL), thread_count()), 3)
  expect_equal(withr::with_options(list(leadline.threads = 5), thread_count()), 5)
})

test_that("set.seed() repeats a fit, and a given seed leaves R's stream alone", {
  draws <- function(seed) withr::with_seed(seed, fit_test_stock(seed = NULL)$draws)
  first <- draws(1)
  expect_identical(draws(1), first)
  expect_false(identical(draws(2)$parameters, first$parameters))

  withr::local_seed(1)
  before <- .Random.seed
  fit_test_stock()
  fit_jabba_briefly(test_jabba_input())
  expect_identical(.Random.seed, before)
})

test_that("fits run in forked processes after the parent has used threads", {
  skip_on_os("windows")
  withr::local_options(leadline.threads = 2)
  draws <- function(seed) fit_test_stock(seed = seed)$draws
  expected <- lapply(1:2, draws)
  expect_identical(parallel::mclapply(1:2, draws, mc.cores = 2), expected)
})

test_that("a long fit shows progress", {
  withr::local_options(cli.progress_show_after = 0, cli.progress_handlers_only = "logger", leadline.threads = 1)
  expect_output(fit_test_stock(control = list(draws = 40000)), "[0-9]+/40000")
})

test_that("an interrupt stops a fit within a second and leaves R usable", {
  skip_if_not_installed("callr")
  started <- withr::local_tempfile()
  process <- start_r_process(function(fit, started) {
    options(leadline.threads = 2, cli.progress_show_after = 0)
    # The progress bar shows that the sampler is at work.
    mark <- function(condition) file.create(started)
    stopped <- tryCatch(
      withCallingHandlers(update(fit, control = list(warmup = 20000, draws = 1e6, max_draws = 1e6)), message = mark),
      interrupt = function(condition) Sys.time()
    )
    list(stopped = stopped, draws = update(fit)$draws)
  }, test_fit(), started)
  withr::defer(process$kill())
  deadline <- Sys.time() + 60
  while (!file.exists(started) && process$is_alive() && Sys.time() < deadline) Sys.sleep(0.05)
  expect_true(file.exists(started))
  Sys.sleep(0.25)
  sent <- Sys.time()
  process$interrupt()
  result <- process_result(process)
  expect_lt(as.numeric(result$stopped - sent, units = "secs"), 1)
  expect_identical(result$draws, test_fit()$draws)
})

test_that("a panic in Rust is an ordinary error, with nothing on the console", {
  skip_if_not_installed("callr")
  process <- start_r_process(function() {
    rule <- harvest_rule(1, 1)
    rule$removal <- numeric()
    list(class(tryCatch(predict(rule, 0), error = identity)), predict(harvest_rule(0:1, 0:1), 0.5))
  })
  process$wait(120000)
  expect_no_match(process$read_all_error(), "panic|backtrace")
  result <- process_result(process)
  expect_equal(result[[1]][1], "leadline_core_error")
  expect_equal(result[[2]], 0.5)
})
