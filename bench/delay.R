# The time of the spatial delay-difference model, with its standard errors, against the same model in
# TMB with fields on the whole mesh.
#   Rscript bench/delay.R [folder]
# Run it from the package's root, with leadline and TMB installed. Without a folder, the data are
# simulated. A folder holds these files, with knots, vertices and triangles counted from 1:
#   tows.csv               year, knot, biomass_kg_km2, recruit_kg_km2
#   catch.csv              year, knot, catch_kg
#   growth_by_stratum.csv  year, stratum, g, g_recruit
#   knots.csv              knot, stratum, area_km2, vertex
#   mesh_vertices.csv      x, y
#   mesh_triangles.csv     v1, v2, v3

library(leadline)
source("tests/testthat/helper-delay.R")
source("tests/testthat/helper-delay-reference.R")
options(leadline.threads = 1)

read_stock <- function(folder) {
  file <- function(name) read.csv(file.path(folder, paste0(name, ".csv")))
  columns <- function(name, ...) setNames(file(name)[c(...)], names(c(...)))
  vertices <- file("mesh_vertices")[c("x", "y")]
  knots <- columns("knots", knot = "knot", stratum = "stratum", area = "area_km2", vertex = "vertex")
  knots[c("x", "y")] <- vertices[knots$vertex, ]
  catch <- columns("catch", year = "year", knot = "knot", catch = "catch_kg")
  catch$catch <- catch$catch / 1000
  mesh <- list(loc = unname(as.matrix(vertices)), graph = list(tv = unname(as.matrix(file("mesh_triangles")))))
  list(
    tows = columns("tows", year = "year", knot = "knot", biomass = "biomass_kg_km2", recruits = "recruit_kg_km2"),
    growth = columns(
      "growth_by_stratum", year = "year", stratum = "stratum", growth = "g", recruit_growth = "g_recruit"
    ),
    catch = catch, knots = knots, mesh = make_mesh(knots, c("x", "y"), mesh = mesh), model = "spatial"
  )
}

simulated <- function(...) withr::with_seed(1, simulate_delay_stock("spatial", ...))$arguments # nolint: object_usage.
settings <- list(mortality = "random_walk", q_biomass = 1, q_recruit = 0.6, bias_terms = TRUE)
cpu <- function(code) sum(system.time(code)[c("user.self", "sys.self")])

time_fit <- function(label, stock, repeats = 5) {
  seconds <- numeric(repeats)
  for (run in seq_len(repeats)) seconds[run] <- cpu(fit <- do.call(fit_delay, c(stock, settings)))
  cat(sprintf(
    "%-22s %5d tows %3d knots %4d vertices %7.2f CPU s (first %.2f)  logLik %.4f  sound %s\n", label, nrow(stock$tows),
    nrow(stock$knots), nrow(stock$mesh$mesh$loc), median(seconds), seconds[1], logLik(fit), sanity(fit)$all_ok
  ))
  invisible(list(fit = fit, seconds = median(seconds)))
}

folder <- commandArgs(TRUE)[1]
stock <- if (is.na(folder)) simulated() else read_stock(folder)
ours <- time_fit("leadline", stock)

# TMB gets leadline's starting values, and its compilation is not counted.
compile_delay_reference("tests/testthat/fixtures/delay.cpp", "-O2 -g0 -w", safebounds = FALSE)
parameters <- ours$fit$model$parameters
start <- setNames(leadline:::delay_natural(parameters, parameters$start), parameters$name)
seconds <- cpu(theirs <- fit_reference_delay(reference_delay(c(stock, settings), start, ours$fit$model$latent)))
cat(
  sprintf(
    "TMB %.1f CPU s, logLik %.4f: leadline is %.0f times faster\n", seconds, theirs$log_lik, seconds / ours$seconds
  )
)
biomass <- trajectory(ours$fit, "biomass")
years <- seq_along(biomass$year)
cat(sprintf(
  "Greatest relative difference in biomass %.1e, and in its error %.1e\n",
  max(abs(biomass$estimate / exp(theirs$series[years]) - 1)),
  max(abs(log(biomass$upper / biomass$estimate) / qnorm(0.975) / sqrt(diag(theirs$covariance)[years]) - 1))
))

time_fit("simulated", simulated())
time_fit("ten times the tows", simulated(tows = 600))
time_fit("twice the knots and tows", simulated(knots = 50, tows = 120), repeats = 1)
time_fit("four times the knots and tows", simulated(knots = 100, tows = 240), repeats = 1)
