# @package _global_
defaults:
  - parts/as_published
  - parts/stochastic_study
  - override /dataset: chickenpox
  - _self_
dataset:
  rows: [1, 480]
  layout: {shape: null, target: BUDAPEST, future: [PEST, BACS, KOMAROM, HEVES]}
split: {test: 30, validation: 150, stride: 30}
diagnostics: {seasons: [52], differences: 0}
network: {lookback: 10, units: 128}
model:
  ar: {order: 52}
  stochastic_gru: {units: 128, latent: 50}
protocol:
  published:
    stochastic_gru: {NRMSE 5: 0.6585, NRMSE 10: 0.6213, NRMSE 15: 0.5795, NRMSE 20: 0.5905, NRMSE 25: 0.6548, NRMSE 30: 0.5541}
    naive: {NRMSE 5: 0.7366, NRMSE 10: 0.7108, NRMSE 15: 0.9126, NRMSE 20: 0.9809, NRMSE 25: 1.0494, NRMSE 30: 1.0315}
    lstm: {NRMSE 5: 0.7215, NRMSE 10: 0.6687, NRMSE 15: 0.9057, NRMSE 20: 1.0717, NRMSE 25: 0.8471, NRMSE 30: 0.7757}
    mlp: {NRMSE 30: 0.5746}
  variants:
    Rolling origins:
      dataset.rows: null
      split: {test: 156, validation: 66, stride: 1, origins: 0, from_opening: false}
      model.stochastic_gru.state_paths: 50
      model.stochastic_gru.context_paths: 10
      protocol.seeds: 2
      protocol.figures:
        NRMSE 5: {score: nrmse, steps: [1, 5]}
        NRMSE 30: {score: nrmse}
        CRPS: {score: crps}
        90% held: {score: coverage_90}
