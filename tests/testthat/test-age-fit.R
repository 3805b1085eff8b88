test_that("model 11 recovers a simulated cod stock from its default start", {
  errors <- lapply(1:2, function(seed) {
    cod <- simulate_cod_3ps(seed)
    offsets <- catchability_offsets(cod$offshore, cod$combined, 1983:1996, "8+")
    fit <- quiet_age(cod[c("catch", "surveys", "biology", "landings")], cod_3ps_models(cod$condition, offsets)$C11)
    expect_true(sanity(fit)$all_ok)
    truth <- attr(cod, "truth")
    for (quantity in c("ssb", "f", "recruitment", "m")) {
      found <- peel_estimates(fit, quantity)
      expect_lt(mean(abs(log(found$estimate / truth[[quantity]]))), 0.15, label = quantity)
      expect_gt(stats::cor(found$estimate, truth[[quantity]]), 0.9, label = quantity)
    }
    values <- attr(cod, "parameters")
    table <- tidy(fit)[match(names(values), tidy(fit)$term), ]
    (table$estimate - values) / table$std.error
  })
  expect_lt(max(abs(unlist(errors))), 4)
  expect_lt(sqrt(mean(unlist(errors)^2)), 1.5)
})

test_that("units scale the results and nothing else, and threads change nothing", {
  tables <- age_tables()
  fit <- hybrid_age_fit()
  expect_identical(withr::with_options(list(leadline.threads = 2), quiet_age(tables, hybrid_age_model())), fit)
  tables$catch$catch <- 1000 * tables$catch$catch
  tables$landings[-1] <- 1000 * tables$landings[-1]
  scaled <- quiet_age(tables, hybrid_age_model())
  expect_equal(logLik(scaled), logLik(fit), tolerance = 1e-6)
  expect_equal(peel_estimates(scaled, "ssb")[-1], 1000 * peel_estimates(fit, "ssb")[-1], tolerance = 1e-3)
})

test_that("a fit answers the verbs, with held parameters and with none free", {
  fit <- plain_age_fit()
  expect_output(print(summary(fit)), "ages 1.6\\+ from 2007 to 2024")
  expect_match(describe_fit(fit, "fr"), "2007.*spring et fall")
  expect_equal(glance(fit)$AIC, 2 * nrow(tidy(fit)) - 2 * as.numeric(logLik(fit)))
  term <- "q[spring, 1]"
  held <- suppressMessages(update(fit, fixed = rlang::set_names(0.0025, term)))
  expect_equal(profile(fit, term, log(0.0025))$log_lik, as.numeric(logLik(held)), tolerance = 1e-6)
  expect_equal(is.na(tidy(held)$std.error), tidy(held)$term == term)
  frozen <- suppressMessages(update(fit, fixed = coef(fit)))
  expect_equal(c(glance(frozen)$df, logLik(frozen)), c(0, logLik(fit)))
  expect_true(all(trajectory(frozen)$upper < trajectory(fit)$upper))
})

test_that("a fit that follows a fleet exactly, or cannot size the stock, is flagged", {
  exact <- plain_age_fit()
  exact$estimate$theta[exact$model$parameters$term == "sd_observation[fall]"] <- -5
  expect_false(sanity(exact)$observation_sd_ok)
  tables <- age_tables()
  rigid <- age_model(f_walk("5+"), surveys = survey_at_age(q = "all"))
  expect_warning(vast <- quiet_age(tables, rigid, fixed = c("q[spring]" = 1e-7)), class = "leadline_unsound_fit")
  expect_false(sanity(vast)$stock_scale_ok)
})

test_that("a saved fit is plain data, and does in a new R process what it did in this one", {
  skip_if_not_installed("callr")
  types <- function(x) c(typeof(x), unlist(lapply(c(if (is.list(x)) unclass(x), unname(attributes(x))), types)))
  expect_setequal(types(hybrid_age_fit()), c("list", "NULL", "logical", "integer", "double", "character"))
  use <- function(path) {
    fit <- readRDS(path)
    peeled <- suppressMessages(update(fit, peel = 1))
    list(residuals(fit), simulate(fit, seed = 1), project(fit, catch = 5000), tidy(peeled))
  }
  path <- withr::local_tempfile(fileext = ".rds")
  saveRDS(hybrid_age_fit(), path)
  expect_equal(process_result(start_r_process(use, path)), use(path))
})

# Never remake this file: it stands for the fits that users have saved. It holds two fits of a simulated
# stock, one with the framework's parts and one from a SAM configuration, and what leadline 0.1.0 said of them.
test_that("a fit saved in format 1 opens and gives the answers that it gave then", {
  for (saved in readRDS(test_path("fixtures", "age-format-1.rds"))) {
    fit <- saved$fit
    expect_equal(fit$format, 1)
    expect_equal(tidy(fit)[names(saved$tidy)], saved$tidy)
    expect_equal(residuals(fit)[names(saved$residuals)], saved$residuals, tolerance = 1e-5)
    expect_equal(as.data.frame(trajectory(fit, "ssb"))[names(saved$ssb)], saved$ssb)
    expect_equal(decision_table(fit, 5000)[names(saved$decisions)], saved$decisions, tolerance = 1e-3)
    expect_equal(mohn_rho(retro(fit, 1))[names(saved$rho)], saved$rho, tolerance = 0.01)
    expect_equal(logLik(suppressMessages(update(fit))), logLik(fit), tolerance = 1e-6)
  }
})

test_that("a fit from a newer leadline stops every verb", {
  fit <- plain_age_fit()
  fit[c("format", "version")] <- list(fit$format + 1L, "99.1.0")
  verbs <- list(
    print, tidy, coef, vcov, glance, sanity, residuals, predict, simulate, update, trajectory, at_age, retro, leave_out,
    jitter_starts, f_spr, per_recruit, function(fit) project(fit, f = 0), function(fit) decision_table(fit, 0),
    function(fit) catch_advice(fit, gulf_rules()), function(fit) fit_age(age_tables(), start = fit)
  )
  for (verb in verbs) expect_error(verb(fit), "99.1.0", class = "leadline_newer_format")
})
