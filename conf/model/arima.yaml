# @package model.arima
kind: arima
about: Seasonal ARIMA with stepwise choice of orders
transform: null
effects: true
order: null  # [p, d, q]
seasonal_order: null  # [P, D, Q]
constant: null  # a mean or a drift
season: null  # the one that repeats best
window: 2000  # latest training rows to fit on
covariates: true
