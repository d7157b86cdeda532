# @package _global_
defaults:
  - parts/as_published
  - parts/tagi_hybrid
  - override /dataset: m4_hourly
dataset:
  layout: {start: '2017-01-02'}
split: {validation: 12}
diagnostics: {seasons: [24]}
model:
  tagi_ssm: {window: 168, trend: 0.001, logit: -3.0, baseline_variances: [0.01, 0.0001, 0.01]}
protocol:
  source: Vuong, Nguyen and Goulet (2024), Coupling LSTM neural networks and state-space models through analytically tractable inference, Table 2
  published:
    tagi_ssm: {nd: 0.042, ql_90: 0.021}
    arima: {nd: 0.052, ql_90: 0.035}
    ets: {nd: 0.054, ql_90: 0.027}
  departures:
    - The intervals are raw, and the two corrections to the multi-step variance are off, as in the paper.
    - The series are undated, so all are given one arbitrary start. That only shifts the hour and weekday inputs.
