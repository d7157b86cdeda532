# @package _global_
defaults:
  - parts/as_published
  - parts/plain_network
  - override /dataset: additive_lags
  - _self_
models: [ar, nar_additive, nar, rnn, gru, lstm]
split: {validation: 500}
diagnostics: {seasons: [1], differences: 0}
network: {lookback: 16, units: 24}
training: {steps: 2000, patience: 0}
model:
  ar: {order: 4}
  nar_additive: {lookback: 4, units: 8}
  nar: {lookback: 4}
protocol:
  source: Guntuboyina (2025), STAT 153 and 248, Lecture 25, which gives equations and no figures
  setting: A curve of each of two lags
  seeds: 3
  figures:
    RMSE: {score: rmse}
  variants:
    A product of two lags: {dataset.synthetic: [interacting_lags, 0]}
    A curve of lag 12: {dataset.synthetic: [distant_lag, 0]}
  departures:
    - The series are generated with noise of standard deviation 1, so a one-step RMSE of 1 is the floor.
    - ar, nar_additive and nar read 4 lags. The recurrent networks read one value a step, and carry 16 steps in their state.
