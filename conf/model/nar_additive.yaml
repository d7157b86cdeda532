# @package model.nar_additive
defaults:
  - parts/network@_here_
  - _self_
about: Additive nonlinear autoregression, with a learned curve per lag
body: additive
strategy: direct
units: 4                  # knots for each lag
layers: 1
