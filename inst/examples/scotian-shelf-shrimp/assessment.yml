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

# X and Y are in km, areas in km², tows in kg/km², and catches in tonnes.
make_knots:
  grid: grid.csv
  n_knots: 12

fit_delay:
  tows: tows.csv
  catch: logbook.csv
  growth: growth.csv
  mature: mature.csv
  model: spatial
  mortality: independent

reference_points:
  quantity: ssb
  lrp: {ref_max: {years: all, fraction: 0.2}}

decision_table:
  catch: [0, 250, 500, 750, 1000, 1500]
  growth: median
  mature: {predict_mature: mature.csv}
  female_share: 0.552

retro:
  peels: 5

autoplot:
  tac: landings.csv
