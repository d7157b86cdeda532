# @package _global_
# A network that reads raw standardised lags and nothing else, for a fixed number of steps.
network: {anchor: none, calendar: false, head: point, strategy: direct, readout_init: glorot}
training: {max_epochs: 1000, weight_decay: 0.0}
