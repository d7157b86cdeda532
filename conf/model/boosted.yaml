# @package model.boosted
kind: boosted
about: Gradient-boosted trees across series, on lags, the calendar and covariates
transform: null
effects: true
rows: 40000  # pairs of a cutoff and a step to train on
trees: 200   # at most; held-out blocks of time stop it
leaves: 31
learning_rate: 0.12
