# @package model.intermittent
kind: intermittent
about: Sparse demand, from the smoothed chance and size of a demand (TSB)
transform: null
effects: true
chance_rate: null  # null takes the best over the panel
size_rate: null
