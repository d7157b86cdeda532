name: traffic
about: 336 hours of road occupancy at 963 sensors.
licence: None stated for these exports; CC BY 4.0 (not confirmed) for the underlying data
credit: UCI PEMS-SF, made hourly by Yu, Rao and Dhillon (2016); split by Vuong, Nguyen and Goulet (2024)
horizon: 24
test: 168
stride: 24
seasons: null
depends: conf/dataset
layout:
  shape: wide
  header: false
  stamp_files: true
files:
  - url: https://raw.githubusercontent.com/CivML-PolyMtl/TAGI-LSTM/6e7eaefe6cba55cc5bdf5f442defb00fa1f38b32/data/traffic_2008_01_14_train.csv
    mirror: traffic/traffic_2008_01_14_train.csv
    sha256: 2f989eb197b7b2a2d16bbd338aa614c499d09666b652a902a0acc97e450a5e8c
  - url: https://raw.githubusercontent.com/CivML-PolyMtl/TAGI-LSTM/6e7eaefe6cba55cc5bdf5f442defb00fa1f38b32/data/traffic_2008_01_14_train_datetime.csv
    mirror: traffic/traffic_2008_01_14_train_datetime.csv
    sha256: 53797d39126dcd3067836d8ae10d4774f41b88f6f66937b6d39c067bb5baf668
  - url: https://raw.githubusercontent.com/CivML-PolyMtl/TAGI-LSTM/6e7eaefe6cba55cc5bdf5f442defb00fa1f38b32/data/traffic_2008_01_14_test.csv
    mirror: traffic/traffic_2008_01_14_test.csv
    sha256: 68ee93abd361f9deb3aea590fdce795719a62589bb67d03af9b4908bce91685d
  - url: https://raw.githubusercontent.com/CivML-PolyMtl/TAGI-LSTM/6e7eaefe6cba55cc5bdf5f442defb00fa1f38b32/data/traffic_2008_01_14_test_datetime.csv
    mirror: traffic/traffic_2008_01_14_test_datetime.csv
    sha256: c50e133c9e864410e10f916f180b3687ece6c143d0547ca0c81ff2ca067aa96c
