# @package model.alpha
defaults:
  - parts/network@_here_
  - _self_
about: Alpha-RNN, whose state is smoothed by one learned coefficient
body: alpha
