# @package model.dropout_lstm
defaults:
  - parts/network@_here_
  - _self_
about: lstm with Monte Carlo dropout and learned noise
body: lstm
strategy: rolling
head: gaussian
prior: dropout
dropout: 0.1              # the chance that a unit is dropped
interval: predictive      # predictive, or weights to leave out the noise
