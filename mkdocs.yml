site_name: smoothcast
site_description: Diagnose a time series, compare models on it, and forecast it with calibrated prediction intervals.
use_directory_urls: false

theme:
  name: material
  font: false
  features: [navigation.sections, content.code.copy, search.highlight]

plugins:
  - search

markdown_extensions:
  - tables
  - pymdownx.superfences
  - toc: {permalink: true}

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - index.md
  - tutorial.md
  - install.md
  - How to:
      - how-to/plan.md
      - how-to/day-ahead.md
      - how-to/promotions.md
      - how-to/totals.md
      - how-to/database.md
      - how-to/effort.md
      - how-to/schedule.md
      - how-to/serve.md
      - how-to/prefect.md
      - how-to/pipeline.md
      - how-to/mlflow.md
      - how-to/gpus.md
      - how-to/cluster.md
      - how-to/own-model.md
      - troubleshooting.md
  - Reference:
      - commands.md
      - settings.md
      - api.md
      - data.md
      - formats.md
  - Methods:
      - screening.md
      - diagnostics.md
      - evaluation.md
      - uncertainty.md
      - new-series.md
      - explanations.md
      - Models:
          - models/baselines.md
          - models/effects.md
          - models/pretrained.md
          - models/chronos2.md
          - models/boosted.md
          - models/networks.md
          - models/stochastic.md
          - models/tagi.md
          - models/dynamical.md
          - models/ensemble.md
      - architecture.md
  - Measurements:
      - results.md
      - The five papers:
          - papers.md
          - papers/alpha-rnn.md
          - papers/stochastic-gru.md
          - papers/lecture.md
          - papers/tagi-lstm.md
          - papers/twelve-tricks.md
      - performance.md
