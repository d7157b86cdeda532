# This conversion has no URL: it comes from the mirror folder only.
name: nelson_plosser
about: 14 annual US macroeconomic series, 1860 to 1988, in logs except the interest rate.
licence: GPL-2 or later (the urca package)
credit: Schotman and van Dijk (1991), from npext in R's urca 1.3-4
horizon: 4
test: null
stride: null
seasons: null
depends: conf/dataset
layout:
  time: year
  shape: wide
files:
  - mirror: nelson_plosser/npext.csv
    sha256: 88c9d0b6c3354196d2e8d6aaccdd6cc6183bb1050ec9357e45b8f9f08d6da2f5
