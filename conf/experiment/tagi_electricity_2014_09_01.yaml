# @package _global_
# Not run: it needs the whole hourly data set, which the catalogue lacks. See docs/papers.md.
defaults:
  - parts/as_published
  - parts/tagi_plain
  - override /dataset: file
dataset:
  path: data/electricity.csv
  rows: [17545, 23544]
  layout: {shape: wide, header: false, freq: h, start: '2012-01-01 00:00'}
model:
  tagi_lstm: {gains: [0.5, 2.0, 2.0]}
protocol:
  source: Vuong, Nguyen and Goulet (2024), Coupling LSTM neural networks and state-space models through analytically tractable inference, Table 1
  published:
    tagi_lstm: {nd: 0.066, ql_90: 0.053}
    lstm: {nd: 0.077}
    dropout_lstm: {nd: 0.064, ql_90: 0.052}
  departures:
    - The intervals are raw, and the two corrections to the multi-step variance are off, as in the paper.
    - The calendar enters as sines and cosines, not as integers.
    - lstm and dropout_lstm are smoothcast's global networks at the paper's size; the paper fits one per series.
