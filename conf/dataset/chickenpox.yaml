name: chickenpox
about: Weekly chickenpox cases in 20 Hungarian counties, 2005 to 2014.
licence: CC BY 4.0
credit: Rozemberczki et al. (2021), UCI Machine Learning Repository, doi:10.24432/C5103B
horizon: 8
test: null
stride: null
seasons: null
depends: conf/dataset
layout:
  time: Date
  shape: wide
  dayfirst: true
files:
  - url: https://archive.ics.uci.edu/static/public/580/hungarian+chickenpox+cases.zip
    member: hungary_chickenpox.csv
    mirror: chickenpox/hungary_chickenpox.csv
    sha256: bd1b802f1059b9b0f0d2c29d6171bc2f302994f81a92d7c7bb25191f76dc4a23
