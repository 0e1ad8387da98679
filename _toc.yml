format: jb-book
root: book/01_introduction.ipynb
parts:
  - caption: The stages
    chapters:
      - file: book/02_data_merge.ipynb
      - file: book/03_quality_control.ipynb
      - file: book/04_changepoint_tests.ipynb
      - file: book/05_sampling_fill.ipynb
      - file: book/06_quantile_matching.ipynb
      - file: book/07_rs92_corrections.ipynb
      - file: book/08_rharm.ipynb
      - file: book/09_joint_method.ipynb
      - file: book/10_error_estimation.ipynb
      - file: book/11_trend_maps.ipynb
      - file: book/12_using_the_dataset.ipynb
  - caption: Manual
    chapters:
      - file: book/manual/install
      - file: book/manual/command-line
      - file: book/manual/getting-data
      - file: book/manual/input-formats
      - file: book/manual/sonde-history
      - file: book/manual/reference-series
      - file: book/manual/dataset
      - file: book/manual/report-and-export
      - file: book/manual/settings
      - file: book/manual/simulated-network
      - file: book/manual/coverage
      - file: book/manual/departures
      - file: book/manual/validation
      - file: book/manual/performance
      - file: book/manual/clusters
      - file: book/manual/api
      - file: book/manual/contributing
      - file: book/manual/references
