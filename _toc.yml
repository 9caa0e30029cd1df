format: jb-book
root: chapters/index
parts:
  - caption: The paper's six figures
    chapters:
      - file: chapters/fig1_coarray
      - file: chapters/fig2_mse_accuracy
      - file: chapters/fig3_resolution
      - file: chapters/fig4_efficiency_snr
      - file: chapters/fig5_efficiency_separation
      - file: chapters/fig6_mse_sensors
  - caption: Play
    chapters:
      - file: chapters/explorer
  - caption: First steps
    chapters:
      - file: chapters/beams
      - file: chapters/subspaces
  - caption: The theory
    chapters:
      - file: chapters/model
      - file: chapters/theorem1
      - file: chapters/theorem2
      - file: chapters/crb
      - file: chapters/appendices
  - caption: The verdicts
    chapters:
      - file: chapters/ledger
      - file: chapters/errata
  - caption: Teaching
    chapters:
      - file: chapters/lab
      - file: chapters/lecturers
  - caption: Make it yours
    chapters:
      - file: chapters/download
      - file: chapters/your_array
      - file: chapters/your_estimator
      - file: chapters/your_paper
      - file: chapters/your_data
      - file: chapters/your_sound
  - caption: Beyond the paper
    chapters:
      - file: chapters/breakdown
      - file: chapters/many_sensors
      - file: chapters/closing_the_gap
      - file: chapters/random_scenes
      - file: chapters/counting_sources
      - file: chapters/array_design
      - file: chapters/imperfect_arrays
  - caption: Manual
    chapters:
      - file: chapters/manual_building
      - file: chapters/manual_commands
      - file: chapters/manual_files
      - file: chapters/manual_trust
      - file: chapters/manual_sound
      - file: chapters/manual_benchmark
      - file: chapters/manual_estimators
      - file: chapters/manual_baselines
      - file: chapters/manual_measured
      - file: chapters/manual_engine
      - file: chapters/manual_limits
      - file: chapters/symbols
      - file: chapters/api
      - file: chapters/contributing
      - file: chapters/bibliography
