example_table <- function(name) utils::read.csv(system.file("examples", "striped-shrimp", name, package = "leadline"))

# Five years of the example with a quick model, and `extra` lines of settings.
small_assessment <- function(extra = NULL, edit = identity, lines = NULL, env = parent.frame()) {
  folder <- withr::local_tempdir(.local_envir = env)
  tables <- lapply(c(tows = "tows.csv", grid = "grid.csv", lengths = "lengths.csv"), example_table)
  tables[-2] <- lapply(tables[-2], function(table) table[table$year > 2017, ])
  tables <- edit(tables)
  for (name in names(tables)) {
    utils::write.csv(tables[[name]], file.path(folder, paste0(name, ".csv")), row.names = FALSE)
  }
  model <- c(
    formula = "shrimp ~ 0 + factor(year)", time = "year", family = "tweedie", spatiotemporal = "off",
    mesh = "{make_mesh: {xy_cols: [X, Y], cutoff: 25}}", data = "tows.csv",
    predict_args = "{newdata: grid.csv}", index_args = "{area: area}"
  )
  model[names(lines)] <- lines
  settings <- c("fit_sdm:", paste0("  ", names(model), ": ", model), "reference_points: {lrp: {ref_min: 2018-2022}}")
  writeLines(c(settings, "seed: 1", extra), file.path(folder, "assessment.yml"))
  folder
}

test_that("the example's indices follow the simulated truth, and every fit is sound", {
  result <- example_result("striped-shrimp")
  truth <- utils::read.csv(test_path("fixtures", "striped-shrimp-truth.csv"))
  truth$predators <- rowSums(truth[names(result$predators$taxa)])
  indices <- list(shrimp = result$index, eggs = result$eggs, predators = result$predators)
  for (name in names(indices)) {
    index <- indices[[name]]
    expect_equal(index$year, truth$year)
    expect_gte(sum(index$lower < truth[[name]] & truth[[name]] < index$upper), 15)
    expect_lt(abs(mean(log(index$estimate / truth[[name]]))), 0.1)
  }
  expect_length(failed_checks(result, "en"), 0)
  aic <- result$predators$aic
  expect_true(all(aic$sound))
  expect_equal(aic$family[aic$chosen], c("tweedie", rep("delta_lognormal", 3)))
})

test_that("the limit, the status and the signs agree with a calculation by hand", {
  result <- example_result("striped-shrimp")
  index <- get_index(result$fit)$est
  level <- exp(mean(log(index)))
  recovered <- Filter(function(year) all(index[year + 3:5] > level), 1:13)
  years <- c(recovered[which.min(index[recovered])], which.min(index))
  limits <- c(index[years[1]], 0.4 * level, index[years[2]])
  expect_equal(vapply(limit_candidates(result), function(points) unname(points$estimate), 0), limits)
  expect_equal(result$relative_status$estimate, index / mean(limits))
  draws <- result$index$draws
  ratio <- 3 * draws / (rowSums(draws[, years]) + 0.4 * exp(rowMeans(log(draws))))
  expect_equal(result$relative_status$lower, apply(ratio, 2, stats::quantile, 0.025, names = FALSE))
  expect_equal(result$status$p_critical, colMeans(ratio <= 1))

  predators <- rowSums(vapply(result$predators$fits, function(fit) get_index(fit)$est, index))
  signs <- as.data.frame(result$warning_signs)
  signs <- signs[signs$year == 2022, ]
  local <- vapply(split(example_table("tows.csv"), ~year)[16:18], function(tows) {
    sum(ogive_by_hand(tows, example_table("local-grid.csv"), result$local$bandwidth)$areas * tows$shrimp)
  }, 0)
  expect_equal(signs$estimate, c(mean(get_index(result$eggs$fit)$est[16:18]), mean(predators[16:18]), mean(local)))
  expect_equal(signs$long_term[2], mean(predators))
  expect_equal(signs$bad, c("low", "high", "low"))
  tows <- example_table("tows.csv")
  large <- with(tows, ifelse(redfish_kg < 0.044 * redfish_count, 0, redfish))
  expect_equal(result$predators$fits$redfish$data$redfish, large)
})

