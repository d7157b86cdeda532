# @package _global_
# Tunes each network by cross-validation, and combines more seeds.
tuning:
  method: optuna
ensemble:
  seeds: 4
network:
  paths: 512
