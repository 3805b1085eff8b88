test_that("a report opens with the status and the advice, and stands alone", {
  result <- example_result("gulf-shrimp")
  page <- read_report(result)
  findings <- texts_at(page, "//ul[1]/li")
  expect_match(findings[1], sprintf("2010 .* healthy zone, with B/BMSY of %.2f", trajectory(result$fit)$estimate[21]))
  expect_match(findings[4], paste0("35th percentile .*", format(round(result$advice$advice[1]), big.mark = ","), " t"))
  sources <- xml2::xml_attr(xml2::xml_find_all(page, "//*[@src]"), "src")
  expect_length(sources, 9)
  expect_true(all(startsWith(sources, "data:image/png")))
  expect_length(xml2::xml_find_all(page, "//link | //script | //*[@href] | //div[@class='alert']"), 0)
  landings <- system.file("examples", "gulf-shrimp", "landings.csv", package = "leadline")
  expect_true(tools::md5sum(landings) %in% texts_at(page, "//td"))
  expect_match(texts_at(page, "//p"), paste0(utils::packageVersion("leadline"), ".*seed 2010"), all = FALSE)
})

test_that("French numbers are French in text, tables and axes, whatever the options and the locale", {
  expect_equal(format_number(12345.6, "fr", decimals = 1), "12\u00a0345,6")
  expect_equal(format_number(c(12345.6, 0.012345, -1234567), "en"), c("12,346", "0.0123", "-1,234,567"))
  result <- example_result("gulf-indicator")
  withr::local_options(french = TRUE, OutDec = ",")
  withr::local_locale(LC_CTYPE = "C")
  page <- read_report(result, "fr")
  expect_match(texts_at(page, "//h1")[1], "Sept-\u00celes")
  expect_match(texts_at(page, "//li")[2], "conseill\u00e9 pour 2011 est de 14 059 t")
  expect_true(all(c("0,532", "14 059") %in% texts_at(page, "//td")))
  expect_no_match(texts_at(page, "//li | //td | //th | //caption | //figcaption"), "\\b(the|of|and|is|year)\\b")
  axis <- ggplot2::ggplot_build(autoplot(result$empirical_rule))$layout$panel_params[[1]]$y
  expect_true("10\u00a0000" %in% axis$get_labels())
  expect_true("0.532" %in% texts_at(read_report(result, "en"), "//td"))
  expect_equal(translate_label(c("male", "Femelle", "juvenile"), "fr"), c("M\u00e2le", "Femelle", "juvenile"))
})

test_that("both languages have every phrase, with the same placeholders", {
  table <- translations()
  slots <- function(text) lapply(regmatches(text, gregexpr("\\{[a-z_0-9]+\\}", text)), function(x) sort(unique(x)))
  expect_equal(anyDuplicated(table$key), 0)
  expect_true(all(nzchar(table$en) & nzchar(table$fr)))
  expect_equal(slots(table$fr), slots(table$en))
})

test_that("a fit that failed its checks says so at the top", {
  folder <- edited_example("gulf-shrimp", c("model: schaefer" = "control: {max_draws: 200}", "retro:\n  peels: 5" = ""))
  expect_warning(result <- assess(folder), class = "leadline_unsound_fit")
  first <- texts_at(read_report(result, "fr"), "//main/*[2]")
  expect_match(first, "^L\u2019ajustement a \u00e9chou\u00e9.*trop peu de tirages")
  expect_output(print(result), "FAIL")
})

test_that("users' text stays text", {
  name <- "<script>x()</script> *a* `r 1+1` [b](c.png) ![d](e.png) $x$ {year} | \\u & ~~"
  edits <- c("  en: Northern shrimp, Sept-\u00celes (indicator example)", "    A:")
  folder <- edited_example("gulf-indicator", stats::setNames(
    gsub("\\", "\\\\", c(paste0("  en: '", name, "' # ```"), paste0("    '", name, "':")), fixed = TRUE), edits
  ))
  result <- assess(folder)
  page <- read_report(result)
  expect_equal(texts_at(page, "//h1")[1], result$stock$en)
  expect_match(result$stock$en, "<script>x()</script> *a*", fixed = TRUE)
  expect_true(result$advice$rule[1] %in% texts_at(page, "//td"))
  expect_length(xml2::xml_find_all(page, "//script | //em | //a | //del"), 0)
  expect_length(xml2::xml_find_all(page, "//pre"), 1)
})

test_that("a rebuilt report holds only this run's results, and touches no other file", {
  skip_if_not(rmarkdown::pandoc_available("2.0"))
  folder <- edited_example("gulf-indicator")
  dir.create(file.path(folder, "report_files"))
  mine <- file.path(folder, c("report.md", "figure-1.png", "report_files/notes.txt", "notes.html"))
  for (path in mine) writeLines("mine", path)
  before <- list.files(folder, recursive = TRUE)
  page <- file.path(folder, "report.html")
  word <- file.path(folder, "report.docx")
  for (path in c(page, word)) report(assess(folder), path)

  indices <- utils::read.csv(file.path(folder, "indices.csv"))
  utils::write.csv(indices[indices$source != "survey", ], file.path(folder, "indices.csv"), row.names = FALSE)
  result <- assess(folder)
  for (path in c(page, word)) report(result, path)
  fresh <- report(result, withr::local_tempfile(fileext = ".html"))
  expect_identical(readLines(page), readLines(fresh))
  document <- utils::unzip(word, "word/document.xml", exdir = withr::local_tempdir())
  text <- xml2::xml_text(xml2::read_xml(document))
  expect_match(text, format_number(result$advice$advice[1]), fixed = TRUE)
  expect_no_match(text, "14,059")
  expect_setequal(list.files(folder, recursive = TRUE), c(before, "report.html", "report.docx"))
  expect_equal(unname(vapply(mine, readLines, "")), rep("mine", 4))

  cat("<p>my edit</p>", file = page, append = TRUE)
  writeLines("mine", word)
  for (path in c(page, word, mine[4])) expect_match(error_text(report(result, path)), "overwrite = TRUE")
  report(result, page, overwrite = TRUE)
  expect_identical(readLines(page), readLines(fresh))
})

test_that("a report needs a known format, language and folder", {
  result <- example_result("gulf-indicator")
  expect_match(error_text(report(result, tempfile(fileext = ".pdf"))), ".docx")
  expect_match(error_text(report(result, tempfile(fileext = ".html"), "de")), "fr")
  expect_match(error_text(report(result, file.path(tempfile(), "a.html"))), "does not exist")
  expect_match(error_text(report(result$status, tempfile(fileext = ".html"))), "assess")
})

test_that("a report does without an upper reference, advice, or an assessment", {
  folder <- use_example("gulf-indicator", withr::local_tempfile())
  settings <- c("status_indicator: {data: indices.csv, base_years: 1990-1999}", "reference_points: {lrp: 0.5}")
  writeLines(settings, file.path(folder, "assessment.yml"))
  expect_match(texts_at(read_report(assess(folder)), "//li"), "above its limit reference point")
  expect_true("Checks of the fit." %in% sub("^Table . ?\\. ", "", texts_at(read_report(example_fit()), "//caption")))
})
