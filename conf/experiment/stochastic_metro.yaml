# @package _global_
defaults:
  - parts/as_published
  - parts/stochastic_study
  - override /dataset: metro
  - _self_
dataset:
  rows: [1, 1230]
  layout: {time: [], time_format: order, future: [temp, rain_1h, snow_1h, clouds_all], na: ['9831.3']}
split: {test: 30, validation: 200, stride: 30}
diagnostics: {seasons: [24], differences: 0}
network: {lookback: 20, units: 128}
model:
  ar: {order: 24}
  stochastic_gru: {units: 128, latent: 30}
protocol:
  published:
    stochastic_gru: {NRMSE 5: 0.4284, NRMSE 10: 0.2444, NRMSE 15: 0.2262, NRMSE 20: 0.2508, NRMSE 25: 0.2867, NRMSE 30: 0.2605}
    naive: {NRMSE 5: 1.2039, NRMSE 10: 1.0541, NRMSE 15: 1.0194, NRMSE 20: 1.0283, NRMSE 25: 1.1179, NRMSE 30: 1.0910}
    lstm: {NRMSE 5: 0.8649, NRMSE 10: 0.5936, NRMSE 15: 0.4416, NRMSE 20: 0.4362, NRMSE 25: 0.5591, NRMSE 30: 0.5446}
    mlp: {NRMSE 30: 0.6059}
  variants:
    Rolling origins:
      dataset.layout.time: [date_time]
      dataset.layout.time_format: null
      dataset.layout.duplicates: mean
      dataset.rows: [28456, 52551]
      split: {test: 6552, validation: 4416, stride: 31, validation_stride: 31, origins: 0, from_opening: false}
      model.stochastic_gru.state_paths: 50
      model.stochastic_gru.context_paths: 10
      protocol.seeds: 2
      protocol.figures:
        NRMSE 5: {score: nrmse, steps: [1, 5]}
        NRMSE 30: {score: nrmse}
        CRPS: {score: crps}
        90% held: {score: coverage_90}
