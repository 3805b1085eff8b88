# Lints all the R code, and fails on any lint.

# object_usage_linter looks names up in the loaded package, its test helpers and testthat.
pkgload::load_all(compile = FALSE, quiet = TRUE)
# The forked workers would load it only for themselves, and lints need its print method.
invisible(loadNamespace("lintr"))

folders <- c("R", "tests", "bench", "tools", "data-raw", "vignettes", "inst")
files <- list.files(folders, "\\.(R|Rmd)$", recursive = TRUE, full.names = TRUE)
found <- parallel::mclapply(files, lintr::lint, mc.cores = if (.Platform$OS.type == "unix") 2 else 1)
failed <- !vapply(found, is.list, NA)
if (any(failed)) stop("lintr could not read ", toString(files[failed]), call. = FALSE)
lints <- unlist(found, recursive = FALSE)
for (lint in lints) {
  print(lint)
}
cat(length(lints), "lints in", length(files), "files\n")

# R would let the later of two definitions replace the earlier without a word.
defined <- unlist(lapply(list.files("R", full.names = TRUE), function(file) {
  assignments <- Filter(function(expression) rlang::is_call(expression, "<-"), parse(file))
  vapply(assignments, function(assignment) deparse(assignment[[2]]), "")
}))
repeated <- unique(defined[duplicated(defined)])
writeLines(sprintf("%s is defined more than once", repeated))
quit(status = as.integer(length(lints) + length(repeated) > 0))
