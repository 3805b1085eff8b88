test_that("a harmless formula is read as R would read it", {
  formulas <- list(
    y ~ 0 + factor(year) + s(log(depth), k = 5, bs = "cr", by = as.factor(no)) + (1 | vessel),
    y ~ t2(X, Y, k = c(4, 4)) + poly(scale(depth), 2) * I(sqrt(depth)^2 / 10) - 1 + a:b,
    ~ 0 + depth
  )
  for (formula in formulas) expect_equal(parse_formula(deparse1(formula)), formula, ignore_formula_env = TRUE)
})

test_that("a formula in the settings never runs as code", {
  withr::local_dir(withr::local_tempdir())
  folder <- edited_example("striped-shrimp")
  path <- file.path(folder, "assessment.yml")
  lines <- readLines(path, encoding = "UTF-8")
  said <- function(formula, key = "  formula: ") {
    writeLines(sub("^  formula: .*", paste0(key, "'", formula, "'"), lines), path, useBytes = TRUE)
    error_text(assess(folder))
  }
  code <- "file.create(\"ran\")"
  calls <- c(
    "%s ~ 1", "shrimp ~ %s", "shrimp ~ I(%s)", "shrimp ~ s(depth, k = %s)", "shrimp ~ s(depth, by = log(%s))",
    "shrimp ~ (1 | %s)", "shrimp ~ base::%s", "shrimp ~ (function() %s)()", "shrimp ~ {%s}", "shrimp ~ (log <- %s)",
    "shrimp ~ depth |> c(%s)", "shrimp ~ depth[%s]"
  )
  for (formula in sprintf(calls, code)) expect_match(said(formula), "formula .*cannot call")
  expect_match(said("shrimp ~ (file.create)(\"ran\")"), "cannot call")
  expect_match(said("shrimp ~ \"file.create\"(\"ran\")"), "cannot call")
  expect_match(said(sprintf("shrimp ~ s(`%s`)", code)), "cannot hold")
  expect_match(said("shrimp ~ s(depth, by = \"q()\")"), "cannot hold")
  expect_match(said("shrimp ~ s(depth, xt = 1)"), "cannot take")
  expect_match(said("shrimp ~ s(depth, k = file.create)"), "lacks the column file.create")
  for (text in c(code, paste("shrimp ~ 1;", code), "shrimp ~")) expect_match(said(text), "not a formula")
  for (key in c("time_varying", "spatial_varying")) {
    expect_match(said(paste("~", code), paste0("  formula: shrimp ~ 1\n  ", key, ": ")), "cannot call")
  }
  expect_false(file.exists("ran"))
})
