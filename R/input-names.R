# Column names. Those in leadline's vocabulary are recognised in any case and in French; any other
# is left exactly as the user wrote it.

column_spellings <- list(
  year = c("annee", "an", "yr", "years", "annees"),
  month = "mois",
  catch = c("capture", "captures", "prise", "prises", "catches", "catch_t", "captures_t", "prises_t"),
  landings = c("debarquement", "debarquements", "landings_t", "debarquements_t"),
  tac = "tac_t",
  index = "indice",
  value = "valeur",
  estimate = "estimation",
  biomass = c("biomasse", "biomass_t", "biomasse_t"),
  series = "serie",
  sex = "sexe",
  stratum = "strate",
  area = "superficie",
  density = "densite",
  vessel = "navire",
  fleet = "flottille",
  length = "longueur",
  weight = "poids",
  indicator = "indicateur",
  characteristic = "caracteristique",
  experiment = "experience",
  knot = c("noeud", "n\u0153ud"),
  recruits = "recrues",
  growth = "croissance",
  recruit_growth = "croissance_des_recrues",
  mature = "fraction_mature",
  survey = c("releve", "releves"),
  timing = c("moment", "periode_du_releve"),
  maturity = "maturite",
  stock_weight = c("poids_du_stock", "stock_weight_kg"),
  catch_weight = c("poids_des_prises", "poids_des_captures", "catch_weight_kg"),
  age = NULL, cpue = NULL, cv = NULL, good = NULL, lower = NULL, released = NULL, returned = NULL,
  se = NULL, se_log = NULL, set = NULL, source = NULL, stock = NULL, upper = NULL
)

# Lower case, without accents, and with underscores between words.
fold_name <- function(names) {
  accented <- utf8ToInt("\u00e0\u00e2\u00e7\u00e8\u00e9\u00ea\u00eb\u00ee\u00ef\u00f4\u00f9\u00fb")
  plain <- utf8ToInt("aaceeeeiiouu")
  fold <- function(name) {
    codes <- utf8ToInt(name)
    codes <- codes[!codes %in% 0x300:0x36f]
    # The capitals of these letters are 32 places before them.
    place <- match(codes, c(accented, accented - 32L))
    intToUtf8(ifelse(is.na(place), codes, c(plain, plain)[place]))
  }
  folded <- vapply(as_utf8(names), fold, "", USE.NAMES = FALSE)
  tolower(gsub("^_|_$", "", gsub("[ ._()\u00a0-]+", "_", folded)))
}

# In the C locale R does not know that a script's or a file name's text is UTF-8.
as_utf8 <- function(text) {
  unmarked <- Encoding(text) == "unknown" & validUTF8(text)
  if (any(unmarked)) {
    Encoding(text)[unmarked] <- "UTF-8"
  }
  enc2utf8(text)
}

canonical_names <- function(names) {
  spellings <- Map(c, names(column_spellings), column_spellings)
  place <- match(fold_name(names), unlist(spellings))
  ifelse(is.na(place), names, rep(names(spellings), lengths(spellings))[place])
}
