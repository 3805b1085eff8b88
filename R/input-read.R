#' Read a table
#'
#' @param path A CSV file.
#' @return A data frame.
#' @export
read_data <- function(path) {
  utils::read.csv(path)
}
