name: jena_head
about: The first 4,000 rows of the Jena weather data, without the wind.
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
  - url: https://raw.githubusercontent.com/stakeda55/Finance-and-Technology/4981c0f57500f077e6f8dbe304c4b4bb49b4dac9/jena_climate.csv
    mirror: jena/jena_climate_2009_head_derived.csv
    sha256: 4f8858d6a054d939e04969bf1a3fcb175e99a211c767853bf937de1ed47b0ab1
