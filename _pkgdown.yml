# pkgdown's default destination is docs/, which holds pages of our own.
destination: site

template:
  bootstrap: 5

# Name each topic by its file in man/, one to a line, as tools/check-index.sh expects.
reference:
- title: Run an assessment
  desc: From a folder of tables and settings to advice and a report.
  contents:
  - use_example
  - assess
  - report
  - report_figures
  - export_results
  - compare_assessments

- title: Read your files
  contents:
  - read_data
  - read_lowestoft

- title: Make a survey index from its design
  contents:
  - tow_density
  - size_filter
  - stratified_index
  - ogive_index
  - belly_bag_recruits
  - area_occupied
  - habitat_association
  - autoplot.leadline_survey_index

- title: Make a survey index from a spatial model
  contents:
  - add_utm_columns
  - make_mesh
  - fit_sdm
  - families
  - sdmTMBpriors
  - replicate_df
  - predict.leadline_sdm
  - get_index
  - get_index_sims
  - density_map
  - sdm_methods
  - sdm_parts
  - residuals.leadline_sdm
  - simulate.leadline_sdm
  - sdmTMB_cv
  - sdmTMB_simulate
  - plot_smooth
  - plot_anisotropy
  - autoplot.leadline_mesh

- title: Find growth and maturity from length samples
  contents:
  - fit_length_weight
  - raise_lengths
  - fit_mixture
  - abundance_at_age
  - fit_von_bertalanffy
  - growth_rates
  - mature_fraction
  - predict_mature
  - regression_methods

- title: Summarise logbooks and port samples
  contents:
  - assign_survey_year
  - standardize_cpue
  - fishing_effort
  - catch_female_share
  - exploitation_rate
  - effort_grid
  - rule_of_five

- title: Fit a surplus production model
  contents:
  - fit_production
  - priors
  - auxiliary_series
  - productivity
  - sampler_control
  - production_methods
  - prior_sensitivity
  - moving_points

- title: Fit a delay-difference model
  contents:
  - make_knots
  - fit_delay
  - delay_methods
  - residuals.leadline_delay
  - simulate.leadline_delay
  - sweep_catchability
  - projection_skill

- title: Fit an age-structured model
  contents:
  - age_data
  - standardize_proportions
  - age_model
  - f_walk
  - m_constant
  - survey_at_age
  - catch_lognormal
  - fit_age
  - fit_age_models
  - age_methods
  - age_figures
  - fit_surba
  - leave_out
  - example_age_data
  - simulate_cod_3ps
  - cod_3ps_models

- title: Estimate natural mortality from condition or tags
  contents:
  - fit_condition
  - condition_methods
  - simulate_condition
  - fit_tagging
  - tagging_methods
  - simulate_tagging
  - brownie_rates
  - mortality_methods

- title: Check, compare and draw fits
  contents:
  - sanity
  - runs_test
  - retro
  - compare_fits
  - likelihood_methods
  - update.leadline_fit
  - autoplot

- title: Follow indicators
  contents:
  - status_indicator
  - egg_production
  - predator_index
  - warning_signs
  - stack_indicators
  - traffic_light
  - cross_correlation

- title: Set reference points and find stock status
  desc: These take any yearly series, from a model or not.
  contents:
  - trajectory
  - sum_trajectories
  - reference_points
  - reference_rules
  - stock_status
  - relative_status
  - simulate_msy
  - ref_simulated
  - autoplot.leadline_msy
  - replacement_ratio
  - f_spr

- title: Give catch advice
  contents:
  - harvest_rule
  - empirical_rule
  - catch_advice
  - decision_table
  - project
  - project.leadline_delay
  - project.leadline_age

- title: Test harvest rules
  contents:
  - evaluate_rules
  - trial_scenario
  - indicator_rule
  - summary.leadline_trial
  - autoplot.leadline_trial
  - check_refits
  - batches

- title: Bring work from sdmTMB, JABBA or SAM
  contents:
  - sdmTMB_migration
  - build_jabba
  - fit_jabba
  - hindcast_jabba
  - fw_jabba
  - jbplot
  - jbplot_ensemble
  - normIndex
  - as_age_model

articles:
- title: Gulf shrimp by a production model
  navbar: ~
  desc: DFO Science Response 2023/044
  contents:
  - gulf-shrimp
  - harvest-rules

- title: Gulf shrimp by an indicator
  navbar: ~
  desc: DFO Research Document 2012/006
  contents:
  - gulf-indicator

- title: Striped shrimp
  navbar: ~
  desc: DFO's framework for Shrimp Fishing Area 4
  contents:
  - striped-shrimp

- title: Eastern Scotian Shelf shrimp
  navbar: ~
  desc: DFO Research Document 2025/063
  contents:
  - scotian-shelf-shrimp

- title: 3Ps cod
  navbar: ~
  desc: DFO's assessment framework for cod in NAFO Subdivision 3Ps
  contents:
  - cod-3ps
