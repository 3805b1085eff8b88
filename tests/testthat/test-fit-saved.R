test_that("a saved fit does everything in a new R process that it did in this one", {
  skip_if_not_installed("callr")
  use <- function(path) {
    lapply(readRDS(path), function(fit) {
      list(
        tidy(fit), predict(fit), simulate(fit, 2, seed = 1), trajectory(fit, "index"), catch_advice(fit, gulf_rules()),
        project(fit, catch = 10, years = 2, seed = 1), update(fit, model = "fox")$draws
      )
    })
  }
  path <- withr::local_tempfile(fileext = ".rds")
  saveRDS(list(test_fit(), test_jabba()), path, compress = FALSE)
  expect_identical(process_result(start_r_process(use, path)), use(path))
})

test_that("a fit holds plain data only", {
  types <- function(x) c(typeof(x), unlist(lapply(c(if (is.list(x)) unclass(x), unname(attributes(x)[-1])), types)))
  expect_setequal(types(test_jabba()), c("list", "NULL", "logical", "integer", "double", "character"))
})

# Never remake this file: it stands for the fits that users have saved. It holds a short fit of a
# simulated stock, and what leadline 0.1.0 said of it.
test_that("a fit saved in format 1 opens and gives the answers that it gave then", {
  saved <- readRDS(test_path("fixtures", "production-format-1.rds"))
  fit <- saved$fit
  expect_equal(fit$format, 1)
  expect_equal(tidy(fit)[names(saved$tidy)], saved$tidy)
  expect_equal(residuals(fit)[names(saved$residuals)], saved$residuals)
  expect_equal(as.data.frame(trajectory(fit, "f_fmsy")), saved$f_fmsy)
  expect_warning(advice <- catch_advice(fit, gulf_rules()), "too few effective draws")
  expect_equal(advice[names(saved$advice)], saved$advice)
  expect_true(sanity(update(fit, control = sampler_control(draws = 2000)))$all_ok)
})

test_that("a fit from a newer leadline stops every verb, with both versions", {
  fit <- test_fit()
  fit[c("format", "version")] <- list(fit$format + 1L, "99.1.0")
  verbs <- list(
    print, summary, tidy, glance, sanity, residuals, predict, simulate, update, vcov, nobs, trajectory, retro, autoplot,
    runs_test, prior_sensitivity, posterior::as_draws_array, function(fit) project(fit, catch = 1),
    function(fit) catch_advice(fit, gulf_rules()), function(fit) reference_points(fit, 0.4)
  )
  for (verb in verbs) {
    expect_error(verb(fit), paste0("(?s)99\\.1\\.0.*", packageVersion("leadline")), perl = TRUE)
  }
})

test_that("each example's settings, as stored in format 1, still pass every check", {
  files <- list.files(test_path("fixtures", "settings-format-1"), full.names = TRUE)
  expect_length(files, 5)
  for (file in files) {
    folder <- use_example(sub("\\.yml$", "", basename(file)), withr::local_tempfile())
    file.copy(file, file.path(folder, "assessment.yml"), overwrite = TRUE)
    expect_equal(suppressMessages(check_assessment(folder)), folder)
  }
})

test_that("a comparison stored in format 1 still opens", {
  saved <- readRDS(test_path("fixtures", "comparison-format-1.rds"))
  expect_equal(as.data.frame(saved$comparison)[names(saved$table)], saved$table)
  expect_s3_class(autoplot(saved$comparison), "ggplot")
})
