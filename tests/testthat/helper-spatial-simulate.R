# Simulated tows on a square, and a mesh fine and wide enough for a range of 30.
square_tows <- function(count, years = 1) {
  withr::with_seed(99, data.frame(
    X = runif(count, 0, 100), Y = runif(count, 0, 100), year = rep_len(2000 + seq_len(years), count), x = rnorm(count)
  ))
}

square_mesh <- function(tows, cutoff = 8) make_mesh(tows, c("X", "Y"), cutoff = cutoff, margin = 30)

fit_without_fields <- function(formula, data, family, ...) {
  fit_sdm(formula, data, family = family, spatial = "off", spatiotemporal = "off", ...)
}
