# @package _global_
# Tunes each network by cross-validation, trains networks and trees for longer, and combines more seeds.
tuning:
  method: optuna
training:
  steps: 1500
ensemble:
  seeds: 4
network:
  paths: 512
model:
  boosted: {rows: 160000, trees: 600, learning_rate: 0.06}
  finetuned: {step_share: 0.4}
