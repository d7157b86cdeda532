# @package _global_
models: [ar, rnn, es_rnn, alpha, alpha_t, gru, lstm]
diagnostics: {seasons: [1], differences: 0}
network: {lookback: 20, early_steps: 0.1}
training: {steps: 3000, checks: 1}
model:
  ar: {order: 20, window: 24000}
  rnn: {units: 10}
  es_rnn: {units: 10}
  alpha: {units: 5, l1: 0.001}
  alpha_t: {units: 5}
  gru: {units: 10, l1: 0.001}
  lstm: {units: 5}
protocol:
  seeds: 3
  figures:
    MSE: {score: mse, steps: [10, 10]}
    MAE: {score: mae, steps: [10, 10]}
  published:
    rnn: {MSE: 2.337, MAE: 1.151}
    es_rnn: {MSE: 2.252, MAE: 1.129}
    alpha: {MSE: 2.655, MAE: 1.215}
    alpha_t: {MSE: 2.107, MAE: 1.097}
    gru: {MSE: 2.427, MAE: 1.178}
    lstm: {MSE: 2.460, MAE: 1.168}
