# This cut has no URL: it comes from the mirror folder only.
name: jena_2009
about: The first 20,002 rows of the Jena weather data, with 7 of its 14 variables.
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
files:
  - mirror: jena/jena_climate_2009_first20002_derived.csv
    sha256: 4cd94211130858730fd6d270fd86519436adafd694d8b2abe9fd6fb874d8173f
