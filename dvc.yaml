# Stages read params.yaml themselves, so that no setting passes through a shell.
# `make params` composes params.yaml from conf/, as `dvc exp run` does.
vars:
  - stage: env PATH="$DVC_ROOT/.venv/bin:$PATH" python -m smoothcast.pipeline

stages:
  download:
    cmd: ${stage} download
    deps:
      - ${dataset.depends}
      - src/smoothcast/pipeline/download.py
      - src/smoothcast/data/sources.py
      - src/smoothcast/data/synthetic.py
    params:
      - dataset
    outs:
      - artifacts/stages/download

  normalize:
    cmd: ${stage} normalize
    deps:
      - artifacts/stages/download
      - src/smoothcast/pipeline/normalize.py
      - src/smoothcast/data
    params:
      - dataset
      - horizon
      - split.test
      - split.validation
    outs:
      - artifacts/stages/normalize

  stationarity:
    cmd: ${stage} stationarity
    deps:
      - artifacts/stages/normalize
      - src/smoothcast/pipeline/stationarity.py
      - src/smoothcast/diagnostics
    params:
      - dataset.seasons
      - diagnostics
    outs:
      - artifacts/stages/stationarity
      - artifacts/diagnostics.json

  windows:
    cmd: ${stage} windows
    deps:
      - artifacts/stages/normalize
      - artifacts/stages/stationarity
      - src/smoothcast/pipeline/windows.py
      - src/smoothcast/data
    params:
      - dataset.stride
      - split.stride
    outs:
      - artifacts/stages/windows

  train:
    foreach: ${model}
    do:
      cmd: ${stage} train ${key}
      deps:
        - artifacts/stages/normalize
        - artifacts/stages/stationarity
        - artifacts/stages/windows
        - src/smoothcast/pipeline/train.py
        - src/smoothcast/pipeline/tune.py
        - src/smoothcast/pipeline/explain.py
        - src/smoothcast/evaluation
        - src/smoothcast/pipeline/ranks.py
        - src/smoothcast/data
        - src/smoothcast/forecasts
        - src/smoothcast/training
        - src/smoothcast/models
      params:
        - model.${key}
        - models
        - seed
        - allow_negative
        - tuning
        - champion.metric
        - refit
        - training
        - trainer
      outs:
        - artifacts/stages/train/${key}

  # Further seeds are kept in artifacts/stages/seeds, which this stage and `paper` fill as they need.
  ensemble:
    cmd: ${stage} ensemble
    deps:
      - artifacts/stages/normalize
      - artifacts/stages/windows
      - artifacts/stages/train
      - src/smoothcast/pipeline/ensemble.py
      - src/smoothcast/pipeline/ranks.py
      - src/smoothcast/data
      - src/smoothcast/forecasts
      - src/smoothcast/training
      - src/smoothcast/models
      - src/smoothcast/evaluation
    params:
      - models
      - ensemble
    outs:
      - artifacts/stages/ensemble

  backtest:
    cmd: ${stage} backtest
    deps:
      - artifacts/stages/normalize
      - artifacts/stages/windows
      - artifacts/stages/train
      - artifacts/stages/ensemble
      - src/smoothcast/pipeline/backtest.py
      - src/smoothcast/pipeline/calibrate.py
      - src/smoothcast/forecasts
      - src/smoothcast/evaluation
    params:
      - models
      - champion
      - calibration
      - allow_negative
    outs:
      - artifacts/stages/backtest
      - artifacts/leaderboard.csv
      - artifacts/backtest.parquet
    metrics:
      - artifacts/metrics.json

  # Without an experiment's protocol it has nothing to do.
  paper:
    cmd: ${stage} paper
    deps:
      - artifacts/stages/backtest
      - src/smoothcast/pipeline/paper.py
      - src/smoothcast/pipeline/calibrate.py
      - src/smoothcast/evaluation
    params:
      - protocol
    outs:
      - artifacts/stages/paper

  # artifacts/forecast.csv is a copy from this stage's folder. It is not listed, because data whose
  # future covariates end with the target has none, and DVC has no optional outputs.
  forecast:
    cmd: ${stage} forecast
    deps:
      - artifacts/stages/normalize
      - artifacts/stages/train
      - artifacts/stages/ensemble
      - artifacts/stages/backtest
      - src/smoothcast/pipeline/forecast.py
      - src/smoothcast/pipeline/refit.py
      - src/smoothcast/pipeline/ranks.py
      - src/smoothcast/data
      - src/smoothcast/forecasts
      - src/smoothcast/training
      - src/smoothcast/models
    params:
      - models
      - champion
      - seed
      - training
      - trainer
    outs:
      - artifacts/stages/forecast
      - artifacts/models
      - artifacts/run.json

  # `persist` keeps this stage out of DVC's run cache: going back to earlier settings
  # still records a run in MLflow, and renews artifacts/forecast.csv.
  report:
    cmd: ${stage} report
    deps:
      - artifacts/stages/normalize
      - artifacts/stages/stationarity
      - artifacts/stages/windows
      - artifacts/stages/train
      - artifacts/stages/backtest
      - artifacts/stages/paper
      - artifacts/stages/forecast
      - src/smoothcast/pipeline/report.py
      - src/smoothcast/pipeline/results.py
      - src/smoothcast/report
      - src/smoothcast/tracking
    params:
      - dataset
      - tracking
      - protocol
    outs:
      - artifacts/stages/report:
          persist: true
      - artifacts/report.html

plots:
  - Error by step:
      x: step
      y:
        artifacts/stages/backtest/steps.csv: mae
      template: .dvc/plots/by_model.json
  - Leaderboard:
      template: bar_horizontal_sorted
      x: mase
      y:
        artifacts/leaderboard.csv: model
