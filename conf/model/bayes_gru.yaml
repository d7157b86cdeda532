# @package model.bayes_gru
defaults:
  - parts/bayes@_here_
  - _self_
about: gru with Bayesian weights and learned noise
body: gru
