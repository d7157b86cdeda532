# @package model.crcnn
kind: closed_system
about: hcnn with a second branch that runs back from the future
transform: null
members: 4                # networks in the ensemble
states: 32                # the size of each member's state
history: 96               # steps that each fit and refit sees
difference: auto          # model changes over a step or a season, or none; auto follows the diagnostics
step_share: 0.2           # its share of training.steps
connections: 50           # weights into each state; with more states than this, the matrix is sparse
input_gain: 1.0           # multiplies the first weights from the observables; a large system needs about 50
shared_mask: false        # one pattern of connections for all members
forcing: 1.0              # the chance that an observation is put into the state in training
most_observables: 30      # series and past covariates; beyond it the model is skipped
retro_causal: true        # add the branch that runs backwards in time
origin_noise: 0.1         # the cap on the adaptive noise at both origins; 0 turns it off
origin_steps: 20          # optimiser steps at each cutoff, to find the first and last states for its dates
refit_steps: 4            # further steps at each cutoff, which also adjust the weights
refit_rate: 0.0003        # the learning rate of those further steps
