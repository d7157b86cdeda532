# Your own file or folder under data/, a glob, or the URL of a file, a bucket or a database.
# An empty layout key is inferred.
name: file
about: ''
licence: ''
credit: ''
horizon: null
test: null
stride: null
seasons: null
depends: data
path: data/sample.csv
query: null  # the SQL to run on a database
sha256: null
layout:
  time: []
  target: []
  id: null
  past: []
  future: []
  static: []
  keep: []
  totals: []
  freq: null
  tz: null
  na: []
  dayfirst: null
  duplicates: null
  absent: null
  holidays: null
  as_of: null
  ignore: []
  shape: null
  subtotals: null
  header: null
  skip: null
  sheet: null
  member: null
  delimiter: null
  decimal: null
  encoding: null
  time_format: null
  start: null
