# The lines of each Lowestoft file for a random small stock, and the tables that they stand for.
random_lowestoft <- function() {
  years <- sample(1950:2010, 1) + 0:sample(2:6, 1)
  ages <- sample(0:3, 1) + 0:sample(1:5, 1)
  cells <- data.frame(year = rep(years, each = length(ages)), age = ages)
  rows <- function(values, width) apply(matrix(as.character(values), width), 2, paste, collapse = " ")
  table <- function(code, top) {
    shape <- list(
      `1` = c(length(ages), length(years)), `2` = c(length(ages), 1), `3` = c(1, 1), `5` = c(1, length(years))
    )
    shape <- shape[[as.character(code)]]
    values <- signif(stats::runif(prod(shape), 0, top), 5)
    whole <- matrix(values, shape[1])[rep_len(seq_len(shape[1]), length(ages)), rep_len(
      seq_len(shape[2]), length(years)
    )]
    header <- c(
      "A title, with 2 numbers: 7", "1 2", paste(range(years), collapse = " "), paste(range(ages), collapse = " ")
    )
    list(lines = c(header, code, rows(values, shape[1])), values = as.vector(whole))
  }
  any_code <- function() sample(c(1, 2, 3, 5), 1)
  tables <- list(cn = table(1, 1e7), sw = table(any_code(), 9), mo = table(any_code(), 1), nm = table(any_code(), 1))
  effort <- sample(c(1, 2, 0.5), length(years), TRUE)
  counts <- matrix(signif(stats::rexp(nrow(cells)), 4), length(ages))
  counts[sample(length(counts), 1)] <- -1
  survey <- c(
    "Surveys", "101", "Relev\u00e9 d'automne (Q4)", tables$cn$lines[3], "1 1 0.75 1", tables$cn$lines[4],
    rows(rbind(effort, counts), length(ages) + 1)
  )
  list(
    files = c(lapply(tables, `[[`, "lines"), list(survey = survey)), values = lapply(tables, `[[`, "values"),
    index = as.vector(ifelse(counts < 0, NA, t(t(counts) / effort))), cells = cells
  )
}

read_lowestoft_lines <- function(files, ...) {
  folder <- withr::local_tempdir("donn\u00e9es du stock ")
  for (name in names(files)) text_file(files[[name]], ..., path = file.path(folder, paste0(name, ".dat")))
  suppressMessages(read_lowestoft(folder))
}

test_that("any stock survives any mix of format code, encoding, line end and spacing", {
  skip_if_not(l10n_info()[["UTF-8"]])
  withr::local_seed(5)
  for (trial in 1:25) {
    stock <- random_lowestoft()
    files <- lapply(stock$files, function(lines) {
      numeric <- grepl("^[-0-9]", lines)
      lines[numeric] <- gsub(" ", sample(c(" ", "\t", "   ", " \t"), 1), lines[numeric])
      append(paste0(sample(c("", " "), 1), lines, sample(c("", " ", "\t\t"), 1)), "", sample(length(lines), 1))
    })
    encoding <- sample(c("UTF-8", "UTF-16LE", "CP1252"), 1)
    data <- read_lowestoft_lines(
      files, encoding, sample(c("\n", "\r\n"), 1), if (encoding == "UTF-16LE") "\ufeff" else ""
    )
    expect_equal(data$catch, cbind(stock$cells, catch = stock$values$cn))
    expect_equal(unname(as.list(data$biology[c("weight", "maturity", "m")])), unname(stock$values[c("sw", "mo", "nm")]))
    expect_equal(data$surveys, cbind(survey = stock$files$survey[3], stock$cells, index = stock$index, timing = 0.875))
  }
})

test_that("a line that is lost, doubled or spoiled is refused by file, and never misread", {
  withr::local_seed(6)
  for (trial in 1:40) {
    stock <- random_lowestoft()
    name <- sample(c("cn", "survey"), 1)
    lines <- stock$files[[name]]
    place <- sample(3:length(lines), 1)
    stock$files[[name]] <- switch(sample(3, 1),
      lines[-place], append(lines, lines[place], place),
      replace(lines, max(place, 4), paste0("x", lines[max(place, 4)]))
    )
    expect_match(error_text(read_lowestoft_lines(stock$files)), paste0(name, "\\.dat.*(Line [0-9]+|ends too soon)"))
  }
})

test_that("what the format cannot mean is named, and nothing runs as code", {
  withr::local_seed(7)
  files <- random_lowestoft()$files
  edited <- function(name, place, line) {
    read_lowestoft_lines(replace(files, name, list(replace(files[[name]], place, line))))
  }
  expect_match(error_text(edited("cn", 6, gsub("[0-9.e+]+", "1,5", files$cn[6]))), "Line 6.*decimal point")
  expect_match(error_text(edited("cn", 5, "4")), "format code is 4")
  expect_match(error_text(edited("cn", 6, paste(files$cn[6], "250"))), "Line 6.*more numbers than")
  expect_match(error_text(edited("survey", 6, "-1 -1")), "biomass index")
  expect_match(error_text(edited("survey", 5, "1 1 9 10")), "shares of the year")
  expect_match(error_text(edited("survey", 7, sub("^\\S+", "0", files$survey[7]))), "effort is 0")
  expect_match(error_text(read_lowestoft_lines(files[names(files) != "mo"])), "mo.dat")
  coded <- replace(files, "cn", list(c(files$cn, "#' @weight", "#' stop('ran')")))
  expect_warning(data <- read_lowestoft_lines(coded), class = "leadline_lowestoft_code")
  expect_equal(data, read_lowestoft_lines(files))
})
