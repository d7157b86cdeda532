# `make pretrain OVERRIDES='key=value ...'` trains the weights of the `pretrained` model on simulated series.
defaults:
  - _self_
  - trainer: default

seed: 0                 # the seed of the simulator and of the first weights
queries: 48             # pairs of a cutoff and a step ahead, in each series
optimizer: muon         # the optimiser of the hidden matrices: muon or adamw
precision: auto         # the head's precision: bfloat16, float32, or auto for bfloat16 where the processor has it

architecture:
  cell: alpha_t         # alpha_t, gru or lstm
  units: 96             # units of that cell
  width: 256            # units in each of the head's layers
  depth: 4              # layers of the head
  context: 160          # steps that the body reads
  long_view: true       # the head also sees the whole history coarsely, and the future covariates

training:               # as in config.yaml
  backend: auto
  steps: 20000
  batch_size: 32        # series of each of four lots; a multiple of 32 for each device
  learning_rate: 0.0018
  weight_decay: 0.05
  clip_norm: 0.3
  averaging: 0.997
  checks: 40
  checkpoint_seconds: 60.0

tracking:
  enabled: true
  uri: null
  experiment: smoothcast-pretraining
