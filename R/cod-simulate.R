#' Simulate a stock like 3Ps cod
#'
#' Draws a stock from the equations of model 11 in DFO's assessment framework for 3Ps cod, at ages 2 to 14+
#' from 1959 to 2018. The surveys' years, ages and seasons are the document's. **Every number is made
#' up**, the bounds on the landings included. The `cod-3ps` example of [use_example()] is the default seed.
#'
#' | Survey | Years | Ages | Season |
#' |---|---|---|---|
#' | `RV`, DFO's research vessel | 1997-2018, but for 2006 | 2-14+ | April |
#' | `RV offshore`, the same before it had inshore strata | 1983-1996 | 2-14+ | February to April |
#' | `ERHAPS` | 1978-1991 | 2-14+ | February and March |
#' | `GEAC` | 1998-2005 | 2-14+ | November and December |
#' | `Gillnet` and `Longline`, the sentinel surveys | 1995-2018 | 4-10 and 3-10 | June to November |
#'
#' An index below 0.02 at age 2, or 0.004 at older ages, is recorded as zero. M is 0.3 times the
#' exponential of an effect times the standardised condition series.
#'
#' The random walks of recruitment and F are bent to pass through set values in a few years, so that
#' every seed has a decline, a moratorium from 1994 and a reopening in 1997. Their steps are therefore
#' larger than those drawn, and their SDs have no true value.
#'
#' @param seed Each seed gives another stock.
#' @return A list of data frames. `catch` (thousands), `surveys`, `biology` (kg) and `landings` (t) are
#'   for [age_data()]. `condition` is the condition-based M from 1978. `offshore` and `combined` are the
#'   research survey from 1997 without its inshore strata and with them, for [catchability_offsets()].
#'
#'   The attribute `truth` has each year's `ssb`, `recruitment`, and `f` and `m` over ages 5 to 8. The
#'   attribute `parameters` has true values, named as the terms of model 11.
#' @seealso [cod_3ps_models()]
#' @examples
#' cod <- simulate_cod_3ps()
#' age_data(cod$catch, cod$surveys, cod$biology, cod$landings)
#' tail(attr(cod, "truth"))
#' @export
simulate_cod_3ps <- function(seed = 1) {
  with_fixed_stream(check_count(seed, min = 0), {
    condition <- draw_cod_condition()
    stock <- draw_cod_stock(condition)
    biology <- cod_biology()
    mean_rate <- function(rate) colMeans(rate[cod_ages %in% 5:8, ])
    structure(
      c(draw_cod_catch(stock, biology), draw_cod_surveys(stock), list(biology = biology, condition = condition)),
      truth = new_table(
        year = cod_years, ssb = colSums(stock$n * biology$weight * biology$maturity), recruitment = stock$n[1, ],
        f = mean_rate(stock$f), m = mean_rate(stock$m)
      ),
      parameters = cod_parameters
    )
  })
}

cod_ages <- 2:14

cod_years <- 1959:2018

cod_zero_limits <- c("2" = 0.02, "3+" = 0.004)

cod_parameters <- c(
  "m_effect[2-5]" = 0.1, "m_effect[6+]" = 0.25, "sd_abundance[3+]" = 0.1,
  "sd_observation[catch, 2]" = 0.9, "sd_observation[catch, 3-4]" = 0.5, "sd_observation[catch, 5-8]" = 0.2,
  "sd_observation[catch, 9+]" = 0.35, "sd_observation[RV]" = 0.45, "sd_observation[RV offshore]" = 0.55,
  "sd_observation[ERHAPS]" = 0.6, "sd_observation[GEAC]" = 0.7, "sd_observation[Gillnet]" = 0.4,
  "sd_observation[Longline]" = 0.35
)

cod_cells <- function() new_table(year = rep(cod_years, each = length(cod_ages)), age = cod_ages)

# What to add to a walk over `years` so that it has the `values` in the years that name them.
bend_walk <- function(walk, years, values) {
  pins <- as.numeric(names(values))
  stats::approx(pins, values - walk[match(pins, years)], years)$y
}

