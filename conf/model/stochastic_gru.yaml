# @package model.stochastic_gru
kind: stochastic
about: GRU with a latent random input, trained on the evidence lower bound
transform: null
units: 24                 # units of both GRUs and both MLPs
latent: 2                 # size of z
mlp_layers: 2             # linear layers of the prior and of the emission
lookback: ${network.lookback}  # steps of context; null follows the diagnostics, from 8 to 12
anchor: ${network.anchor}  # the forecast that it corrects; none models the standardised target itself
regression: true          # correct the anchor linearly, from earlier cycles and future covariates
calendar: ${network.calendar}  # read the time of day, week and year
windows: forecast         # train on context and horizon; sliding or disjoint train on the context alone
carry: 0                  # earlier sequences that hand their last state on to a forecast's context
start: autoencoder        # the first weights pass y through z; random draws them all
kl_weight: 1.0            # the KL divergence's weight in training; 1 is the evidence lower bound, and less resists collapse
step_share: 0.3           # its share of training.steps
paths: 500                # sample paths behind a forecast's quantiles
state_paths: 250          # distinct state paths among them
context_paths: 10         # distinct draws of the context among those
