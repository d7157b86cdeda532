# Your own file or folder under data/, a glob, or the URL of a file, a bucket or a database.
# An empty layout key is inferred.
name: file              # its name in reports and in MLflow
about: ''               # a description, for the report
licence: ''             # its licence, for the report
credit: ''              # its authors, for the report
horizon: null           # its default horizon
test: null              # its default split.test
stride: null            # its default split.stride
seasons: null           # its default diagnostics.seasons
depends: data           # the file or folder that DVC watches for changes
path: data/sample.csv   # where the data is
query: null             # the SQL to run on a database
sha256: null            # a checksum that the file must have
layout:                 # a key for each column flag, as in dataset.layout.target=mw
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
  forecasted: []
  like: []
  reference: null
  outliers: auto
  floor: null
  cap: null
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
