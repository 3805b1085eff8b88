#' Moving from sdmTMB
#'
#' Scripts for sdmTMB run after changing their `library()` line.
#'
#' @name sdmTMB_migration
NULL
