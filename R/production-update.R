# update() replaces a table or a list of priors whole, which can take a setting of the old fit with it.

#' @export
update.leadline_production <- function(object, ...) {
  refit <- NextMethod()
  old <- open_fit(object)$arguments
  if (any(old$catch[["cv"]] > 0) && is.null(refit$arguments$catch[["cv"]] %||% refit$arguments$catch_cv)) {
    cli::cli_warn(c(
      "The old catch had an error, and the new one is taken as exact.",
      i = "Give a {.field cv} column or {.arg catch_cv}, which can be 0."
    ), class = "leadline_lost_setting")
  }
  for (name in c("q", "tau2")) warn_of_lost_priors(name, old$priors[[name]], refit)
  refit
}

warn_of_lost_priors <- function(name, old, refit) {
  named_groups <- function(priors) if (!is.object(priors)) names(priors)
  groups <- refit$arguments[[paste0(name, "_groups")]] %||% refit$arguments$index[["series"]]
  groups <- unique(as.character(unlist(groups)))
  kept <- intersect(named_groups(refit$arguments$priors[[name]]), groups)
  lost <- setdiff(intersect(named_groups(old) %||% groups, groups), kept)
  if (!is.null(old) && length(kept) && length(lost)) {
    cli::cli_warn(c(
      "The prior on {.field {name}} for {.val {lost}} has gone back to the default.",
      i = "Name every series in the new list."
    ), class = "leadline_lost_setting")
  }
}
