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

seed: 0
horizon: null           # steps to forecast; null takes the data set's, or else one season
models: null            # a list, all, or auto for the diagnostics' choice; naive and seasonal_naive always
                        # take part. null is all for `dvc repro` and the compare flow, and auto elsewhere
quantiles: []           # levels to add to the thirteen in every forecast, such as [0.01, 0.99]
allow_negative: false   # let a series that was never negative have negative quantiles
workers: null           # models trained at once; null takes one per core. It changes no result
cluster: null           # local, or a Dask scheduler such as tcp://host:8786. It shares out a folder of Parquet
                        # files by series; for other data, a flow sends the scheduler its models
protocol: null          # an experiment's paper, published figures and departures, for the report

partitions:             # of a folder that a cluster shares out
  rows: 500000          # in each, on average; they set a worker's memory
  sample: 2000          # series that the models are chosen on, from at most two partitions

split:                  # in steps; null chooses from the data's length
  test: null            # held out at the end of each series
  validation: null      # held out before the test
  stride: null          # between test cutoffs
  validation_stride: null  # between the other cutoffs, at most; more is faster, and leaves fewer errors to learn from
  origins: 2            # fits through each of those two blocks; 0 fits once, stopped early on validation
  from_opening: true    # leave out the zeros before a series opened

diagnostics:            # null lets the tests choose
  seasons: null         # a list of periods; [1] for none
  lookback: null
  differences: null     # 0 or 1
  transform: null       # log or none, for the models that have transform=auto
  effects: true         # estimate the effects of future covariates and holidays, and hide useless covariates
  closures: true        # forecast zero under a flag that has always meant zero, and for a series that has stopped
  long_season: true     # a model with one season takes the one that repeats best; false takes the shortest
  max_lookback: 400
  max_series: 50        # a panel is diagnosed on a sample of this size
  significance: 0.05

network:                # every network's defaults; model.NAME.KEY changes one model
  units: 48
  layers: 1
  strategy: seq2seq     # seq2seq, direct or rolling
  head: quantile        # quantile, gaussian, student_t, count or point
  point_loss: mse       # mse or mae, for the point head
  anchor: auto          # start from the same phase of the last season, the last value, or none
  seasonal_inputs: true # read earlier cycles of each season
  calendar: true        # read the time of day, week and year
  lookback: null        # steps that the body reads; null follows the diagnostics
  carry: 0              # earlier windows whose state is carried into each window
  l1: 0.0               # penalty on input and readout weights
  early_steps: 1.0      # the weight in the loss of each step before the last
  readout_init: zero    # zero starts at the anchor; glorot is the alpha-RNN paper's
  readout_state: smoothed # of alpha and alpha_t; candidate reads it before smoothing, as the paper's equation 2
  learning_rate: null   # null takes training.learning_rate
  paths: 200            # simulated for a rolling forecast, or one with random weights

training:
  backend: auto         # auto runs the fused kernels on a CPU; torch runs the plain cells
  steps: 750            # the budget
  max_epochs: 30        # lowers the budget for a small training set
  batch_size: 128
  recency: 3.0          # horizons of age that halve a panel window's chance; 0 draws all alike
  learning_rate: 0.01   # the peak
  schedule: one_cycle   # or constant
  weight_decay: 0.05
  clip_norm: 1.0        # 0 turns clipping off
  averaging: 0.98       # memory of the running average of the weights; 0 keeps the last
  checks: 20            # validation checks over the budget
  patience: 6           # checks without a gain before stopping; 0 never stops early
  checkpoint_seconds: 30.0  # between checkpoints, from which an interrupted fit goes on

tuning:                 # of the networks, by cross-validation inside the training rows
  method: null          # grid tries every combination; optuna samples and prunes; null tunes nothing
  trials: 12            # of optuna, for each network; the first has the model's own settings
  folds: 3
  units: [16, 32, 48, 96]
  l1: [0.0, 0.00001, 0.0001, 0.001]
  lookback: [8, 24, 48, 96]
  learning_rate: [0.001, 0.003, 0.01, 0.02]

ensemble:
  seeds: 1              # fits of each repeated network
  repeated: 3           # networks that get those seeds, the heaviest before the test first
  most_members: 8       # models that keep a weight

refit:
  every: null           # refit every this many test cutoffs; null follows split.origins
  window: null          # on only the latest steps; null takes all that is known

calibration:
  enabled: true
  fewest_errors: 10     # a step; with fewer the bands stay raw
  memory: 1000          # errors a step that the conformal factors remember
  volatility_memory: 5.0  # horizons of errors that a series' volatility remembers
  prior: 20.0           # horizons of errors that the pretrained models' own bands count for, and their ensemble's

champion:
  metric: sql           # also of the ensemble's weights: sql (scaled quantile loss), wql, mase, mae or rmse
  tolerance: null       # a more robust model wins if it is within noise and within this share;
                        # null sets no limit for the ensemble, and 0.03 for a single model
  refit: true           # on all the data, before it forecasts the future

tracking:
  enabled: true
  uri: null             # null takes MLFLOW_TRACKING_URI, or else mlflow.db in the working folder
  experiment: smoothcast

retrain:
  name: smoothcast      # of the registered model
  cron: 0 3 * * *       # for retrain/scheduled
  timezone: UTC         # of the cron, such as Europe/Copenhagen
  folder: production    # NAME/ in it holds the published forecasts and the decisions
  fewest_cutoffs: 10    # to compare challengers on; with fewer, wait
  least_gain: 0.02      # a challenger must cut the loss by this share, and by more than noise
  stale_after: 0.25     # choose again once the data has grown by this share since the champion was chosen
  error_drift: 1.5      # flag an error of this many times its backtest's
  coverage_drift: 0.1   # flag coverage this far from nominal
  stalled_after: null   # flag a source that has not grown for this many hours; null takes two of its steps
  keep_workspaces: null # of this name's cycles under runs/, the latest ones; null keeps them all
  publish: null         # also write each forecast here: the URL of a database or a bucket, or a folder
  table: forecasts      # in that database, as TABLE or SCHEMA.TABLE
