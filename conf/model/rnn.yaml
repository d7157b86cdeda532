# @package model.rnn
defaults:
  - parts/network@_here_
  - _self_
about: Plain recurrent network
body: rnn
