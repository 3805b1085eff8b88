awkward_names <- c("<b>M & \"F\"</b>", "</script> *\u00e9t\u00e9* {x} $1", "broken <i>")

# Two fits, the first with peels, and one that failed.
awkward_comparison <- function() {
  items <- list(looked_at("compared")$retros$walk, looked_at("separable"), simpleError("No <u>data</u>."))
  compare_fits(rlang::set_names(items, awkward_names))
}

test_that("the dashboard works in a browser, by keyboard, with names as text", {
  page <- withr::local_tempfile(fileext = ".html")
  compared <- awkward_comparison()
  withr::with_options(list(OutDec = ","), report(compared, page, lang = "fr"))
  expect_true(is_sealed_page(page))
  expect_no_match(paste(readLines(page), collapse = ""), "(src|href)=\"(?!data:|#)", perl = TRUE)
  expect_lt(file.size(page), 1.5e6)

  browser <- local_browser(page)
  each <- function(selector, field) browser$value(sprintf("all('%s').map((x) => x.%s)", selector, field))
  drawn <- function() each(".charts figure:first-child .run", "dataset.model")
  shown <- function() which(each(".model", "offsetHeight") > 0)
  expect_equal(each("h1", "textContent"), "Comparaison des mod\u00e8les")
  for (selector in c("tbody th", "#first option", "h3")) expect_equal(each(selector, "textContent"), awkward_names)
  expect_null(each("b, i, u", "tagName"))
  expect_match(each(".alert", "textContent"), "broken <i>", fixed = TRUE)
  expect_equal(each("tbody td:nth-child(6)", "textContent"), format_number(compared$table$AIC, "fr", decimals = 1))
  expect_equal(each("#model-1 img", "naturalWidth"), rep(780, 5))
  expect_true("0,2" %in% each(".charts text", "textContent"))

  # The line's height above the axis is in proportion to the spawning biomass.
  path <- each(".charts figure:first-child .run", "getAttribute('d')")[2]
  heights <- 236 - as.numeric(sub(".* ", "", strsplit(path, "L")[[1]]))
  ssb <- trajectory(looked_at("separable"))$estimate
  expect_equal(heights / heights[1], ssb / ssb[1], tolerance = 1e-4)

  expect_equal(drawn(), c("1", "2"))
  expect_equal(shown(), 1)
  # Past the table and its three links to the first box.
  browser$press(rep("Tab", 5), " ")
  expect_equal(drawn(), "2")
  browser$press("Tab", "Tab", "Enter")
  expect_equal(drawn(), c("1", "2"))
  browser$press("Tab", "Tab", " ")
  expect_length(each(".charts figure:first-child .band", "tagName"), 2)
  browser$press("Tab", "ArrowDown")
  expect_equal(shown(), 2)
  browser$press("Tab", "ArrowDown")
  expect_equal(shown(), 1:2)
  browser$value("all('tbody a')[2].focus()")
  browser$press("Enter")
  expect_equal(shown(), c(1, 3))
  expect_length(browser$errors(), 0)
})

test_that("a comparison in Word has its tables and figures", {
  skip_if_not(rmarkdown::pandoc_available("2.0"))
  file <- withr::local_tempfile(fileext = ".docx")
  compared <- awkward_comparison()
  report(compared, file)
  text <- system2(rmarkdown::pandoc_exec(), c(shQuote(file), "--to=plain", "--wrap=none"), stdout = TRUE)
  text <- as_utf8(paste(text, collapse = " "))
  wanted <- c(awkward_names, sprintf("%.1f", compared$table$AIC[1:2]), sprintf("%.2f", compared$table$rho_ssb[1]))
  for (piece in wanted) expect_match(text, piece, fixed = TRUE)
  # The overlay, two of residuals and one of peels.
  expect_equal(sum(endsWith(utils::unzip(file, list = TRUE)$Name, ".png")), 4)
})

test_that("a dashboard takes other kinds of fit, and ones with no series", {
  page <- withr::local_tempfile(fileext = ".html")
  counts <- fit_sdm(n ~ 1, data.frame(n = c(0, 3, 1, 8, 2, 0, 14, 5, 1, 4)), family = nbinom2(), spatial = "off")
  count <- function(pattern) sum(grepl(pattern, readLines(page), fixed = TRUE))
  expect_no_warning(report(compare_fits(counts), page))
  expect_equal(c(count("<img"), count("data-runs=")), c(1, 0))
  expect_no_warning(report(compare_fits(counts, bayes = example_fit()), page))
  expect_equal(count("data-runs="), 4)
})
