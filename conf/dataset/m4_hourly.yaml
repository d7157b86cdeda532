name: m4_hourly
about: The 414 hourly series of the M4 competition, undated.
licence: None stated
credit: Makridakis, Spiliotis and Assimakopoulos (2020), IJF 36(1)
horizon: 48
test: 48
stride: 48
seasons: null
depends: conf/dataset
layout:
  shape: rows
  freq: h
files:
  - url: https://raw.githubusercontent.com/Mcompetitions/M4-methods/6c1067e5a57161249b17289a565178dc7a3fb3ca/Dataset/Train/Hourly-train.csv
    mirror: m4_hourly/Hourly-train.csv
    sha256: ea59b7783573c49077a835ab6465c7d66f1474783360f310988a9a737fbca62f
  - url: https://raw.githubusercontent.com/Mcompetitions/M4-methods/6c1067e5a57161249b17289a565178dc7a3fb3ca/Dataset/Test/Hourly-test.csv
    mirror: m4_hourly/Hourly-test.csv
    sha256: 71a57fccb15e534d973626ada4fb87febf789e9317715b7cc6dd3b5f90db6f42
