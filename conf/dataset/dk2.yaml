name: dk2
about: Hourly electricity load in eastern Denmark, 2008 to 2011, in MW.
licence: None stated
credit: M. F. Dixon (2020), Industrial Forecasting with Exponentially Smoothed Recurrent Neural Networks
horizon: 24
test: null
stride: null
seasons: null
depends: conf/dataset
layout:
  time: utc_timestamp
  target: DK_2_load_actual_net_consumption_tso
files:
  - url: https://raw.githubusercontent.com/mfrdixon/alpha-RNN/1a62eee876689c08b63bc536b83df8fe0b80efcd/Load7.csv
    mirror: dk2/Load7.csv
    sha256: 3f53e09caa79cc97388226b5c6fdcae9c3e2096f1277c37469aee135a77a93a7
