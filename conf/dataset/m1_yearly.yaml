name: m1_yearly
about: The 181 yearly series of the M1 competition.
licence: CC BY 4.0 (not confirmed)
credit: Makridakis et al. (1982); Godahewa et al. (2021), Monash Time Series Forecasting Archive
horizon: 6
test: 6
stride: 6
seasons: null
depends: conf/dataset
layout: {}
files:
  - url: https://raw.githubusercontent.com/aeon-toolkit/aeon/a101ddc8b35a65441609b45c9bcce5aeafa0c131/aeon/datasets/data/m1_yearly_dataset/m1_yearly_dataset.tsf
    mirror: tsf/m1_yearly_dataset.tsf
    sha256: 12866731b810af595e4d4c74e87597a7846eb3b4667ef884a67a7e9126bf5412
