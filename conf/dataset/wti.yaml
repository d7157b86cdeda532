name: wti
about: The daily spot price of WTI crude oil, in dollars a barrel.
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
  - url: https://raw.githubusercontent.com/datasets/oil-prices/2d75ce3a792c2f152619c10272e86052be3a8390/data/wti-daily.csv
    mirror: oil/wti-daily.csv
    sha256: e296634680fca6c045838d4c07a174383386efa8b657adb7ece4cc7464ef49a8
