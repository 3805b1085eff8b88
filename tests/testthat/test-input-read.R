plain <- c("year,catch", "1990,10", "1991,25.5", "1992,31")
clean <- data.frame(year = c(1990, 1991, 1992), catch = c(10, 25.5, 31))

test_that("the examples read as they do in base R, with no message", {
  files <- list.files(system.file("examples", package = "leadline"), "csv$", recursive = TRUE, full.names = TRUE)
  expect_gt(length(files), 3)
  for (file in files) {
    expected <- utils::read.csv(file)
    if ("date" %in% names(expected)) expected$date <- as.Date(expected$date)
    expect_equal(expect_silent(read_data(file)), expected)
  }
})

test_that("any table survives any mix of encoding, delimiter, line end, quoting and number style", {
  withr::local_seed(1)
  words <- c("Sept-\u00celes", "c\u0153ur", "a, b", "x; y", "say \"no\"", "two\nlines", "4T", "{1 + 1}", "F", NA)
  for (case in 1:60) {
    size <- sample(1:25, 1)
    data <- data.frame(
      year = 1990 + seq_len(size), Place = c("Gasp\u00e9", sample(words, size - 1, TRUE)),
      catch = c(0.25, round(stats::rnorm(size - 1) * 10^sample(0:7, size - 1, TRUE), 2)),
      day = as.Date("2020-01-31") + c(0, sample(900, size - 1))
    )
    delimiter <- sample(c(",", ";", "\t", "|"), 1)
    encoding <- sample(c("UTF-8", "UTF-16LE", "UTF-16BE", "windows-1252"), 1)
    space <- sample(c("", " ", "\u00a0", if (encoding != "windows-1252") c("\u202f", "\u2009")), 1)
    numbers <- chartr(".", sample(c(".", ","), 1), sprintf("%.2f", data$catch))
    cells <- rbind(
      c(sample(c("YEAR", "Ann\u00e9e"), 1), "Place", sample(c("Catch (t)", "prises"), 1), "day"),
      cbind(
        data$year, ifelse(is.na(data$Place), sample(c("", "NA", "n.d.", "-"), 1), data$Place),
        gsub("(?<=[0-9])(?=([0-9]{3})+[.,])", space, numbers, perl = TRUE),
        format(data$day, sample(c("%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y"), 1))
      )
    )
    quoted <- case %% 3 == 0 | grepl("[\"\n]", cells) | grepl(delimiter, cells, fixed = TRUE)
    cells[quoted] <- paste0("\"", gsub("\"", "\"\"", cells[quoted]), "\"")
    lines <- apply(cells, 1, paste, collapse = paste0(delimiter, sample(c("", " "), 1)))
    lines <- c(if (case %% 2) c("Crevette, golfe", ""), lines, if (case %% 5 < 2) c("", "Source : MPO, 2021"))
    mark <- if (encoding != "windows-1252") sample(c("", "\ufeff"), 1)
    file <- text_file(lines, encoding, sample(c("\n", "\r\n", "\r"), 1), mark)
    expect_identical(suppressMessages(read_data(file)), data, info = paste("case", case))
  }
})

test_that("a damaged file is refused in our own words, or every line of it is accounted for", {
  withr::local_seed(2)
  original <- strsplit("stock,year,catch\nA,1990,10\nB,1991,25.5\nC,1992,31\nD,1993,47", "")[[1]]
  for (case in 1:150) {
    text <- original
    text[sample(length(text), 2)] <- sample(c("\"", ",", ";", "\n", "", " ", "x", "#", "<", "\u00e9", "{"), 2)
    lines <- strsplit(paste(text, collapse = ""), "\n")[[1]]
    said <- ""
    data <- tryCatch(
      withCallingHandlers(read_lines(lines), message = function(note) {
        said <<- conditionMessage(note)
        invokeRestart("muffleMessage")
      }),
      leadline_bad_input = function(problem) NULL
    )
    mentioned <- lengths(regmatches(said, gregexpr("Line [0-9]+, [^e]", said)))
    expect_true(is.null(data) || nrow(data) + 1 + mentioned == sum(grepl("[^ ,]", lines)), info = toString(lines))
  }
})

test_that("read_text() gives UTF-8 with plain line ends, and refuses to guess a code page", {
  lines <- c("ann\u00e9e: 1", "b")
  expect_identical(read_text(text_file(lines, "UTF-16LE", "\r\n", "\ufeff")), "ann\u00e9e: 1\nb\n")
  expect_refusal(read_text(text_file(lines, "macintosh")), "Line 1", "encoding")
  expect_identical(read_text(text_file(lines, "macintosh"), "macintosh"), "ann\u00e9e: 1\nb\n")
  expect_refusal(read_text(text_file("\u041c\u0443\u043b\u043e", "CP1251")), "encoding")
  mixed <- tempfile()
  writeBin(as.raw(c(0x61, 0xe9, 10, 0xc3, 0xa9)), mixed)
  expect_refusal(read_text(mixed), "Line 2 is in UTF-8")
  writeBin(as.raw(c(1, 0, 0, 3, 200, 4)), mixed)
  expect_refusal(read_text(mixed), "not a text file")
})

