name: mixed_curves
about: Generated days of 24 slots, each a mixture of two slow series.
licence: MIT
credit: ''
horizon: 24
test: 7200
stride: 24
seasons: null
depends: conf/dataset
synthetic: [mixed_curves, 0]
layout: {target: y, start: '2020-01-01', freq: h}
