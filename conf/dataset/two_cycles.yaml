name: two_cycles
about: Two generated series that mix cycles of 17 and 29 steps.
licence: MIT
credit: ''
horizon: 20
test: 40
stride: 4
seasons: null
depends: conf/dataset
synthetic: [two_cycles, 0]
layout: {target: [a, b]}
