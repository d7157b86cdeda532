name: exchange_rate
about: Daily exchange rates of eight countries, 1990 to 2016, undated.
licence: None stated
credit: Lai, Chang, Yang and Liu (2018), LSTNet
horizon: 24
test: null
stride: null
seasons: null
depends: conf/dataset
layout:
  shape: wide
  header: false
files:
  - url: https://raw.githubusercontent.com/laiguokun/multivariate-time-series-data/7f402f185cc2435b5e66aed13a3b560ed142e023/exchange_rate/exchange_rate.txt.gz
    mirror: exchange_rate/exchange_rate.txt.gz
    sha256: 6a4fbb561dcdee43f071a83badbeec9223a335552278348656738b556f1c2e9d
