# @package _global_
defaults:
  - override /dataset: ibm
  - _self_
models: [rnn, alpha, alpha_t, gru, lstm]
split: {test: 608, validation: 400, stride: 1, origins: 0}
diagnostics: {effects: false, closures: false, limits: false, wall_clock: false, long_season: false}
dataset: {layout: {outliers: keep}}
champion: {refit: false}
training: {steps: 12000, max_epochs: 1000, batch_size: 80, learning_rate: 0.001, schedule: constant, weight_decay: 0.0,
  clip_norm: 0.0, averaging: 0.0, recency: 0.0, checks: 48, patience: 6}
model:
  rnn: &papers {units: 10, prior: bayes, prior_share: 1.0, prior_sds: [1.0, 0.002], first_sd: 1.0, draws: 10, interval: weights, paths: 10,
    strategy: rolling, head: point, anchor: none, calendar: false, lookback: 2, readout_init: glorot, transform: null}
  alpha: {<<: *papers, units: 5}
  alpha_t: *papers
  gru: {<<: *papers, units: 15}
  lstm: *papers
protocol:
  source: Dixon (2020), Industrial Forecasting with Exponentially Smoothed Recurrent Neural Networks, Table 4
  setting: The paper's networks
  seeds: 3
  figures:
    RMSE, day 1: {score: rmse, steps: [1, 1]}
    95% held, day 1: {score: coverage_95, steps: [1, 1], intervals: raw}
    RMSE, days 1-5: {score: rmse}
    95% held, days 1-5: {score: coverage_95, intervals: raw}
    RMSE, day 5: {score: rmse, steps: [5, 5]}
    95% held, calibrated: {score: coverage_95}
  published:
    rnn: {"RMSE, day 1": 3.093, "95% held, day 1": 0.879, "RMSE, days 1-5": 7.565, "95% held, days 1-5": 0.483}
    alpha: {"RMSE, day 1": 3.303, "95% held, day 1": 0.920, "RMSE, days 1-5": 5.413, "95% held, days 1-5": 0.713}
    alpha_t: {"RMSE, day 1": 2.743, "95% held, day 1": 0.895, "RMSE, days 1-5": 3.829, "95% held, days 1-5": 0.808}
    gru: {"RMSE, day 1": 3.038, "95% held, day 1": 0.868, "RMSE, days 1-5": 5.252, "95% held, days 1-5": 0.572}
    lstm: {"RMSE, day 1": 2.914, "95% held, day 1": 0.895, "RMSE, days 1-5": 4.236, "95% held, days 1-5": 0.689}
  variants:
    With learned noise:
      models: [bayes_rnn, bayes_alpha, bayes_alpha_t, bayes_gru, bayes_lstm]
      training: {steps: 600, recency: 0.0}
  departures:
    - Every weight starts with an sd of 1 around a small mean, and Adam runs at a constant 0.001 with no weight decay.
    - The paper gives no batch size. Each of a step's ten weight draws sees eight windows, so 250 steps are an epoch.
    - Training stops after six epochs without a gain in the MSE, which is measured on validation.
    - rnn to lstm are the paper's networks here. They have Bayesian weights, two lags of the price, and an interval from the spread of ten weight draws.
    - The bayes_ models are smoothcast's. They also learn the noise, and start from the last price. naive is no change.
    - The paper states no split. The last 604 days are the targets at day 5, and 400 days before the test serve for early stopping and calibration.
    - The paper's five-day figures probably pool days 1 to 5, so they stand beside that column.
