# @package model.boosted
kind: boosted
about: Gradient-boosted trees across series, on lags, the calendar and covariates
transform: null
effects: true
rows: 60000  # pairs of a cutoff and a step to train on
trees: 400   # at most; held-out blocks of time stop it
leaves: 31
learning_rate: 0.06