test_that("the order of the tows and the names of the columns change nothing", {
  plain <- assess(small_assessment())
  rename <- function(tables) {
    tables$tows <- tables$tows[rev(seq_len(nrow(tables$tows))), ]
    lapply(tables, function(table) {
      new <- c(X = "no", Y = "y", area = "yes", year = "off", shrimp = "n")[names(table)]
      stats::setNames(table, ifelse(is.na(new), names(table), new))
    })
  }
  other <- assess(small_assessment(edit = rename, lines = c(
    formula = "n ~ 0 + factor(off)", time = "off", index_args = "{area: yes}", family = "{tweedie: {link: log}}",
    mesh = "{make_mesh: {xy_cols: [no, y], cutoff: 25}}"
  )))
  expect_equal(unname(other$fit$spde$mesh$loc), unname(plain$fit$spde$mesh$loc))
  expect_equal(other$index$estimate, plain$index$estimate, tolerance = 1e-6)
})

test_that("priors, groups and advice can be set, and reported", {
  edit <- function(tables) {
    tables$tows$vessel <- letters[tables$tows$tow %% 5 + 1]
    tables$tows$shrimp <- tables$tows$shrimp * (tables$tows$tow %% 5 + 1)
    c(tables, list(catch = data.frame(year = 2018:2022, catch = c(900, 1100, 1000, 1200, 1300))))
  }
  result <- assess(small_assessment(
    c(
      "get_index: {bias_correct: no}", "empirical_rule: {catch: catch.csv}",
      "catch_advice: {rules: {flat: {harvest_rule: {status: [0, 1], removal: [1, 1]}}}}"
    ),
    edit,
    c(
      formula = "shrimp ~ 0 + factor(year) + (1 | vessel)", predict_args = "{newdata: grid.csv, re_form_iid: NA}",
      priors = paste(
        "{matern_s: {pc_matern: {range_gt: 20, sigma_lt: 3}},",
        "b: {normal: {location: [NA, 1, 1, 1, 1], scale: [NA, 5, 5, 5, 5]}}}"
      )
    )
  ))
  expect_equal(
    result$fit$arguments$priors,
    sdmTMBpriors(matern_s = pc_matern(20, 3), b = normal(c(NA, rep(1, 4)), c(NA, rep(5, 4))))
  )
  expect_equal(result$index$estimate, get_index(result$fit, bias_correct = FALSE)$est)
  catches <- result$empirical_rule$slope * result$index$draws[, 5]
  expect_equal(result$advice$advice, stats::quantile(catches, 0.35, names = FALSE))
  expect_match(texts_at(read_report(result), "//li")[2], "2023, the 35th percentile over the errors of the index")
})

test_that("a fault in any table or section stops before the first fit", {
  withr::local_options(leadline.threads = "a fit would stop here")
  sections <- c(
    "egg_index: {lengths: lengths.csv, tow_area: tow_area}", "predator_index: {taxa: [skates, redfish]}",
    "size_filter: {density: redfish, weight: redfish_kg, count: redfish_count}"
  )
  spoil <- function(table, column, value) {
    error_text(assess(small_assessment(sections, function(tables) {
      tables[[table]][[column]][3] <- value
      tables
    })))
  }
  expect_match(spoil("lengths", "length", 2.3), "lengths.csv.*millimetres")
  expect_match(spoil("tows", "skates", -1), "skates.*negative.*Row 3")
  expect_match(spoil("tows", "X", NA), "tows.csv.*X.*ow 3")
  expect_match(spoil("grid", "area", NA), "grid.csv.*area.*row 3")
  expect_match(spoil("grid", "X", 500000), "outside the mesh in row 3")
  expect_match(spoil("grid", "Y", NA), "grid.csv.*Y.*row 3")
  said <- function(extra = NULL, ...) error_text(assess(small_assessment(extra, lines = c(...))))
  expect_match(said("predator_index: {taxa: cod}"), "lacks the column cod")
  expect_match(said("predator_index: {taxa: skates, spatial: maybe}"), "at predator_index.*maybe")
  expect_match(said("predator_index: {taxa: skates, families: [tweedy]}"), "tweedy")
  expect_match(said("predator_index: {taxa: skates, formula: ~ tow_area}"), "newdata.* lacks the column tow_area")
  expect_match(said(c(sections[2], "warning_signs: {window: 6}")), "never has 6 years")
  expect_match(said(sections[3]), "one of the taxa")
  expect_match(said("ogive_index: {tows: tows.csv, grid: grid.csv}"), "at ogive_index.*no density column")
  expect_match(said("egg_index: {lengths: lengths.csv}"), "Give .*tow_area")
  expect_match(said(family = "{file.create: ran}"), "must be a family")
  expect_match(said(mesh = "{cutoff: 10}"), "make_mesh")
})

