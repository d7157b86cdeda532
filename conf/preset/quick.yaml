# @package _global_
# For smoke runs: every stage runs, and no network trains for long.
workers: 1
network:
  units: 16
  paths: 64
training:
  steps: 40
  batch_size: 64
  checks: 4
model:
  stochastic_gru: {units: 8, paths: 64, state_paths: 32, context_paths: 4}
