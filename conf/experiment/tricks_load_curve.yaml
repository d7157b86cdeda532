# @package _global_
defaults:
  - parts/as_published
  - override /dataset: vic_elec
  - _self_
dataset:
  layout: {past: []}
models: [same_day_last_week, bottleneck_ecnn]
split: {test: 17520, stride: 48, validation: 2880}
diagnostics: {seasons: [48, 336], differences: 0}
model:
  same_day_last_week: {kind: seasonal_naive, about: The same day a week ago, season: 336}
protocol:
  source: "Zimmermann, Tietz and Grothmann, Forecasting with Recurrent Neural Networks: 12 Tricks"
  departures:
    - The paper's load data is private, and it gives no error figures. Victoria's demand in 2014 stands in.
