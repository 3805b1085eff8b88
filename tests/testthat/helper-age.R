# The example's tables over fewer years, roughened: zeros, gaps, surveys that are late one year, biology that
# changes, and landings with every kind of bound.
age_tables <- function(seed = 1, years = 2007:2024) {
  tables <- lapply(example_age_data(seed)[c("catch", "surveys", "biology", "landings")], function(table) {
    table[table$year %in% years, ]
  })
  at <- function(table, year, age) table$year %in% year & table$age %in% age
  tables$catch$catch[at(tables$catch, 2012, 1)] <- 0
  surveys <- tables$surveys
  surveys$index[at(surveys, 2011, 2) | at(surveys, 2019, 3:4)] <- NA
  surveys$index[surveys$survey == "spring" & surveys$index < 31] <- 0
  surveys$timing[surveys$year == 2015] <- surveys$timing[surveys$year == 2015] + 0.1
  tables$surveys <- surveys[surveys$year != 2013, ]
  biology <- tables$biology
  changing <- c("weight", "catch_weight", "m")
  biology[changing] <- biology[changing] * (1 + sin(biology$year + biology$age) %o% c(0.05, 0.02, 0.09))
  tables$biology <- transform(biology, f_before_spawning = 0.2, m_before_spawning = 0.3)
  landings <- tables$landings
  landings[landings$year == 2010, c("lower", "upper")] <- NA
  landings$lower[landings$year == 2014] <- 0
  landings[landings$year == 2017, c("lower", "upper")] <- landings$landings[landings$year == 2017]
  tables$landings <- landings
  tables
}

age_condition <- data.frame(year = 2010:2024, value = 0.25 + 0.08 * sin(1:15 / 2))

quiet_age <- function(..., seed = 1) suppressMessages(fit_age(..., seed = seed))

age_fits <- new.env()

plain_age_fit <- function() {
  age_fits$plain <- age_fits$plain %||% quiet_age(age_tables(), age_model(f_walk("5+"), mean_ages = 3:5))
}

# A model with many of the parts that SAM lacks.
hybrid_age_model <- function() {
  offsets <- data.frame(age = 3:4, offset = c(-0.1, 0.15), first_year = 2008, last_year = 2014)
  age_model(
    f_walk("5+", breaks = 2016, decouple = "1"), m_covariate(age_condition, 0.2, c("1-2", "3+"), 2010:2020),
    catch_logits(sd = "2+"), mean_ages = 3:5,
    surveys = list(
      spring = survey_at_age(q = "3+", zero_limit = c("1" = 20, "2+" = 31)),
      fall = survey_at_age(q = "all", offsets = offsets)
    )
  )
}

hybrid_age_fit <- function() {
  age_fits$hybrid <- age_fits$hybrid %||% quiet_age(age_tables(), hybrid_age_model())
}

# For the example's six ages and two surveys.
sam_conf <- function(...) {
  unused <- rep(-1, 6)
  utils::modifyList(list(
    minAge = 1, maxAge = 6, keyLogFsta = rbind(c(0:4, 4), unused, unused), corFlag = 2,
    keyLogFpar = rbind(unused, c(0:2, 2, 2, 2), c(3, 3, 3, 3, -1, -1)), keyVarF = rbind(rep(0, 6), unused, unused),
    keyVarLogN = c(0, 1, 1, 1, 1, 1), keyVarObs = rbind(rep(0, 6), rep(1, 6), c(2, 2, 2, 2, -1, -1)),
    obsCorStruct = factor(c("ID", "ID", "ID")), keyCorObs = matrix(NA, 3, 5), maxAgePlusGroup = c(1, 1, 0),
    fbarRange = c(3, 5)
  ), list(...))
}
