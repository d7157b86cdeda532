# @package model.gru
defaults:
  - parts/network@_here_
  - _self_
about: Gated recurrent unit
body: gru
transform: auto  # logarithms, if the diagnostics call for them
