# Fails unless DESCRIPTION and every crate of the workspace declare the highest Rust version that any
# locked crate needs. Too low a version lets an install fail late; too high a one turns users away.

requirements <- read.dcf("DESCRIPTION", "SystemRequirements")[[1]]
declared <- sub(".*rustc >= ([0-9.]*[0-9]).*", "\\1", requirements)

json <- system2("cargo", "metadata --locked --format-version 1 --manifest-path src/rust/Cargo.toml", stdout = TRUE)
crates <- jsonlite::fromJSON(json)$packages
ours <- is.na(crates$source)
locked <- crates[!ours & !is.na(crates$rust_version), ]
highest <- locked[order(numeric_version(locked$rust_version), decreasing = TRUE)[1], ]

versions <- stats::setNames(c(declared, crates$rust_version[ours]), c("DESCRIPTION", crates$name[ours]))
wrong <- is.na(versions) | numeric_version(versions, strict = FALSE) != highest$rust_version
if (any(wrong)) {
  stop(
    highest$name, " needs Rust ", highest$rust_version, ", the highest of the locked crates, but these declare: ",
    toString(paste(names(versions), versions)[wrong]),
    call. = FALSE
  )
}
cat("Rust", declared, "is declared, as", highest$name, "needs\n")
