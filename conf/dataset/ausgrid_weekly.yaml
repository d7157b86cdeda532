name: ausgrid_weekly
about: Weekly electricity use of 299 Australian households.
licence: CC BY 4.0
credit: Ausgrid; Godahewa et al. (2021), Monash Time Series Forecasting Archive
horizon: 8
test: 8
stride: 8
seasons: null
depends: conf/dataset
layout: {}
files:
  - url: https://raw.githubusercontent.com/rakshitha123/TSForecasting/d187b057af25a203f8b321ad52edf11bc3c8b619/tsf_data/sample.tsf
    mirror: tsf/sample.tsf
    sha256: 5906d190005389b9be9e0641ad23e7f5781233dfca93781898a9e6d9d7535ff6
