# Runs R CMD check with no network, prints testthat's totals, and fails on any error or warning.

# The check looks for dependency cycles in the repositories, so it is given an empty one.
repository <- tempfile()
dir.create(file.path(repository, "src", "contrib"), recursive = TRUE)
invisible(file.create(file.path(repository, "src", "contrib", "PACKAGES")))
options(repos = c(CRAN = paste0("file://", repository)))

folder <- tempfile()
result <- devtools::check(
  document = FALSE, force_suggests = TRUE, check_dir = folder, error_on = "never",
  env_vars = c(NOT_CRAN = "true", `_R_CHECK_SYSTEM_CLOCK_` = "false", `_R_CHECK_TESTS_NLINES_` = "0")
)

output <- unlist(lapply(Sys.glob(file.path(folder, "*.Rcheck", "tests", "testthat.Rout*")), readLines))
reports <- grep("[ FAIL ", output, fixed = TRUE)
if (!length(reports)) {
  stop("The tests did not run to their end.", call. = FALSE)
}
writeLines(output[min(reports):max(reports)])
totals <- cli::ansi_strip(output[max(reports)])
count <- function(kind) as.integer(sub(paste0(".*", kind, " ([0-9]+).*"), "\\1", totals))
cat(sprintf("testthat: %d passed, %d failed, %d skipped\n", count("PASS"), count("FAIL"), count("SKIP")))

if (length(result$errors) || length(result$warnings) || count("WARN") > 0 || count("PASS") == 0) {
  stop("The check or the tests gave errors or warnings.", call. = FALSE)
}
