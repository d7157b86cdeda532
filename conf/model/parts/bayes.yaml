# Bayes by backprop: a one-step Gaussian model, rolled forward with a weight draw per path.
defaults:
  - network@_here_
  - _self_
units: 24                 # the prior charges for every weight, so a small network learns more
strategy: rolling
head: gaussian
prior: bayes              # none, bayes or dropout
prior_share: 0.5          # the weight of the wide part of the prior mixture
prior_sds: [0.3, 0.03]    # the standard deviations of its wide and narrow parts
first_sd: null            # each weight's standard deviation before training; null is 0.007
draws: 4                  # weight draws in each batch
kl_weight: 1.0            # the KL divergence's weight; 1 is the evidence lower bound
interval: predictive      # predictive, or weights to leave out the noise, as the alpha-RNN paper does