test_that("the locale, OutDec and the folder's name change nothing", {
  folder <- native_path(file.path(withr::local_tempdir(), "donn\u00e9es (copie 2)"))
  dir.create(folder)
  lines <- c("ANN\u00c9E;Lieu \u00e9;D\u00e9barquements", "1990; \u00cele\u00a0;1\u00a0250,5", "1991;I\u0302le;\u2013")
  file <- text_file(lines, path = paste0(folder, "/a.CSV"))
  expected <- data.frame(year = c(1990, 1991), place = "\u00cele", landings = c(1250.5, NA))
  names(expected)[2] <- "Lieu \u00e9"
  expect_identical(read_data(file), expected)
  withr::local_options(OutDec = ",")
  withr::local_locale(c(LC_CTYPE = "C", LC_COLLATE = "C"))
  expect_identical(read_data(file), expected)
})

test_that("delimiters are found, declared or given", {
  expect_identical(read_lines(c("sep=:", chartr(",", ":", plain))), clean)
  expect_identical(read_lines(chartr(",", ":", plain), delimiter = ":"), clean)
  expect_identical(read_lines(paste0(plain, ",,")), clean)
  expect_identical(read_data(text_file(paste0(" ", sub(",", "   ", plain)), path = tempfile(fileext = ".txt"))), clean)
  expect_identical(read_lines(c("index", "4,07", "5,1")), data.frame(index = c(4.07, 5.1)))
  expect_named(read_lines(c("Year,X,depth_scaled,Note", "1990,1,2,a; b", "1991,2,3,c; d")), c(
    "year", "X", "depth_scaled", "Note"
  ))
})

test_that("titles, notes and empty rows are left out with a message", {
  lines <- c("Landings, Gulf", "Exported:,2024-01-02", "", plain[1:2], ",", plain[3:4], "", "Provisional", "* 1992 too")
  expect_skipping(read_lines(lines), clean, "Line 1, above", "Line 6, empty", "Line 10, below the table: Provisional")
  expect_skipping(read_lines(append(plain, "-,-", 1)), clean, "Line 2, a rule")
  expect_skipping(read_lines(c("# a, b", plain, "Data are from logbooks, not slips")), clean, "Line 1", "Line 6")
})

test_that("a data row is never taken for a title or a note", {
  expect_identical(read_lines(c(plain, "1993,"))$year, c(1990, 1991, 1992, 1993))
  expect_identical(read_lines(c("stock,catch", "A,1", "B,2", "Estuary,"))$stock, c("A", "B", "Estuary"))
  expect_identical(read_lines(c("stock,catch", "A,1", "*B,2"))$catch, c(1, 2))
  for (last in c("1993*,", "1993 prelim.,40", "1993;40", "1993", "about 1993,40")) {
    expect_refusal(read_lines(c(plain, "", last)), "Line 6")
  }
  expect_refusal(read_lines(plain[-1]), "Line 1 should name the columns")
  expect_refusal(read_lines(c("Gulf,1990,5000", "Gulf,1991,6000")), "Line 1 should name the columns")
  expect_named(read_lines(c("Zone,1990,1991", "A,5,6")), c("Zone", "1990", "1991"))
})

test_that("a total is refused until it is dropped or kept", {
  for (last in c("Total,66.5", "TOTAL 1990-1992 :,60", ",66.5", "Moyenne,22.2")) {
    expect_refusal(read_lines(c(plain, last)), "Line 5 looks like a total", "totals")
    expect_skipping(read_lines(c(plain, last), totals = "drop"), clean, "Line 5, a total")
  }
  strata <- c("stratum,area", "A,10", "B,20", "C,40")
  expect_refusal(read_lines(c(strata, "Gulf,70")), "Line 5")
  expect_refusal(read_lines(append(strata, "Sous-total,30", 3)), "Line 4")
  expect_identical(read_lines(c(strata, "Total,70"), totals = "keep")$area, c(10, 20, 40, 70))
  expect_identical(nrow(read_lines(c("indicator,value", "Total biomass,1", "Total biomass,2"))), 2L)
})

test_that("broken rows and headers are refused by line", {
  expect_refusal(read_lines(append(plain, "1993,4,5", 2)), "Line 3 has 3 cells where the header has 2")
  expect_refusal(read_lines(c("a,b,c", "\"x\ny\",1,2", "z,3", "w,4,5")), "Line 4 has 2 cells")
  expect_refusal(read_lines(append(plain, "1993,\"4", 2)), "Line 3 has a quote")
  expect_refusal(read_lines(c("year,stock,catch", "1990,A,1", "1991,\",2", "1992,\",3")), "Line 3 has a quote")
  expect_refusal(read_lines(append(plain, "-,tonnes", 1)), "Line 2", "skip_rows")
  expect_skipping(read_lines(append(plain, "-,tonnes", 1), skip_rows = 2), clean, "Line 2, as asked")
  expect_refusal(read_lines(c("year,Ann\u00e9e", "1,2")), "more than one column that means year")
  expect_refusal(read_lines(c("year,catch,", "1990,4,07")), "no name for column 3")
  expect_refusal(read_lines(plain[1]), "no data")
  expect_refusal(read_lines(""), "empty")
})