test_that("the report opens with status and signs, in either language", {
  result <- example_result("striped-shrimp")
  status <- sprintf("%.2f", result$relative_status$estimate[18])
  expect_output(print(result), paste0("index\\s+was\\s+", status))
  page <- read_report(result, "fr")
  findings <- texts_at(page, "//ul[1]/li")
  expect_match(findings[1], paste("2022.*", chartr(".", ",", status), ".* fois le point"))
  expect_match(findings[2], "ponte totale : aucun signal")
  expect_match(findings[3], "potentiels : signal d.alarme.*sup\u00e9rieure")
  expect_match(findings[4], "biomasse locale : aucun signal.* t, ")
  expect_length(grep("V\u00e9rifications de l.ajustement", texts_at(page, "//caption")), 6)
  expect_length(xml2::xml_find_all(page, "//div[@class='alert']"), 0)
  prose <- texts_at(page, "//h1 | //h2 | //p | //li | //td | //th | //caption | //figcaption")
  expect_no_match(prose, "\\b(the|of|and|is|mean|[Ii]ndex|Redfish|halibut|Skates)\\b")
})

test_that("a failed check of any fit heads the report", {
  folder <- small_assessment("predator_index: {taxa: skates, families: delta_lognormal}", function(tables) {
    tables$tows$skates[tables$tows$year == 2019 & tables$tows$skates == 0] <- 0.1
    tables
  })
  expect_warning(result <- assess(folder), class = "leadline_unsound_fit")
  expect_match(texts_at(read_report(result), "//main/*[2]"), "failed its checks.*Skates. Every tow in 2019")
  expect_match(texts_at(read_report(result$fit), "//caption"), "Checks of the fit")
})

test_that("status is given only for years that the tows inform, and a year left out is named", {
  unrecorded <- function(tables) {
    tables$tows$shrimp[tables$tows$year == 2022] <- NA
    tables
  }
  unweighted <- function(tables) {
    tables$tows$used <- as.numeric(tables$tows$year < 2022)
    tables
  }
  short_grid <- function(tables) replace(tables, "grid", list(replicate_df(tables$grid, "year", 2018:2021)))
  run <- function(said, edit, extra = NULL, ...) {
    folder <- small_assessment(extra, edit, c(formula = "shrimp ~ year", spatial = "off", ...))
    expect_match(capture_warnings(suppressMessages(result <- assess(folder))), said, all = FALSE)
    expect_equal(result$status$year, 2018:2021)
    result
  }
  result <- run("No tow of 2022", unrecorded, "predator_index: {taxa: skates, families: [tweedie]}")
  expect_equal(result$predators$year, 2018:2022)
  run("No tow of 2022", unweighted, weights = "used")
  run("no cells for 2022", short_grid)
  flat <- c(formula = "shrimp ~ 1", spatial = "off")
  expect_match(error_text(assess(small_assessment(lines = flat))), "same in every year")
})
