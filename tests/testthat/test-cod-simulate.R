test_that("the simulated stock has the document's surveys, and a moratorium", {
  cod <- simulate_cod_3ps(3)
  spans <- function(column) vapply(split(cod$surveys[[column]], cod$surveys$survey), format_years, "")
  expect_mapequal(spans("year"), c(
    RV = "1997-2005, 2007-2018", "RV offshore" = "1983-1996", ERHAPS = "1978-1991", GEAC = "1998-2005",
    Gillnet = "1995-2018", Longline = "1995-2018"
  ))
  expect_equal(unname(spans("age")[c("RV", "Gillnet", "Longline")]), c("2-14", "4-10", "3-10"))
  seen <- cod$surveys[cod$surveys$index > 0, ]
  expect_lt(nrow(seen), nrow(cod$surveys))
  expect_true(all(seen$index >= ifelse(seen$age == 2, 0.02, 0.004)))
  landings <- rlang::set_names(cod$landings$landings, cod$landings$year)
  expect_lt(max(landings[c("1994", "1995", "1996")]), 0.15 * min(landings[c("1992", "1999")]))
  expect_equal(sum_of_products(cod_data(cod))$catch, cod$landings$landings, tolerance = 0.005)
})

test_that("a seed gives one stock, and leaves R's random stream alone", {
  withr::local_seed(1)
  stream <- .Random.seed
  expect_identical(simulate_cod_3ps(2), simulate_cod_3ps(2))
  expect_false(identical(simulate_cod_3ps(2)$catch, simulate_cod_3ps(3)$catch))
  expect_identical(.Random.seed, stream)
})

test_that("model 11 recovers the simulated truth", {
  cod <- simulate_cod_3ps(2)
  fit <- suppressMessages(fit_age(cod_data(cod), cod_models(cod)$C11))
  expect_true(sanity(fit)$all_ok)
  for (quantity in c("ssb", "recruitment", "f", "m")) {
    found <- peel_estimates(fit, quantity)
    truth <- attr(cod, "truth")[[quantity]]
    expect_lt(mean(abs(log(found$estimate / truth))), 0.15)
    expect_gt(mean(found$lower < truth & truth < found$upper), 0.8)
  }
  truth <- attr(cod, "parameters")
  table <- tidy(fit)[match(names(truth), tidy(fit)$term), ]
  expect_lt(max(abs(table$estimate - truth) / table$std.error), 3.5)
})

test_that("the 17 models differ as in the document's table", {
  models <- cod_models()
  expect_named(models, paste0(rep(c("A", "B", "C", "D"), c(6, 3, 4, 4)), 1:17))
  expect_length(unique(models), 17)
  numbers <- function(has) unname(which(vapply(models, has, NA)))
  expect_equal(numbers(function(model) !is.null(model$surveys$Gillnet)), c(10:12, 14:16))
  expect_equal(numbers(function(model) model$m$form == "m_covariate"), c(11, 13, 14, 16, 17))
  expect_equal(numbers(function(model) model$m$form == "m_given"), 12)
  expect_equal(numbers(function(model) !is.null(model$surveys$RV$year_effects)), 14:17)
  expect_equal(numbers(function(model) is.null(model$f$breaks)), 1:2)
  data <- cod_data()
  sizes <- vapply(models, function(model) nrow(layout_age_model(data, model, 0, NULL, NULL)$parameters), 0L)
  # Twelve logits have twelve SDs, or four groups have four.
  expect_equal(unname(sizes[c("B7", "B8", "B9")] - sizes[["A5"]]), c(11, 3, 4))
  expect_equal(sizes[["C11"]] - sizes[["C10"]], 2)
})
