#' A survey index by ogive mapping (OGMAP)
#'
#' Estimates the distribution of density at each cell of a grid from that year's tows, weighting those that are
#' near in position and depth, and sums the distributions' means over the cells. It needs no strata.
#'
#' Two places are \eqn{d = km / h + |\sqrt{depth} - \sqrt{depth'}| / v} apart, and the kernel is
#' \eqn{1 / (1 + d^s)}. A tow's weight is its kernel over the sum of the kernels between it and all the tows, so
#' that a cluster does not count many times. Its effective area is its share of the weight, summed over the
#' cells. The total \eqn{T} is the sum of effective area times density.
#'
#' For intervals, each tow is redrawn from the distribution at its own position, and the resulting total
#' \eqn{T^*} is reflected as \eqn{\max(0, 2\sqrt{T} - \sqrt{T^*})^2}.
#'
#' The method has been checked by simulation only, and not against DFO's program. Its intervals can be too
#' narrow, and one very large catch moves the total.
#'
#' @section Choosing the bandwidth:
#' Each tow is left out in turn, and its cumulative probability is read from the other tows of its year. Those
#' probabilities should be uniform. A very wide kernel always makes them so, and maps nothing. So, of about 200
#' bandwidths, those that pass a Kolmogorov-Smirnov test at 5% are kept, and the one that best predicts the tows
#' left out, by the ranked probability score, serves all years. If none passes, the most uniform is used, with a
#' warning. Adding a year can change the choice: give `bandwidth` to keep past years as they were.
#'
#' @param tows A data frame with `year`, positions in km, `depth` in m and `density`. A year can have from 2 to
#'   5,000 tows. Tows outside the grid count for the cells near them.
#' @param grid A data frame with each cell's position, `depth` and `area`. If neither table has `depth`, only
#'   positions are used.
#' @param bandwidth The shape s, the horizontal step h in km and the vertical step v in \eqn{\sqrt{m}}, such as
#'   `c(4, 42, 2)`; or those named `shape`, `horizontal` and `vertical`. By default they are chosen from the tows.
#' @param xy_cols The names of the x and y columns in both tables.
#' @param draws The number of resampled totals.
#' @inheritParams stratified_index
#' @return A [trajectory()] that also holds each year's `se`, `cv`, `area` and number of `tows`; the `bandwidth`;
#'   the `candidates` that were tried; each tow's `effective_areas`, by its `row`; and a `map` of mean densities.
#' @references Evans, G.T., Parsons, D.G., Veitch, P.J. and Orr, D.C. (2000). A local-influence method of
#'   estimating biomass from trawl surveys, with Monte Carlo confidence intervals. *Journal of Northwest Atlantic
#'   Fishery Science* 27: 133-138.
#' @seealso [autoplot.leadline_survey_index()]
#' @examples
#' folder <- use_example("striped-shrimp", tempfile())
#' tows <- subset(read_data(file.path(folder, "tows.csv")), year > 2018)
#' index <- ogive_index(tows, read_data(file.path(folder, "grid.csv")), density = "shrimp")
#' index
#' index$bandwidth
#' @export
ogive_index <- function(tows, grid, bandwidth = NULL, density = "density", xy_cols = c("X", "Y"), draws = 4000,
                        seed = NULL) {
  call <- rlang::current_env()
  draws <- check_count(draws, min = 100, max = 1e6)
  seed <- resolve_seed(seed)
  if (!is.null(bandwidth)) bandwidth <- check_bandwidth(bandwidth, call)
  survey <- read_ogive_survey(tows, grid, density, xy_cols, call)
  cells <- survey$cells
  samples <- unname(split(survey$tows, survey$tows$year))
  years <- unique(survey$tows$year)
  check_result_size(length(years), draws, "draws")
  before_fitting_step()
  candidates <- if (is.null(bandwidth)) score_bandwidths(samples, survey$tows, call)
  bandwidth <- bandwidth %||% choose_bandwidth(candidates)
  maps <- run_job(
    ogive_maps_(samples, cells, as.list(bandwidth), draws, seed, thread_count()), "Mapping", "Ogive mapping failed."
  )
  gather <- function(name) unlist(lapply(maps, `[[`, name))
  values <- matrix(gather("draws"), draws)
  table <- new_table(year = years, estimate = gather("total"), se = apply(values, 2, stats::sd))
  table$cv <- ifelse(table$estimate > 0, table$se / table$estimate, NA_real_)
  table$area <- sum(cells$area)
  table$tows <- vapply(samples, nrow, 0L)
  areas <- cbind(survey$tows[c("row", "year")], area = gather("effective_area"))
  new_survey_index(
    table, values, summarise_draws(values), rlang::hash(values),
    bandwidth = bandwidth, candidates = candidates, effective_areas = without_row_names(areas[order(areas$row), ]),
    map = map_table(rep(years, each = nrow(cells)), cells$x, cells$y, xy_cols, density = gather("mean")),
    xy_cols = xy_cols
  )
}

