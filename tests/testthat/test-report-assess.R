test_that("an assessment gives what the functions that it names give", {
  result <- example_result("gulf-shrimp")
  fit <- example_fit()
  points <- reference_points(fit, ref_bmsy(0.4), ref_bmsy(0.8), ref_bmsy(1))
  expect_identical(result$fit$draws, fit$draws)
  expect_equal(as.data.frame(result$points), as.data.frame(points))
  expect_equal(result$status, stock_status(fit, points))
  expect_equal(result$advice, catch_advice(fit, gulf_rules()))
  expect_equal(result$outlook$year, 2011)
  expect_equal(result$retro$last_years, 2010:2005)
  expect_output(print(result), "healthy zone")
})

test_that("the indicator example gives the published reference points", {
  result <- example_result("gulf-indicator")
  expect_equal(round(unname(result$points$estimate), 2), c(0.53, 1.33, 1.66))
  expect_equal(result$advice$advice, rep(result$empirical_rule$slope * utils::tail(result$fit$estimate, 1), 2))
})

test_that("settings and results stored in format 1 still open", {
  folder <- use_example("gulf-shrimp", withr::local_tempfile())
  file.copy(test_path("fixtures", "assessment-format-1.yml"), folder)
  result <- assess(file.path(folder, "assessment-format-1.yml"))
  expect_equal(result$fit$model$shape, "pella")
  expect_equal(result$fit$model$priors$r, prior_range(0.2, 0.8))
  expect_equal(result$fit$model$bounds$depletion, c(0.01, 1.5))
  expect_equal(result$fit$arguments$seed, 10)
  expect_equal(result$points$years$lrp, 1992L)
  expect_equal(result$rules$zone$status, unname(result$points$estimate[1:2]))
  expect_equal(result$advice$rule, c("no", "zone"))
  expect_equal(unique(result$prior_sensitivity$scenario), c("base", "slow"))

  saved <- readRDS(test_path("fixtures", "assessment-format-1.rds"))
  expect_match(texts_at(read_report(saved), "//li")[2], "14,059 t")
  saved$format <- 99L
  expect_error(print(saved), "format 99", class = "leadline_newer_format")
  expect_error(assess(edited_example("gulf-shrimp", c("format: 1" = "format: 2"))), class = "leadline_newer_format")
})

test_that("a slip in the settings stops before any fitting, and says where it is", {
  withr::local_options(leadline.threads = "a fit would stop here")
  said <- function(...) error_text(assess(edited_example("gulf-shrimp", c(...))))
  expect_match(said("fixed_se" = "fixed_sd"), "at fit_production .*Did you mean fixed_se")
  expect_match(said("catch_advice" = "catch_advise"), "Did you mean catch_advice")
  expect_match(said("sd_log: 0.3" = "sd_log: -1"), "priors > r > prior_lognormal .*sd_log.* above 0")
  expect_match(said("prior_inverse_gamma" = "prior_inverse_gama"), "Did you mean prior_inverse_gamma")
  expect_match(said("ref_bmsy: 0.8" = "ref_bmsy: high"), "reference_points > usr")
  expect_match(said("quantile: 0.35" = "quantile: 35"), "quantile.* below 1")
  expect_match(said("quantile: 0.35" = "quantile: 0,35"), "decimal point")
  expect_match(said("fixed_se: 0.15" = "fixed_se:"), "fixed_se.*no value")
  expect_match(said("rules: gulf_rules" = "rules: gulf"), "list of rules")
  expect_match(said("  lrp: {ref_bmsy: 0.4}\n" = ""), "lrp must be given")
  expect_match(said("survey.csv" = "lost.csv"), "lost.csv")
  expect_match(said("unit: t" = "unit: t\nunit: kg"), "not valid YAML")
  expect_match(said("retro:" = "---\nretro:"), "second document")
  expect_match(said("retro:" = "empirical_rule:"), "cannot be used with fit_production")
})

test_that("a fault in a table names its file, column and row", {
  folder <- edited_example("gulf-shrimp")
  landings <- utils::read.csv(file.path(folder, "landings.csv"))
  landings$landings[4] <- -5
  utils::write.csv(landings, file.path(folder, "landings.csv"), row.names = FALSE)
  expect_match(error_text(assess(folder)), "landings.csv.*landings.*negative.*Row 4 \\(year 1993\\)")
})

