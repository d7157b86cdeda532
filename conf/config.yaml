defaults:
  - _self_
  - dataset: taylor
  - trainer: default
  - model:
      - naive
      - seasonal_naive
      - ar
      - arima
      - ets
      - mstl
      - theta
      - intermittent
      - pretrained
      - finetuned
      - chronos2
      - boosted
      - nar_additive
      - nar
      - rnn
      - es_rnn
      - alpha
      - alpha_t
      - gru
      - lstm
      - bayes_rnn
      - bayes_alpha
      - bayes_alpha_t
      - bayes_gru
      - bayes_lstm
      - dropout_lstm
      - stochastic_gru
      - overshoot_rnn
      - ecnn
      - bottleneck_ecnn
      - hcnn
      - crcnn
      - tagi_lstm
      - tagi_ssm
  - experiment: null
  - preset: standard

seed: 0                 # the seed of every random draw
horizon: null           # steps to forecast; null takes the data set's, or else one season
gap: 0                  # steps between the cutoff and the first step that is forecast and scored
models: null            # a list, all, or auto for the diagnostics' choice; naive and seasonal_naive always
                        # take part. null is all for `dvc repro` and the compare flow, and auto elsewhere
quantiles: []           # levels to add to the thirteen in every forecast, such as [0.01, 0.99]
over: null              # also forecast periods: of so many steps, all, or such as D, W or MS
statistic: sum          # what a period is forecast by: sum, or max for its peak
above: null             # a limit; each period gets the chance of passing it
adjustments: null       # a file with a planner's changes to the forecast
what_if: null           # a file with a second plan for the future covariates
allow_negative: false   # let a series that was never negative have negative quantiles
workers: null           # models trained at once; null takes one per core. It changes no result
cluster: null           # local, or a Dask scheduler such as tcp://host:8786. It shares out a folder of Parquet
                        # files by series; for other data, a flow sends the scheduler its models
protocol: null          # an experiment's paper, published figures and departures, for the report

partitions:             # how a cluster shares out a folder
  rows: 500000          # rows in each partition, on average, which set a worker's memory
  sample: 2000          # series that the models are chosen on, from at most two partitions

split:                  # the backtest; lengths are in steps, and null chooses one from the length of the data
  test: null            # steps held out at the end of each series
  validation: null      # steps held out before the test
  stride: null          # steps between test cutoffs
  validation_stride: null  # the most steps between the other cutoffs; more is faster, but gives fewer errors to learn from
  origins: 2            # fits in the validation period, and again in the test; 0 fits only once, before both
  from_opening: true    # leave out the zeros before a series opened

diagnostics:            # what the diagnostics choose, unless it is set here
  seasons: null         # a list of periods, or [1] for none; it is obeyed even if the data does not show it
  lookback: null        # recent steps that a model reads
  differences: null     # first differences to take, 0 or 1
  transform: null       # log or none, for the models that have transform=auto
  effects: true         # estimate the effects of future covariates, holidays and the date, and hide useless covariates
  closures: true        # forecast zero under a flag that has always meant zero, at night, and for a series that has stopped
  limits: true          # keep a ceiling that the history keeps touching, and give counts whole quantiles
  wall_clock: true      # let seasons follow local time when the clocks change
  long_season: true     # a model with one season takes the one that repeats best; false takes the shortest
  max_lookback: 400     # the longest look-back that may be chosen
  max_series: 50        # a panel is diagnosed on a sample of this size
  significance: 0.05    # the level of the unit-root tests and the PACF bounds; seasons are tested at a fiftieth of it

network:                # every network's defaults; model.NAME.KEY changes one model
  units: 48             # hidden units in each layer
  layers: 1             # stacked layers
  strategy: seq2seq     # how the horizon is covered: seq2seq, direct or rolling
  head: quantile        # the output and its loss: quantile, gaussian, student_t, count or point
  point_loss: mse       # mse or mae, for the point head
  anchor: auto          # the forecast that the network corrects: auto, season, last or none
  seasonal_inputs: true # read earlier cycles of each season
  calendar: true        # read the time of day, week and year
  lookback: null        # steps that the body reads; null follows the diagnostics
  carry: 0              # earlier windows whose state is carried into each window
  l1: 0.0               # penalty on input and readout weights
  early_steps: 1.0      # the weight in the loss of each step before the last
  readout_init: zero    # zero starts the forecast at the anchor; glorot draws the weights, as the alpha-RNN paper does
  readout_state: smoothed  # what alpha and alpha_t read out: smoothed, or candidate, as in the paper's equation 2
  learning_rate: null   # the peak learning rate; null takes training.learning_rate
  paths: 200            # sample paths behind a rolling forecast, or one with random weights

