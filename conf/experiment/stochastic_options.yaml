# @package _global_
# For quotes of your own: docs/models/stochastic.md has the command.
defaults:
  - parts/as_published
  - parts/stochastic_study
  - override /dataset: file
  - _self_
dataset:
  rows: [1, 360]
split: {test: 30, validation: 30, stride: 30}
diagnostics: {seasons: [1]}
network: {lookback: 10, units: 64}
model:
  stochastic_gru: {units: 64, latent: 50}
protocol:
  departures:
    - The covariate is taken as known over the horizon, as in the paper. Its figures are for three contracts of its own.
