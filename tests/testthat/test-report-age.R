# A folder for the small example stock. Each of `...` is a line of its settings, or a table named by its file.
small_age_folder <- function(..., data = "age_data: {catch: c.csv, surveys: s.csv, biology: b.csv, landings: l.csv}",
                             fit = "fit_age:", points = "{lrp: {ref_max: {years: all, fraction: 0.3}}}",
                             env = parent.frame()) {
  folder <- withr::local_tempdir(.local_envir = env)
  given <- list(...)
  stock <- example_age_data()
  tables <- c(
    rlang::set_names(unclass(stock)[c("catch", "surveys", "biology", "landings")], c("c", "s", "b", "l")),
    Filter(is.data.frame, given)
  )
  for (name in names(tables)) {
    utils::write.csv(tables[[name]], file.path(folder, paste0(name, ".csv")), row.names = FALSE)
  }
  lines <- c("seed: 1", data, fit, paste("reference_points:", points), unlist(Filter(is.character, given)))
  writeLines(lines, file.path(folder, "assessment.yml"))
  folder
}

assess_small <- function(...) suppressMessages(assess(small_age_folder(...)))

test_that("the example is model 11 on the simulated stock, and matches the functions called by hand", {
  result <- suppressMessages(example_result("cod-3ps"))
  fit <- suppressMessages(fit_age(cod_data(), cod_models()$C11, seed = 2019))
  expect_equal(coef(result$fit), coef(fit))
  expect_true(sanity(result$fit)$all_ok)
  expect_length(unsound_peels(result$retro), 0)
  points <- reference_points(fit, ref_mean(1994), ref_mean(1994, 2))
  expect_equal(result$decision_table, decision_table(fit, c(0, 1500, 3000, 4500, 6000), points))
  rules <- list(A = zone_rule(points, c(0, 1)), B = zone_rule(points, c(0.1, 1)))
  expect_equal(result$advice, catch_advice(fit, rules, f_ref = f_spr(fit, average_years = 1997:2012)$f))
  expect_named(result$leave_out, c("all", paste("without", c("RV", "Gillnet", "Longline"))))
  expect_equal(result$comparison$fits[["M = 0.3"]]$arguments$model$m, m_constant(0.3))
  expect_equal(result$comparison$table$delta_AIC[1], 0)
})

test_that("groups of ages stay groups, and every kind of part is read", {
  read <- function(...) {
    plan <- plan_folder(small_age_folder("age_model:", paste0("  ", c(...))), NULL)[[1]]
    expect_length(plan$context$problems, 0)
    do.call(age_model, plan$given$age_model)
  }
  expect_equal(
    read(
      "f: {f_ar1: {share: 5-6, sd: 1-2, mean: [1-2, 3+], breaks: [2005, 2010]}}", "m: 0.25", "process_sd: 2-4",
      "catch: {catch_lognormal: {sd: '1, 5-6', correlation: 1-3, ages: 2-6}}", "mean_ages: [3, 4]",
      "surveys: {survey_at_age: {q: 3-4, sd: 1-2, year_effects: 2-3, ages: 1-4, zero_limit: {1-2: 0.1, 3+: 0.2}}}"
    ),
    age_model(
      f_ar1("5-6", "1-2", c("1-2", "3+"), c(2005, 2010)), 0.25, catch_lognormal("1, 5-6", "1-3", "2-6"),
      survey_at_age("3-4", "1-2", zero_limit = c("1-2" = 0.1, "3+" = 0.2), year_effects = "2-3", ages = "1-4"),
      process_sd = "2-4", mean_ages = 3:4
    )
  )
  # A survey may have the name of an argument, or of a number.
  expect_equal(
    read(
      "f: f_separable", "m: {m_constant: {m: {1: 0.8, 2+: 0.2}}}",
      "surveys: {sd: survey_at_age, 010: {survey_at_age: {q: 2-3}}, f: {survey_at_age: {q_with: 010}}}"
    ),
    age_model(f_separable(), m_constant(c("1" = 0.8, "2+" = 0.2)), surveys = list(
      sd = survey_at_age(), "010" = survey_at_age("2-3"), f = survey_at_age(q_with = "010")
    ))
  )
})

test_that("the options of a forecast reach the advice and the report", {
  result <- assess_small(
    "decision_table: {catch: [0, 1000], average_years: 2010-2014, recruitment: 2015-2020, last_catch: 900}",
    "catch_advice: {average: 5, rules: {f: {harvest_rule: {status: [0, 1], removal: [1, 1]}}}}",
    fit = "fit_age: {peel: 1, without: fall}"
  )
  fit <- suppressMessages(fit_age(example_age_data(), peel = 1, without = "fall", seed = 1))
  expect_equal(result$points$rules$lrp$years, 2000:2023)
  expect_equal(result$decision_table, decision_table(
    fit, c(0, 1000), reference_points(fit, ref_max(2000:2023, 0.3)),
    average_years = 2010:2014, recruitment = 2015:2020, last_catch = 900
  ))
  expect_equal(result$advice$f, f_spr(fit, 0.4, average = 5)$f)
  said <- unlist(lapply(advice_blocks(result, "en"), `[[`, "text"))
  expect_match(said, "2010\u20132014.*2015\u20132020.*2023 is taken as 900", all = FALSE)
  expect_match(said, "leaves 40%.*2019\u20132023.*random walk", all = FALSE)
})

