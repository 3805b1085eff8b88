# Makes dist/leadline_<version>.tar.gz from the last commit. It holds the source of every crate and a list
# of their licences, so it builds offline. Any arguments go to R CMD build.

run <- function(command, ...) {
  said <- system2(command, shQuote(c(...)), stdout = TRUE)
  if (!is.null(attr(said, "status"))) stop(command, " failed.\n", paste(said, collapse = "\n"), call. = FALSE)
  invisible(said)
}

if (length(run("git", "status", "--porcelain"))) message("Uncommitted changes are not in the release.")
source_folder <- file.path(tempfile(), "leadline")
dir.create(source_folder, recursive = TRUE)
archive <- tempfile(fileext = ".tar")
run("git", "archive", "--output", archive, "HEAD")
utils::untar(archive, exdir = source_folder)

crates <- withr::with_dir(file.path(source_folder, "src", "rust"), {
  run("cargo", "vendor", "--locked", "--quiet", "vendor")
  run("tar", "-cJf", "vendor.tar.xz", "vendor")
  unlink("vendor", recursive = TRUE)
  jsonlite::fromJSON(run("cargo", "metadata", "--locked", "--format-version", "1"))$packages
})
crates <- crates[!is.na(crates$source), ]
if (anyNA(crates$license)) stop("No licence is declared by ", toString(crates$name[is.na(crates$license)]), ".")
authors <- vapply(crates$authors, function(names) toString(sub("\\s*<.*", "", names)), "")
writeLines(con = file.path(source_folder, "inst", "COPYRIGHTS"), useBytes = TRUE, c(
  "The source package holds these Rust crates, with their licence texts, in src/rust/vendor.tar.xz.",
  sprintf(
    "\n%s %s\n  Licence: %s\n  Authors: %s", crates$name, crates$version, crates$license,
    ifelse(nzchar(authors), authors, paste("the", crates$name, "authors"))
  )
))
cat(
  "Copyright: See the file COPYRIGHTS for the Rust crates.\n", file = file.path(source_folder, "DESCRIPTION"),
  append = TRUE
)

dir.create("dist", showWarnings = FALSE)
withr::with_dir(
  "dist", writeLines(run(file.path(R.home("bin"), "R"), "CMD", "build", commandArgs(TRUE), source_folder))
)
