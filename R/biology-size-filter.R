#' Leave out tows of small fish
#'
#' Sets a taxon's density to zero in each tow whose mean fish weighs less than `min_weight`. This
#' suits fish that shoal by size. The default is the weight from which redfish count as predators in
#' DFO's framework for striped shrimp.
#'
#' @param data A data frame with a row for each tow.
#' @param density The name of the column to filter.
#' @param weight,count The names of the columns with the weight of the catch, in kilograms, and the
#'   number of fish in that weight.
#' @param min_weight The lightest mean weight to keep, in kilograms.
#' @param uncounted What to do with a tow that has a catch but no count or no weight: `"stop"`,
#'   `"keep"` it, set it to `"zero"`, or make it `"missing"` so that a model leaves it out.
#' @return `data`, with `density` filtered. Its attribute `size_filter` records the settings and how
#'   many tows were `small` or `unknown`.
#' @examples
#' tows <- data.frame(redfish = c(80, 120, 0), kg = c(2, 3, 0), n = c(10, 150, 0))
#' size_filter(tows, "redfish", weight = "kg", count = "n")
#' @export
size_filter <- function(data, density, weight, count, min_weight = 0.044,
                        uncounted = c("stop", "keep", "zero", "missing")) {
  call <- rlang::current_env()
  columns <- c(density = check_string(density), weight = check_string(weight), count = check_string(count))
  min_weight <- check_number(min_weight, above = 0)
  uncounted <- check_choice(uncounted, c("stop", "keep", "zero", "missing"))
  table <- named_columns(check_rows(data, "data", call), columns, call)
  values <- lapply(rlang::set_names(names(columns)), function(name) amount_column(table, name))
  caught <- (values$density > 0) %in% TRUE
  lacking <- lapply(values[c("count", "weight")], function(x) caught & (is.na(x) | x == 0))
  for (name in if (uncounted == "stop") names(lacking)) {
    refuse_rows(
      table, name, lacking[[name]], "must be above zero where there is a catch",
      "Fill it in, or set {.arg uncounted} to {.val keep}, {.val zero} or {.val missing}."
    )
  }
  unknown <- lacking$count | lacking$weight
  mean_weight <- ifelse(caught & !unknown, values$weight / values$count, NA)
  warn_if_grams(mean_weight, min_weight, weight)
  # A mean of exactly `min_weight` must not be lost to rounding.
  small <- which(mean_weight < min_weight * (1 - 1e-12))
  filtered <- replace(values$density, small, 0)
  if (any(unknown)) {
    if (uncounted != "keep") filtered[unknown] <- if (uncounted == "zero") 0 else NA
    cli::cli_inform(c(i = "{sum(unknown)} tow{?s} with {.field {density}} of unknown size: {.val {uncounted}}."))
  }
  data[[density]] <- filtered
  attr(data, "size_filter") <- list(
    density = density, min_weight = min_weight, uncounted = uncounted, small = length(small), unknown = sum(unknown)
  )
  data
}

warn_if_grams <- function(mean_weight, min_weight, column) {
  usual <- stats::median(mean_weight, na.rm = TRUE)
  if (isTRUE(usual > 200 * min_weight || usual < min_weight / 200)) {
    cli::cli_warn(c(
      "The usual fish weighs {signif(usual, 3)}, far from the {.arg min_weight} of {min_weight}.",
      i = "Check that {.field {column}} and {.arg min_weight} are both in kilograms."
    ), class = "leadline_weight_units")
  }
}

# Like input_table(), for columns that the user names.
named_columns <- function(data, columns, call) {
  require_columns(data, columns, "data", call)
  list(values = lapply(columns, function(column) data[[column]]), labels = columns, arg = "data", call = call)
}

amount_column <- function(table, name) {
  values <- number_column(table, name, missing = NULL)
  refuse_rows(table, name, values < 0, "must not be negative", "Correct the value, or leave the cell empty.")
  values
}
