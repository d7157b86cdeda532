name: metro
about: Hourly traffic volume on Interstate 94, 2012 to 2018.
licence: CC BY 4.0
credit: J. Hogue (2019), UCI Machine Learning Repository, doi:10.24432/C5X60B
horizon: 24
test: null
stride: null
seasons: null
depends: conf/dataset
layout:
  time: date_time
  target: traffic_volume
  duplicates: same  # an hour has a row for each kind of weather
files:
  - url: https://archive.ics.uci.edu/static/public/492/metro+interstate+traffic+volume.zip
    member: Metro_Interstate_Traffic_Volume.csv.gz
    mirror: metro/Metro_Interstate_Traffic_Volume.csv
    sha256: 749c90d720360a4215bb15345526073c079ba4cc95e3fa558796d083f85fce9e
