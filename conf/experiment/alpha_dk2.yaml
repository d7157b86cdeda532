# @package _global_
defaults:
  - parts/as_published
  - parts/plain_network
  - override /dataset: dk2
  - _self_
models: [ar, arima, rnn, es_rnn, alpha, alpha_t, gru, lstm]
horizon: 10
split: {test: 5970, validation: 30, stride: 1}
diagnostics: {seasons: [24], differences: 0}
network: {lookback: 30, units: 50, point_loss: mae, early_steps: 0.1}
training: {steps: 12000, checks: 1, weight_decay: 0.05}
model:
  ar: {order: 30, window: 24000}
  arima: {order: [5, 0, 1], season: 24, window: 200}
protocol:
  source: Dixon (2020), Industrial Forecasting with Exponentially Smoothed Recurrent Neural Networks, Table 2
  seeds: 2
  figures:
    MAE: {score: mae, steps: [10, 10]}
    MSE: {score: mse, steps: [10, 10]}
  published:
    arima: {MAE: 125.87, MSE: 27344}
    rnn: {MAE: 94.44, MSE: 18797}
    es_rnn: {MAE: 69.79, MSE: 10431}
    alpha: {MAE: 47.80, MSE: 5433}
    alpha_t: {MAE: 42.15, MSE: 3993}
    gru: {MAE: 42.03, MSE: 3856}
    lstm: {MAE: 40.90, MSE: 4278}
  departures:
    - Step 10 is scored on 5,961 targets, from 30 lags and nothing else. The nine steps before it have a tenth of its weight in the loss, and the leaderboard pools all ten.
    - arima is the paper's SARIMA(5,0,1), fitted on 200 rows. The paper gives no seasonal orders, so they are searched.
    - Every cell has 50 units and no L1 penalty, where the paper searched a grid. tuning.method=grid searches one.
    - Training is shuffled batches of 128 on a one-cycle schedule, with no early stopping.
    - The 30 rows between training and the test only fill the first window, so the champion means little here.
