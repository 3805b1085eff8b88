#' Example assessments
#'
#' `use_example()` copies an assessment folder, to run with [assess()] or to edit for your own stock.
#' `example_fit()` fits the model of `gulf-shrimp`, for trying out other functions.
#'
#' * `"gulf-shrimp"`: northern shrimp off Sept-Îles, 1990 to 2010, by a surplus production model.
#' * `"gulf-indicator"`: the same stock by the combined indicator and an empirical rule.
#' * `"striped-shrimp"`: a simulated survey, 2005 to 2022, by a spatiotemporal index, with a limit
#'   reference point from three rules and warning signs from eggs, predators and a local [ogive_index()].
#' * `"scotian-shelf-shrimp"`: from raw tows, lengths and logbooks, 2005 to 2024, to a spatial
#'   delay-difference model with a decision table and traffic lights.
#'   The yearly landings and TAC are from DFO Research Document 2025/063. They are by calendar year, and
#'   are used as the catch between that year's survey and the next. Everything else is simulated.
#' * `"cod-3ps"`: a stock from [simulate_cod_3ps()], 1959 to 2018, by an age-structured model whose natural
#'   mortality follows fish condition, with a decision table and two harvest rules.
#'
#' The Gulf data are from L. Savard, DFO Canadian Science Advisory Secretariat Research Document
#' 2012/006. The examples are not official advice.
#'
#' @param name The example.
#' @param path The folder to copy it to. It must be new or empty.
#' @return `use_example()` returns `path`, invisibly. `example_fit()` returns a fit from
#'   [fit_production()].
#' @examples
#' folder <- use_example("gulf-shrimp", tempfile())
#' list.files(folder)
#' example_fit()
#' @export
use_example <- function(name = "gulf-shrimp", path = name) {
  examples <- system.file("examples", package = "leadline", mustWork = TRUE)
  name <- check_choice(check_string(name), list.files(examples))
  check_string(path)
  if (file.exists(path) && (!dir.exists(path) || length(list.files(path, all.files = TRUE, no.. = TRUE)))) {
    abort_input(c("{.file {path}} already exists, and is not an empty folder.", i = "Choose another {.arg path}."))
  }
  dir.create(path, recursive = TRUE, showWarnings = FALSE)
  files <- list.files(file.path(examples, name), full.names = TRUE)
  # The copies must be editable even where the library is read-only.
  if (!dir.exists(path) || !all(file.copy(files, path, copy.mode = FALSE))) {
    abort_input(c("The example could not be copied to {.file {path}}.", i = "Choose a folder that you can write to."))
  }
  invisible(path)
}

#' @rdname use_example
#' @export
example_fit <- function() {
  folder <- system.file("examples", "gulf-shrimp", package = "leadline", mustWork = TRUE)
  fit_production(
    catch = read_data(file.path(folder, "landings.csv")),
    index = read_data(file.path(folder, "survey.csv")),
    priors = list(
      r = prior_lognormal(0.4, sd_log = 0.3),
      K = prior_lognormal(140000, cv = 0.5),
      psi = prior_lognormal(0.2, cv = 0.4),
      sigma2 = prior_inverse_gamma(4, 0.05)
    ),
    fixed_se = 0.15,
    seed = 2010
  )
}