test_that("a catch that the stock cannot give is among the findings", {
  expect_warning(result <- assess_small("decision_table: {catch: 1e7}"), class = "leadline_overdrawn")
  expect_match(report_findings(result), "more than the stock can give", all = FALSE)
})

test_that("the findings give F for the last year that has a catch", {
  result <- assess_small(
    data = "age_data: {catch: short.csv, surveys: s.csv, biology: b.csv}",
    short = subset(example_age_data()$catch, year < 2024)
  )
  findings <- state_findings(result, "en")
  f <- format_year(trajectory(result$fit, "f"), 2023, NULL, "en")
  expect_match(findings[1], "In 2024 the stock")
  expect_match(findings[2], paste("in 2023, mean fishing mortality (F) was", f), fixed = TRUE)
})

test_that("other models share the peel, and one that fails is in the report", {
  expect_warning(class = "leadline_failed_model", result <- assess_small(
    "age_model: {mean_ages: 2-3}", "retro: {peels: 1}",
    "fit_age_models: {peels: 1, models: {high: {m: 0.4}, late: {f: {f_walk: {breaks: 2050}}}}}",
    fit = "fit_age: {peel: 2}"
  ))
  high <- result$comparison$fits$high
  expect_equal(max(high$model$years), 2022)
  expect_equal(high$arguments$model, age_model(m = 0.4, mean_ages = "2-3"))
  expect_equal(result$comparison$table$rho_ssb[1], mohn_rho(result$retro)[["ssb"]])
  expect_match(unlist(lapply(method_blocks(result, "fr"), `[[`, "items")), "late.*2050", all = FALSE)
})

test_that("other models hold what the assessment's own does, where they have it", {
  said <- capture_messages(result <- assess(small_age_folder(
    "fit_age_models: {peels: 0, models: {same: {plus_group: true}, pooled: {surveys: {survey_at_age: {q: 3+}}}}}",
    fit = "fit_age: {fixed: {'q[spring, 3]': 0.005}}"
  )))
  expect_equal(coef(result$comparison$fits$same), coef(result$fit))
  expect_null(result$comparison$fits$pooled$arguments$fixed)
  expect_match(said, "pooled: There is no q[spring, 3] to hold", fixed = TRUE, all = FALSE)
})

test_that("Lowestoft files are read, and each has its checksum", {
  folder <- small_age_folder(data = "read_lowestoft: {path: ices, files: {cn: canum.txt}, ages: 1-5}")
  stock <- example_age_data()
  dir.create(file.path(folder, "ices"))
  rows <- function(values, ...) apply(cbind(..., matrix(values, ncol = 6, byrow = TRUE)), 1, paste, collapse = " ")
  save <- function(name, ...) writeLines(c("A title", ...), file.path(folder, "ices", name))
  tables <- c(list(canum.txt = stock$catch$catch), rlang::set_names(
    stock$biology[c("weight", "maturity", "m")], c("sw.dat", "mo.dat", "nm.dat")
  ))
  for (name in names(tables)) save(name, "1 2", "2000 2024", "1 6", "1", rows(tables[[name]]))
  spring <- stock$surveys$index[stock$surveys$survey == "spring"]
  save("survey.dat", "101", "Spring", "2000 2024", "1 1 0.3 0.3", "1 6", rows(spring, 1))
  result <- suppressMessages(assess(folder))
  expect_equal(result$fit$model$ages, 1:5)
  expect_setequal(result$inputs$file, c("assessment.yml", file.path("ices", c(names(tables), "survey.dat"))))
})

