kind: tagi
transform: null
units: 50                 # units in each layer
gains: [1.0]              # one per layer: its weights' first variance, times fan-in
window: null              # earlier outputs fed back; null is one season
calendar: true            # as sines and cosines; integers gives the hour, weekday and month as numbers
members: 3                # seeds in the mixture
own_draws: true           # each series draws its own first weights
epochs: 50                # the most epochs; validation picks one
burn_in: 0                # first epochs that validation may not pick
steps: 100000             # the most updates over all epochs, which lowers the epochs for a long series
rows: 10000               # latest training rows to learn from
batch: 1                  # stretches of a series that learn in lockstep
noise: learned            # the observation noise: learned, or schedule
noise_sds: [1.0, 0.3]     # the schedule's first and last, in the series' standard deviations
noise_epochs: 5           # epochs that the schedule takes
through_validation: false # let the scale and the baseline's first state see the validation rows
rollout_draws: 0          # random draws that estimate the variance of the whole rollout; 0 takes the steps as independent
infer_past: false         # smooth back to the first state, and two windows before the data
learn_online: false       # keep learning the weights while filtering a history
most_weights: 400000000   # the most weights over all series; beyond it the model is skipped
