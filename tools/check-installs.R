# Installs the package away from the checkout, from the release in dist/ with no network for cargo and then
# from a git URL, and each time assesses `gulf-shrimp` and writes its report in an empty folder.

checkout <- normalizePath(".", "/")
tarball <- file.path(checkout, "dist", paste0("leadline_", read.dcf("DESCRIPTION", "Version"), ".tar.gz"))
if (!file.exists(tarball)) stop("There is no release in dist/. Run `make release` first.", call. = FALSE)

main_job <- function(library_folder) {
  library(leadline, lib.loc = library_folder)
  result <- assess(use_example("gulf-shrimp", "my-stock"))
  stopifnot(file.size(report(result, "avis.docx", lang = "fr")) > 1e4)
  result$advice
}

advice_after <- function(install) {
  library_folder <- withr::local_tempdir()
  withr::local_dir(withr::local_tempdir())
  install(library_folder)
  callr::r(main_job, list(library_folder))
}

from_release <- advice_after(function(library_folder) {
  withr::local_envvar(CARGO_NET_OFFLINE = "true", CARGO_HOME = withr::local_tempdir(), LEADLINE_TARGET_DIR = NA)
  callr::rcmd("INSTALL", c(paste0("--library=", library_folder), tarball), fail_on_status = TRUE)
})
from_git <- advice_after(function(library_folder) {
  remotes::install_git(
    paste0("file://", checkout), git = "external", lib = library_folder, dependencies = FALSE, force = TRUE
  )
})
stopifnot(isTRUE(all.equal(from_release, from_git)))
print(from_release)
cat("Both installs ran, and gave the same advice.\n")
