# @package model.bottleneck_ecnn
kind: bottleneck
about: Error-correction ensemble that forecasts whole daily curves through a small code
transform: null
members: 5                # networks in the ensemble
states: 32                # the size of each member's state
history: 14               # days, or cycles of the shortest season, before the cutoff
code: 8                   # numbers that stand for a day
hidden: 0                 # tanh units on each side of the code, for a deep bottleneck; 0 is linear
pruning: 0.0              # a penalty on each node of the code, such as 0.003; a node that then adds nothing is removed
step_share: 0.6           # its share of training.steps
calendar: true            # read the time of day, week and year
