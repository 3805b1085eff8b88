format: 1
stock:
  en: Striped shrimp (simulated example)
  fr: Crevette ésope (exemple simulé)
note:
  en: >
    An example, not official advice. The data are simulated. The method follows DFO’s framework for striped shrimp in
    Shrimp Fishing Area 4, with simpler models.
  fr: >
    Exemple sans valeur d’avis officiel. Les données sont simulées. La méthode suit le cadre du MPO pour la crevette
    ésope de la zone de pêche à la crevette 4, avec des modèles simplifiés.
unit: t
seed: 2022

# Densities are in t/km², areas in km², and X and Y in km.
fit_sdm:
  data: tows.csv
  formula: shrimp ~ 0 + factor(year) + s(depth, k = 5)
  time: year
  family: delta_lognormal
  mesh: {make_mesh: {xy_cols: [X, Y], cutoff: 15}}
  spatiotemporal: [off, iid]
  anisotropy: true
  predict_args: {newdata: grid.csv}
  index_args: {area: area}

reference_points:
  lrp:
    ref_average:
      - ref_recovery: 2005-2022
      - ref_mean: {years: 2005-2022, fraction: 0.4, geometric: true}
      - ref_min: 2005-2022

egg_index:
  lengths: lengths.csv
  tow_area: tow_area

size_filter:
  density: redfish
  weight: redfish_kg
  count: redfish_count
  min_weight: 0.044

predator_index:
  taxa: [greenland_halibut, redfish, skates, grenadiers]
  families: [tweedie, delta_lognormal]
  spatiotemporal: off
  anisotropy: false

# The southern part of the shelf stands for one fishing area.
ogive_index:
  tows: tows.csv
  grid: local-grid.csv
  density: shrimp

warning_signs:
  window: 3
  years: 2005-2022
