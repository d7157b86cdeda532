# @package model.bottleneck_ecnn
kind: bottleneck
about: Error-correction ensemble that forecasts whole daily curves through a small code
transform: null
members: 5
states: 32
history: 14               # days, or cycles of the shortest season, before the cutoff
code: 8                   # numbers that stand for a day
step_share: 0.6           # of training.steps
calendar: true
