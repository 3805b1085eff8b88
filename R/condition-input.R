# From the user's table of fish to each one's condition, length group and set.

centimetres_per <- c(cm = 1, mm = 0.1, m = 100)

kilograms_per <- c(kg = 1, g = 0.001, lb = 0.45359237)

# From the thinnest eel to the roundest lumpfish, with room to spare. A wrong unit is a thousand times out.
possible_fulton <- c(0.03, 15)

longest_fish <- 400

fulton_k <- function(length, weight) 1e5 * weight / length^3

# The fish that are fitted, in a fixed order, in cm and kg.
read_fish <- function(arguments, call) {
  columns <- list(
    year = "year", month = "month", set = c("set", "tow", "trait", "calee"), length = "length",
    weight = c("weight", "gutted_weight", "poids_eviscere"), stock = "stock"
  )
  data <- arguments$fish
  required <- c("year", "month", if (arguments$set_effect) "set", "length", "weight")
  table <- input_table(data, with_user_spellings(columns, data), required, "fish", call)
  refuse_several_stocks(table)
  fish <- new_table(
    row = seq_len(table$rows), year = year_column(table), month = month_numbers(table),
    set = if (arguments$set_effect) label_column(table, "set") else "",
    length = measure_column(table, "length") * centimetres_per[[arguments$length_unit]],
    weight = measure_column(table, "weight") * kilograms_per[[arguments$weight_unit]]
  )
  mention_unused_columns(table)
  used <- fish$year <= (arguments$last_year %||% Inf)
  unmeasured <- used & is.na(fish$length + fish$weight)
  # The units come first, since a wrong one would make every fish too short.
  refuse_wrong_units(table, fish, used & !unmeasured, arguments)
  short <- used & !unmeasured & fish$length < arguments$min_length
  if (any(unmeasured)) mention_left_out("Leaving out {sum(unmeasured)} fish with no length or no weight.")
  if (any(short)) mention_left_out("Leaving out {sum(short)} fish under {.arg min_length}, {arguments$min_length} cm.")
  used <- used & !unmeasured & !short
  if (sum(used) < 30 || length(unique(fish$length[used])) < 3) {
    abort_input(c(
      "The model needs 30 fish of at least 3 lengths.",
      x = "{.arg fish} has {sum(used)} that can be used, of {length(unique(fish$length[used]))} length{?s}."
    ), call = call)
  }
  refuse_odd_weights(table, fish, used)
  fish <- fish[used, ]
  without_row_names(fish[order(fish$year, fish$month, fish$set, fish$length, fish$weight, method = "radix"), ])
}

# Adds the table's own names that differ from a known spelling only in case, accents or spaces.
with_user_spellings <- function(columns, data) {
  given <- if (is.data.frame(data)) names(data) else character()
  lapply(columns, function(spellings) c(spellings, canonical_names(given)[fold_name(given) %in% spellings]))
}

measure_column <- function(table, name) {
  values <- number_column(table, name, missing = NULL)
  refuse_rows(table, name, values <= 0, "must be positive", "Use {.code NA} for a fish that was not measured.")
  values
}

refuse_wrong_units <- function(table, fish, used, arguments) {
  refuse_rows(
    table, "length", used & fish$length > longest_fish, paste("is too long to be in", arguments$length_unit),
    "Correct those rows, or give the unit of the whole column in {.arg length_unit}."
  )
  k <- fulton_k(fish$length, fish$weight)
  refuse_rows(
    table, "weight", used & (k < possible_fulton[1] | k > possible_fulton[2]),
    sprintf("cannot be in %s, for a fish of that length in %s", arguments$weight_unit, arguments$length_unit),
    "Correct those rows, or give the unit of a whole column in {.arg weight_unit} or {.arg length_unit}."
  )
}

# One such weight would widen its month's spread, and so raise that year's mortality.
refuse_odd_weights <- function(table, fish, used) {
  curve <- stats::coef(stats::line(log(fish$length[used]), log(fish$weight[used]), iter = 3))
  if (!all(is.finite(curve))) curve <- c(stats::median(log(fish$weight / fish$length^3)[used]), 3)
  excess <- log(fish$weight) - curve[1] - curve[2] * log(fish$length)
  odd <- used & (excess > log(1.9) | excess < log(0.4)) & abs(excess) > 6 * stats::mad(excess[used])
  refuse_rows(
    table, "weight", odd, "is about twice the usual weight at that length or more, or under 40% of it",
    "Check those rows for a slip or another unit, such as pounds. Use {.code NA} for a weight that is not known."
  )
}

# The weight in kg of a fish whose condition is 1 is a times its length in cm to the power b.
condition_curve <- function(fish, arguments, call) {
  if (arguments$condition == "fulton") {
    return(c(a = 1e-5, b = 3))
  }
  if (is.null(arguments$length_weight)) {
    line <- stats::lm.fit(cbind(1, log(fish$length)), log(fish$weight))$coefficients
    return(c(a = exp(line[[1]]), b = line[[2]]))
  }
  curve <- c(a = arguments$length_weight[[1]], b = arguments$length_weight[[2]])
  usual <- stats::median(fish$weight / curve_weight(curve, fish$length))
  if (!isTRUE(abs(log(usual)) < log(1.5))) {
    abort_input(c(
      "The median fish weighs {signif(usual, 3)} times what {.arg length_weight} gives.",
      i = "Give {.code c(a, b)}, for a weight in kg of {.code a * length^b} with the length in cm."
    ), call = call)
  }
  curve
}

curve_weight <- function(curve, length) curve[["a"]] * length^curve[["b"]]

# The least length of each group but the first.
condition_breaks <- function(lengths, arguments, call) {
  count <- arguments$length_groups
  breaks <- arguments$length_breaks %||% stats::quantile(lengths, seq_len(count - 1) / count, names = FALSE, type = 1)
  empty <- which(tabulate(findInterval(lengths, breaks) + 1, length(breaks) + 1) == 0)
  if (length(empty)) {
    abort_input(c(
      "No fish is in {cli::qty(length(empty))}length group{?s} {.val {length_group_names(breaks)[empty]}}.",
      i = "Lengths run from {min(lengths)} to {max(lengths)} cm. Change {.arg length_groups} or {.arg length_breaks}."
    ), call = call)
  }
  breaks
}

length_group_names <- function(breaks, lang = "en") {
  if (!length(breaks)) {
    return(translate("condition_all_lengths", lang))
  }
  limits <- format_number(breaks, lang, digits = 4, drop_zeros = TRUE)
  between <- if (length(limits) > 1) paste0(utils::head(limits, -1), "-", limits[-1])
  paste(c(paste("<", limits[1]), between, paste0(limits[length(limits)], "+")), "cm")
}
