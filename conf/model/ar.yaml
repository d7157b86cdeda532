# @package model.ar
kind: ar
about: Linear autoregression by least squares
transform: null
effects: true
order: null  # chosen by AICc
max_order: 400
window: 10000  # latest training rows to fit on
covariates: true
