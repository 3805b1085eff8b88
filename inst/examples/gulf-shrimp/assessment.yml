format: 1
stock:
  en: Northern shrimp, Sept-Îles (example)
  fr: Crevette nordique, Sept-Îles (exemple)
note:
  en: >
    An example, not official advice. The data are from DFO Research Document 2012/006, and the method from Science
    Response 2023/044. The survey index is in billions of shrimp, and the priors are illustrative.
  fr: >
    Exemple sans valeur d’avis officiel. Les données proviennent du document de recherche 2012/006 du MPO et la méthode,
    de la réponse des Sciences 2023/044. L’indice du relevé est en milliards de crevettes, et les distributions a priori
    sont données à titre d’illustration.
unit: t
seed: 2010

fit_production:
  catch: landings.csv
  index: survey.csv
  model: schaefer
  fixed_se: 0.15
  priors:
    r: {prior_lognormal: {median: 0.4, sd_log: 0.3}}
    K: {prior_lognormal: {median: 140000, cv: 0.5}}
    psi: {prior_lognormal: {median: 0.2, cv: 0.4}}
    sigma2: {prior_inverse_gamma: {shape: 4, scale: 0.05}}

reference_points:
  lrp: {ref_bmsy: 0.4}
  usr: {ref_bmsy: 0.8}
  trp: {ref_bmsy: 1}

catch_advice:
  rules: gulf_rules
  quantile: 0.35

retro:
  peels: 5
