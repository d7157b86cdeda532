# @package model.boosted
kind: boosted
about: Gradient-boosted trees across series, on lags, the calendar and covariates
candidate: {needs: [effects, sparse], fewest_steps: 2000, costly: true}  # on which data it is trained by default
transform: null
effects: true
rows: 40000               # pairs of a cutoff and a step to train on, drawn more often from recent cutoffs
trees: 200                # the most trees; held-out rows can stop it earlier
leaves: 31                # leaves in each tree
learning_rate: 0.12       # LightGBM's learning rate
