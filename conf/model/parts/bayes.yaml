# Bayes by backprop: a one-step Gaussian model, rolled forward with a weight draw per path.
defaults:
  - network@_here_
  - _self_
units: 24                 # the prior charges for every weight, so a small network learns more
strategy: rolling
head: gaussian
prior: bayes
prior_share: 0.5          # of the wide part of the scale mixture
prior_sds: [0.3, 0.03]    # wide, narrow
first_sd: null            # of each weight; null starts it near zero, at 0.007
draws: 4                  # of the weights, shared out over a batch
kl_weight: 1.0            # 1 is the evidence lower bound
interval: predictive      # weights leaves out the noise, as the alpha-RNN paper does
