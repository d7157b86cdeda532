name: electricity
about: 336 hours of 370 clients' electricity use.
licence: None stated for these exports; CC BY 4.0 (not confirmed) for the underlying data
credit: UCI ElectricityLoadDiagrams20112014, made hourly by Yu, Rao and Dhillon (2016); split by Vuong,
  Nguyen and Goulet (2024)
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
  - url: https://raw.githubusercontent.com/CivML-PolyMtl/TAGI-LSTM/230790c0ce58c18c32a058de98e0ab72af383c35/data/electricity_2014_03_31_train.csv
    mirror: electricity/electricity_2014_03_31_train.csv
    sha256: cc9ecd2eb766ad14f90fe4f2008ee7f33ef5424567ea5853554ce1e627f56435
  - url: https://raw.githubusercontent.com/CivML-PolyMtl/TAGI-LSTM/230790c0ce58c18c32a058de98e0ab72af383c35/data/electricity_2014_03_31_train_datetime.csv
    mirror: electricity/electricity_2014_03_31_train_datetime.csv
    sha256: 26dd831b496c23c25f5af4951f85af1a42ebcafc791744a9b99999a1b58a8769
  - url: https://raw.githubusercontent.com/CivML-PolyMtl/TAGI-LSTM/230790c0ce58c18c32a058de98e0ab72af383c35/data/electricity_2014_03_31_val.csv
    mirror: electricity/electricity_2014_03_31_val.csv
    sha256: 4b42908aeee4efa69c013f83e17e2005b11d4d74a4032a547060b50f87452523
  - url: https://raw.githubusercontent.com/CivML-PolyMtl/TAGI-LSTM/230790c0ce58c18c32a058de98e0ab72af383c35/data/electricity_2014_03_31_val_datetime.csv
    mirror: electricity/electricity_2014_03_31_val_datetime.csv
    sha256: 7cf5385e0649e808d9a282e5fe1d31e0cf87c47a7d9c2b9fa729cdece78f5779
  - url: https://raw.githubusercontent.com/CivML-PolyMtl/TAGI-LSTM/230790c0ce58c18c32a058de98e0ab72af383c35/data/electricity_2014_03_31_test.csv
    mirror: electricity/electricity_2014_03_31_test.csv
    sha256: 9d67d447bdf80b262de6a0816ac50aed3513790a3bd690ee68b8728daccecf75
  - url: https://raw.githubusercontent.com/CivML-PolyMtl/TAGI-LSTM/230790c0ce58c18c32a058de98e0ab72af383c35/data/electricity_2014_03_31_test_datetime.csv
    mirror: electricity/electricity_2014_03_31_test_datetime.csv
    sha256: 4f2ea20d05fc74dda16cb1cfa878d2fd415c8506ef65f8464a800ac5e4a308ea
