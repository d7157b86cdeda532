# @package _global_
defaults:
  - parts/as_published
  - parts/tagi_plain
  - override /dataset: traffic
split: {validation: 24}
model:
  tagi_lstm: {window: 24, batch: 4, gains: [0.5, 1.2, 1.2]}
protocol:
  source: Vuong, Nguyen and Goulet (2024), Coupling LSTM neural networks and state-space models through analytically tractable inference, Table 1
  published:
    tagi_lstm: {nd: 0.337, ql_90: 0.276}
    lstm: {nd: 0.319}
    dropout_lstm: {nd: 0.323, ql_90: 0.261}
  departures:
    - The intervals are raw, and the two corrections to the multi-step variance are off, as in the paper.
    - The calendar enters as sines and cosines, not as integers.
    - lstm and dropout_lstm are smoothcast's global networks at the paper's size; the paper fits one per series.
