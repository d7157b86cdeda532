# @package _global_
# For smoke runs: every stage runs, and no network trains for long.
workers: 1
ensemble:
  seeds: 2
  repeated: 1
network:
  units: 16
  paths: 64
training:
  steps: 40
  batch_size: 64
  checks: 4
model:
  boosted: {rows: 4000, trees: 60, learning_rate: 0.15}
  chronos2: {candidate: null, context: 128, backtest_tokens: 1000}
  crcnn: {members: 2, history: 40, origin_steps: 2, refit_steps: 1}
  tagi_lstm: {units: 16, members: 2, epochs: 5}
  tagi_ssm: {units: 16, members: 2, epochs: 5}
  stochastic_gru: {units: 8, paths: 64, state_paths: 32, context_paths: 4}
