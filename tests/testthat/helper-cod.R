cod_data <- function(cod = simulate_cod_3ps()) age_data(cod$catch, cod$surveys, cod$biology, cod$landings)

cod_models <- function(cod = simulate_cod_3ps()) {
  cod_3ps_models(cod$condition, catchability_offsets(cod$offshore, cod$combined, 1983:1996, "8+"))
}
