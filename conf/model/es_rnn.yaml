# @package model.es_rnn
defaults:
  - parts/network@_here_
  - _self_
about: Recurrent network with exponentially smoothed output
body: es_rnn
