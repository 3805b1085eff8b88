#' Families for `fit_sdm()`
#'
#' These join R's own [gaussian()], [binomial()], [poisson()] and [Gamma()]. With mean \eqn{\mu} and
#' dispersion \eqn{\phi}:
#'
#' | Family | Response | Spread |
#' |---|---|---|
#' | `gaussian`, `student` | any | scale \eqn{\phi} |
#' | `lognormal` | positive | \eqn{\phi} is the SD of the log, and \eqn{\mu} is the mean, not the median |
#' | `Gamma` | positive | shape \eqn{\phi} |
#' | `tweedie` | zero or more | variance \eqn{\phi \mu^p}, with p between 1 and 2 |
#' | `nbinom1`, `nbinom2` | counts | variance \eqn{\mu (1 + \phi)}, or \eqn{\mu + \mu^2 / \phi} |
#' | `truncated_nbinom2` | counts from 1 | `nbinom2` without its zeros |
#' | `Beta` | between 0 and 1 | precision \eqn{\phi} |
#'
#' A delta model has one component for whether anything is caught, and one for how much. Its offset
#' enters the second. In a Poisson-link model (Thorson 2018) the components are the logs of the
#' number of groups and of the weight of a group, and the offset enters the first.
#'
#' @param link,link1,link2 `"identity"`, `"log"`, `"inverse"`, `"logit"` or `"cloglog"`, as suits
#'   the family.
#' @param df The degrees of freedom, above 1. By default they are estimated.
#' @param type `"standard"` or `"poisson-link"`.
#' @return A family, for [fit_sdm()].
#' @examples
#' tweedie()
#' delta_gamma(type = "poisson-link")
#' @name families
NULL

positive_links <- c("log", "identity", "inverse")

family_links <- list(
  gaussian = c("identity", "log", "inverse"), student = c("identity", "log", "inverse"),
  binomial = c("logit", "cloglog", "log"), Beta = c("logit", "cloglog"), poisson = c("log", "identity"),
  nbinom1 = "log", nbinom2 = "log", truncated_nbinom2 = "log", tweedie = c("log", "identity"),
  Gamma = positive_links, lognormal = positive_links
)

# As in R's families, a link may be written without quotes.
link_name <- function(link) {
  expression <- rlang::quo_get_expr(link)
  bare <- is.symbol(expression) && as.character(expression) %in% unlist(family_links)
  if (bare) as.character(expression) else rlang::eval_tidy(link)
}

new_family <- function(name, link, ..., call = rlang::caller_env()) {
  link <- check_choice(link, family_links[[name]], "link", call)
  structure(c(list(family = name, link = link, ...), stats::make.link(link)[c("linkfun", "linkinv")]), class = "family")
}

#' @rdname families
#' @export
tweedie <- function(link = "log") new_family("tweedie", link_name(rlang::enquo(link)))

#' @rdname families
#' @export
lognormal <- function(link = "log") new_family("lognormal", link_name(rlang::enquo(link)))

#' @rdname families
#' @export
nbinom1 <- function(link = "log") new_family("nbinom1", link_name(rlang::enquo(link)))

#' @rdname families
#' @export
nbinom2 <- function(link = "log") new_family("nbinom2", link_name(rlang::enquo(link)))

#' @rdname families
#' @export
truncated_nbinom2 <- function(link = "log") new_family("truncated_nbinom2", link_name(rlang::enquo(link)))

#' @rdname families
#' @export
Beta <- function(link = "logit") new_family("Beta", link_name(rlang::enquo(link))) # nolint: object_name.

#' @rdname families
#' @export
student <- function(link = "identity", df = NULL) {
  if (!is.null(df)) check_number(df, above = 1)
  new_family("student", link_name(rlang::enquo(link)), df = df)
}

