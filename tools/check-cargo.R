# Stops the installation, before anything is compiled, if Rust is missing or too old.

requirements <- read.dcf("DESCRIPTION", "SystemRequirements")[[1]]
needed <- sub(".*rustc >= ([0-9.]*[0-9]).*", "\\1", requirements)

for (tool in c("cargo", "rustc")) {
  if (!nzchar(Sys.which(tool))) {
    stop(
      "leadline needs Rust ", needed, " or later, and ", tool, " was not found.\n",
      "Install Rust from https://rustup.rs, then start R again.",
      call. = FALSE
    )
  }
  said <- paste(suppressWarnings(system2(tool, "--version", stdout = TRUE, stderr = TRUE)), collapse = " ")
  found <- regmatches(said, regexec(paste(tool, "([0-9]+\\.[0-9]+\\.[0-9]+)"), said))[[1]][2]
  if (is.na(found) || numeric_version(found) < needed) {
    stop(
      "leadline needs Rust ", needed, " or later, and `", tool, " --version` says: ", said, "\n",
      "Run `rustup update stable`, or install Rust from https://rustup.rs.",
      call. = FALSE
    )
  }
  message("Using ", said)
}
