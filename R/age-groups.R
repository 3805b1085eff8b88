# Groups of ages, written as a biologist would: "2", "3-4", "9+", "2, 5-6", "all" or "each".

age_group_pattern <- "^[0-9]+(-[0-9]+|\\+)?(,[0-9]+(-[0-9]+|\\+)?)*$"

check_age_groups <- function(x, words = c("all", "each"), arg = rlang::caller_arg(x), call = rlang::caller_env()) {
  if (inherits(x, "leadline_age_keys")) {
    return(x)
  }
  groups <- if (is.atomic(x) || (rlang::is_bare_list(x) && all(lengths(x) == 1))) as.character(unlist(x))
  groups <- chartr(":\u2013", "--", gsub("\\s", "", tolower(groups)))
  if (!length(groups) || !(all(grepl(age_group_pattern, groups)) || (length(groups) == 1 && groups %in% words))) {
    abort_input(c(
      "{.arg {arg}} must be groups of ages, not {describe_value(x)}.",
      i = "Write them as in {.code c(\"2\", \"3-4\", \"5+\")}, or give {.or {.val {words}}}."
    ), call = call)
  }
  # Each number would be a group of one, which shares nothing.
  if ("each" %in% words && is.numeric(x)) {
    abort_input(c(
      "{.arg {arg}} must be groups of ages written as text, not {describe_value(x)}.",
      i = "To join ages, write them as in {.val {paste0(min(x), if (length(x) > 1) paste0('-', max(x)) else '+')}}."
    ), call = call)
  }
  groups
}

is_in_age_group <- function(ages, group) {
  Reduce(`|`, lapply(strsplit(group, ",", fixed = TRUE)[[1]], function(part) {
    ends <- as.numeric(strsplit(sub("+", "-Inf", part, fixed = TRUE), "-", fixed = TRUE)[[1]])
    ages >= ends[1] & ages <= ends[length(ends)]
  }))
}

# The label of each age's group, or NA for an age that none names.
named_age_groups <- function(groups, ages, arg, call) {
  labels <- rep(NA_character_, length(ages))
  for (group in groups) {
    inside <- if (group == "all") rep(TRUE, length(ages)) else is_in_age_group(ages, group)
    if (!any(inside)) {
      abort_input("{.arg {arg}} names age {group}, but the ages there are {format_years(ages)}.", call = call)
    }
    if (any(inside & !is.na(labels))) {
      abort_input("{.arg {arg}} puts age {format_years(ages[inside & !is.na(labels)])} in two groups.", call = call)
    }
    labels[inside] <- group
  }
  labels
}

# A `label` for each of `ages`, and a `key` that is the same for all that share a value. An age that no
# group names is a group of its own.
age_sharing <- function(groups, ages, model_ages, owner, arg, call) {
  if (inherits(groups, "leadline_age_keys")) {
    return(sam_sharing(groups, ages, model_ages, call))
  }
  labels <- named_age_groups(setdiff(groups, "each"), ages, arg, call)
  labels[is.na(labels)] <- ages[is.na(labels)]
  list(label = labels, key = paste(owner, labels))
}

# One number, or numbers named by groups of ages.
check_values_by_age <- function(x, ..., arg = rlang::caller_arg(x), call = rlang::caller_env()) {
  force(arg)
  if (rlang::is_bare_list(x)) x <- unlist(x)
  values <- check_numbers(x, size = if (is.null(names(x))) 1, ..., arg = arg, call = call)
  rlang::set_names(values, check_age_groups(names(x) %||% "all", "all", paste0("names(", arg, ")"), call))
}

values_at_ages <- function(values, ages, arg, call) {
  labels <- named_age_groups(names(values), ages, arg, call)
  if (anyNA(labels)) abort_input("{.arg {arg}} has no value for age {format_years(ages[is.na(labels)])}.", call = call)
  unname(values[labels])
}