draw_cod_condition <- function() {
  years <- 1978:2018
  trend <- stats::approx(c(1978, 1986, 1992, 1998, 2005, 2014, 2018), c(0.3, 0.28, 0.35, 0.28, 0.3, 0.39, 0.36), years)
  noise <- stats::filter(stats::rnorm(length(years), sd = 0.07), 0.4, "recursive")
  new_table(year = years, value = round(trend$y * exp(as.vector(noise)), 3))
}

# Fish grow more slowly and mature earlier as time goes on.
cod_biology <- function() {
  cells <- cod_cells()
  change <- stats::plogis((cells$year - 1990) / 6)
  weight <- function(age) signif(13 * (1 - 0.15 * change) * (-expm1(-0.125 * age))^3, 3)
  cbind(
    cells, weight = weight(cells$age), catch_weight = weight(cells$age + 0.5),
    maturity = round(stats::plogis(1.6 * (cells$age - 6.3 + 1.2 * change)), 3)
  )
}

# F in one period between breaks, at ages 2 to 9+. Age 2 walks alone. `history` is F over ages 5 to 8.
draw_cod_fishing <- function(history, selectivity) {
  years <- do.call(seq, as.list(range(as.numeric(names(history)))))
  correlation <- diag(8)
  correlation[-1, -1] <- neighbour_correlation(7, 0.95)
  steps <- 0.15 * matrix(stats::rnorm(8 * (length(years) - 1)), ncol = 8) %*% chol(correlation)
  log_f <- apply(rbind(log(history[[1]] * selectivity), steps), 2, cumsum)
  log_f[, -1] <- log_f[, -1] + bend_walk(log(rowMeans(exp(log_f[, 4:7]))), years, log(history))
  t(exp(log_f))
}

# Abundance and mortalities, with a row for each age and a column for each year.
draw_cod_stock <- function(condition) {
  f <- cbind(
    draw_cod_fishing(
      c("1959" = 0.3, "1975" = 0.55, "1980" = 0.35, "1992" = 0.8, "1993" = 0.45),
      c(0.002, 0.04, 0.25, 0.65, 1, 1.15, 1.15, 1)
    ),
    draw_cod_fishing(
      c("1994" = 0.025, "1996" = 0.03, "1997" = 0.09, "1999" = 0.3, "2008" = 0.25, "2018" = 0.16),
      c(0.004, 0.015, 0.12, 0.5, 1, 1.3, 1.3, 1.1)
    )
  )[pmin(cod_ages, 9) - 1, ]
  reference <- condition$value[condition$year <= 2012]
  covariate <- (condition$value - mean(reference)) / stats::sd(reference)
  covariate <- c(rep(mean(covariate[1:5]), length(cod_years) - length(covariate)), covariate)
  m <- 0.3 * exp(outer(unname(cod_parameters[ifelse(cod_ages <= 5, "m_effect[2-5]", "m_effect[6+]")]), covariate))
  walk <- cumsum(stats::rnorm(length(cod_years), sd = 0.25))
  history <- c("1959" = 120, "1972" = 80, "1983" = 105, "1992" = 50, "2004" = 40, "2018" = 35)
  recruits <- exp(walk + bend_walk(walk, cod_years, log(1000 * history)))
  survival <- exp(-f - m)
  oldest <- length(cod_ages)
  n <- matrix(recruits[1] * cumprod(c(1, survival[-oldest, 1])), oldest, length(cod_years))
  n[oldest, 1] <- n[oldest, 1] / (1 - survival[oldest, 1])
  for (year in seq_along(cod_years)[-1]) {
    alive <- n[, year - 1] * survival[, year - 1]
    errors <- stats::rnorm(oldest - 1, sd = cod_parameters[["sd_abundance[3+]"]])
    n[, year] <- c(recruits[year], c(alive[seq_len(oldest - 2)], sum(alive[oldest - 0:1])) * exp(errors))
  }
  list(n = n, f = f, m = m, z = f + m)
}