test_that("a mark that could mean decimals or thousands is settled by evidence or by the user", {
  expect_refusal(one_column(c("12", "1,234")), "Line 3, column x", "1,234", "decimal_mark")
  expect_refusal(one_column(c("6.14", "4,071")), "4,071", "decimal_mark")
  expect_refusal(one_column(c("6,14", "4.071")), "4.071", "decimal_mark")
  expect_refusal(one_column(c("6,14", "2,5", "4.5")), "Line 4")
  expect_refusal(read_lines(c("year;catch", "1990;6.839")), "decimal_mark")
  expect_refusal(one_column("1,5", decimal_mark = "."), "Line 2")
  expect_identical(one_column("1,234", decimal_mark = "."), 1234)
  expect_identical(one_column("1,234", decimal_mark = ","), 1.234)
  expect_identical(one_column(c("1,234", "0,125")), c(1.234, 0.125))
  expect_identical(one_column(c("1,234", "2,000.5")), c(1234, 2000.5))
  expect_identical(one_column(c("1.234", "\u22122", "1e3")), c(1.234, -2, 1000))
})

test_that("limits, stray words and missing values are told apart", {
  expect_refusal(one_column(c("5", "<1")), "Line 3, column x", "less_than")
  read <- function(choice) one_column(c("5", "< 3"), less_than = choice)[2]
  expect_identical(unname(vapply(c("zero", "half", "limit", "missing"), read, 0)), c(0, 1.5, 3, NA))
  for (word in c("none", "12 34", "0x1A", "#DIV/0!", "{oops}")) {
    expect_refusal(one_column(c("1", word, "3")), "Line 3, column x", word)
  }
  expect_identical(one_column(c("1", "none", "-999.0", "#N/A", ".."), na = list("none", -999)), c(1, NA, NA, NA, NA))
  expect_refusal(one_column(c("120.5 m", "98 m")), "Line 2, column x", "unit")
  expect_identical(one_column(c("", "NA")), c(NA_real_, NA))
  expect_identical(one_column(c("VRAI", "false", "")), c(TRUE, FALSE, NA))
})

test_that("identifiers stay text", {
  for (ids in list(c("007", "12"), c("12345678901234567", "1"), c("F", "T"))) {
    expect_identical(one_column(ids), ids)
  }
  for (ids in list(c("401", "402", "403A"), c("31E5", "32E5"), c("1.1", "1.10"))) {
    expect_identical(one_column(ids, name = "Strate"), ids)
  }
  expect_identical(one_column(c("1", "2", "2b"), text_columns = "x"), c("1", "2", "2b"))
  expect_identical(one_column(c("05", "12.5")), c(5, 12.5))
  expect_identical(one_column(c("01", "12"), name = "mois"), c(1, 12))
  expect_refusal(one_column("1", text_columns = "y"), "text_columns")
})

test_that("dates are read only when their order is certain", {
  spellings <- c("2020/8/3", "3 ao\u00fbt 2020", "03-AUG-2020", "August 3, 2020", "2020-08-03 00:00:00")
  expect_identical(one_column(spellings), rep(as.Date("2020-08-03"), 5))
  expect_refusal(one_column(c("01/01/2020", "03/04/2020")), "Line 3, column x", "date_order")
  expect_identical(one_column("03/04/2020", date_order = "dmy"), as.Date("2020-04-03"))
  expect_identical(one_column("03/04/2020", date_order = "mdy"), as.Date("2020-03-04"))
  expect_refusal(one_column(c("13/04/2020", "04/13/2020")), "Line 3")
  expect_refusal(one_column("2021-02-29"), "not a possible date")
  expect_refusal(one_column("13/04/20"), "four digits")
  expect_identical(
    one_column(c("2020-08-03 9:30", "2020-08-03T05:30:00-04:00")),
    rep(as.POSIXct("2020-08-03 09:30", tz = "UTC"), 2)
  )
})

test_that("a wrong path, a wrong argument or too large a file is refused", {
  folder <- withr::local_tempdir()
  file <- text_file(plain, path = file.path(folder, "landings.csv"))
  expect_refusal(read_data(file.path(folder, "landing.csv")), "no such file", "landings.csv")
  expect_refusal(read_data(folder), "a folder")
  expect_refusal(read_data(file, sheet = 1), "does not apply")
  expect_refusal(read_data(file, encoding = "klingon"), "encoding")
  expect_error(read_data(file, dec = ","), class = "rlib_error_dots_nonempty")
  expect_refusal(read_lines(c(strrep(",", 20000), rep("1", 6000))), "100 million cells")
  skip_on_os("windows") # A sparse file costs nothing elsewhere.
  connection <- file(file, "wb")
  seek(connection, 250e6, rw = "write")
  writeBin(as.raw(10), connection)
  close(connection)
  expect_refusal(read_data(file), "the limit is 250 MB")
})