new_delta_family <- function(name, link1, link2, type, call = rlang::caller_env()) {
  poisson_link <- check_choice(type, c("standard", "poisson-link"), call = call) == "poisson-link"
  link1 <- link1 %||% if (poisson_link) "log" else "logit"
  if (poisson_link && !identical(c(link1, link2), c("log", "log"))) {
    abort_input("Both links of a Poisson-link model are {.val log}.", call = call)
  }
  parts <- list(new_family("binomial", link1, call = call), new_family(name, link2, call = call))
  about <- list(
    delta = TRUE, link = c(link1, link2), family = c("binomial", name),
    type = if (poisson_link) "poisson_link_delta" else "standard"
  )
  structure(c(parts, about), class = "leadline_delta_family")
}

#' @rdname families
#' @export
delta_gamma <- function(link1 = NULL, link2 = "log", type = c("standard", "poisson-link")) {
  new_delta_family("Gamma", link_name(rlang::enquo(link1)), link_name(rlang::enquo(link2)), type)
}

#' @rdname families
#' @export
delta_lognormal <- function(link1 = NULL, link2 = "log", type = c("standard", "poisson-link")) {
  new_delta_family("lognormal", link_name(rlang::enquo(link1)), link_name(rlang::enquo(link2)), type)
}

#' @rdname families
#' @export
delta_truncated_nbinom2 <- function(link1 = "logit", link2 = "log") {
  new_delta_family("truncated_nbinom2", link_name(rlang::enquo(link1)), link_name(rlang::enquo(link2)), "standard")
}

#' @export
print.leadline_delta_family <- function(x, ...) {
  cat("Family: ", family_label(read_family(x, NULL)), "\nLinks: ", toString(x$link), "\n", sep = "")
  invisible(x)
}

# A family as plain data: each component's `family` and `link`, and `delta`, `type` and `df`.
read_family <- function(family, call) {
  if (rlang::is_string(family)) {
    known <- c(names(family_links), "delta_gamma", "delta_lognormal", "delta_truncated_nbinom2")
    family <- get(check_choice(family, known, "family", call), topenv())
  }
  if (is.function(family)) family <- family()
  if (!is.list(family) || !is.character(family[["family"]]) || !is.character(family[["link"]])) {
    abort_input("{.arg family} must be a family such as {.code tweedie()}, not {describe_value(family)}.", call = call)
  }
  delta <- isTRUE(family[["delta"]])
  known <- if (delta) c("binomial", "Gamma", "lognormal", "truncated_nbinom2") else names(family_links)
  if (!all(family$family %in% known)) {
    abort_input(c(
      "The {.val {setdiff(family$family, known)}} family is not supported{if (delta) ' in a delta model' else ''}.",
      i = "See {.help leadline::families}."
    ), call = call)
  }
  for (number in seq_along(family$family)) {
    check_choice(family$link[number], family_links[[family$family[number]]], "link", call)
  }
  list(family = family$family, link = family$link, delta = delta, type = family[["type"]], df = family[["df"]])
}

is_poisson_link <- function(family) identical(family[["type"]], "poisson_link_delta")

family_label <- function(family) {
  if (!family$delta) {
    return(family$family)
  }
  paste0("delta_", tolower(family$family[2]), if (is_poisson_link(family)) " (poisson-link)")
}

# Unlike R's own inverse links, these do not stop at the machine's precision.
inverse_link <- function(eta, link) {
  switch(
    link, identity = eta, log = exp(eta), inverse = 1 / eta, logit = stats::plogis(eta), cloglog = -expm1(-exp(eta))
  )
}

# From a list of each component's predictors, a list of the mean parameter of its distribution.
component_means <- function(family, predictors) {
  if (!is_poisson_link(family)) {
    return(unname(Map(inverse_link, predictors, family$link)))
  }
  encounter <- inverse_link(predictors[[1]], "cloglog")
  list(encounter, exp(predictors[[1]] + predictors[[2]]) / encounter)
}

# The same, but the mean of what is observed, which differs for a truncated distribution.
expected_values <- function(family, predictors, phi) {
  means <- component_means(family, predictors)
  last <- length(means)
  if (family$family[last] == "truncated_nbinom2") {
    means[[last]] <- means[[last]] / -expm1(-phi * log1p(means[[last]] / phi))
  }
  means
}
