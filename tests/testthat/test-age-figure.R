strips_of <- function(figure) {
  built <- ggplot2::ggplot_build(figure)
  panels <- built$layout$layout[names(built$layout$facet$params$facets)]
  unname(unlist(built$layout$facet$params$labeller(panels)))
}

test_that("every figure of an age model draws without a warning, in both languages", {
  withr::local_pdf(NULL)
  withr::local_options(OutDec = ",")
  fit <- looked_at("logits")
  types <- c(cohort_figure_types, "catch", "landings", "f", "m", "per_recruit")
  for (place in seq_along(types)) {
    expect_no_warning(ggplot2::ggplot_build(autoplot(fit, types[place], lang = languages[1 + place %% 2])))
  }
  expect_no_warning(plot(fit, "residuals", residual_type = "process", lang = "fr"))
  expect_error(autoplot(fit, "n", fleet = "fall"), "fleet", class = "leadline_bad_input")
  expect_error(autoplot(fit, "index", fleet = "winter"), "spring", class = "leadline_bad_input")
})

test_that("figures show the fit's own numbers", {
  fit <- looked_at("logits")
  data <- example_age_data()
  bounds <- ggplot2::layer_data(autoplot(fit, "landings"), 1)
  expect_equal(bounds[c("ymin", "ymax")], data$landings[c("lower", "upper")], ignore_attr = TRUE)
  bubbles <- autoplot(fit, "residuals", fleet = "fall")$data
  expect_equal(bubbles$value, with(residuals(fit), residual[fleet == "fall" & !is.na(residual)]))
  pairs <- autoplot(fit, "stock_recruit")$data
  expect_equal(pairs$ssb, head(trajectory(fit, "ssb")$estimate, -1))
  expect_equal(pairs$recruits, trajectory(fit, "recruitment")$estimate[-1])
  means <- autoplot(fit, "index")$data
  expect_equal(means$observed[1], exp(mean(log(data$surveys$index[1:6]))))
  expect_equal(strips_of(autoplot(fit, "n", lang = "fr"))[6], "\u00c2ge 6+")
})

test_that("F is a fishing mortality in peels and forecasts, and a forecast takes only its own fit", {
  title <- function(panel) panel$scales$get_scales("y")$name
  peels <- autoplot(looked_at("compared")$retros$walk)
  expect_equal(title(peels[[2]]), "Mean fishing mortality")
  expect_match(peels[[1]]$labels$subtitle, sprintf("%.2f", looked_at("compared")$table$rho_ssb[1]), fixed = TRUE)
  forecast <- project(looked_at("walk"), f = c(0.3, 0, 0.2))
  figure <- autoplot(forecast, "f", fit = looked_at("walk"))
  expect_equal(title(figure), "Mean fishing mortality")
  expect_equal(tail(figure$data$estimate, 4), c(tail(trajectory(looked_at("walk"), "f")$estimate, 1), 0.3, 0, 0.2))
  expect_error(autoplot(forecast, fit = looked_at("logits")), "not of", class = "leadline_bad_input")
})

test_that("11 surveys keep their order and their labels in every figure", {
  set.seed(1)
  data <- example_age_data()
  labels <- c(paste("S", c(2, 10, 1, 11, 3)), "Catch", "Survey", "z", "{a}", "Relev\u00e9 <b>", "A")
  fall <- data$surveys[data$surveys$survey == "fall", ]
  surveys <- do.call(rbind, lapply(1:11, function(k) {
    transform(fall, survey = labels[k], index = index * 10^k * exp(rnorm(nrow(fall), sd = 0.2)))
  }))
  data <- age_data(data$catch, surveys, data$biology)
  fit <- suppressWarnings(fit_age(data, age_model(surveys = survey_at_age(q = "all"))))
  index <- autoplot(fit, "index", lang = "fr")
  expect_equal(strips_of(index), labels)
  points <- ggplot2::layer_data(index, 1)
  expect_equal(as.vector(round(tapply(points$y, points$PANEL, mean) - mean(log10(fall$index)))), 1:11)
  for (figure in list(
    autoplot(fit, "residuals", lang = "fr"), autoplot(data, lang = "fr"), autoplot(data, "consistency", lang = "fr")
  )) {
    expect_equal(strips_of(figure), c("Captures", labels))
  }
  expect_equal(autoplot(fit, "index", fleet = "Catch")$labels$subtitle, "Catch")
})

test_that("proportions and consistency agree with matrix arithmetic", {
  data <- example_age_data()
  numbers <- matrix(data$catch$catch, ncol = 6, byrow = TRUE)
  expect_equal(standardize_proportions(data, "catch")$standardized, c(t(scale(proportions(numbers, 1)))))
  expect_equal(standardize_proportions(data, "catch", "2-4")$proportion, c(t(proportions(numbers[, 2:4], 1))))
  found <- cohort_consistency(data, "catch")
  expect_equal(
    unlist(found[found$age == 2 & found$later_age == 5, c("n", "correlation")]),
    c(n = 22, correlation = cor(log(numbers[1:22, 2]), log(numbers[4:25, 5])))
  )
  expect_length(strips_of(autoplot(data, "consistency", "fall")), 3)

  gappy <- age_data(surveys = data$surveys[-3, ], biology = data$biology)
  expect_message(table <- standardize_proportions(gappy), "2000", class = "leadline_incomplete_years")
  expect_equal(is.na(table$standardized), table$year == 2000)
})

test_that("a year whose catch lacks a weight is not drawn as a smaller catch", {
  tables <- within(age_tables()[c("catch", "surveys", "biology")], {
    biology$catch_weight[biology$year == 2009 | (biology$year == 2010 & biology$age > 3)] <- NA
    # None were caught, so no weight is needed.
    biology$catch_weight[biology$year == 2012 & biology$age == 1] <- NA
  })
  figure <- autoplot(quiet_age(tables, age_model(f_walk("5+"))), "landings")
  drawn <- figure$layers[[length(figure$layers)]]$data
  expect_equal(drawn$year[is.na(drawn$landings)], 2009:2010)
})
