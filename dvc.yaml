# `make params` writes this from src/smoothcast/pipeline/graph.py. Do not edit it.
# Stages read params.yaml themselves, so that no setting passes through a shell.
vars:
- stage: env PATH="$DVC_ROOT/.venv/bin:$PATH" python -m smoothcast.pipeline
stages:
  code:
    cmd: ${stage} code
    deps:
    - src/smoothcast
    outs:
    - artifacts/stages/code
  download:
    cmd: ${stage} download
    deps:
    - ${dataset.depends}
    - artifacts/stages/code/download.txt
    params:
    - dataset
    - adjustments
    - what_if
    outs:
    - artifacts/stages/download
  parse:
    cmd: ${stage} parse
    deps:
    - artifacts/stages/download
    - artifacts/stages/code/parse.txt
    params:
    - dataset
    outs:
    - artifacts/stages/parse
  normalize:
    cmd: ${stage} normalize
    deps:
    - artifacts/stages/parse
    - artifacts/stages/code/normalize.txt
    params:
    - horizon
    - gap
    - split.stride
    - split.test
    - split.validation
    - split.origins
    - split.from_opening
    - diagnostics.effects
    - dataset.horizon
    - dataset.test
    - dataset.stride
    outs:
    - artifacts/stages/normalize
  stationarity:
    cmd: ${stage} stationarity
    deps:
    - artifacts/stages/normalize
    - artifacts/stages/code/stationarity.txt
    params:
    - diagnostics
    - split.origins
    - dataset.seasons
    outs:
    - artifacts/stages/stationarity
    - artifacts/diagnostics.json
  windows:
    cmd: ${stage} windows
    deps:
    - artifacts/stages/normalize
    - artifacts/stages/stationarity
    - artifacts/stages/code/windows.txt
    params:
    - split.stride
    - split.validation_stride
    - split.origins
    - over
    - statistic
    - above
    - dataset.stride
    outs:
    - artifacts/stages/windows
  train:
    cmd: ${stage} train --owner=$PPID
    deps:
    - artifacts/stages/normalize
    - artifacts/stages/stationarity
    - artifacts/stages/windows
    - artifacts/stages/code/train.txt
    params:
    - model
    - seed
    - allow_negative
    - training
    - trainer
    - diagnostics.seasons
    - tuning
    - champion.metric
    - refit
    - split.origins
    - models
    - ensemble.costly
    - ensemble.least_gain
    - dataset.seasons
    outs:
    - artifacts/stages/train:
        persist: true
  ensemble:
    cmd: ${stage} ensemble
    deps:
    - artifacts/stages/normalize
    - artifacts/stages/stationarity
    - artifacts/stages/windows
    - artifacts/stages/train
    - artifacts/stages/code/ensemble.txt
    params:
    - models
    - ensemble
    - champion.metric
    - allow_negative
    outs:
    - artifacts/stages/ensemble
  champion:
    cmd: ${stage} champion
    deps:
    - artifacts/stages/normalize
    - artifacts/stages/stationarity
    - artifacts/stages/windows
    - artifacts/stages/train
    - artifacts/stages/ensemble
    - artifacts/stages/code/champion.txt
    params:
    - models
    - champion
    - calibration
    - allow_negative
    outs:
    - artifacts/stages/champion
  totals:
    cmd: ${stage} totals
    deps:
    - artifacts/stages/parse
    - artifacts/stages/normalize
    - artifacts/stages/stationarity
    - artifacts/stages/windows
    - artifacts/stages/train
    - artifacts/stages/ensemble
    - artifacts/stages/champion
    - artifacts/stages/code/totals.txt
    params:
    - models
    - model
    - champion
    - seed
    - allow_negative
    - training
    - trainer
    - split
    - diagnostics
    - tuning
    - refit
    - ensemble
    - calibration
    - dataset.test
    - dataset.stride
    - dataset.seasons
    outs:
    - artifacts/stages/totals
  backtest:
    cmd: ${stage} backtest
    deps:
    - artifacts/stages/parse
    - artifacts/stages/normalize
    - artifacts/stages/stationarity
    - artifacts/stages/windows
    - artifacts/stages/train
    - artifacts/stages/ensemble
    - artifacts/stages/champion
    - artifacts/stages/totals
    - artifacts/stages/code/backtest.txt
    params:
    - models
    - champion.metric
    - calibration
    - allow_negative
    - quantiles
    - over
    - statistic
    - above
    outs:
    - artifacts/stages/backtest
    - artifacts/leaderboard.csv
    - artifacts/backtest.parquet
    - artifacts/series.csv
    metrics:
    - artifacts/metrics.json
  paper:
    cmd: ${stage} paper
    deps:
    - artifacts/stages/normalize
    - artifacts/stages/stationarity
    - artifacts/stages/windows
    - artifacts/stages/train
    - artifacts/stages/ensemble
    - artifacts/stages/backtest
    - artifacts/stages/code/paper.txt
    params:
    - models
    - protocol
    - calibration
    - allow_negative
    outs:
    - artifacts/stages/paper
  forecast:
    cmd: ${stage} forecast
    deps:
    - artifacts/stages/parse
    - artifacts/stages/normalize
    - artifacts/stages/stationarity
    - artifacts/stages/windows
    - artifacts/stages/train
    - artifacts/stages/ensemble
    - artifacts/stages/champion
    - artifacts/stages/totals
    - artifacts/stages/backtest
    - artifacts/stages/code/forecast.txt
    params:
    - models
    - champion
    - seed
    - allow_negative
    - training
    - trainer
    - refit
    - diagnostics.seasons
    - diagnostics.effects
    - quantiles
    - over
    - statistic
    - above
    - dataset.seasons
    outs:
    - artifacts/stages/forecast
    - artifacts/anomalies.csv
    - artifacts/models
    - artifacts/run.json
  explain:
    cmd: ${stage} explain
    deps:
    - artifacts/stages/normalize
    - artifacts/stages/stationarity
    - artifacts/stages/windows
    - artifacts/stages/train
    - artifacts/stages/ensemble
    - artifacts/stages/champion
    - artifacts/stages/code/explain.txt
    params:
    - models
    outs:
    - artifacts/stages/explain
  report:
    cmd: ${stage} report
    deps:
    - artifacts/stages/normalize
    - artifacts/stages/stationarity
    - artifacts/stages/windows
    - artifacts/stages/train
    - artifacts/stages/ensemble
    - artifacts/stages/champion
    - artifacts/stages/backtest
    - artifacts/stages/paper
    - artifacts/stages/totals
    - artifacts/stages/forecast
    - artifacts/stages/explain
    - artifacts/stages/code/report.txt
    params:
    - models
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
