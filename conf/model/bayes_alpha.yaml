# @package model.bayes_alpha
defaults:
  - parts/bayes@_here_
  - _self_
about: alpha with Bayesian weights and learned noise
body: alpha
