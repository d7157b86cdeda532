# @package model.tagi_lstm
defaults:
  - parts/tagi@_here_
  - _self_
about: LSTM with Gaussian weights and states, inferred analytically
baseline: none            # none, since it has no state-space part
