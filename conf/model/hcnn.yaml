# @package model.hcnn
kind: closed_system
about: Ensemble of historically consistent networks, with all series as one closed system
transform: null
members: 10               # networks in the ensemble
states: 32                # the size of each member's state
history: 440              # latest training steps, which are the one training pattern
difference: auto          # model changes over a step or a season, or none; auto follows the diagnostics
step_share: 0.2           # its share of training.steps
connections: 50           # weights into each state; with more states than this, the matrix is sparse
input_gain: 1.0           # multiplies the first weights from the observables; a large system needs about 50
shared_mask: false        # one pattern of connections for all members
forcing: 1.0              # the chance that an observation is put into the state in training
most_observables: 30      # series and past covariates; beyond it the model is skipped
