# @package model.theta
kind: theta
about: Exponential smoothing plus half of the linear trend, after seasonal adjustment
transform: null
effects: true
season: null              # the seasonal period; null takes the one that repeats best
window: 2000  # latest rows to use at each cutoff
