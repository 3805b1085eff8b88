fit_whole <- function() {
  # A constant and a function that exist only here.
  knots <- 5 # nolint: object_usage.
  centre <- function(x) x - 0.1
  environment(centre) <- baseenv()
  allow_unsound(fit_fields(
    catch ~ 0 + factor(year) + centre(z) + s(depth, k = knots) + (1 | vessel), family = delta_gamma(),
    spatiotemporal = list("off", "ar1"), anisotropy = TRUE, offset = "effort"
  ))
}

use_fit <- function(fit, grid) {
  set.seed(1)
  suppressWarnings(classes = "leadline_unsound_fit", list(
    tidy(fit, "ran_vals"), predict(fit, grid, offset = 0, se_fit = TRUE),
    get_index(predict(fit, grid, offset = 0, return_tmb_object = TRUE), area = 1), predict(fit, nsim = 2),
    update(fit, . ~ . - (1 | vessel), anisotropy = FALSE)$estimate
  ))
}

whole <- withr::with_options(list(leadline.threads = 1), fit_whole())
answers <- withr::with_options(list(leadline.threads = 1), withr::with_preserve_seed(use_fit(whole, sdm_grid)))

test_that("two threads give the answers of one", {
  withr::local_options(leadline.threads = 2)
  withr::local_preserve_seed()
  fit <- fit_whole()
  expect_identical(fit$estimate, whole$estimate)
  expect_identical(use_fit(fit, sdm_grid), answers)
})

test_that("fits run in forked processes after the parent has used threads", {
  skip_on_os("windows")
  withr::local_options(leadline.threads = 2)
  estimate <- function(type) {
    allow_unsound(fit_fields(catch ~ z, family = delta_gamma(), spatiotemporal = type))$estimate
  }
  expected <- lapply(c("off", "iid"), estimate)
  expect_identical(parallel::mclapply(c("off", "iid"), estimate, mc.cores = 2), expected)
})

test_that("a decimal comma changes no number", {
  withr::local_options(OutDec = ",")
  withr::local_preserve_seed()
  fit <- fit_whole()
  expect_identical(use_fit(fit, sdm_grid), answers)
  expect_output(print(summary(fit)), "sigma_O")

  halves <- function(data) transform(data, year = year / 2)
  fit <- fit_fields(count ~ factor(year), halves(sdm_tows), family = poisson())
  expect_equal(get_index_sims(predict(fit, halves(sdm_grid), nsim = 2))$year, 2011:2014 / 2)
})

test_that("a saved fit does in a new R process what it did in this one", {
  skip_if_not_installed("callr")
  path <- withr::local_tempfile(fileext = ".rds")
  saveRDS(whole, path, compress = FALSE)
  # The tows, their columns and the mesh, but nothing of the place where the formula was written.
  expect_lt(file.size(path), 10 * length(serialize(sdm_tows, NULL)))
  environment(use_fit) <- globalenv()
  process <- start_r_process(function(use, path, grid) use(readRDS(path), grid), use_fit, path, sdm_grid)
  expect_identical(process_result(process), answers)
})

# Never remake this file: it stands for the fits that users have saved. It holds a fit to simulated
# tows, and what leadline 0.1.0 said of it.
test_that("a spatial fit saved in format 1 opens and gives the answers that it gave then", {
  saved <- readRDS(test_path("fixtures", "spatial-format-1.rds"))
  fit <- saved$fit
  expect_equal(fit$format, 1)
  expect_equal(tidy(fit, "ran_pars", 2)[names(saved$tidy)], saved$tidy)
  predicted <- on_grid(fit, saved$grid, se_fit = TRUE)
  expect_equal(predicted$data[names(saved$predicted)], saved$predicted, tolerance = 1e-6)
  expect_equal(get_index(predicted, area = 1)[names(saved$index)], saved$index, tolerance = 1e-6)
  expect_equal(logLik(update(fit)), logLik(fit), tolerance = 1e-6)
})

test_that("a spatial fit from a newer leadline stops every verb, with both versions", {
  fit <- whole
  fit[c("format", "version")] <- list(fit$format + 1L, "99.1.0")
  verbs <- list(
    print, summary, tidy, glance, sanity, predict, update, coef, vcov, confint, nobs, logLik, fitted, sigma, formula,
    family, trajectory, get_index, get_cog, function(fit) profile(fit, "ln_phi")
  )
  for (verb in verbs) {
    expect_error(verb(fit), paste0("(?s)99\\.1\\.0.*", packageVersion("leadline")), perl = TRUE)
  }
})

test_that("an interrupt stops a long fit and leaves R usable", {
  skip_if_not_installed("callr")
  started <- withr::local_tempfile()
  process <- start_r_process(function(fit, started) {
    options(leadline.threads = 2, cli.progress_show_after = 0)
    mesh <- make_mesh(fit$data, c("X", "Y"), cutoff = 2)
    # The progress bar shows that the engine is at work.
    mark <- function(condition) file.create(started)
    stopped <- tryCatch(
      withCallingHandlers(update(fit, mesh = mesh, spatiotemporal = "ar1", extra_time = 2015:2020), message = mark),
      interrupt = function(condition) "interrupted"
    )
    list(stopped, suppressWarnings(update(fit))$estimate)
  }, whole, started)
  withr::defer(process$kill())
  deadline <- Sys.time() + 60
  while (!file.exists(started) && process$is_alive() && Sys.time() < deadline) Sys.sleep(0.05)
  process$interrupt()
  expect_identical(process_result(process), list("interrupted", whole$estimate))
})
