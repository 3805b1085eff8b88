# Writes the tables of the cod-3ps example, all of which are simulated. Run it from the package's root.

cod <- leadline::simulate_cod_3ps(seed = 1)
for (name in names(cod)) {
  path <- file.path("inst", "examples", "cod-3ps", paste0(name, ".csv"))
  write.csv(cod[[name]], path, row.names = FALSE, quote = FALSE)
}
