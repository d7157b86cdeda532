# @package _global_
defaults:
  - parts/as_published
  - override /dataset: exchange_rate
  - _self_
dataset:
  layout: {target: [column1, column2, column3, column4, column6, column7, column8]}  # the fifth is pegged
models: [ecnn, hcnn, crcnn]
horizon: 20
split: {test: 1500, stride: 20, validation: 200}
diagnostics: {seasons: [1], differences: 1}
protocol:
  source: "Zimmermann, Tietz and Grothmann, Forecasting with Recurrent Neural Networks: 12 Tricks"
  departures:
    - The paper's market data is private. Seven exchange rates stand in, as one system. Expect a tie with naive at best.
