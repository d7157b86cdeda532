# @package model.lstm
defaults:
  - parts/network@_here_
  - _self_
about: Long short-term memory
body: lstm
