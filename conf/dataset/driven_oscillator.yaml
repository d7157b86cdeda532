name: driven_oscillator
about: A generated damped oscillator with a seen input and hidden shocks.
licence: MIT
credit: ''
horizon: 6
test: 1000
stride: 3
seasons: null
depends: conf/dataset
synthetic: [driven_oscillator, 0]
layout: {target: y, past: u}
