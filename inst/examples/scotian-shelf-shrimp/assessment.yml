format: 1
stock:
  en: Eastern Scotian Shelf shrimp (simulated example)
  fr: Crevette nordique de l’est du plateau néo-écossais (exemple simulé)
note:
  en: >
    An example, not official advice. The yearly landings and TAC are from DFO Research Document 2025/063. They are by
    calendar year, and each is used as the catch between that year’s survey and the next. All other data are
    simulated, the positions of catches included.
  fr: >
    Exemple sans valeur d’avis officiel. Les débarquements et les TAC annuels proviennent du document de recherche
    2025/063 du MPO. Ils sont établis par année civile et tiennent lieu des prises entre le relevé de l’année et le
    suivant. Toutes les autres données sont simulées, y compris la position des prises.
unit: t
seed: 2024

# X and Y are in km and areas in km². Tows catch kilograms, and logbooks record tonnes and hours.
# Each step's result is used further down by its name.
steps:
  densities:
    tow_density: {tows: tows.csv, distance_unit: nmi, name: biomass}
  tows:
    belly_bag_recruits:
      lengths: belly-bag.csv
      tows: densities
      length_weight: {a: 0.0006, b: 3}
      distance_unit: nmi
  weights:
    fit_length_weight: {fish: weights.csv, by: none, field: none}
  lengths:
    raise_lengths: {lengths: lengths.csv, tows: tows, length_weight: weights}
  modes:
    fit_mixture: {lengths: lengths, means: [14, 18.5, 21.5, 24], ages: 2-5, tows: tows, strata: strata.csv}
  curve:
    fit_von_bertalanffy: modes
  growth:
    growth_rates: {lengths: lengths, curve: curve, length_weight: weights, tows: tows, recruits: belly-bag.csv}
  mature:
    mature_fraction: {lengths: lengths, length_weight: weights, tows: tows, strata: strata.csv}
  survey:
    stratified_index: {tows: tows, strata: strata.csv, density: biomass}
  logbook:
    assign_survey_year: {logbook: logbook.csv, start: June 1}
  landings:
    survey_landings: {logbook: logbook.csv, start: June 1}
  cpue:
    standardize_cpue: {logbook: logbook, effects: [month, vessel, stratum]}

make_knots:
  grid: grid.csv
  n_knots: 12

fit_delay:
  tows: tows
  catch: logbook
  growth: growth
  mature: mature
  model: spatial
  mortality: independent

reference_points:
  quantity: ssb
  lrp: {ref_max: {years: all, fraction: 0.2}}

decision_table:
  catch: [0, 250, 500, 750, 1000, 1500]
  growth: median
  mature: {predict_mature: {data: mature, mixture: modes}}
  female_share: 0.552

# Indicators from logbooks are withheld in any year with fewer than five licences, holders or vessels.
traffic_light:
  reference_years: 2005-2024
  data:
    stack_indicators:
      biomass: {trajectory: {fit: fit, quantity: biomass}}
      standard_cpue: cpue
      survey_cv: {trajectory: {fit: survey, quantity: cv}}
      commercial_area: {area_fished: {logbook: logbook, threshold: 450, cell_size: 5}}
      ssb: {trajectory: {fit: fit, quantity: ssb}}
      recruitment: {trajectory: {fit: fit, quantity: recruitment}}
      age4: {trajectory: {fit: modes, age: 4}}
      transition_length: {transition_length: {lengths: lengths, tows: tows, strata: strata.csv}}
      max_length: {maximum_length: lengths}
      commercial_count: {count_per_pound: logbook}
      exploitation: {exploitation_rate: {catch: landings, biomass: fit}}
      female_exploitation: {exploitation_rate: {catch: landings, biomass: fit, female_share: 0.552}}
      effort: {fishing_effort: logbook}
      bottom_temperature: temperature.csv
      surface_temperature: temperature.csv
      predation:
        trajectory:
          fit: {stratified_index: {tows: tows, strata: strata.csv, density: groundfish}}
          quantity: mean

retro:
  peels: 5

autoplot:
  tac: landings.csv
