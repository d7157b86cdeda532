# @package model.overshoot_rnn
kind: open_system
about: Ensemble of recurrent networks that overshoot the horizon, with adaptive start noise
transform: null
members: 5                # networks in the ensemble
states: 16                # the size of each member's state
history: 20               # steps before the cutoff
difference: auto          # model changes over a step or a season, or none; auto follows the diagnostics
step_share: 0.4           # its share of training.steps
correction: false         # feed each error back
overshoot: true           # train on the whole horizon
start_noise: true         # disturb the first state with the errors that reach it
own_values: true          # read the target as an input
calendar: true            # read the time of day, week and year
