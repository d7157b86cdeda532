# @package _global_
defaults:
  - parts/as_published
  - override /dataset: exchange_rate
  - _self_
dataset:
  rows: [6748, 7588]
  layout: {target: [column1, column2, column3, column4, column6, column7, column8]}  # the fifth is pegged
models: [hcnn]
horizon: 20
split: {test: 400, stride: 20, validation: 0}
diagnostics: {seasons: [1], differences: 1}
training: {steps: 200, learning_rate: 0.01, weight_decay: 0.0, averaging: 0.0}
model:
  hcnn: {members: 250, states: 300, connections: 50, input_gain: 50.0, history: 440, step_share: 1.0}
protocol:
  source: "Zimmermann, Tietz and Grothmann, Forecasting with Recurrent Neural Networks: 12 Tricks"
  departures:
    - The size is the paper's, with 250 members of 300 states on 440 days. Its data is private, so seven exchange rates stand in.
    - The paper gives no first weights. With small ones from the observables the error stalls near that of no change, so they are 50 times larger.
    - The members model daily changes, which are added up.
    - The paper forecasts once, from the end of the fitted days. Here that is the first cutoff, and the same members are forced on to 19 more.
