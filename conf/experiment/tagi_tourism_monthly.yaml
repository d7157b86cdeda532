# @package _global_
defaults:
  - parts/as_published
  - parts/tagi_hybrid
  - override /dataset: tourism_monthly
split: {validation: 12}
refit: {every: 1}
diagnostics: {seasons: [12]}
model:
  tagi_ssm: {window: 12, logit: 0.3}
protocol:
  source: Vuong, Nguyen and Goulet (2024), Coupling LSTM neural networks and state-space models through analytically tractable inference, Table 2
  published:
    tagi_ssm: {nd: 0.102, ql_90: 0.053}
    arima: {nd: 0.1, ql_90: 0.058}
    ets: {nd: 0.093, ql_90: 0.054}
  departures:
    - The intervals are raw, and the two corrections to the multi-step variance are off, as in the paper.
    - Every model is refitted on train and validation before the test, as in the paper.
