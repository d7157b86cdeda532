# @package _global_
# Tunes each network by cross-validation, trains it for longer, and combines more seeds.
tuning:
  method: optuna
training:
  steps: 1500
ensemble:
  seeds: 4
network:
  paths: 512
