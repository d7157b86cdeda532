name: jena_2024
about: Weather in Jena every 10 minutes, June to October 2024, with 21 variables.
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
  encoding: latin-1
files:
  - url: https://raw.githubusercontent.com/suchitha2403/Wind-Speed-Prediction/de843304b9a08584d5f2abda87db4a4d2175d709/mpi_roof.csv
    mirror: jena/mpi_roof_2024_derived.csv
    sha256: 3a412dc1d411244bd0583f99ced81c30a20283fadb7b204e781de9f78878f912