# The true landings fall anywhere between the bounds, and the catch at age adds up to those reported.
draw_cod_catch <- function(stock, biology) {
  caught <- stock$n * stock$f / stock$z * -expm1(-stock$z)
  period <- findInterval(cod_years, c(1959, 1976, 1978, 1987, 1990, 1994, 1997, 2004))
  lower <- c(0.85, 0.8, 0.95, 0.9, 0.9, 0.9, 0.95, 0.95)[period]
  upper <- c(1.25, 1.3, 1.1, 1.35, 1.2, 1.2, 1.25, 1.1)[period]
  misreporting <- stats::runif(length(period), log(lower), log(upper)) + stats::rnorm(length(period), sd = 0.02)
  landed <- round(colSums(caught * biology$catch_weight) / exp(misreporting))
  oldest <- length(cod_ages)
  groups <- c("2", "3-4", "5-8", "9+")[findInterval(cod_ages[-oldest], c(2, 3, 5, 9))]
  sd <- unname(cod_parameters[paste0("sd_observation[catch, ", groups, "]")])
  shares <- apply(caught, 2, function(numbers) {
    older <- rev(cumsum(rev(numbers)))[-1]
    conditional <- stats::plogis(stats::rnorm(oldest - 1, log(numbers[-oldest] / older), sd))
    c(conditional, 1) * cumprod(c(1, 1 - conditional))
  })
  numbers <- shares * rep(landed / colSums(shares * biology$catch_weight), each = oldest)
  list(
    catch = cbind(cod_cells(), catch = signif(as.vector(numbers), 3)),
    landings = new_table(
      year = cod_years, landings = landed, lower = round(lower * landed), upper = round(upper * landed)
    )
  )
}

draw_cod_surveys <- function(stock) {
  cells <- cod_cells()
  # `q` starts at the youngest age, and its last value serves all older ones.
  observe <- function(name, years, ages, timing, q) {
    kept <- cells$year %in% years & cells$age %in% ages
    rows <- cbind(survey = name, cells[kept, ], timing = rep(timing, each = length(ages)))
    expected <- q[pmin(seq_along(ages), length(q))] * stock$n[kept] * exp(-rows$timing * stock$z[kept])
    sd <- cod_parameters[[paste0("sd_observation[", name, "]")]]
    cbind(rows, index = expected * exp(stats::rnorm(nrow(rows), sd = sd)))
  }
  record <- function(rows) {
    rows$index <- signif(rows$index, 3) * (rows$index >= unname(cod_zero_limits[1 + (rows$age > 2)]))
    without_row_names(rows)
  }
  q <- 1e-4 * c(0.35, 0.8, 1.1, 1.4, 1.6, 1.7, 1.7)
  # The mean tow offshore, over that of the whole area: the young are inshore, and the old are not.
  ratio <- c(0.6, 0.7, 0.8, 0.95, 1.05, 1.1, 1.14)
  combined <- observe("RV", setdiff(1997:2018, 2006), cod_ages, 0.29, q)
  offshore <- combined
  spread <- ifelse(offshore$age < 8, 0.15, 0.02)
  offshore$index <- offshore$index * ratio[pmin(offshore$age - 1, 7)] * exp(stats::rnorm(nrow(offshore), sd = spread))
  surveys <- rbind(
    combined,
    observe("RV offshore", 1983:1996, cod_ages, rep(c(0.29, 0.21, 0.12, 0.29), c(2, 3, 5, 4)), q * ratio),
    observe("ERHAPS", 1978:1991, cod_ages, 0.16, 1e-4 * c(0.2, 0.5, 1, 1.7, 2.2, 2.5, 2.6)),
    observe("GEAC", 1998:2005, cod_ages, 0.92, 1e-4 * c(0.01, 0.3, 1, 2, 2.5, 2.5, 2.2)),
    observe("Gillnet", 1995:2018, 4:10, 0.67, 1e-4 * c(0.05, 0.8, 3, 4.5, 4, 3, 2)),
    observe("Longline", 1995:2018, 3:10, 0.67, 1e-4 * c(2, 7, 14, 20, 24, 24, 22, 20))
  )
  columns <- c("year", "age", "index")
  list(surveys = record(surveys), offshore = record(offshore)[columns], combined = record(combined)[columns])
}
