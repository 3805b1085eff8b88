# Writes the tables of the two Gulf examples from tables 1 to 5 of DFO Research Document 2012/006.
#   Rscript data-raw/gulf.R FOLDER
# FOLDER holds those tables as gulf_indices.csv (stock, year, sex, source, value) and
# gulf_landings.csv (stock, year, landings_t, tac_t).

folder <- commandArgs(trailingOnly = TRUE)[1]
read <- function(name) utils::read.csv(file.path(folder, name), encoding = "UTF-8")
write <- function(table, ...) utils::write.csv(table, file.path(...), row.names = FALSE, quote = FALSE, na = "")

all_indices <- read("gulf_indices.csv")
is_sept_iles <- function(table) startsWith(table$stock, "Sept-")
indices <- all_indices[is_sept_iles(all_indices), c("year", "sex", "source", "value")]
landings <- read("gulf_landings.csv")
landings <- with(landings[is_sept_iles(landings), ], data.frame(year, landings = landings_t, tac = tac_t))

write(indices, "inst/examples/gulf-indicator/indices.csv")
write(landings, "inst/examples/gulf-indicator/landings.csv")

# The survey gives millions of males and of females. The index is their sum, in billions.
survey <- stats::aggregate(value ~ year, indices[indices$source == "survey", ], sum)
write(data.frame(year = survey$year, index = survey$value / 1000), "inst/examples/gulf-shrimp/survey.csv")
write(landings[landings$year %in% survey$year, ], "inst/examples/gulf-shrimp/landings.csv")

# The tests reproduce the published indicator of all four stocks.
published <- read("gulf_indicator_published.csv")
dir.create("tests/testthat/fixtures", recursive = TRUE, showWarnings = FALSE)
for (name in c("indices", "published")) {
  table <- if (name == "indices") all_indices else published
  table$stock[is_sept_iles(table)] <- "Sept-Iles"
  write(table, "tests/testthat/fixtures", paste0("gulf-", name, ".csv"))
}
