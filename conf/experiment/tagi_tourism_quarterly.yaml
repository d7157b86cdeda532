# @package _global_
defaults:
  - parts/as_published
  - parts/tagi_hybrid
  - override /dataset: tourism_quarterly
split: {validation: 4}
refit: {every: 1}
diagnostics: {seasons: [4]}
model:
  tagi_ssm: {window: 4, logit: 0.4}
protocol:
  source: Vuong, Nguyen and Goulet (2024), Coupling LSTM neural networks and state-space models through analytically tractable inference, Table 2
  published:
    tagi_ssm: {nd: 0.073, ql_90: 0.041}
    arima: {nd: 0.124, ql_90: 0.062}
    ets: {nd: 0.105, ql_90: 0.055}
  departures:
    - The intervals are raw, and the two corrections to the multi-step variance are off, as in the paper.
    - Every model is refitted on train and validation before the test, as in the paper.