training:               # gradient descent, for every model that uses it
  backend: auto         # auto runs the fused kernels on a CPU; torch runs the plain cells
  steps: 750            # the budget of optimiser steps
  max_epochs: 30        # lowers the budget for a small training set
  batch_size: 128       # windows in a batch, over all devices
  recency: 3.0          # the age, in horizons, that halves a panel window's chance of being drawn; 0 draws all alike
  learning_rate: 0.01   # the peak learning rate
  schedule: one_cycle   # of the learning rate: one_cycle or constant
  weight_decay: 0.05    # AdamW's weight decay
  clip_norm: 1.0        # the largest gradient norm; 0 turns clipping off
  averaging: 0.98       # memory of the running average of the weights; 0 keeps the last
  checks: 20            # validation checks over the budget
  patience: 6           # checks without a gain before stopping; 0 never stops early
  checkpoint_seconds: 30.0  # seconds between checkpoints, from which an interrupted fit goes on

tuning:                 # the search for network settings, by cross-validation inside the training rows
  method: null          # grid tries every combination; optuna samples and prunes; null tunes nothing
  trials: 12            # optuna's trials for each network; the first has the model's own settings
  folds: 3              # folds of the cross-validation
  units: [16, 32, 48, 96]  # the numbers of units to try
  l1: [0.0, 0.00001, 0.0001, 0.001]  # the L1 penalties to try
  lookback: [8, 24, 48, 96]  # the look-backs to try
  learning_rate: [0.001, 0.003, 0.01, 0.02]  # the learning rates to try

ensemble:               # the weighted mean of the other models
  seeds: 1              # fits of each repeated network
  repeated: 3           # networks that get those seeds, the heaviest before the test first
  most_members: 8       # the most models that keep a weight
  costly: []            # models that must earn their place in a trial; models=auto takes those that say so
  least_gain: 0.01      # the share of the others' loss that such a model must save in its trial; null holds none

refit:                  # a backtest that starts each fit afresh
  every: null           # refit every this many test cutoffs; null follows split.origins
  window: null          # refit on only this many of the latest steps; null takes all that are known

calibration:            # the correction of prediction intervals by past errors
  enabled: true         # false keeps each model's raw intervals
  fewest_errors: 10     # errors needed for each step ahead; with fewer, the intervals stay raw
  memory: 1000          # errors for each step ahead that the conformal factors remember
  volatility_memory: 5.0  # horizons of errors that a series' volatility remembers
  prior: 20.0           # horizons of errors that the raw intervals of the pretrained models, and their ensemble's, count for

champion:               # the choice of the best model
  metric: sql           # the loss that chooses it and weights the ensemble: sql (scaled quantile loss), wql, mase, mae or rmse
  tolerance: null       # a more robust model wins if it is within noise and within this share;
                        # null sets no limit for the ensemble, and 0.03 for a single model
  refit: true           # refit it on all the data before it forecasts the future

tracking:               # the record in MLflow
  enabled: true         # false records nothing, and does not import MLflow
  uri: null             # the store; null takes MLFLOW_TRACKING_URI, or else mlflow.db in the working folder
  experiment: smoothcast  # the experiment's name; it is created on first use

retrain:                # scheduled retraining
  name: smoothcast      # the registered model's name
  cron: 0 3 * * *       # the schedule of the deployment retrain/scheduled
  timezone: UTC         # the schedule's time zone, such as Europe/Copenhagen
  folder: production    # where NAME/ holds the published forecasts and the decisions
  accept: false         # publish a cycle that would be held, since its data has really changed
  fewest_cutoffs: 10    # cutoffs needed to judge a challenger; with fewer, the challenge waits
  least_gain: 0.02      # a challenger must cut the loss by this share, and by more than noise
  stale_after: 0.25     # choose again once the data has grown by this share since the champion was chosen
  error_drift: 1.5      # flag an error of this many times its backtest's
  coverage_drift: 0.1   # flag coverage this far from nominal
  stalled_after: null   # flag a source that has not grown for this many hours; null takes two of its steps
  keep_workspaces: null  # how many of this model's latest cycles stay under runs/; null keeps them all
  publish: null         # also write each forecast here: the URL of a database or a bucket, or a folder
  table: forecasts      # the table in that database, as TABLE or SCHEMA.TABLE
