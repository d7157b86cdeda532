# @package _global_
# For smoke runs: every stage runs, and no network trains for long.
network:
  units: 16
  paths: 64
training:
  steps: 40
  batch_size: 64
  checks: 4
