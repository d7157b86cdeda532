# @package model.gru
defaults:
  - parts/network@_here_
  - _self_
about: Gated recurrent unit
candidate: {fewest_steps: 2000}  # on which data it is trained by default
body: gru
transform: auto  # logarithms, if the diagnostics call for them
