tables <- age_tables()

test_that("SAM's keys give the model that says the same in ages", {
  pairs <- rbind(rep(0, 5), c(1, 1, 2, 2, 2), NA)
  conf <- sam_conf(obsCorStruct = c("AR", "AR", "ID"), keyCorObs = pairs, corFlag = 1, maxAgePlusGroup = c(1, 1, 1))
  # SAM's correlations cannot be negative, so they are held.
  rho <- c(0.2, 0.3, 0.4)
  names(rho) <- paste0("rho_observation[", c("catch", "spring, 1-2", "spring, 3-5"), "]")
  found <- quiet_age(tables, as_age_model(conf), fixed = rho)
  wanted <- quiet_age(tables, fixed = rho, age_model(
    f_walk("5-6", correlation = "equal"), catch = catch_lognormal(correlation = "ar1"), process_sd = "2-6",
    mean_ages = 3:5, surveys = list(
      spring = survey_at_age("3-6", correlation = c("1-2", "3-5")), fall = survey_at_age("all", plus_group = TRUE)
    )
  ))
  expect_equal(logLik(found), logLik(wanted))
  expect_equal(tidy(found), tidy(wanted), tolerance = 1e-4)
  expect_equal(found$series, wanted$series, tolerance = 1e-4)
})

test_that("keys are shared across fleets, and an age with no F state is not fished", {
  conf <- sam_conf(keyVarObs = rbind(rep(0, 6), rep(0, 6), c(1, 1, 1, 1, -1, -1)))
  conf$keyLogFsta[1, ] <- c(-1, 0:3, 3)
  conf$keyLogFpar[3, 1:4] <- 1
  expect_message(fit <- fit_age(tables, as_age_model(conf)), "catch at age 1, where the model has no F")
  expect_equal(as.vector(table(tidy(fit)$name)[c("q", "sd_observation")]), c(3, 2))
  expect_equal(unique(subset(at_age(fit, "f"), age == 1)$estimate), 0)
  expect_true(all(is.finite(unlist(project(fit, catch = 5000)$draws))))
})

test_that("each setting that leadline lacks is refused by name, and passes when it is off", {
  off <- list(
    stockRecruitmentModelCode = 0, keyQpow = matrix(-1, 3, 6), noScaledYears = 0, keyScaledYears = numeric(),
    keyParScaledYA = matrix(0, 0, 0), keyBiomassTreat = rep(-1, 3), obsLikelihoodFlag = factor(rep("LN", 3)),
    fixVarToWeight = 0, fracMixF = 0, fracMixN = rep(0, 6), fracMixObs = rep(0, 3), constRecBreaks = numeric(),
    predVarObsLink = matrix(c(-1, NA), 3, 6), hockeyStickCurve = 20, stockWeightModel = 0, catchWeightModel = 0,
    matureModel = 0, mortalityModel = 0, keyMatureMean = rep(NA, 6), keyXtraSd = matrix(NA, 0, 4),
    logNMeanAssumption = c(0, 0), initState = 0, keyVarLogP = numeric()
  )
  expect_identical(as_age_model(do.call(sam_conf, off)), as_age_model(sam_conf()))
  for (name in names(off)) {
    on <- off
    on[[name]] <- c(as.vector(on[[name]]), if (name == "obsLikelihoodFlag") "ALN" else 1)
    expect_error(as_age_model(do.call(sam_conf, on)), name, class = "leadline_bad_input")
  }
})

test_that("a configuration that is malformed, or is for other data, is refused by name", {
  unused <- rep(-1, 6)
  bad <- list(
    corFlag = 3, obsCorStruct = c("ID", "US", "ID"), keyLogFsta = rbind(0:5, 6:11, unused), keyVarF = rep(0, 6),
    keyVarLogN = 0:1, maxAgePlusGroup = 1, fbarRange = 3:5, keyVarObs = NULL, keyLogFseason = 0
  )
  for (name in names(bad)) {
    expect_error(as_age_model(do.call(sam_conf, bad[name])), name, class = "leadline_bad_input")
  }
  expect_error(as_age_model("model.cfg"), "list", class = "leadline_bad_input")
  refused <- function(model, pattern, data = tables) {
    expect_error(quiet_age(data, model), pattern, class = "leadline_bad_input")
  }
  refused(as_age_model(sam_conf(minAge = 0, maxAge = 5)), "not for the data's ages")
  refused(as_age_model(sam_conf(fbarRange = c(4, 8))), "mean_ages")
  refused(as_age_model(sam_conf(keyLogFpar = rbind(unused, 0:5, c(6:8, -1, -1, -1)))), "keyLogFpar.*age 4")
  refused(as_age_model(sam_conf()), "2 surveys", within(tables, surveys <- surveys[surveys$survey == "fall", ]))
  refused(update(as_age_model(sam_conf()), catch = catch_lognormal(ages = "2+")), "keyLogFsta")
})
