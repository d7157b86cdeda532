# @package model.mstl
kind: mstl
about: Seasonal-trend decomposition of the past, then exponential smoothing
candidate: {needs: [seasons]}  # on which data it is trained by default
transform: auto  # logarithms, if the diagnostics call for them
effects: true
window: null              # rows decomposed at each cutoff; null takes 16 of the longest season, from 1,000 to 6,000 rows, and at least three cycles
trend: auto               # auto, none, additive or damped
