format: 1
stock:
  en: Northern shrimp, Sept-Îles (indicator example)
  fr: Crevette nordique, Sept-Îles (exemple avec indicateur)
note:
  en: >
    An example, not official advice. The data, the indicator and the reference points are from DFO Research Document
    2012/006. The harvest rules are illustrative.
  fr: >
    Exemple sans valeur d’avis officiel. Les données, l’indicateur et les points de référence proviennent du document
    de recherche 2012/006 du MPO. Les règles de contrôle des prises sont données à titre d’illustration.
unit: t
seed: 2010

status_indicator:
  data: indices.csv
  base_years: 1990-1999

reference_points:
  lrp:
    ref_average:
      - ref_min: 1982-1989
      - ref_min: 1990-1999
  usr: {ref_mean: {years: 1996-2002, fraction: 0.8}}
  trp: {ref_mean: {years: 1996-2002}}

empirical_rule:
  catch: landings.csv
  years: 1990-2009

catch_advice:
  rules:
    A: {zone_rule: {removal: [0.5, 1]}}
    D: {zone_rule: {removal: [0, 1]}}
