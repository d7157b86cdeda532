# @package model.ets
kind: ets
about: Exponential smoothing with automatic choice of form
candidate: {longest_season: 60}  # on which data it is trained by default
transform: null
effects: true
error: auto               # auto, additive or multiplicative
trend: auto               # auto, none, additive or damped
seasonal: auto            # auto, none, additive or multiplicative
season: null              # the seasonal period; null takes the one that repeats best
window: 2000  # latest training rows to fit on
