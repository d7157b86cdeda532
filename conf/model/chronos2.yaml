# @package model.chronos2
kind: chronos2
about: Amazon's Chronos-2, a pretrained transformer of 120 million parameters
candidate: {fewest_steps: 200, shortest_history: 64, costly: true}  # on which data it is trained by default
transform: null
effects: true
weights: null           # a folder with its config.json and model.safetensors; null downloads them once
context: 2048           # steps of history that it reads, up to 8192
group: 32               # series that see each other; 1 forecasts each alone
precision: auto         # float32, bfloat16, or auto for bfloat16 where the processor has it
backtest_tokens: 4000   # the budget for a backtest; a token is 16 steps of one series or covariate
backtest_forecasts: 16  # a second limit on a backtest, in forecasts of all the series
most_tokens: 60000      # it is left out if one forecast of all the series would take more
