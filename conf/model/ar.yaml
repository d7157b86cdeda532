# @package model.ar
kind: ar
about: Linear autoregression by least squares
candidate: {}  # on which data it is trained by default
transform: null
effects: true
order: null               # the number of lags; null chooses it by AICc
max_order: 400            # the most lags that may be chosen
window: 10000  # latest training rows to fit on
covariates: true          # use the future covariates and the holidays
