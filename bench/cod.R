# The CPU time of the 17 models of the 3Ps cod framework, with five peels each. Usage: Rscript bench/cod.R

library(leadline)
options(leadline.threads = 1, width = 160)

cod <- simulate_cod_3ps()
data <- age_data(cod$catch, cod$surveys, cod$biology, cod$landings)
models <- cod_3ps_models(cod$condition, catchability_offsets(cod$offshore, cod$combined, 1983:1996, "8+"))
time <- system.time(compared <- fit_age_models(data, models, peels = 5))
print(compared)
fits <- unlist(lapply(compared$retros, `[[`, "fits"), recursive = FALSE)
passed <- sum(vapply(fits, function(fit) sanity(fit)$all_ok, NA))
cat(sprintf("%d of 102 fits passed their checks, in %.0f CPU seconds\n", passed, sum(time[1:2])))
