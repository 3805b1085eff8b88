# The R packages that DESCRIPTION asks for and that are absent or too old.
#   Rscript tools/r-packages.R missing   prints their names
#   Rscript tools/r-packages.R install   installs them from CRAN into the first library

missing_packages <- function() {
  fields <- read.dcf("DESCRIPTION", c("Depends", "Imports", "Suggests", "VignetteBuilder", "Config/Needs/development"))
  entries <- trimws(unlist(strsplit(fields[!is.na(fields)], ",")))
  entries <- entries[nzchar(entries) & !grepl("^R\\b($|[ (])", entries)]
  names <- sub("[[:space:](].*", "", entries)
  least <- ifelse(grepl(">=", entries), gsub(".*>=|[[:space:])]", "", entries), "0.0")
  present <- mapply(function(name, version) {
    nzchar(system.file(package = name)) && utils::packageVersion(name) >= version
  }, names, least)
  unique(names[!present])
}

action <- match.arg(commandArgs(trailingOnly = TRUE), c("missing", "install"))
wanted <- missing_packages()
if (action == "missing") {
  writeLines(wanted)
} else if (length(wanted)) {
  if ("@CRAN@" %in% getOption("repos")) {
    utils::chooseCRANmirror(ind = 1, local.only = TRUE)
  }
  utils::install.packages(wanted, Ncpus = 2)
  # install.packages() only warns when it fails.
  if (length(missing_packages())) {
    stop("Could not install these R packages: ", toString(missing_packages()), call. = FALSE)
  }
}
