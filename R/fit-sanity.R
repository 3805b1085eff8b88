#' Check a fit
#'
#' Runs the checks that decide whether a fit's numbers can be used, and gives a next step for each
#' one that fails. A fit warns about the same failures when it is made, and a report shows them at
#' the top.
#'
#' For a production model the checks are:
#' * `rhat_ok` and `ess_ok`: every parameter and every year's B/Bmsy meets the targets of
#'   [sampler_control()], and at the least an R-hat of 1.01 and a bulk ESS of 1,000.
#' * `divergences_ok`: no transition diverged.
#' * `limits_ok`: no posterior is piled against a limit of a wide, flat prior.
#' * `catch_ok`: in no year did the catch probably exceed what the stock held.
#'
#' A note, which is not a failure, names any soft bound that holds back a tenth of the draws or more.
#'
#' @param object A fit.
#' @param ... Not used.
#' @return A list with `TRUE` or `FALSE` for each check, and `all_ok`. `as.data.frame(x, lang = )`
#'   gives a row for each check or note, with `check`, `ok`, `message` and `remedy`.
#' @examples
#' checks <- sanity(example_fit())
#' checks
#' checks$all_ok
#' @export
sanity <- function(object, ...) {
  UseMethod("sanity")
}

# `ok` is NA for a note. The facts fill the placeholders of the check's translated message, and one
# that differs by language is a function of it.
new_check <- function(name, ok, ...) {
  list(name = name, ok = ok, facts = list(...))
}

new_sanity <- function(checks) {
  checks <- Filter(Negate(is.null), checks)
  tests <- Filter(function(check) !is.na(check$ok), checks)
  passed <- rlang::set_names(lapply(tests, `[[`, "ok"), paste0(vapply(tests, `[[`, "", "name"), "_ok"))
  structure(c(passed, all_ok = all(unlist(passed))), checks = checks, class = "leadline_sanity")
}

#' @export
as.data.frame.leadline_sanity <- function(x, ..., lang = "en") {
  lang <- check_lang(lang)
  stack_tables(lapply(attr(x, "checks"), function(check) {
    facts <- lapply(check$facts, function(fact) {
      if (is.numeric(fact)) {
        return(format_number(fact, lang, digits = 4, drop_zeros = TRUE))
      }
      format_list(if (is.function(fact)) fact(lang) else fact, lang, most = 6)
    })
    key <- paste0("check_", check$name)
    passed <- isTRUE(check$ok)
    new_table(
      check = check$name,
      ok = check$ok,
      message = rlang::inject(translate(paste0(key, if (passed) "_passed"), lang, !!!facts)),
      remedy = if (passed) "" else translate(paste0(key, "_remedy"), lang)
    )
  }))
}

#' @export
print.leadline_sanity <- function(x, ...) {
  print_checks(x, show_passed = TRUE)
  invisible(x)
}

print_checks <- function(sanity, show_passed) {
  table <- as.data.frame(sanity)
  marks <- ifelse(is.na(table$ok), "Note:", ifelse(table$ok, "Pass:", "FAIL:"))
  lines <- paste(marks, table$message, table$remedy)[show_passed | !table$ok %in% TRUE]
  writeLines(strwrap(c(if (!show_passed && sanity$all_ok) "The fit passed its checks.", lines), exdent = 6))
}

warn_if_unsound <- function(fit) {
  checks <- sanity(fit)
  if (!checks$all_ok) {
    table <- as.data.frame(checks)
    failed <- table[table$ok %in% FALSE, ]
    bullets <- rlang::set_names(c(rbind(failed$message, failed$remedy)), rep(c("x", "i"), nrow(failed)))
    rlang::warn(c("The fit failed its checks.", bullets), class = "leadline_unsound_fit")
  }
  fit
}
