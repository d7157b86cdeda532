# @package _global_
defaults:
  - parts/as_published
  - parts/tagi_plain
  - override /dataset: electricity
split: {validation: 24}
model:
  tagi_lstm: {window: 24, batch: 4, gains: [0.5, 2.0, 4.0]}
protocol:
  source: Vuong, Nguyen and Goulet (2024), Coupling LSTM neural networks and state-space models through analytically tractable inference, Table 1
  published:
    tagi_lstm: {nd: 0.08, ql_90: 0.058}
    lstm: {nd: 0.086}
    dropout_lstm: {nd: 0.08, ql_90: 0.056}
  departures:
    - The intervals are raw, and the two corrections to the multi-step variance are off, as in the paper.
    - The calendar enters as sines and cosines, not as integers.
    - lstm and dropout_lstm are smoothcast's global networks at the paper's size; the paper fits one per series.