check_bandwidth <- function(bandwidth, call) {
  parts <- c("shape", "horizontal", "vertical")
  bandwidth <- unlist(bandwidth)
  if (!is.null(names(bandwidth))) {
    short <- match(names(bandwidth), c("s", "h", "v"))
    places <- match(parts, ifelse(is.na(short), names(bandwidth), parts[short]))
    if (anyNA(places) || length(bandwidth) != 3) {
      abort_input("{.arg bandwidth} must have the names {.field {parts}}, or none.", call = call)
    }
    bandwidth <- bandwidth[places]
  }
  bandwidth <- check_numbers(bandwidth, size = 3, min = 0.001, finite = FALSE, arg = "bandwidth", call = call)
  if (bandwidth[1] > 20) {
    abort_input(c(
      "The shape of {.arg bandwidth} can be 20 at most, not {bandwidth[1]}.", i = "The order is {.field {parts}}."
    ), call = call)
  }
  rlang::set_names(bandwidth, parts)
}

max_ogive_tows <- 5000

read_ogive_survey <- function(tows, grid, density, xy_cols, call) {
  depth_name <- function(data) names(data)[fold_name(names(data)) %in% c("depth", "profondeur")][1]
  xy <- coordinate_matrix(coordinate_table(grid, xy_cols, "grid", "xy_cols", call))
  check_class(tows, "data.frame", "a data frame", call = call)
  depths <- c(tows = depth_name(tows), grid = depth_name(grid))
  if (sum(is.na(depths)) == 1) {
    abort_input(c(
      "{.arg {names(which(is.na(depths)))}} has no {.field depth} column.", i = "Give it in both tables, or in neither."
    ), call = call)
  }
  if (anyNA(depths)) cli::cli_inform(c(i = "There is no {.field depth}, so tows are weighted by position alone."))
  rows <- read_placed_tows(tows, density, xy_cols, call, if (!anyNA(depths)) list(depth = depths[["tows"]]))
  warn_repeated_tows(rows)
  columns <- list(area = "area", depth = if (!anyNA(depths)) canonical_names(depths[["grid"]]))
  table <- input_table(grid, columns, "area", "grid", call)
  cells <- new_table(x = xy[, 1], y = xy[, 2], area = number_column(table, "area"), depth = 0)
  refuse_rows(table, "area", cells$area <= 0, "must be positive", "Give each cell's area.")
  if (anyNA(depths)) rows$depth <- 0 else cells$depth <- number_column(table, "depth")
  refuse_rows(table, "depth", cells$depth < 0, "must not be negative", "Give it as a positive number.")
  refuse_repeated_cells(xy, call)
  counts <- table(rows$year)
  unusable <- as.integer(names(counts))[counts < 2 | counts > max_ogive_tows]
  if (length(unusable)) {
    abort_input("A year must have from 2 to 5,000 tows, and {format_years(unusable)} does not.", call = call)
  }
  check_ogive_reach(rows, cells, xy_cols, call)
  list(tows = rows, cells = cells)
}

