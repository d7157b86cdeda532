name: brent
about: The daily spot price of Brent crude oil, in dollars a barrel.
licence: Public domain (packaging ODC-PDDL 1.0)
credit: U.S. Energy Information Administration
horizon: 5
test: null
stride: null
seasons: null
depends: conf/dataset
layout:
  time: Date
  target: Price
files:
  - url: https://raw.githubusercontent.com/datasets/oil-prices/2d75ce3a792c2f152619c10272e86052be3a8390/data/brent-daily.csv
    mirror: oil/brent-daily.csv
    sha256: b5908edde7a195aca26d8bcc9993c38899fa579b0415796616a1469eee0d4dd4
