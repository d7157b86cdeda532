# @package model.bayes_rnn
defaults:
  - parts/bayes@_here_
  - _self_
about: rnn with Bayesian weights and learned noise
body: rnn
