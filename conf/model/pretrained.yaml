# @package model.pretrained
kind: pretrained
about: An alpha-RNN that was trained on simulated series, and needs no fitting
candidate: {}  # on which data it is trained by default
transform: null
effects: true
weights: null  # a folder that `make pretrain` wrote; null takes the shipped weights
peers: true    # read what the panel's other series did
