# @package _global_
defaults:
  - parts/as_published
  - parts/plain_network
  - override /dataset: level_and_season
  - _self_
models: [kalman, arima, rnn, es_rnn, alpha, alpha_t, gru, lstm]
split: {validation: 30}
diagnostics: {seasons: [24], differences: 1}  # these networks take no seasonal difference
network: {lookback: 30, strategy: rolling, anchor: last}
training: {steps: 1000, checks: 1}
model:
  kalman: {kind: structural, about: The Kalman filter of the true model, noise: 300.0, level: 1.0, season: 1.0}
  rnn: {units: 5, transform: mstl}
  es_rnn: {units: 5, transform: mstl}
  alpha: {units: 10, transform: mstl}
  alpha_t: {units: 5, transform: mstl}
  gru: {units: 20, transform: mstl}
  lstm: {units: 10, transform: mstl}
protocol:
  source: Dixon (2020), Industrial Forecasting with Exponentially Smoothed Recurrent Neural Networks, Table 1
  seeds: 3
  figures:
    MSE: {score: mse, steps: [5, 5]}
    MAE: {score: mae, steps: [5, 5]}
  published:
    rnn: {MSE: 560.6, MAE: 18.73}
    es_rnn: {MSE: 562.8, MAE: 18.77}
    alpha: {MSE: 447.3, MAE: 16.84}
    alpha_t: {MSE: 563.9, MAE: 18.84}
    gru: {MSE: 703.2, MAE: 21.06}
    lstm: {MSE: 590.3, MAE: 19.22}
    arima: {MSE: 575.6, MAE: 18.96}
  departures:
    - The paper gives no seed, so this is another draw of its process and its table is only a guide.
    - kalman knows the true variances. Its expected MSE at step 5 is 345, and a score well below it would mean a leak.
    - The paper's decomposition is unspecified. Here STL takes the season out, from the past alone, and the networks model changes from the last value.
    - The sizes are those that the paper's search chose. The 30 validation rows only fill the first window.
