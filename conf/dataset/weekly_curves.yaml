name: weekly_curves
about: Ten generated years of weekly waves, with noise of sd 0.2.
licence: MIT
credit: After equation 19 of Vuong, Nguyen and Goulet (2024)
horizon: 52
test: 52
stride: 52
seasons: null
depends: conf/dataset
synthetic: [weekly_curves, 0]
layout:
  shape: wide
  start: '2010-01-04'
  freq: 7D
