# @package model.bayes_alpha_t
defaults:
  - parts/bayes@_here_
  - _self_
about: alpha_t with Bayesian weights and learned noise
body: alpha_t
