# @package _global_
defaults:
  - parts/as_published
  - parts/stochastic_study
  - override /dataset: pm25
  - _self_
dataset:
  rows: [42337, 43766]  # counted from the first value, which is in the file's 25th row
  layout: {future: [TEMP, PRES, Iws, DEWP, Ir, Is]}
split: {test: 30, validation: 200, stride: 30}
diagnostics: {seasons: [24], differences: 0}
network: {lookback: 10, units: 64}
model:
  ar: {order: 24}
  stochastic_gru: {units: 64, latent: 50}
protocol:
  published:
    stochastic_gru: {NRMSE 5: 0.1879, NRMSE 10: 0.2474, NRMSE 15: 0.4238, NRMSE 20: 0.4588, NRMSE 25: 0.6373, NRMSE 30: 0.6523}
    naive: {NRMSE 5: 0.3092, NRMSE 10: 1.0957, NRMSE 15: 0.7330, NRMSE 20: 0.6846, NRMSE 25: 1.0045, NRMSE 30: 1.1289}
    lstm: {NRMSE 5: 0.4797, NRMSE 10: 0.6579, NRMSE 15: 0.4728, NRMSE 20: 0.4638, NRMSE 25: 0.8324, NRMSE 30: 0.8318}
    mlp: {NRMSE 30: 0.7058}
  variants:
    Rolling origins:
      dataset.rows: null
      split: {test: 8760, validation: 8760, stride: 31, validation_stride: 31, origins: 0, from_opening: false}
      model.stochastic_gru.state_paths: 50
      model.stochastic_gru.context_paths: 10
      protocol.seeds: 2
      protocol.figures:
        NRMSE 5: {score: nrmse, steps: [1, 5]}
        NRMSE 30: {score: nrmse}
        CRPS: {score: crps}
        90% held: {score: coverage_90}
