# @package _global_
defaults:
  - parts/as_published
  - parts/plain_network
  - override /dataset: level_and_season
  - _self_
models: [arima, rnn, es_rnn, alpha, alpha_t, gru, lstm]
split: {validation: 30}
diagnostics: {seasons: [24], differences: 0}
network: {lookback: 30, early_steps: 0.1}
training: {steps: 6000, checks: 1}
model:
  arima: {order: [2, 0, 2], seasonal_order: [0, 0, 0], transform: mstl}
  rnn: {units: 5}
  es_rnn: {units: 5}
  alpha: {units: 10}
  alpha_t: {units: 5}
  gru: {units: 20}
  lstm: {units: 10}
protocol:
  source: Dixon (2020), Industrial Forecasting with Exponentially Smoothed Recurrent Neural Networks, Figure 4
  correlograms: {step: 5, lags: 100}
  figures:
    MSE: {score: mse, steps: [5, 5]}
  departures:
    - The networks forecast the raw series five steps ahead, directly. Only the ARIMA(2,0,2) has its season taken out.
    - The paper gives no seed, so this is another draw of its process. The sizes are those of its Table 1.
