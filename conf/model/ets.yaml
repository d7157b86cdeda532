# @package model.ets
kind: ets
about: Exponential smoothing with automatic choice of form
transform: null
effects: true
error: auto  # additive, multiplicative
trend: auto  # none, additive, damped
seasonal: auto  # none, additive, multiplicative
season: null  # the one that repeats best
window: 2000  # latest training rows to fit on
