# @package model.alpha_t
defaults:
  - parts/network@_here_
  - _self_
about: Alpha-RNN whose smoothing changes with time and unit
body: alpha_t
