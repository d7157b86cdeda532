# @package _global_
defaults:
  - parts/as_published
  - parts/plain_network
  - parts/alpha_weather
  - override /dataset: jena
  - _self_
dataset:
  rows: [1, 30000]
  layout:
    past: [p (mbar), Tpot (K), Tdew (degC), rh (%), VPmax (mbar), VPact (mbar), VPdef (mbar), sh (g/kg),
           H2OC (mmol/mol), rho (g/m**3), wv (m/s), max. wv (m/s), wd (deg)]
split: {test: 5980, validation: 20, stride: 1}
protocol:
  source: Dixon (2020), Industrial Forecasting with Exponentially Smoothed Recurrent Neural Networks, Table 3
  stand_in: alpha_jena_piece
  departures:
    - The sizes and penalties are those that the paper's search chose. The nine steps before the scored one have a tenth of its weight in the loss.
    - The 20 validation rows only fill the first window, so the champion means little here.
