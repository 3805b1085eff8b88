# Lints all the R code, and fails on any lint.

# object_usage_linter looks names up in the loaded package, its test helpers and testthat.
pkgload::load_all(compile = FALSE, quiet = TRUE)

folders <- c("R", "tests", "bench", "tools", "data-raw", "vignettes", "inst")
files <- list.files(folders, "\\.(R|Rmd)$", recursive = TRUE, full.names = TRUE)
lints <- unlist(lapply(files, lintr::lint), recursive = FALSE)
for (lint in lints) {
  print(lint)
}
cat(length(lints), "lints in", length(files), "files\n")
quit(status = as.integer(length(lints) > 0))
