# @package model.arima
kind: arima
about: Seasonal ARIMA with stepwise choice of orders
candidate: {most_series: 5000}  # on which data it is trained by default
transform: null
effects: true
order: null               # [p, d, q]; null searches
seasonal_order: null      # [P, D, Q]; null searches
constant: null            # whether to fit a mean or a drift; null searches
season: null              # the seasonal period; null takes the one that repeats best
window: 2000              # latest training rows to fit on, and at least eight seasons
covariates: true          # use the future covariates and the holidays
