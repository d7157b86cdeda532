name: ibm
about: IBM's daily closing share price, 2006 to 2017.
licence: None stated
credit: szrlee/Stock-Time-Series-Analysis
horizon: 5
test: null
stride: null
seasons: null
depends: conf/dataset
layout:
  time: Date
  target: Close
files:
  - url: https://raw.githubusercontent.com/szrlee/Stock-Time-Series-Analysis/8da42f14ae64fca79b9b8b51208e98674fc3d4e9/data/IBM_2006-01-01_to_2018-01-01.csv
    mirror: ibm/IBM_2006-01-01_to_2018-01-01.csv
    sha256: 91cbf31153bc397720a79bb4fb516f7ecc2e6440bc6b6591cfff6f02799ab169
