# @package model.nar
defaults:
  - parts/network@_here_
  - _self_
about: Nonlinear autoregression with a hidden layer
body: hidden
effects: true
transform: auto  # logarithms, if the diagnostics call for them
