# @package _global_
models: [ar, mlp, lstm, stochastic_gru]
horizon: 30
split: {validation_stride: 7}
training: {steps: 1500, max_epochs: 400, batch_size: 16, learning_rate: 0.001, schedule: constant, clip_norm: 5.0,
  weight_decay: 0.0, averaging: 0.0, checks: 75, patience: 12}
network: {anchor: none, calendar: false, head: point, readout_init: glorot}
model:
  ar: {covariates: false, window: 30000}
  mlp: {kind: network, about: From the covariates at each step to the target there, body: hidden, layers: 2, units: 5,
    lookback: 0, anchor: none, calendar: false, head: point, readout_init: glorot, learning_rate: 0.01}
  stochastic_gru: {mlp_layers: 4, windows: disjoint, carry: 2, start: random, step_share: 1.0, state_paths: 500, context_paths: 500}
protocol:
  source: Yin and Barucca (2021), Stochastic Recurrent Neural Network for Multistep Time Series Forecasting
  setting: The paper's one window
  seeds: 10
  figures:
    NRMSE 5: {score: nrmse, steps: [1, 5]}
    NRMSE 10: {score: nrmse, steps: [1, 10]}
    NRMSE 15: {score: nrmse, steps: [1, 15]}
    NRMSE 20: {score: nrmse, steps: [1, 20]}
    NRMSE 25: {score: nrmse, steps: [1, 25]}
    NRMSE 30: {score: nrmse, steps: [1, 30]}
  departures:
    - NRMSE n is the RMSE over steps 1 to n, divided by the mean of the truth there. naive is the row that the paper calls AR(1).
    - The covariates are taken as known over the horizon, as in the paper.
    - One window of 30 steps decides little, so the rolling origins score many, from one fit on a longer stretch, with 50 state paths in place of 500.
    - The paper does not give its LSTM's inputs. Here it reads the context, then the covariates ahead.
    - The paper gives no number of epochs. Each network trains until 240 steps bring no gain on validation, for at most 1,500, and keeps its best weights.
    - A forecast's state is carried through three sequences. The paper does not say through how many.
