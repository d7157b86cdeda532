# @package model.mstl
kind: mstl
about: Seasonal-trend decomposition of the past, then exponential smoothing
transform: auto  # logarithms, if the diagnostics call for them
effects: true
window: null  # rows decomposed at each cutoff
trend: auto  # none, additive, damped
