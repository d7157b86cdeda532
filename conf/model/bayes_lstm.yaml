# @package model.bayes_lstm
defaults:
  - parts/bayes@_here_
  - _self_
about: lstm with Bayesian weights and learned noise
body: lstm
