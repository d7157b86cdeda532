# @package model.finetuned
kind: finetuned
about: The pretrained network, trained further on this data and its covariates
candidate: {fewest_steps: 200, costly: true}  # on which data it is trained by default
transform: null
effects: auto         # as pretrained does, unless there are rows enough to learn the covariates itself
weights: ${model.pretrained.weights}  # the weights to start from
peers: ${model.pretrained.peers}  # read what the panel's other series did
step_share: 0.2           # its share of training.steps
learning_rate: 0.002      # the peak learning rate
least_gain: 0.005         # the share of the validation loss that training must save; with less, it stays equal to pretrained
