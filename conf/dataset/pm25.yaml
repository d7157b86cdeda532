name: pm25
about: Hourly PM2.5 in Beijing, 2010 to 2014.
licence: CC BY 4.0
credit: S. Chen, UCI Machine Learning Repository, doi:10.24432/C5JS49
horizon: 24
test: null
stride: null
seasons: null
depends: conf/dataset
layout:
  time: [year, month, day, hour]
  target: pm2.5
files:
  - url: https://archive.ics.uci.edu/static/public/381/beijing+pm2+5+data.zip
    member: PRSA_data_2010.1.1-2014.12.31.csv
    mirror: pm25/PRSA_data_2010.1.1-2014.12.31.csv
    sha256: 4127f868775e31b3956522adc0ec75af8937dde6a3896e8beed3a376c6d27f1c
