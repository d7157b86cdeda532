name: tourism_monthly
about: The 366 monthly series of the 2010 tourism competition.
licence: None stated
credit: Athanasopoulos, Hyndman, Song and Wu (2011), The tourism forecasting competition, IJF 27(3)
horizon: 24
test: 24
stride: 24
seasons: null
depends: conf/dataset
layout:
  shape: wide
  meta_rows: [length, year, period]
  freq: MS
files:
  - url: https://raw.githubusercontent.com/ellisp/Tcomp-r-package/33503f9c4bb71c33b8617db64f5ae11bc9cc7e0e/source-data/27-3-Athansopoulos1.zip
    member: monthly_in.csv
    mirror: tourism/monthly_in.csv
    sha256: f93731e3a3644e5e83fed806c710c4ec12f11bed0ed9f91b9b7d684c2a4cf7e1
  - url: https://raw.githubusercontent.com/ellisp/Tcomp-r-package/33503f9c4bb71c33b8617db64f5ae11bc9cc7e0e/source-data/27-3-Athansopoulos1.zip
    member: monthly_oos.csv
    mirror: tourism/monthly_oos.csv
    sha256: e24d781f0dda6297baad079729abfa33800dce4604ec3d64473edb2cfef2d26a
