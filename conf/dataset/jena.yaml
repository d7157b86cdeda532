# This file has no recorded sha256, so its download is not verified.
name: jena
about: Air temperature in Jena every 10 minutes, 2009 to 2016.
licence: CC BY 4.0 (not confirmed)
credit: Max Planck Institute for Biogeochemistry, https://www.bgc-jena.mpg.de/wetter/
horizon: 10
test: null
stride: null
seasons: null
depends: conf/dataset
layout:
  time: Date Time
  target: T (degC)
  dayfirst: true
  na: [-9999]
  duplicates: last
files:
  - url: https://storage.googleapis.com/tensorflow/tf-keras-datasets/jena_climate_2009_2016.csv.zip
    member: jena_climate_2009_2016.csv
    mirror: jena/jena_climate_2009_2016.csv
