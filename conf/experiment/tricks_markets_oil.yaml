# @package _global_
defaults:
  - parts/as_published
  - override /dataset: wti
  - _self_
models: [ecnn, hcnn, crcnn]
horizon: 20
split: {test: 1500, stride: 20, validation: 200}
diagnostics: {seasons: [1], differences: 1}
protocol:
  source: "Zimmermann, Tietz and Grothmann, Forecasting with Recurrent Neural Networks: 12 Tricks"
  departures:
    - The paper's market data is private. The price of WTI crude stands in. Expect a tie with naive at best.