test_that("M can follow a condition model, and other estimates are set beside the model's", {
  fish <- simulate_condition(2011:2018, seed = 1)
  fish$year <- fish$year + 6
  study <- simulate_tagging(2015:2022, tags = 8000, seed = 1)
  covariance <- data.frame(year = study$reporting$year, study$reporting_covariance)
  names(covariance)[-1] <- covariance$year
  result <- assess_small(
    "age_model: {m: {m_covariate: {x: fit_condition, base: biology, reference_years: 2017-2022}}}",
    "fit_condition: {fish: fish.csv, volatility: no}",
    "fit_tagging: {releases: releases.csv, returns: returns.csv, m_start: 0.4, tag_loss: {rate: 0.3, shape: 0.15},",
    "  reporting: reporting.csv, reporting_covariance: covariance.csv, landings: monthly.csv}",
    fish = fish, releases = study$releases, returns = study$returns, reporting = study$reporting,
    covariance = covariance, monthly = study$landings
  )
  expect_equal(result$fit$arguments$model$m, m_covariate(result$fit_condition, NULL, reference_years = 2017:2022))
  tagging <- suppressMessages(fit_tagging(
    study$releases, study$returns, 0.4, tag_loss = c(rate = 0.3, shape = 0.15), reporting = study$reporting,
    reporting_covariance = study$reporting_covariance, landings = study$landings
  ))
  expect_equal(coef(result$fit_tagging), coef(tagging), tolerance = 1e-4)
  expect_named(checked_fits(result, "fr"), c("", "Condition", "Marquage"))
  drawn <- rev(companion_mortality_blocks(result, "en"))[[1]]$figure$data
  expect_equal(
    drawn$estimate[drawn$model == "Tagging" & drawn$quantity == "Natural mortality"],
    trajectory(result$fit_tagging, "m")$estimate
  )
  expect_equal(as.vector(table(drawn$model)), c(20, 8, 16))
})

test_that("slips in the settings are found before any fit, and nothing in them is run", {
  refused <- function(...) error_text(check_assessment(small_age_folder(...)))
  expect_match(refused("age_model: {f: {f_wlak: {share: 5+}}}"), "age_model > f.*Did you mean f_walk")
  expect_match(refused("age_model: {f: {system: ls}}"), "no item called system")
  expect_match(refused("age_model: {m: {f_walk: }}"), "no item called f_walk")
  expect_match(refused("age_model: {f: {f_walk: {share: 'stop(1)'}}}"), "groups of ages")
  expect_match(refused("age_model: {surveys: {sprung: survey_at_age}}"), "Did you mean \"spring\"")
  expect_match(refused("age_model: {m: {m_given: fit_condition}}"), "needs a fit_condition section")
  expect_match(refused("read_lowestoft: ices"), "either an age_data or a read_lowestoft")
  expect_match(refused("fit_age_models: {models: {base: {m: 0.3}}}"), "other than \"base\"")
  expect_match(refused("fit_age_models: {models: {low: {n: 0.1}}}"), "models > low")
  expect_match(refused(points = "{lrp: 1, quantity: z}"), "Choose from \"ssb\"")
  expect_match(refused(points = "{lrp: {ref_mean: 1994}}"), "covers 2000-2024")
  expect_match(refused("fit_condition: {fish: c.csv}"), "fit_condition.*month")
  expect_match(refused("age_model: {f: f_wlak, m: {m_constant: -1}}"), "There are 2 problems")
})

test_that("the report has every part, with French numbers", {
  result <- assess_small(
    "unit: t", "decision_table: {catch: [0, 1000]}", "catch_advice: {f_ref: 0.3, rules: {A: {zone_rule: }}}",
    "retro: {peels: 1}", "leave_out:", "fit_age_models: {peels: 0, models: {high: {m: 0.4}}}",
    points = "{lrp: {ref_min: {years: all}}, usr: {ref_max: {years: all}}}"
  )
  page <- read_report(result, "fr")
  ssb <- gsub("\u00a0", " ", format_estimate(trajectory(result$fit), unit = "t", lang = "fr"))
  expect_match(texts_at(page, "//li")[1], paste("\u00e9tait de", ssb), fixed = TRUE)
  expect_equal(setdiff(c("Tableau de d\u00e9cision", "Param\u00e8tres"), texts_at(page, "//h1|//h2")), character())
  expect_false(any(grepl("[0-9]\\.[0-9]", texts_at(page, "//td"))))
  expect_equal(setdiff(
    c("age_summary", "age_decision_figure", "rules", "residuals", "retro", "age_leave_out", "age_models"),
    names(report_figures(result))
  ), character())
  tables <- report_tables(result)
  expect_equal(nrow(tables$age_parameters) + nrow(tables$age_catchability), nrow(tidy(result$fit)))
  expect_equal(tables$age_decision[["Mean F"]], sprintf("%.3f", result$decision_table$f))
})

test_that("the framework's surveys have their French names in the figures of their fits", {
  figures <- report_figures(example_result("cod-3ps"), lang = "fr")
  subtitles <- unlist(lapply(figures, function(figure) figure$labels$subtitle))
  expect_equal(intersect(c("Gillnet", "Filet maillant", "Longline", "RV"), subtitles), "Filet maillant")
  captions <- vapply(named_blocks(example_result("cod-3ps"), "figure", "fr"), `[[`, "", "caption")
  expect_no_match(captions, "Gillnet|Longline")
})

test_that("every kind of parameter has its name in the report", {
  kinds <- setdiff(names(age_parameter_kinds()), "rho_distance")
  expect_equal(setdiff(paste0("age_report_term_", kinds), translations()$key), character())
})
