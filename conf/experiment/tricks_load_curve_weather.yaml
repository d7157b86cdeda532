# @package _global_
defaults:
  - tricks_load_curve
  - _self_
dataset:
  layout: {future: [Temperature]}
protocol:
  departures:
    - The paper's load data is private, and it gives no error figures. Victoria's demand in 2014 stands in.
    - The day's actual temperature is given, which is a perfect weather forecast.
