format: 1
stock:
  en: Atlantic cod in Subdivision 3Ps (simulated example)
  fr: Morue franche de la sous-division 3Ps (exemple simulé)
note:
  en: >
    An example, not official advice. The model is number 11 of DFO’s assessment framework for this stock. All the data
    are simulated, and the harvest rules are only illustrations.
  fr: >
    Exemple sans valeur d’avis officiel. Il s’agit du modèle 11 du cadre d’évaluation du MPO pour ce stock. Toutes les
    données sont simulées, et les règles de contrôle des prises ne servent que d’illustration.
unit: t
seed: 2019

# The catch is in thousands of fish, weights in kilograms, and landings in tonnes.
age_data:
  catch: catch.csv
  surveys: surveys.csv
  biology: biology.csv
  landings: landings.csv

age_model:
  f:
    f_walk: {share: 9+, breaks: 1994, decouple: 2}
  m:
    m_covariate: {x: condition.csv, base: 0.3, groups: [2-5, 6+], reference_years: 1978-2012}
  catch:
    catch_logits: {sd: [2, 3-4, 5-8, 9+]}
  surveys:
    RV: &trawl
      survey_at_age: {q: 8+, zero_limit: &limits {2: 0.02, 3+: 0.004}}
    # The research survey had no inshore strata before 1997.
    RV offshore:
      survey_at_age:
        q: 8+
        zero_limit: *limits
        q_with: RV
        q_with_ages: 8+
        offsets:
          catchability_offsets: {part: offshore.csv, whole: combined.csv, years: 1983-1996, ages: 8+}
    ERHAPS: *trawl
    GEAC: *trawl
    Gillnet: &sentinel
      survey_at_age: {zero_limit: *limits}
    Longline: *sentinel
  mean_ages: 5-8

fit_age:

reference_points:
  lrp: {ref_mean: {years: 1994}}
  usr: {ref_mean: {years: 1994, fraction: 2}}

decision_table:
  catch: [0, 1500, 3000, 4500, 6000]

catch_advice:
  # The high M of the last years would raise F40%, so it is found for earlier ones.
  f_ref: {f_spr: {share: 0.4, average_years: 1997-2012}}
  rules:
    A: {zone_rule: {removal: [0, 1]}}
    B: {zone_rule: {removal: [0.1, 1]}}

retro:
  peels: 5

leave_out:
  surveys: [RV, Gillnet, Longline]

# Other models to compare, each with the parts that differ.
fit_age_models:
  peels: 0
  models:
    M = 0.3:
      m: 0.3
    M = condition:
      m: {m_given: condition.csv}
