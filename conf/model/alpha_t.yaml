# @package model.alpha_t
defaults:
  - parts/network@_here_
  - _self_
about: Alpha-RNN whose smoothing changes with time and unit
candidate: {fewest_steps: 200, costly: true}  # on which data it is trained by default
body: alpha_t
