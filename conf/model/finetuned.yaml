# @package model.finetuned
kind: finetuned
about: The pretrained network, trained further on this data and its covariates
transform: null
effects: auto         # as pretrained does, unless there are rows enough to learn the covariates itself
weights: ${model.pretrained.weights}
peers: ${model.pretrained.peers}
step_share: 0.2       # of training.steps
learning_rate: 0.002  # the peak
least_gain: 0.005     # of the validation loss; with less, it stays equal to pretrained