test_that("settings never run as code", {
  trace <- normalizePath(withr::local_tempfile(), winslash = "/", mustWork = FALSE)
  withr::local_options(yaml.eval.expr = TRUE)
  said <- function(value) error_text(assess(edited_example("gulf-indicator", c("1990-2009" = value))))
  expect_match(said(sprintf("!expr file.create('%s')", trace)), "R code")
  expect_match(said(sprintf("{file.create: '%s'}", trace)), "years.* must be")
  expect_false(file.exists(trace))
})

test_that("aliases cannot swell the settings without limit", {
  path <- withr::local_tempfile(fileext = ".yml")
  rows <- vapply(1:9, function(n) sprintf("k%d: &k%d [%s]", n, n, toString(rep(paste0("*k", n - 1), 9))), "")
  writeLines(c("k0: &k0 [1]", rows), path)
  expect_match(error_text(assess(path)), "too many values")
})

test_that("numbers and runs of years are read as written", {
  withr::local_seed(1)
  numbers <- signif(stats::rnorm(200) * 10^sample(-8:8, 200, TRUE), 6)
  for (style in c("%.6g", "%.5e", "%.15f")) {
    expect_equal(vapply(sprintf(style, numbers), settings_value, 0, USE.NAMES = FALSE), numbers, tolerance = 1e-6)
  }
  for (text in c("1996-2002", "1996:2002", "1996 - 2002", "1996\u20132002")) {
    expect_equal(settings_value(text), 1996:2002)
  }
  folder <- edited_example("gulf-indicator", c("1990-2009" = "[1990-1994, 2000, 2003:2004]"))
  expect_equal(assess(folder)$empirical_rule$pairs$year, c(1990:1994, 2000, 2003:2004))
})

test_that("use_example() replaces nothing", {
  folder <- edited_example("gulf-indicator")
  expect_match(error_text(use_example("gulf-shrimp", folder)), "not an empty folder")
  expect_match(error_text(use_example("cod", tempfile())), "gulf-shrimp")
})

test_that("settings pasted from a web page are read, and other slips of typing are named", {
  pasted <- c(
    "format: 1" = "```yaml\nformat:\u00a01", "  data: " = "\u00a0 data:\u00a0", "- ref_min" = "-\u00a0ref_min",
    "Northern shrimp" = "Northern\u00a0shrimp", "[0, 1]}}" = "[0, 1]}}\n```"
  )
  result <- assess(edited_example("gulf-indicator", pasted))
  expect_equal(result$advice, example_result("gulf-indicator")$advice)
  expect_match(result$stock$en, "^Northern\u00a0shrimp")
  said <- function(...) error_text(assess(edited_example("gulf-indicator", c(...))))
  expect_match(said("  data: " = "\tdata: "), "indented with a tab")
  expect_match(said("  en: Northern" = "  # Northern"), "stock has no text under en")
})

test_that("any nest of settings is read as written, in any encoding and with any line end", {
  withr::local_seed(8)
  words <- c(
    "no", "010", "1:30", "1e3", "0x1F", "a: b", "# c", "d\u00e9barqu\u00e9", "=1+1", "`r stop()`", "!expr 1",
    "2020-01-02"
  )
  nest <- function(depth) {
    if (!depth || stats::runif(1) < 0.3) {
      return(sample(words, 1))
    }
    items <- lapply(seq_len(sample(3, 1)), function(...) nest(depth - 1))
    if (stats::runif(1) < 0.3) items else rlang::set_names(items, sample(c("y", "n", "on", "r", "K"), length(items)))
  }
  for (trial in 1:40) {
    settings <- list(first = nest(3), second = nest(3))
    encoding <- sample(c("UTF-8", "UTF-16LE", "CP1252"), 1)
    lines <- strsplit(yaml::as.yaml(settings), "\n")[[1]]
    path <- text_file(lines, encoding, sample(c("\n", "\r\n", "\r"), 1), if (encoding == "UTF-16LE") "\ufeff" else "")
    expect_identical(read_settings(path, NULL)$values, settings)
  }
})
