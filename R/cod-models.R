#' The 17 models of the 3Ps cod framework
#'
#' The models of table 2 in DFO's assessment framework for 3Ps cod, each named by its stage and number.
#' The framework chose `C11`. They fit data whose surveys are named as in [simulate_cod_3ps()].
#'
#' | Model | Differs from | By |
#' |---|---|---|
#' | `A1` | | Logistic selectivity, before 1994 and after |
#' | `A2` | | A correlated random walk in F, which ages 9+ share |
#' | `A3` | | F autoregressive over ages and years, with a break in 1994 |
#' | `A4` | `A2` | A break in 1994 |
#' | `A5`, `A6` | `A4` | Age 2, or ages 2 and 3, decoupled |
#' | `B7`, `B8` | `A5` | An SD of the catch's logits for each age, or for ages 2, 3-4, 5-8 and 9+ |
#' | `B9` | `B8` | Logits correlated across ages |
#' | `C10` | `B8` | The sentinel surveys |
#' | `C11`, `C12` | `C10` | M driven by condition at ages 2-5 and 6+, or equal to the condition-based M |
#' | `C13` | `C11` | No sentinel surveys |
#' | `D14` | `C11` | Year effects at each age |
#' | `D15`, `D16`, `D17` | `C10`, `C11`, `C13` | Year effects in two groups of ages |
#'
#' M is otherwise 0.3. At ages 8+, the research survey has one catchability before 1997 and after,
#' apart from the `offsets`.
#'
#' @section Where the document is unclear:
#' * Its table and its text differ on models 14 and 17. Both estimate the effect of condition here, as
#'   its comparison of the stages says.
#' * It does not give the year effects' groups. They are ages 2-5 and 6+, in the trawl surveys only.
#' * Catchability is the same at ages 8+ in every trawl survey, and `A3` has one mean F at ages 9+.
#' * The research survey's two periods each have their own SD. Mortalities are means over ages 5 to 8.
#'
#' @param condition The condition-based M, as [m_covariate()] takes it. It is standardised over 1978 to 2012.
#' @param offsets Those of `RV offshore`, from [catchability_offsets()].
#' @return A named list of models, for [fit_age()] or [fit_age_models()].
#' @examples
#' cod <- simulate_cod_3ps()
#' offsets <- catchability_offsets(cod$offshore, cod$combined, years = 1983:1996, ages = "8+")
#' models <- cod_3ps_models(cod$condition, offsets)
#' names(models)
#' models$C11
#' @export
cod_3ps_models <- function(condition, offsets) {
  rlang::check_required(condition)
  rlang::check_required(offsets)
  surveys <- function(sentinel, year_effects = NULL) {
    trawl <- function(...) survey_at_age(q = "8+", zero_limit = cod_zero_limits, year_effects = year_effects, ...)
    c(
      list(
        RV = trawl(), "RV offshore" = trawl(offsets = offsets, q_with = "RV", q_with_ages = "8+"), ERHAPS = trawl(),
        GEAC = trawl()
      ),
      if (sentinel) rlang::rep_named(c("Gillnet", "Longline"), list(survey_at_age(zero_limit = cod_zero_limits)))
    )
  }
  walk <- function(...) f_walk(share = "9+", ...)
  logit_groups <- c("3-4", "5-8", "9+")
  two_groups <- c("2-5", "6+")
  a2 <- age_model(walk(), m_constant(0.3), catch_logits(), surveys(FALSE), mean_ages = "5-8")
  a5 <- update(a2, f = walk(breaks = 1994, decouple = "2"))
  b8 <- update(a5, catch = catch_logits(sd = logit_groups))
  c10 <- update(b8, surveys = surveys(TRUE))
  c11 <- update(c10, m = m_covariate(condition, base = 0.3, groups = two_groups, reference_years = 1978:2012))
  list(
    A1 = update(a2, f = f_logistic(blocks = 1994)), A2 = a2, A3 = update(a2, f = f_ar1(mean = "9+", breaks = 1994)),
    A4 = update(a2, f = walk(breaks = 1994)), A5 = a5, A6 = update(a2, f = walk(breaks = 1994, decouple = "2-3")),
    B7 = update(a5, catch = catch_logits(sd = "each")), B8 = b8,
    B9 = update(b8, catch = catch_logits(sd = logit_groups, correlation = "ar1")),
    C10 = c10, C11 = c11, C12 = update(c10, m = m_given(condition)), C13 = update(c11, surveys = surveys(FALSE)),
    D14 = update(c11, surveys = surveys(TRUE, "each")), D15 = update(c10, surveys = surveys(TRUE, two_groups)),
    D16 = update(c11, surveys = surveys(TRUE, two_groups)), D17 = update(c11, surveys = surveys(FALSE, two_groups))
  )
}
