# A new R process sees the same leadline as this one, whether installed or loaded from source.
run_in_new_r <- function(code, env = character()) {
  skip_if_not_installed("callr")
  home <- getNamespaceInfo("leadline", "path")
  load <- if (dir.exists(file.path(home, "Meta"))) {
    bquote(library(leadline, lib.loc = .(dirname(home))))
  } else {
    str2lang(sprintf("pkgload::load_all(%s, compile = FALSE, quiet = TRUE)", deparse(home)))
  }
  script <- withr::local_tempfile(lines = c(deparse(load), deparse(substitute(code))))
  callr::rscript(script, env = c(callr::rcmd_safe_env(), env), show = FALSE, fail_on_status = FALSE)
}

# R CMD check keeps the package's source beside its copy of the tests.
source_file <- function(...) {
  found <- Filter(file.exists, file.path(test_path("..", ".."), c(".", "00_pkg_src/leadline"), ...))
  skip_if(!length(found), "the package's source is not at hand")
  normalizePath(found[1])
}

# Runs the install-time check on a machine whose only programs say these versions.
check_cargo_with <- function(...) {
  skip_on_os("windows")
  skip_if_not_installed("callr")
  script <- source_file("tools", "check-cargo.R")
  versions <- c(...)
  folder <- withr::local_tempdir()
  for (tool in names(versions)) {
    writeLines(c("#!/bin/sh", paste("echo", tool, versions[[tool]])), file.path(folder, tool))
    Sys.chmod(file.path(folder, tool), "755")
  }
  # R's own start-up needs the real PATH.
  driver <- withr::local_tempfile(lines = deparse(bquote({
    Sys.setenv(PATH = .(folder))
    source(.(script))
  })))
  callr::rscript(driver, wd = dirname(dirname(script)), show = FALSE, fail_on_status = FALSE)
}

declared_rust <- function() {
  sub(".*rustc >= ([0-9.]*[0-9]).*", "\\1", utils::packageDescription("leadline")$SystemRequirements)
}

test_that("an error and a panic in Rust are ordinary R errors, and print nothing", {
  run <- run_in_new_r(env = c(RUST_BACKTRACE = "1"), {
    core <- asNamespace("leadline")
    show <- function(code) {
      problem <- tryCatch(core$call_core(code), error = identity)
      writeLines(paste(class(problem)[1], conditionMessage(problem)))
    }
    show(core$rule_removal_(list(), 1))
    # A matrix with no rows fails an assertion.
    show(core$column_quantiles_(matrix(0, 0, 1), 0.5))
    writeLines(paste("median", core$column_quantiles_(matrix(c(1, 2, 3)), 0.5)))
  })
  expect_identical(run$status, 0L)
  expect_identical(run$stderr, "")
  expect_match(run$stdout, "^leadline_core_error [^\n]+\nleadline_core_error [^\n]*do not fill columns")
  expect_match(run$stdout, "median 2\\s*$")
})

test_that("a missing or old Rust stops the install with the version needed", {
  needed <- paste("needs Rust", declared_rust(), "or later")
  cases <- list(
    "cargo was not found" = NULL,
    "rustc was not found" = c(cargo = "9.0.0"),
    "says: cargo 1.9.0" = c(cargo = "1.9.0", rustc = "9.0.0"),
    "says: rustc 1.63.0" = c(cargo = "9.0.0", rustc = "1.63.0"),
    "says: cargo no toolchain" = c(cargo = "no toolchain")
  )
  for (said in names(cases)) {
    run <- check_cargo_with(cases[[said]])
    expect_identical(run$status, 1L)
    expect_match(run$stderr, paste0(needed, ".*", said))
  }
  least <- paste0(declared_rust(), ".0")
  expect_identical(check_cargo_with(cargo = least, rustc = least)$status, 0L)
})

# tools/check-rust-version.R compares it with the locked crates, which needs their sources.
test_that("DESCRIPTION declares the workspace's Rust version", {
  manifest <- readLines(source_file("src", "rust", "Cargo.toml"))
  expect_identical(grep("^rust-version =", manifest, value = TRUE), sprintf("rust-version = \"%s\"", declared_rust()))
})

test_that("the package links to no other R package's compiled code", {
  expect_null(utils::packageDescription("leadline")$LinkingTo)
  code <- list.files(source_file("src"), "\\.(c|rs)$", recursive = TRUE, full.names = TRUE)
  code <- code[!grepl("/rust/target/", code, fixed = TRUE)]
  expect_gt(length(code), 1)
  expect_false(any(grepl("R_GetCCallable", unlist(lapply(code, readLines)), fixed = TRUE, useBytes = TRUE)))
})

test_that("library(leadline) loads no heavy package", {
  skip_if_not(dir.exists(file.path(getNamespaceInfo("leadline", "path"), "Meta")), "load_all() loads every import")
  loaded <- strsplit(run_in_new_r(writeLines(loadedNamespaces()))$stdout, "\\s+")[[1]]
  expect_true("leadline" %in% loaded)
  heavy <- c("ggplot2", "knitr", "Matrix", "patchwork", "posterior", "readr", "readxl", "rmarkdown")
  expect_identical(intersect(loaded, heavy), character())
})
