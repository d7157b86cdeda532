name: tourism_quarterly
about: The 427 quarterly series of the 2010 tourism competition.
licence: None stated
credit: Athanasopoulos, Hyndman, Song and Wu (2011), The tourism forecasting competition, IJF 27(3)
horizon: 8
test: 8
stride: 8
seasons: null
depends: conf/dataset
layout:
  shape: wide
  meta_rows: [length, year, period]
  freq: QS
files:
  - url: https://raw.githubusercontent.com/ellisp/Tcomp-r-package/33503f9c4bb71c33b8617db64f5ae11bc9cc7e0e/source-data/27-3-Athansopoulos1.zip
    member: quarterly_in.csv
    mirror: tourism/quarterly_in.csv
    sha256: b16609622b721df571a7f5f78d83bdd52b23284c2c543a9380dc452ebf68e657
  - url: https://raw.githubusercontent.com/ellisp/Tcomp-r-package/33503f9c4bb71c33b8617db64f5ae11bc9cc7e0e/source-data/27-3-Athansopoulos1.zip
    member: quarterly_oos.csv
    mirror: tourism/quarterly_oos.csv
    sha256: 21fd710844445f75a98f13bf60dac3361ad9a840be911a6ac6cf8c6dd9b12d65
