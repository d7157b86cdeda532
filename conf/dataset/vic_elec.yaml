name: vic_elec
about: Half-hourly electricity demand in Victoria, 2012 to 2014.
licence: GPL-3 (the tsibbledata package)
credit: Australian Energy Market Operator; Bureau of Meteorology
horizon: 48
test: null
stride: null
seasons: null
depends: conf/dataset
layout:
  time: Time
  target: Demand
  past: Temperature
  tz: Australia/Melbourne
  holidays: AU-VIC
files:
  - url: https://raw.githubusercontent.com/skforecast/skforecast-datasets/f8c3d7fe5ec41ef86f93e969c31ec4b469b7c949/data/vic_electricity.csv
    mirror: vic_elec/vic_electricity.csv
    sha256: 6fa81bc3552f8822e984900f727584b82b3f10f41d78a1a0cdda2879a29a122e
