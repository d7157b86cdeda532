# @package _global_
defaults:
  - parts/as_published
  - override /dataset: mixed_curves
  - _self_
models: [whole_curve, small_code, deep_code, pruned_code]
split: {validation: 0}
diagnostics: {seasons: [24], differences: 0}
training: {batch_size: 64}
model:
  whole_curve: {kind: bottleneck, about: Trick 5 off - a code as long as the day, members: 2, states: 32, history: 14, step_share: 0.3, code: 24}
  small_code: {kind: bottleneck, about: Trick 5 - a code of 4, members: 2, states: 32, history: 14, step_share: 0.3, code: 4}
  deep_code: {kind: bottleneck, about: Trick 5 - a deep bottleneck with a code of 4, members: 2, states: 32, history: 14, step_share: 0.3, code: 4, hidden: 24}
  pruned_code: {kind: bottleneck, about: Trick 5 - a code of 24 that is pruned, members: 2, states: 32, history: 14, step_share: 0.3, code: 24, pruning: 0.003}
protocol:
  source: "Zimmermann, Tietz and Grothmann, Forecasting with Recurrent Neural Networks: 12 Tricks"
  departures:
    - The paper has no ablation. This one runs on a generated system, with no validation and a fixed number of steps.
