# @package _global_
models: [lstm, dropout_lstm, tagi_lstm]
horizon: 24
split: {test: 168, stride: 24, validation: 336}
diagnostics: {seasons: [24]}
network: {units: 40, layers: 3, paths: 50}
training: {steps: 600}
model:
  tagi_lstm: {units: 40, window: 168, batch: 16, members: 5, epochs: 50, burn_in: 5, steps: 1000000000, rows: 1000000, noise: schedule, noise_sds: [1.0, 0.5], rollout_draws: 0, most_weights: 1000000000}
