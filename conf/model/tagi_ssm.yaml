# @package model.tagi_ssm
defaults:
  - parts/tagi@_here_
  - _self_
about: tagi_lstm coupled to level, trend and exponential smoothing
baseline: smoothing       # smoothing, or linear for a level and a trend alone
trend: 0.0                # the trend's prior mean, in standard deviations a step
logit: 0.0                # the prior mean of the smoothing coefficient's logit
baseline_variances: [0.1, 0.001, 0.5]  # prior variances of level, trend and logit
growing_level: true       # the smoother's variance keeps growing over the horizon
smoothed_window: false    # forecast from the smoothed outputs of the last window, not the filtered ones
