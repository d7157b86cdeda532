# @package model.nar
defaults:
  - parts/network@_here_
  - _self_
about: Nonlinear autoregression with a hidden layer
candidate: {fewest_steps: 200}  # on which data it is trained by default
body: hidden
effects: true
transform: auto  # logarithms, if the diagnostics call for them
