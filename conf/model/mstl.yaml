# @package model.mstl
kind: mstl
about: Seasonal-trend decomposition of the past, then exponential smoothing
transform: null
window: null  # rows decomposed at each cutoff
trend: auto  # none, additive, damped
