# @package _global_
defaults:
  - parts/as_published
  - parts/plain_network
  - parts/alpha_weather
  - override /dataset: jena_2009
  - _self_
dataset:
  layout:
    past: [p (mbar), rh (%), VPmax (mbar), H2OC (mmol/mol), max. wv (m/s), wd (deg)]
split: {test: 3981, validation: 20, stride: 1}
protocol:
  source: the set-up of Dixon (2020), Table 3, on other rows and columns. Its scores are not comparable with the paper's
  setting: A piece of the data (not comparable)
  departures:
    - This piece has 20,002 of the paper's 30,000 rows and 7 of its 14 inputs, so the test is in another season.
    - The sizes and penalties are those that the paper's search chose. The nine steps before the scored one have a tenth of its weight in the loss.
    - The 20 validation rows only fill the first window, so the champion means little here.
