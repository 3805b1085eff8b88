# Simulated shrimp and logbooks.

shrimp_weight <- list(a = 6e-4, b = 3)

shrimp_means <- 30 * (1 - exp(-0.35 * 1:4))

# Four ages in two strata. Each tow has its own mix of ages, and sex changes at 21 mm.
simulate_shrimp_survey <- function(years = 2021:2024, tows_each = 12, measured = 150) {
  tows <- expand.grid(tow = seq_len(tows_each), year = years)
  count <- nrow(tows)
  tows$stratum <- ifelse(tows$tow <= tows_each / 3, "east", "west")
  tows$X <- stats::runif(count, 0, 100)
  tows$Y <- stats::runif(count, 4900, 5000)
  tows$depth <- stats::runif(count, 120, 320)
  tows$density <- stats::rlnorm(count, 8, 0.5)
  fish <- tows[rep(seq_len(count), each = measured), c("year", "tow")]
  fish$age <- c(replicate(count, sample(4, measured, TRUE, stats::rgamma(4, c(4, 8, 8, 6)))))
  fish$length <- round(stats::rnorm(nrow(fish), shrimp_means[fish$age], 0.9), 1)
  past <- fish$length - stats::rlogis(nrow(fish), 21, 0.7)
  fish$sex <- ifelse(past > 1, "female", ifelse(past > 0, "transitional", "male"))
  own <- tows[rep(seq_len(count), each = measured), ]
  fish$weight <- 6e-4 * fish$length^3 * (own$depth / 200)^-0.1 *
    stats::rlnorm(nrow(fish), 0.08 * sin(own$X / 15) + 0.03 * (fish$year %% 2), 0.06)
  rownames(fish) <- NULL
  list(tows = tows, fish = fish, strata = data.frame(stratum = c("east", "west"), area = c(3000, 1000)))
}

logbook_year_effect <- function(year) 6 + sin(year) / 3

# Better vessels join over time, so that the plain yearly mean misleads.
simulate_logbook <- function(rows = 3000, years = 2015:2024, vessels = 30, strata = 4) {
  skill <- sort(stats::rnorm(vessels, 0, 0.3))
  year <- sample(years, rows, TRUE)
  vessel <- ceiling(vessels * stats::rbeta(rows, 1 + (year - min(years)) / length(years), 1.5))
  month <- sample(3:10, rows, TRUE)
  stratum <- sample(strata, rows, TRUE)
  fleet <- 1 + vessel %% 2
  effects <- skill[vessel] + stats::rnorm(12, 0, 0.15)[month] + stats::rnorm(2, 0, 0.2)[fleet] +
    stats::rnorm(strata, 0, 0.2)[stratum]
  data.frame(
    year = year, month = month, vessel = paste0("V", vessel), fleet = c("Gulf", "Nova Scotia")[fleet],
    stratum = stratum + 12, cpue = stats::rlnorm(rows, logbook_year_effect(year) + effects, 0.4)
  )
}

# Gives every vessel a licence and a holder of its own.
with_owners <- function(records) cbind(records, licence = records$vessel, holder = records$vessel)

expect_bilingual_figure <- function(x, ...) {
  withr::local_pdf(NULL)
  withr::local_options(OutDec = ",")
  words <- lapply(c("en", "fr"), function(lang) {
    built <- testthat::expect_no_warning(ggplot2::ggplot_build(autoplot(x, ..., lang = lang)))
    c(lapply(built$plot$scales$scales, `[[`, "name"), built$plot$labels$caption)
  })
  testthat::expect_false(identical(words[[1]], words[[2]]))
}
