# @package _global_
defaults:
  - parts/as_published
  - override /dataset: smoothed_memory
  - _self_
models: [naive]
diagnostics: {seasons: [1], differences: 0}
protocol:
  source: Dixon (2020), Industrial Forecasting with Exponentially Smoothed Recurrent Neural Networks, Figure 2
  correlograms: {lags: 12}
  departures:
    - The figure describes the generated data, so no network is trained. The state is carried between windows, as in the author's script.
