# @package model.intermittent
kind: intermittent
about: Sparse demand, from the smoothed chance and size of a demand (TSB)
candidate: {needs: [sparse]}  # on which data it is trained by default
transform: null
effects: true
chance_rate: null         # the smoothing rate of the chance of a demand; null takes the best over the panel
size_rate: null           # the same for a demand's size