# A station may be towed twice. When most are, the rows are more likely a tow's sexes or sizes, which get averaged.
warn_repeated_tows <- function(rows) {
  place <- group_numbers(rows[c("year", "x", "y")])
  shares <- tapply(tabulate(place)[place] > 1, rows$year, mean)
  if (any(shares > 0.5)) {
    cli::cli_warn(c(
      "In {format_years(as.integer(names(which(shares > 0.5))))}, most rows of {.arg tows} share a position.",
      i = "Each row is taken as a whole tow. If a tow has a row for each sex or size, add them up first."
    ), class = "leadline_pooled_classes")
  }
}

refuse_repeated_cells <- function(xy, call) {
  repeated <- which(duplicated(complex(real = xy[, 1], imaginary = xy[, 2])))
  if (length(repeated)) {
    abort_input(c(
      "{.arg grid} repeats a cell in {cli::qty(length(repeated))}row{?s} {format_rows(repeated)}.",
      i = "Give each cell once, and not once for each year."
    ), call = call)
  }
}

# The kernel reaches any distance, so a grid that the tows missed would still get a total.
check_ogive_reach <- function(tows, cells, xy_cols, call) {
  diagonal <- function(places) sqrt(diff(range(places$x))^2 + diff(range(places$y))^2)
  reach <- max(diagonal(cells), diagonal(tows)) / 4
  some <- cells[unique(round(seq(1, nrow(cells), length.out = 500))), ]
  missed <- vapply(split(tows, tows$year), function(year) {
    distances <- Mod(outer(complex(real = some$x, imaginary = some$y), complex(real = year$x, imaginary = year$y), `-`))
    stats::weighted.mean(rowSums(distances <= reach) == 0, some$area)
  }, 0)
  if (all(missed > 0.9)) {
    abort_input(c(
      "The tows are far from the grid.", x = "They span {describe_extent(cbind(tows$x, tows$y), xy_cols)}.",
      x = "The grid spans {describe_extent(cbind(cells$x, cells$y), xy_cols)}.",
      i = "Give both in kilometres, in the same projection."
    ), call = call)
  }
  if (any(missed > 0.1)) {
    cli::cli_warn(c(
      "In {format_years(as.integer(names(which(missed > 0.1))))}, over a tenth of the grid is far from every tow.",
      i = "That part takes its density from tows more than {format_number(reach)} km away."
    ), class = "leadline_unsampled_cells")
  }
}

# Steps are tried in proportion to the spacing of the tows and to the spread of their depths.
score_bandwidths <- function(samples, tows, call) {
  spacing <- sqrt((stats::var(tows$x) + stats::var(tows$y)) * length(samples) / nrow(tows))
  spread <- stats::sd(sqrt(tows$depth))
  candidates <- expand.grid(
    shape = c(3, 4, 6), horizontal = signif(max(spacing, 0.01) * 2^c(-1, -0.5, 0, 0.5, 1, 1.5, 2, 2.5, 3, 4, 6), 2),
    vertical = if (spread > 0.01) signif(spread * 2^c(-3:1, 3), 2) else Inf, KEEP.OUT.ATTRS = FALSE
  )
  scores <- run_job(
    ogive_scores_(samples, candidates, thread_count()), "Choosing a bandwidth", "Ogive mapping failed.", call
  )
  cbind(candidates, gap = scores$gap, error = scores$error, uniform = scores$gap <= 1.358 / sqrt(nrow(tows)))
}

choose_bandwidth <- function(candidates) {
  best <- order(!candidates$uniform, ifelse(candidates$uniform, candidates$error, candidates$gap))[1]
  if (!candidates$uniform[best]) {
    cli::cli_warn(c(
      "No bandwidth gives the tows uniform probabilities, so the nearest is used.",
      i = "The intervals may mislead. See {.field candidates} in the result."
    ), class = "leadline_bandwidth")
  }
  unlist(candidates[best, c("shape", "horizontal", "vertical")])
}
